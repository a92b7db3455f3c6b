"""`steady` on published biological models, beside libRoadRunner.

Usage: biology.py FOLDER [SEED [COUNT]], with SBML files of the BioModels database under that
folder. The sample is drawn from the models without events on which libRoadRunner's `steadyState`
converges to amounts that are not negative. Exits with 1 if a total is lost, or a state is not at
rest.
"""

import sys
from collections import Counter
from contextlib import suppress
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


def _placed(path, names, values):
    """A runner at our state, and the change of each amount that reactions move."""
    runner, document = _runner(path), libsbml.readSBMLFromFile(str(path))
    model = document.getModel()
    moving = [name for name in names if name in values and not model.getRule(name)]
    before = {name: runner[name] for name in moving}
    for name in (name for name in values if name in names or model.getRateRule(name)):
        species = model.getSpecies(name)
        if not model.getAssignmentRule(name):
            is_plain = species is None or species.getHasOnlySubstanceUnits()
            runner[name if is_plain else f"[{name}]"] = values[name]
    return runner, {name: (amount, runner[name] - amount) for name, amount in before.items()}


def verdict(path, first, last):
    """libRoadRunner also judges our state: by its rates there, and by its stoichiometry's
    totals."""
    result = prolong.steady(prolong.load(path))
    runner, amounts = _placed(path, last, result.values)
    if amounts and runner.model.getNumReactions():
        full, rates = runner.getFullStoichiometryMatrix(), runner.getReactionRates()
        rows = [k for k, name in enumerate(full.rownames) if name in amounts]
        matrix, (before, moved) = (
            np.array(full)[rows],
            np.transpose([amounts[full.rownames[k]] for k in rows]),
        )
        left = moved - matrix @ np.linalg.lstsq(matrix, moved)[0]
        if np.abs(left).max() > 1e-8 * np.abs([before, moved]).max():
            return "a total is lost"
        if np.abs(matrix @ rates).max() > 1e-7 * np.abs(rates).max() + 1e-12:
            return "not at rest"
    size = max(*map(abs, last.values()), *map(abs, first.values()))

    def is_ours(other):
        return all(
            abs(runner[f"[{k}]"] - v) <= 1e-4 * abs(v) + 1e-7 * size for k, v in other.items()
        )

    if is_ours(last):
        return "the same state"
    with suppress(RuntimeError):
        (moving := _runner(path)).simulate(0, 1e6, 1000)
        if is_ours({name: moving[f"[{name}]"] for name in last}):
            return "another, which is where libRoadRunner's own integration ends"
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
