"""A Pyomo.DAE model as a system."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from math import isclose, isnan, nan
from random import Random
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from prolong.errors import InputError, ProlongError, UnableError
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import Bound, Dae, Source
from prolong.expressions.floats import real_value
from prolong.expressions.graph import INPUT, JET, NAMED, PARAMETER, TIME, Graph, Node
from prolong.expressions.origins import Origin, Origins, Part
from prolong.findings import Finding, Place
from prolong.formats.dae.writer import fresh_name
from prolong.formats.pyomo.components import NAME, Components, time_set
from prolong.formats.pyomo.expressions import Converter
from prolong.formats.pyomo.settings import with_settings
from prolong.formats.wording import shortened
from prolong.host.memo import Memo

_KEYWORDS = ("t", "pi", "let", "if", "then", "else", "elseif", "and", "or", "not")

ByTime = Mapping[float | None, Any]


def read_pyomo(model: Any, time: Any, inputs: Iterable[Any]) -> Dae:
    """The Pyomo model may change later, so other values go into a second copy with symbols."""
    time, inputs = time_set(model, time), list(inputs)
    own, symbolic = (_Reader(model, time, inputs, keeps).read() for keeps in (False, True))
    numbers = {name: own.graph.rational[node] for name, node in own.values.items()}
    again = partial(with_settings, symbolic, numbers)
    return replace(own, source=replace(own.source, read_again=again))


class _Reader:
    def __init__(self, model: Any, time: Any, inputs: list[Any], keeps_symbols: bool) -> None:
        self.model, self.first, self.graph = model, time.first(), Graph()
        self.components, self.keeps_symbols = Components(time), keeps_symbols
        self.converter = Converter(self.graph, self.components, self._leaf, self._varying)
        self._profiles: dict[object, dict[float, float]] = {}
        self.variables = self.components.groups(model, pyo.Var)
        given = (data for own in inputs for data in (own.values() if own.is_indexed() else [own]))
        self.inputs = {self.components.key(data).name for data in given}
        self.names: dict[int, list[str]] = {JET: [], PARAMETER: [], INPUT: []}
        self.dotted, self.values = dict[str, str](), dict[str, int]()
        self.guess: dict[int, int] = {}
        self.fixed: list[tuple[int, int]] = []
        self.bounds: list[Bound] = []
        self._nodes, self._taken = dict[str, int](), set(_KEYWORDS)
        # The times of the variables that have been met in the expression at hand.
        self._times: set[float | None] = set()
        self.left_out: list[str] = []
        # The equations that are known only at the times that the set has so far.
        self._sampled: list[str] = []

    def _leaf(self, data: Any) -> int:
        name, time, order = self.components.key(data)
        self._times.add(time)
        if name not in self._nodes:
            self._nodes[name] = self._declared(name, self._by_time(name, data), time is not None)
        return derivative(self.graph, self._nodes[name], order)

    def _by_time(self, name: str, data: Any) -> ByTime:
        if (name, 0) in self.variables:
            return self.variables[name, 0]
        every = (
            own for own in data.parent_component().values() if self.components.key(own).name == name
        )
        return {self.components.key(own).time: own for own in every}

    def _varying(self, name: str, profile: dict[float, float]) -> int:
        if name not in self._nodes:
            self._nodes[name] = self._named(name, INPUT, None)
            self._profiles[self.graph.nodes[self._nodes[name]]] = profile
        return self._nodes[name]

    def _declared(self, written: str, by_time: ByTime, is_timed: bool) -> int:
        """What is given is a parameter, or an input if it changes with time."""
        first = by_time.get(self.first, next(iter(by_time.values())))
        is_given = not first.is_variable_type() or all(own.fixed for own in by_time.values())
        numbers = {pyo.value(own, exception=False) for own in by_time.values()}
        if written in self.inputs or (is_given and len(numbers) > 1):
            return self._named(written, INPUT, None)
        if is_timed and not is_given:
            self._start(leaf := self._named(written, JET, None), written, first)
            return leaf
        value = None if None in numbers else self.converter.number(*numbers)
        leaf = self._named(written, PARAMETER, value if is_given else None)
        # One that is free is found at the start.
        if value is not None and self.graph.nodes[leaf][0] == PARAMETER and not is_given:
            self.guess[leaf] = value
        return leaf

    def _named(self, written: str, kind: int, value: int | None) -> int:
        graph, plain = self.graph, re.sub(r"[^0-9A-Za-z_]+", "_", written).rstrip("_")
        plain = fresh_name(plain if plain.isidentifier() else f"v{plain}", self._taken)
        self.dotted |= {} if plain == written else {plain: written}
        self.names[kind].append(plain)
        if value is None or self.keeps_symbols:
            return graph.node(kind, len(self.names[kind]) - 1)
        self.values[plain] = graph.node(NAMED, value, len(self.names[kind]) - 1)
        return self.values[plain]

    def _start(self, leaf: int, name: str, first: Any) -> None:
        graph, number = self.graph, self.converter.number
        rate = self.variables.get((name, 1), {}).get(self.first)
        for jet, own in ((leaf, first), (derivative(graph, leaf), rate)):
            if own is not None and own.value is not None and (own.fixed or own is first):
                self.guess[jet] = number(own.value)
                self.fixed += [(jet, self.guess[jet])] if own.fixed else []
        self.bounds += [] if first.lb is None else [Bound(number(first.lb), leaf)]
        self.bounds += [] if first.ub is None else [Bound(leaf, number(first.ub))]
        later = (own for time, own in self.variables[name, 0].items() if time != self.first)
        self.left_out += [f"the fixed value of {own.name}" for own in later if own.fixed]

    def _sides(self, expression: Any, by_rules: bool) -> tuple[int, int]:
        self.converter.by_rules, self._times = by_rules, set()
        left, right = map(self.converter.node, expression.args)
        return left, right

    def _equation(self, by_time: ByTime) -> tuple[int, int]:
        """From its rule if that gives what Pyomo has made at each time, and else from those."""
        last = by_time[max(time for time in by_time if time is not None)]
        if (sides := self._by_rule(last)) is not None:
            others = self._differing(sides, by_time)
            if others.keys() <= {self.first}:
                # Such a rule gives a condition on the start in the place of its first equation.
                self.fixed += others.values()
                return sides
        sides = self._sides(last.expr, by_rules=False)
        is_in_block = self.components.place(last.parent_component()) is None
        if (len(by_time) < 2 and not is_in_block) or self._differing(sides, by_time):
            raise self.converter.varies()
        self._sampled.append(self.converter.place)
        return sides

    def _by_rule(self, data: Any) -> tuple[int, int] | None:
        ruled = self.converter.ruled(data)
        try:
            return None if ruled is None else self._sides(ruled, by_rules=True)
        except ProlongError:
            raise
        except Exception:
            # Pyomo cannot resolve every template that it makes, as of a method with a tuple.
            return None

    def _differing(
        self, sides: tuple[int, int], by_time: ByTime
    ) -> dict[float | None, tuple[int, int]]:
        """What Pyomo has made at each time where that is another equation, at a random point."""
        random, others = Random(0), dict[float | None, tuple[int, int]]()
        point: Memo[object, float] = Memo(lambda _: random.uniform(0.3, 0.9))

        def leaf(time: Any, key: Node) -> float:
            return float(
                time if key[0] == TIME else self._profiles.get(key, {}).get(time, point[key])
            )

        def value(pair: tuple[int, int], time: Any) -> float:
            try:
                return abs(real_value(self.graph, self.graph.sub(*pair), partial(leaf, time)))
            except ValueError:
                return nan

        is_timed = self.graph.node(TIME) in self.graph.cone(sides)
        for time, data in by_time.items():
            own = self._sides(data.expr, by_rules=False)
            if self._times - {time, None}:
                raise UnableError(
                    f"from_pyomo: {data.name} joins two times, which is not supported."
                )
            ours, theirs = value(sides, time), value(own, time)
            if own != sides and not isclose(ours, theirs, rel_tol=1e-9):
                others |= {} if is_timed and isnan(ours) else {time: own}
        return others

    def _at_the_start(self, data: Any) -> None:
        """What holds at no time in particular, or at the first alone."""
        times = {self.components.key(own).time for own in identify_variables(data.body)}
        if times <= {self.first, None}:
            self.fixed.append(self._sides(data.expr, by_rules=False))
        else:
            self.left_out.append(data.name)

    def read(self) -> Dae:
        sides, owners, conditions = [], [], []
        for (name, _), by_time in self.components.groups(self.model, pyo.Constraint).items():
            self.converter.place, first = name, next(iter(by_time.values()))
            if not all(data.equality for data in by_time.values()):
                self.left_out.append(name)
            elif by_time.keys() <= {self.first, None}:
                conditions.append(first)
            elif self.components.time.last() not in by_time and len(by_time) < 2:
                self.left_out.append(first.name)
            else:
                sides.append(self._equation(by_time))
                owners.append(name)
        for data in conditions:
            self.converter.place = data.name
            self._at_the_start(data)
        if not sides:
            raise InputError("from_pyomo: no equality constraint is indexed by the time.")
        source = Source(
            self.dotted,
            experiment={
                "StartTime": float(self.first),
                "StopTime": float(self.components.time.last()),
            },
            rounded=self.converter.switches.rounded,
            origins=Origins(
                tuple(Origin(NAME, 0, own, False) for own in owners),
                dict.fromkeys(owners, Part(0, "Constraint", False)),
            ),
            findings=self._findings(),
            assumptions=self._assumptions(),
        )
        unknowns, parameters, inputs = (tuple(self.names[kind]) for kind in (JET, PARAMETER, INPUT))
        return Dae(
            NAME, unknowns, parameters, inputs, self.graph, tuple(sides),
            values=self.values, initial=self.guess,
            fixed=tuple(self.fixed), source=source, bounds=tuple(self.bounds),
        )  # fmt: skip

    def _assumptions(self) -> tuple[str, ...]:
        times = shortened([f"{time:g}" for time in self.components.time])
        note = f"These are the same at t = {times}, and are taken to be so in between"
        return (f"{note}: {shortened(self._sampled)}.",) if self._sampled else ()

    def _findings(self) -> tuple[Finding, ...]:
        if not self.left_out:
            return ()
        message = (
            f"Inequalities and conditions at later times are left out: {shortened(self.left_out)}."
        )
        names, fix = tuple(self.left_out), "Deactivate them."
        return (Finding("left-out", "warning", message, names, (Place(NAME),), fix),)
