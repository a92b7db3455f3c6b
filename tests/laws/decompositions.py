"""Factors, chains and consequences of small systems, which can be read off by hand."""

from dataclasses import replace
from random import Random

from laws.models import PENDULUM, copies, read, require, system_of
from prolong.algebra.expansion import Symbols
from prolong.algebra.polynomial import Budget, Poly
from prolong.components.consequences import follows_by_algebra, is_identity, neighbours
from prolong.components.factoring import factor_equations
from prolong.components.implication import by_decomposition
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.realness import is_real
from prolong.components.sampling import Sampler
from prolong.components.unmixing import unmixed
from prolong.solutions.system import System
from prolong_conformance.calls import Probe


def _same(system: System, nodes: list[int], texts: list[str]) -> bool:
    """Whether the numerators are the same, but for their order and constant factors."""
    expander = Symbols(system.graph).expander(Budget())

    def expanded(roots: list[int]) -> set[Poly]:
        return {item.primitive() for item in expander.numerators(roots)}

    return len(nodes) == len(texts) and expanded(nodes) == expanded(read(system, *texts))


def factors(call: Probe, random: Random) -> None:
    """An equation, its factors that can vanish, whether one repeats, and if the text shows them."""
    for text, right, repeated, shown in (
        ("x*(y - 1) = 0", ["x", "y - 1"], False, True),
        ("0 = 3*x*y/(1 + x^2)", ["x", "y"], False, True),
        ("(x - y)^2*x = 0", ["x - y", "x"], True, True),
        ("x^1*(x + y) = 0", ["x", "x + y"], False, True),
        ("sqrt(x)*y^(-2) = 0", ["x", "1/y^2"], False, True),
        ("exp(x)*(y - t)*t = 0", ["y - t"], False, True),
        ("(sin(t)^2 + cos(t)^2 - 1)*x*y = 0", ["(sin(t)^2 + cos(t)^2 - 1)*x*y"], False, True),
        ("(sin(x)^2 + cos(x)^2 - 1)*y = 0", ["(sin(x)^2 + cos(x)^2 - 1)*y"], False, True),
        ("x*y = 1", ["x*y - 1"], False, True),
        ("x + y*y' = y^3", ["x + y*y' - y^3"], False, True),
        ("x^2 = y^2", ["x - y", "x + y"], False, False),
        ("x + x*y = 0", ["x", "1 + y"], False, False),
        ("x + x*y = x + y", ["y", "x - 1"], False, False),
        ("x^2 + y^2 = 2*x*y", ["x - y"], True, False),
        ("x*sin(y) = x*cos(y)/2", ["x", "2*sin(y) - cos(y)"], False, False),
        ("x*exp(y) + exp(y) = 0", ["x + 1"], False, False),
    ):
        system = system_of(call, random, f"x, y: {text}")
        for expand in (True, False):
            (found,), raised = factor_equations(system, expand)
            holds = (
                _same(system, found, right) and raised == repeated
                if shown or expand
                else found == system.equations and not raised
            )
            require(holds, f"the factors of {text} are not {right}")
    # Shapes that differ only in a number, a power or a repeated leaf.
    texts = "x^2 = 4*y^2; z^2 = 4*x^2; x^2 = 3*y^2; x^3 = 4*y^2; y*y = 4*z*z; x*y = 4*z*z"
    counts = list(map(len, factor_equations(system_of(call, random, f"x, y, z: {texts}"))[0]))
    require(counts == [2, 2, 1, 1, 2, 1], f"the equations {texts} have {counts} factors")


def unmixing(call: Probe, random: Random) -> None:
    a, b = "x' - y^2 - x - t", "y*z - y"
    for first, second, right in (
        (a, f"{b} + 3*({a})", [a, b]),
        (f"2*({a})/3", f"{b} - x*z*({a})", [a, b]),
        (f"{b} + ({a})*y/5", a, [a, b]),
        (a, b, [a, b]),
        ("x*y - z", "x*y + x*x'", ["x*y - z", "x*y + x*x'"]),
        (a, f"1/z + {a}", [a, f"1/z + {a}"]),
        (a, f"2*({a})", [a, a]),
    ):
        system = system_of(call, random, f"x, y, z: {first} = 0; {second} = 0")
        found = unmixed(system).equations
        require(_same(system, found, right), f"{first} and {second} do not become {right}")


