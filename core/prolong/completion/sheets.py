"""A root that stands as an unknown has conjugates. Only the principal one is the model's."""

from collections.abc import Sequence
from contextlib import suppress

from prolong.algebra.polynomial import Poly
from prolong.algebra.radical import intersection, primes
from prolong.algebra.real_arithmetic import Facts
from prolong.analysis.edges import edge_of
from prolong.completion.prolongation import Completion
from prolong.components.sampling import Component
from prolong.components.search import lies_on
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import ROOT
from prolong.expressions.rewriting import Rewriter
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError


def keep_real_sheets(completion: Completion, known: Sequence[Component]) -> bool:
    """Leave out what only the conjugates of the roots satisfy. False if that is nothing.

    A prime on which the roots cannot all be positive may still hold solutions on which one is 0.
    """
    system, algebra = completion.system, completion.algebra
    atoms = (atom for atom in completion.atoms if atom.kind == "root")
    roots = {Poly.variable(completion.symbols.index(a.unknowns[0])): a.meanings[0] for a in atoms}
    if not roots:
        return False
    parts = primes(algebra, completion.basis)
    # The `known` components are real, and lie on some prime.
    if len(parts) == 1:
        return False
    pending, kept = list(parts), []
    for prime in pending:
        equations = completion.form.restore(prime)
        is_zero = dict(zip(roots, algebra.contains(prime, list(roots)), strict=True))
        others = [root for root in roots if not is_zero[root]]
        facts = Facts(system.graph).require("=", [*equations, *system.written])
        if facts.require(">", map(roots.__getitem__, others)).is_refuted():
            for root in others:
                with suppress(NoSolutionError):
                    edge = completion.constrained([*prime, root])
                    pending += [part for part in primes(algebra, edge) if part not in pending]
        elif _has_real_point(system, equations, [roots[r] for r in roots if is_zero[r]], known):
            kept.append(prime)
        else:
            raise UnableError(
                f"{system.model.name}: unable to tell which constraints hold on the principal"
                " branch of each root. Use --unexpanded."
            )
    if kept == parts:
        return False
    completion.generators = completion.basis = algebra.basis(intersection(algebra, kept))
    return True


def _has_real_point(
    system: System, equations: list[int], zero: list[int], known: Sequence[Component]
) -> bool:
    """An ordinary one, at which the roots `zero` are 0."""
    from prolong.components.following import explore

    if zero:
        graph, nodes = system.graph, system.graph.nodes
        radicands = {nodes[root][1] for root in zero}
        functions = graph.functions([*system.written, *equations])
        roots = [k for k in functions if nodes[k][0] == ROOT and nodes[k][1] in radicands]
        if (edge := edge_of(system, roots)) is None:
            return False
        rewritten = Rewriter(graph, dict.fromkeys(roots, graph.zero)).all(equations)
        system, equations = edge.system, [row for row in rewritten if row != graph.zero]
    elif any(component.start and lies_on(component, equations) for component in known):
        return True
    for branch in (system.equations, system.equations + equations, equations):
        with suppress(NoWitnessError):
            found = explore(system, branch, 10, stop=False)
            if any(lies_on(component, [*system.equations, *equations]) for component in found):
                return True
    return False
