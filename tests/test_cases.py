"""Model files that state their own right answers, with the engine left to `auto`."""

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
    """Conformance has run the shipped ones with the seed 0, apart from `simulate`."""
    again = run.path.is_relative_to(SHIPPED) and run.words[0] != "simulate"
    for seed in (1,) if again else (0, 1):
        assert run.answer("auto", seed)["exit"] in run.right["exit"]
