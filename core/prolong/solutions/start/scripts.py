"""A small tape as plain Python, which is far quicker than array steps on a few numbers each.

The generated source holds slot numbers and floats, and nothing that a user wrote.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from prolong.expressions.graph import (
    ADD,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    POWER,
    ROOT,
    SUB,
    Node,
)

Script = Callable[[float, list[float], list[float]], Any]

# Operations of a tape alone: a where b holds and else 0, and the other way round.
KEEP, DROP = CHOICE + 1, CHOICE + 2
_PARTIAL = (DIV, POWER, ROOT, CALL, FLOOR)

# The value, and the slope in each operand, from the operands a and b and the value v.
_OPERATIONS = {
    ADD: ("{a}+{b}", "1", "1"),
    SUB: ("{a}-{b}", "1", "-1"),
    MUL: ("{a}*{b}", "{b}", "{a}"),
    DIV: ("{a}/{b}", "1/{b}", "-{v}/{b}"),
    NAMED: ("{a}", "1"),
    POWER: ("{a}**{b}", "{b}*{a}**({b}-1)"),
    ROOT: ("pow({a},1/{b})", "{v}/({b}*{a})"),
    **dict.fromkeys((LESS, LESS_NOW), ("{a}<{b}",)),
    FLOOR: ("floor({a}/{b})",),
    KEEP: ("{a} if {b} else 0.0", "{b}"),
    DROP: ("0.0 if {b} else {a}", "not {b}"),
}
_SLOPES = {
    "sin": "cos({a})", "cos": "-sin({a})", "tan": "(1+{v}*{v})", "exp": "{v}", "log": "1/{a}",
    "sinh": "cosh({a})", "cosh": "sinh({a})", "tanh": "cosh({a})**-2", "atan": "1/(1+{a}*{a})",
}  # fmt: skip


def _texts(op: int, b: int) -> tuple[str, ...]:
    return (f"{FUNCTIONS[b]}({{a}})", _SLOPES[FUNCTIONS[b]]) if op == CALL else _OPERATIONS[op]


def script(
    leaves: Sequence[float],
    counts: tuple[int, int],
    steps: Sequence[Node],
    outputs: Sequence[int],
    shares: Sequence[tuple[int, int, int]] | None = None,
) -> Script:
    """f(t, y, held) gives the outputs, or with `shares` all the slots and the weight of each pair.

    The slots are y, t, held, the other `leaves`, and then `steps`. `counts` are the lengths of y
    and held. A share is a pair, the pair that gives to it, and the slope between them as
    2·slot + operand, or -1 for the seed.
    """
    given = [f"v{k}" for k in range(sum(counts) + 1)]
    lines = [
        "def function(t, y, held):",
        f" [{','.join(given[: counts[0]])}]=y",
        f" {given[counts[0]]}=t",
        f" [{','.join(given[counts[0] + 1 :])}]=held",
    ]
    lines += [f" v{k}={value!r}" for k, value in enumerate(leaves) if k >= len(given)]
    # A branch that is not taken may have no value, and must not end the script.
    guarded, texts = any(op > DIV for op, _, _ in steps), {}
    for slot, (op, a, b) in enumerate(steps, len(leaves)):
        names = {"a": f"v{a}", "b": f"v{b}" if op >= ADD else f"({b})", "v": f"v{slot}"}
        texts[slot] = [text.format_map(names) for text in _texts(op, b)]
        line = f"v{slot}={texts[slot][0]}"
        failed = f"except (ArithmeticError,ValueError):v{slot}=nan"
        lines.append(f" try:{line}\n {failed}" if guarded and op in _PARTIAL else f" {line}")

    def term(source: int, slope: int) -> str:
        factor = texts[slope // 2][1 + slope % 2]
        if steps[slope // 2 - len(leaves)][0] in (KEEP, DROP):
            return f"w{source} if {factor} else 0.0"
        if factor == "1":
            return f"w{source}"
        return f"w{source} and " * guarded + f"w{source}*{factor}"

    if shares is None:
        lines.append(f" return [{','.join(f'v{k}' for k in outputs)}]")
    else:
        sums: defaultdict[int, list[str]] = defaultdict(list)
        for pair, source, slope in shares:
            sums[pair].append("1.0" if slope < 0 else term(source, slope))
        for pair in sorted(sums):
            # One long sum would be too deep for Python's compiler.
            lines += [f" w{pair}{'+' * bool(k)}={text}" for k, text in enumerate(sums[pair])]
        slots = ",".join(f"v{k}" for k in range(len(leaves) + len(steps)))
        lines.append(f" return [{slots}],[{','.join(f'w{pair}' for pair in sorted(sums))}]")
    scope: dict[str, Any] = {
        name: getattr(math, name) for name in (*FUNCTIONS, "pow", "floor", "nan")
    }
    exec("\n".join(lines), scope)
    function: Script = scope["function"]
    return function
