"""The results of `steady` and `linearize`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from prolong.errors import UnableError
from prolong.formats.wording import counted, shortened
from prolong.numerics.tape import Vector
from prolong.reports.expressions import Expressions
from prolong.reports.results import Result

_VERDICTS = {True: "stable", False: "unstable", None: "on the margin of stability"}
# Larger matrices are for --json.
_SHOWN = 12


def _numbers(values: Sequence[complex]) -> str:
    return shortened([f"{v.real:.6g}{v.imag:+.6g}i" if v.imag else f"{v.real:.6g}" for v in values])


@dataclass(frozen=True)
class Conserved:
    expression: str
    value: float


@dataclass(frozen=True)
class State:
    """`eigenvalues` are those on the constraints, with the conserved totals held. `stable` is None
    on the margin, and also where there is no linear model and so no eigenvalues."""

    values: Mapping[str, float]
    residual: float
    eigenvalues: tuple[complex, ...] | None
    stable: bool | None

    @property
    def verdict(self) -> str:
        return "of unknown stability" if self.eigenvalues is None else _VERDICTS[self.stable]


@dataclass(frozen=True, kw_only=True)
class SteadyState(Result):
    """With `all`, `states` has every one, and the other fields speak of the nearest to the
    start."""

    values: Mapping[str, float]
    residual: float | None
    conserved: tuple[Conserved, ...]
    eigenvalues: tuple[complex, ...] | None
    stable: bool | None
    count: int | None = None
    states: tuple[State, ...] | None = None

    @property
    def exit_code(self) -> int:
        return int(self.count == 0)

    def __str__(self) -> str:
        if self.states is None:
            state = State(self.values, self.residual or 0, self.eigenvalues, self.stable)
            head = f"a steady state, {state.verdict}, residual {state.residual:.1e}"
            lines = [f"  {name} = {value:.12g}" for name, value in self.values.items()]
            lines += [f"Eigenvalues: {_numbers(self.eigenvalues)}."] if self.eigenvalues else []
        else:
            head = counted(len(self.states), "real steady state")
            lines = [
                f"  {shortened([f'{k} = {v:.10g}' for k, v in own.values.items()])}: {own.verdict}"
                for own in self.states
            ]
        lines += [f"Conserved: {own.expression} = {own.value:.12g}" for own in self.conserved]
        return "\n".join([f"{self.file}: {head}", *map(self._spelled, [*lines, self._footer()])])


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearModel(Result):
    """x' = A·x + B·u and y = C·x + D·u + E[0]·u' + …, for the changes from one point.

    `transfer` has a row for each output and a column for each input, or is None if the model is
    too large for that.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    A: Vector
    B: Vector
    C: Vector
    D: Vector
    E: tuple[Vector, ...]
    poles: tuple[complex, ...]
    transfer: tuple[tuple[str, ...], ...] | None = None
    _transfer: Expressions | None = field(default=None, repr=False)

    def __str__(self) -> str:
        names = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        lines = [f"  {title}: {shortened(own)}" for title, own in names.items()]
        lines.append(f"  poles: {_numbers(self.poles)}")
        matrices = {"A": self.A, "B": self.B, "C": self.C, "D": self.D}
        matrices |= {"E for u" + "'" * k: matrix for k, matrix in enumerate(self.E, 1)}
        for title, matrix in matrices.items():
            if max(matrix.shape) > _SHOWN and matrix.size:
                lines.append("{} is {} by {}. --json has it.".format(title, *matrix.shape))
            elif matrix.size:
                lines += [f"{title}:", *("".join(f"{v:13.6g}" for v in row) for row in matrix)]
        for output, row in zip(self.outputs, self.transfer or (), strict=False):
            lines += [
                f"From {u} to {output}: {text}" for u, text in zip(self.inputs, row, strict=True)
            ]
        head = f"{self.file}: a linear model with {counted(len(self.states), 'state')}"
        return "\n".join([head, *map(self._spelled, [*lines, self._footer()])])

    def _library(self, name: str) -> Any:
        if self.E:
            raise UnableError(
                f"{self.file}: an output depends on a derivative of an input, which {name} cannot"
                " hold. Choose other outputs, or use E yourself."
            )
        try:
            return import_module(name)
        except ImportError:
            raise UnableError(f"this needs the package {name}: pip install {name}.") from None

    def to_control(self) -> Any:
        """A `StateSpace` of python-control."""
        groups = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        # It keeps the dot for its own subsystems.
        names = {key: [name.replace(".", "_") for name in own] for key, own in groups.items()}
        return self._library("control").ss(self.A, self.B, self.C, self.D, **names)

    def to_scipy(self) -> Any:
        """A `scipy.signal.StateSpace`."""
        return self._library("scipy.signal").StateSpace(self.A, self.B, self.C, self.D)

    def to_sympy(self) -> list[list[Any]]:
        """`transfer`, as SymPy expressions."""
        if self._transfer is None:
            raise UnableError(
                f"{self.file}: there is no transfer function in symbols for this model."
            )
        entries, width = self._transfer.to_sympy(), len(self.inputs)
        return [entries[k : k + width] for k in range(0, len(entries), width)]
