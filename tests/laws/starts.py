"""The start of a regular form, the way off it, and the states that are integrated from there."""

from itertools import islice
from math import cos, sin
from random import Random

import numpy as np

from laws.models import (
    PENDULUM,
    close,
    copies,
    named,
    problem_of,
    raises,
    read,
    require,
    system_of,
    vector,
)
from prolong.solutions.start.bounds import find_start
from prolong.solutions.start.precedence import Precedence
from prolong.solutions.start.search import QUICK, trials
from prolong.solutions.start.states import Part, States
from prolong.solutions.start.values import Naming, moved
from prolong.solutions.start.wander import wander
from prolong_conformance.calls import Probe

# A model, its start by the rules of precedence, and the values that nothing was said of.
_STARTS: list[tuple[str, dict[str, float], set[str]]] = [
    ("x: x'' = 1 - x", {"x": 0, "x'": 0, "x''": 1}, {"x", "x'"}),
    ("x, y: x' = 2/x; y' = x", {"x": 1, "y": 0, "x'": 2}, {"x", "y"}),
    ("x, y: x' = y; y^2 = x + 4; initial: y = -1.5", {"x": -1.75, "y": -1.5}, set()),
    ("x, y: x' = y; y^2 = x; initial: x = 9, y = -1", {"x": 9, "y": -3}, set()),
    ("x, y: x' = y; y^2 = x; fixed: y = 2; initial: x = 9", {"x": 4, "y": 2}, set()),
    ("x, y: x' = y; y = 2 - x; fixed: x' = 0", {"x": 2, "y": 0}, set()),
    ("x, y: x' = y; y' = 1; fixed: x = 2*y; initial: x = 5, y = 0", {"x": 4, "y": 2}, set()),
    ("x, y, z: x' = z; y' = -z; x = y; initial: x = 1, y = 4", {"x": 2.5, "y": 2.5}, set()),
    ("x, y, z: x' = z; y' = -z; x = y; initial: x = 0, y = 5; nominal: x = 2", {"x": 4}, set()),
    ("x, y, z: x' = 1; y = x; z = x; initial: y = 1, z = 2", {"x": 1.2}, set()),
    ("x, y: x' = 1; y = 2*x; initial: x' = 7", {"x": 0, "x'": 1}, {"x"}),
    (f"{PENDULUM}; initial: x = 3, y = -4", {"x": 0.6, "y": -0.8, "x'": 0, "f": -8}, {"x'"}),
    (
        f"{PENDULUM}; initial: x = 0.6, y = -0.8, x' = 5, y' = 0",
        {"x": 0.6, "x'": 3.2, "y'": 2.4, "f": -24},
        set(),
    ),
    (f"{PENDULUM}; fixed: x = 0.707107, y = -0.707107", {"x": 0.5**0.5, "x'": 0}, {"x'"}),
]


def starts(call: Probe, random: Random) -> None:
    for text, right, assumed in _STARTS:
        problem = problem_of(system := system_of(call, random, text))
        start = find_start(problem, system.intent, QUICK)
        require(start is not None and start.regular, f"{text} has no regular start")
        assert start is not None
        values, residual = Naming(problem, ()).at(0, start.y)
        found = [values[name] for name in right]
        require(close(found, list(right.values()), 1e-6), f"{text} starts at {values}")
        require(residual < 1e-6, f"the start of {text} has the residual {residual}")
        require(named(problem, start.assumed) == assumed, f"in {text}, {assumed} is not assumed")
    for fixed in ("x = 0.7071, y = 0.7071", "x = 0.707110, y = 0.707121", "x = 2"):
        system = system_of(call, random, f"{PENDULUM}; fixed: {fixed}")
        require(find_start(problem_of(system), system.intent, 4) is None, f"{fixed} is a start")


