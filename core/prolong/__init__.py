"""Prolong: the exact index, order and hidden constraints of differential-algebraic equations.

The names in `__all__`, `prolong.interface` and `prolong.hooks` are the public interface. Each is
imported on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prolong.bridges.sympy_models import from_sympy
    from prolong.commands.analyze import Analysis, analyze
    from prolong.commands.backends import backends
    from prolong.commands.calibrate import Calibration, calibrate
    from prolong.commands.compare import Comparison, compare
    from prolong.commands.complete import Completed, complete
    from prolong.commands.conformance import Conformance, conformance
    from prolong.commands.constraints import Constraints, constraints
    from prolong.commands.eliminate import Elimination, eliminate
    from prolong.commands.implicit import ImplicitSystem, implicit
    from prolong.commands.implies import Implication, implies
    from prolong.commands.init import InitialValues, init
    from prolong.commands.new_backend import NewBackend, new_backend
    from prolong.commands.reduce import Reduction, reduce
    from prolong.commands.simulate import Simulation, simulate
    from prolong.engines.registry import backend
    from prolong.errors import (
        DisagreementError,
        InputError,
        IntegrationError,
        LimitError,
        NoSolutionError,
        ProlongError,
        UnableError,
    )
    from prolong.model import Model
    from prolong.results import Guarantee
    from prolong.text.reader import load, parse
    from prolong.transformations import to_autonomous, to_first_order, to_polynomial, to_quasilinear

__version__ = "0.1.0"

_HOMES = {
    "bridges.sympy_models": "from_sympy",
    "commands.analyze": "Analysis analyze",
    "commands.backends": "backends",
    "commands.calibrate": "Calibration calibrate",
    "commands.compare": "Comparison compare",
    "commands.complete": "Completed complete",
    "commands.conformance": "Conformance conformance",
    "commands.constraints": "Constraints constraints",
    "commands.eliminate": "Elimination eliminate",
    "commands.implicit": "ImplicitSystem implicit",
    "commands.implies": "Implication implies",
    "commands.init": "InitialValues init",
    "commands.new_backend": "NewBackend new_backend",
    "commands.reduce": "Reduction reduce",
    "commands.simulate": "Simulation simulate",
    "engines.registry": "backend",
    "errors": (
        "DisagreementError InputError IntegrationError LimitError NoSolutionError"
        " ProlongError UnableError"
    ),
    "model": "Model",
    "results": "Guarantee",
    "text.reader": "load parse",
    "transformations": "to_autonomous to_first_order to_polynomial to_quasilinear",
}

__all__ = [
    "Analysis",
    "Calibration",
    "Comparison",
    "Completed",
    "Conformance",
    "Constraints",
    "DisagreementError",
    "Elimination",
    "Guarantee",
    "Implication",
    "ImplicitSystem",
    "InitialValues",
    "InputError",
    "IntegrationError",
    "LimitError",
    "Model",
    "NewBackend",
    "NoSolutionError",
    "ProlongError",
    "Reduction",
    "Simulation",
    "UnableError",
    "analyze",
    "backend",
    "backends",
    "calibrate",
    "compare",
    "complete",
    "conformance",
    "constraints",
    "eliminate",
    "from_sympy",
    "implicit",
    "implies",
    "init",
    "load",
    "new_backend",
    "parse",
    "reduce",
    "simulate",
    "to_autonomous",
    "to_first_order",
    "to_polynomial",
    "to_quasilinear",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"prolong.{module}"), name)
    raise AttributeError(f"module 'prolong' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
