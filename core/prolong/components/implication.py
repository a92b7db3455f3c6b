"""Evidence for and against an equation: a solution where it fails, and Ritt's decomposition."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from prolong.algebra.polynomial import Budget, OverBudgetError, Poly
from prolong.algebra.signs import never_zero
from prolong.components.chains import Chain, Decomposer
from prolong.components.consequences import follows_by_algebra, neighbours
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.sampling import Sampler, SingularFamilyError
from prolong.errors import UnableError
from prolong.index.tangent import Tangent, WitnessTangent
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.strategy import SIDE_QUESTION, SMALL

_GLANCE = 100_000
_MOST_CHAINS = 60


class Judgement(NamedTuple):
    holds: bool
    kind: str
    prolongations: int


def with_equal_arguments(system: System, tangent: Tangent, question: int, levels: int) -> int:
    """The question, with each argument that provably equals a simpler one replaced by that."""
    graph = system.graph
    own = [graph.nodes[node][1] for node in graph.functions([question])]
    known = [
        graph.zero,
        graph.one,
        *(graph.nodes[node][1] for node in graph.functions(system.written)),
    ]
    images: dict[int, int] = {}
    for argument in dict.fromkeys(own if len(known) + len(own) <= SMALL else ()):
        for other in () if argument in known else (*known, *map(graph.neg, known[1:])):
            difference = graph.sub(argument, other)
            if not refutes(system, tangent, difference):
                part = replace(system, questions=[difference])
                by_algebra = follows_by_algebra(part, difference, levels + 1) == "probable"
                if by_algebra or by_decomposition(part, difference):
                    images[argument] = other
                    break
        else:
            known.append(argument)
    if not images:
        return question
    # Only the functions change. An argument may also stand outside them.
    changed = {
        node: graph.node(graph.nodes[node][0], images[a], graph.nodes[node][2])
        for node in graph.functions([question])
        if (a := graph.nodes[node][1]) in images
    }
    return graph.substitute([question], changed)[0]


def refutes(system: System, tangent: Tangent, question: int) -> bool:
    assert isinstance(tangent, WitnessTangent)
    try:
        (jet,) = tangent.jets([question], 2)
    except ZeroDivisionError:
        if system.graph.branch_points([question]):
            # The equation speaks only of the solutions on which it has a real value.
            return False
        raise UnableError(
            f"{system.model.name}: a denominator of the equation is zero on a component."
        ) from None
    return not all(map(tangent.witness.point.arithmetic.is_zero, jet))


def real_counterexample(system: System, branch: list[int], question: int, draws: int) -> bool:
    from prolong.components.following import explore

    with suppress(NoWitnessError):
        found = explore(system, branch, draws if len(branch) <= SMALL else 3, stop=False)
        return any(refutes(system, component.tangent, question) for component in found)
    return False


def by_decomposition(system: System, question: int) -> bool | None:
    """Ritt's method on the solutions where the question is not zero: first of a few equations."""
    everything = list(range(len(system.equations)))
    for group in [*(g for g in neighbours(system, question) if g != everything), everything]:
        if len(group) > SMALL:
            break
        whole = group == everything
        part = system.with_equations([system.equations[i] for i in group])
        try:
            form = PolynomialForm(part, Budget(SIDE_QUESTION if whole else _GLANCE))
            decomposer, (asked,) = _decomposer(form), form.expand([question])
            found = decomposer.chains(form.equations, [*form.nonzero, asked])
            left = 0
            for count, chain in enumerate(found if asked else ()):
                if count > _MOST_CHAINS or (left and not whole):
                    left = 1
                    break
                equations = form.restore(chain.equations)
                if decomposer.is_empty(chain) or (
                    system.has_sheets and _is_unreal(form, decomposer, chain)
                ):
                    continue
                left += 1
                if whole and _has_solution(system, form, chain, equations, question):
                    return False
        except (OverBudgetError, ZeroDivisionError):
            continue
        if not left:
            return True
    return None


def _roots(form: PolynomialForm) -> list[int]:
    atoms = form.functions.atoms
    return [form.symbols.index(atom.unknowns[0]) for atom in atoms if atom.kind == "root"]


def _decomposer(form: PolynomialForm) -> Decomposer:
    """With roots last, so that a chain shows what holds among them alone."""
    roots = {form.symbols[variable][1] for variable in _roots(form)}
    usual = form.decomposer()
    if len(roots) < 2:
        return usual
    return form.decomposer(lambda j, order: (j not in roots, *usual.ranking(j, order)))


def _is_unreal(form: PolynomialForm, decomposer: Decomposer, chain: Chain) -> bool:
    """Whether the chain is on a sheet where some root is negative."""
    if never_zero(form.system.graph, form.restore(chain.equations)) is not None:
        return True
    for equation in chain.equations:
        one_sign = len({value > 0 for value in equation.terms.values()}) == 1
        if one_sign and len(equation.terms) > 1 and set(equation.variables()) <= set(_roots(form)):
            # No term is negative, so each is zero.
            terms = [Poly({monomial: 1}) for monomial in equation.terms]
            rest = decomposer.chains([*chain.equations, *terms], chain.nonzero)
            return all(map(decomposer.is_empty, rest))
    return False


def _has_solution(
    system: System, form: PolynomialForm, chain: Chain, equations: list[int], question: int
) -> bool:
    """Whether a true solution lies on a chain that has an algebraic one."""
    if not form.functions.atoms:
        return True
    if not system.has_sheets:
        try:
            sampler = Sampler(system, equations, form.restore(list(chain.nonzero)))
            return bool(sampler.modular(1, form.algebraic(chain.equations)))
        except SingularFamilyError:
            return True
        except NoWitnessError:
            pass
    return real_counterexample(system, equations, question, 4)
