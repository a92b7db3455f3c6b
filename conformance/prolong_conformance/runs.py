"""Commands with their right answers, which a model file states in pairs of comment lines:

    # run: implies "y = x"
    # right: implies = false; exit = 1

A dotted key goes into the JSON answer. In a list, a number picks an element, `length` counts them,
and `*` is any of them. `exit` is 0 unless stated. Floats match to 1e-5 after `=`, and to 1% after
`~`. `!=` is the denial, and `a | b` allows either value.
"""

import json
import math
import re
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from prolong.cli.arguments import parse_arguments
from prolong.cli.main import function_options
from prolong.cli.tasks import Outcome, Task
from prolong.errors import InputError, ProlongError, UnableError
from prolong.interface import UnsupportedError
from prolong_conformance.calls import ViolationError

_COMMANDS = (
    "analyze complete constraints eliminate implicit implies init linearize reduce simulate steady"
)

_TOLERANCES = {"=": 1e-5, "!=": 1e-5, "~": 1e-2}


class Claim(NamedTuple):
    key: str
    sign: str
    values: list[Any]

    def fault(self, answer: dict[str, Any]) -> str | None:
        seen = _look_up(answer, self.key) or ([] if self.sign == "!=" else [None])
        tolerance = _TOLERANCES[self.sign]
        matches = any(_same(value, right, tolerance) for value in seen for right in self.values)
        if seen and matches != (self.sign == "!="):
            return None
        denial = "and must not be" if self.sign == "!=" else "not"
        allowed = " or ".join(map(str, self.values))
        return f"{self.key} is {', '.join(map(str, seen)) or 'missing'}, {denial} {allowed}"


class Run(NamedTuple):
    path: Path
    words: list[str]
    # Key -> the values that are right.
    right: dict[str, list[Any]]
    # The claims with another sign than `=`, and those that repeat a key.
    further: tuple[Claim, ...] = ()

    def answer(self, backend: str, seed: int) -> dict[str, Any]:
        """The command's JSON, once it is seen to be right. No file is written."""
        command, *rest = self.words
        given = parse_arguments([command, str(self.path), *rest])
        options = function_options(given) | {"backend": backend, "seed": seed}
        options.pop("certificate", None)
        try:
            outcome = Task(
                command,
                str(self.path),
                self.path.read_bytes(),
                dict(given.set),
                options,
                model=given.model,
            )()
        except ProlongError as error:
            expected = error.exit_code in self.right["exit"]
            if isinstance(error, UnsupportedError if expected else UnableError):
                raise
            outcome = Outcome.failure(error)
        found = outcome.data | {"exit": outcome.exit_code}
        plain = (Claim(key, "=", values) for key, values in self.right.items())
        for claim in (*plain, *self.further):
            if fault := claim.fault(found):
                where = f"{shlex.join(self.words)} on {self.path}"
                raise ViolationError(f"{fault}, for {where}. {outcome.complaint}".rstrip())
        return found


def runs_in(path: Path, text: str) -> list[Run]:
    found = []
    for match in re.finditer(r"(?m)^(?:#|//) run: (.*)\n(?:#|//) right: (.*)", text):
        try:
            words = shlex.split(match[1])
            claims = [_claim(text) for text in match[2].split(";")]
            if not words or words[0] not in _COMMANDS.split():
                raise ValueError(f"the command must be one of: {_COMMANDS}")
        except ValueError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}:{line}: this run cannot be read: {error}.") from None
        right = {"exit": [0]} | {key: values for key, sign, values in claims if sign == "="}
        further = (c for c in claims if c.sign != "=" or c.values is not right[c.key])
        found.append(Run(path, words, right, tuple(further)))
    return found


def _claim(text: str) -> Claim:
    key, sign, values = text.strip().split(" ", 2)
    if sign not in _TOLERANCES:
        raise ValueError(f"a claim needs one of {', '.join(_TOLERANCES)} after its key")
    return Claim(key, sign, list(map(json.loads, values.split("|"))))


def _look_up(answer: Any, key: str) -> list[Any]:
    values = [answer]
    for part in key.split("."):
        values = [inner for value in values for inner in _step_into(value, part)]
    return values


def _step_into(value: Any, part: str) -> list[Any]:
    if isinstance(value, list | dict) and part == "length":
        return [len(value)]
    if isinstance(value, dict):
        return [value[part]] if part in value else []
    if not isinstance(value, list):
        return []
    return value if part == "*" else value[int(part) :][:1] if part.isdigit() else []


def _same(value: Any, right: Any, tolerance: float) -> bool:
    if isinstance(right, float) and isinstance(value, int | float):
        return math.isclose(
            value, right, rel_tol=tolerance, abs_tol=0 if right else tolerance / 1e4
        )
    return bool(value == right)
