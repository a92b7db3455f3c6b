"""Whether an equation holds on every solution. A no needs one solution, and a yes needs all."""

from dataclasses import replace

from prolong.algebra.real_arithmetic import Facts
from prolong.algebra.special_values import UndefinedError, exposed
from prolong.analysis.edges import Edges, pointwise_facts
from prolong.analysis.planner import all_components
from prolong.components.consequences import follows_by_algebra
from prolong.components.implication import (
    Judgement,
    by_decomposition,
    real_counterexample,
    refutes,
    with_equal_arguments,
)
from prolong.errors import InputError, NoSolutionError, ProlongError, UnableError
from prolong.expressions.rewriting import Rewriter
from prolong.host.route import stage
from prolong.solutions.system import System
from prolong.structure.offsets import highest_orders


def judge(system: System, question: int) -> Judgement:
    """Raises `UnableError` if it holds on each solution that was found, and others may exist."""
    graph = system.graph
    try:
        (question,), rounded = exposed(graph, [question])
    except UndefinedError as error:
        raise InputError(f"<equation>: it holds {error}.") from None
    judgements: list[Judgement] = []
    failure: ProlongError | None = None
    edges = Edges(replace(system, questions=[question]))
    for edge in edges:
        asked = Rewriter(graph, dict.fromkeys(edge.roots, graph.zero))(question)
        # The equation speaks only of the solutions on which it has a real value.
        if graph.undefined in graph.cone([asked]):
            continue
        try:
            judgements.append(_where_roots_are_positive(edge.system, asked))
        except NoSolutionError as error:
            edges.leave_out(edge)
            failure = failure or error
        except UnableError as error:
            if edge.roots and is_forced(pointwise_facts(edge.system), asked):
                continue
            failure = failure if isinstance(failure, UnableError) else error
        else:
            if not judgements[-1].holds:
                break
    if not judgements or (judgements[-1].holds and isinstance(failure, UnableError)):
        raise failure or InputError("<equation>: it has no value on any solution.")
    if judgements[-1].holds and not edges.are_all:
        raise UnableError(
            f"{system.model.name}: unable to tell: too many roots may be 0 together, and their"
            " derivatives then say nothing."
        )
    kind = "numerical" if rounded else min(judgement.kind for judgement in judgements)
    return Judgement(judgements[-1].holds, kind, judgements[0].prolongations)


def is_forced(facts: Facts, question: int) -> bool:
    """Whether it is 0 at each real point that the facts allow."""
    return facts.copy().require("distinct", [question]).is_refuted()


def _where_roots_are_positive(system: System, question: int) -> Judgement:
    model, graph = system.model, system.graph
    system = replace(system, questions=[question])
    census = all_components(system, draws=1)
    order = max([model.highest_order - 1, *highest_orders(graph, graph.jets(question)).values()])
    levels = order - model.highest_order + 1 + max(c.figures.sigma for c in census.components)
    kind = min(component.kind for component in census.components)
    tangents = [part.tangent for part in census.components]
    tangents += [family.tangent for family in census.singular]
    with stage("implication") as record:
        record.outcome = "no: it fails on a component"
        if any(refutes(system, tangent, question) for tangent in tangents):
            return Judgement(False, kind, levels)
        # Linear equations have one component, on which a function without branches is analytic.
        record.outcome = "yes: it holds on the only component"
        if all(system.linear) and not system.has_sheets:
            return Judgement(True, kind, levels)
        question = with_equal_arguments(system, tangents[0], question, levels)
        system, record.outcome = replace(system, questions=[question]), "yes: by substitution"
        if shown := follows_by_algebra(system, question, levels + 1):
            return Judgement(True, min(shown, kind), levels)
        if (verdict := by_decomposition(system, question)) is not None:
            record.outcome = f"{'yes' if verdict else 'no'}: by Ritt's decomposition"
            return Judgement(verdict, kind, levels)
        record.outcome = "no: it fails at another real point"
        if real_counterexample(system, system.equations, question, 16):
            return Judgement(False, kind, levels)
        raise UnableError(
            f"{model.name}: unable to tell: the equation holds on each solution that was found, but"
            " the model may have others."
        )
