"""Laws of what all engines share: the core's calculus, its evaluators and its tests for zero.

The reference is mpmath's numerical differentiation, of the expression as Python text.
"""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import product
from random import Random
from typing import Any

import mpmath
import numpy as np

import prolong
from laws.models import require
from prolong.algebra.balls import Intervals
from prolong.algebra.signs import never_zero
from prolong.algebra.special_values import UndefinedError, exposed
from prolong.algebra.switches import Switches
from prolong.algebra.zero_test import Verdict, decide, fits_floats, precision_for
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.floats import real_value
from prolong.expressions.graph import FUNCTIONS, JET, PI, TIME, Graph, Node
from prolong.formats.dae.reader import parse_equation
from prolong.numerics.tape import Tape
from prolong_conformance.calls import Probe

_CONTEXT = mpmath.mp.clone()
_CONTEXT.prec = 200
_NAMES = {name: getattr(_CONTEXT, name) for name in (*FUNCTIONS, "sqrt", "pi")}
_OUTER = [*(f"{name}({{}})" for name in (*FUNCTIONS, "sqrt")), "({})^3", "({})^(-2)", "({})^(1/3)"]
# Each is positive, and below pi/2, while x, y and t lie between 1/2 and 1.
_INNER = ["x*y", "x/(1 + y)", "1 - x*t/2", "(x + y)/2", "x*x/2 + t/pi"]
_ZEROS = [
    "sin(x)^2 + cos(x)^2 - 1", "cosh(x)^2 - sinh(x)^2 - 1", "tan(x)*cos(x) - sin(x)",
    "exp(x + 1) - exp(1)*exp(x)", "sin(x + pi) + sin(x)", "cos(x + pi/2) + sin(x)",
    "tanh(x) - (exp(2*x) - 1)/(exp(2*x) + 1)", "sin(3*x) - 3*sin(x) + 4*sin(x)^3",
    "x^(1/3)*x^(1/6) - sqrt(x)", "(x + y)/(x*y) - 1/x - 1/y", "cos(x - y) - cos(y - x)",
]  # fmt: skip
_NUMERICAL_ZEROS = ["tan(atan(x)) - x", "log(6) - log(2) - log(3)", "4*cos(pi/5) - 1 - sqrt(5)"]
_NEVER_ZERO = [
    "x^2 + y^4 + 1", "x*x + 1/9", "exp(x) + y^2", "-exp(x) - sqrt(y)", "cosh(x) - 1/2",
    "sin(x) + cos(y) - 3", "atan(x) - 2", "sqrt(-1 - x^2)", "log(-1 - x^2) + y", "tanh(x) + pi",
    "sqrt(4 + x^2) - 19/10", "log(3 + sin(x)) - 1/2", "(8 + x^2)^(1/3) - 1", "-x^2 - exp(y)",
]  # fmt: skip
_SOMETIMES_ZERO = [
    "x*y + 1", "x + x + 1", "exp(x) - y^2", "exp(x) - exp(y)", "cosh(x) - 1", "sqrt(x) + sqrt(y)",
    "x/x - 1", "x - x", "1/x + 1", "sqrt(x) - 5", "log(x) + 5", "x^3 + 1", "exp(x) + y",
    "sqrt(sin(x)/4) - 1/4", "log(1/2 - x^2) + 1", "sqrt(-x^2)", "x^(1/3) - 2", "exp(x) - cosh(y)",
]  # fmt: skip


def _read(text: str) -> tuple[Graph, int]:
    model = prolong.parse(f"unknowns: x, y\n{text} = 0\nx = y")
    return model.graph, model.equations[0]


def _reference(text: str) -> Callable[..., Any]:
    """The text is one of this module's."""
    function: Callable[..., Any] = eval(f"lambda x, y, t: {text.replace('^', '**')}", dict(_NAMES))
    return function


def _close(found: Any, right: Any) -> bool:
    return bool(abs(found - right) <= 1e-9 * (1 + abs(right)))


