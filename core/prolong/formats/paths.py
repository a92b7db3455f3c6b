"""What the name of a model stands for, where it is no plain file."""

import os

_SUFFIXES = ("dae", "mo", "bmo", "txt", "xml", "sbml")


def is_class_name(name: str) -> bool:
    parts = name.split(".")
    is_path = len(parts) < 2 or os.path.lexists(name) or parts[-1].lower() in _SUFFIXES
    return (
        not is_path
        and all(part.isidentifier() for part in parts)
        and (len(parts) > 2 or parts[-1][0].isupper())
    )


def is_package(name: str) -> bool:
    return os.path.isfile(os.path.join(name, "package.mo"))


def is_modelica(name: str, data: bytes) -> bool:
    is_class = not data and is_class_name(name)
    return is_class or name.lower().endswith((".mo", ".bmo")) or is_package(name)
