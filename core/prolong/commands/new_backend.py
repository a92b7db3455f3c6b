"""`new-backend`: a working plugin to start from."""

import os
import re
import tempfile
from importlib import resources
from pathlib import Path
from string import Template

from prolong.engines import registry
from prolong.errors import InputError
from prolong.interface import INTERFACE_VERSION
from prolong.reports.engines import NewBackend

_FILES = (
    "pyproject.toml",
    "README.md",
    "$package/__init__.py",
    "$package/engine.py",
    "tests/test_conformance.py",
)


def new_backend(name: str | os.PathLike[str]) -> NewBackend:
    """Write a plugin into a new folder, whose last part names the engine."""
    folder = Path(name)
    if os.path.lexists(folder):
        raise InputError(f"{folder}: already exists, and is left as it is. Choose another name.")
    if not re.fullmatch(r"[A-Za-z]([-_]?[A-Za-z0-9])*", folder.name):
        raise InputError(
            f"{folder}: an engine's name has letters, digits, - and _, and starts with a letter."
        )
    if folder.name.lower() in ("auto", "conformance", "template", *registry.names()):
        raise InputError(f"{folder}: the name '{folder.name}' is taken. Choose another.")
    fields = {
        "name": folder.name,
        "package": f"prolong_{folder.name.replace('-', '_').lower()}",
        "interface": INTERFACE_VERSION,
    }
    files = tuple(Template(file).substitute(fields) for file in _FILES)
    try:
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            for file in files:
                target = Path(scratch, folder.name, file)
                target.parent.mkdir(parents=True, exist_ok=True)
                text = (
                    resources.files("prolong_template")
                    .joinpath(f"{target.name}.in")
                    .read_text("utf-8")
                )
                target.write_text(Template(text).substitute(fields), "utf-8")
            Path(scratch, folder.name).rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    return NewBackend(folder.name, str(folder), files)
