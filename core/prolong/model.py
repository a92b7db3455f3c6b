"""A model: names, equations as nodes of one graph, and an optional guess."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from prolong.graph import INPUT, JET, PARAMETER, PI, SUB, TIME, Graph

if TYPE_CHECKING:
    from prolong.numerics.callables import NumpyModel


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A DAE system. Make one with `load`, `parse` or `from_sympy`; `str` gives its `.dae` text.

    `name`, `unknowns`, `parameters` and `inputs` are public, and so are the `to_` methods.
    """

    name: str
    unknowns: tuple[str, ...]
    parameters: tuple[str, ...]
    inputs: tuple[str, ...]
    graph: Graph
    sides: tuple[tuple[int, int], ...]
    lines: tuple[int, ...] = ()
    values: Mapping[str, int] = field(default_factory=dict)
    lets: Mapping[str, int] = field(default_factory=dict)
    initial: Mapping[int, int] = field(default_factory=dict)
    # What `--set` gave, as text.
    settings: Mapping[str, str] = field(default_factory=dict)
    # Name -> the SymPy object that it came from, if any.
    originals: Mapping[str, Any] = field(default_factory=dict)

    # Each equation as one node that must vanish.
    equations: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        graph = self.graph
        equations = tuple(a if b == graph.zero else graph.node(SUB, a, b) for a, b in self.sides)
        object.__setattr__(self, "equations", equations)

    @cached_property
    def orders(self) -> tuple[int, ...]:
        """The highest derivative of each unknown, as written."""
        orders = [0] * len(self.unknowns)
        for jet in self.graph.jets(*self.equations):
            _, unknown, order = self.graph.nodes[jet]
            orders[unknown] = max(orders[unknown], order)
        return tuple(orders)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset((*self.unknowns, *self.parameters, *self.inputs, *self.lets))

    @property
    def highest_order(self) -> int:
        """The number e of the papers: the highest derivative, and at least 1."""
        return max(1, *self.orders)

    def leaf_name(self, op: int, a: int, b: int = 0) -> str:
        """A leaf as the model's text spells it."""
        if op in (TIME, PI):
            return "t" if op == TIME else "π" if "pi" in self.names else "pi"
        names = {JET: self.unknowns, INPUT: self.inputs, PARAMETER: self.parameters}[op]
        return names[a] + "'" * b

    def line(self, equation: int) -> int:
        """The line of the source on which an equation starts, else its number."""
        return self.lines[equation] if self.lines else equation + 1

    def __str__(self) -> str:
        from prolong.text.writer import write

        return write(self)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.sides)} equations, {len(self.unknowns)} unknowns>"

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def to_sympy(self) -> list[Any]:
        """The equations as SymPy expressions that must vanish."""
        from prolong.bridges.sympy_expressions import to_sympy

        return to_sympy(self, self.graph, self.equations)

    def to_numpy(self) -> "NumpyModel":
        """The residual and Jacobian of the first-order form, as functions for another solver."""
        from prolong.numerics.callables import NumpyModel

        return NumpyModel(self)

    def to_latex(self) -> str:
        """The equations as an `aligned` environment."""
        from prolong.text.latex import model_latex

        return model_latex(self)
