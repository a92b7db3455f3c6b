"""One steady state, by the first of several strategies that finds a good one."""

from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec

from prolong.algebra.admission import Metered
from prolong.algebra.polynomial import Budget
from prolong.errors import NoSolutionError, UnableError
from prolong.host.route import stage
from prolong.interface import Engine
from prolong.operating.enumeration import is_rational, real_solutions
from prolong.operating.rest import Point, Rest, Values
from prolong.strategy import SMALL

# The motion has come to rest if no value changes by more than this share of its largest.
_SETTLED = 1e-7
_OPERATIONS = 300_000

NOT_ISOLATED = "An eigenvalue may be 0, so other steady states may lie arbitrarily near. {}"
_REACHED = "This is the one that the motion from the start comes to."
_UNREACHED = "The motion from the start was not seen to come to this one."


def every_point(rest: Rest, engine: Engine) -> list[Point]:
    model = rest.model
    solutions = real_solutions(model, engine, rest.system.space.random)
    return [rest.point(dict(zip(model.unknowns, own, strict=True)), []) for own in solutions]


def nearest(points: list[Point], start: Values) -> Point:
    return min(
        points, key=lambda own: sum((v - start.get(k, v)) ** 2 for k, v in own.values.items())
    )


class Search:
    """`notes` says how far the point can be trusted to be the one that is meant."""

    def __init__(self, rest: Rest) -> None:
        self.rest, self.notes = rest, list[str]()
        self._fallbacks: list[Point] = []

    def run(self) -> Point:
        strategies: dict[str, Callable[[], Point | None]] = {
            # This also finds a state that is unstable, or that the motion only circles.
            "Newton's method from the start": self._from_the_start,
            # Only the motion tells which of a continuum is reached.
            "along the motion": self._along_the_motion,
            "every real solution": self._among_all,
            # A search that fails shows nothing. This may prove that there is none.
            "a thorough search at rest": self._thoroughly,
        }
        for name, strategy in strategies.items():
            with stage(name) as record:
                point = strategy()
                record.outcome = "declined" if point is None else "a steady state"
            if point is not None:
                return point
        hint = "" if find_spec("sksundae") else " Following the motion needs the extra [simulate]."
        if not self._fallbacks:
            raise UnableError(
                f"{self.rest.model.name}: no steady state was found, neither from the start nor"
                f" along the motion. Give a closer guess.{hint}"
            )
        point = min(self._fallbacks, key=lambda own: bool(own.findings))
        self.notes += [] if point.is_isolated else [NOT_ISOLATED.format(_UNREACHED + hint)]
        return point

    def _good(self, point: Point | None) -> Point | None:
        if point is not None and (point.findings or not point.is_isolated or self._is_spent(point)):
            self._fallbacks.append(point)
            return None
        return point

    def _is_spent(self, point: Point) -> bool:
        """Many networks have an unstable state in which amounts have run out. It is seldom
        meant."""
        if point.spectrum is None or point.spectrum.stable is not False:
            return False
        model, graph = self.rest.model, self.rest.model.graph
        amounts = graph.jets(*(own.high for own in model.bounds if own.low == graph.zero))
        names = (model.unknowns[graph.nodes[leaf][1]] for leaf in amounts)
        return any(
            abs(point.values.get(k, 0)) < _SETTLED * self.rest.start.get(k, 0) for k in names
        )

    def _from_the_start(self) -> Point | None:
        return self._good(self.rest.near(self.rest.start))

    def _along_the_motion(self) -> Point | None:
        largest = {name: abs(value) for name, value in self.rest.start.items()}
        for values in self.rest.motion():
            largest = {
                name: max(abs(value), largest.get(name, 0)) for name, value in values.items()
            }
            if (point := self.rest.near(values)) is None:
                continue
            if self._good(point):
                return point
            gaps = (
                abs(v - values.get(k, v)) - _SETTLED * largest.get(k, 0)
                for k, v in point.values.items()
            )
            is_unmoved = all(v == self.rest.start.get(k, v) for k, v in point.values.items())
            is_leaving = point.spectrum is not None and point.spectrum.stable is False
            if not point.findings and (is_unmoved or not is_leaving) and max(gaps, default=0) <= 0:
                self.notes.append(NOT_ISOLATED.format(_REACHED))
                return point
        return None

    def _among_all(self) -> Point | None:
        rest, model = self.rest, self.rest.model
        if len(model.sides) > SMALL or not is_rational(model):
            return None
        with suppress(UnableError):
            engine = Metered(rest.system.space.engine, Budget(_OPERATIONS))
            if points := every_point(rest, engine):  # type: ignore[arg-type]
                return nearest(points, rest.start)
            if not self._fallbacks:
                within = " within the bounds" if model.bounds else ""
                raise NoSolutionError(f"{model.name}: there is no real steady state{within}.")
        return None

    def _thoroughly(self) -> Point | None:
        if self._fallbacks:
            return None
        return self._good(self.rest.near(self.rest.start, is_last=True))
