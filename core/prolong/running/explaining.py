"""Gives each result and each failure its findings, in the model's own names."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeVar

from prolong.errors import EngineError, LimitError, NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.findings import Finding
from prolong.formats.wording import in_spelling
from prolong.host.meanwhile import telling_after
from prolong.host.route import recording
from prolong.interface import UnsupportedError
from prolong.reports.results import Result
from prolong.solutions.system import System
from prolong.strategy import SMALL

R = TypeVar("R", bound=Result)

# The seconds after which an analysis that goes on is suspected of meeting a fault, and those for
# each equation. A first look then costs less than a fifth of what has been spent.
_PATIENCE, _FOR_EACH = 1.0, 1e-3


def _findings(
    model: Dae, known: tuple[Finding, ...], is_solvable: bool | None, is_open: bool,
    setup: Callable[[Dae], System], cancels: bool = False,
) -> tuple[Finding, ...]:  # fmt: skip
    is_plain = is_solvable and not is_open and len(model.sides) == len(model.unknowns)
    is_plain = is_plain and all(own.kind != "conflicting-start" for own in known)
    zeros = model.source.origins.zeros
    if not is_plain or model.values or any(zeros.values()) or (zeros and cancels):
        from prolong.diagnosis.findings import diagnosed

        with recording():
            known = diagnosed(model, known, is_solvable, is_open, setup, cancels)
    return tuple(
        replace(own, message=in_spelling(own.message, model.source.dotted)) for own in known
    )


def _suspected(model: Dae) -> tuple[Finding, ...]:
    from prolong.diagnosis.findings import suspected

    return suspected(model)


def with_findings(result: R, model: Dae, setup: Callable[[Dae], System]) -> R:
    """A small model is looked at even if its result does not say what is left open."""
    left_open = getattr(result, "differential_dimension", getattr(result, "arbitrary", None))
    is_open = len(model.sides) <= SMALL if left_open is None else bool(left_open)
    known, order = result.findings, getattr(result, "order", None)
    if order is not None and len(model.fixed) > min(order, 1) and not _has_started(result):
        from prolong.diagnosis.findings import of_the_start

        with recording():
            known = (*of_the_start(model, order, setup), *known)
    cancels = getattr(result, "structural_order", order) != order
    findings = _findings(model, known, True, is_open, setup, cancels)
    if left_open and model.is_hybrid and all(own.severity != "error" for own in findings):
        from prolong.diagnosis.findings import open_in_its_mode

        names = getattr(result, "arbitrary_functions", left_open)
        findings = (open_in_its_mode(model, list(names)), *findings)
    return replace(result, findings=findings)


def _has_started(result: Result) -> bool:
    return any("start" in own.stage and own.outcome != "unable" for own in result.route)


@contextmanager
def explaining(model: Dae, setup: Callable[[Dae], System]) -> Iterator[None]:
    try:
        with telling_after(_PATIENCE + len(model.sides) * _FOR_EACH, partial(_suspected, model)):
            yield
    except (EngineError, LimitError, UnsupportedError):
        raise
    except (NoSolutionError, UnableError) as error:
        known = tuple(dict.fromkeys([*error.findings, *model.source.findings]))
        is_solvable = False if isinstance(error, NoSolutionError) else None
        error.findings = _findings(model, known, is_solvable, False, setup)
        head, colon, rest = str(error).partition(": ")
        if model.source.file:
            rest = re.sub(r"(?<=[Gg]uess) under initial:", " in the start values", rest)
        error.args = (head + colon + in_spelling(rest, model.source.dotted),)
        raise
