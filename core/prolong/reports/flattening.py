"""The result of `flatten`."""

import os
from dataclasses import dataclass
from typing import Any

from prolong.findings import Finding
from prolong.host.files import write_atomically
from prolong.host.route import Stage
from prolong.reports.results import plain


@dataclass(frozen=True)
class Flattening:
    """`text` is Base Modelica. No engine has a part in it, so it has no route."""

    file: str
    text: str
    findings: tuple[Finding, ...] = ()
    route: tuple[Stage, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "model": self.text,
            "findings": plain(self.findings),
            "route": [],
        }

    def __str__(self) -> str:
        return self.text.rstrip("\n")

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.text)
