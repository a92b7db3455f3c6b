"""Each route to a component, with no other behind it, on models whose figures are known."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from random import Random

import prolong
from laws.models import PENDULUM, copies, raises, read, require, system_of
from prolong.analysis.planner import survey
from prolong.analysis.proving import prove
from prolong.components.following import Follower, explore
from prolong.components.sampling import Component, Sampler, SingularFamilyError, vote
from prolong.components.true_form import true_form
from prolong.errors import UnableError
from prolong.index.tangent import WitnessTangent
from prolong.interface import UnsupportedError
from prolong.solutions.system import System
from prolong.solutions.witness.failures import IdentityError, NoWitnessError, UnluckyDrawError
from prolong_conformance.calls import Probe
from prolong_conformance.corpus import SHIPPED, load_cases

# Cases of the corpus with one component.
_PRIME = """pendulum campbell-gear cancelling-product capacitor-loop moving-kernel invariant
    reissig-3 stabilised-pendulum rational-constraint third-order hessenberg-2
    prescribed-motion diode"""


def _cases(call: Probe, random: Random) -> Iterator[tuple[System, tuple[int, int]]]:
    cases = {case.name: case for case in load_cases(SHIPPED)}
    for case in (cases[name] for name in _PRIME.split()):
        system = system_of(call, random, prolong.load(case.path))
        yield system.unguided(), (case.record["index"], case.record["order"])


def _require(system: System, found: list[Component], right: tuple[int, int], route: str) -> None:
    figures = [(own.figures.index, own.figures.order) for own in found]
    require(figures == [right], f"{route} gives {figures}, not {right}, for {system.model.name}")
    form = true_form(system, found[0])
    require(form.order == right[1], f"after {route}, the form of {system.model.name} is wrong")


def modular_route(call: Probe, random: Random) -> None:
    for system, right in _cases(call, random):
        _require(system, Sampler(system, system.equations).modular(), right, "a prime")
    # Large enough to be tried as written first. Only the first model is regular so.
    for text, right in (
        ("x#, y#: x#' = y# + x@^2; x# = t^2", (2, 0)),
        ("x#, y#: x#' + y#' = x@; x#' + y#' = y#", (1, 81)),
    ):
        system = system_of(call, random, copies(81, text))
        _require(system, Sampler(system, system.equations).modular(), right, "a prime")
    system = system_of(call, random, "x, y: x' = 1; y^2 = 0")
    multiple = raises(SingularFamilyError, Sampler(system, read(system, "x' = 1", "y")).modular)
    require(multiple, "a double root passes for a component")


def complex_route(call: Probe, random: Random) -> None:
    for system, right in _cases(call, random):
        _require(system, Sampler(system, system.equations).numerical(), right, "complex floats")
    # The coefficient is tiny, and not zero.
    system = system_of(call, random, "x, y: x' = 1; exp(-40*x - 200)*(y' - 1) = 0")
    _require(system, Sampler(system, system.equations).numerical(), (0, 2), "complex floats")


def real_route(call: Probe, random: Random) -> None:
    for system, right in _cases(call, random):
        _require(system, explore(system, system.equations, 3)[:1], right, "a real point")
    for text, right in (
        (f"{PENDULUM}; initial: x = 1, y = 0", (3, 2)),
        ("x, y: x' = -y; y = sqrt(x); initial: x = 0", (1, 1)),
        ("x, y: x' = y; y = log(t)", (1, 1)),
        ("x, y: x' + y' = x; x' + y' = sqrt(y)", (1, 1)),
        ("x, y: x' = y; y^2 = x; initial: x = 4, y = -2", (1, 1)),
        (copies(22, "x#, y#: x#' = y#; y# + y@/2 = sqrt(x#)"), (1, 22)),
        (copies(21, "x#, y#: x#' + y#' = 1; x#' + y#' = sqrt(y#)"), (1, 21)),
    ):
        system = system_of(call, random, text)
        found = Follower(system, system.equations).component()
        _require(system, [found], right, "the start")
        require(found.kind == "probable", f"the bounds on the ranks of {text[:60]} do not meet")
    # The equations agree only where x is positive, which no algebra shows.
    system = system_of(call, random, "x, y: x' + y' = 1; x' + sqrt(x^2)/x*y' = y; initial: x = 1")
    found = Follower(system, system.equations).component()
    _require(system, [found], (1, 1), "the start")
    require(found.kind == "numerical", "an identity on one sheet is taken for certain")


def proved_route(call: Probe, random: Random) -> None:
    """The index and order of each component, largest first. None where no proof is possible."""
    for text, right in (
        (PENDULUM, [(3, 2)]),
        ("x, y: x*y = 0; y' + y = x + 1", [(1, 1), (2, 0)]),
        ("x, y: x^2 = t; y^2 = 4*t", [(1, 0), (1, 0)]),
        ("x, y: x' = y; y = sin(x)", [(1, 1)]),
        ("x, y: x' = y; y = sqrt(x) + 1", [(1, 1)]),
        ("x, y, z: x' = y; y = z*x", [(1, 1)]),
        ("x, y: x' = 1; (y - x)^2 = 0", [(1, 1)]),
        ("x, y, z: x' = 1; y^2 + z^2 = 0; y*z = 0", None),
        ("x, y: x = y; sin(x)*x' = sin(y)*y' + x - 1", None),
        ("x, y: x' = 1; (log(6) - log(2) - log(3))*y' = y", None),
    ):
        try:
            found = prove(system_of(call, random, text), False)
        except UnsupportedError:
            raise
        except UnableError:
            require(right is None, f"{text} has no proof")
            continue
        figures = sorted((own.figures for own in found.census.components), reverse=True)
        holds = [(own.index, own.order) for own in figures] == right and found.census.exhaustive
        require(holds and found.main.figures == figures[0], f"{figures} is proved of {text}")
        require(not found.picked and not found.notes, f"a guess is said to pick in {text}")


def function_identities(call: Probe, random: Random) -> None:
    """A prime serves only where no combination of the functions' arguments is constant."""
    for text, hidden in (
        ("x' = sin(x) + sin(y); y' = exp(x) - exp(2*y)", False),
        ("x' = sin(t) + cos(t^2) + exp(t); y = log(x) + atan(x)", False),
        ("x' = sin(t) + sin(pi*t) + sin(t^3); y' = 1", False),
        ("x' = log(2) + log(3/5) + sqrt(7) + sin(1); y' = exp(x)", False),
        ("x' = exp(x) + exp(y); y = x^2", False),
        ("x' = sin(x) + sin(y); y' = x'", False),
        ("x' = exp(x) - exp(y); y = 2*x + 1", True),
        ("x' = sin(x) + sin(y); y = x", True),
        ("x' = sin(x) + sin(t); y = atan(tan(x))", True),
        ("x' = log(x) + log(y); x*y = 1", True),
        ("x' = exp(y); y = 3", True),
        ("x' = log(t) + log(t^2); y' = 1", True),
        ("x' = log(2) + log(6) + log(3); y' = 1", True),
        ("x' = atan(1/2) + atan(1/3); y' = 1", True),
        ("x' = sin(t + pi/6) + sin(t); y' = 1", True),
    ):
        system = system_of(call, random, f"x, y: {text}")
        found = raises(IdentityError, Sampler(system, system.equations).modular)
        require(found == hidden, f"the functions of {text} are {'in' * (not found)}dependent")


