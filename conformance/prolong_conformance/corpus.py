"""Cases as data: a model file whose lines that start with `#:` hold its answers, in TOML."""

import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.judging.case import SUFFIX, CallCase
from prolong_conformance.runs import Run, runs_in

FORMAT = 1
SHIPPED = Path(__file__).parent / "cases"
ANSWERS = ("index", "sigma", "order", "mu", "differential_dimension", "modified_sigma")
_TYPES: dict[str, type] = {
    **dict.fromkeys((*ANSWERS, "format", "published_index"), int),
    **dict.fromkeys(("source", "note"), str),
    **dict.fromkeys(("mu", "components", "constraints"), list),
    **dict.fromkeys(("solvable", "generic", "slow", "ideal"), bool),
}


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    record: Mapping[str, Any]
    runs: Sequence[Run] = ()

    @property
    def has_ideal(self) -> bool:
        return "constraints" in self.record or bool(self.record.get("ideal"))


def load_cases(folder: str | os.PathLike[str]) -> list[Case]:
    """The `.dae` files under a folder. An `answers.json` there may hold answers by file name."""
    root = Path(folder)
    paths = sorted(root.rglob("*.dae"))
    if not paths and not any(root.rglob(f"*{SUFFIX}")):
        raise InputError(f"{folder}: no such folder, or it holds no .dae file.")
    shared = _answers_file(root / "answers.json")
    cases = []
    for path in paths:
        lines = decode(read_bytes(str(path)), str(path)).splitlines()
        # Other lines stay as blanks, so that an error names the right line.
        header = "\n".join(
            line.lstrip()[2:] if line.lstrip().startswith("#:") else "" for line in lines
        )
        name = path.relative_to(root).as_posix()
        try:
            record = shared.get(name, {}) | tomllib.loads(header)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: the answers after #: are not TOML: {error}.") from None
        _check(record, path)
        cases.append(Case(name.removesuffix(".dae"), path, record, runs_in(path, "\n".join(lines))))
    return cases


def load_calls(folder: str | os.PathLike[str]) -> dict[str, CallCase]:
    """The calls that `compare` has written under a folder, by name."""
    return {
        path.relative_to(folder).as_posix().removesuffix(SUFFIX): CallCase.read(path)
        for path in sorted(Path(folder).rglob(f"*{SUFFIX}"))
    }


def _answers_file(path: Path) -> dict[str, dict[str, Any]]:
    try:
        found = json.loads(decode(read_bytes(str(path)), str(path))) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"{path}: not JSON: {error}.") from None
    if not isinstance(found, dict) or not all(isinstance(item, dict) for item in found.values()):
        raise InputError(f"{path}: expected an object from file names to objects of answers.")
    return found


def _check(record: Mapping[str, Any], path: Path) -> None:
    for key, value in record.items():
        if key not in _TYPES:
            raise InputError(f"{path}: unknown key '{key}'. The keys are {', '.join(_TYPES)}.")
        if type(value) is not _TYPES[key]:
            raise InputError(f"{path}: '{key}' must be of type {_TYPES[key].__name__}.")
    if record.get("format", FORMAT) > FORMAT:
        raise InputError(
            f"{path}: format {record['format']} is newer than this Prolong. Upgrade it."
        )
