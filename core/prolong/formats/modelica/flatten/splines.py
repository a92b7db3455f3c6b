"""The pieces of a table of numbers, for each kind of smoothness. Exact numbers stay exact."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

N = TypeVar("N", Fraction, float)
# The literals of Smoothness and of Extrapolation in Modelica.Blocks.Types.
LINEAR, AKIMA, CONSTANT, FRITSCH_BUTLAND, STEFFEN, MODIFIED_AKIMA = SMOOTHNESSES = range(1, 7)
HOLD, LAST_TWO, PERIODIC, NONE = range(1, 5)


def cubics(
    smoothness: int, widths: Sequence[N], slopes: Sequence[N]
) -> tuple[list[list[N]], list[N]]:
    """Of each piece the coefficients after the constant one, and the slope at each point."""
    if smoothness in (AKIMA, MODIFIED_AKIMA):
        rates = _akima(slopes, smoothness == MODIFIED_AKIMA)
    else:
        rates = _monotone(widths, slopes, _steffen if smoothness == STEFFEN else _fritsch_butland)
    pieces = [
        [a, (3 * m - 2 * a - b) / h, (a + b - 2 * m) / (h * h)]
        for (a, b), h, m in zip(pairwise(rates), widths, slopes, strict=True)
    ]
    return pieces, rates


def _akima(slopes: Sequence[N], is_modified: bool) -> list[N]:
    """Akima (1970). The modified weights are those of Ionita (2019)."""
    m = list(slopes)
    for _ in range(2):
        m.insert(0, 2 * m[0] - m[1])
        m.append(2 * m[-1] - m[-2])
    gaps = [abs(b - a) + abs(a + b) / 2 if is_modified else abs(b - a) for a, b in pairwise(m)]
    return [
        (right * m[k + 1] + left * m[k + 2]) / (left + right)
        if left + right
        else (m[k + 1] + m[k + 2]) / 2
        for k, (left, right) in enumerate(zip(gaps, gaps[2:], strict=False))
    ]


def _monotone(
    widths: Sequence[N], slopes: Sequence[N], inner: Callable[[N, N, N, N], N]
) -> list[N]:
    rates = list(slopes[:1])
    for k in range(1, len(slopes)):
        a, b = slopes[k - 1], slopes[k]
        rates.append(inner(widths[k - 1], widths[k], a, b) if a * b > 0 else 0 * a)
    rates.append(slopes[-1])
    return rates


def _fritsch_butland(g: N, h: N, a: N, b: N) -> N:
    """Fritsch and Butland (1984), from the widths and the slopes on both sides."""
    return 3 * (g + h) / ((g + 2 * h) / a + (h + 2 * g) / b)


def _steffen(g: N, h: N, a: N, b: N) -> N:
    """Steffen (1990)."""
    return min(2 * a, 2 * b, (a * h + b * g) / (g + h), key=abs)