def _expressions(random: Random) -> list[str]:
    return [
        f"{outer.format(random.choice(_INNER))} {random.choice('+-*/')} ({random.choice(_INNER)})"
        for outer in _OUTER
    ]


def calculus(call: Probe, random: Random) -> None:
    """Partial derivatives, and total ones along x = a·exp(t - c) and y = b·exp(2·(t - c))."""
    for text in _expressions(random):
        (graph, node), f = _read(text), _reference(text)
        a, b, c = (random.uniform(0.5, 1) for _ in range(3))

        def leaf(key: Node, at: tuple[float, ...] = (a, b, c)) -> float:
            op, j, order = key
            return at[2] if op == TIME else at[j] * (j + 1) ** order

        slopes = gradient(graph, node)
        for j, orders in enumerate([(1, 0, 0), (0, 1, 0)]):
            found = real_value(graph, slopes.get(graph.node(JET, j), graph.zero), leaf)
            require(
                _close(found, _CONTEXT.diff(f, (a, b, c), orders)), f"a slope of {text} is wrong"
            )

        def along(s: Any, f: Any = f, at: tuple[float, ...] = (a, b, c)) -> Any:
            return f(at[0] * _CONTEXT.exp(s), at[1] * _CONTEXT.exp(2 * s), at[2] + s)

        for order, right in enumerate(_CONTEXT.diffs(along, 0, 3)):
            found = real_value(graph, derivative(graph, node, order), leaf)
            require(_close(found, right), f"derivative {order} of {text} is wrong")


def evaluators(call: Probe, random: Random) -> None:
    """In balls, and in floats both before and after a tape has become a script."""
    for text in _expressions(random):
        (graph, node), f, balls = _read(text), _reference(text), Intervals(100)
        point = [random.uniform(0.5, 1) for _ in range(3)]
        leaves = [graph.node(JET, 0), graph.node(JET, 1), graph.node(TIME)]
        right = [_CONTEXT.diff(f, point, orders) for orders in ((0, 0, 0), (1, 0, 0), (0, 1, 0))]
        ball = balls.enclose(
            graph, node, dict(zip(leaves, map(balls.number, point), strict=True)).get
        )
        narrow = balls.spread(ball) < -80 and _close(float(balls.middle(ball)), right[0])
        require(narrow, f"the ball of {text} is wrong")
        tape, y = Tape(graph, [node], leaves[:2]), np.array(point[:2])
        for _ in range(16):
            found = tape.linearised(point[2], y)
            slopes = np.bincount(tape.columns, found.entries, 2)
            values = [*found.residual, *slopes, *tape.residual(point[2], y)]
            require(
                all(map(_close, values, map(float, right + right[:1]))),
                f"the tape of {text} is wrong",
            )
            require(found.sizes[0] >= abs(found.residual[0]) / 2, f"the size of {text} is too low")


def special_values(call: Probe, random: Random) -> None:
    """Exactly the rational values of sin, cos and tan become numbers (Niven, 1956)."""
    turn = 24 * random.randint(-2, 2)
    angles = [f"{turn + k}*pi/12" for k in range(24)] + ["1", "pi^2", "1/pi", "pi + 1"]
    for name, angle in product(("sin", "cos", "tan"), angles):
        graph, node = _read(text := f"{name}({angle})")
        right = _reference(text)(0, 0, 0)
        try:
            found = graph.rational.get(exposed(graph, [node]).roots[0])
        except UndefinedError:
            require(abs(right) > 1e12, f"{text} has a value")
            continue
        halves = Fraction(round(2 * float(right)), 2)
        require(
            found == (halves if _close(float(halves), right) else None), f"{text} is not {found}"
        )


