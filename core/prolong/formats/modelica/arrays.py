"""Arrays of any values, in row-major order. One is never changed once it is made."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Generic, TypeVar

Item_co = TypeVar("Item_co", covariant=True)
Other = TypeVar("Other")
# On one axis: a place from 0, which drops the axis, or several places.
Selection = int | Sequence[int]


class SizeError(Exception):
    """Arrays do not fit each other. The reader adds the place."""


class Array(Generic[Item_co]):
    __slots__ = ("items", "shape")

    def __init__(self, items: Sequence[Item_co], shape: tuple[int, ...] | None = None) -> None:
        self.items, self.shape = items, (len(items),) if shape is None else shape

    def mapped(self, function: Callable[[Item_co], Other]) -> "Array[Other]":
        return Array([function(item) for item in self.items], self.shape)

    def row(self, place: int) -> "Item_co | Array[Item_co]":
        if len(self.shape) == 1:
            return self.items[place]
        size = prod(self.shape[1:])
        return Array(self.items[place * size : (place + 1) * size], self.shape[1:])

    def rows(self) -> "list[Item_co | Array[Item_co]]":
        return [self.row(place) for place in range(self.shape[0])]

    def places(self, selections: Sequence[Selection]) -> tuple[list[int], tuple[int, ...]]:
        """Where the selected items stand in `items`, and their shape. Later axes are kept whole."""
        places, shape = [0], list[int]()
        for axis, size in enumerate(self.shape):
            chosen = selections[axis] if axis < len(selections) else range(size)
            if isinstance(chosen, int):
                places = [place * size + chosen for place in places]
            else:
                places = [place * size + own for place in places for own in chosen]
                shape.append(len(chosen))
        return places, tuple(shape)

    def selected(self, selections: Sequence[Selection]) -> "Item_co | Array[Item_co]":
        places, shape = self.places(selections)
        return Array([self.items[k] for k in places], shape) if shape else self.items[places[0]]

    def transposed(self) -> "Array[Item_co]":
        """With the first two axes exchanged."""
        (height, width), inner = self.shape[:2], prod(self.shape[2:])
        starts = (inner * (i * width + j) for j in range(width) for i in range(height))
        items = [item for start in starts for item in self.items[start : start + inner]]
        return Array(items, (width, height, *self.shape[2:]))


def concatenated(arrays: Sequence[Array[Other]], axis: int) -> Array[Other]:
    shapes = [array.shape for array in arrays]
    others = {(*shape[:axis], *shape[axis + 1 :]) for shape in shapes}
    if len(others) > 1 or not all(0 <= axis < len(shape) for shape in shapes):
        raise SizeError(f"sizes {' and '.join(map(spelled, shapes))} cannot be joined")
    first, items = shapes[0], list[Other]()
    for block in range(prod(first[:axis])):
        for array in arrays:
            size = prod(array.shape[axis:])
            items += array.items[block * size : (block + 1) * size]
    return Array(items, (*first[:axis], sum(shape[axis] for shape in shapes), *first[axis + 1 :]))


def spelled(shape: tuple[int, ...]) -> str:
    return str(list(shape))
