"""Base Modelica: what `flatten` writes, and what other tools write."""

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
