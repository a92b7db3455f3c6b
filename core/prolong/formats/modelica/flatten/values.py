"""What an expression evaluates to. A number is a node of the graph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from prolong.formats.modelica.arrays import Array, SizeError, spelled
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Element, Instance


class KindError(Exception):
    """A value is of another kind than its place needs. The reader adds the place."""


class Zero(int):
    """The node 0, as the value that the user gave to that parameter."""

    name: str


class Truth(int):
    """The node of a Boolean value, which as a subscript counts from false."""


class Tick(int):
    """The node of a clock."""


class Literal(int):
    """The node of an enumeration's value, with the names of all its values."""

    names: Sequence[str]

    @staticmethod
    def of(node: int, names: Sequence[str]) -> "Literal":
        literal = Literal(node)
        literal.names = names
        return literal


class Coded(int):
    """The node of a string that varies. Each text has a number."""


class Unknown(str):
    """A string of which only a sketch is known. It will do for a message."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Record:
    """One that a function made. A component of a record type stands for itself."""

    type: Instance
    fields: "dict[str, Value]"


@dataclass(frozen=True, eq=False)
class Function:
    """With the arguments that are given already."""

    instance: Instance
    given: "dict[str, Value]"


@dataclass(frozen=True, eq=False)
class Table:
    """The external object of a table in the standard library. Its rows hold nodes."""

    rows: list[list[int]]
    columns: list[int]
    smoothness: int
    extrapolation: int
    # Of a table in time: its output is 0 before `start`, and its time is `shift` late.
    start: int | None
    shift: int


# None is a value that was never assigned.
Scalar = int | str | Record | Function | Table | Variable | Instance | Element | None
Value = Scalar | Array[Scalar]


def described(value: Value) -> str:
    match value:
        case Array():
            return f"an array of size {spelled(value.shape)}"
        case Coded() | str():
            return "a string"
        case int():
            return "a number"
        case None:
            return "a variable that has no value yet"
        case Element():
            return f"the class {value.name}"
        case Instance() | Variable():
            return f"the component {value.name}"
    return "a record" if isinstance(value, Record) else "a function or an external object"


def number(value: Value) -> int:
    if isinstance(value, int):
        return value
    raise KindError(f"a number is needed here, not {described(value)}")


def text(value: Value) -> str:
    if isinstance(value, str) and not isinstance(value, Unknown):
        return value
    raise KindError(f"a string with a fixed text is needed here, not {described(value)}")


def array_of(value: Value, rank: int | None = None) -> Array[Scalar]:
    if isinstance(value, Array) and rank in (None, len(value.shape)):
        return value
    wanted = {None: "an array", 1: "a vector", 2: "a matrix"}[rank]
    raise KindError(f"{wanted} is needed here, not {described(value)}")


def numbers(value: Value) -> list[int]:
    return [number(item) for item in scalars(value)]


def rows_of(matrix: Value) -> list[list[int]]:
    return [numbers(row) for row in array_of(matrix, 2).rows()]


def shape_of(value: Value) -> tuple[int, ...]:
    return value.shape if isinstance(value, Array) else ()


def scalars(value: Value) -> Sequence[Scalar]:
    return value.items if isinstance(value, Array) else (value,)


def shaped(items: Sequence[Scalar], shape: tuple[int, ...]) -> Value:
    """With no sizes, the one item itself."""
    return Array(items, shape) if shape else items[0]


def stacked(parts: Sequence[Value], shape: tuple[int, ...] | None = None) -> Value:
    """Of scalars, or of arrays of one size."""
    inner = shape_of(parts[0]) if parts else ()
    if any(shape_of(part) != inner for part in parts):
        raise SizeError("the rows of an array differ in size")
    outer = (len(parts),) if shape is None else shape
    return shaped([item for part in parts for item in scalars(part)], outer + inner)


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Element by element. A scalar goes with every element."""
    arrays = [value for value in values if isinstance(value, Array)]
    if not arrays:
        return function(*values)
    first = arrays[0]
    if any(array.shape != first.shape for array in arrays):
        raise SizeError(" and ".join(spelled(shape_of(value)) for value in values))
    columns = (v.items if isinstance(v, Array) else [v] * len(first.items) for v in values)
    return stacked([function(*items) for items in zip(*columns, strict=True)], first.shape)


def on_numbers(function: Callable[..., int], *values: Value) -> Value:
    return each(lambda *items: function(*map(number, items)), *values)


def promoted(value: Value, rank: int) -> Array[Scalar]:
    shape = shape_of(value)
    return Array(scalars(value), shape + (1,) * (rank - len(shape)))


def like(model: int, node: int) -> int:
    """The node, with the type of `model`."""
    if isinstance(model, Literal):
        return Literal.of(node, model.names)
    return node if isinstance(model, Zero) else type(model)(node)


def record_type(value: Value) -> Instance | None:
    first = value.items[0] if isinstance(value, Array) and value.items else value
    if isinstance(first, Record):
        return first.type
    return first if isinstance(first, Instance) else None
