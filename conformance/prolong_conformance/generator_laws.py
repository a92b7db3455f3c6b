"""Constraint ideals that are too large for a basis, tested at points."""

from random import Random

import prolong
from prolong.analysis.planner import main_component
from prolong.commands.analyze import Request, answer
from prolong.completion.exchange import Generators
from prolong.completion.generators import fault
from prolong.components.sampling import Component
from prolong.formats.dae.reader import parse_equation
from prolong.solutions.system import System
from prolong_conformance.calls import Probe, ViolationError


def _require(holds: bool, law: str) -> None:
    if not holds:
        raise ViolationError(law)


def _beads(count: int, stiffness: int) -> tuple[prolong.Model, list[str]]:
    """Beads on a parabola, joined by springs, and their constraints as derived by hand."""
    lines, constraints = [], []
    for k in range(count):
        x, y, f, other = f"x{k}", f"y{k}", f"f{k}", f"x{(k + 1) % count}"
        pull = f"({stiffness}*{other} - 2*{f}*{x})"
        jerk = f"({stiffness}*{other}' - 2*{f}'*{x} - 2*{f}*{x}')"
        lines += [f"unknowns: {x}, {y}, {f}", f"{x}'' = {pull}", f"{y}'' = {f} - 1", f"{y} = {x}^2"]
        constraints += [
            f"{y} - {x}^2",
            f"{y}' - 2*{x}*{x}'",
            f"{f} - 1 - 2*{x}'^2 - 2*{x}*{pull}",
            f"{f}' - 6*{x}'*{pull} - 2*{x}*{jerk}",
        ]
    return prolong.parse("\n".join(lines), name=f"{count} beads"), constraints


def at_points(call: Probe, random: Random) -> None:
    """The true generators pass, those of the core pass, and three kinds of false ones do not."""
    model, texts = _beads(6, random.randint(2, 9))
    system = System.of(model, call.engine, random.randrange(10**6), call.backend)
    component = main_component(system)[0]
    graph, true = system.graph, [parse_equation(model, system.graph, text) for text in texts]
    _require(not fault(system, component, true), "the constraints of six beads are rejected")
    chosen = true.pop(random.randrange(len(true)))
    for kind, changed in (
        ("missing", []),
        ("wrong", [graph.add(chosen, graph.one)]),
        ("squared", [graph.power(chosen, 2)]),
    ):
        _require(bool(fault(system, component, true + changed)), f"a {kind} generator is accepted")

    def observer(own: System, found: Component) -> None:
        why = Generators.of(own, found).fault(system, component)
        _require(not why, f"in the constraints of six beads that compare exchanges, {why}")

    answer(Request(model, observer=observer), call.backend, random.randrange(99))


def past_the_budget(call: Probe, random: Random) -> None:
    """By short polynomials on few beads, and by the regular form on many."""
    _check_stand_ins(call, random, _beads(random.choice((4, 40)), random.randint(2, 9))[0])


def _check_stand_ins(call: Probe, random: Random, model: prolong.Model) -> None:
    system = System.of(model, call.engine, random.randrange(10**6), call.backend)
    component = main_component(system)[0]
    found = prolong.constraints(model, budget=0, backend=call.backend)
    named = prolong.parse("\n".join([str(model), *(found.program or ())]))
    roots = [parse_equation(named, named.graph, text) for text in found.constraints]
    why = Generators.among(named.graph, roots).fault(system, component)
    _require(not why, f"in the constraints of {model.name}, {why}")


def implicit_past_the_budget(call: Probe, random: Random) -> None:
    """No equation gives a rate outright, so substitution alone misses the hidden constraint."""
    text = "unknowns: x, y, f\nx'^3 + x' = f*x\ny'^3 + y' = f*y - 1\nx^2 + y^2 = 1"
    _check_stand_ins(call, random, prolong.parse(text, name="the implicit model"))
