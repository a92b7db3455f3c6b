"""The result of `report`."""

import os
from dataclasses import dataclass, field
from typing import Any

from prolong.findings import Finding
from prolong.host.files import write_atomically
from prolong.host.route import Stage
from prolong.reports.analysis import Analysis
from prolong.reports.results import plain


@dataclass(frozen=True)
class Report:
    """`html` is the page. Without an `analysis` there is no solution, and `lines` conflict."""

    file: str
    analysis: Analysis | None
    lines: tuple[int, ...]
    html: str = field(repr=False)
    _summary: str = field(repr=False)
    _short: str = field(repr=False)
    findings: tuple[Finding, ...] = ()

    @property
    def exit_code(self) -> int:
        return int(self.analysis is None)

    @property
    def route(self) -> tuple[Stage, ...]:
        return () if self.analysis is None else self.analysis.route

    def save(self, path: str | os.PathLike[str]) -> None:
        # A path that is no valid text has surrogates in the title.
        write_atomically(path, self.html.encode(errors="replace"))

    def to_dict(self) -> dict[str, Any]:
        if self.analysis is None:
            return {
                "file": self.file,
                "solvable": False,
                "lines": list(self.lines),
                "findings": plain(self.findings),
                "route": [],
            }
        return {"solvable": True} | self.analysis.to_dict() | {"findings": plain(self.findings)}

    def __str__(self) -> str:
        return self._summary

    def _repr_html_(self) -> str:
        return self._short
