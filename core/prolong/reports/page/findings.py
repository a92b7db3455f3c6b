"""The findings, and the lines of source that they link to."""

from contextlib import suppress
from html import escape
from pathlib import Path

from prolong.expressions.dae import Dae
from prolong.findings import Finding, Place
from prolong.formats.dae.tokens import LINE_END
from prolong.reports.page.markup import cut, paragraph, section

# The lines that are shown on each side of a place.
_AROUND = 3


class Sources:
    """It notes the places that are linked, and then lists their lines."""

    def __init__(self, model: Dae) -> None:
        self._model, self._files = model, dict[str, list[str]]()
        self._linked: dict[str, set[int]] = {}

    def _lines(self, file: str) -> list[str]:
        if file not in self._files:
            text = self._model.source.text if file == self._model.file else ""
            if not text and Path(file).suffix.lower() in (".mo", ".bmo", ".dae"):
                with suppress(OSError, ValueError):
                    text = Path(file).read_text("utf-8", "replace")
            self._files[file] = LINE_END.split(text) if text else []
        return self._files[file]

    def link(self, place: Place) -> str:
        words = Path(place.file).name + (f":{place.line}" if place.line else "")
        words = escape(words + (f" ({place.component})" if place.component else ""))
        if not place.line or place.line > len(self._lines(place.file)):
            return words
        self._linked.setdefault(place.file, set()).add(place.line)
        return f'<a href="#source-{list(self._linked).index(place.file)}-{place.line}">{words}</a>'

    def listing(self) -> str:
        parts = []
        for k, (file, marked) in enumerate(self._linked.items()):
            near = {line + step for line in marked for step in range(-_AROUND, _AROUND + 1)}
            rows = [
                ("<tr><td>⋮</td></tr>" if number > 1 and number - 1 not in near else "")
                + f'<tr id="source-{k}-{number}" class="{"marked" if number in marked else ""}">'
                f"<td>{number}</td><td><code>{escape(cut(text))}</code></td></tr>"
                for number, text in enumerate(self._lines(file), 1)
                if number in near
            ]
            parts.append(f'<h3>{escape(file)}</h3><table class="source">{"".join(rows)}</table>')
        return section("Source", *parts) if parts else ""


def findings_list(findings: tuple[Finding, ...], sources: Sources) -> str:
    entries = [
        f'<li class="{own.severity}"><b>{own.severity.capitalize()}.</b> {escape(own.message)}'
        + (paragraph(own.advice) if own.fix else "")
        + f'<p class="aside">{", ".join(map(sources.link, own.places))}</p></li>'
        for own in findings
    ]
    return section("Findings", f'<ol class="findings">{"".join(entries)}</ol>') if entries else ""
