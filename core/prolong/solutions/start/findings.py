"""What a start says of the model, such as bounds that are broken and values left open."""

from collections.abc import Iterable, Sequence

from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, JET, Graph
from prolong.findings import Finding, Place
from prolong.formats.dae.writer import Printer, bound_text
from prolong.formats.wording import shortened


class DottedPrinter(Printer):
    """In the names that the model was written in."""

    def name(self, name: str) -> str:
        return written_name(self.model, name)


def written_name(model: Dae, name: str) -> str:
    stem = name.rstrip("'")
    return model.source.dotted.get(stem, stem) + name[len(stem) :]


def names_in(model: Dae, graph: Graph, nodes: Iterable[int]) -> list[str]:
    """The variables of the expressions, in their order."""
    leaves = (graph.nodes[leaf] for node in nodes for leaf in graph.cone([node]))
    return list(dict.fromkeys(model.leaf_name(*key) for key in leaves if key[0] in (JET, HELD)))


def finding(
    model: Dae, kind: str, severity: str, message: str, names: Sequence[str], fix: str
) -> Finding:
    """The places are where the names are declared."""
    places = []
    for name in names:
        line = model.source.declarations.get(name.rstrip("'"))
        component = written_name(model, name).rpartition(".")[0]
        places.append(Place(model.file, line, component or None))
    written = tuple(written_name(model, name) for name in names)
    return Finding(kind, severity, message, written, tuple(dict.fromkeys(places)), fix)


def out_of_bounds(model: Dae, graph: Graph, places: Sequence[int]) -> list[Finding]:
    if not places:
        return []
    bounds = [model.bounds[place] for place in places]
    texts = [bound_text(DottedPrinter(model, graph), bound) for bound in bounds]
    message = f"No start was found inside the bounds, and this one breaks {shortened(texts)}."
    names = names_in(model, graph, (side for bound in bounds for side in bound[:2]))
    fix = "Give a guess inside them, or change the bound or the fixed values."
    return [finding(model, "out-of-bounds", "warning", message, names, fix)]


def open_start(model: Dae, assumed: Sequence[str]) -> list[Finding]:
    if not assumed:
        return []
    names = shortened([written_name(model, name) for name in assumed])
    message = f"The start is left open, as nothing gives a value to {names}."
    return [finding(model, "open-start", "warning", message, assumed, "Give each a start value.")]
