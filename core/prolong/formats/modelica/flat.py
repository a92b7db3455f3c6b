"""The flat model: scalar variables and equations on one graph, each with where it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from prolong.expressions.events import Events
from prolong.expressions.graph import Graph
from prolong.expressions.origins import Part, Terminal
from prolong.formats.modelica.progress import Position, Violation

# The number of a parameter that no model has. It blends the two sides of each `homotopy`.
HOMOTOPY_SHARE = 2**30
# The names of the slot that is true at the start alone, and of those that hold a trigger.
INITIAL, WHEN = "initial()", "a when clause"
# That of a slot which counts the segments of a delayed signal.
DELAY = "delay()"


class FlatVariable(NamedTuple):
    """`name` is the dotted one, and `plain` that of results. The attributes are nodes."""

    name: str
    plain: str
    type: str
    node: int
    position: Position
    start: int | None = None
    is_fixed: bool = False
    nominal: int | None = None
    least: int | None = None
    most: int | None = None
    # Whether its start value comes with a library's class, and no one has set it.
    has_default_start: bool = False
    is_preferred_state: bool = False
    is_declared_discrete: bool = False
    terminal: Terminal | None = None
    unit: str = ""


@dataclass
class Slot:
    """A discrete variable, as far as it is known. See `Discrete`."""

    name: str
    kind: str
    # Whether it is a parameter that the start finds.
    is_parameter: bool = False
    update: int | None = None
    first: int | None = None
    before: int | None = None


class Equation(NamedTuple):
    left: int
    right: int
    position: Position
    # Whether it stands in a `when`, and so makes its left side a discrete variable.
    assigns: bool = False
    # See `Origin`.
    kind: str = ""


class SemiLinear(NamedTuple):
    """The arguments of a call, and the condition that the first is below 0."""

    flow: int
    ahead: int
    back: int
    is_negative: int


@dataclass(frozen=True)
class FlatModel:
    """Variable k of each list is the leaf number k of its kind."""

    name: str
    position: Position
    graph: Graph
    reals: Sequence[FlatVariable]
    parameters: Sequence[FlatVariable]
    inputs: Sequence[FlatVariable]
    slots: Sequence[Slot]
    # The place of a slot -> its variable, unless it is a hidden one.
    discretes: Mapping[int, FlatVariable]
    # A parameter's plain name -> its value, and the parameters that the start finds -> a guess.
    values: Mapping[str, int]
    open_parameters: Mapping[int, int]
    # See `Symbols`.
    shaping: Mapping[int, int]
    equations: Sequence[Equation]
    initial_equations: Sequence[Equation]
    # All but the discrete variables, which are still `slots`.
    events: Events
    # Each value of `semiLinear`.
    semi_linear: Mapping[int, SemiLinear]
    # A line of the user's file -> the component that is declared there.
    components: Mapping[int, str]
    experiment: Mapping[str, float]
    is_rounded: bool
    violations: Sequence[Violation]
    parts: Mapping[str, Part]
    # The parameters whose `start` has stood in for a value, and see `Origins`.
    without_value: Mapping[str, Position]
    zeros: Mapping[str, bool]
    slack: Mapping[str, int]
