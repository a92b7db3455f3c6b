"""Commands with their right answers, which a model file states in pairs of comment lines:

    # run: implies "y = x"
    # right: implies = false; exit = 1

A dotted key goes into the JSON answer, and `exit` is 0 unless stated. `a | b` allows either value,
and floats match to 1e-5.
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

_COMMANDS = "analyze complete constraints eliminate implicit implies init reduce simulate"


class Run(NamedTuple):
    path: Path
    words: list[str]
    # Key -> the values that are right.
    right: dict[str, list[Any]]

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
        for key, values in self.right.items():
            if not any(_same(value := _look_up(found, key), right) for right in values):
                raise ViolationError(
                    f"{key} is {value}, not {' or '.join(map(str, values))}, for"
                    f" {shlex.join(self.words)} on {self.path}. {outcome.complaint}".rstrip()
                )
        return found


def runs_in(path: Path, text: str) -> list[Run]:
    found = []
    for match in re.finditer(r"(?m)^(?:#|//) run: (.*)\n(?:#|//) right: (.*)", text):
        try:
            words = shlex.split(match[1])
            claims = [claim.strip().split(" = ", 1) for claim in match[2].split(";")]
            right = {key: list(map(json.loads, value.split("|"))) for key, value in claims}
            if not words or words[0] not in _COMMANDS.split():
                raise ValueError(f"the command must be one of: {_COMMANDS}")
        except ValueError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}:{line}: this run cannot be read: {error}.") from None
        found.append(Run(path, words, {"exit": [0]} | right))
    return found


def _look_up(answer: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(answer, list | dict) and part == "length":
            answer = len(answer)
        else:
            items = (
                {str(k): v for k, v in enumerate(answer)} if isinstance(answer, list) else answer
            )
            answer = items.get(part) if isinstance(items, dict) else None
    return answer


def _same(found: Any, right: Any) -> bool:
    if isinstance(right, float) and isinstance(found, int | float):
        return math.isclose(found, right, rel_tol=1e-5, abs_tol=0 if right else 1e-9)
    return bool(found == right)