def zero_test(call: Probe, random: Random) -> None:
    tiny, zero = f"1e-{random.randint(20, 300)}", {Verdict.ZERO}
    verdicts = dict.fromkeys(_ZEROS, zero)
    verdicts |= {text: zero | {Verdict.NUMERICALLY_ZERO} for text in _NUMERICAL_ZEROS}
    verdicts |= {f"{text} + {tiny}": {Verdict.NONZERO} for text in list(verdicts)}
    # An unknown has either sign, and the time lies just after the start.
    verdicts |= {"sqrt(x^2) - x": {Verdict.UNKNOWN}, "sqrt(t^2) + t": {Verdict.NONZERO}}
    for text, right in verdicts.items():
        found = decide(*_read(text))
        require(found in right, f"{text} is taken to be {found.value}")


def signs(call: Probe, random: Random) -> None:
    for text in _NEVER_ZERO + _SOMETIMES_ZERO:
        graph, node = _read(text)
        shown = never_zero(graph, [node]) is not None
        require(shown == (text in _NEVER_ZERO), f"{text} has {'a' if shown else 'no'} real zero")


def ranges(call: Probe, random: Random) -> None:
    """Each constant lies so many bits from 1, and its square must not pass for zero."""
    for text, bits in (("1e-300", 996), ("1e310", 1029), ("exp(-600)", 865), ("exp(720)", 1038)):
        graph, node = _read(f"x*{text} + y")
        cone = graph.cone([node])
        require(fits_floats(graph, cone) == (bits < 1022), f"whether {text} fits a float")
        require(4 * bits < precision_for(graph, cone) < 20 * bits, f"the precision for {text}")


def switches(call: Probe, random: Random) -> None:
    """Beside Python's own, on constants and on unknowns. Some constants are equal in disguise."""
    values = {"-2": -2, "-1/2": -0.5, "0": 0, "log(6) - log(2) - log(3)": 0, "1/2": 0.5}
    values |= {"sin(1)^2 + cos(1)^2": 1, "1": 1, "pi/4": math.pi / 4, "100": 100, "1/10": 0.1}
    signs = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
    signs |= {"==": operator.eq, "<>": operator.ne}
    functions: dict[str, Callable[[float, float], float]] = {
        "abs": lambda a, b: abs(a),
        "sign": lambda a, b: (a > 0) - (a < 0),
        "min": min,
        "max": max,
        "asin": lambda a, b: math.asin(a),
        "acos": lambda a, b: math.acos(a),
        "log10": lambda a, b: math.log10(a),
        "atan2": math.atan2,
    }
    model = prolong.parse("unknowns: x, y\nx = y")
    graph, own = model.graph, Switches(model.graph)
    two, third, small = (graph.number(Fraction(text)) for text in ("2", "1/3", "1/1000"))
    plain = own.less(graph.node(PI), two), own.less(third, graph.node(PI))
    require(plain == (graph.zero, graph.one) and not own.rounded, "pi is compared inexactly")
    require(graph.rational.get(own.derived("log10", small)) == -3, "log10(1/1000) is not exact")
    x, y, *constants = (parse_equation(model, graph, text) for text in ("x", "y", *values))
    for (u, a), (v, b) in product(zip(constants, values.values(), strict=True), repeat=2):
        right = {sign: float(rule(a, b)) for sign, rule in signs.items()}
        right["floor"] = math.floor(a)
        for name, function in functions.items():
            with suppress(ValueError):
                right[name] = function(a, b)
        for p, q in ((u, v), (x, y)):
            nodes = [
                own.relation(name, p, q) if name in signs
                else own.floor(p) if name == "floor"
                else own.derived(name, *(p, q)[: 1 + (name in ("min", "max", "atan2"))])
                for name in right
            ]  # fmt: skip
            found = Tape(graph, nodes, [x, y]).residual(0, np.array([a, b], float))
            wrong = [k for k, f in zip(right, found, strict=True) if not abs(f - right[k]) < 1e-7]
            require(not wrong, f"{wrong} at {a} and {b}")
    require(own.rounded, "a comparison on numerical evidence passes for exact")
