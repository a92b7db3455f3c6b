"""Prolong: the exact index, order and hidden constraints of differential-algebraic equations.

The names in `__all__`, `prolong.interface` and `prolong.hooks` are the public interface. Each is
imported on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prolong.commands.analyze import analyze
    from prolong.commands.backends import backends, readers
    from prolong.commands.calibrate import calibrate
    from prolong.commands.check import check
    from prolong.commands.compare import compare
    from prolong.commands.complete import complete
    from prolong.commands.constraints import constraints
    from prolong.commands.eliminate import eliminate
    from prolong.commands.flatten import flatten
    from prolong.commands.implicit import implicit
    from prolong.commands.implies import implies
    from prolong.commands.init import init
    from prolong.commands.linearize import linearize
    from prolong.commands.new_backend import new_backend
    from prolong.commands.reduce import reduce
    from prolong.commands.report import report
    from prolong.commands.simulate import simulate
    from prolong.commands.simulator import Simulator, simulator
    from prolong.commands.steady import steady
    from prolong.completion.transformations import (
        to_autonomous,
        to_first_order,
        to_polynomial,
        to_quasilinear,
    )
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
    from prolong.model import Model, from_casadi, from_pyomo, from_sympy, load, parse
    from prolong.reports.analysis import Analysis
    from prolong.reports.certificates import Verdict
    from prolong.reports.engines import Calibration, Comparison, NewBackend
    from prolong.reports.equations import (
        Completed,
        Constraints,
        Elimination,
        Implication,
        ImplicitSystem,
    )
    from prolong.reports.flattening import Flattening
    from prolong.reports.operating import LinearModel, SteadyState
    from prolong.reports.page.result import Report
    from prolong.reports.reduction import Reduction
    from prolong.reports.results import Guarantee
    from prolong.reports.trajectories import InitialValues, Simulation

__version__ = "0.1.0"

_HOMES = {
    "prolong.commands.analyze": "analyze",
    "prolong.commands.backends": "backends readers",
    "prolong.commands.calibrate": "calibrate",
    "prolong.commands.check": "check",
    "prolong.commands.compare": "compare",
    "prolong.commands.complete": "complete",
    "prolong.commands.constraints": "constraints",
    "prolong.commands.eliminate": "eliminate",
    "prolong.commands.flatten": "flatten",
    "prolong.commands.implicit": "implicit",
    "prolong.commands.implies": "implies",
    "prolong.commands.init": "init",
    "prolong.commands.linearize": "linearize",
    "prolong.commands.steady": "steady",
    "prolong.reports.operating": "LinearModel SteadyState",
    "prolong.commands.new_backend": "new_backend",
    "prolong.commands.reduce": "reduce",
    "prolong.commands.report": "report",
    "prolong.commands.simulate": "simulate",
    "prolong.commands.simulator": "Simulator simulator",
    "prolong.completion.transformations": (
        "to_autonomous to_first_order to_polynomial to_quasilinear"
    ),
    "prolong.engines.registry": "backend",
    "prolong.errors": (
        "DisagreementError InputError IntegrationError LimitError NoSolutionError"
        " ProlongError UnableError"
    ),
    "prolong.model": "Model from_casadi from_pyomo from_sympy load parse",
    "prolong.reports.analysis": "Analysis",
    "prolong.reports.certificates": "Verdict",
    "prolong.reports.engines": "Calibration Comparison NewBackend",
    "prolong.reports.equations": "Completed Constraints Elimination Implication ImplicitSystem",
    "prolong.reports.page.result": "Report",
    "prolong.reports.flattening": "Flattening",
    "prolong.reports.reduction": "Reduction",
    "prolong.reports.results": "Guarantee",
    "prolong.reports.trajectories": "InitialValues Simulation",
}
# The conformance suite stands on the core, and so registers its names as a plugin does.
_REGISTERED = ("Conformance", "conformance")

__all__ = [
    "Analysis",
    "Calibration",
    "Comparison",
    "Completed",
    "Conformance",
    "Constraints",
    "DisagreementError",
    "Elimination",
    "Flattening",
    "Guarantee",
    "Implication",
    "ImplicitSystem",
    "InitialValues",
    "InputError",
    "IntegrationError",
    "LimitError",
    "LinearModel",
    "Model",
    "NewBackend",
    "NoSolutionError",
    "ProlongError",
    "Reduction",
    "Report",
    "Simulation",
    "Simulator",
    "SteadyState",
    "UnableError",
    "Verdict",
    "analyze",
    "backend",
    "backends",
    "calibrate",
    "check",
    "compare",
    "complete",
    "conformance",
    "constraints",
    "eliminate",
    "flatten",
    "from_casadi",
    "from_pyomo",
    "from_sympy",
    "implicit",
    "implies",
    "init",
    "linearize",
    "load",
    "new_backend",
    "parse",
    "readers",
    "reduce",
    "report",
    "simulate",
    "simulator",
    "steady",
    "to_autonomous",
    "to_first_order",
    "to_polynomial",
    "to_quasilinear",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    if name in _REGISTERED:
        from importlib.metadata import entry_points

        return entry_points(group="prolong.commands")[name].load()
    raise AttributeError(f"module 'prolong' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
