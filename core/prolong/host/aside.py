"""One independent computation on the other core."""

import os
import pickle
import signal
import threading
from collections.abc import Callable


def can_work_aside() -> bool:
    """Forking is safe from the main thread, and useful with a second core."""
    return (
        hasattr(os, "fork")
        and (os.cpu_count() or 1) > 1
        and threading.current_thread() is threading.main_thread()
    )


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
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)
