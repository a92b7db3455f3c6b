"""The public model, and the functions that make one."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from prolong.expressions.dae import Dae
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.dae.reader import Values, read_text
from prolong.formats.dae.writer import write

if TYPE_CHECKING:
    from prolong.simulation.callables import NumpyModel


class Model(Dae):
    """A DAE system. Make one with `load`, `parse` or `from_sympy`; `str` gives its `.dae` text.

    `name`, `unknowns`, `parameters` and `inputs` are public, and so are the `to_` methods.
    """

    def __str__(self) -> str:
        return write(self)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.sides)} equations, {len(self.unknowns)} unknowns>"

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def to_sympy(self) -> list[Any]:
        """The equations as SymPy expressions that must vanish."""
        from prolong.formats.sympy.writer import to_sympy

        return to_sympy(self, self.graph, self.equations)

    def to_numpy(self) -> "NumpyModel":
        """The residual and Jacobian of the first-order form, as functions for another solver."""
        from prolong.simulation.callables import NumpyModel

        return NumpyModel(self)

    def to_latex(self) -> str:
        """The equations as an `aligned` environment."""
        from prolong.formats.latex import model_latex

        return model_latex(self)


def as_model(dae: Dae) -> Model:
    return Model(**{item.name: getattr(dae, item.name) for item in fields(dae) if item.init})


def load(path: str | os.PathLike[str], *, values: Values | None = None) -> Model:
    """Read a `.dae` or `.mo` file. `values` sets parameters and inputs, as `--set` does."""
    name = os.fspath(path)
    return from_bytes(read_bytes(name), name, values)


def from_bytes(data: bytes, name: str, values: Values | None) -> Model:
    name = "<stdin>" if name == "-" else name
    text = decode(data, name)
    if name.lower().endswith(".mo"):
        from prolong.formats.modelica.reader import read_modelica

        return as_model(read_modelica(text, name, values or {}))
    return parse(text, name=name, values=values)


def parse(text: str, *, name: str = "<text>", values: Values | None = None) -> Model:
    """Read a model from `.dae` text. `values` sets parameters and inputs, as `--set` does.

    >>> parse("unknowns: x \\n x' = -x")
    <Model <text>: 1 equations, 1 unknowns>
    """
    return as_model(read_text(text, name, values))


def from_sympy(
    equations: Any,
    unknowns: Iterable[Any] | None = None,
    *,
    values: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
) -> Model:
    """A model from equations such as `Eq(x(t).diff(t), y(t))`, or expressions that must vanish.

    Other symbols become parameters, and other functions of time inputs. `equations` may also be a
    `LagrangesMethod` or a `KanesMethod`, which knows its unknowns. `values` gives parameters their
    values, and `initial` is a guess, keyed by unknowns and their derivatives.

    >>> import sympy
    >>> t = sympy.Symbol("t")
    >>> x = sympy.Function("x")(t)
    >>> print(from_sympy([sympy.Eq(x.diff(t), x**2)], [x]), end="")
    unknowns: x
    x' = x^2
    """
    from prolong.formats.sympy.reader import read_sympy

    return as_model(read_sympy(equations, unknowns, values, initial))
