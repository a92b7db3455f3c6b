"""The public model, and the functions that make one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from prolong.errors import InputError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.dae.reader import Values, read_text
from prolong.formats.dae.writer import write

if TYPE_CHECKING:
    from prolong.runtime.callables import NumpyModel
    from prolong.runtime.semi_explicit import CasadiModel

_SUFFIXES = ("dae", "mo", "bmo", "txt")


class Model(Dae):
    """A DAE system, from `load`, `parse` or a `from_` function; `str` gives its `.dae` text.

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

        self.refuse_routines()
        return to_sympy(self, self.graph, self.equations)

    def to_numpy(self) -> "NumpyModel":
        """The residual and Jacobian of the first-order form, as functions for another solver."""
        from prolong.runtime.callables import NumpyModel

        return NumpyModel(self)

    def to_casadi(self) -> "CasadiModel":
        """A semi-explicit form of index 1 with a consistent start, for `casadi.integrator`."""
        _require_casadi()
        self.refuse_routines()
        from prolong.runtime.semi_explicit import semi_explicit

        return semi_explicit(self)

    def to_latex(self) -> str:
        """The equations as an `aligned` environment."""
        from prolong.formats.latex import model_latex

        return model_latex(self)


def as_model(dae: Dae) -> Model:
    return Model(**{item.name: getattr(dae, item.name) for item in fields(dae) if item.init})


def load(
    path: str | os.PathLike[str],
    *,
    values: Values | None = None,
    model: str | None = None,
    library: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
) -> Model:
    """Read a `.dae`, `.mo` or `.bmo` file, a package folder, or a class of a Modelica library.

    `values` sets parameters and inputs, as `--set` does. `model` picks a class in a file, and
    `library` adds folders to MODELICAPATH.
    """
    name = os.fspath(path)
    folders = [library] if isinstance(library, str | os.PathLike) else library
    return from_bytes(
        read_model(name), name, values, model, [os.fspath(folder) for folder in folders]
    )


def is_class_name(name: str) -> bool:
    parts = name.split(".")
    is_path = len(parts) < 2 or os.path.lexists(name) or parts[-1].lower() in _SUFFIXES
    return (
        not is_path
        and all(part.isidentifier() for part in parts)
        and (len(parts) > 2 or parts[-1][0].isupper())
    )


def is_package(name: str) -> bool:
    return os.path.isfile(os.path.join(name, "package.mo"))


def is_modelica(name: str, data: bytes) -> bool:
    return (
        (not data and is_class_name(name))
        or name.lower().endswith((".mo", ".bmo"))
        or is_package(name)
    )


def read_model(name: str) -> bytes:
    """Nothing for the name of a class, which is looked up later."""
    if is_class_name(name):
        return b""
    return read_bytes(os.path.join(name, "package.mo") if is_package(name) else name)


def from_bytes(
    data: bytes,
    name: str,
    values: Values | None,
    model: str | None = None,
    libraries: Sequence[str] = (),
) -> Model:
    name = "<stdin>" if name == "-" else name
    text = None if not data and is_class_name(name) else decode(data, name)
    if text is None or is_modelica(name, data):
        from prolong.formats.modelica.reader import read_modelica

        return as_model(read_modelica(text, name, values or {}, model, libraries))
    if model is not None:
        raise InputError(f"{name}: --model picks a class in a Modelica file, and this is none.")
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


def from_casadi(dae: Mapping[str, Any], *, values: Any = None, initial: Any = None) -> Model:
    """A model from the dictionary that CasADi's `integrator` or `dae_reduce_index` takes.

    `values` gives parameters their values, and `initial` is a guess. Each maps a symbol's name to
    a number, or a key such as "p", "x0" or "z0" to a vector.
    """
    _require_casadi()
    from prolong.formats.casadi.reader import read_casadi

    return as_model(read_casadi(dae, values, initial))


def _require_casadi() -> None:
    if find_spec("casadi") is None:
        raise UnableError('this needs the extra [casadi]: pip install ".[casadi]".')
