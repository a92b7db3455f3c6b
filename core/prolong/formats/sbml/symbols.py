"""The node of each identifier of an SBML model: as time goes on, and at the start."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from math import isfinite
from typing import Any

from prolong.errors import InputError
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.events import Delay, Discrete
from prolong.expressions.graph import HELD, JET, NAMED, PARAMETER, TIME, Graph
from prolong.expressions.history import History, Past
from prolong.expressions.rewriting import Rewriter
from prolong.expressions.routines import Routines
from prolong.findings import Finding, Place
from prolong.formats.dae.reader import parse_equation
from prolong.formats.dae.writer import fresh_name
from prolong.formats.sbml.document import Places
from prolong.formats.sbml.mathematics import Mathematics, decimal
from prolong.formats.sbml.quantities import Quantity, Role, quantities_of

_KEYWORDS = ("t", "pi", "let", "if", "then", "else", "elseif", "and", "or", "not")


class Symbols:
    """A species' node is what its identifier means in SBML: its concentration, unless it has only
    substance units. Where its compartment varies, its amount is a variable too."""

    def __init__(self, model: Any, places: Places, settings: Mapping[str, str]) -> None:
        self.model, self.places, self.graph = model, places, Graph()
        self.mathematics = Mathematics(self.graph, model, places, self._delayed)
        self.delays, self._pasts = list[Delay](), dict[int, int]()
        self.quantities, self.unused = quantities_of(model, places), dict(settings)
        self._settings, self.time = settings, self.graph.node(TIME)
        self.reactions = {own.getId(): own for own in model.getListOfReactions()}
        self.unknowns, self.parameters = list[str](), list[str]()
        self.discrete: list[Discrete] = []
        self.values, self.dotted, self.lines = dict[str, int](), dict[str, str](), dict[str, int]()
        # What the start must satisfy, the guesses for it, and what is wrong with the model.
        self.fixed, self.guess = list[tuple[int, int]](), dict[int, int]()
        self.findings: list[Finding] = []
        self._taken = {*_KEYWORDS, *self.quantities, *self.reactions}
        self._nodes, self._starts, self._open = dict[str, int](), dict[str, int](), set[object]()
        self._at_start = Rewriter(self.graph, {self.time: self.graph.zero})
        self.amounts: dict[str, int] = {}
        for quantity in self.quantities.values():
            self._declare(quantity)

    def name(self, written: str, element: Any, is_own: bool = False) -> str:
        """A plain name that is not taken. An identifier `is_own` keeps itself, if it can."""
        plain = (
            written
            if is_own and written not in _KEYWORDS
            else fresh_name(written.replace(".", "_"), self._taken)
        )
        self.dotted |= (
            {} if plain == written or not (is_own or "." in written) else {plain: written}
        )
        self.lines[plain] = element.getLine()
        return plain

    def unknown(self, plain: str) -> int:
        self.unknowns.append(plain)
        return self.graph.node(JET, len(self.unknowns) - 1)

    def held(self, plain: str, kind: str = "hidden") -> int:
        """Its equations are put in later, by `define`."""
        self.discrete.append(Discrete(plain, kind, *[self.graph.zero] * 4))
        return self.graph.node(HELD, len(self.discrete) - 1)

    def before(self, held: int) -> int:
        return self.graph.node(HELD, self.graph.nodes[held][1], 1)

    def define(self, held: int, first: int, update: int) -> None:
        place = self.graph.nodes[held][1]
        start = self.graph.zero if self.graph.cone([first], range(HELD + 1)) else first
        self.discrete[place] = self.discrete[place]._replace(
            start=start, update=update, first=first, before=first
        )

    def size(self, quantity: Quantity) -> Quantity | None:
        """The compartment by whose size a species' amount is divided, if it is."""
        if not quantity.is_species or quantity.element.getHasOnlySubstanceUnits():
            return None
        compartment = self._compartment(quantity)
        return None if compartment.element.getSpatialDimensionsAsDouble() == 0 else compartment

    def _compartment(self, species: Quantity) -> Quantity:
        if (name := species.element.getCompartment()) not in self.quantities:
            raise self.places.error(species.element, f"the compartment {name} is not declared.")
        return self.quantities[name]

    def _declare(self, quantity: Quantity) -> None:
        size, name, role = self.size(quantity), quantity.name, quantity.role
        is_ruled = role in (Role.ASSIGNED, Role.ALGEBRAIC) or quantity.rule is not None
        is_diluted = size is not None and size.role is not Role.CONSTANT and not is_ruled
        if role is Role.CONSTANT and not is_diluted:
            return
        plain = self.name(name, quantity.element, is_own=True)
        is_held = role is Role.DISCRETE and not is_diluted
        self._nodes[name] = self.held(plain, "number") if is_held else self.unknown(plain)
        if is_diluted and role is not Role.CONSTANT:
            amount = self.name(f"{name}_amount", quantity.element)
            self.amounts[name] = self.unknown(amount) if role is Role.STATE else self.held(amount)
        elif is_diluted:
            self.amounts[name] = self.graph.undefined

    def node(self, name: str, element: Any = None) -> int:
        if name not in self._nodes:
            with self._once(("node", name), name, element):
                if name in self.reactions:
                    self._nodes[name] = self._rate(self.reactions[name])
                else:
                    quantity = self._quantity(name, element)
                    plain = self.name(name, quantity.element, is_own=True)
                    self._nodes[name] = self.parameter(plain, self._value_at_start(quantity))
        return self._nodes[name]

    def _quantity(self, name: str, element: Any) -> Quantity:
        if name not in self.quantities:
            raise self.places.error(element or self.model, f"{name} is not declared.")
        return self.quantities[name]

    def variables(self, node: int) -> list[int]:
        graph = self.graph
        return [*graph.jets(node), *graph.cone([node], range(HELD, HELD + 1))]

    def parameter(self, plain: str, value: int | None) -> int:
        """One that follows from the unknowns at the start is found there."""
        graph = self.graph
        self.parameters.append(plain)
        if value is not None and not self.variables(value):
            self.values[plain] = graph.node(NAMED, value, len(self.parameters) - 1)
            return self.values[plain]
        leaf = graph.node(PARAMETER, len(self.parameters) - 1)
        if value is not None:
            self.fixed.append((leaf, value))
            self.guess[leaf] = graph.one
        return leaf

    def _setting(self, written: str) -> int | None:
        key = written if written in self._settings else written.replace(".", "_")
        text, _ = self._settings[key], self.unused.pop(key, None)
        bare = Dae(self.places.name, (), (), (), self.graph, ())
        return None if text == OPEN else parse_equation(bare, self.graph, text, f"--set {written}")

    def is_set(self, written: str) -> bool:
        return not self._settings.keys().isdisjoint((written, written.replace(".", "_")))

    def _rate(self, reaction: Any) -> int:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            self.warn(
                reaction,
                reaction.getId(),
                "The reaction {} has no kinetic law, and is taken not to run.",
            )
            return self.graph.zero
        local = {}
        for own in (
            law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
        ):
            written = f"{reaction.getId()}.{own.getId()}"
            declared = decimal(self.graph, own.getValue()) if own.isSetValue() else None
            value = self._setting(written) if self.is_set(written) else declared
            local[own.getId()] = self.parameter(self.name(written, own), value)
        return self.mathematics.number(
            law, lambda name: local[name] if name in local else self.node(name, law)
        )

    def number(self, element: Any, tree: Any = None) -> int:
        return self.mathematics.number(element, partial(self.node, element=element), tree)

    def warn(self, element: Any, name: str, message: str) -> None:
        place = Place(self.places.name, element.getLine())
        self.findings.append(
            Finding("missing-value", "warning", message.format(name), (name,), (place,))
        )

    def start(self, name: str) -> int | None:
        """Its value at the start. What the algebraic rules determine stands there as itself."""
        if name not in self._starts:
            quantity = self.quantities[name]
            if quantity.role is Role.CONSTANT and name not in self.amounts:
                return self.node(name)
            with self._once(("start", name), name, quantity.element):
                is_solved = quantity.role is Role.ALGEBRAIC
                value = self.node(name) if is_solved else self._value_at_start(quantity)
            if value is None:
                return None
            self._starts[name] = value
        return self._starts[name]

    def _quantities_in(self, node: int) -> dict[int, Quantity]:
        known = {leaf: self.quantities.get(name) for name, leaf in self._nodes.items()}
        return {leaf: own for leaf in self.variables(node) if (own := known.get(leaf))}

    def with_rules(self, node: int) -> int:
        """With what the assignment rules give in the place of their variables."""
        images = {}
        for leaf, own in self._quantities_in(node).items():
            if own.role is Role.ASSIGNED:
                with self._once(("rule", own.name), own.name, own.rule):
                    images[leaf] = self.with_rules(self.number(own.rule))
        return Rewriter(self.graph, images)(node)

    def _before_the_start(self, node: int, element: Any) -> int:
        """As a function of the time. There the initial assignments hold, like the rules."""
        images = dict(self._pasts)
        for leaf, own in self._quantities_in(node := Rewriter(self.graph, images)(node)).items():
            source = own.rule if own.role is Role.ASSIGNED else own.assignment
            if own.role is Role.ALGEBRAIC or (value := self.start(own.name)) is None:
                raise self.places.unsupported(
                    element, "the delay of what an algebraic rule determines"
                )
            is_given = source is None or self.is_set(own.name)
            images[leaf] = (
                value if is_given else self._before_the_start(self.number(source), element)
            )
        if self.variables(past := Rewriter(self.graph, images)(node)):
            raise self.places.unsupported(element, "the delay of a rate")
        return past

    def _delayed(self, signal: int, lag: int, element: Any) -> int:
        graph, switches = self.graph, self.mathematics.switches
        if (known := switches.constant(lag := self.with_rules(lag))) is None or known < 0:
            raise self.places.unsupported(element, "the delay of a value by a time that varies")
        is_timed = (
            own.assignment and self.time in graph.cone([self.number(own.assignment)])
            for own in self.quantities.values()
            if own.role is Role.CONSTANT and self._nodes.get(own.name) in graph.cone([signal])
        )
        if any(is_timed):
            raise self.places.unsupported(element, "the delay of a constant that the time sets")
        then = graph.sub(self.time, lag)
        if not known or not self.variables(signal):
            return Rewriter(graph, {self.time: then})(signal)
        past = Rewriter(graph, {self.time: then})(self._before_the_start(signal, element))
        graph.routines, history = graph.routines or Routines(), History(0)
        value, end = (
            graph.routines.add_native("delay", Past(history, k), n).code
            for k, n in ((0, 2), (None, 1))
        )
        segment = self.held(self.name("segment", element))
        has_ended = switches.relation(">=", then, graph.apply(end, [last := self.before(segment)]))
        self.define(segment, graph.zero, graph.choice(has_ended, graph.add(last, graph.one), last))
        self.delays.append(Delay(value, signal, lag, lag, segment))
        delayed = graph.choice(
            switches.less(graph.zero, segment, False), graph.apply(value, [then, segment]), past
        )
        self._pasts[delayed] = past
        return delayed

    def at_start(self, node: int) -> int:
        """The expression with the start values of its variables."""
        node = Rewriter(self.graph, self._pasts)(node)
        starts = {leaf: self.start(own.name) for leaf, own in self._quantities_in(node).items()}
        images = {leaf: value for leaf, value in starts.items() if value is not None}
        return self._at_start(Rewriter(self.graph, images)(node))

    def _value_at_start(self, quantity: Quantity) -> int | None:
        source = quantity.rule if quantity.role is Role.ASSIGNED else quantity.assignment
        if self.is_set(quantity.name):
            if quantity.role is Role.ASSIGNED:
                raise InputError(f"--set {quantity.name}: an assignment rule gives its value.")
            return self._setting(quantity.name)
        return self.declared(quantity) if source is None else self.at_start(self.number(source))

    def declared(self, quantity: Quantity) -> int | None:
        graph, element = self.graph, quantity.element
        if quantity.declared is None:
            if element.getElementName() != "compartment" or quantity.role is not Role.CONSTANT:
                return None
            if element.getSpatialDimensionsAsDouble() != 0:
                self.warn(
                    element, quantity.name, "The compartment {} has no size, and is taken as 1."
                )
            return graph.one
        if not isfinite(quantity.declared):
            raise self.places.unsupported(element, f"the number {quantity.declared}")
        value = decimal(graph, quantity.declared)
        if not quantity.is_species or (self.size(quantity) is None) == element.isSetInitialAmount():
            return value
        size = self.start(self._compartment(quantity).name)
        if size is None or graph.rational.get(size) == 0:
            raise self.places.error(
                element, f"the compartment of {quantity.name} needs a size that is not 0."
            )
        return graph.div(value, size) if element.isSetInitialAmount() else graph.mul(value, size)

    @contextmanager
    def _once(self, key: object, name: str, element: Any) -> Iterator[None]:
        if key in self._open:
            raise self.places.error(
                element or self.model, f"the value of {name} depends on itself."
            )
        self._open.add(key)
        yield
        self._open.remove(key)
