"""Gathers the evidence for an analysis. No certificate leaves here that the checker rejects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from prolong.certification.points import as_text, bits_of, prime_of, witnesses
from prolong.components.sampling import Component
from prolong.components.search import radical_system
from prolong.engines.real_point import PrecisionError
from prolong.errors import DisagreementError, UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, INPUT, JET, PARAMETER, PI, TIME
from prolong.index.tangent import WitnessTangent
from prolong.interface import Jet
from prolong.solutions.intent import stand_in
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.structure.offsets import highest_orders, least_offsets
from prolong_checker.certificate import FORMAT, RejectedError, digests, fingerprint, validated
from prolong_checker.equations import HIGHEST_MULTIPLICITY, lowered
from prolong_checker.verdict import RefutedError, confirm, depths


@dataclass(frozen=True)
class Subject:
    """`smooth` is the `given` model in its mode at the start. The system that was analysed may
    lack some of its unknowns, and `images` then has each of them in terms of the rest."""

    given: Dae
    smooth: Dae
    images: Sequence[int] | None = None
    # The number for each switch, and the start, at `time`.
    switches: Mapping[int, int] = field(default_factory=dict)
    start: Mapping[int, int] = field(default_factory=dict)
    time: float = 0


def certificate(
    subject: Subject,
    system: System,
    main: Component,
    claims: dict[str, Any],
    stated: dict[str, Any],
) -> dict[str, Any]:
    """`stated` is the evidence that the analysis itself reports."""
    model, name = subject.given, subject.given.name
    found = {"format": FORMAT, "fingerprint": fingerprint(model), "claims": claims}
    shared = stated | _mode(subject)
    # The analysis may have taken the ranks of equations without their repeated factors.
    changed = main.tangent.equations != system.equations and not subject.images
    changed = changed and radical_system(system)[2]
    failure: Exception = RejectedError("no point in floats was found on its component")
    is_rational = not subject.smooth.graph.functions(subject.smooth.equations)
    for tangent in witnesses(system, main, is_rational):
        for shifts, reach in _plans(subject.smooth, claims):
            try:
                repeated = _multiplicities(system, tangent) if changed else {}
                own = {"multiplicities": repeated, "shifts": shifts}
                found["evidence"] = shared | own | _point(subject, tangent, reach)
                confirm(model, validated(found, name), system.seed)
            except (RejectedError, NoWitnessError, PrecisionError, ZeroDivisionError) as error:
                failure = failure if isinstance(failure, RefutedError) else error
            else:
                return found
    if isinstance(failure, RefutedError):
        raise DisagreementError(
            f"{name}: the checker disagrees with the {system.backend} engine: {failure}. Run"
            " prolong compare on this model."
        )
    raise UnableError(f"{name}: {failure}.")


def _plans(model: Dae, claims: dict[str, Any]) -> list[tuple[list[int], list[int]]]:
    """Shifts, and how many derivatives of each unknown they need, with the cheaper first.

    Pryce's offsets mostly save the checker rows, but they may turn out not to be regular.
    """
    graph, e, count = model.graph, model.highest_order, len(model.equations)
    signature = [highest_orders(graph, graph.jets(equation)) for equation in model.equations]
    c, d, surplus = offsets = least_offsets(signature, {})
    dimension, plans = claims["differential_dimension"], []
    fits = len(model.unknowns) - count == dimension and (
        dimension or offsets.order == claims["order"]
    )
    for shifts in ([c] if fits and not surplus else []) + [[]]:
        reach = [e + 1] * len(model.unknowns)
        for row, depth in zip(signature, depths(shifts, d, e, claims["sigma"], count), strict=True):
            for j, order in row.items():
                reach[j] = max(reach[j], order + depth)
        plans.append((shifts, reach))
    return sorted(plans, key=lambda plan: sum(plan[1]))


def _point(subject: Subject, tangent: WitnessTangent, reach: list[int]) -> dict[str, Any]:
    model, point = subject.smooth, tangent.witness.point
    graph, jets = point.space.graph, dict[str, Jet]()
    images = subject.images or [graph.node(JET, j) for j in range(len(reach))]
    for length in sorted(set(reach)):
        own = [j for j, count in enumerate(reach) if count == length]
        found = tangent.jets([tangent.image(images[j]) for j in own], length)
        jets |= {model.unknowns[j]: jet for j, jet in zip(own, found, strict=True)}
    leaves = map(model.graph.nodes.__getitem__, model.graph.cone(model.equations))
    for op, a, b in sorted(leaf for leaf in leaves if leaf[0] in (INPUT, PARAMETER, PI)):
        length = b + max(reach) if op == INPUT else 1
        jets[model.leaf_name(op, a)] = point.jet(op, a, length)[:length]
    return {
        "prime": str(prime_of(point)),
        "bits": bits_of(point),
        "time": as_text(point, point.jet(TIME, 0, 1)[0]).partition(" ")[0],
        "point": {name: [as_text(point, value) for value in jet] for name, jet in jets.items()},
    }


def _multiplicities(system: System, tangent: WitnessTangent) -> dict[str, int]:
    found, is_zero = dict[str, int](), tangent.witness.point.arithmetic.is_zero
    for number, node in enumerate(system.equations, 1):
        for count in range(1, HIGHEST_MULTIPLICITY + 1):
            node = lowered(system.graph, node)
            if node == system.graph.zero:
                break
            if not is_zero(tangent.jets([node], 1)[0][0]):
                found |= {str(number): count} if count > 1 else {}
                break
    return found


def _mode(subject: Subject) -> dict[str, Any]:
    if not subject.switches:
        return {"mode": {}, "start": {}}
    model, graph = subject.given, subject.smooth.graph
    names = digests(model, model.equations)
    mode = {
        names[atom]: str(graph.rational.get(value, "undefined"))
        for atom, value in subject.switches.items()
        if atom in names
    }
    start = {"t": repr(float(subject.time))}
    # A free initial value need not occur in any equation.
    lower = [(j, q) for j, top in enumerate(model.orders) for q in range(top)]
    for leaf in (*graph.cone(names, range(HELD)), *(graph.node(JET, *jet) for jet in lower)):
        value = graph.rational.get(subject.start.get(leaf, -1))
        if value is not None or graph.nodes[leaf][0] != JET:
            number = stand_in(graph.nodes[leaf]) if value is None else float(value)
            start[model.leaf_name(*graph.nodes[leaf])] = repr(number)
    return {"mode": mode, "start": start}
