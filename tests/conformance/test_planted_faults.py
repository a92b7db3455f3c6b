"""Faults in the core, which all engines share, and engines that decline."""

import inspect

import pytest

import prolong
from families import chain
from prolong.completion.constraint_ideal import _generators
from prolong.completion.generators import derived_generators
from prolong.expressions.calculus import gradient, slope
from prolong.index.ranks import figures, free_values
from support import case, changed_flint

# Fault -> the checks that meet it, and the text of a function with what replaces it.
FAULTS = {
    "cos": ("derivatives/cosine", slope, 'graph.neg(graph.call("sin", a))', 'graph.call("sin", a)'),
    "tanh": ("derivatives/hyperbolic-tangent", slope, "graph.sub(graph.one", "graph.add(graph.one"),
    "root": (
        "derivatives/square-root",
        slope,
        "graph.scale(b, graph.power(node",
        "(graph.power(node",
    ),
    "quotient": ("derivatives/quotient-of-functions", gradient, "node), SUB)", "node), ADD)"),
    "free values": ("pendulum", free_values, "q * n + j not in fixed", "q * n + j in fixed"),
    "hidden": ("pendulum/ideal", _generators, "own, not written,", "own, written,"),
}


def plant(monkeypatch, function, old, new):
    """Only a forked worker has the fault too."""
    monkeypatch.setattr("prolong.running.processes.may_fork", lambda: True)
    text, made = inspect.getsource(function), {}
    assert text.count(old) == 1
    exec(text.replace(old, new), function.__globals__, made)
    monkeypatch.setattr(function, "__code__", made[function.__name__].__code__)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_core_fails(fault, monkeypatch):
    only, *change = FAULTS[fault]
    # The kernel would stand in for the calculus that has the fault.
    monkeypatch.setattr("prolong.host.kernel.compiled", None)
    assert prolong.conformance(backend="flint", only=f"corpus/{only}").exit_code == 0
    plant(monkeypatch, *change)
    assert prolong.conformance(backend="flint", only=f"corpus/{only}").exit_code == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("for k in range(c)]", "for k in range(c) if k != 1]"),
        (
            "derivative(system.graph, row, k):",
            "system.graph.add(derivative(system.graph, row, k), k):",
        ),
        (
            "derivative(system.graph, row, k):",
            "system.graph.power(derivative(system.graph, row, k), 2):",
        ),
    ],
    ids=["missing", "wrong", "squared"],
)
def test_a_false_generator_fails(old, new, monkeypatch):
    plant(monkeypatch, derived_generators, old, new)
    assert prolong.conformance(backend="flint", only="law/large/ideals-at-points").exit_code == 1
    result = prolong.compare(prolong.parse(chain(4)), backend=["flint", "sympy"])
    assert (result.difference, result.ideal_method) == ("constraints", "points")


def test_the_checker_refutes_what_all_engines_agree_on(monkeypatch):
    plant(monkeypatch, figures, "found.constraints, index,", "found.constraints, index - 1,")
    model = case("derivatives/cosine")
    result = prolong.compare(model, backend=["flint", "sympy"])
    assert "sigma" in result.compared
    assert (result.agree, result.difference, result.exit_code) == (False, "check", 1)
    with pytest.raises(prolong.DisagreementError, match="the checker disagrees"):
        prolong.analyze(model, verify=True)


def declining(operation, error, when="True"):
    return f"""
    def {operation}(self, given, over):
        from prolong import UnableError
        if {when}:
            raise {error}("not today")
        return super().{operation}(given, over)"""


@pytest.mark.parametrize("only", ["law/solver/*", "corpus/pendulum"])
@pytest.mark.parametrize("error", ["UnableError", "UnsupportedError"])
def test_a_solver_that_always_declines_fails(plugin, error, only):
    plugin("lazy", changed_flint("lazy", declining("solver", error), 'declines=("complex",)'))
    report = prolong.conformance(backend="lazy", only=only)
    assert report.exit_code == 1
    assert "it declares 'solver', and yet declined" in str(report)


@pytest.mark.parametrize(
    ("declared", "failed", "unable"),
    [
        ("", 4, 0),
        ('declines=("blocks",)', 2, 2),
        ('declines=("parameters",)', 0, 3),
        ('("rank",)', 0, 3),
    ],
)
def test_a_refusal_must_be_declared(plugin, declared, failed, unable):
    methods = declining("groebner", "UnsupportedError", "over.parameters")
    plugin("partial", changed_flint("partial", methods, declared))
    report = prolong.conformance(backend="partial", only="law/groebner/*").backends["partial"]
    assert (len(report.failed), len(report.unable)) == (failed, unable)
    assert report.passed == 13 - failed - unable


def test_a_plugin_with_some_operations_passes():
    assert prolong.conformance(backend="msolve", only="law/[cdfg]*").exit_code == 0


def test_one_hang_among_passes_is_no_pass(plugin):
    plugin("slow", changed_flint("slow", "def solver(self, rows, field):\n    time.sleep(1000)"))
    report = prolong.conformance(backend="slow", only="law/[fs]*/[br]*", timeout=3)
    assert (report.backends["slow"].passed, report.exit_code) == (1, 3)


@pytest.mark.parametrize(
    ("pair", "error"),
    [
        ("calibrate\n# right: exit = 0", "case.dae:1: .*must be one of"),
        ("init\n# right: x", "case.dae:1: this run cannot be read"),
    ],
)
def test_a_bad_run_is_named(pair, error, tmp_path):
    (tmp_path / "case.dae").write_text(f"# run: {pair}\nunknowns: x\nx' = x")
    with pytest.raises(prolong.InputError, match=error):
        prolong.conformance(corpus=tmp_path)


def test_a_run_is_checked_and_writes_nothing(tmp_path):
    out = tmp_path / "written"
    (tmp_path / "case.dae").write_text(
        f"# run: analyze --certificate {out}\n# right: order = 1\n"
        f"# run: reduce -o {out}\n# right: order = 2\nunknowns: x\nx' = x"
    )
    report = prolong.conformance(backend="flint", corpus=tmp_path, only="own/*").backends["flint"]
    assert (report.passed, [found.name for found in report.failed]) == (1, ["own/case/reduce-2"])
    assert not out.exists()
