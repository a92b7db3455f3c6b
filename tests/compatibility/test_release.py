"""Programs written against a release, and files that it wrote, keep working.

Nothing in the folder of a release is ever rewritten to make a test pass.
"""

import json
import shutil
from pathlib import Path

import pytest
import sympy

import prolong
from compatibility import surface
from support import model, run, run_json

STORED = surface.HERE / "fdcce1e"
RELEASED = {
    release: json.loads((surface.HERE / release / "surface.json").read_text())
    for release in surface.RUNS
}


def recorded(group):
    return [(release, item) for release, record in RELEASED.items() for item in record[group]]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.chdir(tmp_path / "stored")


def assert_kept(then, now):
    if "parameters" in then:
        # The default None stands for the released one, unless the model itself gives a value.
        old = {p[0]: p for p in then["parameters"]}
        own = [
            old.get(p[0], p) if p[2] == "None" and p[0] in ("to", "rtol") else p
            for p in now["parameters"]
        ]
        now = now | {"parameters": own}
        positional = [p for p in then["parameters"] if p[1] != "KEYWORD_ONLY"]
        assert now["parameters"][: len(positional)] == positional
        assert [p for p in then["parameters"] if p not in now["parameters"]] == []
        assert [p for p in now["parameters"] if p not in then["parameters"] and not p[2]] == []
    assert set(then.get("errors", ())) <= set(now.get("errors", ()))
    for name, member in then.get("members", {}).items():
        assert_kept(member, now["members"][name])


@pytest.mark.parametrize(("release", "name"), recorded("names"))
def test_each_name_keeps_its_arguments_and_members(release, name):
    assert_kept(RELEASED[release]["names"][name], surface.names()[name])


@pytest.mark.parametrize(("release", "command"), recorded("flags"))
def test_each_command_keeps_its_flags(release, command):
    assert set(RELEASED[release]["flags"][command]) <= set(surface.flags(command))


@pytest.mark.parametrize(("release", "line"), recorded("runs"))
def test_each_command_line_keeps_its_exit_code_and_keys(release, line, tmp_path):
    then, now = RELEASED[release]["runs"][line], surface.outcome(release, line, tmp_path)
    assert (now["exit"], set(then["keys"]) - set(now["keys"])) == (then["exit"], set())


def test_a_program(stored):
    swing, line = prolong.load("swing.dae", values={"g": 1}), prolong.load("line.dae")
    t = sympy.Symbol("t")
    x, y = sympy.Function("x")(t), sympy.Function("y")(t)
    found = prolong.analyze(swing, backend="flint", seed=1, verify=True, explain=True, timeout=60)
    assert isinstance(found, prolong.Analysis) and isinstance(found.guarantee, prolong.Guarantee)
    assert (found.index, found.components[0].order, found.diagnosis.differentiate) == (3, 2, {5: 2})
    assert prolong.analyze(swing, generic=True).bounds.jacobi == 2
    assert prolong.constraints(line).to_sympy() == [y - 2 * t, x - t**2]
    assert prolong.complete(line, at={"x": 0, "y": 0}).at_point == "unique"
    assert prolong.eliminate(line, ["y"]).equations == ("y - 2*t",)
    assert "aligned" in prolong.implicit(line).to_latex()
    assert prolong.implies(line, "y' = 2") and not prolong.implies(line, "y = t")
    assert prolong.init(swing, fix={"x": 0.8}).values["y"] == pytest.approx(-0.6)
    assert prolong.compare(line, backend=["flint", "sympy"]).agree
    assert "flint" in [item.name for item in prolong.backends() if item.available]
    assert prolong.new_backend("acme").name == "acme"
    reduced = prolong.reduce(swing)
    reduced.save("saved.dae")
    assert str(prolong.load("saved.dae")) == reduced.text == str(reduced.model)
    course = prolong.simulate(line, 1, points=2)
    course.to_csv("line.csv")
    assert (course.names[0], list(course.t), course["y"][1]) == ("x", [0, 0.5, 1], pytest.approx(1))
    assert line.to_numpy().residual(1, [1, 2], [2, 0]) == pytest.approx([0, 0])
    made = [reduced.model, prolong.from_sympy(line.to_sympy(), [x, y])]
    changes = (prolong.to_autonomous, prolong.to_first_order, prolong.to_polynomial)
    made += [change(line) for change in (*changes, prolong.to_quasilinear)]
    assert all(isinstance(item, prolong.Model) and item.to_latex() for item in made)


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (prolong.NoSolutionError, lambda: prolong.analyze(prolong.load("conflict.dae"))),
        (prolong.InputError, lambda: prolong.init(prolong.load("swing.dae"), fix="x=1,y=1")),
        (prolong.LimitError, lambda: model("x", "x^1000000 = 1")),
        (prolong.IntegrationError, lambda: prolong.simulate(model("x", "x' = 1 + x^2"), 2)),
    ],
)
def test_a_program_catches_the_same_errors(error, call, stored):
    with pytest.raises(error):
        call()


@pytest.mark.parametrize(
    ("lines", "figures"),
    [
        ("x' = y; x = t^2", (2, 0)),
        ("x' = y; y + sin(y)/2 + atan(y) = sqrt(x); initial: x = 1", (1, 1)),
        ("x' = 1; (sqrt(x^2) - x)*y' + y = 0; initial: x = 1", (1, 1)),
    ],
)
def test_a_plugin_for_interface_1(plugin, lines, figures):
    plugin("first", (STORED / "plugin.py").read_text())
    found = prolong.analyze(model("x, y", lines), backend="first")
    assert (found.index, found.order) == figures


def test_that_plugin_obeys_the_laws(plugin):
    plugin("first", (STORED / "plugin.py").read_text())
    report = prolong.conformance(backend="first", only="law/*").backends["first"]
    assert (report.failed, report.passed > 20) == ((), True)


@pytest.mark.parametrize(
    ("name", "figures"),
    [("written", (3, 3)), ("reduced-dummy", (1, 2)), ("reduced-kronecker", (1, 2))],
)
def test_stored_models(name, figures):
    opened = prolong.load(STORED / f"{name}.dae")
    found = prolong.analyze(opened)
    assert (found.index, found.order) == figures
    assert name != "written" or str(opened) == (STORED / "written.dae").read_text()


def test_a_stored_corpus_case():
    found = prolong.conformance(backend="flint", corpus=STORED / "corpus", only="own/*")
    assert (found.backends["flint"].passed, found.exit_code) == (2, 0)


def test_a_stored_calibration(tmp_path):
    (tmp_path / "configuration/prolong").mkdir(parents=True)
    shutil.copy(STORED / "calibration.json", tmp_path / "configuration/prolong")
    assert "by the calibration in" in prolong.analyze(model("x", "x' = x"), explain=True).choice


@pytest.mark.parametrize(
    ("journal", "words"),
    [
        ("journal.jsonl", "analyze swing.dae line.dae conflict.dae"),
        ("compared.jsonl", "compare line.dae --backend flint --backend sympy"),
    ],
)
def test_a_stored_journal_is_resumed_with_nothing_redone(journal, words, stored):
    # A line that was redone would lose this key.
    marked = Path(journal).read_text().replace('"exit_code"', '"kept": true, "exit_code"')
    Path(journal).write_text(marked)
    _, printed = run_json(*words.split(), "-o", journal, "--resume")
    assert [line["kept"] for line in printed] == [True] * marked.count("\n")
    assert Path(journal).read_text() == marked
    assert run(*words.split(), "-o", journal).returncode == 2
