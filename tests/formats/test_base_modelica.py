"""Base Modelica: what `flatten` writes, and what other tools write."""

import math

import pytest

import prolong
from support import ROOT, model, run

MODELS = [
    "examples/circuit.mo",
    "examples/clutch.dae",
    "tests/cases/switches/Ball.mo",
    "tests/cases/starts/Calibrated.mo",
    "tests/cases/starts/Continued.mo",
    "tests/cases/starts/Bounded.mo",
    "tests/cases/modes/Neutral.mo",
    *(f"tests/cases/modelica/{name}.mo" for name in ("Counter", "Edges", "Mixer", "Power")),
    *(f"tests/cases/modelica/{name}.mo" for name in ("Iterated", "Late")),
    *(f"tests/cases/clocks/{name}.mo" for name in ("Controller", "Rates", "Teeth")),
    "tests/cases/functions/Mean.mo",
    "tests/cases/delays/Pantograph.mo",
]


@pytest.mark.parametrize("path", MODELS)
def test_the_flat_model_is_valid_and_behaves_as_the_original(path, tmp_path):
    original = prolong.load(ROOT / path)
    prolong.flatten(original).save(tmp_path / "flat.bmo")
    flat = prolong.load(tmp_path / "flat.bmo")
    ours, theirs = prolong.analyze(flat), prolong.analyze(original)
    assert (ours.index, ours.order, ours.findings) == (theirs.index, theirs.order, ())
    ours, theirs = prolong.simulate(flat, 1.55).final, prolong.simulate(original, 1.55).final
    assert {name: ours[name] for name in theirs} == pytest.approx(dict(theirs), abs=1e-6)


def test_names_keep_their_dots(tmp_path):
    done = run("flatten", ROOT / "examples/circuit.mo", "-o", tmp_path / "circuit.bmo")
    assert (done.returncode, "Real 'c[2].p.v'" in (tmp_path / "circuit.bmo").read_text()) == (
        0,
        True,
    )
    assert "c_2_C = 5" in str(prolong.load(tmp_path / "circuit.bmo", values={"c[2].C": 5}))


def test_the_parameters_of_a_library_stay_symbols_unless_they_shape_the_model(tmp_path):
    (tmp_path / "Lib.mo").write_text(
        """package Lib model Lag
          parameter Real k = 2, T = 1/k, limit = 5;
          Real x(start = 1, fixed = true);
        equation
          if limit > 1 then T*der(x) = -x; else der(x) = limit; end if;
        end Lag; end Lib;"""
    )
    (tmp_path / "Use.mo").write_text("model Use Lib.Lag lag; end Use;")
    prolong.flatten(prolong.load(tmp_path / "Use.mo", library=tmp_path)).save(tmp_path / "f.bmo")
    changed = prolong.load(tmp_path / "f.bmo", values={"lag.k": 3})
    assert prolong.simulate(changed, 1).final["lag_x"] == pytest.approx(math.exp(-3))
    with pytest.raises(prolong.InputError, match="no such parameter"):
        prolong.load(tmp_path / "f.bmo", values={"lag.limit": 0})


def test_shared_parts_are_written_once(tmp_path):
    """Written out, the last of these would have 2^30 terms."""
    lets = "; ".join(f"let a{k + 1} = (a{k} + sin(a{k}))/2" for k in range(30))
    original = model("x", f"let a0 = x; {lets}; x' = -a30; initial: x = 1")
    prolong.flatten(original).save(tmp_path / "flat.bmo")
    assert (tmp_path / "flat.bmo").stat().st_size < 10_000
    value = 1
    for _ in range(30):
        value = (value + math.sin(value)) / 2
    assert prolong.init(prolong.load(tmp_path / "flat.bmo")).values["x'"] == pytest.approx(-value)


def test_records_and_locals_as_other_tools_write_them(tmp_path):
    (tmp_path / "m.bmo").write_text(
        """package 'M'
          record 'A.Pair' Real 'a'; constant Real 'b' = 1; end 'A.Pair';
          function 'A.swap' input 'A.Pair' 'p'; output 'A.Pair' 'q'; Real 'kept';
          algorithm 'kept' := 'p'.'a'; 'q' := 'A.Pair'('p'.'b', 'kept'); end 'A.swap';
          model 'M' Real 'time' = ('A.swap'('A.Pair'(2, 3))).'a' + time; end 'M';
        end 'M';"""
    )
    result = prolong.simulate(prolong.load(tmp_path / "m.bmo"), 1)
    assert (result.final["time"], result.findings) == (pytest.approx(4), ())


def test_a_guess_picks_the_root(tmp_path):
    (tmp_path / "m.bmo").write_text(
        """//! base 0.1.0
        package 'M'
          function 'f.square' input Real 'u'; output Real 'y'; algorithm 'y' := 'u'^2; end
          'f.square';
          model 'M'
            Real 'a.x';
            parameter equation guess('a.x') = -1.0;
          equation
            'f.square'('a.x') = 4.0;
          end 'M';
        end 'M';"""
    )
    assert prolong.init(prolong.load(tmp_path / "m.bmo")).values == {"a_x": -2}


def test_what_has_no_place_in_it_is_named():
    with pytest.warns(UserWarning, match="left out"):
        prolong.flatten(model("x", "x'' = -x; initial: x' = 1"))
