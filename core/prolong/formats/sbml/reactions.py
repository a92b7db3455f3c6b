"""The balances of the species. A fast reaction is always at its equilibrium."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from prolong.algebra.factors import Factors
from prolong.expressions.calculus import derivative
from prolong.formats.sbml.quantities import Quantity
from prolong.formats.sbml.symbols import Symbols


class Equation(NamedTuple):
    left: int
    right: int
    element: Any


class Pool(NamedTuple):
    """A combination of amounts that no fast reaction changes. It is a state, and they are not."""

    total: int
    shares: dict[Quantity, Fraction]


class Reactions:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.graph = symbols, symbols.graph
        species = [own for own in symbols.quantities.values() if own.changes]
        self.fast = [own for own in species if any(change[0].getFast() for change in own.changes)]
        self.slow = [own for own in species if own not in self.fast]
        self.pools: list[Pool] = []

    def amount(self, species: Quantity, value: int) -> int:
        """From what its identifier means."""
        size = self.symbols.size(species)
        return value if size is None else self.graph.mul(self.symbols.node(size.name), value)

    def _amount_now(self, species: Quantity) -> int:
        symbols = self.symbols
        return symbols.amounts.get(species.name) or self.amount(species, symbols.node(species.name))

    def _stoichiometry(self, species: Quantity, reference: Any, sign: int) -> int:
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
        return graph.scale(sign, graph.mul(factor, graph.one if value is None else value))

    def _slow_rate(self, species: Quantity) -> int:
        graph, total = self.graph, self.graph.zero
        for reaction, reference, sign in species.changes:
            if not reaction.getFast():
                term = graph.mul(
                    self._stoichiometry(species, reference, 1), self.symbols.node(reaction.getId())
                )
                total = graph.add(total, term) if sign > 0 else graph.sub(total, term)
        return total

    def equations(self) -> Iterator[Equation]:
        for species in self.slow:
            yield Equation(
                derivative(self.graph, self._amount_now(species)),
                self._slow_rate(species),
                species.element,
            )
        yield from self._of_fast_reactions() if self.fast else ()

    def _of_fast_reactions(self) -> Iterator[Equation]:
        """The pools are the left kernel of the fast reactions' stoichiometry."""
        symbols, graph = self.symbols, self.graph
        reactions = [own for own in symbols.reactions.values() if own.getFast()]
        names, rows = [own.getId() for own in reactions], []
        for k, species in enumerate(self.fast):
            row = {len(names) + k: Fraction(1)}
            for reaction, reference, sign in (own for own in species.changes if own[0].getFast()):
                if (
                    value := graph.rational.get(self._stoichiometry(species, reference, sign))
                ) is None:
                    raise symbols.places.unsupported(
                        reaction, "a fast reaction whose stoichiometry varies"
                    )
                column = names.index(reaction.getId())
                row[column] = row.get(column, Fraction(0)) + value
            rows.append({column: value for column, value in row.items() if value})
        # Each fast reaction that is independent of those before it gives one equation.
        factors = Factors(rows, 0, tier=[*range(len(names)), *[len(names)] * len(self.fast)])
        for index, column, _ in factors.pivots:
            if column < len(names):
                yield Equation(symbols.node(names[column]), graph.zero, reactions[column])
                continue
            shares = {self.fast[k - len(names)]: value for k, value in factors.rows[index].items()}
            element = next(iter(shares)).element
            name = symbols.name(
                "_".join(["total", *sorted(own.name for own in shares)][:4]), element
            )
            self.pools.append(Pool(total := symbols.unknown(name), shares))
            rates = (graph.scale(share, self._slow_rate(own)) for own, share in shares.items())
            amounts = (graph.scale(share, self._amount_now(own)) for own, share in shares.items())
            yield Equation(derivative(graph, total), graph.total(rates), element)
            yield Equation(total, graph.total(amounts), element)
