"""From arguments to output and an exit code."""

import gc
import json
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from typing import Any, NoReturn

import prolong
from prolong.cli.arguments import parse_arguments
from prolong.cli.status import erase_line, status_line
from prolong.cli.tasks import WRITERS, Outcome, Task
from prolong.errors import ProlongError
from prolong.host import ownership
from prolong.host.files import check_writable
from prolong.running.limits import Limits, attempt
from prolong.running.workers import run_one

# Arguments that the command line handles itself. The others go to the command's function.
_HANDLED = frozenset(
    [
        "command",
        "json",
        "debug",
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
        "resume",
        "scheduler",
    ]
)
_LIMITS_FOR_EACH_ENGINE = ("compare", "conformance")
_INTERRUPTED = 130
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
        lines = [*map(str, found), f"Kernel: {_KERNELS[kernel]}."]
        yield Outcome("\n".join(lines), {"backends": plain(found), "kernel": kernel})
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
        )
        yield run_one(task, limits)


class _Printer:
    def __init__(self, arguments: list[str]) -> None:
        self.json, self.debug = "--json" in arguments, "--debug" in arguments
        self.exit_code = 0
        self._noted: set[str] = set()

    def show(self, outcome: Outcome, quiet: bool = False) -> None:
        self.exit_code = max(self.exit_code, outcome.exit_code)
        erase_line()
        for note in set(outcome.notes) - self._noted:
            print(f"note: {note}", file=sys.stderr)
        self._noted.update(outcome.notes)
        if self.debug and outcome.details:
            print(outcome.details, file=sys.stderr)
        if self.json:
            print(json.dumps(outcome.data), flush=True)
            return
        if outcome.text and not quiet:
            print(outcome.text.rstrip("\n"), flush=True)
        if outcome.complaint:
            print(outcome.complaint, file=sys.stderr)


def main(arguments: list[str]) -> int:
    """Run one command line. With several models, the exit code is the highest of theirs."""
    printer = _Printer(arguments)

    def work() -> None:
        parsed = parse_arguments(arguments)
        stored = "files" in parsed and parsed.output
        with closing(_outcomes(parsed)) as outcomes:
            codes = []
            for outcome in outcomes:
                try:
                    printer.show(outcome, quiet=bool(stored))
                except BrokenPipeError:
                    return
                codes.append(outcome.exit_code)
        if stored and not printer.json:
            print(f"{parsed.output}: {len(codes)} models, {codes.count(0)} answered.")

    try:
        error = attempt(work, Limits())
    except KeyboardInterrupt:
        data = {"error": {"kind": "interrupted", "message": "interrupted."}}
        printer.show(Outcome("", data, _INTERRUPTED, "interrupted."))
    else:
        if isinstance(error, ProlongError):
            printer.show(Outcome.failure(error))
    return printer.exit_code


def _note(message: Warning | str, *_: object) -> None:
    print(f"note: {message}", file=sys.stderr)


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
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # Spares the interpreter a last search for cycles, in memory that is about to be returned.
    gc.freeze()
    sys.exit(code)
