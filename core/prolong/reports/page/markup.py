"""Pieces of HTML. Whatever a user wrote goes through `escape`, or through the LaTeX printer."""

import json
import re
from collections.abc import Iterable, Sequence
from html import escape

from latex2mathml.converter import convert

from prolong.expressions.dae import Dae
from prolong.expressions.graph import Graph
from prolong.formats.latex import LatexPrinter

# Characters of MathML for one list of formulas. Two such lists and the matrix stay below 5 MB.
_ROOM = 600_000
_UNSCROLLED = 20
_QUOTE = 300


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>"


def items(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{title}</h2>{''.join(parts)}</section>"


def table(heads: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Each row is its class and its cells, which are HTML already."""
    head = "".join(f"<th>{title}</th>" for title in heads)
    body = "".join(
        f'<tr class="{style}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'
        for style, cells in rows
    )
    long = " long" * (body.count("<tr ") > _UNSCROLLED)
    return f'<div class="scroll{long}" tabindex="0"><table><tr>{head}</tr>{body}</table></div>'


def cut(text: str) -> str:
    return text if len(text) <= _QUOTE else f"{text[:_QUOTE]}…"


def data(name: str, value: object) -> str:
    """For a script. No text in it can end the element."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def omitted(shown: int, count: int, what: str) -> str:
    return paragraph(f"{shown:,} of {count:,} {what} are shown.", "aside") if shown < count else ""


class _Printer(LatexPrinter):
    """Without a mathematical font, a browser sets raised primes too small and words too wide."""

    shared_length = 120

    def name(self, name: str) -> str:
        name = self.model.source.spelled(name)
        stem = name.rstrip("'")
        if not stem.isidentifier():
            return "{\\text{" + re.sub(r"[^\w.,\[\]′]", "·", name.replace("'", "′")) + "}}"
        primes = "\\text{" + "′" * (len(name) - len(stem)) + "}" if stem != name else ""
        return "{" + super().name(stem).replace("mathit", "text").replace("\\_", "_") + primes + "}"

    def definition(self, name: str, text: str) -> str:
        return f"{self.name(name)} = {text}"


def _mathml(latex: str) -> str:
    try:
        return str(convert(latex)).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    except RecursionError:
        return "(too deeply nested to show)"


def formulas(model: Dae, graph: Graph, sides: Sequence[tuple[int, int]]) -> tuple[list[str], str]:
    """The first equations that there is room for, and the definitions of the parts they share."""
    printer = _Printer(model, graph)
    texts, room = printer.shared([side for pair in sides for side in pair]), _ROOM
    equations = [f"{a} = {b}" for a, b in zip(texts[::2], texts[1::2], strict=True)]
    shown: tuple[list[str], list[str]] = [], []
    for own, group in zip(shown, (equations, printer.lets), strict=True):
        for latex in group:
            own.append(_mathml(latex))
            if (room := room - len(own[-1])) < (_ROOM // 3 if group is equations else 0):
                break
    lets = table(["Where"], (("", [text]) for text in shown[1])) if shown[1] else ""
    return shown[0], lets + omitted(len(shown[1]), len(printer.lets), "definitions")
