"""The figures of one branch of a system, by independent draws of a witness and a vote."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from prolong.algebra.functions import AlgebraicForm
from prolong.algebra.zero_test import exponents, precision_for
from prolong.components.identities import check_identities
from prolong.engines.arithmetic import Floating
from prolong.engines.point import Point
from prolong.host import progress
from prolong.host.aside import Aside, can_work_aside
from prolong.index.error_bound import SPARE_DRAWS
from prolong.index.ranks import Figures, FreeValues, figures, free_values
from prolong.index.tangent import Tangent, WitnessTangent
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError, UnluckyDrawError
from prolong.solutions.witness.series import Search, Witness
from prolong.strategy import LARGE
from prolong.structure.offsets import highest_orders

if TYPE_CHECKING:
    from prolong.solutions.start.search import Start

_HIGHEST_PRECISION = 40_000

Algebraic = tuple[AlgebraicForm, list[int]]


@dataclass(eq=False)
class Component:
    """A family of solutions: equations whose generic solution it is, and what ranks say there."""

    figures: Figures
    equations: list[int]
    tangent: Tangent
    kind: str
    # Whether a component of higher order may lie beside it. See `RegularForm.special`.
    special: bool = False
    # The real, consistent point that it was followed from, if any.
    start: "Start | None" = None
    # Whether it was found in the algebraic form, which then hides no identity.
    algebraic: bool = True
    _free: FreeValues | None = None

    def free_values(self, orders: Sequence[int]) -> FreeValues:
        if self._free is None:
            progress.report("choosing free initial values")
            self._free = free_values(self.tangent, orders, self.figures)
        return self._free


class SingularFamilyError(NoWitnessError):
    """The system's tangent space is larger than this family of its solutions."""

    def __init__(self, size: tuple[int, int], tangent: WitnessTangent, found: Figures) -> None:
        super().__init__("the equations are not reduced: their solutions are multiple roots")
        self.size = size
        self.tangent = tangent
        self.found = found


