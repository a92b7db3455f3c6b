"""Expressions on known solutions, in SymPy."""

import sympy

t = sympy.Symbol("t")


def along(expression, field, values):
    """An expression in functions of t, on the solution of an ODE through a point.

    `values` gives each function in the ODE's symbols, and `field` each symbol's rate.
    """

    def rate(item):
        return item.diff(t) + sum(item.diff(symbol) * speed for symbol, speed in field.items())

    images = {}
    for name, value in values.items():
        for order in range(
            1 + max([0, *(d.derivative_count for d in expression.atoms(sympy.Derivative))])
        ):
            images[sympy.Function(name)(t).diff(t, order)] = value = rate(value) if order else value
    return expression.xreplace(images)


s, c, w, g = sympy.symbols("s c w g")
# The pendulum by its angle: s and c are its sine and cosine, and w its rate.
ANGLE = {s: c * w, c: -s * w, w: -g * s}
SWINGING = {"x": s, "y": -c, "lam": -(w**2) - g * c}


def vanishes_on_the_pendulum(expression):
    return sympy.rem(sympy.expand(along(expression, ANGLE, SWINGING)), s**2 + c**2 - 1, s) == 0
