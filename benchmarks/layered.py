"""Random models that attack the layers around the mathematics, and the check of each command.

A model is one or two devices side by side, so its index is the largest of theirs and its order the
sum. Two models in three then have each unknown, each equation and the time multiplied by a power of
ten up to 1e±9, which changes an answer only by those constants.
"""

import random
import re
import tempfile
from functools import cached_property
from itertools import product
from pathlib import Path

import sympy

import prolong
from devices import DEVICES
from prolong.commands.analyze import Request, answer

T = sympy.Symbol("t")
_PLACEHOLDER = re.compile(r"<([a-zA-Z]\w*)('*)>")
# Of the size of an unknown, which is about 1 before it is rescaled.
_AT_THE_START, _AT_THE_END = 1e-8, 1e-4


class Layered:
    def __init__(self, seed):
        self.random = rnd = random.Random(seed)
        self.devices = [device(rnd) for device in rnd.sample(DEVICES, rnd.choice([1, 1, 2]))]
        self.is_rescaled = rnd.random() < 2 / 3
        self.is_modelica = any(d.declarations for d in self.devices) or rnd.random() < 0.2
        self.time = self._exponent()
        self.units = {name: self._exponent() for name in self._joined("solution")}
        self.text = self._modelica() if self.is_modelica else self._dae()

    def _exponent(self):
        return self.random.randint(-9, 9) if self.is_rescaled else 0

    def _joined(self, key):
        own = enumerate(getattr(device, key) for device in self.devices)
        return {f"{name}_{k}": value for k, table in own for name, value in table.items()}

    def written(self, text, k, modelica=False):
        """A text of device k, in the model's own names and units."""

        def replaced(match):
            name, primes = f"{match[1]}_{k}", match[2]
            if match[1] == "t":
                word, exponent = "time" if modelica else "t", -self.time
            else:
                word = f"der({name})" if modelica and primes else name + primes
                exponent = self.time * len(primes) - self.units[name]
            return f"(1e{exponent}*{word})" if exponent else word

        return _PLACEHOLDER.sub(replaced, text).replace("{n}", f"n{k}")

    def _equations(self, key):
        for k, device in enumerate(self.devices):
            for equation in getattr(device, key):
                left, right = self.written(equation, k, self.is_modelica).split(" = ")
                factor = f"1e{self._exponent()}*" if key == "equations" else "1*"
                is_plain = factor in ("1e0*", "1*")
                yield f"{left} = {right}" if is_plain else f"{factor}({left}) = {factor}({right})"

    def _number(self, name, value):
        return f"{value}e{self.units[name]}"

    def _dae(self):
        guess = [f"{k} = {self._number(k, v)}" for k, v in self._joined("guess").items()]
        bounds = [
            f"{name} {word} {self._number(name, value)}"
            for name, pair in self._joined("bounds").items()
            for word, value in zip((">=", "<="), pair, strict=True)
            if value is not None
        ]
        lists = {"initial": guess, "fixed": list(self._equations("fixed")), "bounds": bounds}
        lines = ["unknowns: " + ", ".join(self.units), *self._equations("equations")]
        return "\n".join(lines + [f"{k}: {', '.join(v)}" for k, v in lists.items() if v]) + "\n"

    def _modelica(self):
        guess, bounds, lines = self._joined("guess"), self._joined("bounds"), ["model M"]
        for name in self.units:
            values = (guess.get(name), *bounds.get(name, (None, None)))
            pairs = zip(("start", "min", "max"), values, strict=True)
            given = ", ".join(f"{k} = {self._number(name, v)}" for k, v in pairs if v is not None)
            lines.append(f"Real {name}({given});" if given else f"Real {name};")
        lines += [self.written(d.declarations, k) for k, d in enumerate(self.devices)]
        lines += ["initial equation", *(f"{text};" for text in self._equations("fixed"))]
        lines += ["equation", *(f"{text};" for text in self._equations("equations"))]
        lines += [self.written(d.whens, k, modelica=True) for k, d in enumerate(self.devices)]
        return "\n".join([*filter(None, lines), "end M;\n"])

    @cached_property
    def model(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "M.mo" if self.is_modelica else "m.dae")
            path.write_text(self.text)
            return prolong.load(path)

    def in_units(self, solution):
        slow = T / sympy.Integer(10) ** self.time
        return {
            name: sympy.Integer(10) ** self.units[name] * sympy.sympify(str(text)).subs(T, slow)
            for name, text in solution.items()
        }

    @property
    def solutions(self):
        """The one through the start comes first."""
        for pick in product(*([device.solution, *device.others] for device in self.devices)):
            yield self.in_units(
                {f"{n}_{k}": v for k, own in enumerate(pick) for n, v in own.items()}
            )

    def differs(self, values, time, tolerance):
        """The unknowns whose values are not those of the solution."""
        final = self._joined("final") if time else {}
        right = {k: sympy.sympify(str(v)) for k, v in (self._joined("solution") | final).items()}
        pairs = ((k, values[k] / 10.0 ** self.units[k], v.subs(T, time)) for k, v in right.items())
        return [
            f"{name} is {value}, not {float(exact)}"
            for name, value, exact in pairs
            if not abs(value - float(exact)) <= tolerance * (1 + abs(float(exact)))
        ]

    def value(self, text, solution):
        """Of a result's expression on a solution, soon after the start, as a share of its terms."""
        names = {}

        def symbol(match):
            if match[1] not in solution:
                return match[0]
            names[key := f"s{len(names)}"] = solution[match[1]].diff(T, len(match[2]))
            return key

        plain = re.sub(r"([a-zA-Z]\w*)('*)", symbol, text).replace("^", "**")
        terms = sympy.Add.make_args(sympy.sympify(plain, rational=True))
        time = sympy.Integer(10) ** self.time / 5
        values = [term.subs(names).subs(T, time).evalf(40) for term in terms]
        return sum(values) / (sum(map(abs, values)) or 1)


