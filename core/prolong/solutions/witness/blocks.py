"""Solves the blocks of a plan at a point, going back only as far as a missing root requires."""

from collections.abc import Sequence
from math import prod

from prolong.algebra.expansion import Expander
from prolong.algebra.polynomial import ONE, Budget, OverBudgetError, Poly, product
from prolong.algebra.zeros import DegenerateError, zeros
from prolong.engines.arithmetic import Floating, Modular
from prolong.engines.point import Point
from prolong.solutions.witness.complex_roots import complex_root
from prolong.solutions.witness.failures import NoWitnessError, SingularError, UnluckyDrawError
from prolong.solutions.witness.plan import Block
from prolong.solutions.witness.quadratics import quadratic_roots
from prolong.strategy import SMALL

# Past these sizes a block is left to Newton's method.
_TERM_OPERATIONS = 400_000
_MOST_SOLUTIONS = 400
_HIGHEST_UNIVARIATE_DEGREE = 3_000
_LOCAL_TRIES = 12
_TOO_LARGE = "a block of nonlinear equations is too large to solve exactly"


def solve_blocks(point: Point, blocks: Sequence[Block]) -> None:
    """Move the point onto the equations of every block."""
    space = point.space
    owner = {jet: index for index, block in enumerate(blocks) for jet in block.solved + block.free}
    parents = [
        tuple(set(map(owner.__getitem__, space.graph.jets(*block.equations))) - {index})
        for index, block in enumerate(blocks)
    ]
    # A block is current if it was solved after each of its parents.
    solved_at = [0] * len(blocks)
    clock = index = 0
    patience = 3 if isinstance(point.arithmetic, Floating) else 60 + 8 * len(blocks)
    while index < len(blocks):
        if solved_at[index] <= max(map(solved_at.__getitem__, parents[index]), default=0):
            try:
                done = _solve(point, blocks[index])
            except DegenerateError:
                settled = {jet for block in blocks[:index] for jet in block.solved}
                raise SingularError(point, settled) from None
            if not done:
                patience -= 1
                index = _to_redraw(point, blocks, parents, index) if patience else -1
                if index < 0:
                    raise UnluckyDrawError("no root was found for a block of equations")
                solved_at[index] = 0
                point.redraw(blocks[index].free + blocks[index].solved)
                continue
            solved_at[index] = clock = clock + 1
        index += 1


def _to_redraw(
    point: Point, blocks: Sequence[Block], parents: Sequence[Sequence[int]], index: int
) -> int:
    """An ancestor with free values, most likely a near one. -1 if there is none."""
    ancestors = set(parents[index])
    found = -1
    while ancestors:
        latest = max(ancestors)
        ancestors = (ancestors - {latest}).union(parents[latest])
        block = blocks[latest]
        if block.free or len(block.solved) > len(block.equations):
            found = latest
            if point.space.random.random() < 0.7:
                break
    return found


def _solve(point: Point, block: Block) -> bool:
    if block.linear and (len(block.solved) > 1 or isinstance(point.arithmetic, Floating)):
        rows = point.jacobian(block.equations, block.solved)
        solve = point.space.engine.solver(rows, point.field)
        if solve is None:
            raise DegenerateError
        point.subtract(solve(point.values(block.equations)))
        return True
    if isinstance(point.arithmetic, Floating):
        return complex_root(point, block)
    assert isinstance(point.arithmetic, Modular)
    for _ in range(_LOCAL_TRIES if block.free else 1):
        if _root(point, point.arithmetic, block):
            return True
        point.redraw(block.free)
    return False


def _root(point: Point, arithmetic: Modular, block: Block) -> bool:
    """A random zero of the block modulo p, at which no denominator vanishes."""
    space, prime = point.space, arithmetic.prime
    count, equation, jet = len(block.equations), block.equations[0], block.solved[0]
    roots = quadratic_roots(point, equation, jet, prime) if count == 1 else None
    if roots is not None:
        space.random.shuffle(roots)
        for root in roots[:1]:
            point[block.solved[0]] = root
        return bool(roots)
    symbols = {jet: Poly.variable(index) for index, jet in enumerate(block.solved)}
    expander = Expander(
        space.graph,
        lambda leaf: symbols.get(leaf) or Poly.constant(point[leaf]),
        Budget(_TERM_OPERATIONS),
        prime,
    )
    try:
        system = expander.numerators(block.equations)
    except OverBudgetError:
        raise NoWitnessError(_TOO_LARGE) from None
    most = _MOST_SOLUTIONS if count > 1 else _HIGHEST_UNIVARIATE_DEGREE
    if count > SMALL or prod(item.total_degree() for item in system) > most:
        raise NoWitnessError(_TOO_LARGE)
    variables = list(range(count))
    if count > 1 and expander.denominators:
        system.append(product([*expander.denominators, Poly.variable(count)]) - ONE)
        variables.insert(0, count)
    if count > 1:
        try:
            space.roots.spend(prod(item.total_degree() for item in system) ** 2)
        except OverBudgetError:
            raise NoWitnessError(_TOO_LARGE) from None
    for zero in zeros(space.engine, system, variables, prime, space.random):
        if all(below.at(zero, prime) for below in expander.denominators):
            for index, jet in enumerate(block.solved):
                point[jet] = zero[index]
            return True
    return False
