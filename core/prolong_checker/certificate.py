"""The format. A certificate is a stranger's data, so nothing is used before it is checked."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from prolong.errors import InputError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import ADD, NAMED, NUMBER

FORMAT = 1
MOST_BYTES = 64 * 10**6
MOST_BITS = 40_000

_DECIMAL = r"-?[0-9]{1,13000}(?:\.[0-9]{1,13000})?(?:e[-+]?[0-9]{1,4})?"
# What a text must look like. A complex number is its two parts, with a space between.
_REAL, _COMPLEX = re.compile(_DECIMAL), re.compile(f"{_DECIMAL}(?: {_DECIMAL})?")
_FRACTION = re.compile(r"-?[0-9]{1,400}(?:/[1-9][0-9]{0,400})?|undefined")
_NAME = re.compile(r"\w{1,1000}'{0,1000}")
_CLAIMS = {"index": int, "sigma": int, "order": int, "mu": [int], "differential_dimension": int}
_EVIDENCE = {
    "generic": bool,
    "free_initial_values": [_NAME],
    "arbitrary_functions": [_NAME],
    "shifts": [int],
    "multiplicities": {str: int},
    "mode": {str: _FRACTION},
    "start": {str: _REAL},
    "prime": re.compile("[0-9]{1,40}"),
    "bits": int,
    "time": _REAL,
    "point": {str: [_COMPLEX]},
}


class RejectedError(Exception):
    """The certificate does not show its claims. The message says why."""


class Claims(NamedTuple):
    index: int  # type: ignore[assignment]  # hides tuple.index, which is not needed
    sigma: int
    order: int
    mu: list[int]
    differential_dimension: int


@dataclass(frozen=True)
class Certificate:
    fingerprint: str
    claims: Claims
    generic: bool
    free_initial_values: list[str]
    arbitrary_functions: list[str]
    shifts: list[int]
    multiplicities: dict[str, int]
    mode: dict[str, str]
    start: dict[str, str]
    prime: str
    bits: int
    time: str
    point: dict[str, list[str]]


def read(path: str | os.PathLike[str]) -> Certificate:
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path}: larger than {MOST_BYTES // 10**6} MB, the limit of a certificate."
        )
    try:
        data = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: the certificate is damaged: {str(error)[:200]}.") from None
    return validated(data, os.fspath(path))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Otherwise a reader could see one claim, and the checker another."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice")
    return found


def validated(data: Any, name: str) -> Certificate:
    if not isinstance(data, Mapping) or type(data.get("format")) is not int or data["format"] < 1:
        raise InputError(f"{name}: this is no certificate. Write one with analyze --certificate.")
    if data["format"] > FORMAT:
        raise InputError(f"{name}: its format is newer than this Prolong's, {FORMAT}. Upgrade it.")
    shape = {"format": int, "fingerprint": _NAME, "claims": _CLAIMS, "evidence": _EVIDENCE}
    if fault := _fault(data, shape, "the top level"):
        raise InputError(f"{name}: the certificate is damaged: {fault}.")
    return Certificate(data["fingerprint"], Claims(**data["claims"]), **data["evidence"])


def _fault(value: Any, shape: Any, place: str) -> str | None:
    parts: Iterable[tuple[Any, Any, str]] = ()
    if isinstance(shape, list):
        if not isinstance(value, list):
            return f"{place} must be a list"
        parts = ((item, shape[0], place) for item in value)
    elif isinstance(shape, dict):
        if not isinstance(value, Mapping):
            return f"{place} must be an object"
        if str not in shape and (odd := shape.keys() ^ value.keys()):
            key = min(odd, key=str)
            return f"{place} {'lacks' if key in shape else 'has the unknown key'} {key!r:.40}"
        parts = ((v, shape.get(k, shape.get(str)), f"{k!r:.40}") for k, v in value.items())
    elif isinstance(shape, re.Pattern):
        if not isinstance(value, str) or not shape.fullmatch(value):
            return f"{place} holds something that is not a text of the right form"
    elif type(value) is not shape or abs(value) > 10**9:
        return (
            f"{place} must hold {'true or false' if shape is bool else 'whole numbers up to 1e9'}"
        )
    return next(filter(None, (_fault(*part) for part in parts)), None)


def digests(model: Dae, roots: Iterable[int]) -> dict[int, str]:
    """A name for each part of these expressions, which depends on its meaning as written alone."""
    graph, found = model.graph, dict[int, str]()
    for node in graph.cone(roots):
        op, a, b = graph.nodes[node]
        if node in graph.rational:
            text = f"{graph.rational[node].numerator:x}/{graph.rational[node].denominator:x}"
        elif op < NUMBER:
            text = f"{op} {model.leaf_name(op, a, b)}"
        else:
            text = f"{op} {found[a]} {found[b] if op >= ADD else '' if op == NAMED else b}"
        found[node] = sha256(text.encode()).hexdigest()
    return found


def fingerprint(model: Dae) -> str:
    """Of the equations and all that decides the start. Comments and layout do not count."""
    groups = [[model.equations], model.initial.items(), model.fixed, model.nominal.items()]
    groups.append([tuple(model.events.nodes())])
    names = digests(model, (node for group in groups for item in group for node in item))
    parts = [sorted([names[node] for node in item] for item in group) for group in groups]
    return sha256(json.dumps([sorted(model.unknowns), parts]).encode()).hexdigest()
