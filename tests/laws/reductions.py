"""Reduced forms, and the Kronecker solver behind them, on systems that are solved by radicals."""

from fractions import Fraction
from math import sqrt
from random import Random

import prolong
from laws.models import close, model_of, read, require, system_of
from prolong.algebra.expansion import Symbols
from prolong.algebra.polynomial import ONE, Budget, Poly
from prolong.algebra.primes import random_prime
from prolong.algebra.univariate import Univariate
from prolong.components.sampling import Sampler
from prolong.expressions.floats import real_value
from prolong.formats.dae.reader import parse_equation
from prolong.formats.dae.writer import Printer
from prolong.index.tangent import WitnessTangent
from prolong.reduction.kronecker.lifting import Equations
from prolong.reduction.kronecker.regions import Region
from prolong.reduction.kronecker.resolution import Resolver
from prolong.reduction.kronecker.solver import Solver
from prolong.reduction.kronecker.tidying import Tidier
from prolong.solutions.system import System
from prolong_conformance.calls import Probe
from prolong_conformance.corpus import SHIPPED


def _equations(system: System, free: str = "") -> Equations:
    """To be solved for y and z. Each letter of `free` is a free leaf."""
    return Equations(system.graph, system.equations, read(system, "y", "z"), read(system, *free))


def _resolver(system: System, random: Random, free: str) -> Resolver:
    return Resolver(system.space.engine, _equations(system, free), random, [2, 3, 7])


def resolutions(call: Probe, random: Random) -> None:
    """With y² = A and z² = B, v = y + 2z has q = (v² - A - 4B)² - 16AB.

    Then q'·y = 4A(v² + 4B - A). A factor that is squared, or divided by, adds no point.
    """
    large = random.randrange(10**14, 10**15)
    for first, a, b, free in (
        ("y^2 = {}", "3", "5/7", ""),
        ("y^2 = {}", f"{large}*u^2 - 1/3", "u^3 + 2", "u"),
        ("y^2 = {}", "u*w + 1", "(u - w)/(u + 2)", "uw"),
        ("(y^2 - ({}))*(y - 1)^2 = 0", "u + 5", "u", "u"),
        ("(y^2 - ({}))*(y - z)/(y^2 - z^2)*(y + z) = 0", "u + 5", "u", "u"),
    ):
        system = system_of(call, random, f"u, w, y, z: {first.format(a)}; z^2 = {b}")
        resolver = _resolver(system, random, free)
        weights = next(resolver.primitive_elements(2))
        require(all(weights), f"{weights} does not tell the four points of {a} and {b} apart")
        minimal, (top, _) = resolver.resolution([1, 2])
        symbols, at = Symbols(system.graph), {k: random.randint(1, 99) for k in range(len(free))}
        for leaf in read(system, *free):
            symbols.index(leaf)
        expander = symbols.expander(Budget())

        def value(item: Poly, at: dict[int, int] = at) -> Fraction:
            return Fraction(item.at(at).terms.get(0, 0))

        big, small = (
            value(above) / value(expander.multiplied(ONE, below))
            for above, below in expander.quotients(read(system, a, b))
        )
        found = [value(item) / value(minimal[-1]) for item in (*minimal, *top)]
        right = [(big - 4 * small) ** 2, 0, -2 * (big + 4 * small), 0, 1]
        right += [4 * big * (4 * small - big), 0, 4 * big, 0]
        require(found == right, f"the resolution of y^2 = {a} and z^2 = {b} is wrong")
    system = system_of(call, random, "u, y, z: y^2 = u + z^2; z^2 = y^3")
    require(next(_resolver(system, random, "u").primitive_elements(2)) == [0, 1], "z separates")


