"""`backends`: the installed engines and readers."""

from prolong.engines import registry
from prolong.formats.readers import installed
from prolong.reports.engines import BackendStatus, ReaderStatus


def backends() -> tuple[BackendStatus, ...]:
    """Every registered engine. No engine's library is imported to find out."""
    return tuple(
        BackendStatus(b.name, b.version, b.reason is None, b.reason, b.operations, dict(b.borrowed))
        for b in map(registry.describe, registry.names())
    )


def readers() -> tuple[ReaderStatus, ...]:
    """Every registered format of model files."""
    return tuple(ReaderStatus(r.name, r.suffixes, r.reason is None, r.reason) for r in installed())