def precedence(call: Probe, random: Random) -> None:
    """Positions count before speeds, those before other guesses, and a rounding least of all."""
    system = system_of(call, random, f"{PENDULUM}; initial: x = 1, y = 0, x' = 0, y' = 2, f = -4")
    problem = problem_of(system)
    rules, guess = Precedence(problem, system.intent), {"x": 1, "y'": 2, "f": -4}
    for change, right in (
        ({"x": 4, "y": 4}, [5, 0, 0, 5]),
        ({"y'": 5}, [0, 3, 0, 3]),
        ({"f": -6}, [0, 0, 0.5, 0]),
        ({"x": 1.001, "y''": 9}, [0, 0, 0, 0.001]),
    ):
        costs = rules.costs(vector(problem, {**guess, **change}))
        require(close(costs, right), f"a move to {change} costs {costs}, not {right}")
    for x, on_guess, ideal in (
        (0.6, True, True),
        (0.6001, True, True),
        (0.61, False, True),
        (2, False, False),
    ):
        system = system_of(call, random, f"{PENDULUM}; initial: x = {x}, y = 0.8")
        start = find_start(problem := problem_of(system), system.intent, QUICK)
        require(start and (start.is_on_guess, start.ideal) == (on_guess, ideal), f"a guess of {x}")
        assert start is not None
        require(set(moved(problem, start.y)) == ({"x", "y"} if x != 0.6 else set()), "what moved")
    system = system_of(
        call, random, "x, y, z: x' = y; y = z; z = x; nominal: y = 1e9; initial: z = 5"
    )
    vectors = trials(problem_of(system), system.intent)
    rest, one, *later = islice(vectors, 28)
    x, _, y, z = np.transpose(later)
    require(list(rest) == [0, 0, 0, 5], "the first trial is not the guess, at rest")
    require(close(one, [1, 0, 1e9, 5], 0.02), "the second trial is not of the nominal sizes")
    require(x.min() < -1 and x.max() > 1e6, "the trials stay on one side, or near 1")
    require(np.abs(x).min() < 1e-6 < np.median(np.abs(y)) / 1e14, "units")
    require(all(0 < abs(value - 5) < 0.3 for value in z[:5]), "early trials leave the guess")


def problems(call: Probe, random: Random) -> None:
    problem = problem_of(system_of(call, random, PENDULUM))
    y = vector(problem, {"x": 0.6, "y": 0.8, "x'": 4, "y'": -3, "x''": 7, "f": 2})
    rates = vector(problem, {"x": 4, "y": -3, "x'": 7})
    require(close(problem.rates(y), rates), "a jet's rate is not the next jet")
    require(problem.is_regular(0, y) and not problem.is_regular(0, 0 * y), "a regular pendulum")
    shown = [problem.name(k) for k in problem.shown([1, 0, 0])]
    require(shown == ["x", "y", "f", "x'"], "the unknowns do not come before their derivatives")
    for text, regular, smooth in (
        ("x, y: x' = y; y^2 = x", False, True),
        ("x, y: x' = y; y^2 = x^2", False, False),
        ("x, y: x' = y; y = sqrt(x)", False, True),
    ):
        problem = problem_of(system_of(call, random, text))
        with np.errstate(all="ignore"):
            found = problem.is_regular(0, np.zeros(3)), problem.is_smooth(0, np.zeros(3))
        require(found == (regular, smooth), f"whether {text} is regular, and smooth, at 0")
    system = system_of(call, random, "x, y: x' = 1; x*y = 1e6")
    problem = problem_of(system.with_equations(read(system, "x' = 1", "y = 2")))
    for x, least, broken in (
        (5e5, 0, None),
        (5.001e5, 0, 1),
        (5.001e5, 1e-2, None),
        (6e5, 1e-2, 1),
    ):
        place = problem.breaks(0, vector(problem, {"x": x, "x'": 1, "y": 2}), least=least)
        require(place == broken, f"at x = {x}, the written equation that fails is {place}")
    # A zero is as large as what would double the terms of an equation: here 2·5 in size.
    problem = problem_of(system_of(call, random, "x, y, z: x' = 1e6*z; y = 5; y + 1e-9*z = 5"))
    with np.errstate(all="ignore"):
        scales = problem.scales(0, vector(problem, {"y": 5}))
        require(close(scales, [1e16, 1e16, 5, 1e10]), f"the scales are {scales}")
    problem = problem_of(system_of(call, random, "x, y, z: x + y = 1; z = 1e-20; x + z = y + 1"))
    with np.errstate(all="ignore"):
        tidy = problem.tidied(0, np.array([1, 1e-17, 1e-20]), np.ones(3, bool), np.ones(3, bool))
    require(list(tidy) == [1, 0, 1e-20], f"rounding errors are tidied to {tidy}")


