"""Checks many constructed models, whose answers are known.

The `layered` ones attack the layers around the mathematics, as `layered.py` says. The `smooth` ones
run on FLINT, every twenty-fifth on the other engines too, and each once more with the checker.
An even seed hides a model under changes of unknowns. An odd one has a guess, and also checks one of
`init`, `reduce`, `implies` and another seed. The `trajectories` are those of `closed_forms.py`.

Usage: soak.py layered|smooth|trajectories [COUNT [FIRST_SEED [STEP]]]. It prints each run that is
not right as it ends, and exits with 1 if any answer is wrong.
"""

import math
import sys
from collections import Counter
from functools import partial
from importlib import import_module

import prolong
from closed_forms import FAMILIES, trajectory_verdict
from constructed import construct
from guided import construct_guided
from layered import layered_verdict
from prolong.commands.analyze import Request, answer
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all


def verdict(seed, backend):
    """`right`, or `wrong` with what was said. An error is left to the caller."""
    model = construct(seed)
    result = prolong.analyze(prolong.parse(model.text), backend=backend)
    found = {(component.index, component.order) for component in result.components}
    said = (result.index, result.order, result.differential_dimension)
    if (
        said == (model.index, model.order, 0)
        and found <= model.components
        and result.real is not False
    ):
        return "right" if found == model.components else "right, a lesser component unseen"
    return f"wrong: {said}, {found} and real {result.real}, not {model[1:]}"


def guided_verdict(seed, backend):
    """As `verdict`. If only a later command is unable, that is said."""
    known = construct_guided(seed)
    generic = prolong.parse(known.text)
    model = prolong.parse(known.text, values={"p": 0.7} if "p" in generic.parameters else {})

    def figures(result):
        return result.index, result.order, result.differential_dimension, result.real

    def start(given, own_seed=0):
        return prolong.init(given, backend=backend, seed=own_seed).values

    def is_start(values):
        return all(
            math.isclose(values[name], value, rel_tol=1e-7, abs_tol=1e-9 * unit)
            for name, (value, unit) in known.start.items()
        )

    def init():
        values = start(model)
        return is_start(values) and values == start(model, seed)

    def reduce():
        reduced = prolong.reduce(model, backend=backend)
        return (
            reduced.index <= 1 and reduced.order == known.order and is_start(start(reduced.model))
        )

    def implies():
        asked = partial(prolong.implies, generic, backend=backend, seed=seed)
        return not asked(known.does_not_follow) and asked(known.follows)

    def another_seed():
        return figures(prolong.analyze(generic, backend=backend, seed=seed)) == said

    said = figures(prolong.analyze(generic, backend=backend))
    if said != (known.index, known.order, 0, True):
        return f"wrong: {said}, not {known[1:3]}"
    check = (init, reduce, implies, another_seed)[seed // 2 % 4]
    try:
        return "right" if check() else f"wrong: {check.__name__}"
    except prolong.UnableError as error:
        return f"right, but then unable: {check.__name__}: {error}"


def checked(seed):
    """Whether the checker confirms what FLINT says. If it refutes it, that is an error."""
    model = prolong.parse((construct_guided if seed % 2 else construct)(seed).text)
    verdict = answer(Request(model, checked=True), "flint", 0).check
    return "right" if verdict == "confirmed" else f"no certificate: {verdict}"


def smooth_runs(seed, engines):
    """The family, the engine and the task of each run."""
    family, judge = ("with a guess", guided_verdict) if seed % 2 else ("disguised", verdict)
    for backend in engines if seed % 25 == 0 else ["flint"]:
        yield family, backend, partial(judge, seed, backend)
    yield family, "checker", partial(checked, seed)


def layered_runs(seed, engines):
    yield "layered", "auto", partial(layered_verdict, seed, "auto")


def trajectory_runs(seed, engines):
    yield FAMILIES[seed % len(FAMILIES)].__name__, "auto", partial(trajectory_verdict, seed)


def main(kind, count=10_000, first=0, step=1):
    engines = [b.name for b in prolong.backends() if b.available and "rank" in b.operations]
    runs_of = {"layered": layered_runs, "smooth": smooth_runs, "trajectories": trajectory_runs}[
        kind
    ]
    seeds = range(first, first + count * step, step)
    runs = [(seed, *run) for seed in seeds for run in runs_of(seed, engines)]
    tally = Counter()
    # A forked worker then has them at once.
    for name in ("commands.simulate", "runtime.trajectory", "analysis.other_modes"):
        import_module(f"prolong.{name}")
    for name in ("z3", "scipy.sparse.linalg", "prolong_flint.engine"):
        import_module(name)
    tasks = [task for *_, task in runs]
    for number, outcome in run_all(tasks, Limits(timeout=20, memory=4096), jobs=2):
        text = outcome if isinstance(outcome, str) else f"{outcome.kind}: {outcome}"
        seed, family, backend, _ = runs[number]
        tally[backend, family, text.partition(":")[0]] += 1
        if text != "right":
            print(seed, family, backend, text, flush=True)
    for (backend, family, kind), total in sorted(tally.items()):
        print(f"{backend}, {family}: {total} {kind}")
    bad = ("wrong", "disagreement", "no_solution", "input", "crash")
    return int(any(kind in bad for *_, kind in tally))


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])) if sys.argv[1:] else __doc__)
