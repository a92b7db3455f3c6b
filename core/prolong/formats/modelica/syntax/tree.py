"""The syntax tree of a file (Appendix A)."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from prolong.expressions.graph import Rational


@dataclass(eq=False)
class File:
    name: str
    text: str
    _line_starts: list[int] = field(default_factory=list)

    @property
    def is_base(self) -> bool:
        """Whether it is Base Modelica."""
        return self.name.lower().endswith(".bmo")

    @cached_property
    def is_flattened(self) -> bool:
        """Whether it is the Base Modelica of a model with components, and so no one's own words."""
        return self.is_base and re.search(r"Real '\w+[.\[]", self.text) is not None

    def line_at(self, offset: int) -> int:
        if not self._line_starts:
            lengths = (len(line) + 1 for line in self.text.split("\n"))
            self._line_starts = list(accumulate(lengths, initial=0))
        return bisect_right(self._line_starts, offset)


class Place(NamedTuple):
    file: File
    offset: int

    @property
    def line(self) -> int:
        return self.file.line_at(self.offset)

    def __str__(self) -> str:
        column = self.offset - self.file.text.rfind("\n", 0, self.offset)
        return f"{self.file.name}:{self.line}:{column}"


# Expressions. Two are equal if they were written alike.


@dataclass(frozen=True, slots=True)
class Number:
    value: Rational
    is_integer: bool = True


@dataclass(frozen=True, slots=True)
class Boolean:
    value: bool


@dataclass(frozen=True, slots=True)
class String:
    text: str


class Step(NamedTuple):
    name: str
    subscripts: "tuple[Expression, ...]" = ()


@dataclass(frozen=True, slots=True)
class Name:
    """A global one starts with a dot."""

    steps: tuple[Step, ...]
    is_global: bool = False

    def __str__(self) -> str:
        return ".".join(step.name for step in self.steps)

    @property
    def path(self) -> list[str]:
        """As that of a class, where a global one starts with an empty name."""
        return ([""] if self.is_global else []) + [step.name for step in self.steps]


@dataclass(frozen=True, slots=True)
class Call:
    function: Name
    arguments: "tuple[Expression, ...]"
    named: "Mapping[str, Expression]"


@dataclass(frozen=True, slots=True)
class PartialCall:
    """A function as an argument, with some of its own arguments given."""

    call: Call


@dataclass(frozen=True, slots=True)
class Chain:
    """Binary operators, applied from left to right. A long sum is then no deep tree."""

    first: "Expression"
    rest: "tuple[tuple[str, Expression], ...]"


@dataclass(frozen=True, slots=True)
class Not:
    operand: "Expression"


@dataclass(frozen=True, slots=True)
class Negative:
    operand: "Expression"


@dataclass(frozen=True, slots=True)
class Conditional:
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


@dataclass(frozen=True, slots=True)
class Range:
    start: "Expression"
    step: "Expression | None"
    stop: "Expression"


@dataclass(frozen=True, slots=True)
class Braces:
    items: "tuple[Expression, ...]"


@dataclass(frozen=True, slots=True)
class Brackets:
    rows: "tuple[tuple[Expression, ...], ...]"


@dataclass(frozen=True, slots=True)
class Outputs:
    """The left side of a call with several outputs. None skips one."""

    items: "tuple[Expression | None, ...]"


class Index(NamedTuple):
    """Without a range, it runs over the arrays that it is a subscript of."""

    name: str
    range: "Expression | None"


@dataclass(frozen=True, slots=True)
class Comprehension:
    """`{item for …}`, or without the braces the argument of a reduction."""

    item: "Expression"
    indices: tuple[Index, ...]
    has_braces: bool


@dataclass(frozen=True, slots=True)
class Subscripted:
    operand: "Expression"
    subscripts: "tuple[Expression, ...]"


@dataclass(frozen=True, slots=True)
class Field:
    """Of an expression in brackets, as in Base Modelica."""

    operand: "Expression"
    name: str


@dataclass(frozen=True, slots=True)
class End:
    pass


@dataclass(frozen=True, slots=True)
class Colon:
    pass


Expression = (
    Number | Boolean | String | Name | Call | PartialCall | Chain | Not | Negative | Conditional
    | Range | Braces | Brackets | Outputs | Comprehension | Subscripted | Field | End | Colon
)  # fmt: skip


# Equations and statements.


@dataclass(frozen=True, slots=True)
class Equality:
    place: Place
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Assignment:
    place: Place
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Action:
    """A call whose value is not used, such as `connect` or `assert`."""

    place: Place
    call: Call


class Branch(NamedTuple):
    condition: Expression
    body: "tuple[Clause, ...]"


@dataclass(frozen=True, slots=True)
class If:
    """An `elseif` is one more `If`, alone in `otherwise`."""

    place: Place
    condition: Expression
    then: "tuple[Clause, ...]"
    otherwise: "tuple[Clause, ...]"


@dataclass(frozen=True, slots=True)
class When:
    place: Place
    branches: tuple[Branch, ...]


@dataclass(frozen=True, slots=True)
class For:
    place: Place
    indices: tuple[Index, ...]
    body: "tuple[Clause, ...]"


