"""The examples of the Modelica Standard Library, beside what others have made of them.

Usage: library.py REFERENCES [analyze | simulate | flatten] [PART_OF_A_NAME...], with the library on
MODELICAPATH. REFERENCES is a checkout of the branch v4.1.0 of the Modelica Association's
MAP-LIB_ReferenceResults, which has Dymola's counts of states and its trajectories. `flatten`
compares the equations with OpenModelica's, if that is there. SECONDS_EACH may name another limit
than 300. Exits with 1 if an order, a finished trajectory or a residual is not the other tool's, or
if an example gets a finding of the severity `error`.
"""

import csv
import os
import re
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import openmodelica
import prolong
from measure import row, table
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all
from residuals import difference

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
# Example -> intervals that meet the published times. Between those it has a lag too quick for them.
POINTS = {"Modelica.Blocks.Examples.Noise.ActuatorWithNoise": 1600}


class Verdict(NamedTuple):
    """`kind` is what is counted. It ends with WRONG if the run is to fail."""

    kind: str
    detail: str = ""


def published_states(folder):
    """The name of each example -> the count of states in its translation log."""
    counts = {}
    for log in sorted(Path(folder, "Modelica").rglob("translate_passed.log")):
        count = re.search(r"Continuous time states: (\d+)", log.read_text(errors="replace"))
        counts[".".join(log.parent.relative_to(folder).parts)] = int(count[1]) if count else 0
    return counts


def analysed(name, states):
    """Some logs are of an older version of their model. Then OpenModelica has the last word."""
    result = prolong.analyze(prolong.load(name))
    detail = f"index {result.index}, order {result.order}"
    for finding in (own for own in result.findings if own.severity == "error"):
        return Verdict("finding WRONG", finding.message)
    if result.order == states:
        return Verdict("order equal", detail)
    if openmodelica.EXECUTABLE and openmodelica.states(name) == result.order:
        return Verdict("order as in OpenModelica, and not as published", detail)
    return Verdict("order WRONG", detail)


def flattened(name):
    ours, file = prolong.load(name), openmodelica.flat_models([name])[name]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flat.bmo").write_text(
            openmodelica.mended(file.read_text()) if file.exists() else ""
        )
        try:
            theirs = prolong.load(Path(folder, "flat.bmo"))
        except prolong.ProlongError as error:
            return Verdict("OpenModelica's text is missing, or is not read", _cause(error))
    words = difference(ours, theirs)
    return Verdict("residuals WRONG", words) if words else Verdict("same equations")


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


def _published_run(model, signals):
    """One published run is far longer than its model's experiment, and has no point inside that."""
    end = float(next(iter(signals.values()))[-1])
    fix = {key: signals[model.source.dotted[key]][0] for key in OPEN_STARTS.get(model.name, [])}
    return prolong.simulate(model, end, fix=fix, points=POINTS.get(model.name, 500))


def simulated(name, folder):
    """A published signal that the run does not have is a failure."""
    signals, model = reference(folder, name), prolong.load(name)
    if signals is None:
        prolong.simulate(model)
        return Verdict("ends well, with no trajectory to compare")
    run = _published_run(model, signals)
    times, columns = signals.pop(next(iter(signals))), {}
    for column in run.names:
        stem = model.source.dotted.get(column.rstrip("'"), column.rstrip("'"))
        columns[f"der({stem})" if column.endswith("'") else stem] = run[column]
    signals = {key.replace(" ", ""): values for key, values in signals.items()}
    kept = ~np.isin(run.t, INSTANTS.get(name, [])[:1])
    errors = {
        key: deviation(times, values, run.t[kept], columns[key][kept])
        for key, values in signals.items()
        if key in columns
    }
    worst = max(errors, key=errors.get, default=None)
    detail = f"{len(errors)} signals, {max(errors.get(worst, 0), 0):.2%} at most, in {worst}"
    if name in INSTANTS:
        detail += f", without t = {INSTANTS[name][0]:g}: {INSTANTS[name][1]}"
    if name in OPEN_STARTS:
        detail += ", with the open values of its start as published"
    if errors.get(worst, 0) > TOLERANCE:
        return Verdict("trajectory WRONG", detail)
    if missing := sorted(signals.keys() - columns.keys()):
        return Verdict("a signal is missing", missing[0])
    return Verdict("matches", detail)


def _cause(error):
    return (str(error).partition(": ")[2][:150] or str(error)).replace("|", "/")


def _timed(task):
    start = time.perf_counter()
    return task(), time.perf_counter() - start


def report(title, states, parts):
    """Print a row for each example as it ends, and then the counts. `parts` maps a column's name to
    a function from an example's name to its task."""
    names, columns = list(states), list(parts)
    tasks = [partial(_timed, parts[column](name)) for name in names for column in columns]
    table(
        title, "Example", "States", *(cell for column in columns for cell in (f"`{column}`", "s"))
    )
    tally, cells = Counter(), {name: {} for name in names}
    limits = Limits(timeout=float(os.environ.get("SECONDS_EACH", 300)), memory=4096)
    for number, outcome in run_all(tasks, limits, jobs=2):
        name, column = names[number // len(columns)], columns[number % len(columns)]
        if isinstance(outcome, prolong.ProlongError):
            outcome = Verdict(outcome.kind, _cause(outcome)), None
        (kind, detail), seconds = outcome
        tally[column, kind] += 1
        cells[name][column] = (
            f"{kind}: {detail}".removesuffix(": "),
            f"{seconds:.1f}" if seconds else "",
        )
        if len(cells[name]) == len(columns):
            shown = name.removeprefix("Modelica.").replace(".Examples", "")
            row(shown, states[name], *(cell for column in columns for cell in cells[name][column]))
    print(f"\nOf {len(names)}:")
    for (column, kind), count in sorted(tally.items()):
        print(f"- `{column}`: {count} {kind}")
    return int(any(kind.endswith("WRONG") or kind == "crash" for _, kind in tally))


def main(folder, *words):
    counts = published_states(folder)
    parts = {
        "analyze": lambda name: partial(analysed, name, counts[name]),
        "simulate": lambda name: partial(simulated, name, folder),
        "flatten": lambda name: partial(flattened, name),
    }
    wanted = [word for word in words if word not in parts] or [""]
    counts = {name: count for name, count in counts.items() if any(word in name for word in wanted)}
    parts = {key: part for key, part in parts.items() if key in words} or parts
    if openmodelica.EXECUTABLE is None and parts.pop("flatten", None):
        print("OpenModelica was not found, so no equations are compared. Set OMC.", file=sys.stderr)
    if "flatten" in parts:
        openmodelica.flat_models(list(counts))
    return report("The standard library", counts, parts)


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
