"""The dictionary of CasADi's `integrator` or `dae_reduce_index` as a model."""

import re
from collections.abc import Mapping
from typing import Any

import casadi

from prolong.errors import InputError, UnableError
from prolong.expressions.dae import Dae, Source
from prolong.expressions.graph import INPUT, JET, NAMED, PARAMETER, TIME, Graph
from prolong.formats.casadi.instructions import outputs
from prolong.formats.casadi.numbers import Numbers
from prolong.formats.dae.writer import fresh_name
from prolong.host.symbolics import TURN

_SYMBOLS = ("x", "x_impl", "z", "p", "u", "dx_impl", "t")
_EQUATIONS = ("ode", "quad", "alg")
_KEYWORDS = ("t", "pi", "let", "if", "then", "else", "elseif", "and", "or", "not")


def read_casadi(dae: Any, values: Any, initial: Any) -> Dae:
    with TURN:
        function, names = _function(dae)
        sizes = dict(zip(_EQUATIONS, map(function.nnz_out, range(3)), strict=True))
        taken = {name for group in names.values() for name in group}
        names["quad"] = [fresh_name(f"quad_{k}", taken) for k in range(sizes["quad"])]
        for key, other in (("ode", "x"), ("dx_impl", "x_impl")):
            if (size := sizes.get(key, len(names.get(key, ())))) != len(names[other]):
                raise InputError(
                    f"from_casadi: '{key}' has {size} entries, '{other}' {len(names[other])}."
                )
        graph, unknowns = Graph(), [n for key in ("x", "x_impl", "z", "quad") for n in names[key]]
        if not unknowns or not sum(sizes.values()) or len(names["t"]) > 1:
            raise InputError("from_casadi needs unknowns, equations, and at most one 't'.")
        numbers, place = Numbers(graph), {name: j for j, name in enumerate(unknowns)}
        given = _spread(values, {"p": names["p"], "u": names["u"]}, "values")
        # A control with a value is a constant.
        parameters = names["p"] + [name for name in names["u"] if name in given]
        inputs = [name for name in names["u"] if name not in given]
        known = {
            name: graph.node(NAMED, numbers.node(given[name]), k)
            for k, name in enumerate(parameters)
            if name in given
        }
        leaves = {name: graph.node(JET, j) for name, j in place.items()}
        leaves |= {name: graph.node(PARAMETER, k) for k, name in enumerate(parameters)} | known
        leaves |= {name: graph.node(INPUT, k) for k, name in enumerate(inputs)}
        leaves |= dict.fromkeys(names["t"], graph.node(TIME))
        for rate, name in zip(names["dx_impl"], names["x_impl"], strict=True):
            leaves[rate] = graph.node(JET, place[name], 1)
        arguments = [[leaves[name] for name in names[key]] for key in _SYMBOLS]
        ode, quad, alg = outputs(function, arguments, numbers)
    rates = [graph.node(JET, place[name], 1) for name in names["x"] + names["quad"]]
    groups = {key: names[key] for key in ("x", "x_impl", "z", "dx_impl")}
    guess = _spread(
        initial, groups | {"x0": names["x"] + names["x_impl"], "z0": names["z"]}, "initial"
    )
    return Dae(
        "<casadi>", tuple(unknowns), tuple(parameters), tuple(inputs), graph,
        (*zip(rates, ode + quad, strict=True), *((node, graph.zero) for node in alg)),
        values=known,
        initial={leaves[name]: Numbers(graph).node(value) for name, value in guess.items()},
        source=Source(rounded=numbers.rounded),
    )  # fmt: skip


def _function(dae: Any) -> tuple[Any, dict[str, list[str]]]:
    """An SX function from the symbols to the equations, and the name of each symbol."""
    if not isinstance(dae, Mapping):
        raise InputError(f"from_casadi takes a dictionary, not {type(dae).__name__}.")
    if others := sorted(map(str, dae.keys() - {*_SYMBOLS, *_EQUATIONS})):
        raise InputError(
            f"from_casadi: the key '{others[0]}' is not supported. The keys are"
            f" {', '.join(_SYMBOLS + _EQUATIONS)}."
        )
    parts = {
        key: casadi.vertcat(*value) if isinstance(value, list | tuple) else value
        for key, value in dae.items()
    }
    kind = casadi.MX if any(isinstance(v, casadi.MX) for v in parts.values()) else casadi.SX
    columns = {}
    for key in _SYMBOLS + _EQUATIONS:
        try:
            columns[key] = casadi.vec(kind(parts.get(key, kind(0, 1))))
        except (NotImplementedError, RuntimeError):
            raise InputError(f"from_casadi: '{key}' is no {kind.__name__} expression.") from None
        if key in _SYMBOLS and not columns[key].is_valid_input():
            raise InputError(f"from_casadi: '{key}' must hold symbols only.")
    symbols = [columns[key] for key in _SYMBOLS]
    results = [casadi.densify(columns[key]) for key in _EQUATIONS]
    try:
        function = casadi.Function("dae", symbols, results, {"allow_free": True})
    except RuntimeError:
        raise InputError("from_casadi: a symbol is listed twice.") from None
    if function.has_free():
        raise InputError(
            f"from_casadi: no key lists {', '.join(function.get_free())}. Add it to 'p'."
        )
    try:
        function = function.expand() if kind is casadi.MX else function
    except RuntimeError:
        raise UnableError("from_casadi: the MX expressions cannot be expanded to SX.") from None
    taken = set(_KEYWORDS)
    return function, {key: [_plain(n, taken) for n in _names(columns[key])] for key in _SYMBOLS}


def _names(symbols: Any) -> list[str]:
    if isinstance(symbols, casadi.SX):
        return [symbol.name() for symbol in symbols.nonzeros()]
    return [
        part.name() + f"_{k}" * (part.nnz() > 1)
        for part in (symbols.primitives() if symbols.nnz() else ())
        for k in range(part.nnz())
    ]


def _plain(name: str, taken: set[str]) -> str:
    name = re.sub(r"[^0-9A-Za-z_]+", "_", name).rstrip("_")
    return fresh_name(name if name.isidentifier() else f"v{name}", taken)


def _spread(given: Any, groups: dict[str, list[str]], option: str) -> dict[str, float]:
    """Numbers by name, from numbers by name or vectors by key. A bare vector is the first key's."""
    if given is None:
        return {}
    found, known = dict[str, float](), {name for group in groups.values() for name in group}
    for key, value in (
        given if isinstance(given, Mapping) else {next(iter(groups)): given}
    ).items():
        try:
            numbers = casadi.DM(value).full().ravel("F").tolist()
        except (NotImplementedError, RuntimeError):
            raise InputError(f"from_casadi: {option}['{key}'] is not numeric.") from None
        names = [key] if key in known and len(numbers) == 1 else groups.get(key)
        if names is None or len(names) != len(numbers):
            raise InputError(
                f"from_casadi: {option}['{key}'] must be one number for a symbol of that name, or"
                f" a whole vector for one of {', '.join(groups)}."
            )
        found |= dict(zip(names, numbers, strict=True))
    return found
