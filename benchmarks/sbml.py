"""The semantic cases of the SBML test suite, at its own tolerances.

Usage: sbml.py SUITE [CASE…], with a checkout of sbmlteam/sbml-test-suite. Each case is read at its
highest level. Exits with 1 if one ends well with a wrong value, or crashes.
"""

import csv
import re
import sys
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import libsbml
import numpy as np

import prolong
from measure import row, table
from prolong.expressions.graph import HELD, JET
from prolong.formats.dae.reader import parse_equation
from prolong.host.ownership import claim
from prolong.model import as_model
from prolong.running.limits import Limits
from prolong.running.workers import run_all

LIMITS = Limits(20, 4096)


def _fields(path):
    pairs = re.findall(r"(?m)^(\w+):(.*)$", path.read_text(errors="replace"))
    return {
        key: [word.strip() for word in text.split(",") if word.strip()]
        for key, text in reversed(pairs)
    }


def _observed(model, path, settings):
    """With one more unknown for each value that the case asks for, in the units that it wants."""
    graph, document = model.graph, libsbml.readSBMLFromFile(str(path))
    plain = {spelling: name for name, spelling in model.source.dotted.items()}
    held = {own.name: graph.node(HELD, k) for k, own in enumerate(model.events.discrete)}

    def node(name):
        name = plain.get(name, name)
        return held[name] if name in held else parse_equation(model, graph, name)

    nodes = []
    for name in settings["variables"]:
        nodes.append(node(name))
        if (species := document.getModel().getSpecies(name)) is not None:
            compartment = document.getModel().getCompartment(species.getCompartment())
            is_amount = (
                species.getHasOnlySubstanceUnits()
                or compartment.getSpatialDimensionsAsDouble() == 0
            )
            if is_amount == (name in settings["concentration"]):
                convert = graph.div if is_amount else graph.mul
                nodes[-1] = convert(nodes[-1], node(compartment.getId()))
    names = [f"wanted_{k}" for k in range(len(nodes))]
    sides = [(graph.node(JET, j), own) for j, own in enumerate(nodes, len(model.unknowns))]
    return as_model(model.extended([*model.unknowns, *names], sides)), names


def outcome(folder):
    settings = _fields(folder / f"{folder.name}-settings.txt")
    path = max(folder.glob("*-sbml-l?v?.xml"))
    model, names = _observed(prolong.load(path), path, settings)
    start, duration, steps, absolute, relative = (
        float(settings[key][0]) for key in ("start", "duration", "steps", "absolute", "relative")
    )
    result = prolong.simulate(model, start + duration, points=int(steps))
    with (folder / f"{folder.name}-results.csv").open() as stream:
        right = np.array([list(map(float, own)) for own in list(csv.reader(stream))[1:] if own])
    for k, name in enumerate(names, 1):
        is_close = np.isclose(result[name], right[:, k], relative, absolute, equal_nan=True)
        if not is_close.all():
            at = is_close.argmin()
            where = f"{settings['variables'][k - 1]} at {right[at, 0]}"
            return "wrong", f"{where}: {result[name][at]}, not {right[at, k]}"
    return "pass", ""


def _group(folder):
    facts = _fields(folder / f"{folder.name}-model.m")
    tags = {*facts["componentTags"], *facts.get("testTags", ())}
    if any(":" in tag for tag in tags):
        return "With a package"
    if {"AlgebraicRule", "FastReaction"}.isdisjoint(tags):
        return "Other core cases"
    return "Algebraic or fast" + (", with the delay of a value" if "CSymbolDelay" in tags else "")


def main(suite, *only):
    folders = sorted(path.parent for path in Path(suite).glob("cases/semantic/*/*-model.m"))
    folders = [folder for folder in folders if not only or folder.name in only]
    counts = defaultdict(Counter)
    for number, found in run_all([partial(outcome, folder) for folder in folders], LIMITS, 2):
        if isinstance(found, prolong.ProlongError):
            is_named = "not supported" in str(found)
            found = (
                "crash" if found.kind == "crash" else "refused" if is_named else "unable",
                str(found),
            )
        counts[_group(folders[number])][found[0]] += 1
        if found[0] != "pass":
            print(folders[number].name, *found, sep=" | ", file=sys.stderr, flush=True)
    kinds = ("pass", "refused", "unable", "wrong", "crash")
    table("The SBML test suite", "Cases", "Count", *map(str.capitalize, kinds))
    for group, own in sorted(counts.items()):
        row(group, own.total(), *(own[kind] for kind in kinds))
    return any(own["wrong"] or own["crash"] for own in counts.values())


if __name__ == "__main__":
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