def ways_off(call: Probe, random: Random) -> None:
    """Each start is special, and the point beside it is a solution in which nothing is zero."""
    for text, start, loose, reach in (
        (PENDULUM, {"y": -1, "f": -10}, False, 1e-3),
        ("x, y: x' = y; y = 1e9*sin(t) + x - 1e6", {"x": 1e6}, False, 1e-2),
        ("x, y: x' = 1; y^2 = x", {"x'": 1}, True, 1),
        ("x, y: x' = 1 - y; y = sqrt(x)", {"x'": 1}, True, 1),
        ("x, y: x' = y - 1; y = sqrt(-x)", {"x'": -1}, True, 1),
        (PENDULUM, {"x": 0.6, "y": -0.8001, "f": -8, "x''": -4.8, "y''": -3.6}, True, 1),
    ):
        problem = problem_of(system_of(call, random, text))
        y = vector(problem, start)
        found = wander(problem, y, Random(0), loose)
        require(found and found.whole and 0 < found.time < 0.02, f"no way off the start of {text}")
        assert found is not None
        size = max(1, *np.abs(y))
        residual = np.abs(problem.tape.residual(found.time, found.y)).max()
        require(residual < 1e-11 * size and found.y.all(), f"no generic solution of {text}")
        require(np.abs(found.y - y).max() < reach * size, f"the way off {text} leads far")


def states(call: Probe, random: Random) -> None:
    """On a circle the coordinate that moves most is free, and the other follows by the tangent."""
    for count in (1, 50):
        text = "x#, y#, f#: x#'' = f#*x#; y#'' = f#*y# - 10; x#^2 + y#^2 = 1"
        problem = problem_of(system_of(call, random, copies(count, text)))
        angle = random.uniform(0.1, 0.5)
        for free, other in ("xy", "yx"):
            values = {f"{free}{k}": sin(angle) for k in range(count)}
            y = vector(problem, values | {f"{other}{k}": cos(angle) for k in range(count)})
            found, entries = States(problem, 0, y), problem.tape.entries(0, y)
            right = {*values, *(f"{name}'" for name in values)}
            require(named(problem, ~found.bound) == right, f"the states of {count} pendulums")
            slope = found.sensitivity(entries) / np.tan(angle)
            require(found.can_fail and 0.5 <= slope < 1 + 1e-9, "a sensitivity is wrong")
            worse = States(problem, 0, y, (problem.stage < 0) & found.bound).sensitivity(entries)
            require(0.5 <= worse * np.tan(angle) < 1 + 1e-9, "proposed states are not taken")
        with np.errstate(all="ignore"):
            require(raises(ZeroDivisionError, States, problem, 0, 0 * y), "states at the centre")
        square = Part(problem.tape, found.rows, found.bound)
        side = np.arange(found.rows.sum()) + 1.0
        factored = square.factored(entries)
        solved = factored is not None and close(square.at(entries) @ factored(side), side)
        require(solved and square.factored(0 * entries) is None, "the bound entries do not follow")
    problem = problem_of(system_of(call, random, "x, y: x' = y; y = x"))
    require(named(problem, ~States(problem, 0, np.ones(3)).bound) == {"x"}, "the state of an ODE")
