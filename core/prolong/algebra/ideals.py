"""Ideals in named variables, and the operations that follow from Gröbner bases."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from prolong.algebra.polynomial import Poly, variables_of
from prolong.algebra.rings import IdealEngine, Polynomial, Ring
from prolong.host.memo import Memo


def canonical(basis: Iterable[Polynomial], ring: Ring) -> list[Polynomial]:
    """A reduced basis with positive leading coefficients, in increasing order."""
    order = Memo(ring.key).__getitem__
    led = [(max(element, key=order), element) for element in basis]
    return [
        element if element[leader] > 0 else {key: -value for key, value in element.items()}
        for leader, element in sorted(led, key=lambda pair: ring.key(pair[0]))
    ]


def contains(
    engine: IdealEngine, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
) -> list[bool]:
    """Members are those that leave the reduced basis as it is."""
    before = canonical(basis, ring)

    def inside(group: Sequence[Polynomial]) -> bool:
        return canonical(engine.groebner([*basis, *group], ring), ring) == before

    if inside(candidates):
        return [True] * len(candidates)
    return [len(candidates) > 1 and inside([candidate]) for candidate in candidates]


def with_inverse(
    polynomials: Sequence[Polynomial], by: Polynomial, ring: Ring
) -> tuple[list[Polynomial], Ring]:
    """Rabinowitsch's trick: add z·by - 1, with z in a first block of its own."""
    lifted = [{(0, *key): value for key, value in item.items()} for item in polynomials]
    inverse = {(1, *key): value for key, value in by.items()}
    inverse[(0,) * (1 + ring.variables + ring.parameters)] = ring.prime - 1
    return [*lifted, inverse], replace(ring, blocks=(1, *ring.blocks))


def saturate(
    engine: IdealEngine, polynomials: Sequence[Polynomial], by: Polynomial, ring: Ring
) -> list[Polynomial]:
    basis = engine.eliminate(*with_inverse(polynomials, by, ring))
    return [{key[1:]: value for key, value in element.items()} for element in basis]


def factorise(engine: IdealEngine, polynomials: Sequence[Poly]) -> list[list[tuple[Poly, int]]]:
    """The irreducible factors over Q of each polynomial, in an order that no engine changes."""
    width = max((len(polynomial.variables()) for polynomial in polynomials), default=0)
    if not width:
        return [[] for _ in polynomials]
    # Each polynomial has its own variables, padded with unused ones, so one call serves all.
    layouts = []
    for polynomial in polynomials:
        own = polynomial.variables()
        unused = max(own, default=0) + 1
        layouts.append(own + list(range(unused, unused + width - len(own))))
    pairs = zip(polynomials, layouts, strict=True)
    found = engine.factor([item.primitive().to_engine(own) for item, own in pairs], Ring((width,)))
    return [
        sorted(
            ((Poly.from_engine(factor, own).primitive(), power) for factor, power in factors),
            key=lambda pair: (len(pair[0].terms), sorted(pair[0].terms.items())),
        )
        for factors, own in zip(found, layouts, strict=True)
    ]


