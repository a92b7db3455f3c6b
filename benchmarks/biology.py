"""`steady` on published biological models, beside libRoadRunner.

Usage: biology.py FOLDER [SEED [COUNT]], with SBML files of the BioModels database under that
folder. The sample is drawn from the models without events on which libRoadRunner's `steadyState`
converges to amounts that are not negative. Exits with 1 if a total is lost, or a state is not at
rest.
"""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from random import Random

import libsbml
import numpy as np

import prolong
from measure import row, table
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

LIMITS = Limits(60, 4096)


def _runner(path):
    import roadrunner

    roadrunner.Logger.disableLogging()
    return roadrunner.RoadRunner(str(path))


def theirs(path):
    """The species' concentrations at the start and at rest. None where it does not converge."""
    runner = _runner(path)
    if runner.model.getNumEvents() or not runner.model.getNumFloatingSpecies():
        return None
    runner.conservedMoietyAnalysis = True
    names = runner.model.getFloatingSpeciesIds()
    first = {name: runner[f"[{name}]"] for name in names}
    is_small = runner.steadyState() < 1e-8
    last = {name: runner[f"[{name}]"] for name in names}
    return (first, last) if is_small and min(last.values()) > -1e-9 else None


def verdict(path, first, last):
    """libRoadRunner also judges our state: by its rates there, and by its stoichiometry's
    totals."""
    model, runner = prolong.load(path), _runner(path)
    result, amounts = prolong.steady(model), runner.model.getFloatingSpeciesAmounts()
    document = libsbml.readSBMLFromFile(str(path))
    moving = []
    for name in last:
        if name in result.values:
            is_amount = document.getModel().getSpecies(name).getHasOnlySubstanceUnits()
            if document.getModel().getAssignmentRule(name) is None:
                runner[name if is_amount else f"[{name}]"] = result.values[name]
                moving.append(name)
    ours = {name: runner[f"[{name}]"] for name in last}
    size = max(*map(abs, last.values()), *map(abs, first.values()))
    matrix, names = runner.getFullStoichiometryMatrix(), runner.model.getFloatingSpeciesIds()
    change = dict(zip(names, runner.model.getFloatingSpeciesAmounts() - amounts, strict=True))
    moved = np.array([change[name] * (name in moving) for name in matrix.rownames])
    left = moved - matrix @ np.linalg.lstsq(np.array(matrix), moved)[0] if matrix.size else 0
    if (
        not runner.model.getNumRateRules()
        and np.abs(left).max()
        > 1e-8 * np.abs(amounts).max(initial=1e-300) + 1e-8 * np.abs(moved).max()
    ):
        return "a total is lost"
    if all(abs(ours[k] - last[k]) <= 1e-4 * abs(last[k]) + 1e-7 * size for k in last):
        return "the same state"
    rates = np.abs(runner.getReactionRates()).max(initial=0)
    if (
        not runner.model.getNumRateRules()
        and np.abs(matrix @ runner.getReactionRates()).max() > 1e-7 * rates + 1e-12
    ):
        return "not at rest"
    is_one_of_many = any("arbitrarily near" in note for note in result.guarantee.assumptions)
    return "another point of a continuum" if is_one_of_many else "another steady state"


def _outcome(task):
    ((_, found),) = run_all([task], LIMITS)
    return found


def main(folder, seed="0", count="40"):
    paths, counts = sorted(Path(folder).rglob("BIOMD*.xml")), Counter()
    Random(int(seed)).shuffle(paths)
    for path in paths:
        if isinstance(states := _outcome(partial(theirs, path)), tuple):
            found = _outcome(partial(verdict, path, *states))
            counts[found if isinstance(found, str) else found.kind.replace("_", " ")] += 1
            print(path.stem, found, sep=" | ", file=sys.stderr, flush=True)
            if counts.total() == int(count):
                break
    table("Published biological models", "Outcome", "Models")
    for name, own in counts.most_common():
        row(name, own)
    return bool(counts["a total is lost"] or counts["not at rest"])


if __name__ == "__main__":
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
