"""The inside of a worker process: it takes pickled tasks from one pipe, and answers on another."""

import os
import pickle
import select
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple, NoReturn

from prolong.findings import Finding
from prolong.host import meanwhile, ownership
from prolong.running.limits import Limits, attempt

# Whatever a new interpreter prints before this is no answer.
GREETING = b"\0prolong\0"
_HEAD = 8


class Meanwhile(NamedTuple):
    """A message before the answer."""

    findings: tuple[Finding, ...]


def send(descriptor: int, message: bytes) -> None:
    for part in (len(message).to_bytes(_HEAD), message):
        rest = memoryview(part)
        while rest:
            rest = rest[os.write(descriptor, rest) :]


def _exactly(descriptor: int, count: int) -> bytes:
    parts = []
    while count:
        if not (part := os.read(descriptor, min(count, 1 << 20))):
            raise EOFError
        parts.append(part)
        count -= len(part)
    return b"".join(parts)


def receive(descriptor: int) -> bytes:
    """Raises `EOFError` once the other side is gone."""
    return _exactly(descriptor, int.from_bytes(_exactly(descriptor, _HEAD)))


def await_greeting(descriptor: int) -> None:
    seen = b""
    while seen != GREETING:
        seen = (seen + _exactly(descriptor, 1))[-len(GREETING) :]


def end_tree(pid: int) -> None:
    """End a worker and all that it started, also inside a C library."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    for name in ("killpg", "kill"):
        with suppress(AttributeError, OSError):
            getattr(os, name)(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _limit_memory(megabytes: float) -> bool:
    try:
        import resource

        hard, size = resource.getrlimit(resource.RLIMIT_DATA)[1], int(megabytes * 2**20)
        resource.setrlimit(resource.RLIMIT_DATA, (size if hard < 0 else min(size, hard), hard))
    except (ImportError, OSError, ValueError):
        return False
    return True


def _watch(tasks: int) -> "SimpleQueue[bytes] | None":
    """However the host ends, its end of the pipe closes, and that ends this worker too.

    A process sees that even while a C library holds Python's lock. Without fork a thread must do,
    and the tasks come through its queue.
    """
    worker, queue = os.getpid(), SimpleQueue[bytes]()
    if hasattr(os, "fork") and hasattr(select, "poll"):
        if not os.fork():
            os.closerange(0, tasks)
            os.closerange(tasks + 1, 1 << 16)
            poll = select.poll()
            poll.register(tasks, select.POLLHUP)
            poll.poll()
            end_tree(worker)
            os._exit(0)
        return None

    def forward() -> None:
        with suppress(EOFError, OSError):
            while True:
                queue.put(receive(tasks))
        end_tree(worker)

    threading.Thread(target=forward, daemon=True).start()
    return queue


def serve(tasks: int, answers: int, limits: Limits) -> NoReturn:
    """Its first message says whether the limits hold."""
    try:
        ownership.claim()
        with suppress(AttributeError, OSError):
            os.setpgid(0, 0)
        for name in ("SIGINT", "SIGTERM", "SIGCHLD", "SIGTTOU"):
            if hasattr(signal, name):
                action = signal.SIG_IGN if name == "SIGTTOU" else signal.SIG_DFL
                signal.signal(getattr(signal, name), action)
        queue = _watch(tasks)
        os.write(answers, GREETING)
        send(answers, bytes([limits.memory is None or _limit_memory(limits.memory)]))

        meanwhile.listener.set(lambda findings: send(answers, pickle.dumps(Meanwhile(findings))))

        def work(message: bytes) -> object:
            return pickle.loads(message)()

        while True:
            message = queue.get() if queue else receive(tasks)
            send(answers, pickle.dumps(attempt(partial(work, message), limits)))
    finally:
        os._exit(1)


def main(timeout: float | None, memory: float | None) -> NoReturn:
    """For a started worker. What libraries print goes with its stderr, and not into the answers."""
    tasks, answers = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    serve(tasks, answers, Limits(timeout, memory))
