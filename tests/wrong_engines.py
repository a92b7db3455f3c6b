"""The FLINT engine with one fault each: the operation, a model that reaches it, and the method."""

import textwrap

from families import chain
from support import ROOT, changed_flint

PENDULUM = (ROOT / "examples/pendulum.dae").read_text()
FUNCTIONS = "unknowns: x, y\nx' = sqrt(y)\ny^2 = sin(x) + 2\ninitial: x = 0.5, y = 1.5"
PRODUCT = "unknowns: x, y\nx' = y\n(y - x)*(y + x + 1)^2 = 0"
LONG = chain(25)

_SIGNATURES = {
    "derivative": "program, inputs, field, length",
    "jacobian": "program, inputs, field, length, variables",
    "rank": "rows, field, stages=()",
    "solver": "rows, field",
    "evaluate": "program, point, field, length",
    "pivots": "matrix, field, stages",
    "groebner": "given, ring",
    "eliminate": "given, ring",
    "factor": "given, ring",
    "contains": "basis, given, ring",
    "reals": "bits",
}
_OPERATIONS = {"evaluate": "derivative", "pivots": "rank"}
_BUMP = "[[(jet[0] + 1) % field.prime, *jet[1:]] for jet in right] if field.prime else right"
_ONE_LESS = "Rank(right.rank - 1, right.rows[:-1])"
_UNIT = "[{(0,) * (ring.variables + ring.parameters): 1}]"

# Name -> the method, the model, when it errs, and what it then returns. `right` is the true answer.
FAULTS = {
    "value": ("derivative", PENDULUM, "True", _BUMP),
    "second-derivative": (
        "derivative",
        PENDULUM,
        "length > 2 and field.prime",
        "[[*jet[:2], *(v * 2 % field.prime for v in jet[2:])] for jet in right]",
    ),
    "rare-value": ("derivative", LONG, "self.calls % 100 == 3", _BUMP),
    "false-pole": ("derivative", PENDULUM, "length > 1", "1 / 0"),
    "flat-value": (
        "evaluate",
        PENDULUM,
        "field.prime",
        "joined([[v + 1 for v in right]], field.prime)",
    ),
    "lost-column": ("jacobian", PENDULUM, "True", "[dict(list(row.items())[1:]) for row in right]"),
    "doubled-slope": (
        "jacobian",
        PENDULUM,
        "field.prime",
        "[{k: [2 * v % field.prime for v in jet] for k, jet in row.items()} for row in right]",
    ),
    "index-error": ("jacobian", PENDULUM, "True", "right[99]"),
    "rank-less": ("rank", PENDULUM, "right.rank > 1", _ONE_LESS),
    "rank-full": ("rank", PENDULUM, "True", "Rank(len(rows), tuple(range(len(rows))))"),
    "rank-past-a-size": ("rank", LONG, "len(rows) > 60", _ONE_LESS),
    "rank-unable": ("rank", PENDULUM, "True", "refuse(prolong.UnableError)"),
    "rank-abort": ("rank", PENDULUM, "True", "os.abort()"),
    "flat-rank": ("pivots", PENDULUM, "len(right) > 1", "right[1:]"),
    "no-solver": ("solver", PENDULUM, "True", "None"),
    "zero-solution": ("solver", PENDULUM, "right", "lambda b: dict.fromkeys(right(b), 0)"),
    "unit-ideal": ("groebner", PENDULUM, "len(given) > 1", _UNIT),
    "lost-element": ("groebner", PENDULUM, "len(right) > 2", "right[:-1]"),
    "unreduced": ("groebner", PENDULUM, "len(right) > 1", "[*right, right[0]]"),
    "undeclared": ("groebner", PENDULUM, "not ring.prime", "refuse(UnsupportedError)"),
    "no-relation": ("eliminate", PENDULUM, "right", "[]"),
    "no-split": ("factor", PRODUCT, "True", "[[(item, 1)] for item in given]"),
    "no-powers": ("factor", PRODUCT, "True", "[[(f, 1) for f, _ in own] for own in right]"),
    "all-members": ("contains", PENDULUM, "True", "[True] * len(given)"),
    "shifted-balls": ("reals", FUNCTIONS, "True", "shifted(right)"),
}
# These are past what a model of the corpus reaches, and are for the conformance suite alone.
SUBTLE = {
    "one-rank-in-100": ("rank", None, "self.calls % 100 == 0 and right.rank", _ONE_LESS),
    "one-basis-in-100": ("groebner", None, "self.calls % 100 == 0", "right[:-1]"),
    "one-solver-in-100": ("solver", None, "self.calls % 100 == 0", "None"),
    "rank-past-2000": ("rank", None, "len(rows) > 2000", _ONE_LESS),
    "long-jets": ("derivative", None, "length > 16", _BUMP),
    "long-programs": ("jacobian", None, "len(program.steps) > 1000", "[{}, *right[1:]][::-1]"),
    "many-variables": ("groebner", None, "ring.variables > 16", "right[1:]"),
    "mersenne": ("derivative", None, "field.prime == 2**31 - 1", _BUMP),
    "modulo-two": ("rank", None, "field.prime == 2 and right.rank", _ONE_LESS),
    "fermat": ("factor", None, "ring.prime == 65537", "[own[1:] for own in right]"),
}

_HELPERS = """
import prolong

def refuse(kind):
    raise kind("not today")

def shifted(reals):
    plain = reals.derivative
    reals.derivative = lambda *given: [[v * 1.001 for v in jet] for jet in plain(*given)]
    return reals
"""


def operation_of(name):
    method = (FAULTS | SUBTLE)[name][0]
    return _OPERATIONS.get(method, method)


def source(name):
    """Of a plugin that is named `wrong`."""
    method, _, when, answer = (FAULTS | SUBTLE)[name]
    text = f"""
    calls = 0

    def {method}(self, {_SIGNATURES[method]}):
        right = super().{method}({_SIGNATURES[method].removesuffix("=()")})
        self.calls += 1
        if {when}:
            return {answer}
        return right"""
    return changed_flint("wrong", textwrap.dedent(text)) + _HELPERS
