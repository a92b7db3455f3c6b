"""Tasks in worker processes that can be ended at any moment, also inside a C library."""

import os
import pickle
import signal
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from prolong.errors import CrashError, LimitError, ProlongError
from prolong.findings import Finding
from prolong.running.limits import Limits
from prolong.running.processes import Process
from prolong.running.serving import Meanwhile

T = TypeVar("T")
Inbox = SimpleQueue[tuple["Worker", Process, bytes | None]]

_PENDING = object()
_UNLIMITED = "this system cannot enforce a memory limit, so the work goes on without one."
# On Windows, Ctrl-C does not interrupt a wait.
_LONGEST_WAIT = 0.2
# The time limit starts once the worker is up, unless that takes longer than this.
_START_SECONDS = 30
# The seconds that an interrupted task gets for writing its files.
_WINDING_UP = 10


class Worker:
    """It does one task at a time, in a process that is replaced after a failure."""

    def __init__(self, limits: Limits, inbox: Inbox) -> None:
        self.limits, self.inbox, self.deadline = limits, inbox, float("inf")
        self.process: Process | None = None

    def submit(self, message: bytes, again: bool = False) -> None:
        self._message, self._again, self._is_up = message, again, self.process is not None
        self._findings: tuple[Finding, ...] = ()
        if self.process is None:
            self.deadline = (
                time.monotonic() + _START_SECONDS + (self.limits.timeout or float("inf"))
            )
            self.process = Process(self.limits, lambda own, said: self.inbox.put((self, own, said)))
        else:
            self.deadline = time.monotonic() + (self.limits.timeout or float("inf"))
            self.process.send(message)

    def outcome(self, message: bytes | None) -> object:
        """What a message of its process means: the task's value, its error, or nothing yet."""
        if message is None:
            # A worker that was ended from outside says nothing about its task, which gets one
            # more try.
            if (death := self.close()) or self._again:
                return death or CrashError("the worker was ended from outside, twice.")
            self.submit(self._message, again=True)
            return _PENDING
        if not self._is_up:
            if not message[0]:
                warnings.warn(_UNLIMITED, stacklevel=1)
            self.submit(self._message, self._again)
            return _PENDING
        answer = pickle.loads(message)
        if isinstance(answer, Meanwhile):
            self._findings = answer.findings
            if answer.findings and self.limits.timeout is None:
                first = answer.findings[0]
                warnings.warn(f"still working. So far: {first.message} {first.fix}", stacklevel=1)
            return _PENDING
        if isinstance(answer, CrashError | LimitError):
            self.close()
        return answer

    def wind_up(self) -> object:
        """Pass on an interrupt. That ends the process, unless its task has something to keep."""
        if self.process is not None and self._is_up and os.name == "posix":
            with suppress(OSError, Empty):
                os.kill(self.process.pid, signal.SIGINT)
                _, process, message = self.inbox.get(timeout=_WINDING_UP)
                if process is self.process and message is not None:
                    answer = pickle.loads(message)
                    return self.wind_up() if isinstance(answer, Meanwhile) else answer
        return _PENDING

    def overdue(self, is_patient: bool) -> LimitError:
        if is_patient:
            self.wind_up()
        self.close()
        error = LimitError(
            f"stopped after {self.limits.timeout:g} s, the limit. Raise --timeout, or try"
            " another --backend."
        )
        error.findings = self._findings
        return error

    def close(self) -> ProlongError | None:
        process, self.process = self.process, None
        return process.end() if process else None


def run_all(
    tasks: Iterable[Callable[[], T]],
    limits: Limits,
    jobs: int = 1,
    is_patient: bool = False,
    is_fresh: bool = False,
) -> Generator[tuple[int, T | ProlongError], None, None]:
    """Each task's number and outcome, as it finishes. A failure ends that task alone.

    If `is_patient`, a single task may wind up after an interrupt or at its time limit. If
    `is_fresh`, no process does a second task.
    """
    waiting, inbox = enumerate(tasks), Inbox()
    workers = [Worker(limits, inbox) for _ in range(jobs)]
    busy: dict[Worker, int] = {}
    try:
        while True:
            for worker in workers:
                if worker not in busy and (item := next(waiting, None)) is not None:
                    busy[worker] = item[0]
                    worker.submit(pickle.dumps(item[1]))
            if not busy:
                return
            first = min(busy, key=lambda worker: worker.deadline)
            wait = first.deadline - time.monotonic()
            outcome: Any = _PENDING
            if wait <= 0 and inbox.empty():
                worker, outcome = first, first.overdue(is_patient)
            else:
                with suppress(Empty):
                    worker, process, message = inbox.get(timeout=min(max(wait, 0), _LONGEST_WAIT))
                    if process is worker.process and worker in busy:
                        outcome = worker.outcome(message)
                    elif process is worker.process:
                        worker.close()
            if outcome is not _PENDING:
                if is_fresh:
                    worker.close()
                yield busy.pop(worker), outcome
    except KeyboardInterrupt:
        if not (is_patient and busy) or (outcome := workers[0].wind_up()) is _PENDING:
            raise
        busy.clear()
        yield 0, outcome
    finally:
        for worker in workers:
            worker.close()


def run_one(task: Callable[[], T], limits: Limits, is_patient: bool = False) -> T:
    """The task's value, computed in a worker. Its error is raised here."""
    ((_, outcome),) = run_all([task], limits, is_patient=is_patient)
    if isinstance(outcome, ProlongError):
        raise outcome
    return outcome
