"""Laws of the core's stages, each taken alone.

Most stages have a second route behind them, which hides their faults from a whole analysis.
"""

from functools import partial
from inspect import getmembers, isfunction
from random import Random

from laws import (
    arithmetic,
    decompositions,
    enclosures,
    expressions,
    floats,
    ideals,
    reductions,
    routes,
    searches,
    starts,
    witnesses,
)
from prolong_conformance.calls import Probe
from prolong_conformance.checks import Check


def _run(name, law, repeats, backend, seed):
    probe, random = Probe(backend), Random(f"{name} {seed}")
    for _ in range(repeats):
        law(probe, random)
    return {}


def _checks(repeats, *modules):
    """Each public function of these modules is a law."""
    laws = {
        f"core/{name.replace('_', '-')}": law
        for module in modules
        for name, law in getmembers(module, isfunction)
        if law.__module__ == module.__name__ and not name.startswith("_")
    }
    return [Check(name, partial(_run, name, law, repeats)) for name, law in laws.items()]


# The first ones draw their inputs, and the others mostly go through tables of models.
LAWS = [
    *_checks(3, expressions, arithmetic, floats),
    *_checks(
        1, ideals, searches, starts, enclosures, witnesses, decompositions, routes, reductions
    ),
]
