"""From arguments to output and an exit code."""

import errno
import gc
import json
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Generator
from contextlib import closing, suppress
from typing import Any, NoReturn

import prolong
from prolong.cli.arguments import parse_arguments
from prolong.cli.status import erase_line, status_line
from prolong.cli.tasks import WRITERS, Outcome, Task
from prolong.errors import InputError, ProlongError
from prolong.findings import Finding
from prolong.host import ownership
from prolong.host.files import check_writable, writing
from prolong.running.limits import Limits, attempt
from prolong.running.workers import run_one

# Arguments that the command line handles itself. The others go to the command's function.
_HANDLED = frozenset(
    [
        "command",
        "json",
        "debug",
        "verbose",
        "strict",
        "file",
        "files",
        "set",
        "model",
        "library",
        "timeout",
        "memory",
        "jobs",
        "output",
        "csv",
        "plot",
        "mat",
        "resume",
        "scheduler",
        "sweep",
    ]
)
_LIMITS_FOR_EACH_ENGINE = ("compare", "conformance")
_KERNELS = {
    "compiled": "compiled",
    "python": "Python, which gives the same results more slowly. A C compiler at install builds it",
}


def function_options(arguments: Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(arguments).items() if key not in _HANDLED}


def _outcomes(arguments: Namespace) -> Generator[Outcome, None, None]:
    given, options = vars(arguments), function_options(arguments)
    limits = Limits(given.get("timeout"), given.get("memory"))
    asked = options.get("backend") or []
    for name in {asked} - {"auto"} if isinstance(asked, str) else set(asked) - {"auto"}:
        from prolong.engines.registry import describe

        describe(name)
    if arguments.command in _LIMITS_FOR_EACH_ENGINE:
        options |= {"timeout": limits.timeout, "memory": limits.memory}
        limits = Limits()
    if arguments.command == "backends":
        from prolong.host.kernel import compiled, load
        from prolong.reports.results import plain

        found = prolong.backends()
        kernel = "compiled" if compiled and load("prolong_flint._kernel") else "python"
        readers = prolong.readers()
        lines = [*map(str, found), f"Kernel: {_KERNELS[kernel]}.", "Readers:", *map(str, readers)]
        data = {"backends": plain(found), "kernel": kernel, "readers": plain(readers)}
        yield Outcome("\n".join(lines), data)
    elif arguments.command == "conformance":
        yield Outcome.of(prolong.conformance(jobs=arguments.jobs, **options))
    elif arguments.command == "new-backend":
        yield Outcome.of(prolong.new_backend(arguments.name))
    elif arguments.command == "calibrate":
        with status_line(sys.stderr.isatty()):
            calibration = prolong.calibrate(backend=arguments.backend, timeout=limits.timeout)
        yield Outcome.of(calibration)
    elif "files" in given:
        from prolong.cli.batch import run_batch

        yield from run_batch(arguments, options, limits)
    elif given.get("sweep"):
        from prolong.cli.sweep import run_sweep

        yield from run_sweep(arguments, options, limits)
    elif "sweep" in given and any(given[key] for key in ("output", "resume", "scheduler", "jobs")):
        raise InputError(
            "-o, --resume, --jobs and --scheduler need --sweep. For one run use --csv."
        )
    else:
        from prolong.model import read_model

        file = arguments.file
        outputs = {key: given[key] for key in WRITERS if given.get(key)}
        for path in outputs.values():
            check_writable(path, file)
        task = Task(
            arguments.command,
            file,
            read_model(file),
            dict(arguments.set),
            options,
            sys.stderr.isatty(),
            outputs,
            arguments.model,
            tuple(arguments.library),
            arguments.verbose,
        )
        yield run_one(task, limits, is_patient=arguments.command == "simulate")


class _Printer:
    def __init__(self, arguments: list[str]) -> None:
        self.json, self.debug = "--json" in arguments, "--debug" in arguments
        self.strict = "--strict" in arguments
        self.exit_code = 0
        self.is_broken = False
        self._noted: set[str] = set()

    def show(self, outcome: Outcome, quiet: bool = False) -> None:
        findings = outcome.data.get("findings", [])
        self.exit_code = max(self.exit_code, outcome.exit_code, int(self.strict and bool(findings)))
        erase_line()
        for note in set(outcome.notes) - self._noted:
            _complain(f"note: {note}")
        self._noted.update(outcome.notes)
        if self.debug and outcome.details:
            _complain(outcome.details)
        if self.json:
            self.print(json.dumps(outcome.data))
            return
        if outcome.text and not quiet:
            self.print(outcome.text.rstrip("\n"))
        if outcome.complaint:
            _complain(outcome.complaint)
        for finding in findings:
            if finding["message"][1:].rpartition(": ")[2] in outcome.complaint:
                if finding["fix"]:
                    _complain(_fix(finding))
            else:
                _complain(_finding_line(outcome.data.get("file"), finding))

    def print(self, text: str) -> None:
        """Once standard output has failed, nothing more is sent there."""
        if self.is_broken:
            return
        try:
            with writing("standard output"):
                if sys.stdout is None:
                    raise OSError(errno.EBADF, "It is closed")
                print(text, flush=True)
        except InputError as error:
            self.is_broken, self.exit_code = True, max(self.exit_code, error.exit_code)
            _complain(str(error))


def _complain(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr)


def _finding_line(file: str | None, finding: dict[str, Any]) -> str:
    place = finding["places"][0] if finding["places"] else {"file": file, "line": None}
    where = ":".join(str(part) for part in (place["file"], place["line"]) if part)
    inside = f"in {place['component']}: " if place.get("component") else ""
    return f"{where}: {finding['severity']}: {inside}{finding['message']} {_fix(finding)}".rstrip()


def _fix(finding: dict[str, Any]) -> str:
    return Finding("", "", "", fix=finding["fix"], verified=finding["verified"]).advice


def main(arguments: list[str]) -> int:
    """Run one command line. With several models, the exit code is the highest of theirs."""
    printer = _Printer(arguments)

    def work() -> None:
        parsed = parse_arguments(arguments)
        stored = "resume" in parsed and parsed.output
        with closing(_outcomes(parsed)) as outcomes:
            codes = []
            for outcome in outcomes:
                printer.show(outcome, quiet=bool(stored))
                codes.append(outcome.exit_code)
                if printer.is_broken and not stored:
                    return
        if stored and not printer.json:
            unit = "runs" if "sweep" in parsed else "models"
            printer.print(f"{parsed.output}: {len(codes)} {unit}, {codes.count(0)} answered.")

    try:
        error = attempt(work, Limits())
    except KeyboardInterrupt:
        printer.show(Outcome.interrupted())
    else:
        if isinstance(error, ProlongError):
            printer.show(Outcome.failure(error))
    return printer.exit_code


def _note(message: Warning | str, *_: object) -> None:
    _complain(f"note: {message}")


def run() -> NoReturn:
    ownership.claim()
    warnings.showwarning = _note  # type: ignore[assignment]
    # The matrices are small, and idle BLAS threads cost more than they give.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    code = main(sys.argv[1:])
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # The interpreter would try again as it ends, and change the exit code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    # Spares the interpreter a last search for cycles, in memory that is about to be returned.
    gc.freeze()
    sys.exit(code)
