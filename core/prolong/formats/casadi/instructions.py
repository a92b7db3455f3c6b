"""The instructions of a CasADi function as nodes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import casadi

from prolong.algebra.switches import Switches
from prolong.errors import InputError, UnableError
from prolong.expressions.graph import FUNCTIONS, ROOT, Graph
from prolong.formats.casadi.numbers import Numbers
from prolong.formats.dae.expressions import raise_to
from prolong.formats.elementary import ELEMENTARY


def _rules(graph: Graph, switches: Switches) -> dict[str, Callable[..., int]]:
    one, truth = graph.one, switches.truth

    def root(a: int) -> int:
        return graph.node(ROOT, a, 2)

    def divide(a: int, b: int) -> int:
        if graph.rational.get(b) == 0:
            raise ZeroDivisionError
        return graph.div(a, b)

    derived = {"FABS": "abs", "FMIN": "min", "FMAX": "max"}
    derived |= {name.upper(): name for name in ("sign", "asin", "acos", "atan2")}
    return {
        **{name.upper(): partial(graph.call, name) for name in FUNCTIONS},
        **{key: partial(switches.derived, name) for key, name in derived.items()},
        **{name.upper(): partial(build, graph) for name, build in ELEMENTARY.items()},
        **dict.fromkeys(("POW", "CONSTPOW"), partial(raise_to, graph)),
        "ASSIGN": lambda a: a,
        "ADD": graph.add,
        "SUB": graph.sub,
        "MUL": graph.mul,
        "DIV": divide,
        "NEG": graph.neg,
        "INV": partial(divide, one),
        "TWICE": partial(graph.scale, 2),
        "SQ": lambda a: graph.power(a, 2),
        "SQRT": root,
        "HYPOT": lambda a, b: root(graph.add(graph.power(a, 2), graph.power(b, 2))),
        "LT": partial(switches.relation, "<"),
        "LE": partial(switches.relation, "<="),
        "EQ": partial(switches.relation, "=="),
        "NE": partial(switches.relation, "<>"),
        "NOT": lambda a: switches.negation(truth(a)),
        "AND": lambda a, b: switches.both(truth(a), truth(b)),
        "OR": lambda a, b: switches.either(truth(a), truth(b)),
        "IF_ELSE_ZERO": lambda a, b: graph.choice(truth(a), b, graph.zero),
    }


def outputs(function: Any, inputs: Sequence[Sequence[int]], numbers: Numbers) -> list[list[int]]:
    """The nodes of each output of an SX function with dense outputs, from those of its inputs."""
    graph, switches = numbers.graph, Switches(numbers.graph)
    names = {getattr(casadi, key): key[3:] for key in dir(casadi) if key.startswith("OP_")}
    rules, work = _rules(graph, switches), dict[int, int]()
    found = [[graph.zero] * function.nnz_out(k) for k in range(function.n_out())]
    for k in range(function.n_instructions()):
        name = names[function.instruction_id(k)]
        given, made = function.instruction_input(k), function.instruction_output(k)
        if name == "CONST":
            work[made[0]] = numbers.node(function.instruction_constant(k))
        elif name == "INPUT":
            work[made[0]] = inputs[given[0]][given[1]]
        elif name == "OUTPUT":
            found[made[0]][made[1]] = work[given[0]]
        elif name not in rules:
            raise UnableError(f"from_casadi: the operation {name.lower()} is not supported.")
        else:
            try:
                work[made[0]] = rules[name](*map(work.__getitem__, given))
            except ZeroDivisionError:
                raise InputError("from_casadi: the model divides by zero.") from None
    numbers.rounded |= switches.rounded
    return found
