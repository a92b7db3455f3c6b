"""Plants faults with cosmic-ray's operators, and counts those that conformance and the laws catch.

Usage: mutate.py [SEED [FROM_THE_CORE [FROM_EACH_ENGINE]]]. No file is changed: each mutant is
compiled into a process of its own. It meets only the checks that run its line, the quickest first
and for a limited time, so the count is a lower bound. An engine's mutant meets conformance alone.
Each survivor is printed.
"""

import ast
import importlib
import signal
import sys
import time
from collections import Counter, defaultdict
from functools import partial
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context
from pathlib import Path
from random import Random
from typing import NamedTuple

import coverage
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).resolve().parent.parent
LAYERS = "algebra completion components engines index reduction solutions structure"
ENGINES = {
    "flint": "backends/prolong_flint",
    "singular": "backends/prolong_singular",
    "sympy": "backends/prolong_sympy",
    "msolve": "plugins/msolve/prolong_msolve",
}
SECONDS_A_MUTANT = 25
# These only describe engines, find them, or write a call down for people.
NO_MATHEMATICS = ("__init__.py", "registry.py", "scripts.py")


class Mutant(NamedTuple):
    part: str
    path: Path
    line: int
    text: str


def sources(*folders):
    found = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))
    return [path for path in found if path.name not in NO_MATHEMATICS]


def in_annotation(tree, place):
    notes = (
        getattr(node, key, None) for node in ast.walk(tree) for key in ("annotation", "returns")
    )
    return any(
        (n.lineno, n.col_offset) <= place < (n.end_lineno, n.end_col_offset) for n in notes if n
    )


def sample(paths, count, random, part=None):
    """Uniformly among all mutants of these files. A changed type annotation is no fault."""
    kinds = map(plugins.get_operator, sorted(plugins.operator_names()))
    operators = [kind() for kind in kinds if not kind.arguments()]
    nodes = {path: list(ast_nodes(get_ast(path.read_text()))) for path in paths}
    places, found = [(path, k) for path in paths for k in range(len(nodes[path]))], {}
    while len(found) < count:
        (path, k), operator = random.choice(places), random.choice(operators)
        positions, which = list(operator.mutation_positions(nodes[path][k])), random.randrange(3)
        if which < len(positions):
            text, start = path.read_text(), positions[which][0]
            before = sum(len(list(operator.mutation_positions(n))) for n in nodes[path][:k])
            changed = mutate_code(text, operator, before + which)
            if changed != text and not in_annotation(ast.parse(text), start):
                own = part or path.relative_to(ROOT / "core/prolong").parts[0]
                found[changed] = Mutant(own, path, start[0], changed)
    return list(found.values())


def every_check():
    """Conformance, and the laws of the core that the tests hold."""
    sys.path.append(str(ROOT / "tests"))
    from laws import LAWS
    from prolong_conformance.checks import collect

    return [*collect(), *LAWS]


def lines_run(backend, is_quick):
    """For each check that passes, its seconds and the lines that it runs. A mutant in an engine
    has time for the laws and a part of the corpus only, so `is_quick` looks at no more."""
    from prolong import UnableError

    found, tracer = {}, coverage.Coverage(data_file=None, include=f"{ROOT}/*", omit="*/.venv/*")
    tracer.start()
    for number, check in enumerate(every_check()):
        if is_quick and not check.name.startswith("law/") and (number % 8 or "core/" in check.name):
            continue
        tracer.switch_context(check.name)
        start = time.process_time()
        try:
            check.run(backend, 0)
        except UnableError:
            continue
        found[check.name] = time.process_time() - start
    tracer.stop()
    data = tracer.get_data()
    return found, {path: data.contexts_by_lineno(path) for path in data.measured_files()}


