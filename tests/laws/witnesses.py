"""Witnesses modulo a prime: roots beside a search of the whole field, plans, and regular forms."""

from collections import Counter
from itertools import pairwise, product
from random import Random

from laws.models import PENDULUM, copies, raises, read, require, system_of
from prolong.algebra.polynomial import Poly
from prolong.algebra.primes import is_prime, random_prime, square_root
from prolong.algebra.zeros import DegenerateError, zeros
from prolong.components.sampling import Sampler
from prolong.engines.arithmetic import Floating, Modular
from prolong.engines.point import Point
from prolong.index.stages import staged_relations
from prolong.solutions.witness.blocks import solve_blocks
from prolong.solutions.witness.complex_roots import complex_root
from prolong.solutions.witness.failures import ConflictError, SingularError, UnluckyDrawError
from prolong.solutions.witness.plan import Block, plan
from prolong.solutions.witness.quadratics import quadratic_roots
from prolong.solutions.witness.regular_form import RegularForm, Relaxation
from prolong_conformance.calls import Probe


def primes(call: Probe, random: Random) -> None:
    small = [n for n in range(2, 2500) if all(n % k for k in range(2, min(n, 51)))]
    require(list(filter(is_prime, range(-2, 2500))) == small, "the primes below 2500 are wrong")
    # Strong pseudoprimes to the first 4, 8, 11 and 12 prime bases (OEIS A014233).
    false = (3215031751, 341550071728321, 3825123056546413051, 318665857834031151167461)
    require(not any(map(is_prime, false)) and is_prime(2**61 - 1), "a large prime is misjudged")
    drawn = {random_prime(5, random, [17 * 3, 29]) for _ in range(80)}
    require(drawn == {19, 23, 31}, f"the primes of five bits, but for 17 and 29, are not {drawn}")
    residues = Counter(Modular(7).draw(random) for _ in range(700))
    require(min(residues[k] for k in range(7)) > 50, f"draws modulo 7 are uneven: {residues}")
    for prime in (3, 13, 97, 257):
        roots = {value: square_root(value, prime) for value in range(1, prime)}
        squares = {value for value, root in roots.items() if root and root**2 % prime == value}
        right = {k * k % prime for k in range(1, prime)}
        require(squares == right == set(filter(roots.get, roots)), f"square roots modulo {prime}")


def quadratics(call: Probe, random: Random) -> None:
    prime = 101
    for text, degree in (
        ("(x - y)*(2*x + 3) - 7", 2),
        ("(x + y)^2/(y + 3) + y^3*x - 1/y^2", 2),
        ("x*x*y - (x - 1)*y/2 + 5*(x^2 + 1)", 2),
        ("(x + 1)^2 - x^2 + y", 1),
        ("x^3 - y", 3),
        ("x^2*(x + 1) - y", 3),
        ("(x + 1)*x^2 - y", 3),
        ("x^2*x^2 - y", 4),
        ("y/(x + 1) - 1", 3),
        ("y/(x^2 + 1) - 1", 3),
    ):
        system = system_of(call, random, f"x, y: {text} = 0")
        (x, y), point = read(system, "x", "y"), Point(system.space, Modular(prime))
        for point[y] in random.sample(range(1, 90), 3):
            try:
                found = quadratic_roots(point, system.equations[0], x, prime)
            except DegenerateError:
                found = []
            right = []
            for point[x] in range(prime) if degree < 3 else ():
                right += [point[x]] * point.vanishes(system.equations)
            # A double root is degenerate.
            simple = found == right or (found == [] and len(right) == 1 < degree)
            require(simple if degree < 3 else found is None, f"the roots of {text} are {found}")