def _sum(figures):
    return max(index for index, _ in figures), sum(order for _, order in figures)


def analyze(known, **options):
    result = prolong.analyze(known.model, **options)
    start = _sum([device.figures for device in known.devices])
    if (result.index, result.order, result.differential_dimension) != (*start, 0):
        yield f"index {result.index} and order {result.order}, not {start}"
    right = set(map(_sum, product(*({d.figures, *d.modes} for d in known.devices)))) - {start}
    listed = {(mode.index, mode.order) for mode in result.modes or ()}
    # Where a device has several components, the largest speaks for each other mode.
    has_one_component = all(device.has_one_component for device in known.devices)
    if has_one_component and (listed - right or (result.modes_exhaustive and right - listed)):
        yield f"the modes {listed}, not {right}"


def init(known, **options):
    yield from known.differs(prolong.init(known.model, **options).values, 0, _AT_THE_START)


def simulate(known, **options):
    run = prolong.simulate(known.model, 2 * 10.0**known.time, points=4, **options)
    yield from known.differs({name: run[name][-1] for name in known.units}, 2, _AT_THE_END)
    times = [event.time / 10.0**known.time for event in run.events]
    for time in (time for device in known.devices for time in device.events):
        if not any(abs(time - own) < _AT_THE_END for own in times):
            yield f"no event at {time}, but at {times}"


def implies(known, **options):
    for k, device in enumerate(known.devices):
        for text, holds in device.questions.items():
            if bool(prolong.implies(known.model, known.written(text, k), **options)) != holds:
                yield f"{text} is not {holds}"


def _not_zero(known, texts):
    for text, solution in product(texts, known.solutions):
        if not abs(known.value(text, solution)) < 1e-20:
            yield f"{text} is not 0 on {solution}"


def constraints(known, **options):
    # An exponential of a number has no place in a polynomial ideal.
    if "exp" in known.text:
        return
    yield from _not_zero(
        known, prolong.constraints(known.model, **options).to_dict()["constraints"]
    )


def eliminate(known, **options):
    kept = known.random.choice(list(known.units))
    result = prolong.eliminate(known.model, [kept], **options).to_dict()
    yield from _not_zero(known, result["equations"])


def complete(known, **options):
    # Completion is for polynomial models.
    if "exp" in known.text:
        return
    result, solution = prolong.complete(known.model, **options).to_dict(), next(known.solutions)
    yield from _not_zero(known, result["constraints"])
    for chart in result["charts"]:
        if abs(known.value(chart["condition"], solution)) > 1e-20:
            for name, text in chart["field"].items():
                if abs(known.value(f"{name} - ({text})", solution)) > 1e-20:
                    yield f"{name} is not {text}"


def reduce(known, **options):
    if any(device.whens for device in known.devices):
        return
    result = prolong.reduce(known.model, **options)
    order = _sum([device.figures for device in known.devices])[1]
    if result.index > 1 or result.order != order:
        yield f"index {result.index} and order {result.order}, not order {order}"


def certify(known, backend, seed):
    """If the checker refutes the answer, that is an error."""
    # The checker needs a derivative of each equation, which a root at 0 lacks.
    if not all(device.is_smooth for device in known.devices):
        return ()
    result = answer(Request(known.model, checked=True), backend, seed)
    if result.check != "confirmed":
        raise prolong.UnableError(f"no certificate: {result.check}")
    return ()


COMMANDS = [init, simulate, implies, simulate, constraints, eliminate, complete, reduce, certify]


def layered_verdict(seed, backend):
    """Of `analyze` and one other command, with the seed of the model."""
    known = Layered(seed)
    for command in (analyze, known.random.choice(COMMANDS)):
        try:
            for fault in command(known, backend=backend, seed=seed):
                return f"wrong: {command.__name__}: {fault}"
        except prolong.ProlongError as error:
            return f"{error.kind}: {command.__name__}: {error}"
    return "right"
