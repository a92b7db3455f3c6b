"""The files and folders that a model is read from, so that a stored result can tell it is stale."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# The variable that lists folders of libraries is a source too.
SEARCH_PATH = "$MODELICAPATH"

_sources: ContextVar[dict[str, str] | None] = ContextVar("sources", default=None)


@contextmanager
def tracking() -> Iterator[dict[str, str]]:
    """Each source that is used inside, with its digest at that time."""
    sources: dict[str, str] = {}
    token = _sources.set(sources)
    try:
        yield sources
    finally:
        _sources.reset(token)


def uses(source: str | Path) -> None:
    """To be called before it is read, so that a change in between makes the result stale."""
    if (sources := _sources.get()) is not None:
        name = source if source == SEARCH_PATH else os.path.abspath(source)
        sources.setdefault(str(name), digest(str(name)))


def add(digests: Mapping[str, str]) -> None:
    """Those of files that were read earlier."""
    if (sources := _sources.get()) is not None:
        sources.update(digests)


def digest(source: str) -> str:
    """Of a file's content, or of the names of a folder's classes."""
    import hashlib

    path = Path(source)
    try:
        if source == SEARCH_PATH:
            folders = filter(None, os.environ.get(SEARCH_PATH[1:], "").split(os.pathsep))
            content = _joined(map(os.path.abspath, folders))
        elif path.is_dir():
            classes = (
                p for p in path.iterdir() if p.suffix == ".mo" or os.path.isfile(p / "package.mo")
            )
            content = _joined(sorted(entry.name for entry in classes))
        else:
            content = path.read_bytes()
    except OSError:
        return "missing"
    return hashlib.sha256(content).hexdigest()[:16]


def _joined(names: Iterable[str]) -> bytes:
    return b"\0".join(map(os.fsencode, names))
