"""The flat buffers in which numbers cross to an engine, and their plain Python forms."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

from prolong.host import kernel
from prolong.host.kernel import twinned

# An `array("Q")` of residues if the prime fits in 64 bits. Otherwise a list of numbers.
Values = Sequence[Any]
# An `array("q")`.
Indices = Sequence[int]


def packed(values: Iterable[Any], prime: int) -> Values:
    """Residues that are reduced already, or with `prime` 0 complex numbers."""
    return array("Q", values) if 0 < prime < 1 << 64 else list(values)


@twinned("split")
def split(values: Values, length: int) -> list[list[Any]]:
    """Into jets of that length."""
    return [list(values[start : start + length]) for start in range(0, len(values), length)]


def joined(jets: Iterable[Iterable[Any]], prime: int) -> Values:
    values = chain.from_iterable(jets)
    return packed((value % prime for value in values) if prime else values, prime)


class Vector(NamedTuple):
    """A sparse one. What is left out is zero."""

    columns: Indices
    values: Values

    @staticmethod
    def of(row: Mapping[int, Any], prime: int) -> "Vector":
        return Vector(array("q", row), joined([row.values()], prime))

    def row(self) -> dict[int, Any]:
        return dict(zip(self.columns, self.values, strict=True))


class Matrix(NamedTuple):
    """Compressed sparse rows: row k has the entries from `starts[k]` up to `starts[k + 1]`.

    A column is any integer, and stands in a row at most once. An entry may be zero. In a Jacobian
    each entry is a jet, and so has several `values` in a row.

    >>> [list(part) for part in Matrix.of([{5: 1, 2: 3}, {}, {2: 8}], 7)]
    [[0, 2, 2, 3], [5, 2, 2], [1, 3, 1]]
    """

    starts: Indices
    columns: Indices
    values: Values

    @staticmethod
    def of(rows: Sequence[Mapping[int, Any]], prime: int) -> "Matrix":
        if kernel.compiled and 0 < prime < 1 << 64:
            return Matrix(*kernel.compiled.flat_rows(rows, prime))
        return Matrix(*_pattern(rows), joined((row.values() for row in rows), prime))

    @staticmethod
    def of_jets(rows: Sequence[Mapping[int, Sequence[Any]]], prime: int) -> "Matrix":
        return Matrix(*_pattern(rows), joined((jet for row in rows for jet in row.values()), prime))

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    def rows(self) -> list[dict[int, Any]]:
        return self._rows(self.values)

    def jets(self, length: int) -> list[dict[int, list[Any]]]:
        return self._rows(split(self.values, length))

    def _rows(self, entries: Values) -> list[dict[int, Any]]:
        return [
            dict(zip(self.columns[start:stop], entries[start:stop], strict=True))
            for start, stop in pairwise(self.starts)
        ]


def _pattern(rows: Sequence[Mapping[int, Any]]) -> tuple[Indices, Indices]:
    return array("q", accumulate(map(len, rows), initial=0)), array("q", chain.from_iterable(rows))
