"""Model files that state their own right answers."""

import pytest

from prolong_conformance.corpus import SHIPPED
from prolong_conformance.runs import runs_in
from support import ROOT

RUNS = [
    pytest.param(run, id=f"{path.stem}: {' '.join(run.words)[:30]}")
    for folder in (ROOT / "tests/cases", SHIPPED)
    for path in sorted(folder.rglob("*.*"))
    for run in runs_in(path, path.read_text())
]


@pytest.mark.parametrize("run", RUNS)
def test_stated_answer(run):
    """The shipped ones take the engines in turn. `prolong conformance` runs each on all."""
    is_shipped = run.path.is_relative_to(SHIPPED) and run.words[0] != "simulate"
    engine = ("flint", "singular", "sympy")[len(run.path.name) % 3] if is_shipped else "auto"
    for seed in (1,) if is_shipped else (0, 1):
        assert run.answer(engine, seed)["exit"] in run.right["exit"]
