"""The syntax tree. An expression is a tuple that starts with its kind:

| Kind | Then |
|---|---|
| `number`, `string` | the value. `true` and `false` are the numbers 1 and 0 |
| `name` | the steps, each a name and its subscripts. A global name starts with the step "" |
| `call` | a `name`, the arguments, and the named ones |
| `chain` | the first operand, and pairs of an operator and an operand, from left to right |
| `not`, `negative` | the operand |
| `if` | the condition and the two branches |
| `range` | the start, the step or None, and the stop |
| `array`, `matrix`, `tuple` | the items, or the rows of them |
| `function` | as `call`, for a function with some arguments given |
| `loop`, and as an argument `for` | the item, and the iterators: a name and a range or None |
| `end`, `colon` | nothing |
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

Expression = tuple[Any, ...]


@dataclass(eq=False)
class File:
    name: str
    text: str


class Place(NamedTuple):
    file: File
    offset: int

    @property
    def line(self) -> int:
        return self.file.text.count("\n", 0, self.offset) + 1

    def __str__(self) -> str:
        column = self.offset - self.file.text.rfind("\n", 0, self.offset)
        return f"{self.file.name}:{self.line}:{column}"


class Clause(NamedTuple):
    """An equation or a statement.

    | Kind | Parts |
    |---|---|
    | `=`, `:=` | the two sides |
    | `call` | the call, which may be `connect` |
    | `if`, `when` | pairs of a condition and its clauses. That of `else` is true |
    | `for`, `while` | the iterators or the condition, and the clauses |
    | `break`, `return` | none |
    """

    kind: str
    place: Place
    parts: tuple[Any, ...]


class Argument(NamedTuple):
    path: list[str]
    each: bool
    modification: "Modification"
    redeclared: "Component | Definition | None" = None


class Modification(NamedTuple):
    arguments: tuple[Argument, ...] = ()
    value: Expression | None = None


@dataclass(eq=False)
class Component:
    name: str
    place: Place
    type: list[str]
    prefixes: frozenset[str]
    sizes: list[Expression]
    modification: Modification
    condition: Expression | None = None
    constraint: Modification | None = None


class Extends(NamedTuple):
    # None for the inherited class of the same name.
    path: list[str] | None
    modification: Modification
    place: Place


@dataclass(eq=False)
class Section:
    equations: list[Clause] = field(default_factory=list)
    algorithms: list[list[Clause]] = field(default_factory=list)


@dataclass(eq=False)
class Definition:
    """A class. A `short` one has a single base, and may add sizes and prefixes to it."""

    name: str
    place: Place
    kind: str
    prefixes: frozenset[str] = frozenset()
    short: bool = False
    sizes: list[Expression] = field(default_factory=list)
    body: list[Component | Extends] = field(default_factory=list)
    # A path stands for a class that is not read yet.
    classes: dict[str, "Definition | Path"] = field(default_factory=dict)
    # Short name -> full name. Those under "*" are the packages of which all is imported.
    imports: dict[str, list[list[str]]] = field(default_factory=dict)
    literals: list[str] | None = None
    always: Section = field(default_factory=Section)
    initial: Section = field(default_factory=Section)
    # The name and the arguments of an external function.
    external: tuple[str, list[Expression] | None] | None = None
    experiment: Modification = field(default_factory=Modification)
    constraint: Modification | None = None


def dotted(name: Expression) -> str:
    return ".".join(step for step, _ in name[1]).lstrip(".")
