"""Values. A number is a node, an array is one of NumPy's objects, and a record has named fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from prolong.formats.modelica.instances import Instance

Value = Any


@dataclass(eq=False)
class Record:
    """One that a function made. A component of a record type stands for itself."""

    type: "Instance"
    fields: dict[str, Value]


def is_array(value: Value) -> bool:
    return type(value) is np.ndarray


def shape_of(value: Value) -> tuple[int, ...]:
    return tuple(value.shape) if type(value) is np.ndarray else ()


def scalars(value: Value) -> list[Value]:
    return list(value.flat) if type(value) is np.ndarray else [value]


def array(elements: Sequence[Value], shape: tuple[int, ...]) -> Value:
    """With no sizes, the one element itself."""
    if not shape:
        return elements[0]
    result = np.empty(len(elements), dtype=object)
    result[:] = elements
    return result.reshape(shape)


def stacked(parts: Sequence[Value], shape: tuple[int, ...]) -> Value:
    """Of scalars, or of arrays of one size."""
    inner = shape_of(parts[0]) if parts else ()
    if any(shape_of(part) != inner for part in parts):
        raise ValueError("the rows of an array differ in size")
    return array([item for part in parts for item in scalars(part)], shape + inner)


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Element by element. A scalar goes with every element."""
    shapes = {value.shape for value in values if type(value) is np.ndarray}
    if not shapes:
        return function(*values)
    if len(shapes) > 1:
        raise ValueError(" and ".join(str(list(shape_of(value))) for value in values))
    size = next(value.size for value in values if type(value) is np.ndarray)
    columns = (value.flat if type(value) is np.ndarray else [value] * size for value in values)
    return stacked([function(*items) for items in zip(*columns, strict=True)], shapes.pop())


def promoted(value: Value, dimensions: int) -> Value:
    shape = shape_of(value)
    return array(scalars(value), shape + (1,) * (dimensions - len(shape)))
