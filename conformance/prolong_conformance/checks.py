"""Every check by name. A check returns what engines must agree on, or raises."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from importlib.util import find_spec
from random import Random
from typing import Any

from prolong.interface import Ring
from prolong_conformance import (
    answers,
    ball_laws,
    generator_laws,
    ideal_laws,
    matrix_laws,
    random_calls,
    series_laws,
    univariate_laws,
)
from prolong_conformance.calls import Probe, ViolationError
from prolong_conformance.corpus import SHIPPED, load_calls, load_cases
from prolong_conformance.refusals import watched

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
    **{
        f"{operation}/{name}-calls": partial(law, operation=operation)
        for operation in random_calls.GENERATORS
        for name, law in (("many", random_calls.many), ("large", random_calls.large))
    },
    "eliminate/three-blocks": partial(ideal_laws.resultant, ring=Ring((1, 1, 1))),
    "groebner/unreduced-input": ideal_laws.unreduced_input,
    "groebner/middle-degree": ideal_laws.middle_degree,
    "script/of-each-operation": random_calls.scripts,
    "reals/calls": random_calls.on_balls,
    "reals/measures": ball_laws.measures,
    "reals/radii": ball_laws.radii,
    "real-roots/by-construction": univariate_laws.real_roots,
    "polynomials/euclid": univariate_laws.euclid,
    "polynomials/products": univariate_laws.products,
    "factor/by-construction": ideal_laws.factors,
    "derived/saturation": ideal_laws.membership_and_saturation,
    "derived/radical": ideal_laws.radical,
    "large/ideals-at-points": generator_laws.at_points,
    "large/past-the-budget": generator_laws.past_the_budget,
    "large/implicit-past-the-budget": generator_laws.implicit_past_the_budget,
}


@dataclass(frozen=True)
class Check:
    name: str
    function: Callable[[str, int], dict[str, Any]]

    def run(self, backend: str, seed: int) -> dict[str, Any]:
        """Raises `ViolationError` on a wrong answer, and `UnableError` on an excusable lack of one.

        A user's own case may be beyond the core, and so need not be answered.
        """
        with watched(backend, must_answer=not self.name.startswith("own/")):
            found = self.function(backend, seed)
        return found


def collect(
    full: bool = False, corpus: str | os.PathLike[str] | None = None, only: str | None = None
) -> list[Check]:
    checks = [
        Check(f"law/{name}", partial(_law, name, law, 25 if full else 3))
        for name, law in _LAWS.items()
    ]
    groups = [
        ("corpus", [case for case in load_cases(SHIPPED) if full or not case.record.get("slow")])
    ]
    for group, cases in groups + ([("own", load_cases(corpus))] if corpus is not None else []):
        for case in cases:
            name = f"{group}/{case.name}"
            if case.record or not case.runs:
                checks.append(Check(name, partial(answers.figures, case)))
            if case.has_ideal:
                checks.append(Check(f"{name}/ideal", partial(answers.ideal, case)))
            for k, run in enumerate(case.runs, 1):
                if run.words[0] != "simulate" or (full and find_spec("sksundae")):
                    checks.append(Check(f"{name}/{run.words[0]}-{k}", partial(answers.stated, run)))
    for name in load_calls(corpus) if corpus is not None else ():
        checks.append(Check(f"own/{name}", partial(_recorded_call, corpus, name)))
    return [
        check for check in checks if only is None or check.name == only or fnmatch(check.name, only)
    ]


def _recorded_call(corpus: Any, name: str, backend: str, seed: int) -> dict[str, Any]:
    case = load_calls(corpus)[name]
    if why := case.fault(Probe(backend).engine, Random(seed)):
        raise ViolationError(f"in '{case.call.name}', {why}")
    return {}


def _law(name: str, law: Law, repeats: int, backend: str, seed: int) -> dict[str, Any]:
    probe, random = Probe(backend), Random(f"{name} {seed}")
    for _ in range(repeats):
        law(probe, random)
    return {}
