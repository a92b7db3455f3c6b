"""Libraries on disk (§13.4). A file is read when one of its classes is first needed."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.modelica.parser import parse_file
from prolong.formats.modelica.syntax import Definition, File
from prolong.host import sources

PACKAGE = "package.mo"
HOW_TO_OBTAIN = (
    "Pass its folder with --library DIR, or put that on MODELICAPATH. The standard library is at"
    " github.com/modelica/ModelicaStandardLibrary: unpack a release, and pass the folder that holds"
    " Modelica, ModelicaServices and Complex.mo."
)


def parsed(name: str, text: str) -> tuple[list[str], list[Definition]]:
    return parse_file(File(name, text.replace("\r\n", "\n").replace("\r", "\n")))


def with_folder(definition: Definition, folder: Path) -> Definition:
    definition.classes = dict(_entries(folder)) | definition.classes
    return definition


def read_class(path: Path) -> Definition:
    file = path / PACKAGE if path.is_dir() else path
    sources.uses(file)
    _, classes = parsed(str(file), decode(read_bytes(str(file)), str(file)))
    if len(classes) != 1:
        raise InputError(f"{file}:1:1: a file of a library must hold one class.")
    return with_folder(classes[0], path) if path.is_dir() else classes[0]


def _entries(folder: Path) -> Iterator[tuple[str, Path]]:
    """A name may be followed by a version, as in `Modelica 4.1.0`. Later ones come last."""

    def version(path: Path) -> list[int]:
        return list(map(int, re.findall(r"[0-9]+", path.name.partition(" ")[2]))) or [2**62]

    sources.uses(folder)
    try:
        paths = sorted(sorted(folder.iterdir()), key=version)
    except OSError:
        return
    for path in paths:
        if path.name != PACKAGE and (path.suffix == ".mo" or os.path.isfile(path / PACKAGE)):
            yield path.name.removesuffix(".mo").partition(" ")[0], path


def installed(folders: Iterable[str | os.PathLike[str]]) -> dict[str, Path]:
    """The top-level classes in these folders, on MODELICAPATH, and in OpenModelica's folder."""
    given = list(map(Path, folders))
    for folder in given:
        if not folder.exists():
            raise InputError(f"--library: there is no folder {folder}.")
    sources.uses(sources.SEARCH_PATH)
    listed = filter(None, os.environ.get("MODELICAPATH", "").split(os.pathsep))
    home = os.environ.get("APPDATA") or os.path.expanduser("~")
    found: dict[str, Path] = {}
    for folder in [*given, *map(Path, listed), Path(home, ".openmodelica", "libraries")]:
        if os.path.isfile(folder) or os.path.isfile(folder / PACKAGE):
            # The library itself was named. Those that it needs stand beside it.
            own = folder.resolve()
            name = own.name.removesuffix(".mo").partition(" ")[0]
            found = dict(_entries(own.parent)) | {name: own} | found
        else:
            found = dict(_entries(folder)) | found
    return found


def enclosing_root(path: Path, within: list[str]) -> Path | None:
    """The folder of the top-level package that a file says it is within, if it lies there."""
    own = path.resolve()
    folders = list((own.parent if own.name == PACKAGE else own).parents)[: len(within)]
    inside = len(folders) == len(within) and all((f / PACKAGE).is_file() for f in folders)
    return folders[-1] if within and inside else None
