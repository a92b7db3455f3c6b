"""Laws of the core's stages, each taken alone.

Most stages have a second route behind them, which hides their faults from a whole analysis.
"""

from inspect import getmembers, isfunction
from types import FunctionType, ModuleType

from prolong_conformance.core_laws import (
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


def _laws(*modules: ModuleType) -> dict[str, FunctionType]:
    """Each public function of these modules is a law."""
    return {
        f"core/{name.replace('_', '-')}": law
        for module in modules
        for name, law in getmembers(module, isfunction)
        if law.__module__ == module.__name__ and not name.startswith("_")
    }


# These draw most of their inputs, and are repeated as often as an engine's laws.
DRAWN_LAWS = _laws(expressions, arithmetic, floats)
# These mostly go through tables of models.
TABLED_LAWS = _laws(
    ideals, searches, starts, enclosures, witnesses, decompositions, routes, reductions
)
