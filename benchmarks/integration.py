"""`simulate` beside CasADi's IDAS, and `analyze` beside its index reduction.

Usage: integration.py integrate FILE END | reduce SIZE
"""

import json
import sys
import time

import casadi
import numpy as np

import prolong as library
from engineering import column, rigid
from families import chain
from measure import HERE, model_file, prolong, python, row, table
from prolong_conformance.corpus import SHIPPED


def _timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def integrate(path, end):
    """IDAS gets the loosest tolerance at which it is as accurate, and gives the same 500 points."""
    model, times = library.load(path), np.linspace(0, float(end), 501)[1:]
    exported = model.to_casadi()

    def idas(tolerance):
        options = {"reltol": tolerance, "abstol": tolerance / 100, "max_num_steps": 10**6}
        options["suppress_algebraic"] = True
        solver = casadi.integrator("F", "idas", exported.dae, 0, times, options)
        return solver(**exported.start)["xf"].full()[:, -1]

    exact = idas(1e-12)
    runs = [library.simulate(model, float(end)) for _ in range(3)]
    error = np.abs([runs[0].final[name] for name in exported.x] - exact).max()
    tolerances = (10 ** (-k / 2) for k in range(10, 25))
    equal = next(
        tolerance for tolerance in tolerances if np.abs(idas(tolerance) - exact).max() <= error
    )
    theirs = min(_timed(lambda: idas(equal))[1] for _ in range(3))
    return {"ours": min(run.seconds["integrate"] for run in runs), "theirs": theirs, "error": error}


def reduce(size):
    n = int(size)
    q, v, dq, dv = (casadi.SX.sym(name, 2, n) for name in ("q", "v", "dq", "dv"))
    f = casadi.SX.sym("f", 1, n)
    rods = q - casadi.horzcat(casadi.SX(2, 1), q[:, :-1])
    pull = casadi.repmat(f, 2) * rods
    force = casadi.horzcat(pull[:, 1:], casadi.SX(2, 1)) - pull - casadi.repmat([0, 9.81], 1, n)
    dae = {
        "x_impl": casadi.veccat(q, v),
        "dx_impl": casadi.veccat(dq, dv),
        "z": f.T,
        "alg": casadi.veccat(dq - v, dv - force, casadi.sum1(rods**2) - 1),
    }
    return {"index": casadi.dae_reduce_index(dae, {})[1]["index"]}


def main():
    table("Integration, in seconds", "Model", "Error at the end", "`simulate`", "IDAS", "Ratio")
    for name, path, end in (
        ("transistor amplifier to t = 0.2", SHIPPED / "transistor-amplifier.dae", 0.2),
        ("rigid 10 to t = 1", model_file(rigid(10)), 1),
        ("column 50 to t = 1", model_file(column(50)), 1),
    ):
        found = python(HERE / "integration.py", "integrate", path, end, repeats=1).answer
        ours, theirs = found["ours"], found["theirs"]
        row(name, f"{found['error']:.0e}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}")
    table("Index reduction of the chain, in seconds", "Model", "`analyze`", "`dae_reduce_index`")
    for size in (10, 100, 300, 1000, 3000, 10000):
        theirs = python(HERE / "integration.py", "reduce", size, limit=60, repeats=1)
        row(f"chain {size}", prolong("analyze", model_file(chain(size))), theirs)
        if theirs.seconds > 60:
            break


if __name__ == "__main__":
    print(json.dumps({"integrate": integrate, "reduce": reduce}[sys.argv[1]](*sys.argv[2:])))
