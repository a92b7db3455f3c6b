"""Whole processes, one at a time, capped in time and memory."""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
MEMORY = 4 * 2**30
_SCRATCH = tempfile.TemporaryDirectory()


class Run(NamedTuple):
    """`seconds` is infinite unless the process succeeded. `megabytes` is its largest process."""

    seconds: float
    megabytes: float
    output: str

    @property
    def answer(self):
        return json.loads(self.output)

    def __str__(self):
        return f"{self.seconds:.2f}" if self.seconds < float("inf") else "—"


def limited(command, limit, memory=MEMORY, **options):
    """The seconds, which are infinite after a failure, and the resources that it used."""
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        start_new_session=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (memory, memory)),
        **options,
    )
    timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
    timer.start()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    timer.cancel()
    return float("inf") if process.returncode else time.perf_counter() - start, usage


def _once(command, limit, memory):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    # No stored calibration takes part.
    environment["XDG_CONFIG_HOME"] = _SCRATCH.name
    with tempfile.TemporaryFile("w+") as output:
        seconds, usage = limited(
            command, limit, memory, stdout=output, stderr=subprocess.DEVNULL, env=environment
        )
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, output.read())


def program(*command, limit=120, repeats=3, memory=MEMORY):
    """The quickest of a few runs. One that is slow, or fails, is not repeated."""
    runs = [_once(command, limit, memory)]
    while len(runs) < repeats and runs[0].seconds < 5:
        runs.append(_once(command, limit, memory))
    return min(runs)


def python(*command, **options):
    return program(sys.executable, *command, **options)


def prolong(*arguments, **options):
    return python("-m", "prolong", *arguments, "--json", **options)


def model_file(text):
    descriptor, path = tempfile.mkstemp(".dae", dir=_SCRATCH.name)
    with os.fdopen(descriptor, "w") as stream:
        stream.write(text)
    return path


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))