class Sampler:
    """Draws generic solutions of `branch`, and takes the ranks of the system there.

    With no branch equations at all, the point is generic, as [DJS] takes it.
    """

    def __init__(self, system: System, branch: list[int], nonzero: list[int] | None = None) -> None:
        self.system = system
        self.branch = branch
        self.nonzero = system.nonzero + (nonzero or [])
        self._levels = 0

    def modular(self, agreeing: int = 2, algebraic: Algebraic | None = None) -> list[Component]:
        """`algebraic` is the branch in algebraic form, if the caller has it."""
        system = self.system
        if algebraic is None:
            everything = system.equations + self.branch + self.nonzero + system.questions
            form = AlgebraicForm(system.graph, everything, system.unknowns)
            algebraic = form, form.rewrite(self.branch) + form.definitions
        functions, search = algebraic[0], Search(system.space, algebraic[1])

        size = len(search.equations)
        confirmed: list[Component] = []
        two_cores = size >= LARGE and can_work_aside()
        if size >= LARGE:
            as_given = algebraic[1] == system.equations
            own = system if as_given else system.with_equations(algebraic[1])
            search.hope(Point(system.space, system.modular()), own.offsets)

        def witness(attempt: int) -> Witness:
            arithmetic = system.modular()
            return search.draw(arithmetic, Point(system.space, arithmetic), attempt % 4 != 3)

        def independent(seed: int) -> Figures:
            system.space.random.seed(seed)
            return self.measure(witness(0), functions, "probable").figures

        def draw(attempt: int) -> Component:
            if confirmed:
                return confirmed.pop()
            seed = system.space.random.getrandbits(128)
            if not two_cores:
                return self.measure(witness(attempt), functions, "probable")
            with closing(Aside(partial(independent, seed))) as aside:
                found = self.measure(witness(attempt), functions, "probable")
                found.free_values(system.model.orders)
                confirmed.extend([found] * (aside.value() == found.figures))
            return found

        # Small systems are cheap to draw again, and several roots may lie on several components.
        return vote(
            draw,
            agreeing,
            lambda: 6 if size <= 8 and search.ambiguous else 0,
            4 + 600 // (size + 10),
        )

    def numerical(self) -> list[Component]:
        """Each agreeing draw doubles the precision, so no small number is taken for zero."""
        system, graph = self.system, self.system.graph
        cone = graph.cone(system.equations + self.branch + system.questions)
        growing, bits = exponents(graph, cone), precision_for(graph, cone)

        def draw(attempt: int) -> Component:
            nonlocal bits
            if bits > _HIGHEST_PRECISION:
                raise NoWitnessError("the model's values span too many orders of magnitude")
            arithmetic = Floating(bits, (0.05, 0.05, 0.3, 1.0)[attempt % 4])
            generic = Point(system.space, arithmetic)
            # What a lower precision decided about zeros is not reused.
            search = Search(system.space, self.branch)
            check_range(generic)
            witness = search.draw(arithmetic, generic, borrow=attempt % 2 == 1)
            check_range(witness.point)
            found = self.measure(witness, None, "numerical")
            bits, found.algebraic = 2 * bits, False
            return found

        def check_range(point: Point) -> None:
            nonlocal bits
            needed = 16 * max((abs(value.real) for value in point.values(growing)), default=0)
            if needed > bits:
                bits = int(min(2 * needed, _HIGHEST_PRECISION + 1))
                raise UnluckyDrawError("the precision was too low")

        return vote(draw, 2, lambda: 0, 5)

    def measure(self, witness: Witness, functions: AlgebraicForm | None, kind: str) -> Component:
        system, form = self.system, witness.form
        tangent = WitnessTangent(system.equations, system.unknowns, witness, functions)
        is_zero = witness.point.arithmetic.is_zero
        nonzero = tangent.jets(self.nonzero, 1) if self.nonzero else []
        nonzero += [[witness.point[leaf]] for leaf in functions.nonzero] if functions else []
        if any(is_zero(jet[0]) for jet in nonzero):
            raise UnluckyDrawError("the point found lies on another branch")
        c, d, _ = form.offsets
        structural = max(c, default=0) + max(
            0, system.model.highest_order - min(d.values(), default=0)
        )
        levels = self._levels or min(structural + form.rounds + 1, 8)
        tangent.confirm(system.signature, system.offsets)
        depths = tangent.depths([system.model.highest_order] * system.unknowns, levels)
        enclosed = witness.solved is not None and form.rows == system.equations
        checked = self.branch and not enclosed
        if checked and not tangent.is_as_written:
            _check(tangent, depths)
        found = figures(tangent, system.model.orders, levels)
        if checked and tangent.is_as_written:
            # As far as the ranks read. The later stages exist, as the system Jacobian is regular.
            read = (shift + witness.stages + 1 for shift in c)
            _check(tangent, list(map(min, depths, read)))
        self._levels = found.sigma + 1
        if tangent.functions is not None:
            # Relations above order e need as many more levels (Theorem 17 of [DJS]).
            asked = highest_orders(system.graph, system.graph.jets(*system.questions)).values()
            beyond = max([0, *(order - system.model.highest_order for order in asked)])
            check_identities(tangent, tangent.functions, self._levels + beyond)
        if self.branch and (size := self._size(tangent, found)) != found[:2]:
            raise SingularFamilyError(size, tangent, found)
        return Component(found, self.branch, tangent, kind, form.special)

    def _size(self, tangent: WitnessTangent, found: Figures) -> tuple[int, int]:
        """The dimension and order of the family that the witness was drawn from."""
        form, functions, n = tangent.witness.form, tangent.functions, self.system.unknowns
        dimension = (functions.unknowns if functions else n) - len(form.rows)
        if not dimension:
            return 0, form.order - (functions.constants if functions else 0)
        if self.branch == self.system.equations:
            return dimension, found.order
        orders = highest_orders(form.graph, form.graph.jets(*self.branch))
        own = WitnessTangent(self.branch, n, tangent.witness, functions)
        return dimension, figures(own, [max(orders.values())] * n, 2).order


def _check(tangent: WitnessTangent, depths: Sequence[int]) -> None:
    if not tangent.satisfies(depths):
        raise UnluckyDrawError("the point found does not satisfy all the equations")


def vote(
    draw: Callable[[int], Component], agreeing: int, least: Callable[[], int], patience: int
) -> list[Component]:
    """The answers that enough draws gave. One that stays alone was unlucky, and is outvoted."""
    votes: Counter[Figures] = Counter()
    first: dict[Figures, Component] = {}
    failure: NoWitnessError = NoWitnessError("independent draws did not agree")
    failures = singular = 0
    while failures < patience and votes.total() < agreeing + SPARE_DRAWS:
        progress.report(f"drawing witness {votes.total() + 1}")
        try:
            found = draw(failures)
        except SingularFamilyError:
            singular += 1
            if singular > 1 and not votes:
                raise
            failures += 1
        except UnluckyDrawError as error:
            failure, failures = error, failures + 1
        except ZeroDivisionError:
            failure = NoWitnessError("a denominator vanishes on the solutions that were found")
            failures += 1 + patience // 4
        except NoWitnessError:
            if not votes:
                raise
            failures += 1 + patience // 4
        else:
            votes[found.figures] += 1
            first.setdefault(found.figures, found)
            if min(votes.values()) >= agreeing and votes.total() >= least():
                break
    accepted = [first[answer] for answer, count in votes.items() if count >= agreeing]
    if not accepted:
        raise failure
    return accepted
