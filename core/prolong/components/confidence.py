"""The witness route with enough draws for a wanted bound on the chance of error."""

from prolong.components.sampling import Sampler
from prolong.components.search import Findings, find_components
from prolong.errors import UnableError
from prolong.index import error_bound as bounding
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError

_MOST_DRAWS = 200


def sampled(system: System, generic: bool, wanted: float | None) -> tuple[Findings, float | None]:
    """The findings of the witness route, with enough draws for the wanted bound on the error."""
    agreeing = 2
    while True:
        findings = (
            _generic_findings(system, agreeing) if generic else find_components(system, agreeing)
        )
        chance = _chance_of_one_draw(system, findings, generic)
        bound = bounding.after_vote(chance, agreeing)
        if wanted is None or (bound is not None and bound <= wanted):
            return findings, bound
        enough = (
            k
            for k in range(agreeing, _MOST_DRAWS)
            if (bounding.after_vote(chance, k) or 1) <= wanted
        )
        if not (agreeing := next(enough, 0)):
            raise UnableError(
                f"{system.model.name}: cannot prove a chance of error below {wanted:g}. A bound is"
                " known for rational models that are linear or taken with --generic, and whose"
                " degrees are small beside the engine's primes. For a small model use --prove."
            )


def _generic_findings(system: System, agreeing: int) -> Findings:
    sampler = Sampler(system, [])
    try:
        try:
            drawn = sampler.modular(agreeing)
        except NoWitnessError:
            drawn = []
        return Findings(drawn if len(drawn) == 1 else sampler.numerical()[:1], exhaustive=True)
    except NoWitnessError as error:
        raise UnableError(f"{system.model.name}: unable to analyse the model: {error}.") from None


def _chance_of_one_draw(system: System, findings: Findings, generic: bool) -> float:
    graph, main = system.graph, findings.components[0]
    independent = main.figures.dimension == system.unknowns - len(system.equations)
    if (
        main.kind != "probable"
        or not independent
        or not (generic or all(system.linear))
        or graph.functions(system.equations)
    ):
        return 1
    levels = main.figures.sigma + 1
    return bounding.one_draw(graph, system.equations, levels, system.space.engine.prime_bits)
