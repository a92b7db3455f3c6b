"""CasADi holds doubles. Cancellations need the numbers that the modeller meant."""

import math
from fractions import Fraction

from prolong.errors import InputError
from prolong.expressions.graph import PI, Graph

# Constants that CasADi has multiplied or added are off by about this share.
_ROUNDING = 2.0**-51
_DIGITS = 12


class Numbers:
    """`rounded` says whether some double was not the nearest one to a short number."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.rounded = graph, False

    def node(self, value: float) -> int:
        """A short decimal, a simple fraction, or either times pi. Else the double's own digits."""
        graph = self.graph
        if not math.isfinite(value):
            raise InputError(f"from_casadi: the model holds the number {value}.")
        for slack in (0, _ROUNDING * abs(value)):
            for unit, digits in ((1, _DIGITS), (math.pi, _DIGITS // 2)):
                share = value / unit
                simple = Fraction(share).limit_denominator(10 ** (digits // 3))
                for found in (Fraction(f"{share:.{digits}g}"), simple):
                    if abs(float(found) * unit - value) <= slack:
                        self.rounded |= bool(slack)
                        return graph.scale(found, graph.one if unit == 1 else graph.node(PI))
        self.rounded = True
        return graph.number(Fraction(repr(value)))
