"""Measured values of an input: from a file, from pandas or from arrays."""

import os
import re
from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any, NamedTuple

from prolong.errors import InputError
from prolong.formats.sheets import Sheet, read_sheet

_TIME = re.compile(r"t|time|zeit|temps|tiempo|tempo", re.IGNORECASE)
_UNIT = re.compile(r"[\[(/]\s*(ns|us|µs|μs|ms|min|h|d)\s*[\])]?$")


class Signal(NamedTuple):
    """The times increase. `place` names the row of a sample, and `unit` is that of the times."""

    name: str
    times: list[float]
    values: list[float]
    place: Callable[[int], str]
    unit: str = ""


def named(inputs: Any) -> Mapping[str, Any]:
    """A DataFrame gives each of its columns but the time. A list has texts `u=FILE:COLUMN`."""
    if hasattr(inputs, "columns"):
        return {str(k): inputs for k in inputs.columns if not _TIME.fullmatch(str(k))}
    if isinstance(inputs, Mapping):
        return inputs
    given: dict[str, str] = {}
    for text in [inputs] if isinstance(inputs, str) else inputs:
        name, _, source = str(text).partition("=")
        if not name.strip() or not source or name.strip() in given:
            raise InputError(
                f"--input: expected NAME=FILE.csv:COLUMN, once for each name, not '{text}'."
            )
        given[name.strip()] = source
    return given


def signal_of(name: str, source: Any) -> Signal:
    own = (
        _from_file(name, os.fspath(source))
        if isinstance(source, str | os.PathLike)
        else _from_arrays(name, source)
    )
    if len(own.times) < 2:
        raise InputError(f"{own.place(0)}: the input {name} needs at least two rows.")
    for k, (time, value) in enumerate(zip(own.times, own.values, strict=True)):
        if not isfinite(time) or not isfinite(value):
            raise InputError(f"{own.place(k)}: this row of {name} has no finite number.")
        if k and time <= own.times[k - 1]:
            cause = (
                "comes twice" if time == own.times[k - 1] else f"comes after {own.times[k - 1]:g}"
            )
            raise InputError(
                f"{own.place(k)}: the times are out of order: {time:g} {cause}. Each must be later"
                " than the one before."
            )
    return own


def _column(sheet: Sheet, name: str, time: int) -> int:
    others = [k for k in range(len(sheet.rows[0][1])) if k != time]
    if len(others) == 1:
        return others[0]
    if name in sheet.names:
        return sheet.place(name)
    raise InputError(
        f"{sheet.path}: say which column {name} is, as in --input {name}={sheet.path}:2."
    )


def _from_file(name: str, source: str) -> Signal:
    """The path itself may have a colon, and so may the column."""
    cuts = [k for k in range(len(source), 0, -1) if source[k : k + 1] in ("", ":")]
    cut = next(
        (k for k in cuts if os.path.isfile(source[:k])), cuts[-1] if len(cuts) < 3 else cuts[1]
    )
    sheet = read_sheet(source[:cut])
    time = next((k for k, own in enumerate(sheet.names) if _TIME.fullmatch(own)), 0)
    column = sheet.place(source[cut + 1 :]) if source[cut + 1 :] else _column(sheet, name, time)
    times, values = (list(map(float, sheet.numbers(place))) for place in (time, column))
    unit = _UNIT.search(sheet.unit(time))
    return Signal(
        name, times, values, lambda k: f"{sheet.path}:{sheet.rows[k][0]}", unit[1] if unit else ""
    )


def _from_arrays(name: str, source: Any) -> Signal:
    if hasattr(source, "columns"):
        time = next((k for k in source.columns if _TIME.fullmatch(str(k))), None)
        others = [k for k in source.columns if k != time]
        if name not in others and len(others) != 1:
            raise InputError(f"inputs: the DataFrame for {name} has no column of that name.")
        if time is None and type(source.index).__name__ == "RangeIndex":
            raise InputError(
                f"inputs: the DataFrame for {name} needs its times as a column 't', or as its"
                " index."
            )
        source = (
            source.index if time is None else source[time],
            source[name if name in others else others[0]],
        )
    elif hasattr(source, "to_numpy"):
        source = source.index, source
    try:
        times, values = source
        times = times.total_seconds() if hasattr(times, "total_seconds") else times
        own = [float(time) for time in times], [float(value) for value in values]
    except (TypeError, ValueError):
        raise InputError(
            f"inputs: {name} must be 'FILE:COLUMN', a Series, a DataFrame or a pair (times,"
            " values), of plain numbers. Turn dates into seconds first."
        ) from None
    if len(own[0]) != len(own[1]):
        raise InputError(f"inputs: {name} has {len(own[0])} times, but {len(own[1])} values.")
    return Signal(name, *own, lambda k: f"inputs['{name}'], row {k}")
