"""The FLINT engine, on python-flint."""

from prolong.engines.registry import installed_version
from prolong.hooks import Backend, hookimpl
from prolong.interface import Engine

# From `prolong calibrate`, on the machine of docs/benchmarks.md.
_COSTS = {
    "ranks": (0.06, 0.0042, 1.1),
    "ideals": (0.05, 0.0003, 2.39),
    "parametric": (0.04, 9.4e-5, 3.11),
}


def _load() -> Engine:
    from prolong_flint.engine import FlintEngine

    return FlintEngine()


@hookimpl
def prolong_backend() -> Backend:
    version = installed_version("python-flint")
    reason = None if version else "python-flint is not installed: pip install python-flint"
    return Backend("flint", 2, version, _load, reason=reason, costs=_COSTS)
