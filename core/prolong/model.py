"""The public model, and the functions that make one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from prolong.errors import InputError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.dae.decoding import read_bytes
from prolong.formats.dae.reader import Values, read_text
from prolong.formats.dae.writer import write
from prolong.formats.paths import is_class_name, is_package
from prolong.formats.readers import read
from prolong.hooks import Document

if TYPE_CHECKING:
    from prolong.runtime.callables import NumpyModel
    from prolong.runtime.semi_explicit import CasadiModel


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


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"expected a model, not {type(model).__name__}. Make one with prolong.load(path) or"
            " prolong.parse(text)."
        )


def load(
    path: str | os.PathLike[str],
    *,
    values: Values | None = None,
    model: str | None = None,
    library: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
) -> Model:
    """Read a file in any format of `readers()`, a package folder, or a Modelica library's class.

    `values` sets parameters and inputs, as `--set` does. `model` picks a class in a file, and
    `library` adds folders to MODELICAPATH.
    """
    name = os.fspath(path)
    folders = [library] if isinstance(library, str | os.PathLike) else library
    return from_bytes(
        read_model(name), name, values, model, [os.fspath(folder) for folder in folders]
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
    return as_model(read(Document(name, data, values or {}, model, libraries)))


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


def from_pyomo(model: Any, *, time: Any = None, inputs: Iterable[Any] = ()) -> Model:
    """A model from a Pyomo.DAE model that is not discretised.

    `time` is its `ContinuousSet`, if it has several. `inputs` are variables that no equation is
    meant to determine.
    """
    if find_spec("pyomo") is None:
        raise UnableError('this needs the extra [pyomo]: pip install ".[pyomo]".')
    from prolong.formats.pyomo.reader import read_pyomo

    return as_model(read_pyomo(model, time, inputs))


def _require_casadi() -> None:
    if find_spec("casadi") is None:
        raise UnableError('this needs the extra [casadi]: pip install ".[casadi]".')
