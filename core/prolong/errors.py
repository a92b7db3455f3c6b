"""The three ways a question can fail to get an answer: "no", bad input and "unable"."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prolong.findings import Finding


class ProlongError(Exception):
    """The base of every error that Prolong raises on purpose."""

    kind = "error"
    exit_code = 3
    # What is wrong with the model, if that is known, and the stages that were tried.
    findings: "tuple[Finding, ...]" = ()
    route: tuple[Any, ...] = ()
    # For the command line: whether to show the stages' seconds, and the library files read.
    is_timed = False
    sources: Mapping[str, str] = MappingProxyType({})


class NoSolutionError(ProlongError):
    """The answer is no: nothing satisfies the equations."""

    kind = "no_solution"
    exit_code = 1
    # With `explain`: a smallest set of lines that conflict.
    lines: tuple[int, ...] = ()


class DisagreementError(ProlongError):
    """Two engines gave different answers, so at most one is right."""

    kind = "disagreement"
    exit_code = 1


class InputError(ProlongError):
    """The input is wrong. The message gives the place, the cause and the likely fix."""

    kind = "input"
    exit_code = 2


class FixError(NoSolutionError, InputError):
    """The answer is no: the values that bind the start conflict, and the message names them."""


class UnableError(ProlongError):
    """The question is sound, but this engine or method cannot answer it."""

    kind = "unable"
    exit_code = 3


class LimitError(UnableError):
    """A stated limit on size, time or memory was reached."""

    kind = "limit"


class CrashError(UnableError):
    """An engine, or Prolong itself, failed as it never should. `details` is for --debug."""

    kind = "crash"
    details = ""


class EngineError(CrashError):
    """An engine raised an error of its own, gave an answer that a check refutes, or died."""

    # Its name, if that is known.
    engine = ""


class IntegrationError(UnableError):
    """The integration stopped early. `trajectory` holds the `Simulation` up to there."""

    kind = "integration"
    trajectory: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an integration. `trajectory` holds the `Simulation` up to there."""

    def __init__(self, trajectory: Any = None) -> None:
        super().__init__()
        self.trajectory = trajectory
