"""One worker process, forked where Prolong owns this one, and else started afresh."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress

from prolong.errors import EngineError, ProlongError, UnableError
from prolong.host.ownership import may_fork
from prolong.running import serving
from prolong.running.limits import Limits, out_of_memory

# It never imports the host's main module, so a script needs no guard.
_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]; from prolong.running.serving import main; main({}, {})"
)


class Process:
    """It leads a group of its own, which also holds whatever an engine starts.

    A thread hands each of its messages to `deliver`, and None at its end.
    """

    def __init__(self, limits: Limits, deliver: Callable[["Process", bytes | None], None]) -> None:
        self.limits, self._started = limits, None
        self._last_words = tempfile.TemporaryFile()  # noqa: SIM115
        (tasks, self._tasks), (answers, sent) = os.pipe(), os.pipe()
        try:
            if not may_fork():
                self._started = self._start(tasks, sent)
                self.pid = self._started.pid
            elif pid := os.fork():
                self.pid = pid
            else:
                # C libraries print their last words on stdout, which belongs to the results.
                os.dup2(self._last_words.fileno(), 1)
                os.close(self._tasks)
                os.close(answers)
                serving.serve(tasks, sent, limits)
        except OSError as error:
            os.close(self._tasks)
            os.close(answers)
            self._last_words.close()
            raise UnableError(f"no worker process could be started: {error.strerror}.") from None
        finally:
            os.close(tasks)
            os.close(sent)

        def listen() -> None:
            with suppress(EOFError, OSError):
                serving.await_greeting(answers)
                while True:
                    deliver(self, serving.receive(answers))
            os.close(answers)
            deliver(self, None)

        self._listener = threading.Thread(target=listen, daemon=True)
        self._listener.start()

    def _start(self, tasks: int, answers: int) -> "subprocess.Popen[bytes]":
        limits = (x and float(x) for x in (self.limits.timeout, self.limits.memory))
        # -P keeps the working folder out of the path until the host's own is in place.
        command = [sys.executable, "-P", "-c", _BOOT.format(*limits), *map(str, sys.path)]
        return subprocess.Popen(
            command,
            stdin=tasks,
            stdout=answers,
            stderr=self._last_words,
            # Idle BLAS threads cost time, and their buffers count as memory.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
        )

    def send(self, message: bytes) -> None:
        """If it has died, the listener says so."""
        with suppress(OSError):
            serving.send(self._tasks, message)

    def end(self) -> ProlongError | None:
        """Leaves nothing running. Returns why it had died, or None if it was told to end."""
        serving.end_tree(self.pid)
        os.close(self._tasks)
        code, megabytes = self._wait()
        self._listener.join(1)
        with self._last_words as said:
            said.seek(0)
            words = said.read().lower()
        if -code in (getattr(signal, "SIGKILL", None), signal.SIGTERM):
            return None
        cause = (
            signal.strsignal(-code) if code < 0 else f"exit code {code}" if code else "no status"
        )
        if b"memory" in words or megabytes > (self.limits.memory or 1e9) / 2:
            return out_of_memory(self.limits, f" (the engine ended with: {cause})")
        crash = EngineError(f"the engine crashed ({cause}). Try another --backend.")
        crash.details = words.decode(errors="replace")[-2000:]
        return crash

    def _wait(self) -> tuple[int, float]:
        """Its exit code, and its peak in megabytes. Either is 0 where the system does not say."""
        try:
            _, status, usage = os.wait4(self.pid, 0)
        except (AttributeError, ChildProcessError):
            return self._started.wait() if self._started else 0, 0
        code = os.waitstatus_to_exitcode(status)
        if self._started:
            # Linux counts the host's memory in the peak of a process that it has started.
            self._started.returncode = code
            return code, 0
        return code, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
