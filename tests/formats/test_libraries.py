"""Modelica libraries, on a small one that has the constructs of the large ones."""

import math
import re
import shutil

import pytest

import prolong
from support import ROOT, run, run_json

LIBRARIES = ROOT / "tests/library"


def example(name, **values):
    return prolong.load(f"Bench.Examples.{name}", library=LIBRARIES, values=values)


def own(tmp_path, body, **options):
    (tmp_path / "Own.mo").write_text(f"model Own\nimport Bench.*;\n{body}\nend Own;")
    return prolong.load(tmp_path / "Own.mo", library=LIBRARIES, **options)


def test_the_experiment_gives_the_end_and_the_tolerance():
    result = prolong.simulate(example("Charging"))
    assert result.final_time == 3
    assert "rtol 1e-09" in str(result.guarantee)
    assert result.final["capacitor_v"] == pytest.approx(5 * (1 - math.exp(-1)))
    # The resistor has turned the integral of (2.5*exp(-t/2))^2*2 into heat.
    assert result.final["mass_T"] == pytest.approx(290 + 12.5 * (1 - math.exp(-2)))
    assert [event.time for event in result.events] == [1]


def test_set_reaches_a_parameter_of_a_library():
    final = prolong.simulate(
        example("Charging", **{"supply.source.delay": 2, "resistor_R": 1})
    ).final
    assert final["capacitor_v"] == pytest.approx(5 * (1 - math.exp(-1)))


def test_a_redeclared_source_keeps_the_modifiers_of_its_constraint():
    result = prolong.simulate(example("Rectifier"), 1.5)
    assert result.final["capacitor_v"] == pytest.approx(3, abs=1e-4)
    assert result.final["diode_off"] == 1
    assert result.events[0].time == pytest.approx(0.5, abs=1e-4)


def test_a_loop_of_frames_is_cut(backend):
    result = prolong.analyze(example("Parallelogram"), backend=backend)
    assert (result.index, result.order, result.differential_dimension) == (3, 2, 0)


def test_a_loop_of_frames_swings_as_a_pendulum():
    final = prolong.simulate(example("Parallelogram"), 1).final
    assert final["hinges_1_phi"] == pytest.approx(0.01 * math.cos(10**0.5), rel=1e-4)
    assert final["hinges_4_phi"] == pytest.approx(final["hinges_1_phi"])


@pytest.mark.parametrize("name", ["Charging", "Parallelogram"])
def test_plain_assignments_change_no_figure(name):
    """With --explain the model is analysed as it is written."""
    model = example(name)
    lean, whole = prolong.analyze(model), prolong.analyze(model, explain=True)
    assert lean.invariants() == whole.invariants()


def test_a_bus_gains_the_signals_that_are_connected_to_it():
    assert prolong.simulate(example("OnABus"), 3).final["sum_y"] == pytest.approx(2.5)


def test_constants_stay_exact(tmp_path):
    model = own(
        tmp_path, "Real x, y; equation (3*third - 1)*der(x) + x = 1; cos(pi/2)*der(y) + y = 0;"
    )
    result = prolong.analyze(model)
    assert (result.order, result.guarantee.kind) == (0, "probable")


@pytest.mark.parametrize(
    ("options", "u", "expected"),
    [
        ("", 1.5, 2.5),
        ("", 5, 19),
        (", extrapolation = 1", 5, 9),
        (", extrapolation = 3", 4.5, 2.5),
        (", smoothness = 3", 1.5, 1),
        # Akima's curve through points of a parabola is that parabola.
        (", smoothness = 2", 1.5, 2.25),
        (", smoothness = 5", 1.5, 2.25),
        # The harmonic means of the slopes 1, 3 and 5 are 3/2 and 15/4.
        (", smoothness = 4", 1.5, 2.5 + (1.5 - 3.75) / 8),
    ],
)
def test_tables(tmp_path, options, u, expected):
    model = own(tmp_path, f"Signals.Curve c(table = [0, 0; 1, 1; 2, 4; 3, 9]{options}, u = time);")
    assert prolong.simulate(model, u).final["c_y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("Signals.Noise n;", "in n, the external function Bench.Signals.noise"),
        ('Signals.Curve c(table = [0, 0], file = "a.txt", u = 1);', "a table in the file a.txt"),
        ("Circuits.Resistor r(R = -1);", "in r, .*A resistance is not negative"),
        ("Circuits.Resistor r(L = 1);", "'L' names nothing in r"),
        ("Circuits.Resistance r;", "Circuits.Resistance was not found"),
        ("Other.Resistor r;", "library Other is missing.*--library"),
    ],
)
def test_a_message_gives_the_line_of_the_user(tmp_path, body, words):
    with pytest.raises(prolong.InputError, match=rf"Own\.mo:3:\d+: .*{words}"):
        own(tmp_path, body)


