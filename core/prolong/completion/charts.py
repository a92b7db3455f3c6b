"""The last steps of [PS]: the essential degree, the quasi-linear ideal, and its vector fields."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from prolong.algebra.ideals import factorise, is_whole
from prolong.algebra.polynomial import Poly, product
from prolong.completion.prolongation import Completion


class Rate(NamedTuple):
    """below·p = top, for one variable p of P."""

    top: Poly
    below: Poly


class Chart(NamedTuple):
    # Irreducible polynomials that do not vanish on the chart, and the rate of each unknown there.
    condition: list[Poly]
    rates: list[Rate]


class CompleteIdeal:
    """The completion of a system, in K[X, P]. `narrow` may add constraints to a complete ideal,
    and says whether it did."""

    def __init__(self, completion: Completion, narrow: Callable[[], bool] = bool) -> None:
        self.completion = completion
        self.states = completion.algebra
        # The rate of a root appears only once its equation is prolonged.
        derived = [*completion.ideal, *map(completion.symbols.derivative, completion.identities)]
        self.rates = [v for v in completion.eliminated(derived) if v not in completion.inverses]
        self.algebra = self.states.ordered(self.rates, completion.states)
        self.index = 0
        self.basis = self._basis()
        self._complete()
        if narrow():
            self.basis = self._basis()
        degrees = [
            sum(leader.get(p, 0) for p in self.rates) for leader in self.algebra.leaders(self.basis)
        ]

        def up_to(degree: int) -> list[Poly]:
            return [item for item, own in zip(self.basis, degrees, strict=True) if own <= degree]

        self.essential_degree = next(
            degree for degree in sorted({0, *degrees})
            if all(self.algebra.contains(self.algebra.basis(up_to(degree)), self.basis))
        )  # fmt: skip
        # The order compares degrees in P first, so these are P-strong.
        self.strong_basis = up_to(self.essential_degree)
        self.quasilinear = up_to(1)

    def _complete(self) -> None:
        """J is complete when it holds the radical of its constraints, and their prolongations."""
        completion = self.completion
        while completion.prolong():
            derived = map(completion.symbols.derivative, completion.generators)
            if all(self.algebra.contains(self.basis, [*completion.generators, *derived])):
                break
            self.index += 1
            self.basis = self._basis()

    def _basis(self) -> list[Poly]:
        return self.algebra.eliminate(self.completion.ideal, self.completion.inverses)

    def charts(self) -> list[Chart]:
        """An irredundant cover of the points where the quasi-linear ideal fixes every rate."""
        options = [self._options(rate) for rate in self.completion.rates]
        charts: list[Chart] = []
        while chosen := next(self._choices(self._outside(charts), options), None):
            found = factorise(self.states.engine, [rate.below for rate in chosen])
            factors = {
                f: None for group in found for f, _ in group if self.completion.symbols.jets(f)
            }
            charts.append(Chart(list(factors), chosen))
        for chart in list(charts):
            others = [other for other in charts if other is not chart]
            if is_whole(self.states.saturate(self._outside(others), product(chart.condition))):
                charts = others
        return charts

    def _outside(self, charts: list[Chart]) -> list[Poly]:
        return [*self.completion.basis, *(product(chart.condition) for chart in charts)]

    def _options(self, rate: int) -> list[Rate]:
        """The linear equations in this rate alone, simplest coefficient first."""
        others = [variable for variable in self.rates if variable != rate]
        found = self.algebra.eliminate(self.quasilinear, others)
        pairs = (item.split(rate, 1) for item in found if item.degree(rate) == 1)
        return [Rate(Poly({}) - rest, below) for below, rest in pairs]

    def _choices(self, closed: list[Poly], options: list[list[Rate]]) -> Iterator[list[Rate]]:
        """One option for each rate, with coefficients all nonzero somewhere on a closed set."""
        if not options:
            yield []
        elif all(options):
            for option in options[0]:
                if not is_whole(rest := self.states.saturate(closed, option.below)):
                    yield from ([option, *later] for later in self._choices(rest, options[1:]))