def surveys(call: Probe, random: Random) -> None:
    """The main order, that of each component, whether they are all, and whether a guess picks."""
    fork = "x, y: x*y = 0; y' + y = x + 1"
    for text, main, orders, exhaustive, picked in (
        (fork, 1, [0, 1], True, False),
        (f"{fork}; initial: x = -1, y = 0", 0, [0, 1], True, True),
        (f"{fork}; initial: x = 0, y = 3", 1, [0, 1], True, True),
        (f"{PENDULUM}; initial: x = 1", 2, [2], True, False),
        ("x, y: x^2 = t; y^2 = 4*t", 0, [0, 0], True, False),
        ("x: x'^2 = 4*x", 1, [0, 1], True, False),
        ("x, y: x' = y; y = sqrt(x) + 1", 1, [1], True, False),
        ("x, y, z: x*y + z = t; z = t; y' + y = x + 1", 1, [0, 1], True, False),
        (copies(12, "x#: x#' = x@^2"), 12, [12], False, False),
        (copies(12, "x#: x#' = x#^2"), 12, [12], True, False),
        (
            copies(12, "x#: x#' = x@") + "; unknowns: " + fork.replace(":", ";"),
            13,
            [12, 13],
            True,
            False,
        ),
    ):
        found = survey(system_of(call, random, text))
        parts = sorted(own.figures.order for own in found.census.components)
        shown = found.main.figures.order, parts, found.census.exhaustive, found.picked
        require(shown == (main, orders, exhaustive, picked), f"{shown} is said of {text[:70]}")
        require(found.main.kind == "probable", f"{text[:70]} is only {found.main.kind}")
    found = survey(system_of(call, random, copies(41, "x#: (x#' - x@^2)^2 = 0; initial: x# = 1")))
    require(found.census.reduced, "a repeated factor is removed without a word")
    # Too many branches to try each, and the guess is on the factor without a derivative.
    text = copies(7, "x#: (x#' - 1)*(x# - 5 - #) = 0")
    guess = ", ".join(
        f"x{k} = {5 + k + 0.01 if k % 2 else 0}, x{k}' = {1 - k % 2}" for k in range(7)
    )
    found = survey(system_of(call, random, f"{text}; initial: {guess}"))
    require(found.picked, "a guess among many branches picks nothing")


