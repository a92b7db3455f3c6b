"""Worker processes that can be ended at any moment, also inside a C library."""

import os
import pickle
import select
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from prolong.errors import InputError, LimitError, ProlongError, UnableError

T = TypeVar("T")

_RESUBMITTED = object()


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


class CrashError(UnableError):
    """An engine, or Prolong itself, failed as it never should. `details` is for --debug."""

    kind = "crash"
    details = ""


class Worker:
    """A forked process in a group of its own, which also holds whatever an engine starts."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.deadline = float("inf")
        self._pid = 0

    def _start(self) -> None:
        if not hasattr(os, "fork"):
            raise UnableError("limits and parallel work need a POSIX system. Leave them out.")
        (task_out, task_in), (answer_out, answer_in) = os.pipe(), os.pipe()
        alive_out, self._alive = os.pipe()
        self._last_words = tempfile.TemporaryFile()  # noqa: SIM115
        self._pid = os.fork()
        if not self._pid:
            # C libraries print their last words on stdout, which belongs to the results.
            os.dup2(self._last_words.fileno(), 1)
            for end in (task_in, answer_out, self._alive):
                os.close(end)
            _serve(task_out, answer_in, alive_out, self.limits)
        for end in (task_out, answer_in, alive_out):
            os.close(end)
        self._tasks, self._answers = os.fdopen(task_in, "wb"), os.fdopen(answer_out, "rb")

    def fileno(self) -> int:
        return self._answers.fileno()

    def submit(self, task: Callable[[], object], again: bool = False) -> None:
        if not self._pid:
            self._start()
        self._task, self._again = task, again
        self.deadline = time.monotonic() + (self.limits.timeout or float("inf"))
        with suppress(BrokenPipeError):
            pickle.dump(task, self._tasks)
            self._tasks.flush()

    def outcome(self) -> object:
        """The task's value or its `ProlongError`. Call when readable, or past the deadline."""
        if not select.select([self], [], [], 0)[0]:
            self.close()
            return LimitError(
                f"stopped after {self.limits.timeout:g} s, the limit. Raise --timeout, or try"
                " another --backend."
            )
        try:
            answer = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            status = self.close()
            # A worker that was ended from outside says nothing about its task, which gets
            # one more try.
            if (
                -os.waitstatus_to_exitcode(status) in (signal.SIGKILL, signal.SIGTERM)
                and not self._again
            ):
                self.submit(self._task, again=True)
                return _RESUBMITTED
            answer = self._death(status)
        if isinstance(answer, CrashError | LimitError):
            self.close()
        return answer

    def _death(self, status: int) -> ProlongError:
        code = os.waitstatus_to_exitcode(status)
        cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        if self._starved:
            return _out_of_memory(self.limits, f" (the engine ended with: {cause})")
        return CrashError(f"the engine crashed ({cause}). Try another --backend.")

    def close(self) -> int:
        """End the worker and all that it started. Returns its wait status."""
        pid, self._pid = self._pid, 0
        if not pid:
            return 0
        for kill in (os.kill, os.killpg):
            with suppress(ProcessLookupError, PermissionError):
                kill(pid, signal.SIGKILL)
        os.close(self._alive)
        self._answers.close()
        with suppress(BrokenPipeError):
            self._tasks.close()
        _, status, usage = os.wait4(pid, 0)
        with self._last_words as said:
            said.seek(0)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            self._starved = b"memory" in said.read() or megabytes > (self.limits.memory or 1e9) / 2
        return status


def _serve(tasks: int, answers: int, alive: int, limits: Limits) -> NoReturn:
    try:
        os.setpgid(0, 0)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        if not os.fork():
            # A watchman: however the parent dies, its end of this pipe closes. Later workers
            # hold copies of that end, so the workers go one after another, the last one first.
            os.closerange(0, alive)
            os.closerange(alive + 1, 1 << 16)
            os.read(alive, 1)
            os.killpg(0, signal.SIGKILL)
        if limits.memory is not None:
            import resource

            hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
            size = int(limits.memory * 2**20)
            resource.setrlimit(resource.RLIMIT_DATA, (size if hard < 0 else min(size, hard), hard))
        with os.fdopen(tasks, "rb") as incoming, os.fdopen(answers, "wb") as outgoing:
            while True:
                outgoing.write(pickle.dumps(attempt(pickle.load(incoming), limits)))
                outgoing.flush()
    finally:
        os._exit(1)


def _out_of_memory(limits: Limits, detail: str = "") -> LimitError:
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
        return _out_of_memory(limits)
    except Exception as error:
        crash = CrashError(f"internal error: {type(error).__name__}: {error}. --debug shows where.")
        crash.details = traceback.format_exc()
        return crash


def run_all(
    tasks: Iterable[Callable[[], T]], limits: Limits, jobs: int = 1
) -> Generator[tuple[int, T | ProlongError], None, None]:
    """Each task's number and outcome, as it finishes. A failure ends that task alone."""
    if not hasattr(os, "fork") and not limits:
        yield from enumerate(attempt(task, limits) for task in tasks)
        return
    waiting = enumerate(tasks)
    workers = [Worker(limits) for _ in range(jobs)]
    busy: dict[Worker, int] = {}
    try:
        while True:
            for worker in workers:
                if worker not in busy and (item := next(waiting, None)) is not None:
                    busy[worker] = item[0]
                    worker.submit(item[1])
            if not busy:
                return
            wait = min(min(worker.deadline for worker in busy) - time.monotonic(), 3600)
            ready = select.select(list(busy), [], [], max(wait, 0))[0]
            for worker in [w for w in busy if w in ready or w.deadline <= time.monotonic()]:
                outcome: Any = worker.outcome()
                if outcome is not _RESUBMITTED:
                    yield busy.pop(worker), outcome
    finally:
        for worker in workers:
            worker.close()


def run_one(task: Callable[[], T], limits: Limits) -> T:
    """The task's value, computed in a worker. Its error is raised here."""
    ((_, outcome),) = run_all([task], limits)
    if isinstance(outcome, ProlongError):
        raise outcome
    return outcome
