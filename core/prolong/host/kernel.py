"""The compiled twins of the hottest loops. Each gives exactly what its Python original gives."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def load(name: str) -> Any:
    """None if it was not built, or if PROLONG_KERNEL is 0."""
    try:
        return None if os.environ.get("PROLONG_KERNEL") == "0" else import_module(name)
    except ImportError:
        return None


compiled = load("prolong.host._kernel")


def twinned(name: str) -> Callable[[F], F]:
    """Puts the kernel's function of that name in the place of the one that it decorates."""
    return lambda function: getattr(compiled, name) if compiled else function
