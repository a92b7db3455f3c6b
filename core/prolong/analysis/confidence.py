"""The witness route with enough draws for a wanted bound on the chance of error."""

from contextlib import suppress

from prolong.analysis.planner import survey
from prolong.components.sampling import Component, Sampler
from prolong.components.search import Census
from prolong.components.survey import Survey, largest
from prolong.errors import UnableError
from prolong.host.route import stage
from prolong.index import error_bound as bounding
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError

_MOST_DRAWS = 200


def sampled(
    system: System, generic: bool, wanted: float | None, at_known_start: bool = False
) -> tuple[Survey, float | None]:
    """The survey of the witness route, with enough draws for the wanted bound on the error."""
    agreeing = 2
    while True:
        if generic:
            with stage("generic point") as record:
                seen = _generic_survey(system, agreeing)
                record.outcome = str(seen)
        else:
            seen = survey(system, agreeing, at_known_start)
        chance = _chance_of_one_draw(system, seen.main, generic)
        bound = bounding.after_vote(chance, agreeing)
        if wanted is None or (bound is not None and bound <= wanted):
            return seen, bound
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


def _generic_survey(system: System, agreeing: int) -> Survey:
    sampler, drawn = Sampler(system, []), []
    with suppress(NoWitnessError):
        drawn = sampler.modular(agreeing)
    try:
        if system.has_sheets:
            from prolong.components.following import explore

            real = largest(explore(system, [], 1 if system.intent.guided else 6))
            drawn = [found for found in drawn if found.figures == real.figures] or [real]
        elif len(drawn) != 1:
            drawn = sampler.numerical()
    except NoWitnessError as error:
        raise UnableError(f"{system.model.name}: unable to analyse the model: {error}.") from None
    return Survey(Census(drawn[:1], exhaustive=True), drawn[0])


def _chance_of_one_draw(system: System, main: Component, generic: bool) -> float:
    graph = system.graph
    independent = main.figures.dimension == system.unknowns - len(system.equations)
    if (
        main.kind != "probable"
        or not main.algebraic
        or not independent
        or not (generic or all(system.linear))
        or graph.functions(system.equations)
    ):
        return 1
    levels = main.figures.sigma + 1
    return bounding.one_draw(graph, system.equations, levels, system.space.engine.prime_bits)
