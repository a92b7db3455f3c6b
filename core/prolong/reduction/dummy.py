"""Index reduction by dummy derivatives (Mattsson and Söderlind, 1993), on a regular form."""

from collections.abc import Collection

from prolong.completion.transformations import derivative_name, rewritten
from prolong.expressions.dae import Dae
from prolong.expressions.graph import JET
from prolong.formats.dae.writer import taken_names
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm

Key = tuple[int, int]


def dummy_model(model: Dae, system: System, form: RegularForm, states: Collection[Key]) -> Dae:
    """Only a state keeps its derivative. The derivative of any other jet is a new unknown."""
    graph, d = system.graph, form.offsets.d
    names, taken, states = list(model.unknowns), taken_names(model), set(states)
    images = {}
    for j, name in enumerate(model.unknowns):
        unknown, order = j, 0
        for q in range(1, d[j] + 1):
            order += 1
            if (j, q - 1) not in states:
                unknown, order = len(names), 0
                names.append(derivative_name(name, q, taken))
            images[graph.node(JET, j, q)] = graph.node(JET, unknown, order)
    written = dict(zip(system.written, model.sides, strict=True))
    equations = dict.fromkeys(form.constraints + form.top)
    first = [equation for equation in written if equation in equations]
    sides = [
        written.get(equation, (equation, graph.zero))
        for equation in dict.fromkeys([*first, *equations])
    ]
    return rewritten(model, graph, names, sides, images)
