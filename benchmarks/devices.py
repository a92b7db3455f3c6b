"""Small devices with switches, boundaries, roots, discrete variables and bounds, each with its
solution in closed form.

In their texts `<x>` is an unknown, `<x'>` its derivative and `<t>` the time, so that `layered.py`
can rename and rescale them. A run goes from 0 to 2.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from math import factorial, sqrt


@dataclass
class Device:
    equations: list
    # The index and the order at the start.
    figures: tuple
    # Each unknown as a function of t, up to the first event, which is after t = 1/4.
    solution: dict
    guess: dict = field(default_factory=dict)
    fixed: list = field(default_factory=list)
    # An unknown -> its two bounds.
    bounds: dict = field(default_factory=dict)
    # The figures of each other mode that can hold.
    modes: frozenset = frozenset()
    # What differs from `solution` at t = 2, and the instants that must be events.
    final: dict = field(default_factory=dict)
    events: tuple = ()
    # An equation -> whether it holds on every solution.
    questions: dict = field(default_factory=dict)
    # Other solutions of the equations, which an ideal must keep.
    others: tuple = ()
    has_one_component: bool = True
    is_smooth: bool = True
    # What only Modelica can say. `{n}` is a name of the device's own.
    declarations: str = ""
    whens: str = ""


def _gate(relation, holds, states, **rest):
    """Where the relation holds, y is one more state."""
    on, off = (0, states + 1), (1, states)
    rest["equations"].append(f"0 = if {relation} then <y'> - 1 else <y>")
    rest["solution"]["y"], rest["guess"]["y"] = "t" if holds else "0", 0
    rest.setdefault("modes", frozenset([off if holds else on]))
    rest["questions"] = {"<y>*(<y'> - 1) = 0": True, "<y'> = 1": False}
    return Device(figures=on if holds else off, **rest)


def _side(rnd, gap, sign):
    """A relation on a gap with this sign, and whether it holds."""
    word = rnd.choice(["<", "<=", ">", ">="])
    return gap.replace("?", word), "=" in word if sign == 0 else (sign > 0) == (">" in word)


def lags(rnd):
    count, level, step = rnd.randint(1, 6), rnd.choice([0, 0, 3, -20]), rnd.choice([-2, 1])
    feeds = [f"({level + step})", *(f"<x{k}>" for k in range(count))]
    sums = [" + ".join(f"t**{j}/{factorial(j)}" for j in range(k + 1)) for k in range(count)]
    return _gate(
        *_side(rnd, f"<x{count - 1}> ? ({level})", step),
        count,
        equations=[f"<x{k}'> = {feeds[k]} - <x{k}>" for k in range(count)],
        solution={f"x{k}": f"{level} + {step}*(1 - exp(-t)*({s}))" for k, s in enumerate(sums)},
        guess={f"x{k}": level for k in range(count)},
    )


def late_push(rnd):
    power, sign = rnd.randint(0, 7), rnd.choice([-1, 1])
    return _gate(
        *_side(rnd, "<x> ? 0", sign),
        1,
        equations=[f"<x'> = ({sign * (power + 1)})*<t>^{power}" if power else f"<x'> = {sign}"],
        solution={"x": f"{sign}*t**{power + 1}"},
        guess={"x": 0},
    )


def slow_leak(rnd):
    rate = rnd.choice([-1, 1]) * Fraction(1, 10 ** rnd.randint(0, 4))
    return _gate(
        *_side(rnd, "<p> ? 5", rate),
        1,
        equations=[f"<p'> = ({rate})*<p>"],
        solution={"p": f"5*exp({rate}*t)"},
        guess={"p": 5},
    )


def conserved(rnd):
    a, b, c = rnd.choice([(1, 0, 1), (3, 4, 5), (0, 2, 2)])
    return _gate(
        *_side(rnd, f"<x>^2 + <v>^2 ? {c * c}", 0),
        2,
        equations=["<x'> = <v>", "<v'> = -<x>"],
        solution={"x": f"{a}*cos(t) + {b}*sin(t)", "v": f"{b}*cos(t) - {a}*sin(t)"},
        guess={"x": a, "v": b},
    )


def never(rnd):
    relation = rnd.choice(["<z> < -1", "<z> + 1 < 2*<x>", "<z> < 0"])
    device = _gate(
        relation,
        False,
        1,
        equations=["<x'> = -<x>", "<z> = <x>^2"],
        solution={"x": "3*exp(-t)", "z": "9*exp(-2*t)"},
        guess={"x": 3},
        modes=frozenset(),
    )
    device.questions = {"<y> = 0": True, "<z> = 0": False}
    return device


def floor_contact(rnd):
    speed, push = rnd.choice([(0, -3), (0, 2), (5, -2), (1, 1)])
    flies, flight, contact = speed > 0 or push > 0, (1, 2), (3, 0)
    free = {"x": f"{speed}*t + {push}*t**2/2", "v": f"{speed} + {push}*t", "f": "0"}
    return Device(
        ["<x'> = <v>", f"<v'> = <f> + ({push})", "0 = if <x> <= 0 and <f> >= 0 then <x> else <f>"],
        flight if flies else contact,
        free if flies else {"x": "0", "v": "0", "f": f"{-push}"},
        guess={"x": 0, "v": speed},
        # A floor cannot hold a body that is pushed away from it.
        modes=frozenset([] if push > 0 else [contact if flies else flight]),
        questions={"<x>*<f> = 0": True, "<x> = 0": False},
    )


def friction(rnd):
    speed, push = rnd.choice([-1, 0, 1]), Fraction(rnd.choice([-1, 0, 1]), 2)
    slope = push - 2 * speed
    law = "0 = if <v> > 0 then <f> - 2 elseif <v> < 0 then <f> + 2 else <v>"
    return Device(
        [f"<v'> = ({push}) - <f>", law],
        (1, 1) if speed else (2, 0),
        {"v": f"{7 * speed} + {slope}*t", "f": f"{2 * speed}"} if speed else {"v": 0, "f": push},
        guess={"v": 7 * speed},
        modes=frozenset([(2, 0) if speed else (1, 1)]),
        questions={"<v>*(<f>^2 - 4) = 0": True, "<f>^2 = 4": False},
    )


def clutch(rnd):
    time = Fraction(rnd.randint(4, 15), 10)
    return Device(
        ["<a'> = 2 - <m>", "<b'> = <m>", f"0 = if <t> < {time} then <a> - <b> else <m>"],
        (2, 1),
        {"a": "1 + t", "b": "1 + t", "m": "1"},
        guess={"a": 1, "b": 1},
        modes=frozenset([(1, 2)]),
        final={"a": 5 - time, "b": 1 + time, "m": 0},
        events=(time,),
        questions={"<a'> + <b'> = 2": True, "<a> = <b>": False},
    )


def shorted(rnd):
    after = rnd.choice([0, 0, 1])
    return Device(
        ["<u'> = <i>", "{n}*<i> = 3 - <u>"],
        (1, 1),
        {"u": "3", "i": "0"},
        fixed=["<u> = 3"],
        modes=frozenset([] if after else [(2, 0)]),
        declarations="discrete Real {n}(start = 10, fixed = true);",
        whens=f"when <t> > 1 then {{n}} = {after}; end when;",
        events=(1,),
    )


def counter(rnd):
    special = rnd.choice(["7", "7", "6.5"])
    return Device(
        [f"({{n}} - {special})*<u'> = <u> - 3"],
        (0, 1),
        {"u": "3"},
        fixed=["<u> = 3"],
        modes=frozenset([(1, 0)] if special == "7" else []),
        declarations="Integer {n}(start = 0, fixed = true);",
        whens="when sin(5*<t>) < -0.5 then {n} = pre({n}) + 1; end when;",
    )


def gearbox(rnd):
    last = rnd.choice(["low", "locked"])
    return Device(
        ["0 = if {n} == {n}s.locked then <w> - 3 else <w'>"],
        (0, 1),
        {"w": "3"},
        fixed=["<w> = 3"],
        modes=frozenset([(1, 0)] if last == "locked" else []),
        declarations="type {n}s = enumeration(high, low, locked);"
        " {n}s {n}(start = {n}s.high, fixed = true);",
        whens=f"when <t> > 1 then {{n}} = {{n}}s.{last}; end when;",
        questions={"<w'> = 0": True, "<w> = 3": False},
        events=(1,),
    )


def tank(rnd):
    outlet, root = rnd.randint(1, 3), rnd.choice([2, 5])
    return Device(
        [f"<h'> = -{2 * outlet}*sqrt(<h>)"],
        (0, 1),
        {"h": f"({root} - {outlet}*t)**2"},
        guess={"h": root**2},
        final={"h": max(root - 2 * outlet, 0) ** 2},
        questions={f"<h'>^2 = {4 * outlet**2}*<h>": True, f"<h''> = {2 * outlet**2}": False},
        others=({"h": "0"},),
    )


def half_line(rnd):
    start = rnd.choice([-2, 3])
    return Device(
        ["<x'> = 0", "(<x> + sqrt(<x>^2))*<y'> = 6*(1 - <y>)"],
        (0, 2) if start > 0 else (1, 1),
        {"x": start, "y": "1 - exp(-t)" if start > 0 else "1"},
        guess={"x": start, "y": 0} if start > 0 else {"x": start},
        questions={"<y> = 1": False},
        has_one_component=False,
    )


def root_at_zero(rnd):
    return Device(
        [f"sqrt(<h>) = -{rnd.randint(1, 5)}*<h>", "<y'> = <h> + 1"],
        (1, 1),
        {"h": "0", "y": "2 + t"},
        guess={"y": 2},
        questions={"<h> = 0": True, "<y> = 0": False},
        is_smooth=False,
    )


def bounded(rnd):
    roots = [-40, 10, 50]
    meant, guessed = rnd.sample(roots, 2)
    product = "*".join(f"(<c> - <n> - ({root}))" for root in roots) + rnd.choice(
        ["", " + <n'> - 1"]
    )
    return Device(
        ["<n'> = 1", f"{product} = 0"],
        (1, 1),
        {"n": "1 + t", "c": f"1 + t + {meant}"},
        guess={"n": 1, "c": guessed + rnd.randint(0, 1)},
        bounds={"c": (meant - rnd.randint(5, 20), meant + rnd.randint(5, 20))},
    )


def equilibrium(rnd):
    sign = rnd.choice([-1, 1])
    return Device(
        ["<n'> = 1", "<c>^2 = 4 + <n>"],
        (1, 1),
        {"n": "t", "c": f"{sign}*sqrt(4 + t)"},
        guess={"n": 0, "c": -sign},
        bounds={"c": (0, None) if sign > 0 else (None, 0)},
        questions={"2*<c>*<c'> = 1": True},
    )


def flow(rnd):
    turn = rnd.choice([0, 1])
    volume = "2*(1 - (1 - t)**Rational(3, 2))/3" if turn else "-2*t**Rational(3, 2)/3"
    return Device(
        ["<V'> = <q>", f"<q>*abs(<q>) = {turn} - <t>"],
        (1, 1),
        {"V": volume, "q": "sqrt(1 - t)" if turn else "-sqrt(t)"},
        guess={"V": 0},
        final={"V": 0, "q": -1} if turn else {"q": -sqrt(2)},
    )


def reactions(rnd):
    """At rest each species is twice the next."""
    count = rnd.randint(2, 5)
    rates = [f"1e{rnd.randint(-5, 5)}*(<c{k}> - 2*<c{k + 1}>)" for k in range(count - 1)]
    rates = ["0", *rates, "0"]
    total = " + ".join(f"<c{k}>" for k in range(count))
    return Device(
        [f"<c{k}'> = {rates[k]} - {rates[k + 1]}" for k in range(count)],
        (0, count),
        {f"c{k}": 2 ** (count - 1 - k) for k in range(count)},
        fixed=[*(f"<c{k}'> = 0" for k in range(count - 1)), f"{total} = {2**count - 1}"],
        questions={f"{total.replace('>', chr(39) + '>')} = 0": True},
    )


def diode(rnd):
    """The source is made for a diode voltage of 3/5."""
    resistance = 10 ** rnd.randint(0, 6)
    current = "1e-12*(exp(24) - 1)"
    return Device(
        ["<i> = 1e-12*(exp(40*<u>) - 1)", f"{resistance}*<i> + <u> = 0.6 + {resistance}*{current}"],
        (1, 0),
        {"u": "Rational(3, 5)", "i": "(exp(24) - 1)/10**12"},
    )


DEVICES = [
    *(lags, late_push, slow_leak, conserved, never, floor_contact, friction, clutch),
    *(shorted, counter, gearbox, tank, half_line, root_at_zero),
    *(bounded, equilibrium, flow, reactions, diode),
]
