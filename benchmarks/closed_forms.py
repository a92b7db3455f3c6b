"""Models whose trajectories are known in closed form, each with something that a solver may miss.

A family gives its equations, its start, the end of the run, and the values there. Without values
the solution ends earlier, and so must the run. `D(x)` is a derivative and `T` the time, so that
each unknown and the time can be given other units.
"""

import re
from math import acos, cos, exp, factorial, log, pi, sin, sqrt
from random import Random

import prolong

# A value is wrong if it is off by more than this share. The tolerance is 1e-8.
_WRONG = 1e-4


def _between(random, low, high):
    return float(f"{random.uniform(low, high):.4g}")


def _small(random, least, most):
    return float(f"{10 ** -random.uniform(least, most):.3g}")


def threshold(random):
    level = _small(random, 0.2, 6)
    lines = f"D(x) = -x; D(y) = if x < {level} then 1 else 0"
    return lines, {"x": 1, "y": 0}, 16, {"y": 16 + log(level)}


def seed(random):
    first = _small(random, 3, 14)
    end = round(-log(first), 2)
    return "D(x) = x*(1 - x)", {"x": first}, end, {"x": 1 / (1 + (1 / first - 1) * exp(-end))}


def dip(random):
    """It falls by up to sixteen powers of ten, and comes back."""
    rate = _between(random, 1, 18)
    return f"D(x) = {rate}*(T - 2)*x", {"x": 1}, 4, {"x": 1}


def pulse(random):
    at, width = _between(random, 5, 95), _small(random, 0, 4)
    clock = random.choice(["T", "c"])
    lines = f"D(c) = 1; D(x) = exp(-(({clock} - {at})/{width})^2)"
    return lines, {"c": 0, "x": 0}, 100, {"x": width * sqrt(pi)}


def window(random):
    at, width = _between(random, 1, 9), _small(random, 1, 3)
    edge = f"{20 / width:.4g}"
    lines = f"D(x) = sin(T)/100 + tanh({edge}*(T - {at})) - tanh({edge}*(T - {at} - {width}))"
    return lines, {"x": 0}, 10, {"x": 2 * width + (1 - cos(10)) / 100}


def flyby(random):
    at, reach = _between(random, 5, 95), _small(random, 0, 2.5)
    lines = f"D(x) = 1; D(y) = if (x - {at})^2 < {reach}^2 then 1 else 0"
    return lines, {"x": 0, "y": 0}, 100, {"y": 2 * reach}


def crest(random):
    """The time that three crests of a wave spend above a level just below them."""
    gap = _small(random, 0.5, 2)
    lines = f"D(x) = v; D(v) = -x; D(y) = if x > 1 - {gap} then 1 else 0"
    return lines, {"x": 0, "v": 1, "y": 0}, 18, {"y": 6 * acos(1 - gap)}


def rectifier(random):
    turns = random.randint(2, 40)
    lines = f"i = max(0, sin({2 * turns}*pi*T)); D(x) = i"
    return lines, {"x": 0}, 1, {"x": 1 / pi}


def distance(random):
    miss, end = _small(random, 1, 6), _between(random, 1.5, 3)
    lines = f"D(x) = 1; d^2 = x^2 + {miss}^2"
    return lines, {"x": -1, "d": 1}, end, {"d": sqrt((end - 1) ** 2 + miss**2)}


def titration(random):
    product = _small(random, 6, 16)
    root = 2 * product / (1 + sqrt(1 + 4 * product))
    return f"D(b) = 1; h*(h + b) = {product}", {"b": -1, "h": 1}, 2, {"h": root}


def fold(random):
    """The lower branch of the cubic ends at b = 2 s³."""
    size = _small(random, 0, 1)
    lines = f"D(b) = 1; z^3 - 3*{size}^2*z = b"
    return lines, {"b": -8, "z": -2.5}, _between(random, 10.5, 60), None


def meeting(random):
    at = _between(random, 0.2, 1.8)
    return "D(x) = 1; d^2 = x^2", {"x": -at, "d": at}, 2, None


def pole(random):
    return "D(x) = 1; x*z = 1", {"x": -_between(random, 0.2, 1.8)}, 2, None