def finite_zeros(call: Probe, random: Random) -> None:
    """Each system is triangular with split equations, and is given in a mixed form."""
    prime, (x, y, z) = 32003, map(Poly.variable, range(3))
    a, b, c, d = (Poly.constant(k) for k in random.sample(range(1, 99), 4))
    for given, count in (
        ([x - y * z, (y - z) * (y + z), (z - a) * (z - b)], 4),
        ([x - y - c, y - d * z, (z - a) * (z - b) * (z - c) * (z - c)], 2),
    ):
        mixed = [given[0] + x * given[1], given[1] - given[2], given[2]]
        found = [
            tuple(map(own.get, range(3)))
            for own in zeros(call.engine, mixed, [0, 1, 2], prime, random)
        ]
        true = all(not p.at(dict(enumerate(own)), prime) for own, p in product(found, given))
        require(true and len(found) == len(set(found)) == count, f"{found} are not the zeros")
    for mixed in ([x - y, y - z], [x, y, z * z], [x, y, x - a]):
        degenerate = raises(
            DegenerateError, list, zeros(call.engine, mixed, [0, 1, 2], prime, random)
        )
        require(degenerate, "a line, a double point or nothing passes for simple points")


def plans(call: Probe, random: Random) -> None:
    """With each model, the sizes of the nonlinear blocks that cannot be avoided."""
    for text, borrow, sizes in (
        (PENDULUM, True, [1]),
        ("a, b, c, d: a^2 + b^2 = 1; (c - a)^2 + (d - b)^2 = 1", True, [1, 1]),
        (copies(9, "x#, f#: x#'' = f#; x#^2 + x@^3 = t"), True, [9]),
        ("x, y: x' = y; y^2 = x", True, []),
        ("x, y: x' = y; y^2 = x", False, [1]),
        ("x, y, z: x' = y; y^2 + z^2 = x^2; y^3 - z^3 = 1", False, [2]),
        ("x, y, z: x' = y; y^2 + z^2 = x; y^3 - z^3 = 1", True, [1]),
        ("x, y, z, w: x^2 = t; y + x*z = 1; y - z = x^3; w^2 = y*z", True, [1, 1]),
        ("x, y, z, u, v: x^2 + y^2 = 1; x*y = t; z^3 = x; u + v = z; u - v = y", True, [1, 2]),
    ):
        system = system_of(call, random, text)
        graph, generic = system.graph, Point(system.space, system.modular())
        form = RegularForm.as_written(graph, system.equations, system.offsets)
        for shuffle in (True, False):
            blocks, known = plan(form, generic, borrow, shuffle), set[int]()
            for block in blocks:
                own = {*block.solved, *block.free}
                require(known.isdisjoint(own), f"a plan for {text} solves for a jet twice")
                known |= own
                require(known.issuperset(graph.jets(*block.equations)), f"{text} is out of order")
                rows = generic.jacobian(block.equations, block.solved)
                require(generic.has_full_rank(rows), f"a block of {text} is singular")
                linear = graph.is_linear(block.equations, block.solved)
                require(block.linear == linear, f"a block of {text} is mistaken for (non)linear")
            planned = Counter(equation for block in blocks for equation in block.equations)
            require(
                planned == Counter(form.constraints + form.top * (not form.is_quasilinear)), text
            )
        found = sorted(len(block.equations) for block in blocks if not block.linear)
        require(found == sizes, f"the nonlinear blocks of {text} have the sizes {found}")


