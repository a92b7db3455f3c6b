"""The rows of a trajectory as they come: kept in memory, written to a CSV file, or both."""

import csv
import io
import os
from collections.abc import Callable, Sequence

import numpy as np

from prolong.host.files import Draft
from prolong.numerics.tape import Vector


class Rows:
    """A row has the time, the largest residual, and the value of each name.

    With `only`, the others are left out. `places` says where those that remain stood.
    """

    def __init__(
        self,
        names: Sequence[str],
        path: str | os.PathLike[str] | None = None,
        keeps: bool = True,
        only: Callable[[str], bool] | None = None,
    ) -> None:
        self.places = [k for k, name in enumerate(names) if only is None or only(name)]
        self.names, self.count, self.max_residual = [names[k] for k in self.places], 0, 0.0
        self._columns = slice(None) if only is None else [0, 1, *(2 + k for k in self.places)]
        # It has every name.
        self.last: Vector = np.zeros(2 + len(names))
        self._parts: list[Vector] | None = [] if keeps else None
        self._draft = None if path is None else Draft(path)
        if self._draft is not None:
            self._draft.write(header(self.names))

    def add(self, rows: Vector) -> None:
        if not len(rows):
            return
        self.count, self.last = self.count + len(rows), rows[-1].copy()
        self.max_residual = max(self.max_residual, float(np.nan_to_num(rows[:, 1]).max()))
        rows = rows[:, self._columns]
        if self._parts is not None:
            self._parts.append(rows.copy())
        if self._draft is not None:
            self._draft.write(lines(rows))

    def table(self) -> Vector | None:
        """None if the rows were not kept. The file takes its place."""
        if self._draft is not None:
            self._draft.commit()
        if self._parts is None:
            return None
        table = np.empty((self.count, 2 + len(self.names)))
        first, self._parts = 0, self._parts[::-1]
        # Each part is freed as it is copied, so that the rows are never held twice.
        while self._parts:
            part = self._parts.pop()
            table[first : (first := first + len(part))] = part
        table.flags.writeable = False
        return table

    def discard(self) -> None:
        if self._draft is not None:
            self._draft.discard()


def header(names: Sequence[str]) -> str:
    """A name starts with a letter or `_`, so no spreadsheet takes it for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(["t", *names])
    return text.getvalue()


def lines(rows: Vector) -> str:
    return "".join(",".join(map(repr, row)) + "\n" for row in np.delete(rows, 1, 1).tolist())
