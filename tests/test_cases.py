"""Model files that state their own right answers, in pairs of comment lines:

    # run: implies "y = x"
    # right: implies = false; exit = 1

A dotted key goes into the JSON answer, and `exit` is 0 unless stated. `a | b` allows either value,
and floats match to 1e-5.
"""

import json
import math
import re
import shlex

import pytest

from prolong.cli.main import main
from prolong_conformance.corpus import SHIPPED
from support import ROOT

RUNS = [
    pytest.param(path, *pair, id=f"{path.stem}: {pair[0][:30]}")
    for folder in (ROOT / "tests/cases", SHIPPED)
    for path in sorted(folder.rglob("*.*"))
    for pair in re.findall(r"run: (.*)\n.*right: (.*)", path.read_text())
]


def look_up(answer, key):
    for part in key.split("."):
        if isinstance(answer, list):
            answer = len(answer) if part == "length" else answer[int(part)]
        else:
            answer = answer.get(part) if isinstance(answer, dict) else None
    return answer


def same(found, right):
    if isinstance(right, float) and isinstance(found, int | float):
        return math.isclose(found, right, rel_tol=1e-5, abs_tol=0 if right else 1e-9)
    return found == right


@pytest.mark.parametrize(("path", "command", "claims"), RUNS)
def test_stated_answer(path, command, claims, capsys):
    name, *options = shlex.split(command)
    wanted = {"exit": "0"} | dict(map(str.strip, c.split(" = ", 1)) for c in claims.split(";"))
    for seed in ("0", "1"):
        code = main([name, str(path), *options, "--json", "--seed", seed])
        answer = json.loads(capsys.readouterr().out) | {"exit": code}
        for key, values in wanted.items():
            found = look_up(answer, key)
            assert any(same(found, json.loads(v)) for v in values.split("|")), (key, answer)