def blocks(call: Probe, random: Random) -> None:
    """Half of all residues have no root, so the later blocks must send the first back."""
    system = system_of(
        call, random, "a, b, c, d, e: b = a + 1; c^2 = b; d^2 = b + 2; 1/e + e^2 = d"
    )
    a, *jets = read(system, *"abcde")
    steps = [Block([e], [j], [], False) for e, j in zip(system.equations, jets, strict=True)]
    steps[0] = steps[0]._replace(free=[a], linear=True)
    solved = 0
    for _ in range(6):
        point = Point(system.space, system.modular())
        if not raises(UnluckyDrawError, solve_blocks, point, steps):
            solved += point.vanishes(system.equations)
    require(solved >= 5, "blocks are not solved by drawing their ancestors again")
    for text, right in (
        ("x^2 + y^2 = -1; x*y = 3", True),
        ("exp(x) = 9*y; atan(y - 2) = 0", True),
        ("x^2 = 1e4; y = 1/x", True),
        ("(x - 3)^2 = 0; y = 1", False),
    ):
        system = system_of(call, random, f"x, y: {text}")
        point = Point(system.space, Floating(384))
        found = complex_root(point, Block(system.equations, read(system, "x", "y"), [], False))
        require(found == right and (not found or point.vanishes(system.equations)), f"{text}")
    system = system_of(call, random, "x, y: x*y = 1; x^2*y^2 = 2")
    steps = [Block(system.equations, read(system, "x", "y"), [], False)]
    for arithmetic in (Floating(384), system.modular()):
        singular = raises(SingularError, solve_blocks, Point(system.space, arithmetic), steps)
        require(singular, "dependent equations are not found singular")


def regular_forms(call: Probe, random: Random) -> None:
    """A model, its order, and how often each equation is differentiated for the deepest row."""
    for text, order, origin in (
        ("x, y: x' + y' = x; x' + y' = 2*y", 1, {0: 0, 1: 0}),
        ("x, y: x + t*y = t^3; x' + t*y' = 0", 0, {0: 1, 1: 0}),
        ("x, y: x*x'' + y*y'' = 1; x*x' + y*y' = t", 2, {0: 0, 1: 1}),
        ("x, y, z: x' + z*y' = 1; (1 + z^2)*(x' + z*y') = y; z' = x", 2, {0: 0, 1: 0}),
        ("x, y, z: x' - y' + z = 0; x - y = t; z' = x", 0, {0: 0, 1: 1}),
    ):
        system = system_of(call, random, text)
        generic = Point(system.space, system.modular())
        form = Relaxation(system.space, system.equations).regular(generic)
        require((form.order, form.surplus) == (order, []), f"the form of {text} has {form.order}")
        require(not system.graph.denominators(form.rows), f"the form of {text} divides")
        origins = [dict(form.origins[row]) for row in form.rows]
        require(origin in origins, f"the rows of {text} come from {origins}")
    system = system_of(call, random, "x, y, z: z' = 1; x + y = 1; x' + y' = 1")
    try:
        Relaxation(system.space, system.equations).regular(Point(system.space, system.modular()))
        blamed = []
    except ConflictError as error:
        blamed = error.equations
    require(blamed == [1, 2], f"the conflict of two equations is laid to {blamed}")


def stages(call: Probe, random: Random) -> None:
    """mu of a pendulum is that of [DJOSS] §2.5, and that of an explicit ODE is 0."""
    for text, first, mu in (
        (PENDULUM, [2, 2, 2], [0, 1, 2, 3, 4, 4, 4]),
        ("x, y: x' = y; y' = -x", [1, 1], [0, 0, 0]),
    ):
        system = system_of(call, random, text)
        tangent = Sampler(system, system.equations).modular(1)[0].tangent
        found = staged_relations(tangent, first, len(mu) - 1)
        require(found == mu, f"the stages of {text} give {found}, not {mu}")


def long_jacobians(call: Probe, random: Random) -> None:
    """More rows than an engine is given at once."""
    system = system_of(call, random, copies(2100, "x#: x#*x@ = 1"))
    point, jets = Point(system.space, system.modular()), read(system, *system.model.unknowns)
    right = [{a: point[b], b: point[a]} for a, b in pairwise([*jets, jets[0]])]
    require(point.jacobian(system.equations) == right, "a long Jacobian is wrong")
    some = set(jets[::2])
    right = [{jet: value for jet, value in row.items() if jet in some} for row in right]
    require(point.jacobian(system.equations, jets[::2]) == right, "its even columns are wrong")
