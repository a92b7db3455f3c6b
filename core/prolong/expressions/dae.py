"""A model: names, equations as nodes of one graph, and an optional guess."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from prolong.errors import UnableError
from prolong.expressions.events import Events
from prolong.expressions.graph import DIV, HELD, INPUT, JET, PARAMETER, PI, SUB, TIME, Graph
from prolong.expressions.origins import Origin, Origins
from prolong.findings import Finding

# As a setting, it leaves a parameter without a value. Nobody can type it.
OPEN = "\0"


class Bound(NamedTuple):
    """`low <= high`, or with `strict` `low < high`, which a start should satisfy."""

    low: int
    high: int
    strict: bool = False

    def mapped(self, image: Callable[[int], int]) -> "Bound":
        return Bound(image(self.low), image(self.high), self.strict)


class Homotopy(NamedTuple):
    """A model's `sides` and `fixed`, blended with simpler ones. They are the model's own where the
    leaf `share` is 1, and the simpler ones where it is 0."""

    share: int
    sides: tuple[tuple[int, int], ...]
    fixed: tuple[tuple[int, int], ...]


def spelled(dotted: Mapping[str, str], name: str) -> str:
    """An unknown, a derivative of one or a parameter, as the modeller wrote it."""
    stem = name.rstrip("'")
    return dotted.get(stem, stem) + name[len(stem) :]


@dataclass(frozen=True)
class Source:
    """What a model says beside its mathematics."""

    # Name -> the dotted name that it was written as, and line -> the component declared there.
    dotted: Mapping[str, str] = field(default_factory=dict)
    components: Mapping[int, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    # The unknowns whose guess is a library's default, and no choice of the modeller.
    defaults: frozenset[str] = frozenset()
    # StartTime, StopTime and Tolerance, if given.
    experiment: Mapping[str, float] = field(default_factory=dict)
    # Whether a value was rounded on reading, so that no answer is exact.
    rounded: bool = False
    # The names of the functions that stay functions.
    routines: tuple[str, ...] = ()
    # The inputs that follow measured values. Each is a `let`, which messages call by its name.
    measured: tuple[str, ...] = ()
    # Reads a Modelica model again, with other settings.
    read_again: "Callable[[Mapping[str, object]], Dae] | None" = None
    # Reads the same model again, with its parameters as symbols. None if they are so already.
    with_symbols: "Callable[[], Dae] | None" = None
    # The leaf of each parameter whose value has then shaped the model -> that value.
    shaping: Mapping[int, int] = field(default_factory=dict)
    # The file of a Modelica class, and the model's text unless that is very long.
    file: str = ""
    text: str = ""
    # Unknown or parameter -> the line that declares it.
    declarations: Mapping[str, int] = field(default_factory=dict)
    origins: Origins = field(default_factory=Origins)
    # What reading had to assume, for the guarantee.
    assumptions: tuple[str, ...] = ()
    # What reading has found wrong with it.
    findings: tuple[Finding, ...] = ()

    def spelled(self, name: str) -> str:
        return spelled(self.dotted, name)


@dataclass(frozen=True, eq=False, repr=False)
class Dae:
    """A DAE system as plain data. `prolong.Model` adds its conversions."""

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

    # Equations that hold at the start, as two sides, and the typical size of some unknowns.
    fixed: tuple[tuple[int, int], ...] = ()
    nominal: Mapping[int, int] = field(default_factory=dict)
    events: Events = field(default_factory=Events)
    source: Source = field(default_factory=Source)
    bounds: tuple[Bound, ...] = ()
    homotopy: Homotopy | None = None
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
    def is_hybrid(self) -> bool:
        """Whether it has switches or events. A check is neither. Without unknowns, it can have
        nothing else."""
        if not self.unknowns:
            return True
        if self.events.discrete or self.events.resets or self.events.continuous:
            return True
        graph, sides = self.graph, (side for pair in self.fixed for side in pair)
        cone = graph.cone([*self.equations, *sides]) if graph.has_switches else ()
        return any(graph.nodes[node][0] > DIV for node in cone)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset((*self.unknowns, *self.parameters, *self.inputs, *self.lets))

    @cached_property
    def highest_order(self) -> int:
        """The number e of the papers: the highest derivative, and at least 1."""
        return max((1, *self.orders))

    def mapped(self, image: Callable[[int], int]) -> "Dae":
        """With each of its expressions rewritten in its own graph."""

        def pairs(sides: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
            return tuple((image(left), image(right)) for left, right in sides)

        homotopy = self.homotopy
        return replace(
            self,
            sides=pairs(self.sides),
            lets={name: image(node) for name, node in self.lets.items()},
            initial={
                leaf: image(node) for leaf, node in self.initial.items() if image(leaf) == leaf
            },
            fixed=pairs(self.fixed),
            nominal={leaf: image(node) for leaf, node in self.nominal.items()},
            events=self.events.mapped(image),
            bounds=tuple(bound.mapped(image) for bound in self.bounds),
            homotopy=homotopy and Homotopy(homotopy.share, *map(pairs, homotopy[1:])),
        )

    def extended(
        self,
        unknowns: Sequence[str],
        sides: Sequence[tuple[int, int]],
        fixed: Sequence[tuple[int, int]] = (),
    ) -> "Dae":
        """With further equations that nobody wrote. `unknowns` begins with its own."""
        origins, homotopy = self.source.origins, self.homotopy
        more = (Origin(self.file, 1, "", False),) * len(sides) if origins.equations else ()
        return replace(
            self,
            unknowns=tuple(unknowns),
            sides=(*self.sides, *sides),
            lines=self.lines and self.lines + (1,) * len(sides),
            fixed=(*self.fixed, *fixed),
            source=replace(
                self.source, origins=replace(origins, equations=origins.equations + more)
            ),
            homotopy=homotopy
            and Homotopy(homotopy.share, (*homotopy.sides, *sides), (*homotopy.fixed, *fixed)),
        )

    def refuse_routines(self) -> None:
        """For what needs the equations as expressions."""
        if calls := self.graph.calls(self.equations):
            raise UnableError(
                f"{self.name}: {self.graph.called(calls[0])[0]}, so the equations"
                " are no expressions. analyze, init, simulate and flatten take this model."
            )

    def leaf_name(self, op: int, a: int, b: int = 0) -> str:
        """A leaf as the model's text spells it."""
        if op in (TIME, PI):
            return "t" if op == TIME else "π" if "pi" in self.names else "pi"
        if op == HELD:
            return f"pre({self.events.discrete[a].name})" if b else self.events.discrete[a].name
        names = {JET: self.unknowns, INPUT: self.inputs, PARAMETER: self.parameters}[op]
        return names[a] + "'" * b

    @property
    def file(self) -> str:
        """The one whose lines are counted. The `name` may be that of a class."""
        return self.source.file or self.name

    def line(self, equation: int) -> int:
        """The line of the source on which an equation starts, else its number."""
        return self.lines[equation] if self.lines else equation + 1
