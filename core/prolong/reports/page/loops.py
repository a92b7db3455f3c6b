"""Each algebraic loop, with its unknowns and its equations."""

from html import escape

from prolong.diagnosis.incidence import LEADING, Incidence
from prolong.formats.wording import counted
from prolong.reports.page.contents import Contents
from prolong.reports.page.markup import cut, omitted, paragraph, section, table
from prolong.solutions.start.findings import DottedPrinter

# Those of all loops together, where the largest loops come first.
_MOST_EQUATIONS = 2000


def loops(contents: Contents, found: Incidence) -> str:
    model, shown, room = contents.model, [], _MOST_EQUATIONS
    orders = {x: order for y, x, order, kind in found.entries if y == x and kind == LEADING}
    for first, size in sorted(found.loops, key=lambda loop: -loop[1]):
        if room <= 0:
            break
        places, printer = (
            range(first, first + min(size, room)),
            DottedPrinter(model, contents.graph),
        )
        names = (
            model.source.spelled(model.unknowns[found.columns[x]]) + "'" * orders.get(x, 0)
            for x in places
        )
        own = sorted(found.rows[y] for y in places)
        sides = printer.shared([side for k in own for side in model.sides[k]])
        texts = [
            (str(model.line(k)), " = ".join(sides[2 * n : 2 * n + 2])) for n, k in enumerate(own)
        ]
        texts += [("", text) for text in printer.lets[:room]]
        rows = [("", [line, f"<code>{escape(cut(text))}</code>"]) for line, text in texts]
        shown.append(
            f"<details><summary>{counted(size, 'equation')}</summary>"
            f"{paragraph('Unknowns: ' + ', '.join(names))}{table(['Line', 'Equation'], rows)}"
            f"{omitted(len(places), size, 'equations')}</details>"
        )
        room -= len(rows)
    parts = shown or [paragraph("There are none.")]
    return section("Algebraic loops", *parts, omitted(len(shown), len(found.loops), "loops"))
