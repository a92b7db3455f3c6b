"""Random models with a guess, whose start, component and consequences are known by construction.

A model is a direct sum of small parts, each with a trap: a zero in disguise, a root on either
sheet, or a guess on the smaller component. Then equations gain multiples of others, some are
repeated in combination, and unknowns and equations change their units. No answer changes.
"""

import math
import random
import re
from typing import NamedTuple

# In these, <0> is a positive unknown, a is pi/2, w is 0 and p is generic.
ZEROS = [
    "cos(a)", "sin(2*a)", "w", "sin(w*t)", "exp(w*<0>) - 1", "sin(pi/6) - 1/2", "tan(a/2) - 1",
    "sin(t)^2 + cos(t)^2 - 1", "cosh(t)^2 - sinh(t)^2 - 1", "sin(2*<0>) - 2*sin(<0>)*cos(<0>)",
    "sqrt(2)*sqrt(3) - sqrt(6)", "2*sin(pi/4) - sqrt(2)", "4*cos(pi/5) - 1 - sqrt(5)",
    "log(10) - log(2) - log(5)", "exp(2*t) - exp(t)^2", "sqrt(1 + sinh(t)^2) - cosh(t)",
    "log(exp(<0>)) - <0>", "atan(exp(<0>)) + atan(exp(-<0>)) - a", "sin(t + a) - cos(t)",
    "cos(p)^2 - cos(2*p) - sin(p)^2",
]  # fmt: skip
NONZEROS = ["sin(a)", "cos(w*t)", "2 + sin(t)", "sin(pi/180)^3", "sqrt(3) - sqrt(2)", "cosh(<0>)"]


class Part(NamedTuple):
    equations: list
    index: int
    order: int
    start: list
    follows: str
    does_not_follow: str
    # The unknowns that the others and the equations fix, whose guesses may be rounded.
    determined: tuple = ()


class Guided(NamedTuple):
    text: str
    index: int
    order: int
    # Name -> its value and its unit.
    start: dict
    follows: str
    does_not_follow: str


def _zero_factor(rnd):
    extra = f"({rnd.choice(ZEROS)})*({rnd.choice(['<0> - <1>', '<1>', '<0>*<1> - 1'])})"
    rate = rnd.randint(2, 9)
    equations = ["<0>' - <0>", f"<1>' + {rate}*<1>", extra]
    return Part(equations, 0, 2, [1.5, 2], f"<1>'' = {rate * rate}*<1>", "<0> = <1>")


def _zero_coefficient(rnd):
    equations = ["<0>' - <0>", f"({rnd.choice(ZEROS)})*<1>' + <1> - 2*<0>"]
    return Part(equations, 1, 1, [0.5, 1], "<1> = 2*<0>", "<1> = <0>")


def _nonzero_coefficient(rnd):
    equations = ["<0>' - <0>", f"({rnd.choice(NONZEROS)})*<1>' + <1> - 2*<0>"]
    return Part(equations, 0, 2, [0.5, 3], "<0>'' = <0>", "<1> = 2*<0>")


def _sheet(rnd):
    """The coefficient is zero where the unknown has the sign that it subtracts."""
    sign, x = rnd.choice([1, -1]), rnd.choice([-3, -0.5, 0.25, 2])
    root = rnd.choice(["sqrt(<0>^2)", "sqrt(<0>*<0>)", "(<0>^4)^(1/4)"])
    equations = ["<0>' + <0>", f"({root} - ({sign})*<0>)*<1>' + <1> - 1"]
    index, order = (1, 1) if sign * x > 0 else (0, 2)
    return Part(equations, index, order, [x, 1], "<0>'' = <0>", "<1> = 1")


def _principal_root(rnd):
    """The square of the equation has the second root (k - 1)^2."""
    k = rnd.randint(2, 6)
    equations = [f"sqrt(<0>) - <0> + {k * (k - 1)}"]
    return Part(equations, 1, 0, [k * k], f"<0> = {k * k}", f"<0> = {(k - 1) ** 2}", (0,))


def _either_root(rnd):
    k, sign = rnd.choice([2, 3, 5, 7]), rnd.choice([1, -1])
    start = [sign * math.sqrt(k)]
    return Part([f"<0>^2 - {k}"], 1, 0, start, "<0>' = 0", f"<0> = {sign}*sqrt({k})", (0,))


def _two_families(rnd):
    k = rnd.randint(2, 9)
    equations = ["<0>*<1>", f"<1>' + <1> - <0> - {k}"]
    index, order, start = rnd.choice([(1, 1, [0, 3]), (2, 0, [-k, 0])])
    return Part(equations, index, order, start, "<0>' = 0", "<0> = 0")