def test_explain_names_the_components(tmp_path):
    body = """Circuits.Supply supply;
        Circuits.Capacitor store(C = 1);
        Circuits.Ground ground;
        equation connect(supply.p, store.p); connect(supply.n, store.n);
        connect(ground.p, store.n);"""
    text = str(prolong.analyze(own(tmp_path, body), explain=True))
    assert "supply on line 3, store on line 4" in text


def test_flattened_names_stay_apart(tmp_path):
    body = "Signals.Wave a; parameter Real a_f = 7; Real a_y = a_f;"
    model = own(tmp_path, body, values={"a.f": 0.25})
    assert dict(prolong.simulate(model, 1).final) == pytest.approx({"a_y": 1, "a_y_": 7})


def test_a_default_of_a_library_is_no_moved_guess():
    assert prolong.init(example("Charging")).moved == {}


def test_every_way_to_name_a_model(tmp_path, monkeypatch):
    """One file may also hold the whole library."""
    texts = {p.stem: re.sub("within.*?;", "", p.read_text()) for p in LIBRARIES.rglob("[A-Z]*.mo")}
    circuits = re.sub("within.*?;", "", (LIBRARIES / "Bench/Circuits/package.mo").read_text())
    circuits = circuits.replace("end Circuits;", texts.pop("Diode") + "end Circuits;")
    top = (LIBRARIES / "Bench/package.mo").read_text()
    whole = top.replace("end Bench;", "".join([circuits, *texts.values(), "end Bench;"]))
    (tmp_path / "Total.mo").write_text(
        whole + "model Total extends Bench.Examples.Charging; end Total;"
    )
    shutil.copytree(LIBRARIES / "Bench", tmp_path / "stock/Bench 1.2.0")
    ways = [
        ["Bench.Examples.Charging", "--library", LIBRARIES],
        ["Bench.Examples.Charging", "--library", LIBRARIES / "Bench"],
        ["Bench.Examples.Charging", "--library", tmp_path / "stock"],
        [LIBRARIES / "Bench", "--model", "Charging"],
        [LIBRARIES / "Bench/Examples.mo", "--model", "Bench.Examples.Charging"],
        [tmp_path / "Total.mo"],
    ]
    assert [run_json("analyze", *way)[1][0].get("order") for way in ways] == [2] * len(ways)
    monkeypatch.setenv("MODELICAPATH", str(LIBRARIES))
    assert run_json("simulate", "Bench.Examples.Charging")[1][0]["final_time"] == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["Modelica.Blocks.Examples.Filter"], "no library Modelica was found.*--library"),
        (["Bench.Examples.Nothing", "--library", LIBRARIES], "has no class"),
        (["Bench.Examples", "--library", LIBRARIES], "is a package.*Bench.Examples.Charging"),
        ([LIBRARIES / "Bench/Examples.mo", "--model", "Nothing"], "no model Nothing.*Rectifier"),
        (["Bench.Examples.Charging", "--library", "nowhere"], "no folder nowhere"),
    ],
)
def test_what_is_missing_is_named(arguments, words, monkeypatch):
    monkeypatch.delenv("MODELICAPATH", raising=False)
    done = run("analyze", *arguments)
    assert done.returncode == 2
    assert re.search(words, done.stderr), done.stderr


def test_two_supplies_in_parallel_conflict(tmp_path):
    body = """Circuits.Supply a(V = 1);
        Circuits.Supply b(V = 2);
        equation connect(a.p, b.p); connect(a.n, b.n);"""
    with pytest.raises(prolong.NoSolutionError) as caught:
        prolong.analyze(own(tmp_path, body), explain=True)
    assert caught.value.lines == (3, 4, 5)


@pytest.mark.parametrize(
    ("wish", "spring", "speed"),
    [
        ("default", "x2 - x1", 1),
        ("prefer", "x2 - x1", -0.5),
        ("always", "x2 - x1", -0.5),
        ("prefer", "-x1", 1),
    ],
)
def test_a_reset_keeps_a_preferred_state_if_another_can_jump(wish, spring, speed, tmp_path):
    """Two free masses move at 1, and the first bounces off a wall."""
    body = f"""Real x1(start = 0), v1(start = 1), x2(start = -1), v2(start = 1), s;
        Real w(stateSelect = StateSelect.{wish});
        equation der(x1) = v1; der(v1) = 0; der(x2) = v2; der(v2) = 0; s = {spring}; w = der(s);
        when x1 > 1 then reinit(v1, -0.5*pre(v1)); end when;"""
    result = prolong.simulate(own(tmp_path, body), 1.5)
    assert (result["v1"][-1], result["v2"][-1]) == pytest.approx((-0.5, speed))
