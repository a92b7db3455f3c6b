"""Files are written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import get_ident

from prolong.errors import InputError


@contextmanager
def writing(path: str | os.PathLike[str], advice: str = "") -> Iterator[None]:
    """A full disk, a closed pipe or a missing permission, as an error that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.{advice}") from None


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    given = Path(path)
    target = given.resolve()
    temporary = target.with_name(f".{target.name}.{os.getpid()}.{get_ident()}.part")
    with writing(path):
        # A pipe or a device must be written to, not replaced.
        if given.exists() and not given.is_file():
            given.write_bytes(data)
            return
        try:
            with temporary.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def check_writable(path: str, source: str) -> None:
    """Fail before the work rather than after it, and never overwrite the model."""
    target = Path(path)
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"{path}: cannot be written: name a file in a folder that exists.")
    if target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{path}: this is the model itself. Name another file for the output.")
