"""`backends`: the installed engines."""

from prolong.engines import registry
from prolong.reports.engines import BackendStatus


def backends() -> tuple[BackendStatus, ...]:
    """Every registered engine. No engine's library is imported to find out."""
    return tuple(
        BackendStatus(b.name, b.version, b.reason is None, b.reason, b.operations, dict(b.borrowed))
        for b in map(registry.describe, registry.names())
    )
