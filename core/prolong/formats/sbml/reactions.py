"""The balances of the species. A fast reaction is always at the equilibrium that it would reach."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from prolong.algebra.factors import Factors
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import Bound
from prolong.expressions.events import Check
from prolong.expressions.graph import DIV, MUL, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.formats.sbml.quantities import Quantity
from prolong.formats.sbml.symbols import Symbols

_NO_PARAMETER = 2**24


class Equation(NamedTuple):
    left: int
    right: int
    element: Any


class Pool(NamedTuple):
    """A state that the amounts of fast species follow from. It begins as this combination of
    them."""

    total: int
    shares: dict[Quantity, Fraction]


class Reactions:
    """With `has_extents`, each pool is one amount without what the fast reactions have moved since
    the last event, and so every event must set them all anew."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.graph = symbols, symbols.graph
        fast = (own for own in symbols.reactions.values() if own.getFast())
        self._fast = {
            own.getId(): own
            for own in fast
            if self.graph.rational.get(symbols.node(own.getId())) != 0
        }
        species = [own for own in symbols.quantities.values() if own.changes]
        self.fast = [
            own for own in species if any(each[0].getId() in self._fast for each in own.changes)
        ]
        self.slow = [own for own in species if own not in self.fast]
        self.pools, self.has_extents = list[Pool](), False
        self.bounds, self.checks = list[Bound](), list[Check]()

    def amount(self, species: Quantity, value: int) -> int:
        """From what its identifier means."""
        size = self.symbols.size(species)
        return value if size is None else self.graph.mul(self.symbols.node(size.name), value)

    def _amount_now(self, species: Quantity) -> int:
        symbols = self.symbols
        return symbols.amounts.get(species.name) or self.amount(species, symbols.node(species.name))

    def _stoichiometry(self, species: Quantity, reference: Any) -> int:
        symbols, graph = self.symbols, self.graph
        if reference.isSetStoichiometryMath():
            value: int | None = symbols.number(reference.getStoichiometryMath())
        elif reference.isSetId():
            value = symbols.node(reference.getId())
        else:
            value = symbols.declared(Quantity("", reference))
        if value is None:
            symbols.warn(
                reference, species.name, "A stoichiometry of {} is not given, and is taken as 1."
            )
        name = species.element.getConversionFactor() or symbols.model.getConversionFactor()
        factor = symbols.node(name, species.element) if name else graph.one
        return graph.mul(factor, graph.one if value is None else value)

    def _change(self, species: Quantity, rates: Mapping[str, int]) -> int:
        """Of its amount, by these reactions at these rates."""
        graph, total = self.graph, self.graph.zero
        for reaction, reference, sign in species.changes:
            if reaction.getId() in rates:
                term = graph.mul(self._stoichiometry(species, reference), rates[reaction.getId()])
                total = graph.add(total, term) if sign > 0 else graph.sub(total, term)
        return total

    def _slow_rate(self, species: Quantity) -> int:
        names = (own[0].getId() for own in species.changes)
        return self._change(
            species, {k: self.symbols.node(k) for k in names if k not in self._fast}
        )

    def equations(self) -> Iterator[Equation]:
        symbols, graph = self.symbols, self.graph
        for species in self.slow:
            yield Equation(
                derivative(graph, self._amount_now(species)),
                self._slow_rate(species),
                species.element,
            )
        columns = {
            name: [symbols.with_rules(self._change(own, {name: graph.one})) for own in self.fast]
            for name in self._fast
        }
        for name, column in columns.items():
            if graph.jets(*column) or symbols.time in graph.cone(column):
                raise symbols.places.unsupported(
                    self._fast[name], "a fast reaction whose stoichiometry varies steadily"
                )
            self._keep_stable(name, column)
        is_fixed = all(entry in graph.rational for column in columns.values() for entry in column)
        self.has_extents = not is_fixed or any(self._switch(name) != graph.one for name in columns)
        yield from self._with_extents() if self.has_extents else self._with_pools(columns)

    def _keep_stable(self, name: str, column: list[int]) -> None:
        """Of the roots of its rate, one at which going on would turn the rate against it."""
        symbols, graph = self.symbols, self.graph
        # It is the rate's derivative if the time stood still, and only this reaction ran.
        frozen = graph.node(PARAMETER, _NO_PARAMETER)
        rate = Rewriter(graph, {symbols.time: frozen})(symbols.with_rules(symbols.node(name)))
        moves = {derivative(graph, jet): graph.zero for jet in graph.jets(rate)}
        for species, entry in zip(self.fast, column, strict=True):
            moves[derivative(graph, symbols.node(species.name))] = graph.div(
                entry, self.amount(species, graph.one)
            )
        slope = Rewriter(graph, {frozen: symbols.time, **moves})(derivative(graph, rate))
        if symbols.variables(slope):
            self.bounds += [Bound(slope, graph.zero)] if graph.jets(slope) else []
            message = (
                f"the equilibrium of the fast reaction {name} is unstable, which is not supported"
            )
            self.checks.append(
                Check(message, True, False, symbols.mathematics.switches.less(graph.zero, slope))
            )

    def _switch(self, name: str) -> int:
        """The factors of its rate that only events change. While one is 0, it is at no
        equilibrium."""
        graph, symbols = self.graph, self.symbols
        factors, product = [symbols.with_rules(symbols.node(name))], graph.one
        for node in factors:
            op, a, b = graph.nodes[node]
            if not graph.jets(node):
                product = graph.mul(product, node) if symbols.variables(node) else product
            elif op in (MUL, DIV):
                factors += [a, b] if op == MUL else [a]
        return product

    def _pool(self, shares: dict[Quantity, Fraction], moved: int) -> Iterator[Equation]:
        symbols, graph, element = self.symbols, self.graph, next(iter(shares)).element
        name = "_".join(["total", *sorted(own.name for own in shares)][:4])
        self.pools.append(Pool(total := symbols.unknown(symbols.name(name, element)), shares))
        rates = (graph.scale(share, self._slow_rate(own)) for own, share in shares.items())
        amounts = (graph.scale(share, self._amount_now(own)) for own, share in shares.items())
        yield Equation(derivative(graph, total), graph.total(rates), element)
        yield Equation(graph.total(amounts), graph.add(total, moved), element)

    def _with_pools(self, columns: Mapping[str, list[int]]) -> Iterator[Equation]:
        """They are the left kernel of the stoichiometry. Each fast reaction that is independent of
        those before it gives one equation."""
        graph, names = self.graph, list(columns)
        rows = [
            {
                j: Fraction(value)
                for j, name in enumerate(names)
                if (value := graph.rational[columns[name][k]])
            }
            | {len(names) + k: Fraction(1)}
            for k in range(len(self.fast))
        ]
        factors = Factors(rows, 0, tier=[*range(len(names)), *[len(names)] * len(self.fast)])
        for index, column, _ in factors.pivots:
            if column < len(names):
                yield Equation(
                    self.symbols.node(names[column]), graph.zero, self._fast[names[column]]
                )
            else:
                shares = {self.fast[k - len(names)]: v for k, v in factors.rows[index].items()}
                yield from self._pool(shares, graph.zero)

    def _with_extents(self) -> Iterator[Equation]:
        symbols, graph = self.symbols, self.graph
        extents = {
            k: symbols.unknown(symbols.name(f"extent_{k}", own)) for k, own in self._fast.items()
        }
        for name, extent in extents.items():
            is_on = symbols.mathematics.switches.truth(self._switch(name))
            yield Equation(
                graph.choice(is_on, symbols.node(name), extent), graph.zero, self._fast[name]
            )
        for species in self.fast:
            yield from self._pool({species: Fraction(1)}, self._change(species, extents))
