"""The result of `check`."""

from dataclasses import dataclass, field
from typing import Any

from prolong.findings import Finding
from prolong.host.route import Stage
from prolong.reports.results import Guarantee, plain, stages

CONFIRMED, REFUTED = "confirmed", "refuted"


@dataclass(frozen=True)
class Verdict:
    """True if the certificate shows its claims. `reason` says what they are, or what fails."""

    file: str
    valid: bool
    reason: str
    guarantee: Guarantee
    findings: tuple[Finding, ...] = ()
    route: tuple[Stage, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.valid

    @property
    def exit_code(self) -> int:
        return 0 if self.valid else 1

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self)) | {"route": stages(self.route)}

    def __str__(self) -> str:
        verdict = f"the certificate is {'valid' if self.valid else 'not valid'}: {self.reason}"
        return f"{self.file}: {verdict}.\nGuarantee: {self.guarantee}"
