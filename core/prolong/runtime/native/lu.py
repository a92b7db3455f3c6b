"""Sparse LU factors, by the method of Gilbert and Peierls (1988).

A matrix is factored again and again with one pattern, so the last pivots are kept for as long as
they are good. The factors also give the determinant, whose sign tells one branch of a root from the
next.
"""

from math import inf
from typing import Any

import numpy as np

from prolong.algebra.sparse_lu import column_order
from prolong.expressions.graph import CALL
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.operations import LOG
from prolong.runtime.native.primitives import Native

# The diagonal is the pivot if it is this share of the largest entry. An old pivot needs the second.
_PREFERRED = 0.1
_STILL_GOOD = 0.01
# An entry this small beside the terms that made it is a rounding error.
_CANCELLED = 2e-15


class Factors(Native):
    """Of a square matrix whose `entries` are at these rows and columns, with none missing on the
    diagonal. Column k of the factors is stored from `starts[k]`: U, then the pivot, then L."""

    size: int
    count: int
    entries: Floats
    rows: Ints
    # The entries by column, and the order in which the columns are eliminated.
    by_column: Ints
    column_starts: Ints
    order: Ints
    starts: Ints
    pivot_places: Ints
    factor_rows: Ints
    factors: Floats
    capacity: int
    # The step at which each row became a pivot.
    step_of: Ints
    has_pivots: bool
    parity: float
    scales: Floats
    work: Floats
    terms: Floats
    marks: Ints
    stack: Ints
    positions: Ints
    reach: Ints

    def __init__(self, size: int, rows: Any, columns: Any) -> None:
        self.size, self.count, self.has_pivots = size, len(rows), False
        self.entries, self.rows = self.new_floats(len(rows)), self.ints(rows)
        self.by_column = self.ints(np.argsort(columns, kind="stable"))
        self.column_starts = self.ints(np.append(0, np.bincount(columns, minlength=size).cumsum()))
        self.order = self.ints(column_order(size, rows, columns))
        self.starts, self.pivot_places = self.new_ints(size + 1), self.new_ints(size)
        self.step_of, self.marks = self.new_ints(size), self.new_ints(size)
        self.stack, self.positions = self.new_ints(size), self.new_ints(size)
        self.reach, self.scales = self.new_ints(size), self.new_floats(size)
        self.work, self.terms = self.new_floats(size), self.new_floats(size)
        self._make_room(0, len(rows) + size)

    def _make_room(self, used: int, wanted: int) -> int:
        rows, factors = self.new_ints(2 * wanted), self.new_floats(2 * wanted)
        for p in range(used):
            rows[p], factors[p] = self.factor_rows[p], self.factors[p]
        self.factor_rows, self.factors, self.capacity = rows, factors, 2 * wanted
        return 0

    def factor(self) -> bool:
        """False if the matrix is singular."""
        for i in range(self.size):
            self.scales[i] = 0.0
        for p in range(self.count):
            if not abs(self.entries[p]) < inf:
                return False
            self.scales[self.rows[p]] = max(self.scales[self.rows[p]], abs(self.entries[p]))
        for i in range(self.size):
            if self.scales[i] == 0:
                return False
            self.scales[i] = 1 / self.scales[i]
        if not (self.has_pivots and self._with_old_pivots()):
            self.has_pivots = self._with_new_pivots()
        return self.has_pivots

    def _load(self, column: int) -> int:
        for q in range(self.column_starts[column], self.column_starts[column + 1]):
            p = self.by_column[q]
            self.work[self.rows[p]] += self.entries[p]
            self.terms[self.rows[p]] += abs(self.entries[p])
        return 0

    def _eliminate(self, row: int) -> float:
        """With the column of L that has this row as its pivot. Gives the entry of U."""
        work, terms, rows, factors = self.work, self.terms, self.factor_rows, self.factors
        step, value = self.step_of[row], work[row]
        work[row], terms[row] = 0.0, 0.0
        if value != 0:
            for p in range(self.pivot_places[step] + 1, self.starts[step + 1]):
                work[rows[p]] -= factors[p] * value
                terms[rows[p]] += abs(factors[p] * value)
        return value

    def _merit(self, row: int) -> float:
        size = abs(self.work[row])
        return size * self.scales[row] if size > _CANCELLED * self.terms[row] else 0.0

    def _divide(self, step: int) -> int:
        place = self.pivot_places[step]
        pivot = self.work[self.factor_rows[place]]
        for p in range(place, self.starts[step + 1]):
            row = self.factor_rows[p]
            self.factors[p] = pivot if p == place else self.work[row] / pivot
            self.work[row], self.terms[row] = 0.0, 0.0
        return 0

    def _with_old_pivots(self) -> bool:
        for step in range(self.size):
            self._load(self.order[step])
            place = self.pivot_places[step]
            for p in range(self.starts[step], place):
                self.factors[p] = self._eliminate(self.factor_rows[p])
            merit, best = self._merit(self.factor_rows[place]), 0.0
            for p in range(place + 1, self.starts[step + 1]):
                best = max(best, self._merit(self.factor_rows[p]))
            self._divide(step)
            if not merit > _STILL_GOOD * best:
                return False
        return True

    def _with_new_pivots(self) -> bool:
        for i in range(self.size):
            self.step_of[i], self.marks[i] = -1, -1
        used = self.starts[0]
        for step in range(self.size):
            column = self.order[step]
            first = self._reached(column, step)
            if used + self.size - first > self.capacity:
                self._make_room(used, used + self.size)
            self._load(column)
            for q in range(first, self.size):
                if self.step_of[self.reach[q]] >= 0:
                    self.factor_rows[used] = self.reach[q]
                    self.factors[used] = self._eliminate(self.reach[q])
                    used += 1
            pivot = self._chosen(column, first)
            if pivot < 0:
                for i in range(self.size):
                    self.work[i], self.terms[i] = 0.0, 0.0
                return False
            self.step_of[pivot], self.pivot_places[step], self.factor_rows[used] = step, used, pivot
            used += 1
            for q in range(first, self.size):
                if self.step_of[self.reach[q]] < 0:
                    self.factor_rows[used] = self.reach[q]
                    used += 1
            self.starts[step + 1] = used
            self._divide(step)
        self.parity = self._parity()
        return True

    def _chosen(self, column: int, first: int) -> int:
        pivot, best = -1, 0.0
        for q in range(first, self.size):
            if self._merit(self.reach[q]) > best:
                pivot, best = self.reach[q], self._merit(self.reach[q])
        return column if self._merit(column) > _PREFERRED * best else pivot

    def _reached(self, column: int, mark: int) -> int:
        """Put the rows that the column fills at the end of `reach`, in an order of elimination."""
        first = self.size
        for q in range(self.column_starts[column], self.column_starts[column + 1]):
            self.stack[0] = self.rows[self.by_column[q]]
            depth = 0 if self.marks[self.stack[0]] == mark else 1
            while depth:
                row = self.stack[depth - 1]
                step = self.step_of[row]
                if self.marks[row] != mark:
                    self.marks[row] = mark
                    self.positions[row] = self.pivot_places[step] + 1 if step >= 0 else 0
                p, end = self.positions[row], self.starts[step + 1] if step >= 0 else 0
                while p < end and self.marks[self.factor_rows[p]] == mark:
                    p += 1
                self.positions[row] = p
                if p < end:
                    self.stack[depth] = self.factor_rows[p]
                    depth += 1
                else:
                    first, depth = first - 1, depth - 1
                    self.reach[first] = row
        return first

    def _parity(self) -> float:
        """Of the permutation that takes each pivot's row to its column."""
        sign = 1.0
        for start in range(self.size):
            row = start
            while self.marks[row] != self.size:
                self.marks[row], row = self.size, self.order[self.step_of[row]]
                sign = sign if row == start else -sign
        return sign

    def solve(self, right: Floats, out: Floats) -> int:
        """`right` is used up."""
        rows, factors = self.factor_rows, self.factors
        for step in range(self.size):
            value = right[rows[self.pivot_places[step]]]
            for p in range(self.pivot_places[step] + 1, self.starts[step + 1]):
                right[rows[p]] -= factors[p] * value
        for step in range(self.size - 1, -1, -1):
            place = self.pivot_places[step]
            value = right[rows[place]] / factors[place]
            out[self.order[step]] = value
            for p in range(self.starts[step], place):
                right[rows[p]] -= factors[p] * value
        return 0

    def sign(self) -> float:
        sign = self.parity
        for step in range(self.size):
            sign = sign if self.factors[self.pivot_places[step]] > 0 else -sign
        return sign

    def log_size(self) -> float:
        """The logarithm of the determinant's size."""
        total = 0.0
        for step in range(self.size):
            total += self.operate(CALL, abs(self.factors[self.pivot_places[step]]), LOG)
        return total
