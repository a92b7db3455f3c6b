"""A table of numbers with a header, as people save one from a spreadsheet or a data logger."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.wording import shortened
from prolong.host import sources

# A blank stands for any run of white space.
_SEPARATORS = "\t;,| "
# A spreadsheet's #N/A or #DIV/0! is a cell, and no comment.
_COMMENT = re.compile(r"\s*(?!#N/?[AV]\b|#[A-Z/0-9]+[!?]|#{3,}[,;\t])[#%]+ *")
# How many of the last rows show what the data look like.
_LAST = 20
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_WITH_UNIT = re.compile(r"(.+?)(?:\s*\[[^\d\]][^]]*\]|\s+\[1\b[^]]*\]|\s*\([^)]*\)|\s*/\s*\S+)")

_Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """`rows` has the line and the cells of each. `header` is as written, and may be empty."""

    path: str
    header: list[str]
    rows: list[_Row]
    # A row of units under the header, if there is one.
    units: Sequence[str] = ()

    def unit(self, place: int) -> str:
        """A text that ends with a column's unit, in brackets or after a slash."""
        if place < len(self.units):
            return f"[{self.units[place].strip('[]()')}]"
        return self.header[place] if place < len(self.header) else ""

    @property
    def names(self) -> list[str]:
        """Without their units."""
        return [match[1] if (match := _WITH_UNIT.fullmatch(name)) else name for name in self.header]

    def place(self, column: str) -> int:
        """By its name, with or without its unit, or by its number from 1."""
        folded = [name.casefold() for name in self.names]
        for names, own in (
            (self.header, column),
            (self.names, column),
            (folded, column.casefold()),
        ):
            if names.count(own) > 1:
                raise InputError(
                    f"{self.path}: several columns are named '{column}'. Give a number."
                )
            if own in names:
                return names.index(own)
        if column.isdecimal() and 0 < int(column) <= len(self.rows[0][1]):
            return int(column) - 1
        known = f"The columns are {shortened(self.names, 12)}" if self.header else "Give a number"
        raise InputError(f"{self.path}: there is no column '{column}'. {known}.")

    def numbers(self, place: int) -> list[str]:
        """The cells of a column, each with a decimal point."""
        cells = [(line, own[place] if place < len(own) else "") for line, own in self.rows]
        name = f"'{self.header[place]}'" if place < len(self.header) else place + 1
        for line, cell in cells:
            if not _NUMBER.fullmatch(cell):
                cause = f"'{cell[:30]}' is no number" if cell else "the cell is empty"
                raise InputError(f"{self.path}:{line}: in column {name}, {cause}.")
        commas = [(line, cell) for line, cell in cells if "," in cell]
        others = (cell for _, own in self.rows for cell in own if _NUMBER.fullmatch(cell))
        has_point = any("." in cell for _, cell in cells)
        if commas and (has_point or all(_THOUSANDS.fullmatch(k) for k in others if "," in k)):
            line, cell = commas[0]
            raise InputError(
                f"{self.path}:{line}: in column {name}, the comma in '{cell}' may be a decimal"
                " comma, or may part thousands. Save the numbers with decimal points."
            )
        return [cell.replace(",", ".") for _, cell in cells]


def _split(lines: list[tuple[int, str]], separator: str) -> list[_Row]:
    rows = []
    for number, line in lines:
        cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator))
        cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [(number, cells)] if cells else []
    return rows


def _numeric(cells: list[str]) -> set[int]:
    return {place for place, cell in enumerate(cells) if _NUMBER.fullmatch(cell)}


def _separator(lines: list[tuple[int, str]]) -> str:
    """The first that parts some of the last lines into a number and more."""
    for separator in _SEPARATORS:
        rows = _split(lines[-_LAST:], separator)
        data = [cells for _, cells in rows if _numeric(cells) and len(cells) > 1]
        # Under a header of one name, a comma is a decimal comma.
        is_parted = any(len(cells) > 1 and not _numeric(cells) for _, cells in rows)
        if data and (is_parted or separator != "," or len(data) == len(rows)):
            return separator
    return ";"


def _first_data(rows: list[_Row]) -> int | None:
    """The data have numbers where the last rows have them.

    Between a header and the data, a row with some numbers counts too, so that a slip there is
    named.
    """
    patterns = [frozenset(own) for _, cells in rows[-_LAST:] if (own := _numeric(cells))]
    if not patterns:
        return None
    usual = max(reversed(patterns), key=patterns.count)
    first = next(k for k, (_, cells) in enumerate(rows) if usual <= _numeric(cells))
    above = next((k for k in reversed(range(first)) if not _numeric(rows[k][1])), None)
    return above + 1 if above is not None and len(rows[above][1]) > max(usual) else first


def read_sheet(path: str) -> Sheet:
    """Titles, comments, empty rows and a row of units are passed over."""
    sources.uses(path)
    numbered = enumerate(decode(read_bytes(path), path).splitlines(), 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t;,|")]
    comments = {k: line[mark.end() :] for k, line in lines if (mark := _COMMENT.match(line))}
    try:
        separator = _separator([own for own in lines if own[0] not in comments])
        rows = _split([(number, comments.get(number, line)) for number, line in lines], separator)
    except csv.Error as error:
        raise InputError(f"{path}: this is no table: {error}.") from None
    plain = [row for row in rows if row[0] not in comments]
    if (first := _first_data(plain)) is None:
        raise InputError(f"{path}: no row has a number. Save the table as CSV.")
    data = plain[first:]
    # A comment is the header only where nothing else is.
    top = plain[:first] or [row for row in rows if row[0] < data[0][0]]
    above = [cells for _, cells in top if len(cells) >= len(data[0][1])]
    units = above.pop() if len(above) > 1 and _are_units(above[-1], len(data[0][1])) else []
    header = above[-1] if above else []
    for line, cells in data:
        if len(cells) > (width := len(header or data[0][1])) and (header or not first):
            raise InputError(
                f"{path}:{line}: this row has {len(cells)} cells, and the first has {width}. With"
                " decimal commas, part the cells by semicolons."
            )
    if first and not header and len(top[-1][1]) > 1:
        raise InputError(
            f"{path}:{data[0][0]}: this row has more cells than the header. With decimal commas,"
            " part the cells by semicolons."
        )
    return Sheet(path, header, data, units)


def _are_units(cells: list[str], width: int) -> bool:
    """Under a header, a row is one of units if all are in brackets or dashes, or the first is one
    of time."""
    is_time = cells[0].strip("[]()").lower() in ("s", "sec", "ms", "min", "h", "d")
    return (is_time and width > 1) or all(cell[:1] in "[(-" for cell in cells)
