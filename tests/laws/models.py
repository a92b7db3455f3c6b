"""Short models for the laws, written as `x, y: x' = y; y = 1; initial: x = 2`."""

from collections.abc import Callable, Mapping
from random import Random
from typing import Any

import numpy as np

import prolong
from prolong.formats.dae.reader import parse_equation
from prolong.numerics.tape import Tape, Vector
from prolong.solutions.start.problem import Problem
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm
from prolong_conformance.calls import Probe, ViolationError

PENDULUM = "x, y, f: x'' = f*x; y'' = f*y - 10; x^2 + y^2 = 1"


def require(holds: object, law: str) -> None:
    if not holds:
        raise ViolationError(law)


def model_of(text: str) -> prolong.Model:
    return prolong.parse("unknowns: " + text.replace(":", "\n", 1).replace("; ", "\n"), name=text)


def system_of(call: Probe, random: Random, given: str | prolong.Model) -> System:
    model = model_of(given) if isinstance(given, str) else given
    return System.of(model, call.engine, random.randrange(10**6), call.backend)


def read(system: System, *texts: str) -> list[int]:
    return [parse_equation(system.model, system.graph, text) for text in texts]


def tape_of(system: System) -> Tape:
    """The equations, in the unknowns."""
    return Tape(system.graph, system.equations, read(system, *system.model.unknowns))


def problem_of(system: System) -> Problem:
    """For a model in which no terms cancel."""
    form = RegularForm.as_written(system.graph, system.equations, system.offsets)
    return Problem(system, form, system.model.orders, [b.equation for b in system.intent.binds])


def vector(problem: Problem, values: Mapping[str, Any]) -> Vector:
    """Zero for what is not named."""
    return np.array([values.get(problem.name(k), 0.0) for k in range(len(problem.leaves))], float)


def named(problem: Problem, entries: Any) -> set[str]:
    return {problem.name(int(k)) for k in np.flatnonzero(entries)}


def copies(count: int, text: str) -> str:
    """The model side by side with itself. `#` is a copy's number, and `@` that of the next."""
    texts = (text.replace("#", str(k)).replace("@", str((k + 1) % count)) for k in range(count))
    names, bodies = zip(*(own.split(": ", 1) for own in texts), strict=True)
    return f"{', '.join(names)}: {'; '.join(bodies)}"


def close(found: Any, right: Any, tolerance: float = 1e-9) -> bool:
    """Each entry is compared in its own size, and a zero in that of the largest."""
    if found is None or np.shape(found) != np.shape(right):
        return False
    sizes = np.abs(right)
    allowed = tolerance * np.where(sizes > 0, sizes, sizes.max(initial=0))
    return bool((np.abs(np.subtract(found, right)) <= allowed).all())


def raises(error: type[Exception], function: Callable[..., object], *arguments: object) -> bool:
    try:
        function(*arguments)
    except error:
        return True
    return False
