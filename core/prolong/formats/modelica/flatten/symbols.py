"""Parameters that stay symbols in the flat model, until their values are needed to shape it.

One whose value has decided anything, such as a size or a branch, is no parameter of the flat model:
it stands as that value everywhere. So no later change of a parameter can leave the model half done.
"""

from prolong.algebra.switches import Switches
from prolong.expressions.graph import LESS, LESS_NOW, PI, Graph
from prolong.expressions.rewriting import Rewriter


class Symbols(Switches):
    """Whatever asks for a value settles the parameters behind it. Without `bindings` it is plain
    `Switches`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        # A parameter's leaf -> its expression, for those that have a value on reading.
        self.bindings: dict[int, int] = {}
        self._values_in = Rewriter(graph, rule=self.bindings.get)

    def has_value(self, node: int) -> bool:
        """Whether it holds only numbers, and parameters that have values."""
        return self.bindings.keys() >= set(self.graph.cone([node], range(PI)))

    def settled(self, node: int) -> int:
        """With its value for each parameter, if it then is a constant."""
        return self._values_in(node) if self.bindings and self.has_value(node) else node

    @property
    def shaping(self) -> dict[int, int]:
        """The leaf of each parameter that was settled -> its value."""
        images = self._values_in.images
        return {leaf: images[leaf] for leaf in self.bindings if leaf in images}

    def number_in(self, node: int) -> float | None:
        """As `constant`, for what has no parameters. It settles none."""
        return super().constant(node)

    def constant(self, node: int) -> float | None:
        return super().constant(self.settled(node) if self.bindings else node)

    def are_equal(self, a: int, b: int) -> bool:
        return super().are_equal(self.settled(a), self.settled(b))

    def less(self, a: int, b: int, event: bool = True) -> int:
        if not self.bindings or (self.has_value(a) and self.has_value(b)):
            return super().less(self.settled(a), self.settled(b), event)
        return self.graph.combine(LESS if event else LESS_NOW, a, b)

    def floor(self, a: int) -> int:
        return super().floor(self.settled(a))
