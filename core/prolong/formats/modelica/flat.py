"""Chooses a file's main class, and flattens it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prolong.errors import InputError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import INPUT, JET, PARAMETER, Graph
from prolong.formats.modelica.classes import Modifier, find_class, names
from prolong.formats.modelica.equations import Flattener, children
from prolong.formats.modelica.instances import (
    Instance,
    Place,
    Variables,
    element,
    is_fixed,
    plain_name,
)
from prolong.formats.modelica.syntax import Source, parse_classes
from prolong.formats.modelica.values import Evaluator, check_size


def _classes(scope: Any) -> Iterator[Any]:
    for cls in scope.classes.values():
        yield cls
        yield from _classes(cls)


def _used(cls: Any) -> list[Any]:
    references = [symbol.type for symbol in cls.symbols.values()] + [
        base.component for base in cls.extends
    ]
    return [
        found
        for reference in references
        if not isinstance(found := find_class(names(reference), cls), str | None)
    ]


def _has_connectors(cls: Any) -> bool:
    bases = (find_class(names(base.component), cls) for base in cls.extends)
    inherited = any(_has_connectors(base) for base in bases if not isinstance(base, str | None))
    return inherited or any(other.type == "connector" for other in _used(cls))


def _main_class(tree: Any, source: Source) -> Any:
    """The model named as the file, or else the only one that none uses and none can connect to."""
    everything = list(_classes(tree))
    models = [
        cls for cls in everything if cls.type in ("model", "class", "block") and not cls.partial
    ]
    used = {id(other) for cls in everything for other in _used(cls)}
    unused = [cls for cls in models if id(cls) not in used]
    named = [cls for cls in models if cls.name == Path(source.name).stem]
    found = named or [cls for cls in unused if not _has_connectors(cls)] or unused
    source.place = 1, 1
    if len(found) != 1:
        listed = ", ".join(cls.name for cls in found) or "none"
        raise source.error(
            f"which model is meant? The candidates are: {listed}. Name the file after one."
        )
    return found[0]


def _components(cls: Any, known: dict[int, int]) -> int:
    """How many a class holds at all depths, with an array as one."""
    if id(cls) not in known:
        known[id(cls)] = len(cls.symbols) + sum(_components(part, known) for part in _used(cls))
    return known[id(cls)]


def _descendants(instance: Instance) -> Iterator[Instance]:
    """Also makes every variable, in the order of declaration."""
    yield instance
    for child in children(instance):
        yield from _descendants(child)


def flat_model(text: str, source: Source, settings: dict[str, str]) -> Dae:
    main, graph = _main_class(parse_classes(text, source), source), Graph()
    check_size(_components(main, {}), "a model of more than {} components")
    packages: dict[int, Instance] = {}

    def package(cls: Any) -> Instance:
        if id(cls) not in packages:
            packages[id(cls)] = Instance(variables, cls, Modifier(), Place(cls.name, depth=1))
        return packages[id(cls)]

    evaluator = Evaluator(graph, source, package)
    variables = Variables(evaluator, {plain_name(key): value for key, value in settings.items()})
    top = packages[id(main)] = Instance(variables, main, Modifier(), Place())
    instances, flattener = list(_descendants(top)), Flattener(evaluator)
    equations, guess, fixed, nominal = list(flattener.flatten(top)), {}, [], {}
    for node, given, place, symbol in variables.deferred:
        source.at(symbol)
        value, start, size = (
            own.value and element(evaluator, own.value, place)
            for own in (given, given["start"], given["nominal"])
        )
        if graph.nodes[node][0] == PARAMETER:
            guess[node] = graph.zero if start is None else start
            fixed += [] if value is None else [(node, value)]
            continue
        if value is not None:
            equations.append((node, value, source.place[0]))
        if start is not None:
            guess[node] = start
        if size is not None:
            nominal[node] = size
        if is_fixed(evaluator, given, place, False):
            fixed.append((node, guess.get(node, graph.zero)))
    for instance in instances:
        fixed += [pair[:2] for pair in flattener.scalar_equations(instance.initial, [])]
    for name in variables.overrides:
        raise InputError(
            f"{source.name}: cannot set '{name}': the model has no such parameter or input."
        )
    if not equations or not variables.names[JET]:
        raise source.error(f"the model {main.name} has no equations, or no variables.")
    unknowns, parameters, inputs = (tuple(variables.names[op]) for op in (JET, PARAMETER, INPUT))
    return Dae(
        source.name, unknowns, parameters, inputs, graph,
        sides=tuple((left, right) for left, right, _ in equations),
        lines=tuple(line for _, _, line in equations),
        values=variables.values, initial=guess, settings=settings,
        fixed=tuple(fixed), nominal=nominal,
    )  # fmt: skip
