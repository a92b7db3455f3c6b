"""This engine's compiled loops, if they were built."""

import sys
from functools import cache
from typing import Any

from prolong.host.kernel import load

compiled = load("prolong_flint._kernel")


def takes(prime: int) -> bool:
    """Whether the kernel is there, and its words hold residues of this prime."""
    return bool(compiled) and not prime >> 63


@cache
def _is_bound(module: Any) -> bool:
    import ctypes

    from flint import arb

    try:
        # The search for a symbol goes on in the libraries that this module has loaded.
        library = ctypes.CDLL(sys.modules[arb.__module__].__file__)
        found = [ctypes.cast(library[name], ctypes.c_void_p).value for name in module.SYMBOLS]
    except (OSError, AttributeError):
        return False
    return bool(module.bind(arb, found))


def with_arb() -> Any:
    """The kernel, if it is there and can call the Arb that python-flint has loaded."""
    return compiled if compiled and _is_bound(compiled) else None
