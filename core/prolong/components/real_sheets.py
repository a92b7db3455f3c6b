"""Components by real points alone: on the principal branch of each function, or of a large loop."""

from prolong.algebra.real_arithmetic import is_unsatisfiable
from prolong.algebra.signs import never_zero
from prolong.components.following import explore
from prolong.components.sampling import Component
from prolong.components.search import Census, candidates, radical_system
from prolong.errors import NoSolutionError, ProlongError, UnableError
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.strategy import SMALL


def real_components(system: System, exact: Census, draws: int) -> tuple[list[Component], bool]:
    """Those that `draws` trials reach on each branch, and whether factors were repeated.

    `exact` is what algebra knows of the branches. Raises if there is none.
    """
    radical, factors, reduced = radical_system(system, expand=len(system.equations) <= SMALL)
    components: list[Component] = []
    failure = None
    for branch in candidates(radical, factors, exact):
        try:
            components += explore(radical, branch, draws)
        except NoWitnessError as error:
            failure = failure or error
    if not components:
        raise _no_real_point(system, failure)
    return components, reduced


def _no_real_point(system: System, failure: Exception | None) -> ProlongError:
    model = system.model
    rule = "A root is never negative, and a root or a logarithm takes no negative number."
    if (place := never_zero(system.graph, system.written)) is not None:
        return NoSolutionError(
            f"{model.name}:{model.line(place)}:1: the model has no solution: this equation has no"
            f" real one. {rule}"
        )
    if len(system.written) <= SMALL and is_unsatisfiable(system.graph, system.written):
        return NoSolutionError(
            f"{model.name}: the model has no solution: its equations have no real one. {rule}"
        )
    return UnableError(
        f"{model.name}: unable to analyse the model: {failure}. Roots, logarithms and inverse"
        " functions mean their real principal values, so there may be no solution. A guess under"
        " initial:, near one, may help."
    )
