"""The steps of a program as a flat buffer, in a tenth of the memory that tuples take."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any

Step = tuple[str, int, int]


class PackedSteps(Sequence[Step]):
    """`packed` has three C integers for each: the place of its operation, and its operands."""

    OPERATIONS = ("+", "-", "*", "/", "^", "exp", "log", "sin", "cos", "atan")

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    @classmethod
    def of(cls, steps: Sequence[Step]) -> "PackedSteps":
        if isinstance(steps, PackedSteps):
            return steps
        words = (word for name, a, b in steps for word in (cls.OPERATIONS.index(name), a, b))
        return cls(array("i", words).tobytes())

    def __repr__(self) -> str:
        return repr(list(self))

    def __len__(self) -> int:
        return len(self.packed) // 12

    def __iter__(self) -> Iterator[Step]:
        words = memoryview(self.packed).cast("i")
        names = map(self.OPERATIONS.__getitem__, words[::3])
        return zip(names, words[1::3], words[2::3], strict=True)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return list(self)[place]
        first = 3 * range(len(self))[place]
        op, a, b = memoryview(self.packed).cast("i")[first : first + 3]
        return self.OPERATIONS[op], a, b
