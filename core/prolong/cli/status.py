"""Progress on stderr, for work that lasts."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from prolong.host import progress

_QUIET_SECONDS = 0.7


@contextmanager
def status_line(shown: bool) -> Iterator[None]:
    """One line with the current step and the time so far, erased at the end."""
    if not shown:
        yield
        return
    steps, done, start = ["reading the model"], threading.Event(), time.monotonic()

    def show() -> None:
        while not done.wait(_QUIET_SECONDS if time.monotonic() - start < _QUIET_SECONDS else 0.2):
            print(
                f"\r\x1b[K{steps[0]} ({time.monotonic() - start:.0f} s)",
                end="",
                file=sys.stderr,
                flush=True,
            )

    token = progress.listener.set(lambda step: steps.__setitem__(0, step))
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        progress.listener.reset(token)
        erase_line()


def erase_line() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
