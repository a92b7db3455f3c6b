"""How soon Prolong and OpenModelica name the component in which a fault was planted.

Usage: diagnose.py [SEED [EXAMPLES]], with the standard library on MODELICAPATH. One rule scores
both: the suspects are the example's components, in the order in which the messages first name them.
A fault counts if it changes the count of equations, the rank, the index or the order, or leaves no
solution. Exits with 1 if such a fault gets no finding, or a sound example gets an error.
"""

import os
import re
import shutil
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from random import Random

import openmodelica
import prolong
from faults import PLANTERS, Example
from measure import row, table
from prolong.formats.modelica.instances.library import installed
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

LIBRARY = installed([])["Modelica"][0].resolve()
LIMITS = Limits(10, 4096)
# Larger examples would make the run last hours.
MOST_EQUATIONS = 400
TRIES = 2


def _figures(model, result):
    surplus = len(model.sides) - len(model.unknowns)
    return surplus, result.index, result.order, result.differential_dimension


def _words(findings):
    return "\n".join(f"{own.message} {own.fix or ''} {' '.join(own.names)}" for own in findings)


def _planted(name, path, seed):
    """The figures of the sound example, its errors, and its faults."""
    model, random = prolong.load(name), Random(f"{seed} {name}")
    example = Example(path, model)
    if len(model.sides) > MOST_EQUATIONS or len(example.connections) < 3:
        return None
    result = prolong.analyze(model)
    faults = {
        (plant.__name__.replace("_", " "), fault.words): fault
        for plant in PLANTERS * TRIES
        if (fault := plant(example, random))
    }
    errors = [finding for finding in result.findings if finding.severity == "error"]
    return _figures(model, result), errors, set(example.components), faults


def _ours(name, fault):
    """The figures, or None, and then the findings and the error's message."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(LIBRARY, copy := Path(folder, LIBRARY.name), copy_function=os.symlink)
        for path, text in fault.files.items():
            (own := copy / path.resolve().relative_to(LIBRARY)).unlink()
            own.write_text(text)
        try:
            model = prolong.load(name, library=[folder])
            result = prolong.analyze(model)
        except prolong.ProlongError as error:
            return None, _words(error.findings), str(error).replace(folder, "")
        return _figures(model, result), _words(result.findings), ""


def place(text, components, culprits):
    """Of the first culprit among the suspects, from 0."""
    named = re.findall(r"(?<![\w./])\w+", text)
    suspects = dict.fromkeys(word for word in named if word in components | culprits)
    return next((k for k, word in enumerate(suspects) if word in culprits), None)


def _one_by_one(tasks):
    return (outcome for _, outcome in run_all(tasks, LIMITS))


def _examples(seed):
    paths = sorted(path for path in LIBRARY.rglob("*.mo") if "Examples" in path.parts)
    paths = [path for path in paths if "experiment(" in path.read_text() and path.stem != "package"]
    Random(seed).shuffle(paths)
    for path in paths:
        name = ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts)
        (found,) = _one_by_one([partial(_planted, name, path, seed)])
        if isinstance(found, tuple):
            yield name, *found


def main(seed=0, count=70):
    places, failures, harmless = defaultdict(list), [], 0
    for _, (name, sound, errors, components, faults) in zip(
        range(count), _examples(seed), strict=False
    ):
        failures += [f"{name}: {error.message}" for error in errors]
        outcomes = _one_by_one([partial(_ours, name, fault) for fault in faults.values()])
        harmful = {}
        for key, outcome in zip(faults, outcomes, strict=True):
            if not isinstance(outcome, tuple):
                outcome = None, _words(outcome.findings), str(outcome)
            figures, findings, error = outcome
            # An open connector or a second source may give another sound model.
            is_other = figures and figures[::3] == sound[::3] and key[0] != "value zeroed"
            if figures == sound or (is_other and not findings):
                harmless += 1
                continue
            harmful[key] = f"{findings}\n{error}"
            failures += [f"{name}: {key} passes in silence"] if not findings and not error else []
        theirs = openmodelica.messages(name, [faults[key].files for key in harmful])
        for key, *texts in zip(harmful, harmful.values(), theirs, strict=True):
            own = [place(text, components, faults[key].culprits) for text in texts]
            places[key[0]].append(own)
            print(name, *key, *own, repr(texts[0][:300]), sep=" | ", file=sys.stderr, flush=True)
    columns = (
        f"{tool}, {n}" for tool in ("Prolong", "OpenModelica") for n in ("first", "of three")
    )
    table("Planted faults", "Fault", "Count", *columns)
    places["all"] = [pair for own in places.values() for pair in own]
    for kind, own in places.items():
        hits = (sum(pair[k] in range(n) for pair in own) for k in (0, 1) for n in (1, 3))
        row(kind, len(own), *(f"{hit / len(own):.0%}" for hit in hits))
    print(f"\n{harmless} more left a sound model.", *failures, sep="\n")
    return bool(failures)


if __name__ == "__main__":
    claim()
    sys.exit(main(*map(int, sys.argv[1:])))
