"""The incidence matrix as SVG. Each entry is a dot of a path, from which the script reads it."""

from collections import defaultdict
from html import escape

from prolong.diagnosis.incidence import CANCELS, LEADING, LOWER, Incidence
from prolong.expressions.dae import Dae
from prolong.reports.page.markup import data, omitted, paragraph

_MOST_ENTRIES = 150_000
_MOST_ROWS = 40_000
_LABELLED = 40
_NAME_BYTES = 700_000
_LEGEND = {
    LEADING: "the highest derivative, which is solved for",
    LOWER: "a lower derivative",
    CANCELS: "a term that cancels",
    "loop": "a loop: equations that are solved together",
}


def _cut(name: str, most: int) -> str:
    return name if len(name) <= most else "…" + name[1 - most :]


def picture(model: Dae, found: Incidence) -> str:
    """Without the script it still is a picture."""
    rows, columns = found.rows[:_MOST_ROWS], found.columns[:_MOST_ROWS]
    size, names = max(len(rows), len(columns)), [model.unknowns[j] for j in columns]
    names = [model.source.dotted.get(name, name) for name in names]
    if sum(len(name.encode()) + 3 for name in names) > _NAME_BYTES:
        names = [_cut(name, _NAME_BYTES // len(names) - 5) for name in names]
    inside = [entry for entry in found.entries if max(entry[:2]) < _MOST_ROWS]
    inside.sort(key=lambda entry: (CANCELS, LEADING, LOWER).index(entry[3]))
    dots = defaultdict(list)
    for y, x, order, kind in reversed(inside[:_MOST_ENTRIES]):
        dots[kind, order].append(f"M{x} {y}h0")
    loops = "".join(f"M{k - 0.5} {k - 0.5}h{n}v{n}h{-n}z" for k, n in found.loops if k < _MOST_ROWS)
    parts = [f'<path class="loop" d="{loops}"/>']
    parts += [
        f'<path class="dots {kind}" data-kind="{kind}" data-order="{order}" d="{"".join(own)}"/>'
        for (kind, order), own in dots.items()
    ]
    lines, margin = [model.line(i) for i in rows], 0.0
    if size <= _LABELLED:
        font = min(0.6, (size + 3) / 28)
        labels = [_cut(name, 12) for name in names]
        margin = font * (1 + 0.6 * max((8, *map(len, labels))))
        parts.append(f'<g font-size="{font:.2f}" dominant-baseline="middle">')
        parts += [
            f'<text x="-0.7" y="{y}" text-anchor="end">line {k}</text>' for y, k in enumerate(lines)
        ]
        parts += [
            f'<text transform="translate({x} -0.7) rotate(-90)">{escape(label)}</text>'
            for x, label in enumerate(labels)
        ]
        parts.append("</g>")
    margin += 0.6 + size / 200
    span = size + margin + size / 200
    legend = "".join(f'<li><i class="{kind}"></i>{text}</li>' for kind, text in _LEGEND.items())
    largest = max((n for _, n in found.loops), default=0)
    summary = (
        f"Loops: {len(found.loops):,}, the largest of {largest:,} equations."
        if largest
        else "There is no loop."
    )
    return (
        paragraph(
            f"A row for each equation and a column for each unknown, in block order. {summary}"
        )
        + f'<div class="matrix"><svg id="matrix" role="img" aria-label="The incidence matrix"'
        f' viewBox="{-margin:.2f} {-margin:.2f} {span:.2f} {span:.2f}"'
        f' style="max-width:{min(620, 200 + 40 * size)}px"'
        f' stroke-width="{max(0.8, size / 250):.2f}">'
        f'{"".join(parts)}</svg><div><ul class="legend">{legend}</ul>'
        '<p id="entry" role="status">Point at an entry to name it.</p>'
        + '<p class="aside">Click to zoom in.</p><button id="whole">Show all</button>'
        * (size > _LABELLED)
        + f"</div></div>{data('labels', {'lines': lines, 'names': names})}"
        + omitted(min(len(inside), _MOST_ENTRIES), len(found.entries), "entries")
    )
