"""The classes that need no library: those of the language, and a few of the standard library."""

from prolong.expressions.graph import FUNCTIONS
from prolong.formats.modelica.syntax.classes import parse_file
from prolong.formats.modelica.syntax.tree import Definition

PREDEFINED = "<predefined>"
PRIMITIVES = ("Real", "Integer", "Boolean", "String")
# Without the standard library, each name that starts so is a `Real`.
REAL_TYPES = ("Modelica.SIunits.", "Modelica.Units.", "Modelica.Blocks.Interfaces.Real")

_UNARY = (*FUNCTIONS, "asin", "acos", "log10")
_TEXT = f"""
type StateSelect = enumeration(never, avoid, default, prefer, always);
type AssertionLevel = enumeration(warning, error);
package Modelica
  package Constants
    constant Real pi = 2*asin(1), e = exp(1), g_n = 9.80665, T_zero = -273.15;
  end Constants;
  package Math
    {"".join(f"function {f} input Real u; output Real y; external; end {f};" for f in _UNARY)}
    function atan2 input Real u1, u2; output Real y; external; end atan2;
  end Math;
end Modelica;
"""


def predefined() -> dict[str, Definition]:
    return {definition.name: definition for definition in parse_file(PREDEFINED, _TEXT)[1]}
