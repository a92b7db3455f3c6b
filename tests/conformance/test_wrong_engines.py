"""`compare` and `conformance` on engines with planted faults, and `auto` beside them."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import prolong
from prolong.engines.calls import Call
from prolong.engines.port import Port
from prolong.interface import Matrix, PrimeField, Ring
from prolong.judging.case import CallCase
from prolong_singular.process import executable
from support import changed_flint, run, run_json
from wrong_engines import FAULTS, PENDULUM, SUBTLE, operation_of, source


@pytest.fixture
def quick_workers(monkeypatch):
    monkeypatch.setattr("prolong.running.processes.may_fork", lambda: True)


@pytest.mark.parametrize("name", FAULTS)
def test_compare_names_the_engine_and_the_operation(name, plugin, tmp_path, quick_workers):
    plugin("wrong", source(name))
    result = prolong.compare(
        prolong.parse(FAULTS[name][1]), backend=["flint", "wrong"], cases=tmp_path / "cases"
    )
    assert result.exit_code == 1
    assert (result.culprit.engine, result.culprit.operation) == ("wrong", operation_of(name))
    reports = prolong.conformance(
        backend=["wrong", "flint"], corpus=tmp_path / "cases", only="own/*"
    ).backends
    assert [(own.passed, len(own.failed)) for own in reports.values()] == [(0, 1), (1, 0)]


def test_the_command_with_its_case_and_script(plugin, tmp_path):
    plugin("wrong", source("rank-past-a-size"))
    (path := tmp_path / "m.dae").write_text(FAULTS["rank-past-a-size"][1])
    code, (answer,) = run_json(
        "compare", path, "--backend", "wrong", "--backend", "singular", "--cases", tmp_path
    )
    culprit = answer["culprit"]
    assert (code, culprit["engine"], culprit["operation"]) == (1, "wrong", "rank")
    matrix = CallCase.read(Path(culprit["case"])).call.arguments[0]
    assert (matrix.height, len(matrix.columns)) == (61, 1)
    words = shlex.split(culprit["reproduce"])[1:]
    assert run(*words).returncode == 1
    assert run(*("singular" if word == "wrong" else word for word in words)).returncode == 0
    assert "rank=0" in subprocess.check_output([sys.executable, culprit["script"]], text=True)


def test_unable_is_not_agreement(plugin, quick_workers):
    plugin("wrong", source("rank-unable"))
    result = prolong.compare(prolong.parse(PENDULUM), backend=["flint", "singular", "wrong"])
    assert (result.agree, result.difference) == (False, "unable")
    assert "The wrong engine is at fault in 'rank'" in str(result)


def test_a_wrong_call_that_changes_no_figure_is_a_difference(plugin, quick_workers):
    plugin("wrong", source("doubled-slope"))
    model = prolong.parse("unknowns: x\nx' = x")
    assert prolong.compare(model, backend=["flint", "wrong"]).difference == "call"


@pytest.mark.parametrize("name", SUBTLE)
def test_conformance_finds_a_subtle_fault(name, plugin, quick_workers):
    plugin("wrong", source(name))
    assert prolong.conformance(backend="wrong", only=f"law/{operation_of(name)}/*").exit_code == 1


@pytest.mark.parametrize("name", ["unit-ideal", "lost-element", "no-relation"])
def test_nothing_is_concluded_from_a_wrong_basis(name, plugin):
    plugin("wrong", source(name))
    with pytest.raises(prolong.UnableError, match=f"wrong engine failed in '{operation_of(name)}'"):
        prolong.constraints(prolong.parse(PENDULUM), backend="wrong")


@pytest.mark.parametrize(
    ("name", "command"),
    [("unit-ideal", "constraints"), ("index-error", "analyze"), ("rank-abort", "analyze")],
)
def test_auto_goes_on_to_the_next_engine(name, command, plugin, tmp_path):
    costs = 'costs=dict.fromkeys(("ranks", "ideals"), (0, 0, 1)))'
    plugin("wrong", source(name).replace("Changed, )", f"Changed, {costs}"))
    (path := tmp_path / "m.dae").write_text(PENDULUM)
    code, (answer,) = run_json(command, path)
    assert (code, answer.get("index", 3), len(answer.get("constraints", range(8)))) == (0, 3, 8)
    assert "Another engine took over" in " ".join(answer["guarantee"]["assumptions"])


def test_a_unit_ideal_past_the_budget_of_the_core_needs_a_witness(plugin, monkeypatch):
    monkeypatch.setattr("prolong.engines.port._ON_THE_UNIT", 0)
    plugin("wrong", source("unit-ideal"))
    port, given = Port.named("wrong"), [{(1, 0): 1, (0, 0): 1}, {(0, 2): 1, (0, 0): 1}]
    port.witnesses = lambda: [Port.named("flint")]
    with pytest.raises(prolong.UnableError, match="the ideal has zeros"):
        port.groebner(given, Ring((2,)))


def test_the_seed_is_passed_on(plugin):
    method = "seeds = []\ndef reseed(self, seed):\n    self.seeds.append(seed)"
    plugin("own", changed_flint("own", method).replace('"own", 1', '"own", 2'))
    for seed in (1, 1, 2):
        Port.named("own", seed).groebner([{(1,): 1}], Ring((1,)))
    first, again, other = prolong.backend("own").seeds
    assert first == again != other


def test_msolve_is_right_where_its_lifting_stops_too_soon():
    given = [
        {(1, 1, 0): 28, (1, 0, 0): -380, (0, 0, 0): 323},
        {(2, 2, 1): 976, (1, 1, 0): -292, (1, 0, 0): 811},
        {(1, 2, 2): 333, (0, 1, 1): 818, (0, 0, 1): -715},
    ]
    bases = [
        Port.named("msolve", seed, checks=False).groebner(given, Ring((3,))) for seed in range(30)
    ]
    right = prolong.backend("sympy").groebner(given, Ring((3,)))
    assert all(
        sorted(map(sorted, map(dict.items, own))) == sorted(map(sorted, map(dict.items, right)))
        for own in bases
    )


def test_borrowed_balls_are_named():
    model = prolong.parse(FAULTS["shifted-balls"][1])
    said = [str(prolong.analyze(model, backend=name).guarantee) for name in ("flint", "sympy")]
    assert ["borrowed" in text for text in said] == [False, True]


@pytest.mark.parametrize(
    ("engine", "call", "printed"),
    [
        (
            "singular",
            Call("groebner", ([{(2,): 1, (0,): -1}, {(1,): 1, (0,): -1}], Ring((1,)))),
            "x0-1",
        ),
        ("singular", Call("rank", (Matrix.of([{}, {3: 1}], 7), PrimeField(7), [])), "2"),
        (
            "sympy",
            Call("eliminate", ([{(1, 0): 1, (0, 1): -1}, {(2, 0): 1}], Ring((1, 1)))),
            "x1**2",
        ),
        ("sympy", Call("factor", ([{(2,): 1, (0,): 6}], Ring((1,), 0, 7))), "([1, 6], 1)"),
        ("sympy", Call("rank", (Matrix.of([{}, {3: 1}], 7), PrimeField(7), [])), "(1,)"),
    ],
)
def test_a_script_needs_only_the_library(engine, call, printed, tmp_path):
    suffix, text = CallCase(call, "").script(Port.named(engine))
    (path := tmp_path / f"call{suffix}").write_text(text)
    program = [executable(), "-q"] if engine == "singular" else [sys.executable]
    assert "prolong" not in text
    assert printed in subprocess.check_output([*program, path], text=True, stdin=subprocess.DEVNULL)


def test_a_damaged_case_is_named(tmp_path):
    (tmp_path / "a.call.json").write_text(json.dumps({"format": 1}))
    with pytest.raises(prolong.InputError, match=r"a\.call\.json: this is no recorded call"):
        prolong.conformance(corpus=tmp_path)
