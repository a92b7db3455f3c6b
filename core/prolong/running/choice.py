"""`--backend auto`: the engine with the least predicted time, start-up included."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite, log2
from pathlib import Path

from prolong.engines import registry
from prolong.errors import UnableError
from prolong.expressions.graph import JET, NUMBER
from prolong.hooks import OPERATIONS, Backend
from prolong.model import Model

# Ranks at a witness, Gröbner bases over Q, and Gröbner bases over Q(parameters).
RANKS, IDEALS, PARAMETRIC = JOBS = ("ranks", "ideals", "parametric")
NEEDS = {
    RANKS: OPERATIONS,
    IDEALS: ("groebner", "eliminate"),
    PARAMETRIC: ("groebner", "eliminate", "factor"),
}
CALIBRATION_FORMAT = 1
# Calibration ends near these sizes. Beyond them the fitted curves cross by accident.
_MEASURED = {RANKS: float("inf"), IDEALS: 40, PARAMETRIC: 15}

Cost = tuple[float, float, float]


@dataclass(frozen=True)
class Features:
    equations: int
    nodes: int
    order: int
    # log2 of the Bézout number: the product of the degrees, with functions counted as squares.
    log_degree: float
    parameters: int
    functions: int

    @staticmethod
    def of(model: Model) -> "Features":
        graph = model.graph
        cone = graph.cone(model.equations)
        degrees = graph.degrees(model.equations, graph.jets(*model.equations))
        return Features(
            len(model.equations),
            len(cone),
            model.highest_order,
            sum(log2(degree) if isfinite(degree) else 1 for degree in degrees if degree),
            len(graph.cone(model.equations, range(JET + 1, NUMBER))),
            len(graph.functions(model.equations)),
        )

    def work(self, job: str) -> float:
        """The size of a job, in the unit that `Backend.costs` speaks of."""
        if job == RANKS:
            return (self.nodes + 10 * self.functions) * self.order / 100
        return float(
            self.nodes / 100 * 2 ** min(self.log_degree / 2, 60) * (1 + self.parameters / 4)
        )


def calibration_path() -> Path:
    import platformdirs

    return platformdirs.user_config_path("prolong") / "calibration.json"


def stored_costs() -> tuple[Mapping[str, Mapping[str, Cost]], str]:
    """Engine -> job -> cost as `calibrate` stored it, and a note on where the rule comes from."""
    path = calibration_path()
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != CALIBRATION_FORMAT:
            raise ValueError(f"its format is {stored['format']}, not {CALIBRATION_FORMAT}")
        costs = {
            name: {job: (float(a), float(b), float(c)) for job, (a, b, c) in jobs.items()}
            for name, jobs in stored["costs"].items()
        }
        if not all(0 <= v < 1e4 for jobs in costs.values() for cost in jobs.values() for v in cost):
            raise ValueError("a cost is out of range")
    except FileNotFoundError:
        return {}, "the shipped rule, as this machine has no calibration (see prolong calibrate)"
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        import warnings

        note = f"{path} is damaged ({error}). Run prolong calibrate to replace it"
        warnings.warn(f"using the shipped rule: {note}.", stacklevel=2)
        return {}, f"the shipped rule: {note}"
    return costs, f"the calibration in {path}"


@dataclass(frozen=True)
class Choice:
    """The able engines, best first, and why."""

    ranking: tuple[str, ...]
    reason: str


def rank_engines(model: Model, job: str) -> Choice:
    features = Features.of(model)
    job = PARAMETRIC if job == IDEALS and features.parameters else job
    costs, source = stored_costs()

    def seconds(backend: Backend) -> float:
        cost = costs.get(backend.name, {}).get(job) or backend.costs.get(job)
        if cost is None:
            return float("inf")
        work = min(features.work(job), _MEASURED[job])
        return float(cost[0] + cost[1] * work ** min(cost[2], 6))

    able = [b for b in registry.available() if set(NEEDS[job]) <= set(b.operations)]
    if not able:
        raise UnableError("no installed engine can do this. See prolong backends.")
    able.sort(key=seconds)
    times = ", ".join(
        f"{b.name} {seconds(b):.2g} s" if isfinite(seconds(b)) else f"{b.name} unmeasured"
        for b in able
    )
    return Choice(
        tuple(backend.name for backend in able),
        f"auto chose {able[0].name} for the job '{job}': {features.equations} equations of order"
        f" {features.order}, {features.nodes} nodes, degree 2^{features.log_degree:.0f},"
        f" {features.parameters} parameters, {features.functions} functions. Predicted: {times},"
        f" by {source}.",
    )


def second_opinion(model: Model, job: str, first: str) -> str:
    """The best engine with every operation that shares no operation with the first."""
    for name in rank_engines(model, job).ranking:
        complete = set(registry.describe(name).operations) >= set(OPERATIONS)
        if complete and not registry.sources(first) & registry.sources(name):
            return name
    raise UnableError(
        f"--verify needs an engine that is independent of {first}. See prolong backends."
    )