def kink(random):
    """The distance between two masses stops growing, so their speeds would jump."""
    at = _between(random, 0.2, 1.8)
    lines = f"D(a) = u; D(b) = v; D(u) = -f; D(v) = f; b - a = min(T, {at})"
    return lines, {"a": 0, "u": 0}, 2, None


def tank(random):
    """It runs empty at T = 2, and all that it held has then left."""
    lines = "D(h) = -sqrt(h); D(y) = sqrt(h)"
    return lines, {"h": 1, "y": 0}, _between(random, 2.1, 9), {"y": 1}


def reversal(random):
    end = _between(random, 1.2, 3)
    lines = "q*abs(q) = 1 - T; D(x) = q"
    return lines, {"x": 2, "q": 1}, end, {"x": 2 + 2 / 3 * (1 - (end - 1) ** 1.5)}


def power(random):
    """Both start at 0, under a fractional power."""
    end = _between(random, 0.5, 20)
    return "D(x) = 1; D(y) = x^0.6", {"x": 0, "y": 0}, end, {"y": end**1.6 / 1.6}


def stiff(random):
    """Prothero and Robinson's (1974)."""
    rate, end = 1 / _small(random, 1, 9), _between(random, 1, 2.5)
    return f"D(x) = {rate:.3g}*(sin(T) - x) + cos(T)", {"x": 0}, end, {"x": sin(end)}


def lags(random):
    count, end = random.randint(2, 8), _between(random, 0.3, 6)
    lines = "; ".join(f"D(x{k}) = {f'x{k - 1}' if k else 1} - x{k}" for k in range(count))
    last = exp(-end) * sum(end**k / factorial(k) for k in range(count, 80))
    return lines, {f"x{k}": 0 for k in range(count)}, end, {f"x{count - 1}": last}


def sling(random):
    """A mass on a rod goes round several times, so the states must change."""
    end = random.randint(1, 4) * 6.28 + _between(random, 0.3, 1.2)
    lines = "D(x) = u; D(y) = v; D(u) = -f*x; D(v) = -f*y; x^2 + y^2 = 1"
    return lines, {"x": 1, "y": 0, "u": 0, "v": 1}, end, {"x": cos(end), "y": sin(end)}


FAMILIES = (
    *(threshold, seed, dip, pulse, window, flyby, crest, rectifier, distance, titration),
    *(fold, meeting, pole, kink, tank, reversal, power, stiff, lags, sling),
)


def construct(number):
    """The text, the end of the run, and the values there. Two in three have other units."""
    random = Random(number)
    lines, start, end, values = FAMILIES[number % len(FAMILIES)](random)
    names = sorted(set(re.findall(r"\b[a-z]\d?\b", lines)))
    is_plain = number // len(FAMILIES) % 3 == 0
    units = {name: 0 if is_plain else random.randint(-9, 9) for name in [*names, "T"]}
    lines = re.sub(r"D\((\w+)\)", rf"(1e{units['T']}*\1')", lines).replace("; ", "\n")
    text = [
        f"unknowns: {', '.join(name.upper() + '_' for name in names)}",
        f"let T = t/1e{units['T']}",
        *(f"let {name} = {name.upper()}_/1e{units[name]}" for name in names),
        lines,
        "initial: " + ", ".join(f"{k.upper()}_ = {v}*1e{units[k]}" for k, v in start.items()),
    ]
    finals = values and {f"{k.upper()}_": v * 10.0 ** units[k] for k, v in values.items()}
    return "\n".join(text), end * 10.0 ** units["T"], finals


def trajectory_verdict(number):
    """`right`, or `wrong` with what was said. An error is left to the caller."""
    text, end, values = construct(number)
    try:
        final = prolong.simulate(prolong.parse(text), end).final
    except prolong.IntegrationError:
        if values is None:
            return "right"
        raise
    if values is None:
        return f"wrong: it ends well with {dict(final)}"
    errors = [abs(final[name] / value - 1) for name, value in values.items()]
    return "right" if max(errors) < _WRONG else f"wrong: {dict(final)}, not {values}"
