"""Every check by name. A check returns what engines must agree on, or raises."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from random import Random
from typing import Any

import prolong
from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget
from prolong.components.polynomial_form import PolynomialForm
from prolong.errors import NoSolutionError
from prolong.formats.dae.reader import parse_equation
from prolong.interface import Ring
from prolong.model import Model
from prolong.solutions.system import System
from prolong_conformance import ball_laws, ideal_laws, matrix_laws, series_laws
from prolong_conformance.calls import Probe, ViolationError
from prolong_conformance.corpus import ANSWERS, SHIPPED, Case, load_cases

Law = Callable[[Probe, Random], None]

_LAWS: dict[str, Law] = {
    "derivative/leibniz": series_laws.product_and_quotient,
    "derivative/chain-rule": series_laws.chain_rule,
    "derivative/zero-denominator": series_laws.zero_denominator,
    "derivative/exp-and-log": series_laws.exp_and_log,
    "jacobian/partials": series_laws.partial_derivatives,
    "rank/by-construction": matrix_laws.known_rank,
    "solver/residual": matrix_laws.solutions,
    "reals/enclosures": ball_laws.enclosures,
    "reals/domain": ball_laws.domain,
    **{
        f"groebner/{order}-{field}": partial(ideal_laws.basis, ring=Ring(blocks, *over))
        for order, blocks in ideal_laws.ORDERS.items()
        for field, over in ideal_laws.FIELDS.items()
    },
    **{
        f"eliminate/resultant-{field}": partial(ideal_laws.resultant, ring=Ring((1, 2), *over))
        for field, over in ideal_laws.FIELDS.items()
    },
    "eliminate/high-degree-rationals": partial(ideal_laws.high_degree, prime=0),
    "eliminate/high-degree-prime": partial(ideal_laws.high_degree, prime=32003),
    "factor/by-construction": ideal_laws.factors,
    "derived/saturation": ideal_laws.membership_and_saturation,
    "derived/radical": ideal_laws.radical,
}


@dataclass(frozen=True)
class Check:
    """`run(backend, seed)` raises `ViolationError` on a wrong answer, and `UnableError` on none."""

    name: str
    run: Callable[[str, int], dict[str, Any]]


def collect(
    full: bool = False, corpus: str | os.PathLike[str] | None = None, only: str | None = None
) -> list[Check]:
    checks = [Check(f"law/{name}", partial(_law, name, 25 if full else 3)) for name in _LAWS]
    groups = [
        ("corpus", [case for case in load_cases(SHIPPED) if full or not case.record.get("slow")])
    ]
    for group, cases in groups + ([("own", load_cases(corpus))] if corpus is not None else []):
        for case in cases:
            checks.append(Check(f"{group}/{case.name}", partial(_figures, case)))
            if case.has_ideal:
                checks.append(Check(f"{group}/{case.name}/ideal", partial(_ideal, case)))
    return [
        check for check in checks if only is None or check.name == only or fnmatch(check.name, only)
    ]


def _law(name: str, repeats: int, backend: str, seed: int) -> dict[str, Any]:
    probe, random = Probe(backend), Random(f"{name} {seed}")
    for _ in range(repeats):
        _LAWS[name](probe, random)
    return {}


def _figures(case: Case, backend: str, seed: int) -> dict[str, Any]:
    record = case.record
    found: dict[str, Any] = {"solvable": False}
    try:
        result = prolong.analyze(
            prolong.load(case.path),
            backend=backend,
            seed=seed,
            generic=record.get("generic", False),
        )
    except NoSolutionError:
        pass
    else:
        found = {"solvable": True} | {key: result.to_dict().get(key) for key in ANSWERS}
    expected = {key: record[key] for key in ("solvable", *ANSWERS) if key in record}
    shown = dict(found)
    if found["solvable"] and "components" in record:
        expected["components"] = sorted(record["components"])
        shown["components"] = sorted([part.index, part.order] for part in result.components)
    for key, value in expected.items():
        if shown.get(key) != value:
            raise ViolationError(f"{key} is {shown.get(key)}, not {value}, in {case.path}")
    return found


def _ideal(case: Case, backend: str, seed: int) -> dict[str, Any]:
    model = prolong.load(case.path)
    try:
        found = prolong.constraints(model, backend=backend, seed=seed).constraints
    except NoSolutionError:
        raise ViolationError(f"no solution was found, in {case.path}") from None
    recorded = case.record.get("constraints")
    if recorded is not None and not same_ideal(model, found, recorded, backend):
        raise ViolationError(f"the constraints {found} do not generate {recorded}, in {case.path}")
    return {"constraints": found}


def same_ideal(model: Model, first: Sequence[str], second: Sequence[str], backend: str) -> bool:
    """Whether two lists of expressions generate one ideal, given the functions' identities."""
    system = System.of(model, prolong.backend(backend), 0, backend)
    nodes = [parse_equation(model, system.graph, text) for text in (*first, *second)]
    form = PolynomialForm(system, Budget(), nodes)
    identities = form.expand([a.identity for a in form.functions.atoms if a.identity is not None])
    both = form.expand(nodes)
    jets = sorted(
        {jet for item in both + identities for jet in form.symbols.jets(item)},
        key=lambda v: (-form.symbols[v][2], form.symbols[v][1]),
    )
    algebra = Algebra(system.space.engine, [jets])
    ours, theirs = both[: len(first)] + identities, both[len(first) :] + identities
    return all(
        all(algebra.contains(algebra.basis(a), b)) for a, b in ((ours, theirs), (theirs, ours))
    )
