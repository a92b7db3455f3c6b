"""An SBML model as a system."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from prolong.errors import InputError
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import Bound, Dae, Source
from prolong.expressions.events import Events
from prolong.expressions.graph import HELD, JET
from prolong.formats.sbml.document import Places, document_of
from prolong.formats.sbml.events import Scheduler
from prolong.formats.sbml.mathematics import decimal
from prolong.formats.sbml.quantities import Quantity, Role, with_math
from prolong.formats.sbml.reactions import Equation, Reactions
from prolong.formats.sbml.symbols import Symbols

# A longer text is not kept for quoting.
_QUOTED = 200_000


def read_sbml(text: str, name: str, values: Mapping[str, object]) -> Dae:
    """`values` sets parameters, sizes, and the initial values of species."""
    document, settings = document_of(text, name), {key: str(value) for key, value in values.items()}
    try:
        model = _system(Symbols(document.getModel(), Places(name), settings))
    except RecursionError:
        raise InputError(
            f"{name}:1: the values of this model depend on each other too deeply."
        ) from None
    source = replace(
        model.source,
        text=text if len(text) < _QUOTED else "",
        read_again=partial(read_sbml, text, name),
    )
    return replace(model, settings=settings, source=source)


def _system(symbols: Symbols) -> Dae:
    graph, reactions = symbols.graph, Reactions(symbols)
    lets = {
        symbols.name(name, own, is_own=True): symbols.node(name)
        for name, own in symbols.reactions.items()
    }
    for name in symbols.amounts:
        if symbols.quantities[name].role is Role.CONSTANT:
            symbols.amounts[name] = _amount_at_start(symbols, reactions, symbols.quantities[name])
    equations = [*reactions.equations(), *_rules(symbols, reactions)]
    scheduler = Scheduler(symbols, reactions)
    bounds = [
        bound
        for own in symbols.quantities.values()
        for bound in _start(symbols, reactions, scheduler, own)
    ]
    for pool in reactions.pools:
        amounts = (
            graph.scale(v, _amount_at_start(symbols, reactions, k)) for k, v in pool.shares.items()
        )
        symbols.fixed.append((pool.total, graph.total(amounts)))
    for name in symbols.unused:
        raise InputError(
            f"{symbols.places.name}: cannot set '{name}': the model has no such value."
        )
    assigned = (k for k, own in symbols.quantities.items() if own.role is Role.ASSIGNED)
    leaves = (graph.nodes[symbols.node(name)] for name in assigned)
    source = Source(
        symbols.dotted,
        # Their rules give them outright, so they may be torn out.
        defaults=frozenset(symbols.unknowns[j] for op, j, _ in leaves if op == JET),
        rounded=symbols.mathematics.switches.rounded,
        declarations={k: symbols.lines[k] for k in (*symbols.unknowns, *symbols.parameters)},
        findings=tuple(symbols.findings),
    )
    return Dae(
        symbols.places.name,
        tuple(symbols.unknowns),
        tuple(symbols.parameters),
        (),
        graph,
        tuple(equation[:2] for equation in equations),
        tuple(equation.element.getLine() for equation in equations),
        symbols.values,
        lets,
        symbols.guess,
        fixed=tuple(symbols.fixed),
        events=Events(
            tuple(symbols.discrete),
            tuple(scheduler.resets),
            (*scheduler.checks, *reactions.checks),
            delays=tuple(symbols.delays),
        ),
        source=source,
        bounds=(*bounds, *reactions.bounds),
    )


def _rules(symbols: Symbols, reactions: Reactions) -> Iterator[Equation]:
    graph = symbols.graph
    for rule in with_math(symbols.model.getListOfRules()):
        target = graph.zero if rule.isAlgebraic() else symbols.node(rule.getVariable())
        yield Equation(
            derivative(graph, target) if rule.isRate() else target, symbols.number(rule), rule
        )
    for name, amount in symbols.amounts.items():
        species = symbols.quantities[name]
        yield Equation(reactions.amount(species, symbols.node(name)), amount, species.element)


def _given(symbols: Symbols, quantity: Quantity) -> int:
    if (value := symbols.start(quantity.name)) is None:
        raise symbols.places.error(
            quantity.element,
            f"{quantity.name} has no initial value. Give one, as in --set {quantity.name}=0.",
        )
    return value


def _amount_at_start(symbols: Symbols, reactions: Reactions, species: Quantity) -> int:
    """Where it is given as an amount, no size is needed, which may be unknown yet."""
    if (
        species.element.isSetInitialAmount()
        and species.assignment is None
        and not symbols.is_set(species.name)
    ):
        return decimal(symbols.graph, species.element.getInitialAmount())
    value = symbols.at_start(reactions.amount(species, _given(symbols, species)))
    is_lasting = species.role is Role.CONSTANT and symbols.variables(value)
    return (
        symbols.parameter(symbols.name(f"{species.name}_amount", species.element), value)
        if is_lasting
        else value
    )


def _guess(symbols: Symbols, quantity: Quantity) -> int:
    value = symbols.declared(quantity)
    return symbols.graph.one if value is None else value


def _start(
    symbols: Symbols, reactions: Reactions, scheduler: Scheduler, quantity: Quantity
) -> Iterator[Bound]:
    """Fix it at the start, or guess it. A species that does not begin below 0 is bounded by 0."""
    graph, name = symbols.graph, quantity.name
    own = symbols.amounts.get(name, symbols.node(name))
    value = _guess(symbols, quantity) if quantity.role is Role.ALGEBRAIC else symbols.start(name)
    if (
        graph.nodes[node := symbols.node(name)][0] == JET
        and value is not None
        and not symbols.variables(value)
    ):
        number = symbols.mathematics.switches.constant(value)
        # A rule for a share of a total is often 0/0 at the start, and that is no guess.
        if number is not None or quantity.role is not Role.ASSIGNED:
            symbols.guess[node] = value
        if quantity.changes and (number or 0) >= 0:
            yield Bound(graph.zero, node)
    if quantity.role in (Role.STATE, Role.DISCRETE) and quantity not in reactions.fast:
        first = (
            _amount_at_start(symbols, reactions, quantity)
            if name in symbols.amounts
            else _given(symbols, quantity)
        )
        if graph.nodes[own][0] == HELD:
            scheduler.define(own, first, quantity.element)
        else:
            symbols.fixed.append((own, first))
