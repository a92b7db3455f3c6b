"""The examples of the Modelica Standard Library, beside their published results.

Usage: library.py REFERENCES [analyze | simulate] [PART_OF_A_NAME...], with the library on
MODELICAPATH. REFERENCES is a checkout of the branch v4.1.0 of the Modelica Association's
MAP-LIB_ReferenceResults. `library.csv` has the counts of states in its translation logs. EXAMPLES
may name another such file, and SECONDS_EACH another limit than 300. Exits with 1 if an order is not
the published one, or a run ends well with a wrong trajectory.
"""

import csv
import os
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import prolong
from measure import HERE, row, table
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

TOLERANCE = 0.01
# Events shift a little, so a signal may be early or late by this share of the run, or by one
# interval of the published grid if that is below a thousandth of it.
SLACK = 2e-4
# A published signal that stays below the first is zero, and ours must stay below the second.
ROUNDING, ZERO = 1e-10, 1e-5
# Example -> an instant that is not compared, and why.
INSTANTS = {
    "Modelica.Magnetic.FluxTubes.Examples.MovingCoilActuator.ForceCurrentBehaviour": (
        3,
        "L_stat is Psi/eps there, and the published run had the eps 1e-15 of an older library",
    ),
}
# Example -> the values that its start leaves open, and that are taken from the published run. The
# robot's bearings start stuck, where "no acceleration" says nothing about their friction torques.
OPEN_STARTS = {
    "Modelica.Mechanics.MultiBody.Examples.Systems.RobotR3.FullRobot": [
        f"axis{k}_motor_La_i" for k in range(1, 7)
    ],
}


def analysed(name):
    start = time.perf_counter()
    result = prolong.analyze(prolong.load(name))
    return result.index, result.order, time.perf_counter() - start


def reference(folder, name):
    path = Path(folder, *name.split("."), name.rpartition(".")[2] + ".csv")
    if not path.exists():
        return None
    with path.open() as stream:
        names = next(csv.reader(stream))
        return dict(zip(names, np.loadtxt(stream, delimiter=",", ndmin=2).T, strict=True))


def deviation(times, values, own_times, own):
    """The largest distance to the published curve, as a share of its peak."""
    slack = max(SLACK * (times[-1] - times[0]), min(np.diff(times).max(), 1e-3 * times[-1]))
    ends = [np.interp(own_times + side, times, values) for side in (-slack, slack)]
    first, last = np.searchsorted(times, [own_times - slack, own_times + slack])
    near = [[a, b, *values[i:k]] for a, b, i, k in zip(*ends, first, last, strict=True)]
    gaps = np.maximum(np.array(list(map(min, near))) - own, own - np.array(list(map(max, near))))
    peak = np.abs(values).max()
    return np.nan_to_num(gaps, nan=np.inf).max() / (peak if peak > ROUNDING else ZERO / TOLERANCE)


def simulated(name, folder):
    """The worst signal with its deviation, how many were compared, and the seconds."""
    signals, start = reference(folder, name), time.perf_counter()
    model = prolong.load(name)
    # One published run is far longer than its model's experiment, and has no point inside that.
    end = None if signals is None else float(next(iter(signals.values()))[-1])
    fix = {key: signals[model.source.dotted[key]][0] for key in OPEN_STARTS.get(name, [])}
    run = prolong.simulate(model, end, fix=fix)
    seconds = time.perf_counter() - start
    if signals is None:
        return None, 0, 0, seconds
    times, columns = signals.pop(next(iter(signals))), {}
    for column in run.names:
        stem = model.source.dotted.get(column.rstrip("'"), column.rstrip("'"))
        columns[f"der({stem})" if column.endswith("'") else stem] = run[column]
    kept = ~np.isin(run.t, INSTANTS.get(name, [])[:1])
    errors = {
        key: deviation(times, values, run.t[kept], columns[key.replace(" ", "")][kept])
        if key.replace(" ", "") in columns
        else np.inf
        for key, values in signals.items()
    }
    worst = max(errors, key=errors.get, default=None)
    return worst, errors.get(worst, 0), len(errors), seconds


def _failure(outcome):
    return f"{outcome.kind}: {str(outcome).partition(': ')[2][:150] or outcome}".replace("|", "/")


def _order_cells(states, outcome, tally):
    if isinstance(outcome, prolong.ProlongError):
        return _failure(outcome), ""
    index, order, seconds = outcome
    tally[f"analysed, order {'equal' if order == states else 'WRONG'}"] += 1
    return f"index {index}, order {order}" + " WRONG" * (order != states), f"{seconds:.1f}"


def _trajectory_cells(name, outcome, tally):
    if isinstance(outcome, prolong.ProlongError):
        return _failure(outcome), ""
    worst, error, count, seconds = outcome
    verdict = "no reference" if worst is None else "matches" if error <= TOLERANCE else "WRONG"
    tally[f"simulated, {verdict}"] += 1
    detail = f": {count} signals, {max(error, 0):.2%} at most, in {worst}" * bool(count)
    span = f", without t = {INSTANTS[name][0]:g}: {INSTANTS[name][1]}" if name in INSTANTS else ""
    span += ", with the open values of its start as published" * (name in OPEN_STARTS)
    return verdict + detail + span, f"{seconds:.1f}"


def main(folder, *words):
    parts = [word for word in ("analyze", "simulate") if word in words] or ["analyze", "simulate"]
    wanted = [word for word in words if word not in parts] or [""]
    with Path(os.environ.get("EXAMPLES", HERE / "library.csv")).open() as stream:
        states = {line["model"]: int(line["states"]) for line in csv.DictReader(stream)}
    names = [name for name in states if any(word in name for word in wanted)]
    jobs = {"analyze": analysed, "simulate": partial(simulated, folder=folder)}
    tasks = [partial(jobs[part], name) for name in names for part in parts]
    table("The standard library", "Example", "States", *(c for p in parts for c in (f"`{p}`", "s")))
    tally, outcomes = Counter(), {}
    for number, outcome in run_all(
        tasks, Limits(timeout=float(os.environ.get("SECONDS_EACH", 300)), memory=4096), jobs=2
    ):
        name = names[number // len(parts)]
        own = outcomes.setdefault(name, {})
        own[parts[number % len(parts)]] = outcome
        if len(own) == len(parts):
            cells = _order_cells(states[name], own["analyze"], tally) if "analyze" in own else ()
            cells += _trajectory_cells(name, own["simulate"], tally) if "simulate" in own else ()
            row(name.removeprefix("Modelica.").replace(".Examples", ""), states[name], *cells)
    print(f"\nOf {len(names)}:", "; ".join(f"{n} {kind}" for kind, n in sorted(tally.items())))
    return int(any(kind.endswith("WRONG") for kind in tally))


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
