"""One command on one model, as a value that can be sent to another process or machine."""

import gc
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import prolong
from prolong.errors import IntegrationError, Interrupted, ProlongError
from prolong.host import sources
from prolong.host.interrupts import interruptible
from prolong.host.route import stage
from prolong.model import Model, from_bytes
from prolong.reports.results import plain, stages

# Option -> the method of the result that writes that file, unless the command does.
WRITERS = {"output": "save", "csv": "", "plot": "", "mat": "to_mat"}
_INTERRUPTED = 130
_RARE = 50_000_000


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A large model is millions of small objects with no cycles among them."""
    before = gc.get_threshold()
    gc.set_threshold(_RARE)
    try:
        yield
    finally:
        # If it was rare already, a task on another thread made it so, and will restore it.
        if before[0] != _RARE:
            gc.set_threshold(*before)


@contextmanager
def _logged(verbose: bool) -> Iterator[None]:
    """The stages on stderr, for as long as the task lasts."""
    if not verbose:
        yield
        return
    import logging

    logger, handler = logging.getLogger("prolong"), logging.StreamHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@dataclass(frozen=True)
class Outcome:
    """What to print, as text and as JSON, and how to exit."""

    text: str
    data: dict[str, Any]
    exit_code: int = 0
    # For stderr: the failure's message, warnings, and a traceback for --debug.
    complaint: str = ""
    notes: tuple[str, ...] = ()
    details: str = ""
    # Each library file and folder that was read, with its digest.
    sources: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(result: Any) -> "Outcome":
        return Outcome(str(result), result.to_dict(), getattr(result, "exit_code", 0))

    @staticmethod
    def interrupted(kept: str = "") -> "Outcome":
        message = "interrupted." + (f" The trajectory so far is in {kept}." if kept else "")
        data = {"error": {"kind": "interrupted", "message": message}}
        return Outcome("", data, _INTERRUPTED, message)

    @staticmethod
    def failure(error: ProlongError, file: str | None = None) -> "Outcome":
        message = str(error)
        if file is not None and not message.startswith((file, "<stdin>", "--")):
            message = f"{file}: {message}"
        data: dict[str, Any] = {"error": {"kind": error.kind, "message": message}}
        if lines := getattr(error, "lines", ()):
            data["error"]["lines"] = list(lines)
        data |= {"findings": plain(error.findings), "route": stages(error.route, error.is_timed)}
        named = data if file is None else {"file": file, **data}
        details = getattr(error, "details", "")
        return Outcome(
            "", named, error.exit_code, message, details=details, sources=dict(error.sources)
        )


@dataclass(frozen=True)
class Task:
    """The model travels as bytes, so a worker needs no shared disk."""

    command: str
    file: str
    content: bytes
    values: Mapping[str, str]
    options: Mapping[str, Any]
    show_progress: bool = False
    outputs: Mapping[str, str] = field(default_factory=dict)
    # The class to take from a Modelica file, and the folders of libraries.
    model: str | None = None
    libraries: tuple[str, ...] = ()
    verbose: bool = False

    def __call__(self) -> Outcome:
        from prolong.cli.status import status_line

        with (
            _rare_collections(),
            _logged(self.verbose),
            status_line(self.show_progress and not self.verbose),
            warnings.catch_warnings(record=True) as caught,
            sources.tracking() as used,
        ):
            try:
                with stage("reading") as record:
                    model = self.read()
                    record.outcome = f"{len(model.sides)} equations"
                outcome = self._outcome(model)
            except ProlongError as error:
                error.sources, error.is_timed = used, self.verbose
                raise
        notes = tuple(str(item.message) for item in caught if item.category is UserWarning)
        return replace(outcome, notes=notes, sources=used)

    def read(self) -> Model:
        return from_bytes(self.content, self.file, self.values, self.model, self.libraries)

    @property
    def label(self) -> dict[str, Any]:
        """What tells its line from the others of a batch."""
        return {"file": self.file}

    def compute(self, model: Model) -> Any:
        # A trajectory goes to its files as it comes, and is not held.
        rows: dict[str, Any] = {key: self.outputs.get(key) for key in ("csv", "plot")}
        if self.command != "simulate":
            return getattr(prolong, self.command)(model, **self.options)
        with interruptible():
            return prolong.simulate(
                model, **{**self.options, **rows, "keep": "mat" in self.outputs}
            )

    def _outcome(self, model: Model) -> Outcome:
        try:
            result = self.compute(model)
        except Interrupted as interrupt:
            return Outcome.interrupted(self.write(interrupt.trajectory))
        except IntegrationError as error:
            kept = self.write(error.trajectory)
            stop = IntegrationError(
                f"{error}" + (f" The trajectory so far is in {kept}." if kept else "")
            )
            stop.findings, stop.route, stop.is_timed = error.findings, error.route, self.verbose
            return Outcome.failure(stop)
        kept, outcome = self.write(result), Outcome.of(result)
        if self.verbose:
            outcome = replace(outcome, data=outcome.data | {"route": stages(result.route, True)})
        if not kept:
            return outcome
        shown = "" if "output" in self.outputs else f"{outcome.text}\n"
        return replace(outcome, text=f"{shown}Wrote {kept}.")

    def write(self, result: Any) -> str:
        for option, path in self.outputs.items():
            if WRITERS[option]:
                getattr(result, WRITERS[option])(path)
        return " and ".join(self.outputs.values())
