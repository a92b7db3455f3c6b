"""A small tape as plain Python, which is far quicker than array steps on a few numbers each.

The generated source holds slot numbers and floats, and nothing that a user wrote.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from prolong.expressions.graph import ADD, CALL, DIV, FUNCTIONS, MUL, NAMED, POWER, ROOT, SUB, Node

Script = Callable[[float, list[float]], Any]

# The value, and the slope in each operand, from the operands a and b and the value v.
_OPERATIONS = {
    ADD: ("{a}+{b}", "1", "1"),
    SUB: ("{a}-{b}", "1", "-1"),
    MUL: ("{a}*{b}", "{b}", "{a}"),
    DIV: ("{a}/{b}", "1/{b}", "-{v}/{b}"),
    NAMED: ("{a}", "1"),
    POWER: ("{a}**{b}", "{b}*{a}**({b}-1)"),
    ROOT: ("pow({a},1/{b})", "{v}/({b}*{a})"),
}
_SLOPES = {
    "sin": "cos({a})", "cos": "-sin({a})", "tan": "(1+{v}*{v})", "exp": "{v}", "log": "1/{a}",
    "sinh": "cosh({a})", "cosh": "sinh({a})", "tanh": "cosh({a})**-2", "atan": "1/(1+{a}*{a})",
}  # fmt: skip


def _texts(op: int, b: int) -> tuple[str, ...]:
    return (f"{FUNCTIONS[b]}({{a}})", _SLOPES[FUNCTIONS[b]]) if op == CALL else _OPERATIONS[op]


def script(
    leaves: Sequence[float],
    count: int,
    steps: Sequence[Node],
    outputs: Sequence[int],
    shares: Sequence[tuple[int, int, int]] | None = None,
) -> Script:
    """f(t, y) gives the outputs, or with `shares` all the slots and the weight of each pair.

    The slots are y, t, the other `leaves`, and then `steps`. A share is a pair, the pair that gives
    to it, and the slope between them as 2·slot + operand, or -1 for the seed.
    """
    lines = [
        "def function(t, y):",
        f" [{','.join(f'v{k}' for k in range(count))}]=y",
        f" v{count}=t",
    ]
    lines += [f" v{k}={value!r}" for k, value in enumerate(leaves) if k > count]
    texts = {}
    for slot, (op, a, b) in enumerate(steps, len(leaves)):
        names = {"a": f"v{a}", "b": f"v{b}" if op >= ADD else f"({b})", "v": f"v{slot}"}
        texts[slot] = [text.format_map(names) for text in _texts(op, b)]
        lines.append(f" v{slot}={texts[slot][0]}")
    if shares is None:
        lines.append(f" return [{','.join(f'v{k}' for k in outputs)}]")
    else:
        sums: defaultdict[int, list[str]] = defaultdict(list)
        for pair, source, slope in shares:
            factor = "1" if slope < 0 else texts[slope // 2][1 + slope % 2]
            sums[pair].append("1.0" if slope < 0 else f"w{source}*{factor}".removesuffix("*1"))
        for pair in sorted(sums):
            # One long sum would be too deep for Python's compiler.
            lines += [f" w{pair}{'+' * bool(k)}={term}" for k, term in enumerate(sums[pair])]
        slots = ",".join(f"v{k}" for k in range(len(leaves) + len(steps)))
        lines.append(f" return [{slots}],[{','.join(f'w{pair}' for pair in sorted(sums))}]")
    scope: dict[str, Any] = {name: getattr(math, name) for name in (*FUNCTIONS, "pow")}
    exec("\n".join(lines), scope)
    function: Script = scope["function"]
    return function
