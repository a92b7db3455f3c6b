"""SymPy equations in functions of time, and SymPy's mechanics objects, as models."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from prolong.algebra.switches import Switches
from prolong.errors import InputError
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    FUNCTIONS,
    INPUT,
    JET,
    MUL,
    NAMED,
    PARAMETER,
    PI,
    TIME,
    Graph,
)
from prolong.formats.dae.expressions import raise_to
from prolong.formats.dae.writer import fresh_name
from prolong.formats.elementary import ELEMENTARY

_RECIPROCALS = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}


def read_sympy(
    equations: Any,
    unknowns: Iterable[Any] | None,
    values: Mapping[Any, Any] | None,
    initial: Mapping[Any, Any] | None,
) -> Dae:
    if type(equations).__module__.startswith("sympy.physics.mechanics"):
        equations, own = _mechanics(equations)
        unknowns = own if unknowns is None else unknowns
    listed = list(equations) if isinstance(equations, Iterable | sympy.MatrixBase) else [equations]
    functions = [] if unknowns is None else list(unknowns)
    if not listed or not functions:
        raise InputError("from_sympy needs equations and unknowns, as in from_sympy([eq], [x(t)]).")
    converter = _Converter(functions, values or {})
    sides = []
    for number, equation in enumerate(listed, 1):
        converter.place = f"equation {number}"
        pair = equation.args if isinstance(equation, sympy.Equality) else (equation, 0)
        sides.append((converter.node(pair[0]), converter.node(pair[1])))
    converter.place = "initial"
    guess = {converter.node(key): converter.node(value) for key, value in (initial or {}).items()}
    if any(converter.graph.nodes[node][0] != JET for node in guess):
        raise InputError("from_sympy: the keys of initial must be unknowns or their derivatives.")
    if converter.unused:
        raise InputError(f"from_sympy: values names no parameter: {', '.join(converter.unused)}.")
    names = converter.names
    return Dae(
        "<sympy>", tuple(names[JET]), tuple(names[PARAMETER]), tuple(names[INPUT]),
        converter.graph, tuple(sides), values=converter.values, initial=guess,
        originals=converter.originals,
    )  # fmt: skip


def _mechanics(method: Any) -> tuple[list[Any], list[Any]]:
    """The equations of motion, with the constraints as they were given: not differentiated."""
    from sympy.physics import mechanics

    if isinstance(method, mechanics.LagrangesMethod):
        motion = method.form_lagranges_equations()
        holonomic = list(method._hol_coneqs or [])
        rolling = list(method.coneqs or [])[len(holonomic) :]
        return [*motion, *holonomic, *rolling], [*method.q, *(method.lam_vec or [])]
    if not isinstance(method, mechanics.KanesMethod):
        raise InputError(
            f"from_sympy takes a LagrangesMethod or a KanesMethod, not {type(method).__name__}."
        )
    if not hasattr(method, "_fr") or method._fr is None:
        raise InputError(
            "from_sympy: call kanes_equations(bodies, loads) on the KanesMethod first."
        )
    time = mechanics.dynamicsymbols._t
    kinematic = [rate - speed for rate, speed in method.kindiffdict().items()]
    dynamic = method.mass_matrix * method.u.diff(time) - method.forcing
    free = len(method.u) - len(method._udep)
    velocity = method._k_nh * method.u + method._f_nh if method._udep else []
    # Kane's method needs each holonomic constraint again as a velocity constraint. Where the
    # repeat can be seen it is left out, since it would lower the index.
    rates = [f.diff(time).xreplace(method.kindiffdict()) for f in method._f_h]
    rolling = [v for v in velocity if not any(sympy.simplify(v / rate).is_number for rate in rates)]
    return [*kinematic, *dynamic[:free], *method._f_h, *rolling], [*method.q, *method.u]


class _Converter:
    def __init__(self, unknowns: list[Any], values: Mapping[Any, Any]) -> None:
        for unknown in unknowns:
            applied = isinstance(unknown, AppliedUndef) and len(unknown.args) == 1
            if not applied or not unknown.args[0].is_Symbol or unknown.args != unknowns[0].args:
                raise InputError(
                    f"from_sympy: the unknown {unknown} is not of the form x(t), in the one time."
                )
        if len(set(unknowns)) < len(unknowns):
            raise InputError("from_sympy: an unknown is listed twice.")
        self.time = unknowns[0].args[0]
        self.graph = Graph()
        self._switches = Switches(self.graph)
        self.place = ""
        self.names: dict[int, list[str]] = {JET: [], PARAMETER: [], INPUT: []}
        self.values: dict[str, int] = {}
        self.originals: dict[str, Any] = {"t": self.time}
        self.unused = {str(key): value for key, value in values.items()}
        self._taken = {"t", "pi", "sqrt", "der", *FUNCTIONS}
        self._done: dict[Any, int] = {
            self.time: self.graph.node(TIME),
            sympy.pi: self.graph.node(PI),
        }
        for unknown in unknowns:
            self._done[unknown] = self._declare(JET, unknown)

    def _declare(self, op: int, symbol: Any) -> int:
        plain = re.sub(r"\W+", "_", symbol.name.replace("\\", "")).strip("_")
        name = fresh_name(plain if plain.isidentifier() else f"v{plain}", self._taken)
        self.originals[name] = symbol
        value = self.unused.pop(str(symbol), None) if op == PARAMETER else None
        inner = None if value is None else self.node(value)
        self.names[op].append(name)
        if inner is None:
            return self.graph.node(op, len(self.names[op]) - 1)
        self.values[name] = self.graph.node(NAMED, inner, len(self.names[op]) - 1)
        return self.values[name]

    def node(self, given: Any) -> int:
        try:
            root = sympy.sympify(given, strict=True)
        except sympy.SympifyError:
            root = None
        if not isinstance(root, sympy.Expr):
            raise InputError(
                f"from_sympy: {self.place} is {given!r}, not an equation or expression."
                " Write Eq(a, b), not a == b."
            )
        pending = [root]
        while pending:
            item = pending[-1]
            parts = [] if item in self._done else self._parts(item)
            if missing := [part for part in parts if part not in self._done]:
                pending += reversed(missing)
                continue
            if pending.pop() not in self._done:
                self._done[item] = self._build(item, [self._done[part] for part in parts])
        return self._done[root]

    def _parts(self, item: Any) -> list[Any]:
        if isinstance(item, sympy.Derivative):
            return (
                [item.expr]
                if set(item.variables) == {self.time}
                else [item.doit()][: item.doit() != item]
            )
        if isinstance(item, sympy.Heaviside):
            return [item.rewrite(sympy.Piecewise)]
        if isinstance(item, sympy.Piecewise):
            return [part for pair in item.args for part in pair]
        return [] if isinstance(item, AppliedUndef) else list(item.args)

    def _switch(self, item: Any, parts: list[int]) -> int | None:
        graph, switches, name = self.graph, self._switches, type(item).__name__
        if isinstance(item, sympy.Piecewise):
            found = graph.undefined
            for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=True))):
                found = graph.choice(condition, value, found)
            return found
        if name in ("Abs", "sign", "asin", "acos"):
            return switches.derived(name.lower(), *parts)
        if name in ("Min", "Max", "atan2"):
            return reduce(partial(switches.derived, name.lower()), parts)
        if name in ("And", "Or"):
            return reduce(switches.both if name == "And" else switches.either, parts)
        if name in ("BooleanTrue", "BooleanFalse"):
            return graph.number(int(bool(item)))
        if item.is_Relational:
            return switches.relation(item.rel_op.replace("!=", "<>"), parts[0], parts[1])
        if name in ("Not", "ITE"):
            return switches.negation(*parts) if name == "Not" else graph.choice(*parts)
        return parts[0] if name == "Heaviside" else None

    def _build(self, item: Any, parts: list[int]) -> int:
        graph, name = self.graph, type(item).__name__
        if item.is_Rational or item.is_Float:
            # A float means its shortest decimal, as in a model file: 0.1 is 1/10.
            short = item.is_Float and item._prec <= 53
            return graph.number(Fraction(repr(float(item)) if short else str(item)))
        if item is sympy.E:
            return graph.call("exp", graph.one)
        if item.is_Symbol:
            return self._declare(PARAMETER, item)
        if isinstance(item, AppliedUndef) and item.args == (self.time,):
            return self._declare(INPUT, item)
        if isinstance(item, sympy.Derivative) and parts:
            return derivative(
                graph,
                parts[0],
                int(item.derivative_count) if set(item.variables) == {self.time} else 0,
            )
        if item.is_Add or item.is_Mul:
            result = parts[0]
            for part in parts[1:]:
                result = graph.node(ADD if item.is_Add else MUL, result, part)
            return result
        if item.is_Pow:
            return raise_to(graph, *parts)
        if not isinstance(item, AppliedUndef) and name in FUNCTIONS and len(parts) == 1:
            return graph.call(name, parts[0])
        if not isinstance(item, AppliedUndef) and name in ELEMENTARY:
            return ELEMENTARY[name](graph, parts[0])
        if not isinstance(item, AppliedUndef) and name in _RECIPROCALS:
            return graph.div(graph.one, graph.call(_RECIPROCALS[name], parts[0]))
        if not isinstance(item, AppliedUndef) and (found := self._switch(item, parts)) is not None:
            return found
        raise InputError(
            f"from_sympy: {self.place} holds {item}, which is not supported. The functions are"
            f" sqrt, {', '.join([*FUNCTIONS, *ELEMENTARY])}, asin, acos, atan2, Abs, sign, Min,"
            f" Max, Heaviside, Piecewise, and undefined functions of {self.time} alone."
        )
