"""The search for the components of a system's solutions.

A witness sees one component. Equations that factor show where others are, and a small system is
decomposed completely. A family counts as a component where the tangent space of the system is
no larger than the family itself.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, product
from math import prod

from prolong.algebra.polynomial import Budget, OverBudgetError
from prolong.components.factoring import factor_equations
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.sampling import Algebraic, Component, Sampler, SingularFamilyError
from prolong.components.unmixing import unmixed
from prolong.errors import NoSolutionError, UnableError
from prolong.host import progress
from prolong.index.tangent import WitnessTangent
from prolong.solutions.system import System
from prolong.solutions.witness.failures import ConflictError, IdentityError, NoWitnessError
from prolong.strategy import EFFORT, GLANCE, MEDIUM, TINY
from prolong.structure.matching import connected_parts

_MOST_SMALL_PARTS = 12
MOST_BRANCHES = 32
_MOST_CHAINS = 24


@dataclass
class Census:
    components: list[Component] = field(default_factory=list)
    # Whether every solution is known to lie on one of the components.
    exhaustive: bool = False
    # Solutions on which the equations are singular, so that ranks do not describe them.
    singular: list[SingularFamilyError] = field(default_factory=list)
    failures: list[NoWitnessError] = field(default_factory=list)
    # Jacobi's bound on the order of the branches where no solution could be drawn.
    unexplored: int = -1
    # Whether repeated factors had to be removed from the equations.
    reduced: bool = False


def radical_system(system: System, expand: bool = True) -> tuple[System, list[list[int]], bool]:
    """The system without repeated factors, each equation's factors, and whether any repeated."""
    factors, repeated = factor_equations(system, expand)
    if [own[0] for own in factors] == system.equations:
        return system, factors, False
    graph, equations, nonzero = system.graph, [], list(system.nonzero)
    for written, own in zip(system.equations, factors, strict=True):
        equation = graph.one
        for factor in own:
            equation = graph.mul(equation, factor)
        if own != [written]:
            nonzero += graph.denominators([written])
        equations.append(equation)
    return replace(system, equations=equations, nonzero=nonzero), factors, repeated


def find_components(system: System, agreeing: int = 2, glance: bool = False) -> Census:
    """Over the complex numbers, and on every sheet of a root.

    Raises `NoSolutionError` where that is proved, and `UnableError` where nothing is found.
    A `glance` takes only the cheap, exact steps, and may find nothing.
    """
    progress.report("looking for factors")
    written, simpler = radical_system(system), unmixed(system)
    attempts = [written] if simpler is system else [written, radical_system(simpler)]
    # The equations as written are preferred, unless others show more factors.
    attempts.sort(key=lambda attempt: (-sum(map(len, attempt[1])), not attempt[2]))
    outcomes = []
    for own, factors, reduced in attempts:
        outcomes.append(census := _Finder(own, factors, agreeing, glance).run())
        census.reduced = reduced
        if census.exhaustive or (
            census.components and not any(c.special for c in census.components)
        ):
            break
    census = max(
        outcomes, key=lambda found: max((c.figures[:2] for c in found.components), default=())
    )
    if glance:
        return census
    best = max((component.figures[:2] for component in census.components), default=(-1, -1))
    if census.components and not census.exhaustive and (0, census.unexplored) > best:
        raise UnableError(
            f"{system.model.name}: unable to analyse the model: it has a component of order"
            f" {best[1]}, but a factor of its equations may give one of higher order, and"
            f" {census.failures[0]}. Keep only the factors that you mean."
        )
    larger = [family for family in census.singular if family.size > best]
    if larger or not census.components:
        reason = (larger or census.failures or ["no family of solutions was found"])[0]
        if larger:
            advice = "Write them without multiple roots."
        elif system.offsets.surplus:
            advice = "Some equations outnumber their unknowns, so there may be no solution."
        else:
            advice = "A guess under initial:, near a solution, may help."
        raise UnableError(f"{system.model.name}: unable to analyse the model: {reason}. {advice}")
    return census


