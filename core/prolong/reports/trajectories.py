"""The results of `init` and `simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from prolong.errors import InputError, UnableError
from prolong.expressions.dae import spelled
from prolong.formats.wording import shortened
from prolong.host.files import write_atomically
from prolong.host.frozen import FrozenMapping, Named
from prolong.numerics.tape import Vector
from prolong.reports.results import Result
from prolong.runtime.rows import header, lines

if TYPE_CHECKING:
    from prolong.runtime.envelope import Envelope


class StartFacts(TypedDict):
    moved: Mapping[str, Mapping[str, float]]
    assumed: tuple[str, ...]
    arbitrary: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Started(Result):
    """What the start made of the guesses.

    `moved` has `from` and `to` for each guess that changed. `assumed` names the free values that
    had no guess, and `arbitrary` the unknowns that the model leaves open.
    """

    moved: Mapping[str, Mapping[str, float]] = field(default_factory=FrozenMapping)
    assumed: tuple[str, ...] = ()
    arbitrary: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for key in ("moved", "values", "final"):
            if self._spellings and hasattr(self, key):
                object.__setattr__(self, key, Named(getattr(self, key), self._spellings))

    def _start_lines(self) -> list[str]:
        changes = [f"{k} from {v['from']:.12g} to {v['to']:.12g}" for k, v in self.moved.items()]
        groups = {
            "Moved at the start": changes,
            "Assumed, as free values without a guess": list(self.assumed),
            "Left open by the model, and taken with least norm": list(self.arbitrary),
        }
        return [f"{title}: {shortened(items, 24)}." for title, items in groups.items() if items]


@dataclass(frozen=True, kw_only=True)
class InitialValues(Started):
    """`residual` is the largest over the model's equations and all its constraints."""

    values: Mapping[str, float]
    residual: float
    _time: float = field(default=0, repr=False)

    def __str__(self) -> str:
        head = f"{self.file}: consistent at t = {self._time:g}, residual {self.residual:.1e}"
        lines = [f"  {name} = {value:.12g}" for name, value in self.values.items()]
        return "\n".join(
            [head, *map(self._spelled, [*lines, *self._start_lines(), self._footer()])]
        )


@dataclass(frozen=True)
class Event:
    """`cause` is the condition that became true."""

    time: float
    cause: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Started):
    """`result.t` holds the times, and `result["x'"]` a column. Both are read-only arrays."""

    final: Mapping[str, float]
    final_time: float
    max_residual: float
    state_changes: int
    events: tuple[Event, ...] = ()
    # For each stage: reduce, initialise and integrate.
    seconds: Mapping[str, float]
    _names: tuple[str, ...] = field(repr=False)
    # For each output: its time, the largest residual, and the value of each name.
    _table: Vector | None = field(repr=False)
    _envelope: "Envelope | None" = field(default=None, repr=False)
    # For each name, its place in the envelope.
    _places: Sequence[int] = field(default=(), repr=False)
    _units: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def _rows(self) -> Vector:
        if self._table is None:
            raise InputError(f"{self.file}: this run has not kept its rows. Leave keep=False out.")
        return self._table

    @property
    def t(self) -> Vector:
        return self._rows[:, 0]

    @property
    def _residuals(self) -> Vector:
        return self._rows[:, 1]

    @property
    def names(self) -> tuple[str, ...]:
        return self._names

    @cached_property
    def _columns(self) -> dict[str, int]:
        places = {name: k for k, name in enumerate(self._names, 2)}
        return {spelled(self._spellings, name): k for name, k in places.items()} | places

    def __getitem__(self, name: str) -> Vector:
        return self._rows[:, self._columns[name]]

    def __str__(self) -> str:
        values = [f"{name} = {value:.10g}" for name, value in self.final.items()]
        head = f"{self.file}: at t = {self.final_time:g}, largest residual {self.max_residual:.1e}"
        lines = [head, f"  {shortened(values, 24)}"]
        if self.events:
            events = [f"{event.cause} at t = {event.time:.9g}" for event in self.events[:5]]
            lines.append(f"Events: {shortened(events + [''] * (len(self.events) - 5), 4)}.")
        return "\n".join(
            [head, *map(self._spelled, [*lines[1:], *self._start_lines(), self._footer()])]
        )

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, header(self.names) + lines(self._rows[:, : 2 + len(self.names)]))

    def _by_spelling(self) -> dict[str, Vector]:
        return {spelled(self._spellings, name): self[name] for name in self.names}

    def to_pandas(self) -> Any:
        """A `DataFrame` with the time as its index, and the model's own names as its columns."""
        try:
            import pandas
        except ImportError:
            raise UnableError("this needs the package pandas: pip install pandas.") from None
        return pandas.DataFrame(self._by_spelling(), pandas.Index(self.t, name="t"))

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """The result file that Modelica's viewers read."""
        from prolong.reports.mat_file import mat_file

        units = {spelled(self._spellings, name): unit for name, unit in self._units.items()}
        write_atomically(path, mat_file(self.t, self._by_spelling(), units))

    def _curve(self, name: str) -> tuple[Vector, Vector]:
        if self._envelope is None:
            return self.t, self[name]
        return self._envelope.curve(self._places[self._columns[name] - 2])

    def _label(self, name: str) -> str:
        unit = self._units.get(name)
        return spelled(self._spellings, name) + (f" [{unit}]" if unit else "")

    def plot(self, path: str | os.PathLike[str]) -> None:
        """One panel for each of the first unknowns that move.

        It joins the rows, unless `simulate` was given `plot` and so has kept the solver's steps.
        """
        from prolong.reports.picture import picture

        unknowns = [name for name in self.names if not name.endswith("'")]
        curves = ((self._label(name), *self._curve(name)) for name in self._by_interest(unknowns))
        times = [event.time for event in self.events]
        image = picture(Path(self.file).name, curves, len(unknowns), times, Path(path).suffix)
        write_atomically(path, image)

    def _by_interest(self, names: list[str]) -> list[str]:
        """Those that move come first, and among them the states and the outermost."""

        def rank(name: str) -> tuple[bool, bool, int]:
            values = self._curve(name)[1]
            is_still = not (len(values) and np.ptp(values))
            return is_still, f"{name}'" not in self._columns, self._label(name).count(".")

        return sorted(names, key=rank)
