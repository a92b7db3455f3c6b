"""The stages that a question goes through, for `route` in a result and for the logger "prolong"."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from prolong.errors import NoSolutionError, ProlongError
from prolong.host import progress


@dataclass
class Stage:
    stage: str
    outcome: str = "done"
    seconds: float = field(default=0, compare=False)


_route: ContextVar[list[Stage] | None] = ContextVar("route", default=None)
_depth: ContextVar[int] = ContextVar("depth", default=0)


@contextmanager
def recording() -> Iterator[list[Stage]]:
    """The list gains each outermost stage as it ends. An error takes the route along."""
    route: list[Stage] = []
    tokens = _route.set(route), _depth.set(0)
    try:
        yield route
    except ProlongError as error:
        error.route = error.route or tuple(route)
        raise
    finally:
        _route.reset(tokens[0])
        _depth.reset(tokens[1])


@contextmanager
def stage(name: str) -> Iterator[Stage]:
    """Set its `outcome` inside. A stage within another one is logged as a detail only."""
    record, began, depth = Stage(name), time.perf_counter(), _depth.get()
    token = _depth.set(depth + 1)
    progress.report(name)
    try:
        yield record
    except Exception as error:
        record.outcome = "no solution" if isinstance(error, NoSolutionError) else "unable"
        raise
    finally:
        _depth.reset(token)
        record.seconds = time.perf_counter() - began
        if not depth and (route := _route.get()) is not None:
            route.append(record)
        _log(record, depth)


def _log(record: Stage, depth: int) -> None:
    # Whoever listens has imported `logging`, which would take a twentieth of a small run.
    if (logging := sys.modules.get("logging")) is not None:
        level = logging.DEBUG if depth else logging.INFO
        words = "  " * depth, record.stage, record.outcome, record.seconds
        logging.getLogger("prolong").log(level, "%s%s: %s (%.3f s)", *words)
