"""A root that stands as an unknown has conjugates. Only the principal one is the model's."""

from collections.abc import Sequence
from contextlib import suppress

from prolong.algebra.radical import intersection, primes
from prolong.algebra.signs import never_zero
from prolong.completion.prolongation import Completion
from prolong.components.sampling import Component
from prolong.components.search import lies_on
from prolong.errors import UnableError
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError


def keep_real_sheets(completion: Completion, known: Sequence[Component]) -> bool:
    """Leave out the primes of the constraints that lie on other sheets. False if there are none."""
    system, form, algebra = completion.system, completion.form, completion.algebra
    if not any(atom.kind == "root" for atom in completion.atoms):
        return False
    parts = primes(algebra, completion.basis)
    kept = []
    for prime in parts if len(parts) > 1 else ():
        equations = form.restore(prime)
        # The basis may hide that a root is tied to a negative value, which its own equation shows.
        roots = [form.symbols.index(a.unknowns[0]) for a in completion.atoms if a.kind == "root"]
        among = algebra.eliminate(prime, [v for v in completion.states if v not in roots])
        if never_zero(system.graph, equations + form.restore(among)) is not None:
            continue
        if not _has_real_point(system, equations, known):
            raise UnableError(
                f"{system.model.name}: unable to tell which constraints hold on the principal"
                " branch of each root. Use --unexpanded."
            )
        kept.append(prime)
    if len(parts) < 2 or len(kept) == len(parts):
        return False
    completion.basis = algebra.basis(intersection(algebra, kept))
    return True


def _has_real_point(system: System, equations: list[int], known: Sequence[Component]) -> bool:
    from prolong.components.following import explore

    if any(component.start and lies_on(component, equations) for component in known):
        return True
    for branch in (system.equations, system.equations + equations):
        with suppress(NoWitnessError):
            if any(lies_on(found, equations) for found in explore(system, branch, 10, stop=False)):
                return True
    return False