def checks_for(mutant, seconds, contexts):
    """Those that run the mutant's statement. If that is run on import, all that run its file."""
    by_line = contexts.get(str(mutant.path), {})
    tree = ast.parse(mutant.path.read_text())
    around = [
        n
        for n in ast.walk(tree)
        if isinstance(n, ast.stmt) and n.lineno <= mutant.line <= n.end_lineno
    ]
    if any(isinstance(node, ast.FunctionDef) for node in around[:-1]):
        by_line = {
            k: by_line.get(k, ()) for k in range(around[-1].lineno, around[-1].end_lineno + 1)
        }
    names = {name for own in by_line.values() for name in own if name in seconds}
    # What runs once, such as an import or a constructor, shows in any check.
    runs_once = len(around) < 2 or any(by_line.values())
    return sorted(names or list(seconds)[: int(runs_once)], key=lambda name: (seconds[name], name))


def fate(task):
    """In a process that has not imported Prolong yet."""
    mutant, backend, names, seconds = task
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        is_mutant = Path(loader.path) == mutant.path
        return compile(mutant.text, loader.path, "exec") if is_mutant else usual(loader, name)

    SourceFileLoader.get_code = get_code
    try:
        from prolong.errors import CrashError
        from prolong.host.ownership import claim
        from prolong.running.limits import Limits
        from prolong.running.workers import run_all
        from prolong_conformance.runner import outcome_of

        # Only a fork has the mutant too.
        claim()
        checks, spent = {check.name: check for check in every_check()}, 0
    except Exception:
        return mutant, "crash"
    names = [name for name in names if (spent := spent + seconds[name]) < SECONDS_A_MUTANT]
    limits = Limits(10 + 10 * max(map(seconds.get, names), default=0), 4096)
    for _, outcome in run_all([partial(outcome_of, checks[n], backend, 0) for n in names], limits):
        if not isinstance(outcome, dict):
            kinds = {CrashError: "crash", str: "wrong or unable"}
            return mutant, kinds.get(type(outcome), "limit or error")
    return mutant, "survived" if names else "not run"


def main(seed=1, from_the_core=200, from_each_engine=50):
    random, core = Random(seed), sources(*(f"core/prolong/{layer}" for layer in LAYERS.split()))
    mutants = sample([*core, ROOT / "core/prolong/expressions/calculus.py"], from_the_core, random)
    for name, folder in ENGINES.items():
        mutants += sample(sources(folder), from_each_engine, random, name)
    for module in ("flint", "scipy.linalg", "scipy.sparse.linalg", "sympy"):
        importlib.import_module(module)
    tally = defaultdict(Counter)
    with get_context("fork").Pool(2, signal.signal, (signal.SIGINT, signal.SIG_IGN), 1) as pool:
        measure = partial(lines_run, is_quick=not from_the_core)
        maps, tasks = dict(zip(ENGINES, pool.map(measure, ENGINES, 1), strict=True)), []
        for mutant in mutants:
            engines = [mutant.part] if mutant.part in ENGINES else ["flint", "sympy", "singular"]
            options = [(name, checks_for(mutant, *maps[name])) for name in engines]
            backend, names = next((option for option in options if option[1]), options[0])
            names = [n for n in names if mutant.part not in ENGINES or not n.startswith("core/")]
            tasks.append((mutant, backend, names, maps[backend][0]))
        for mutant, verdict in pool.imap_unordered(fate, tasks):
            tally[mutant.part][verdict] += 1
            if verdict in ("survived", "not run"):
                pairs = zip(
                    mutant.path.read_text().splitlines(), mutant.text.splitlines(), strict=False
                )
                old, new = next(pair for pair in pairs if pair[0] != pair[1])
                place = f"{mutant.path.relative_to(ROOT)}:{mutant.line}"
                print(f"{place}: {verdict}\n  - {old.strip()}\n  + {new.strip()}", flush=True)
    for part, counts in [*sorted(tally.items()), ("all", sum(tally.values(), Counter()))]:
        caught = counts.total() - counts["survived"] - counts["not run"]
        print(f"{part}: {caught} of {counts.total()} caught", dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