def chains(call: Probe, random: Random) -> None:
    """For each irreducible part: what vanishes on it, among some questions."""
    for text, questions, right in (
        ("x, y: x*y = 0; y' = x + 1", ["x", "y", "y''", "x + 1"], {(0, 2), (1, 2, 3)}),
        ("x: x'^2 = 4*x", ["x", "x'' - 2", "x'''"], {(0, 2), (1, 2)}),
        ("x: x = t*x' + x'^2", ["x''", "4*x + t^2"], {(0,), (1,)}),
        ("x, y: x^2 = t; y^2 = 4*t", ["y - 2*x", "y + 2*x"], {(0,), (1,)}),
        ("x, y, z: x^2 = t; y^2 = 4*t; z^2 = t + 1", ["y - 2*x", "y + 2*x"], {(0,), (1,)}),
        ("x, y: x^2 = t; y^2 = 3*t", ["y - x", "y^2 - 3*x^2"], {(1,)}),
        ("x, y: x^2 = 2; y^3 = 5 + x", ["x'", "y'", "y"], {(0, 1)}),
        ("x, y: x*y' = y; x' = 0", ["x", "y", "x*y'' - y'"], {(0, 1, 2), (2,)}),
        ("x, y: x*y = 0; x' = 1/x", ["x", "y"], {(1,)}),
        ("x, y: x^2 = y; x' = 1; y'' = 3", [], set()),
        ("x, y: x^2 = 2; y^2 = 2; 1/(x - y) = 1/(x + y)", [], set()),
        ("x: x^3 = x; x'' = x + x^2", ["x", "x + 1", "x - 1"], {(0,), (1,)}),
    ):
        form = PolynomialForm(system := system_of(call, random, text), Budget(10**6))
        decomposer, asked = form.decomposer(), form.expand(read(system, *questions))
        whole = [chain for chain in form.chains(decomposer) if not decomposer.is_empty(chain)]
        parts = [part for chain in whole for part in decomposer.irreducible_parts(chain) or ()]
        found = [
            tuple(k for k, item in enumerate(asked) if not decomposer.remainder(item, part))
            for part in parts
        ]
        require(sorted(found) == sorted(right), f"on the chains of {text}, {found} vanish")
        require(form.is_inconsistent() == (not right), f"whether {text} has a solution")


def consequences(call: Probe, random: Random) -> None:
    """Whether each holds, and whether substitution and linear combination alone show that."""
    for text, question, holds, plainly in (
        (PENDULUM, "x*x' + y*y' = 0", True, True),
        (PENDULUM, "x'^2 + y'^2 + x*x'' + y*y'' = 0", True, True),
        (PENDULUM, "x*y'' - y*x'' + 10*x = 0", True, True),
        (PENDULUM, "x*x' - y*y' = 0", False, False),
        ("x, y, z: x' = y; 2*y' = z; z = 6*x^2", "x''' = 6*x*y", True, True),
        ("x, y, z: x' = y; 2*y' = z; z = 6*x^2", "x''' = 3*x*y", False, False),
        ("x, y: x' = sin(x); y = 2*x", "y'' = sin(2*x)", True, True),
        ("x, y: x' = y; y^2 + x^2 = 1", "x'*x'' + x*x' = 0", True, True),
        ("x, y: x' = 1; y^3 = 0", "y = 0", True, False),
        ("x, y: x*y = 0; x' = 1", "y = 0", True, False),
        ("x, y: x*y = 0; y' + y = x + 1", "x = 0", False, False),
        ("x, y: x*y = 0; y' = sin(x) + y^2", "x = 0", False, False),
        ("x, y: x^2 + y^2 = 0; x' = 1", "y = x", False, False),
        ("x, y, z: z' = 1; x = z^2; y = sqrt(x)", "y^2 = z^2", True, True),
        ("x, y, z: z' = 1; x = z^2; y = sqrt(x)", "y = z", False, False),
        ("x, y: x' = 1; (sqrt(x) + sqrt(y) + 1)*(y - 2) = 0", "y = 2", True, False),
        ("x, y: x' = 1; (sqrt(x) + sqrt(y))*(y - 2) = 0", "y = 2", True, False),
    ):
        system = system_of(call, random, text)
        (node,) = read(system, question)
        system = replace(system, questions=[node])
        shown = follows_by_algebra(system, node, 4)
        require(shown == ("probable" if plainly else None), f"{question} is {shown} in {text}")
        verdict = by_decomposition(system, node)
        require(verdict == holds, f"Ritt's method gives {verdict} for {question} in {text}")
    system = system_of(call, random, "a, b, c, d, e: a' = 1; b = a; c = b + a; d = c; e' = 1")
    groups = neighbours(system, *read(system, "a"))
    require(groups == [[0], [0, 1, 2], [0, 1, 2, 3]], f"the equations around one are {groups}")
    for text, kind in (
        ("sin(2*a) - 2*sin(a)*cos(a)", "probable"),
        ("tan(atan(a)) - a", "numerical"),
        ("log(exp(a)) - a", "numerical"),
        ("atan(a) + atan(1/a) - 2*atan(1)*sqrt(a^2)/a", None),
        ("sqrt((a - 1e9)^2) + a - 1e9", None),
        ("atan(tan(a/1e9)) - a/1e9", None),
        ("a - b", None),
    ):
        found = is_identity(system, *read(system, text))
        require(found == kind, f"as an identity, {text} is {found}")


def realness(call: Probe, random: Random) -> None:
    for text, right in (
        (PENDULUM, True),
        ("x, y: x' = y; x^2 + y^2 = -1", False),
        ("x, y: x' = y; exp(y') + x^2 = 2", True),
        ("x, y: x' = y; exp(y') + x^2 = -2", False),
        ("x, y, z: x' = 1; y^2 + z = 0; z = 1 + x^2", None),
        (copies(15, "x#, y#, f#: x#'' = f#*x# + y@; y#'' = f#*y#; x#^2 + y#^2 = 1"), True),
        (copies(21, "x#, y#: x#' = y@; exp(y#) + y# = sin(x#)"), True),
        (copies(21, "x#, y#: x#' = y@; y#^2 + x#^2 = -1"), None),
    ):
        system = system_of(call, random, text)
        found = is_real(system, Sampler(system, system.equations).modular(1)[0])
        require(found is right, f"whether {text[:60]} is real: {found}")
