"""Limits on a task, and its failures as errors that can be sent back."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from prolong.errors import CrashError, InputError, LimitError, ProlongError

T = TypeVar("T")


@dataclass(frozen=True)
class Limits:
    """Seconds for one task, and megabytes for each process that works on it."""

    timeout: float | None = None
    memory: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("timeout", self.timeout), ("memory", self.memory)):
            if value is not None and not 0 < value < 1e9:
                raise InputError(f"--{name} must be a positive number below 1e9, not {value}.")

    def __bool__(self) -> bool:
        return self.timeout is not None or self.memory is not None


def out_of_memory(limits: Limits, detail: str = "") -> LimitError:
    limit = "" if limits.memory is None else f" within {limits.memory:g} MB, the limit"
    return LimitError(f"out of memory{limit}{detail}. Raise --memory, or try another --backend.")


def attempt(task: Callable[[], T], limits: Limits) -> T | ProlongError:
    """The task's value, or whatever went wrong as a `ProlongError`."""
    try:
        return task()
    except ProlongError as error:
        # With Dask imported, pickle takes these along, and not all of them can be read back.
        error.__context__ = error.__cause__ = None
        return error
    except MemoryError:
        return out_of_memory(limits)
    except Exception as error:
        crash = CrashError(f"internal error: {type(error).__name__}: {error}. --debug shows where.")
        crash.details = traceback.format_exc()
        return crash