def large_real_route(call: Probe, random: Random) -> None:
    """Floats propose the solutions and the free values, which must be the lowest derivatives."""
    text = "x#, y#, f#: x#'' = f#*x# + sin(y@); y#'' = f#*y#; x#^2 + y#^2 = 1; initial: y# = 0.6"
    count = 60 if call.engine.reals(64) else 2
    system = system_of(call, random, copies(count, text))
    found = Follower(system, system.equations, repairs=count < 20).component()
    _require(system, [found], (3, 2 * count), "a real point")
    free = found.free_values(system.model.orders).initial
    right = [(k, order) for k in range(count) for order in (0, 1)]
    holds = sorted((j // 3, order) for j, order in free if j % 3 < 2) == right
    require(holds, "the free values of pendulums are not a position and a speed each")


def votes(call: Probe, random: Random) -> None:
    """Each letter is a draw: a digit its order, `u` unlucky, `z` a pole, `n` none, `s` singular."""
    system = system_of(call, random, "x: x' = 1")
    (true,) = Sampler(system, system.equations).modular(1)
    assert isinstance(true.tangent, WitnessTangent)
    errors = {"u": UnluckyDrawError(), "z": ZeroDivisionError(), "n": NoWitnessError()}
    errors["s"] = SingularFamilyError((0, 0), true.tangent, true.figures)
    for script, least, right in (
        ("11", 0, [1]), ("1122", 4, [1, 2]), ("121111111", 0, [1]), ("uuu1z1", 0, [1]),
        ("s1s1", 0, [1]), ("1n1", 0, [1]), ("123456789", 0, None), ("uuuuuuuu", 0, None),
        ("zzz", 0, None), ("ss", 0, None), ("n", 0, None), ("1nnn", 0, None),
    ):  # fmt: skip
        left = list(script)

        def draw(attempt: int, left: list[str] = left) -> Component:
            require(left, "a vote takes more draws than it may")
            if (letter := left.pop(0)) in errors:
                raise errors[letter]
            return replace(true, figures=true.figures._replace(order=int(letter)))

        try:
            found = [own.figures.order for own in vote(draw, 2, partial(int, least), 8)]
        except NoWitnessError:
            found = None
        require((found, left) == (right, []), f"the draws {script} give {found}, and leave {left}")
