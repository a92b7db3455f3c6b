"""The expressions of a result, in the names of its model."""

from collections.abc import Callable, Sequence
from functools import cached_property

from prolong.expressions.dae import Dae
from prolong.expressions.graph import Graph
from prolong.formats.dae.writer import Printer
from prolong.formats.latex import LatexPrinter, aligned


class Expressions:
    """Expressions of a result, which can be shown as text, SymPy or LaTeX."""

    def __init__(self, model: Dae, graph: Graph, nodes: Sequence[int | Callable[[], int]]) -> None:
        """A node may be given as a function that makes it when it is first needed."""
        self.model = model
        self.graph = graph
        self._given = nodes

    @cached_property
    def nodes(self) -> list[int]:
        return [node if isinstance(node, int) else node() for node in self._given]

    def __reduce__(self) -> tuple[object, ...]:
        return Expressions, (self.model, self.graph, self.nodes)

    def texts(self) -> tuple[str, ...]:
        return tuple(Printer(self.model, self.graph).plain(node) for node in self.nodes)

    def to_sympy(self) -> list[object]:
        from prolong.formats.sympy.writer import to_sympy

        return to_sympy(self.model, self.graph, self.nodes)

    def to_latex(self) -> str:
        printer = LatexPrinter(self.model, self.graph)
        lines = [f"{text} &= 0" for text in printer.shared(self.nodes, own_names=False)]
        return aligned(printer.lets + lines)
