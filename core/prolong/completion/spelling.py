"""Long polynomials as text, without the graph. A basis may have a million terms."""

from collections.abc import Sequence

from prolong.algebra.polynomial import Poly
from prolong.completion.prolongation import Completion
from prolong.formats.dae.writer import integer_text
from prolong.host.memo import Memo


class Speller:
    """For a model without functions. The text is that of `Completion.node`."""

    def __init__(self, completion: Completion, items: Sequence[Poly]) -> None:
        self.symbols, self.model = completion.symbols, completion.system.model
        self.layout, self.ring = completion.canonical(completion.algebra, items).layout(items)
        self._monomials = Memo(self._monomial)

    def _monomial(self, monomial: int) -> tuple[tuple[int, ...], str, tuple[int, ...]]:
        """Its place in this ring, its text, and its place in the ring of the whole model."""
        (powers,) = Poly({monomial: 1}).to_engine(self.layout)
        factors = sorted(
            (k < self.ring.variables, self.symbols[self.layout[k]], power)
            for k, power in enumerate(powers)
            if power
        )
        names = (self.model.leaf_name(*leaf) + f"^{k}" * (k > 1) for _, leaf, k in factors)
        jets = sorted((leaf[2], -leaf[1], -k) for is_jet, leaf, k in factors if is_jet)
        place = (sum(powers[: self.ring.variables]), *(part for jet in jets for part in jet))
        return self.ring.key(powers), "*".join(names), place

    def spelled(self, item: Poly) -> tuple[str, tuple[int, ...]]:
        """The text, and the place of the leading monomial. Its coefficient is positive."""
        known = self._monomials
        terms = sorted(((known[m], value) for m, value in item.terms.items()), reverse=True)
        pieces = []
        for (_, name, _), value in terms:
            number = integer_text(abs(value))
            pieces.append(" + " if value > 0 else " - ")
            pieces.append(number if not name else name if number == "1" else f"{number}*{name}")
        return "".join(pieces[1:]), terms[0][0][2]
