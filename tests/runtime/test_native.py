"""The compiled loop beside its Python text, and its parts beside other libraries."""

import math
import os

import numpy as np
import pytest

import prolong
from prolong.runtime import compiled
from support import ROOT, model, run_json

CASES = ROOT / "tests/cases/trajectories"
MIXED = (
    "x' = v; v' = if x > 0.3 then -2*y else sin(t)/(2 + v^2) - y; y^3 + y = x + sqrt(1 + z^2);"
    " z + w = x^3; z - 2*w = min(v, 0.1); initial: x = 1, v = 0"
)


def test_machine_code_gives_what_the_interpreter_gives(monkeypatch):
    runs = []
    for least in (0, math.inf):
        monkeypatch.setattr(compiled, "_WORTH_ASSEMBLING", least)
        runs.append(prolong.simulate(model("x, v, y, z, w", MIXED), 9))
    assert runs[0].events and runs[0].events == runs[1].events
    assert all((runs[0][name] == runs[1][name]).all() for name in runs[0].names)


@pytest.mark.parametrize("name", ["flyby", "titration", "pulse"])
def test_without_the_kernel(name, monkeypatch):
    command = "simulate", CASES / f"{name}.dae", "--to", 2 if name == "titration" else 100
    _, (fast,) = run_json(*command)
    monkeypatch.setitem(os.environ, "PROLONG_KERNEL", "0")
    _, (plain,) = run_json(*command)
    assert plain["final"] == pytest.approx(fast["final"], rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_linear_block_whose_pivots_must_change(seed):
    """Each coefficient passes through 0, and the matrix stays regular."""
    random, size = np.random.default_rng(seed), 7
    first, second = np.linalg.qr(random.normal(size=(size, size)))[0].round(2), np.eye(size)
    rows = [
        " + ".join(
            f"({first[i, j]}*cos(t) + {first[(i + 1) % size, j]}*0.4*sin(t) + 0)*z{j}"
            for j in range(size)
        )
        + f" = {i + 1}"
        for i in range(size)
    ]
    run = prolong.simulate(model(", ".join(f"z{j}" for j in range(size)), "; ".join(rows)), 1)
    for k in (100, 500):
        turned = np.cos(run.t[k]) * second + 0.4 * np.sin(run.t[k]) * np.roll(second, 1, axis=1)
        expected = np.linalg.solve(turned @ first, np.arange(1, size + 1))
        assert [run[f"z{j}"][k] for j in range(size)] == pytest.approx(expected, rel=1e-11)


def test_a_fold_is_named_with_its_time():
    """z^3 - 3z has its local maximum 2 at z = -1."""
    with pytest.raises(prolong.IntegrationError, match=r"t = (3\.99999|4\b).*line 3.* z\b.*fold"):
        prolong.simulate(model("b, z", "b' = 1; z^3 - 3*z = b; initial: b = -2, z = -2"), 9)


def test_an_explicit_atol_is_absolute():
    def steps(**options):
        run = prolong.simulate(model("x", "x'' = -x; initial: x = 1e-9, x' = 0"), 200, **options)
        return int(run.route[-1].outcome.split()[-2]), run.final["x"] / 1e-9

    (few, _), (many, value) = steps(atol=1e-9), steps()
    assert 3 * few < many and value == pytest.approx(math.cos(200), abs=1e-4)