def reduced_starts(call: Probe, random: Random) -> None:
    """Each form starts where the model does, and leaves it at the same rate."""
    for equations, guess, degree, start in (
        ("y^2 = x + 1; z^2 = y^2 + 5", "x = 3, y = -2, z = 3", 4, (3, -2, 3)),
        ("y^3 = x + 5; z^3 + y^3 = x^2 + 26", "x = 3, y = 2, z = 3", 9, (3, 2, 3)),
        ("y^2 + z^2 = x; y*z = 2", "x = 5, y = 1.1, z = 1.9", 4, (5, 1, 2)),
        ("y^2 = x; z = y/(x + 1)", "x = 2, y = -1.4", 2, (2, -sqrt(2), -sqrt(2) / 3)),
        ("y = x^2; z*x = y + 1", "x = 2", 1, (2, 4, 2.5)),
    ):
        text = f"x, y, z: x' = y - 3*z; {equations}; initial: {guess}"
        model = model_of(text)
        for form in ("kronecker", "dummy"):
            result = prolong.reduce(
                model, form=form, backend=call.backend, seed=random.randrange(99)
            )
            reduced = prolong.parse(result.to_dict()["model"])
            values, graph = prolong.init(reduced, backend=call.backend).values, reduced.graph
            found = [
                real_value(graph, node, lambda key: values[reduced.leaf_name(*key)])  # noqa: B023
                for node in (parse_equation(reduced, graph, name) for name in ("x", "y", "z", "x'"))
            ]
            right = (*start, start[1] - 3 * start[2])
            require(close(found, right, 1e-8), f"the {form} form of {text} starts at {found}")
            if form == "kronecker":
                require("lose digits" not in str(result), f"the form of {text} is called dense")
                (own,) = graph.degrees(
                    reduced.equations[1:], [parse_equation(reduced, graph, reduced.unknowns[1])]
                )
                require(own == degree, f"the hypersurface of {text} has the degree {own}")


def transformations(call: Probe, random: Random) -> None:
    """Each gives a model of the first order. Only the time and a function add a free value."""
    for change, name, sigma, order in (
        (prolong.to_first_order, "pendulum", 3, 2),
        (prolong.to_autonomous, "prescribed-motion", 3, 1),
        (prolong.to_polynomial, "diode", 1, 2),
        (prolong.to_polynomial, "rational-constraint", 1, 1),
        (prolong.to_quasilinear, "clairaut", 1, 1),
    ):
        changed = prolong.parse(str(change(prolong.load(SHIPPED / f"{name}.dae"))))
        found = prolong.analyze(changed, backend=call.backend)
        holds = (found.sigma, found.order, changed.highest_order) == (sigma, order, 1)
        require(holds, f"{change.__name__} is wrong on {name}")


def fibres(call: Probe, random: Random) -> None:
    """Bézout's number, less the points that are at infinity, multiple, on a curve or at a pole."""
    for text, points in (
        ("y^2 + z^2 = 9; (y - 2)^2 + z^2 = 7", 2),
        ("z = y^2; z*(y - 3) = 0", 1),
        ("y*(z^2 - 5) = 0; y*(y^3 - 7) = 0", 6),
        ("(y^2 - z^2)/(y - 2) = 0; y^2 + z^2 = 8", 2),
        ("y^7 + z = 1; z^5 + y = 2", 35),
    ):
        equations = _equations(system_of(call, random, f"y, z: {text}"))
        prime = random_prime(22, random)
        fibre = Solver(equations, random).fibre(Univariate(prime, call.engine.polynomials(prime)))
        residual = fibre.algebra.run(equations.first[-1], list(fibre.inputs))
        require(fibre.algebra.degree == points and not residual.any(), f"the points of {text}")


def charts(call: Probe, random: Random) -> None:
    """A chart divides only by what is not zero at the start, and a long sum stays a program."""
    system = system_of(call, random, "x, y: x' = 1; y = 2*x")
    tangent = Sampler(system, system.equations).modular(1)[0].tangent
    assert isinstance(tangent, WitnessTangent)
    region = Region(system.graph, tangent, {(0, 0): 3, (1, 0): 6}, 2)
    units = ["x - 4", "x^2 - 3", "1e-30*x", "t - 3", "pi - x", "x/y"]
    for text in [
        *units,
        "y - 2*x",
        "x^2 - 9",
        "x*y - 18",
        "t - 2",
        "1/(x - 3)",
        "x/y + x^-1 - 5/6",
    ]:
        require(region.is_unit(*read(system, text)) == (text in units), f"whether {text} is a unit")
    tidier = Tidier(call.engine, system.graph, read(system, "x", "y"))
    quotient, short, long = read(system, "(x^2 - y^2)/(x + y)", "y - x", "(x + y + 1)^9")
    show = Printer(system.model, system.graph).plain
    tidy = show(tidier.quotient(quotient)) in ("x - y", "-y + x") and tidier.is_plain
    require(tidy and tidier.quotient(long) == long and not tidier.is_plain, "a form is not tidied")
    require(len(tidier.factors([quotient, short, long])) == 2, "a condition repeats a factor")
