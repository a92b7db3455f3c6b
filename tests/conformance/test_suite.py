import os
import shlex

import pytest

import prolong
from prolong_conformance.corpus import SHIPPED, load_cases
from support import case, changed_flint, run, run_json


def test_every_engine_passes_and_all_agree():
    """The checks whose names end in a number are mostly stated runs, which `test_cases` has."""
    engines = ["flint", "singular", "sympy"]
    report = prolong.conformance(backend=engines, only="*[!0-9]", timeout=200, jobs=2)
    assert all(
        not r.failed and not r.unable and r.passed > 200 for r in report.backends.values()
    ), str(report)


def test_sympy_passes_on_its_own_integers():
    done = run(
        "conformance",
        "--backend",
        "sympy",
        "--timeout",
        200,
        "--only",
        "law/*",
        env=os.environ | {"SYMPY_GROUND_TYPES": "python"},
    )
    assert (done.returncode, done.stdout.strip().partition(", ")[2]) == (0, "0 failed, 0 unable")


def test_the_corpus_is_large_and_has_sources():
    cases = load_cases(SHIPPED)
    assert len(cases) >= 60
    assert sum("constraints" in item.record for item in cases) >= 30
    answers = {"order", "solvable", "differential_dimension"}
    recorded = [item.record for item in cases if item.record or not item.runs]
    assert all(record["source"] and answers & record.keys() for record in recorded)


WRONG = {
    "rank off by one": ("law/rank/*", """
        def rank(self, rows, field, stages=()):
            found = super().rank(rows, field, stages).rows[:-1]
            return Rank(len(found), found)"""),
    "rank off the solutions": ("corpus/campbell-gear", """
        def jacobian(self, program, inputs, field, length, variables):
            if length > 1:
                inputs = [[value + 1 + k for k, value in enumerate(jet)] for jet in inputs]
            return super().jacobian(program, inputs, field, length, variables)"""),
    "dropped chain rule": ("law/derivative/*", """
        def derivative(self, program, inputs, field, length):
            if any(op == "^" for op, _, _ in program.steps):
                inputs = [[jet[0], 1, *[0] * length][:length] for jet in inputs]
            return super().derivative(program, inputs, field, length)"""),
    "lost generator": ("law/groebner/degrevlex-rationals", """
        def groebner(self, polynomials, ring):
            return super().groebner(polynomials[:-1], ring)"""),
    "extra generator": ("law/groebner/degrevlex-rationals", """
        def groebner(self, polynomials, ring):
            return super().groebner([*polynomials, {(0, 0, 1): 1}], ring)"""),
    "not reduced": ("law/groebner/lex-prime", """
        def groebner(self, polynomials, ring):
            first, *rest = super().groebner(polynomials, ring)
            return [first, *rest, {tuple(k + 1 for k in key): c for key, c in first.items()}]"""),
    "crash": ("law/rank/*", """
        def rank(self, rows, field, stages=()):
            os.abort()"""),
}  # fmt: skip


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_engine_fails_with_a_reproducer(plugin, fault):
    only, methods = WRONG[fault]
    plugin("wrong", changed_flint("wrong", methods))
    report = prolong.conformance(backend="wrong", only=only)
    assert report.exit_code == 1
    assert run(*shlex.split(report.backends["wrong"].failed[0].reproduce)[1:]).returncode == 1


HANGS = "def rank(self, rows, field, stages=()):\n    time.sleep(1000)"


def test_a_hang_is_unable_and_never_a_pass(plugin):
    plugin("slow", changed_flint("slow", HANGS))
    report = prolong.conformance(backend="slow", only="corpus/rlc", timeout=0.5)
    assert (report.backends["slow"].passed, report.exit_code) == (0, 3)
    assert [finding.name for finding in report.backends["slow"].unable] == ["corpus/rlc"]


def test_own_cases(tmp_path):
    (tmp_path / "good.dae").write_text("#: index = 0\n#: constraints = []\nunknowns: x\nx' = x")
    (tmp_path / "bad.dae").write_text("unknowns: x\nx' = x")
    (tmp_path / "answers.json").write_text('{"bad.dae": {"order": 2}}')
    code, (report,) = run_json(
        "conformance", "--backend", "flint", "--corpus", tmp_path, "--only", "own/*"
    )
    found = report["backends"]["flint"]
    assert (code, found["passed"], [f["name"] for f in found["failed"]]) == (1, 2, ["own/bad"])
    (tmp_path / "bad.dae").write_text("#: indx = 1")
    with pytest.raises(prolong.InputError, match="unknown key 'indx'"):
        prolong.conformance(corpus=tmp_path)


def test_compare_agrees():
    result = prolong.compare(case("rlc"))
    assert (result.agree, result.exit_code, result.compared[-1]) == (True, 0, "constraints")
    assert result.backends["msolve"].answer is None
    assert result.backends["sympy"].check == "confirmed"
    assert "The engines share the reader, the calculus" in str(result)


def test_compare_and_verify_name_the_first_difference(plugin):
    plugin("wrong", changed_flint("wrong", WRONG["rank off the solutions"][1]))
    result = prolong.compare(case("campbell-gear"), backend=["sympy", "wrong"])
    assert (result.agree, result.exit_code, result.difference) == (False, 1, "sigma")
    assert run(*shlex.split(result.reproduce)[1:]).returncode == 1
    with pytest.raises(prolong.DisagreementError, match="sigma"):
        prolong.analyze(case("campbell-gear"), backend="wrong", verify=True)


@pytest.mark.parametrize(
    ("methods", "code"), [(HANGS, 3), (WRONG["crash"][1], 1)], ids=["hang", "crash"]
)
def test_one_answer_is_no_agreement(plugin, methods, code):
    """A crash is a difference too, and a limit is none."""
    plugin("other", changed_flint("other", methods))
    result = prolong.compare(case("pendulum"), backend=["flint", "other"], timeout=3)
    assert (result.agree, result.exit_code, result.backends["flint"].answer["sigma"]) == (
        False,
        code,
        4,
    )
    assert result.backends["other"].reason
