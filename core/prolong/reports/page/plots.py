"""Curves as small SVG figures."""

from collections.abc import Container
from html import escape

import numpy as np

from prolong.numerics.tape import Vector
from prolong.reports.page.markup import omitted
from prolong.reports.trajectories import Simulation

_MOST_PANELS = 11
_LEFT, _WIDTH, _HEIGHT = 62, 230, 110


def _figure(title: str, t: Vector, y: Vector) -> str:
    t, y = t[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < 2:
        return ""
    low, high = y.min(), y.max()
    across = _LEFT + _WIDTH * (t - t[0]) / ((t[-1] - t[0]) or 1)
    # What varies by rounding alone is drawn flat.
    varies = high - low > 1e-12 * max(abs(low), abs(high))
    down = 5 + _HEIGHT * ((high - y) / (high - low) if varies else np.full(len(y), 0.5))
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across, down, strict=True))
    digits = next((k for k in range(3, 9) if f"{low:.{k}g}" != f"{high:.{k}g}"), 3)
    labels = [
        (_LEFT - 4, 12, "end", f"{high:.{digits}g}"),
        (_LEFT - 4, _HEIGHT + 5, "end", f"{low:.{digits}g}"),
        (_LEFT, _HEIGHT + 18, "start", f"t = {t[0]:g}"),
        (_LEFT + _WIDTH, _HEIGHT + 18, "end", f"{t[-1]:g}"),
    ]
    texts = (
        f'<text x="{a}" y="{b}" text-anchor="{side}">{text}</text>' for a, b, side, text in labels
    )
    return (
        f'<figure><figcaption>{escape(title)}</figcaption><svg viewBox="0 0 300 135" role="img">'
        f'<rect x="{_LEFT}" y="5" width="{_WIDTH}" height="{_HEIGHT}"/>'
        f'<polyline points="{points}"/>{"".join(texts)}</svg></figure>'
    )


def plots(run: Simulation, free: Container[str]) -> str:
    """The residual, and the first unknowns: those that move, and among them the free ones."""
    names = [name for name in run.names if not name.endswith("'")]
    shown = sorted(names, key=lambda name: (not np.ptp(run[name]), name not in free))[:_MOST_PANELS]
    figures = [_figure(name, run.t, run[name]) for name in shown]
    figures.append(_figure("Residual, constraints included", run.t, run._residuals))
    return f'<div class="plots">{"".join(figures)}</div>' + omitted(
        len(shown), len(names), "unknowns"
    )
