"""The curves of a run, for the page's script to draw with Plotly."""

import base64
from importlib import resources

import numpy as np

from prolong.expressions.dae import spelled
from prolong.numerics.tape import Vector
from prolong.reports.page.markup import data, omitted
from prolong.reports.trajectories import Simulation

RESIDUAL = "Residual, constraints included"
_FIRST_PANELS = 4
# The points of all curves. Beyond it the smooth stretches are thinned, and then curves left out.
_POINTS, _MOST_POINTS = 300_000, 1_500_000
# A move by this share of a curve's range is kept in any case, so that a jump stays steep.
_STEEP = 0.01
_ROUNDING = 1e-13
_CONTROLS = """<form id="choose" class="controls">
<label>Variable <input id="variable" list="drawn" autocomplete="off"></label><button>Plot</button>
<datalist id="drawn"></datalist><span id="unknown" role="status"></span></form>
<div class="controls" role="group" aria-label="The range of time">
<button data-scale="0.5">Zoom in</button><button data-scale="2">Zoom out</button>
<button data-shift="-0.25">Earlier</button><button data-shift="0.25">Later</button>
<button data-scale="1e300">Whole run</button>
<label>Values at t = <input id="instant" type="number" step="any"></label></div>
<div id="plots"></div><noscript><p>The plots need JavaScript.</p></noscript>"""


def _library() -> str:
    """plotly.js as its Python package ships it, with its licence at the top. It is inert until the
    page is open, as it takes a second to start."""
    text = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return f'<script type="text/plain" id="plotly">{text}</script>'


def thinned(values: Vector, stride: int) -> Vector:
    """The places of the points to keep. Every peak is among them, so nothing aliases.

    >>> thinned(np.array([0.0, 0, 0, 0, 1, 0, 0, 0, 0]), 100).tolist()
    [0, 3, 4, 5, 8]
    """
    moves, keep = np.diff(values), np.ones(len(values), dtype=bool)
    if len(values) > 2:
        is_steep = np.abs(moves) > _STEEP * np.ptp(values)
        is_due = (np.arange(1, len(moves)) % stride == 0) & (moves[1:] != 0)
        keep[1:-1] = (np.diff(np.sign(moves)) != 0) | is_steep[1:] | is_steep[:-1] | is_due
    return np.flatnonzero(keep)


def _packed(numbers: Vector) -> str:
    """In single precision, as shares of a range."""
    return base64.b64encode(numbers.astype("<f4").tobytes()).decode()


def plots(run: Simulation) -> str:
    """Many unknowns are equal or opposite, and those share a curve."""
    names = run._by_interest(list(run.names))
    first, span = float(run.t[0]), float(run.t[-1] - run.t[0]) or 1.0
    curves = {spelled(run._spellings, name): run._curve(name) for name in names}
    curves[RESIDUAL] = run.t, np.nan_to_num(run._residuals)
    distinct = {np.abs(values).tobytes(): len(values) for _, values in curves.values()}
    stride, room = 1 + sum(distinct.values()) // _POINTS, _MOST_POINTS
    shapes: dict[tuple[str, str], int] = {}
    drawn = {}
    for (label, (times, values)), name in zip(curves.items(), [*names, ""], strict=True):
        if not len(kept := thinned(values, stride)) or room < 0:
            continue
        base, moves = float(values[0]), values[kept] - values[0]
        # What varies by rounding alone is drawn flat.
        if np.abs(moves).max() <= _ROUNDING * abs(base):
            kept, moves = kept[[0, -1]], np.zeros(2)
        scale = float(moves[np.abs(moves).argmax()])
        shape = _packed((times[kept] - first) / span), _packed(moves / (scale or 1) + 0.0)
        room -= 0 if shape in shapes else len(kept)
        drawn[label] = shapes.setdefault(shape, len(shapes)), base, scale, run._units.get(name, "")
    plain = [label for label in drawn if not label.endswith("'")]
    described = {
        "first": first,
        "span": span,
        "shapes": list(shapes),
        "curves": drawn,
        "shown": plain[:_FIRST_PANELS],
        "events": [(event.time, run._spelled(event.cause)) for event in run.events],
    }
    left_out = omitted(len(drawn), len(curves), "curves")
    return _CONTROLS + left_out + data("run", described) + _library()