class _Finder:
    def __init__(
        self, system: System, factors: list[list[int]], agreeing: int, glance: bool
    ) -> None:
        self.glance = glance
        self.system = system
        self.factors = factors
        self.agreeing = agreeing
        self.census = Census()

    def run(self) -> Census:
        system, census = self.system, self.census
        small = len(system.equations) <= TINY
        branches, complete = self._branches(small)
        unsolved = [branch for branch in branches if not self._draw(branch)]
        suspects = [
            error.equations for error in census.failures if isinstance(error, ConflictError)
        ]
        for indices in suspects[:1]:
            self._refute([system.equations[i] for i in indices if i < len(system.equations)])
        census.exhaustive = complete and not unsolved
        hidden_identity = any(isinstance(error, IdentityError) for error in census.failures)
        hard = not census.components and not hidden_identity
        special = any(component.special for component in census.components)
        if not census.exhaustive and (small or hard or special):
            self._decompose(GLANCE * (10 if hard or special else 1), hard)
        if self.glance:
            return census
        if not census.exhaustive:
            unsolved = [branch for branch in unsolved if not self._draw(branch, numerical=True)]
            for branch in unsolved if len(branches) > 1 else ():
                if not (offsets := system.with_equations(branch).offsets).surplus:
                    census.unexplored = max(census.unexplored, offsets.order)
        if hard and not census.components and not census.singular:
            self._decompose(EFFORT, hard)
        return census

    def _branches(self, small: bool) -> tuple[list[list[int]], bool]:
        """Systems whose generic solutions are the candidates, and whether they are all."""
        system, linear = self.system, self.system.linear
        if all(linear):
            return [system.equations], True
        choices = {(i,): [[factor] for factor in own] for i, own in enumerate(self.factors)}
        parts = [] if small else connected_parts(system.signature)
        open_parts = [part for part in parts if not all(linear[i] for i in part)]
        complete = 0
        for part in [part for part in open_parts if len(part) <= TINY][:_MOST_SMALL_PARTS]:
            inner = system.with_equations([system.equations[i] for i in part])
            found = _Finder(inner, [self.factors[i] for i in part], 1, True).run()
            complete += found.exhaustive
            if found.components and [c.equations for c in found.components] != [inner.equations]:
                choices |= {(i,): [[]] for i in part}
                choices[part[0],] = [component.equations for component in found.components]
        if prod(map(len, choices.values())) > MOST_BRANCHES:
            return [
                system.equations,
                [e for options in choices.values() for e in options[0]],
            ], False
        branches = [[e for group in pick for e in group] for pick in product(*choices.values())]
        return branches, not small and complete == len(open_parts)

    def _draw(
        self,
        branch: list[int],
        nonzero: list[int] | None = None,
        algebraic: Algebraic | None = None,
        numerical: bool = False,
    ) -> bool:
        """Add the branch's generic solution to the census. False if none could be drawn."""
        sampler, census = Sampler(self.system, branch, nonzero), self.census
        try:
            drawn = (
                self._inexact(sampler) if numerical else sampler.modular(self.agreeing, algebraic)
            )
        except SingularFamilyError as error:
            census.singular.append(error)
        except NoWitnessError as error:
            census.failures.insert(0, error)
            return False
        else:
            for new in drawn:
                known = (old for old in census.components if old.figures == new.figures)
                if not any(lies_on(old, branch) for old in known):
                    census.components.append(new)
        return True

    def _inexact(self, sampler: Sampler) -> list[Component]:
        """At a real point if there is one, and else at a complex one."""
        from prolong.components.following import explore

        try:
            return explore(self.system, sampler.branch, 6)
        except NoWitnessError:
            if len(sampler.branch) > MEDIUM:
                raise
            return sampler.numerical()

    def _refute(self, equations: list[int]) -> None:
        with suppress(OverBudgetError):
            if PolynomialForm(
                self.system.with_equations(equations), Budget(EFFORT)
            ).is_inconsistent():
                raise no_solution(self.system)

    def _decompose(self, effort: int, thorough: bool) -> None:
        census = self.census
        if len(self.system.equations) > MEDIUM:
            return
        progress.report("decomposing the solutions")
        try:
            form = PolynomialForm(self.system, Budget(effort))
            decomposer = form.decomposer()
            chains = list(islice(form.chains(decomposer), _MOST_CHAINS * (1 + effort // GLANCE)))
        except OverBudgetError:
            return
        undecided = len(chains) == _MOST_CHAINS * (1 + effort // GLANCE)
        populated = bool(census.components or census.singular)
        parts = []
        for chain in chains:
            found = None
            with suppress(OverBudgetError):
                found = decomposer.irreducible_parts(chain)
            parts += [chain] if found is None else found
            undecided |= found is None and not (thorough and decomposer.is_empty(chain))
        for chain in parts:
            equations, nonzero = form.restore(chain.equations), form.restore(list(chain.nonzero))
            if any(lies_on(known, equations, nonzero) for known in census.components):
                continue
            if self._draw(
                equations or self.system.equations, nonzero, form.algebraic(chain.equations)
            ):
                populated = True
            elif not thorough or not decomposer.is_empty(chain):
                undecided = True
        if not populated and not undecided:
            raise no_solution(self.system)
        # Where the system is regular, a smaller family only lies inside a component.
        inside = {component.figures[:2] for component in census.components}
        census.singular = [
            family
            for family in census.singular
            if family.found[:2] not in inside or family.size >= max(inside)
        ]
        census.exhaustive = not undecided and not census.singular


def candidates(system: System, factors: list[list[int]], exact: Census) -> list[list[int]]:
    """Systems whose generic solutions are, between them, the components that are known of."""
    few = prod(map(len, factors)) <= MOST_BRANCHES
    found = [list(pick) for pick in product(*factors)] if few else [system.equations]
    if len(exact.components) > 1 or any(component.special for component in exact.components):
        found += [component.equations for component in exact.components]
    return [list(branch) for branch in dict.fromkeys(map(tuple, found))]


def no_solution(system: System) -> NoSolutionError:
    return NoSolutionError(
        f"{system.model.name}: the model has no solution: its equations and their derivatives"
        " contradict each other. `analyze --explain` names the lines."
        + "".join(f" {note}" for note in system.space.engine.notes if "unit ideal" in note)
    )


def lies_on(component: Component, equations: list[int], nonzero: list[int] | None = None) -> bool:
    tangent = component.tangent
    assert isinstance(tangent, WitnessTangent)
    is_zero = tangent.witness.point.arithmetic.is_zero
    try:
        zero = [is_zero(jet[0]) for jet in tangent.jets(equations + (nonzero or []), 1)]
    except ZeroDivisionError:
        return False
    return all(zero[: len(equations)]) and not any(zero[len(equations) :])
