"""Curves as an image file."""

import io
import math
from collections.abc import Iterable, Sequence
from itertools import islice

from matplotlib.figure import Figure

from prolong.numerics.tape import Vector

_MOST_PANELS = 12
# More marks would hide the curves.
_MOST_MARKS = 60


def picture(
    title: str,
    curves: Iterable[tuple[str, Vector, Vector]],
    count: int,
    events: Sequence[float],
    suffix: str,
) -> bytes:
    """Each of the first curves has a panel of its own, since their scales differ."""
    shown = list(islice(curves, _MOST_PANELS))
    across = 1 if len(shown) <= 4 else 2
    down = math.ceil(len(shown) / across)
    figure = Figure(figsize=(4 + 3 * across, 1 + 1.6 * down), layout="constrained")
    for index, (label, times, values) in enumerate(shown):
        axes = figure.add_subplot(down, across, index + 1)
        for time in events if len(events) <= _MOST_MARKS else ():
            axes.axvline(time, color="darkorange", linewidth=0.6, linestyle=":")
        axes.plot(times, values, linewidth=1)
        axes.set_title(label, parse_math=False, loc="left", fontsize="medium")
        axes.set_xlabel("t" if index >= len(shown) - across else "")
        axes.grid(alpha=0.3)
    rest = f" ({len(shown)} of {count} unknowns)" if len(shown) < count else ""
    figure.suptitle(title + rest, parse_math=False)
    image, kind = io.BytesIO(), suffix[1:].lower()
    figure.savefig(image, format=kind if kind in ("pdf", "svg", "jpg", "jpeg") else "png", dpi=130)
    return image.getvalue()
