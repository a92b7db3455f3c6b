"""Laws of the core's stages, each taken alone.

Most stages have a second route behind them, which hides their faults from a whole analysis.
"""

from inspect import getmembers, isfunction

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

# Each public function of these modules is a law.
LAWS = {
    f"core/{name.replace('_', '-')}": law
    for module in (
        expressions,
        arithmetic,
        ideals,
        floats,
        searches,
        starts,
        enclosures,
        witnesses,
        decompositions,
        routes,
        reductions,
    )
    for name, law in getmembers(module, isfunction)
    if law.__module__ == module.__name__ and not name.startswith("_")
}
