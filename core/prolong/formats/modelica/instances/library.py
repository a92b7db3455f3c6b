"""Libraries on disk (§13.4). A file is read when one of its classes is first needed."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from warnings import warn

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.modelica.syntax.classes import parse_file
from prolong.formats.modelica.syntax.tree import Definition, Modification, String
from prolong.host import sources

PACKAGE = "package.mo"
HOW_TO_OBTAIN = (
    "Pass its folder with --library DIR, or put that on MODELICAPATH. The standard library is at"
    " github.com/modelica/ModelicaStandardLibrary: unpack a release, and pass the folder that holds"
    " Modelica, ModelicaServices and Complex.mo."
)


def with_folder(definition: Definition, folder: Path) -> Definition:
    definition.classes = dict(_entries(folder)) | definition.classes
    return definition


def read_class(path: Path) -> Definition:
    file = path / PACKAGE if path.is_dir() else path
    sources.uses(file)
    _, classes = parse_file(str(file), decode(read_bytes(str(file)), str(file)))
    if len(classes) != 1:
        raise InputError(f"{file}:1:1: a file of a library must hold one class.")
    return with_folder(classes[0], path) if path.is_dir() else classes[0]


def _version(text: str) -> list[int]:
    return list(map(int, re.findall(r"[0-9]{1,9}", text)))


def _name_of(path: Path) -> str:
    """A name may be followed by a version, as in `Modelica 4.1.0`."""
    return path.name.removesuffix(".mo").partition(" ")[0]


def _entries(folder: Path) -> Iterator[tuple[str, Path]]:
    """Later versions come last, and one without a version is the latest."""
    sources.uses(folder)
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return
    for path in sorted(paths, key=lambda own: _version(own.name.partition(" ")[2]) or [2**62]):
        if path.name != PACKAGE and (path.suffix == ".mo" or os.path.isfile(path / PACKAGE)):
            yield _name_of(path), path


def installed(folders: Iterable[str | os.PathLike[str]]) -> dict[str, list[Path]]:
    """The top-level classes in these folders, on MODELICAPATH, and in OpenModelica's folder.

    Each has all its copies: by folder, and within one the latest first.
    """
    given = list(map(Path, folders))
    for folder in given:
        if not folder.exists():
            raise InputError(f"--library: there is no folder {folder}.")
    sources.uses(sources.SEARCH_PATH)
    listed = filter(None, os.environ.get("MODELICAPATH", "").split(os.pathsep))
    home = os.environ.get("APPDATA") or os.path.expanduser("~")
    copies: dict[str, list[Path]] = {}
    for folder in [*given, *map(Path, listed), Path(home, ".openmodelica", "libraries")]:
        # Where the library itself was named, those that it needs stand beside it.
        is_library = os.path.isfile(folder) or os.path.isfile(folder / PACKAGE)
        own = folder.resolve() if is_library else folder
        entries = [*_entries(own.parent), (_name_of(own), own)] if is_library else [*_entries(own)]
        for name, path in reversed(entries):
            copies.setdefault(name, []).append(path)
    return copies


def used_versions(users: Iterable[Definition], copies: Mapping[str, list[Path]]) -> dict[str, Path]:
    """The copy of each library that a `uses` annotation asks for, where there are several (§18.8).

    If none has that version, the first is taken, with a warning.
    """
    chosen = {}
    for user in users:
        for library in user.annotations.get("uses", Modification()).arguments:
            name = library.path[0]
            versions = (
                own.modification
                for own in library.modification.arguments
                if own.path == ["version"]
            )
            wanted = _version_in(next(versions, None))
            if not wanted or name in chosen or len(copies.get(name, ())) < 2:
                continue
            match = next((path for path in copies[name] if _version_of(path) == wanted), None)
            chosen[name] = match or copies[name][0]
            if match is None:
                number = ".".join(map(str, wanted))
                warn(
                    f"{user.name} uses {name} {number}, which was not found."
                    f" {chosen[name]} is read.",
                    stacklevel=1,
                )
    return chosen


def _version_in(annotation: Modification | None) -> list[int]:
    value = None if annotation is None else annotation.value
    return _version(value.text)[:3] if isinstance(value, String) else []


def _version_of(path: Path) -> list[int]:
    named = _version(path.name.partition(" ")[2])[:3]
    return named or _version_in(read_class(path).annotations.get("version"))


def enclosing_root(path: Path, within: list[str]) -> Path | None:
    """The folder of the top-level package that a file says it is within, if it lies there."""
    own = path.resolve()
    folders = list((own.parent if own.name == PACKAGE else own).parents)[: len(within)]
    inside = len(folders) == len(within) and all((f / PACKAGE).is_file() for f in folders)
    return folders[-1] if within and inside else None