@dataclass(frozen=True, slots=True)
class While:
    place: Place
    condition: Expression
    body: "tuple[Clause, ...]"


@dataclass(frozen=True, slots=True)
class Exit:
    place: Place
    # `break` or `return`.
    word: str


Clause = Equality | Assignment | Action | If | When | For | While | Exit


# Declarations.


class Argument(NamedTuple):
    """Its `prefixes` may be `each` and `final`."""

    path: list[str]
    prefixes: frozenset[str]
    modification: "Modification"
    place: Place
    redeclared: "Component | Definition | None" = None


class Modification(NamedTuple):
    arguments: tuple[Argument, ...] = ()
    value: Expression | None = None


class Constraint(NamedTuple):
    path: list[str]
    modification: Modification


@dataclass(eq=False)
class Component:
    """`protected` is among its prefixes, if it is."""

    name: str
    place: Place
    type: list[str]
    prefixes: frozenset[str]
    sizes: tuple[Expression, ...]
    modification: Modification
    condition: Expression | None = None
    constraint: Constraint | None = None
    # Its tokens without the comments, by which two inherited ones are told apart.
    spelling: tuple[str, ...] = ()


class Extends(NamedTuple):
    # None for the inherited class of the same name.
    path: list[str] | None
    modification: Modification
    place: Place
    is_protected: bool = False


class Import(NamedTuple):
    """Without a name, all that the package holds."""

    name: str | None
    path: list[str]
    place: Place


class External(NamedTuple):
    name: str
    # None if they are the function's own inputs.
    arguments: tuple[Expression, ...] | None


@dataclass(eq=False)
class Section:
    equations: list[Clause] = field(default_factory=list)
    algorithms: list[tuple[Clause, ...]] = field(default_factory=list)
    is_present: bool = False


@dataclass(eq=False)
class Definition:
    """A class. A short one has a single base, and may add sizes and prefixes to it."""

    name: str
    place: Place
    kind: str
    prefixes: frozenset[str] = frozenset()
    is_short: bool = False
    sizes: tuple[Expression, ...] = ()
    body: list[Component | Extends] = field(default_factory=list)
    # A path stands for a class that is not read yet.
    classes: dict[str, "Definition | Path"] = field(default_factory=dict)
    # The classes that a later one of the same name hides.
    repeated: list["Definition"] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    literals: list[str] | None = None
    always: Section = field(default_factory=Section)
    initial: Section = field(default_factory=Section)
    external: External | None = None
    annotations: dict[str, Modification] = field(default_factory=dict)
    # A function may have several of this annotation.
    derivatives: list[Modification] = field(default_factory=list)
    constraint: Constraint | None = None
    # Where its text ends.
    end: int = 0

    @property
    def components(self) -> list[Component]:
        return [item for item in self.body if isinstance(item, Component)]

    @property
    def bases(self) -> list[Extends]:
        return [item for item in self.body if isinstance(item, Extends)]


def nested(clauses: Sequence[Clause], in_when: bool = False) -> Iterator[tuple[Clause, bool]]:
    """Each clause at any depth, and whether it stands in a `when`."""
    for clause in clauses:
        yield clause, in_when
        match clause:
            case If():
                yield from nested((*clause.then, *clause.otherwise), in_when)
            case When():
                for branch in clause.branches:
                    yield from nested(branch.body, in_when=True)
            case For() | While():
                yield from nested(clause.body, in_when)


def operands(item: Expression | Clause) -> list[Expression]:
    """The expressions that stand directly in it."""
    parts: Sequence[Expression | None] = ()
    match item:
        case Name():
            parts = [subscript for step in item.steps for subscript in step.subscripts]
        case Call():
            parts = [*item.arguments, *item.named.values()]
        case PartialCall() | Action():
            parts = [item.call]
        case Chain():
            parts = [item.first, *(operand for _, operand in item.rest)]
        case Not() | Negative() | Field():
            parts = [item.operand]
        case Conditional():
            parts = [item.condition, item.then, item.otherwise]
        case Range():
            parts = [item.start, item.step, item.stop]
        case Braces() | Outputs():
            parts = item.items
        case Brackets():
            parts = [part for row in item.rows for part in row]
        case Comprehension():
            parts = [item.item, *(index.range for index in item.indices)]
        case Subscripted():
            parts = [item.operand, *item.subscripts]
        case Equality() | Assignment():
            parts = [item.left, item.right]
        case If() | While():
            parts = [item.condition]
        case When():
            parts = [branch.condition for branch in item.branches]
        case For():
            parts = [index.range for index in item.indices]
    return [part for part in parts if part is not None]


def uses_as_subscript(name: str, body: Expression | Sequence[Clause]) -> list[tuple[Name, int]]:
    """Each array that has just this name for a subscript, and on which axis."""
    if isinstance(body, Sequence):
        pending = [part for clause, _ in nested(body) for part in operands(clause)]
    else:
        pending = [body]
    index, uses = Name((Step(name),)), []
    for item in pending:
        pending += operands(item)
        if not isinstance(item, Name):
            continue
        for count, step in enumerate(item.steps):
            array = Name((*item.steps[:count], Step(step.name)), item.is_global)
            uses += [(array, axis) for axis, own in enumerate(step.subscripts) if own == index]
    return uses