@dataclass(frozen=True)
class Algebra:
    """A polynomial ring on an engine, with variables in blocks, largest first.

    Every variable that is in no block is a parameter: an element of the coefficient field.
    Parameters in `known` come first, in that order, which fixes the signs in a basis.
    """

    engine: IdealEngine
    blocks: Sequence[Sequence[int]]
    prime: int = 0
    known: Sequence[int] = ()

    @property
    def variables(self) -> list[int]:
        return [variable for block in self.blocks for variable in block]

    def ordered(self, *blocks: Sequence[int]) -> "Algebra":
        return replace(self, blocks=blocks)

    def layout(self, polynomials: Iterable[Poly]) -> tuple[list[int], Ring]:
        """The variables in the engine's order, and the engine's ring."""
        variables = self.variables
        layout = list(dict.fromkeys([*variables, *self.known, *variables_of(polynomials)]))
        blocks = tuple(len(block) for block in self.blocks if block)
        return layout, Ring(blocks, len(layout) - len(variables), self.prime)

    def _out(self, polynomials: Iterable[Poly], layout: list[int]) -> list[Polynomial]:
        tidy = (item.modulo(self.prime) if self.prime else item.primitive() for item in polynomials)
        return [item.to_engine(layout) for item in tidy if item]

    def _run(self, operation: str, polynomials: Sequence[Poly], *more: Poly) -> list[Poly]:
        layout, ring = self.layout([*polynomials, *more])
        given = self._out(polynomials, layout)
        if not given or not ring.blocks:
            return [Poly.constant(1)] if given else []
        basis = getattr(self.engine, operation)(given, *self._out(more, layout), ring)
        return [Poly.from_engine(element, layout) for element in canonical(basis, ring)]

    def signed(self, polynomials: Sequence[Poly]) -> list[Poly]:
        """Primitive, with positive leading coefficients, and in increasing order."""
        layout, ring = self.layout(polynomials)
        return [
            Poly.from_engine(item, layout)
            for item in canonical(self._out(polynomials, layout), ring)
        ]

    def basis(self, polynomials: Sequence[Poly]) -> list[Poly]:
        return self._run("groebner", polynomials)

    def radical(self, polynomials: Sequence[Poly]) -> list[Poly]:
        return self._run("radical", polynomials)

    def saturate(self, polynomials: Sequence[Poly], by: Poly) -> list[Poly]:
        return self._run("saturate", polynomials, by)

    def eliminate(self, polynomials: Sequence[Poly], unwanted: Sequence[int]) -> list[Poly]:
        """The basis of what remains without the unwanted variables."""
        kept = [
            [variable for variable in block if variable not in unwanted] for block in self.blocks
        ]
        if not unwanted or not any(kept):
            basis = self.ordered(unwanted, *kept).basis(polynomials)
            return basis if not unwanted or is_whole(basis) else []
        return self.ordered(unwanted, *kept)._run("eliminate", polynomials)

    def contains(self, basis: Sequence[Poly], candidates: Sequence[Poly]) -> list[bool]:
        nonzero = [candidate for candidate in candidates if candidate]
        if not basis or not nonzero or is_whole(basis):
            return [not candidate or bool(basis) for candidate in candidates]
        layout, ring = self.layout([*basis, *nonzero])
        answers = iter(
            self.engine.contains(self._out(basis, layout), self._out(nonzero, layout), ring)
        )
        return [not candidate or next(answers) for candidate in candidates]

    def leaders(self, basis: Sequence[Poly]) -> list[dict[int, int]]:
        """The leading monomial of each element, as variable -> power."""
        layout, ring = self.layout(basis)
        order = Memo(ring.key).__getitem__
        leading = (max(element.to_engine(layout), key=order) for element in basis)
        return [
            {v: k for v, k in zip(self.variables, powers, strict=False) if k} for powers in leading
        ]

    def leading_coefficients(self, basis: Sequence[Poly]) -> list[Poly]:
        """As polynomials in the parameters."""
        coefficients = []
        for element, leader in zip(basis, self.leaders(basis), strict=True):
            for variable in self.variables:
                element = element.split(variable, leader.get(variable, 0))[0]
            coefficients.append(element)
        return coefficients

    def independent(self, basis: Sequence[Poly]) -> list[int]:
        """A largest set of variables free modulo a proper ideal. Small ones are preferred."""
        supports = {frozenset(leader) for leader in self.leaders(basis)}
        position = {variable: index for index, variable in enumerate(self.variables)}
        covers: list[frozenset[int]] = [frozenset()]
        # Breadth first, so the first set that meets every leading monomial is a smallest one.
        while True:
            grown: dict[frozenset[int], None] = {}
            for cover in covers:
                missed = [sorted(s, key=position.__getitem__) for s in supports if not s & cover]
                if not missed:
                    return [variable for variable in self.variables if variable not in cover]
                shortest = min(missed, key=lambda support: (len(support), support))
                grown |= dict.fromkeys(cover | {variable} for variable in shortest)
            covers = list(grown)


def is_whole(basis: Sequence[Poly]) -> bool:
    """Whether a reduced basis is that of the whole ring."""
    return len(basis) == 1 and not basis[0].variables()
