"""One independent computation on the other core."""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress

from prolong.host.ownership import may_fork


def can_work_aside() -> bool:
    return may_fork() and (os.cpu_count() or 1) > 1


class Aside:
    """Starts `work` in a copy of this process. Its value is None if anything goes wrong."""

    def __init__(self, work: Callable[[], object]) -> None:
        reading, writing = os.pipe()
        self._pid = os.fork()
        if not self._pid:
            try:
                with os.fdopen(writing, "wb") as stream:
                    pickle.dump(work(), stream)
            finally:
                os._exit(0)
        os.close(writing)
        self._stream = os.fdopen(reading, "rb")

    def value(self) -> object:
        data = self._stream.read()
        return pickle.loads(data) if data else None

    def close(self) -> None:
        self._stream.close()
        # Where SIGCHLD is ignored, a child that has ended is gone already.
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
