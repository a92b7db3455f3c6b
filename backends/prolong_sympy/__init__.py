"""The SymPy engine."""

from prolong.engines.registry import installed_version
from prolong.hooks import Backend, hookimpl
from prolong.interface import Engine

# From `prolong calibrate`, on the machine of docs/benchmarks.md.
_COSTS = {
    "ranks": (0.39, 0.0063, 1.1),
    "ideals": (0.34, 0.12, 1.0),
    "parametric": (0.36, 0.086, 1.17),
}


def _load() -> Engine:
    from prolong_sympy.engine import SympyEngine

    return SympyEngine()


@hookimpl
def prolong_backend() -> Backend:
    version = installed_version("sympy")
    reason = None if version else "SymPy is not installed: pip install sympy"
    return Backend("sympy", 2, version, _load, reason=reason, costs=_COSTS)
