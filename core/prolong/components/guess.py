"""Which component `initial:` picks: the one whose constraints pass nearest to the guess."""

from math import inf

from prolong.components.sampling import Component
from prolong.engines.arithmetic import Floating
from prolong.engines.point import Point
from prolong.expressions.graph import INPUT, JET, PARAMETER, TIME
from prolong.index.tangent import WitnessTangent
from prolong.solutions.system import System

_LARGEST = 120
_STEPS = 60
_STARTS = 3
# How much more easily a value moves when the guess does not give it.
_EASE = 1e4


def pick(system: System, components: list[Component]) -> tuple[Component, bool]:
    """The component to report, and whether the guess decided. Ties go to the highest order."""
    largest = max(components, key=lambda component: component.figures)
    if len(components) == 1 or not system.space.guess:
        return largest, False
    shared = set.intersection(*(set(component.equations) for component in components))
    distances = [distance(system, _conditions(component, shared)) for component in components]
    close = min(distances) * 1.001 + 1e-6
    nearest = [c for c, far in zip(components, distances, strict=True) if far <= close]
    return max(nearest, key=lambda component: component.figures), len(nearest) < len(components)


def _conditions(component: Component, shared: set[int]) -> list[int]:
    tangent = component.tangent
    if isinstance(tangent, WitnessTangent) and len(component.equations) <= _LARGEST // 4:
        form = tangent.witness.form
        equations = form.constraints + form.top
        return equations if tangent.functions is None else tangent.functions.restore(equations)
    return [equation for equation in component.equations if equation not in shared][:_LARGEST]


def distance(system: System, equations: list[int]) -> float:
    """How far the guessed values must move to satisfy the equations at t = 0, by Gauss-Newton."""
    import numpy as np

    space, nodes = system.space, system.graph.nodes
    leaves = [n for n in system.graph.cone(equations) if nodes[n][0] in (JET, INPUT, PARAMETER)]
    given = np.array([nodes[leaf] in space.guess for leaf in leaves])
    if not given.any():
        return 0.0
    target = np.array([space.guess.get(nodes[leaf], 0) for leaf in leaves], dtype=complex)
    ease = np.where(given, 1, _EASE)
    best = inf
    for start in range(_STARTS):
        point = Point(space, Floating(128, 0.001 * 10**start))
        point[system.graph.node(TIME)] = point.arithmetic.reduce(1e-30)
        try:
            for _ in range(_STEPS):
                here = np.array([complex(point[leaf]) for leaf in leaves])
                residual = np.array([complex(value) for value in point.values(equations)])
                rows = point.jacobian(equations, leaves)
                matrix = np.array([[complex(row.get(leaf, 0)) for leaf in leaves] for row in rows])
                pull = np.where(given, target - here, 0)
                step = pull - ease * np.linalg.lstsq(matrix * ease, residual + matrix @ pull)[0]
                if np.abs(residual).max() < 1e-9:
                    best = min(best, float(np.linalg.norm(pull)))
                if np.abs(step).max() < 1e-10:
                    break
                for leaf, value in zip(leaves, here + step, strict=True):
                    point[leaf] = point.arithmetic.reduce(complex(value))
        except (ArithmeticError, np.linalg.LinAlgError):
            continue
    return best
