"""`calibrate`: measure each engine on this machine, for `--backend auto`."""

import json
import time
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from math import exp, log
from random import Random
from statistics import fmean, linear_regression

from prolong.commands.analyze import analyze
from prolong.commands.constraints import constraints
from prolong.engines import registry
from prolong.errors import InputError, LimitError, ProlongError
from prolong.host import progress
from prolong.host.files import write_atomically
from prolong.model import parse
from prolong.reports.engines import Calibration
from prolong.running import choice
from prolong.running.choice import JOBS, NEEDS, PARAMETRIC, RANKS, Cost, Features
from prolong.running.limits import Limits
from prolong.running.workers import run_all

_SECONDS_A_MODEL = 4.0
# Ranks cost nearly linear time on every engine. Fitted exponents would differ by noise, and
# far beyond the measured sizes that would pick a slow engine.
_RANK_EXPONENT = 1.1
_NOISE = 0.02


def _models(job: str) -> Iterator[str]:
    """Models of growing size: a ring of constrained masses, or a dense system of quadrics."""
    random = Random(0)
    for n in (1, 6, 25, 100, 400) if job == RANKS else range(1, 10):
        if job == RANKS:
            lines = [f"unknowns: x{k}, y{k}, f{k}" for k in range(n)]
            for k in range(n):
                lines += [
                    f"x{k}'' = f{k}*x{k} + x{(k + 1) % n}",
                    f"y{k}'' = f{k} - 1",
                    f"y{k} = x{k}^2",
                ]
        else:
            names = [f"x{k}" for k in range(n)]
            terms = [f"{a}*{b}" for a, b in combinations_with_replacement([*names, "1"], 2)]
            lines = [f"unknowns: {', '.join(names)}", "parameters: a"]
            right = ["a" if job == PARAMETRIC and k == 0 else "0" for k in range(n)]
            lines += [
                " + ".join(f"{random.randint(1, 9)}*{term}" for term in terms) + f" = {side}"
                for side in right
            ]
        yield "\n".join(lines)


def _seconds(text: str, job: str, backend: str) -> float:
    start = time.perf_counter()
    (analyze if job == RANKS else constraints)(parse(text), backend=backend)
    return time.perf_counter() - start


def _measure(backend: str, job: str, limits: Limits) -> Cost | None:
    """Each run has a new process, so it pays for the engine's start as a command does."""
    points = []
    for text in _models(job):
        progress.report(f"{backend}: {job}")
        ((_, outcome),) = run_all([partial(_seconds, text, job, backend)], limits)
        work = Features.of(parse(text)).work(job)
        if isinstance(outcome, ProlongError):
            # A run that was stopped counts as twice the limit.
            points += [(work, 2 * (limits.timeout or 0))] if isinstance(outcome, LimitError) else []
            break
        points.append((work, outcome))
    return fit(points, _RANK_EXPONENT if job == RANKS else None) if len(points) > 1 else None


def fit(points: Sequence[tuple[float, float]], exponent: float | None = None) -> Cost:
    """The quickest run is the start. The rest is a power law through the runs above the noise."""
    start = min(seconds for _, seconds in points)
    logs = [
        (log(work), log(seconds - start)) for work, seconds in points if seconds - start > _NOISE
    ]
    if exponent is None:
        slope = linear_regression(*zip(*logs, strict=True)).slope if len(logs) > 1 else 1
        exponent = round(min(max(slope, 1), 6), 2)
    unit = exp(fmean(seconds - exponent * work for work, seconds in logs[-3:])) if logs else 0
    return round(start, 3), float(f"{unit:.3g}"), exponent


def calibrate(
    *, backend: str | Sequence[str] | None = None, timeout: float | None = None
) -> Calibration:
    """Time the engines on models of growing size, up to `timeout` seconds each, and store a fit."""
    limits = Limits(_SECONDS_A_MODEL if timeout is None else timeout, 4096)
    costs = {name: dict(jobs) for name, jobs in choice.stored_costs()[0].items()} if backend else {}
    for name in registry.selected(backend):
        jobs = (job for job in JOBS if set(NEEDS[job]) <= set(registry.describe(name).operations))
        costs[name] = {job: cost for job in jobs if (cost := _measure(name, job, limits))}
    path = choice.calibration_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be made: {error.strerror}.") from None
    write_atomically(
        path, json.dumps({"format": choice.CALIBRATION_FORMAT, "costs": costs}, indent=1)
    )
    return Calibration(str(path), costs)
