"""The sections of the page, in order."""

import base64
import hashlib
from html import escape
from importlib import resources

from prolong.formats.dae.tokens import LINE_END
from prolong.formats.wording import line_list, shortened
from prolong.reports.page import plots
from prolong.reports.page.contents import Contents
from prolong.reports.page.findings import Sources, findings_list
from prolong.reports.page.loops import loops
from prolong.reports.page.markup import cut, formulas, items, omitted, paragraph, section, table
from prolong.reports.page.matrix import picture
from prolong.reports.page.search import search
from prolong.reports.page.verdict import verdict
from prolong.solutions.start.findings import names_in

_MOST_ROWS = 200
_TIMES = ("no", "once", "twice")


def _file(name: str) -> str:
    return resources.files("prolong.reports.page").joinpath(name).read_text("utf-8")


def document(contents: Contents) -> str:
    """Its policy lets its own scripts run, and lets nothing be fetched."""
    scripts = [_file("search.js"), _file("matrix.js")]
    if contents.run is not None:
        scripts.append(_file("plots.js"))
    digests = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src blob:"
    policy += "".join(f" 'sha256-{digest}'" for digest in digests)
    name, found, sources = escape(contents.whole.name), contents.analysis, Sources(contents.whole)
    parts = [
        findings_list(contents.findings, sources),
        f'<section class="verdict{"" if found else " no"}">{verdict(contents)}</section>',
        _trajectory(contents),
        search(contents),
        _equations(contents),
    ]
    if found is not None:
        modes = found._mode_lines() or ["The model has no switches, and so one mode."]
        parts += [_hidden(contents), section("Modes", items(map(found._spelled, modes)))]
        parts.append(_start(contents))
    if contents.incidence:
        parts.append(loops(contents, contents.incidence))
        parts.append(section("Incidence matrix", picture(contents.model, contents.incidence)))
    parts += [sources.listing(), *(f"<script>{own}</script>" for own in scripts)]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{name}</title><style>{_file("page.css")}</style>'
        f"</head>\n<body><h1>{name}</h1>{''.join(parts)}</body></html>\n"
    )


def _equations(contents: Contents) -> str:
    model, marked, times = contents.model, contents.marked, contents.differentiated
    chosen = sorted(range(len(model.sides)), key=lambda k: k not in marked)[:_MOST_ROWS]
    texts, lets = formulas(model, contents.graph, [model.sides[k] for k in chosen])
    source, rows = LINE_END.split(model.source.text) if model.lines else [], []
    for k, text in sorted(zip(chosen, texts, strict=False)):
        line = model.line(k)
        quote = (
            source[line - 1]
            if model.source.text and source
            else model.source.components.get(line, "")
        )
        cells = [str(line), f"{text}<code>{escape(cut(quote.strip()))}</code>"]
        if times is not None:
            count = times.get(k, 0)
            cells.insert(1, _TIMES[count] if count < len(_TIMES) else f"{count} times")
        rows.append(("marked" * (k in marked), cells))
    why = "conflict" if contents.analysis is None else "have terms that cancel"
    notes = [f"The shaded ones {why}."] * bool(marked)
    notes += [f"{contents.removed:,} plain assignments have been put in."] * bool(contents.removed)
    if times is None and contents.analysis is not None:
        notes.append("Prolong was unable to tell how often each is differentiated.")
    return section(
        "Equations",
        *map(paragraph, notes),
        table(["Line", *["Differentiated"] * (times is not None), "Equation"], rows),
        omitted(len(rows), len(model.sides), "equations"),
        lets,
    )


def _hidden(contents: Contents) -> str:
    title, hidden, model = "Hidden constraints", contents.hidden, contents.model
    if not hidden:
        text = "Prolong was unable to list them." if hidden is None else "There are none."
        return section(title, paragraph(text))
    sides = [(node, contents.graph.zero) for node, _ in hidden[:_MOST_ROWS]]
    texts, lets = formulas(model, contents.graph, sides)
    rows = [
        ("", [text, line_list(sorted(set(map(model.line, origin)))) if origin else ""])
        for text, (_, origin) in zip(texts, hidden, strict=False)
    ]
    return section(
        title,
        paragraph("Every solution satisfies these too, although the model does not say so."),
        table(["Constraint", "From"], rows),
        omitted(len(rows), len(hidden), "constraints"),
        lets,
    )


def _start(contents: Contents) -> str:
    start = contents.start
    if isinstance(start, str):
        return section("Start", paragraph(start))
    rows, model = [], contents.whole
    states = {*(contents.analysis.free_initial_values if contents.analysis else ())}
    states |= {name for name, order in zip(model.unknowns, model.orders, strict=True) if order}
    given = {*names_in(model, model.graph, [left for left, _ in model.fixed])}

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        depth = model.source.spelled(name).count(".")
        return name not in given, name not in states, name not in start.moved, depth

    for name in sorted(start.values, key=rank)[:_MOST_ROWS]:
        note = "assumed, as it had no guess" * (name in start.assumed)
        note = "left open by the model" if name in start.arbitrary else note
        note = f"moved from {start.moved[name]['from']:.10g}" if name in start.moved else note
        value = f"{start.values[name]:.10g} {model.source.units.get(name, '')}".rstrip()
        cells = [escape(model.source.spelled(name)), escape(value), note]
        rows.append(("marked" * (name in start.moved), cells))
    moved = (
        start._spelled(f"Guesses that moved: {shortened(list(start.moved))}.")
        if start.moved
        else "No guess moved."
    )
    return section(
        "Start",
        paragraph(
            f"Consistent at t = {start._time:g}, with residual {start.residual:.1e}. {moved}"
        ),
        table(["Name", "Value", ""], rows),
        omitted(len(rows), len(start.values), "values"),
    )


def _trajectory(contents: Contents) -> str:
    parts = [paragraph(contents.stopped, "warning")] if contents.stopped else []
    if (run := contents.run) is not None:
        events = [run._spelled(f"{event.cause} at t = {event.time:.6g}") for event in run.events]
        parts.append(plots.plots(run))
        parts += [paragraph(f"Events: {shortened(events)}.")] if events else []
        parts += [paragraph(run._spelled(note), "aside") for note in run.guarantee.assumptions]
    return section("Trajectory", *parts) if parts else ""
