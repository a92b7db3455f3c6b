"""Every variable and every equation as plain text, for the page's script to search."""

from prolong.diagnosis.parts import Parts
from prolong.reports.page.contents import Contents
from prolong.reports.page.markup import cut, data, section
from prolong.solutions.start.findings import DottedPrinter

_BOX = """<label class="controls">Variables and equations
<input id="search" type="search" autocomplete="off" placeholder="part of a name"></label>
<div id="found" aria-live="polite"></div>"""


def search(contents: Contents) -> str:
    model, parts = contents.whole, Parts(contents.whole)
    values = {} if isinstance(contents.start, str) else contents.start.values
    variables = [
        (
            model.source.spelled(name),
            f"{values[name]:.10g}" if name in values else "",
            model.source.units.get(name, ""),
        )
        for name in dict.fromkeys([*model.unknowns, *values])
    ]
    printer = DottedPrinter(model, model.graph)
    sides = printer.shared([side for pair in model.sides for side in pair])
    equations = [
        (str(model.line(k)), parts.holder(origin.owner), cut(" = ".join(sides[2 * k : 2 * k + 2])))
        for k, origin in enumerate(parts.origins)
    ]
    equations += [("", "", cut(text)) for text in printer.lets]
    lists = [
        {"title": "Variables", "heads": ["Name", "At the start", "Unit"], "rows": variables},
        {"title": "Equations", "heads": ["Line", "Component", "Equation"], "rows": equations},
    ]
    return section("Search", _BOX, data("index", lists))