def _hidden_families(rnd):
    """The second root is plus or minus twice the first and 1, and no equation factors."""
    k, sign = rnd.randint(1, 4), rnd.choice([1, -1])
    equations = [
        f"<0>^2 + <0> - t - {k * k + k}",
        f"<1>^2 - 4*t - {(2 * k + 1) ** 2}",
        "(<1> - 2*<0> - 1)*<2>' + <2> - 1",
    ]
    start, follows = [k, sign * (2 * k + 1), 1], "<1>^2 = (2*<0> + 1)^2"
    return Part(equations, 1, int(sign < 0), start, follows, "<2> = 1", (0, 1))


def _pendulum(rnd):
    (x, y), g = rnd.choice([(0.6, -0.8), (0, -1), (1, 0), (-0.28, 0.96)]), rnd.randint(2, 9)
    motion = ["<0>' - <2>", "<1>' - <3>", "<2>' - <4>*<0>", f"<3>' - <4>*<1> + {g}"]
    equations, start = [*motion, "<0>^2 + <1>^2 - 1"], [x, y, 0, 0, g * y]
    return Part(equations, 3, 2, start, "<0>*<2> + <1>*<3> = 0", "<2> = 0", (4,))


def _tank(rnd):
    level = rnd.choice([0, 0.25, 4])
    equations, start = ["<0>' - 3 + <1>", "<1> - sqrt(<0>)"], [level, math.sqrt(level)]
    return Part(equations, 1, 1, start, "<1>^2 = <0>", "<1> = <0>", (1,))


def _logarithm(rnd):
    k = rnd.randint(2, 5)
    equations, start = ["<0>' + <1>", "log(<1>) + <1> - <0>"], [k + math.log(k), k]
    return Part(equations, 1, 1, start, "<0>' = -<1>", "<1> = <0>", (1,))


_PARTS = [
    _zero_factor, _zero_coefficient, _nonzero_coefficient, _sheet, _principal_root, _either_root,
    _two_families, _hidden_families, _pendulum, _tank, _logarithm,
]  # fmt: skip


def _numbered(text, first):
    return re.sub(r"<(\d)>", lambda match: f"x{first + int(match[1])}", text)


def construct_guided(seed):
    rnd = random.Random(seed)
    parts = [make(rnd) for make in rnd.sample(_PARTS, rnd.choice([1, 1, 2, 2, 3]))]
    equations, start, rounded, questions = [], [], set(), []
    for part in parts:
        first = len(start)
        equations += [_numbered(equation, first) for equation in part.equations]
        questions.append([_numbered(text, first) for text in (part.follows, part.does_not_follow)])
        rounded |= {first + k for k in part.determined}
        start += part.start
    for _ in range(rnd.randint(0, 2) if len(equations) > 1 else 0):
        a, b = rnd.sample(range(len(equations)), 2)
        equations[a] += f" + {rnd.randint(2, 9)}*({equations[b]})"
    if rnd.random() < 0.25:
        a, b = (rnd.choice(equations) for _ in range(2))
        equations.append(f"{rnd.randint(2, 9)}*({a}) + {rnd.choice(['1', 't', 'x0'])}*({b})")
    powers = [-9, 0, 0, 9] if rnd.random() < 0.4 else [0]
    equations = [f"1e{rnd.choice(powers)}*({equation}) = 0" for equation in equations]
    rnd.shuffle(equations)
    # A long tail of states takes the model past the sizes that are decomposed.
    tail = rnd.choice([0] * 8 + [12, 45])
    equations += [f"u{k}' = {f'u{k - 1}' if k else 'x0'} - u{k}" for k in range(tail)]
    units = [rnd.choice(powers) for _ in start]
    values = {
        f"z{k}": value * 10.0**unit
        for k, (value, unit) in enumerate(zip(start, units, strict=True))
    }
    off = rnd.choice([1, 1, 1.001])
    guess = [
        f"{name} = {value * (off if k in rounded else 1)!r}"
        for k, (name, value) in enumerate(values.items())
    ]
    lines = [
        "unknowns: " + ", ".join([*values, *(f"u{k}" for k in range(tail))]),
        "parameters: a = pi/2, w = 0" + ", p" * any("(p)" in equation for equation in equations),
        *(f"let x{k} = z{k}/1e{unit}" for k, unit in enumerate(units)),
        *equations,
        "initial: " + ", ".join(guess),
    ]
    index, order = max(part.index for part in parts), tail + sum(part.order for part in parts)
    scaled = {name: (values[name], 10.0**unit) for name, unit in zip(values, units, strict=True)}
    return Guided("\n".join(lines) + "\n", index, order, scaled, *rnd.choice(questions))
