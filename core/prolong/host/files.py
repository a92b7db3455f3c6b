"""Files are written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from threading import get_ident

from prolong.errors import InputError

_DRAFTS = count()


@contextmanager
def writing(path: str | os.PathLike[str], advice: str = "") -> Iterator[None]:
    """A full disk, a closed pipe or a missing permission, as an error that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.{advice}") from None


class Draft:
    """A file that is written in parts, and takes the place of `path` only when it is committed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, given = path, Path(path)
        self._target = target = given.resolve()
        name = f".{target.name}.{os.getpid()}.{get_ident()}.{next(_DRAFTS)}.part"
        with writing(path):
            # A pipe or a device must be written to, not replaced.
            is_plain = not given.exists() or given.is_file()
            self._temporary = target.with_name(name) if is_plain else None
            self._stream = (self._temporary or given).open("wb")

    @contextmanager
    def _discarding(self) -> Iterator[None]:
        try:
            with writing(self._path):
                yield
        except (InputError, KeyboardInterrupt):
            self.discard()
            raise

    def write(self, content: str | bytes) -> None:
        with writing(self._path):
            self._stream.write(content.encode() if isinstance(content, str) else content)

    def commit(self) -> None:
        with self._discarding():
            self._stream.flush()
            if self._temporary is not None:
                os.fsync(self._stream.fileno())
            self._stream.close()
            if self._temporary is not None:
                if self._target.exists():
                    self._temporary.chmod(self._target.stat().st_mode)
                self._temporary.replace(self._target)

    def discard(self) -> None:
        with suppress(OSError):
            self._stream.close()
        if self._temporary is not None:
            self._temporary.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    draft = Draft(path)
    try:
        draft.write(content)
        draft.commit()
    finally:
        draft.discard()


def check_writable(path: str, source: str) -> None:
    """Fail before the work rather than after it, and never overwrite the model."""
    target = Path(path)
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"{path}: cannot be written: name a file in a folder that exists.")
    if target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{path}: this is the model itself. Name another file for the output.")
