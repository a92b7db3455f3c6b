"""A flat model, as the system that the rest of Prolong works on."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from prolong.algebra.switches import Switches
from prolong.expressions.dae import Bound, Dae, Homotopy, Source
from prolong.expressions.graph import JET, PARAMETER
from prolong.expressions.origins import Origin, Origins
from prolong.expressions.rewriting import Rewriter
from prolong.findings import Finding, Place
from prolong.formats.modelica.flat import HOMOTOPY_SHARE, Equation, FlatModel, FlatVariable
from prolong.formats.modelica.lower.semilinear import regular_at_zero
from prolong.formats.modelica.lower.sorting import Sorter
from prolong.formats.modelica.progress import Position, Progress, Violation

# The standard library's `inf`, in its older versions.
_INFINITE = 1e60
# A longer text is not kept for quoting.
_QUOTED = 200_000


def lowered(flat: FlatModel, progress: Progress, settings: Mapping[str, str]) -> Dae:
    graph, switches = flat.graph, Switches(flat.graph)
    always = regular_at_zero(graph, flat.equations, flat.semi_linear)
    sorter = Sorter(flat, progress)
    guess, nominal, fixed, defaults = dict[int, int](), dict[int, int](), [], set()
    preferred, bounds = list[int](), list[Bound]()
    for j, variable in enumerate(sorter.unknowns):
        node, start = graph.node(JET, j), variable.start
        if variable.is_fixed:
            fixed.append((node, graph.zero if start is None else start))
        elif variable.has_default_start:
            defaults.add(variable.plain)
            # Zero is the language's own default, and so says nothing.
            start = None if start is None or graph.rational.get(start) == 0 else start
        if start is not None:
            guess[node] = start
        if variable.nominal is not None:
            nominal[node] = variable.nominal
        if variable.is_preferred_state:
            preferred.append(node)
        bounds += _bounds(switches, variable, node)
    equations = sorter.continuous(always)
    fixed += [equation[:2] for equation in sorter.initial(flat.initial_equations)]
    events = replace(
        flat.events.mapped(sorter.rewrite), discrete=sorter.variables(), preferred=tuple(preferred)
    )
    roots = [
        *(side for own in (*(e[:2] for e in equations), *fixed) for side in own),
        *events.nodes(),
    ]
    called = (graph.called(call)[0] for call in graph.calls(roots))
    named = [*sorter.unknowns, *flat.parameters, *flat.inputs, *sorter.discretes.values()]
    violations = [*flat.violations, *_of_the_whole(flat, sorter, len(equations))]
    source = Source(
        {variable.plain: variable.name for variable in named if variable.plain != variable.name},
        flat.components,
        units={own.plain: own.unit for own in named if own.unit},
        defaults=frozenset(defaults),
        file=flat.position.place.file.name,
        text=flat.position.place.file.text if len(flat.position.place.file.text) < _QUOTED else "",
        experiment=flat.experiment,
        rounded=flat.is_rounded,
        declarations={
            own.plain: own.position.origin.line for own in (*sorter.unknowns, *flat.parameters)
        },
        routines=tuple(dict.fromkeys(own.name for own in called if own.native is None)),
        shaping=flat.shaping,
        origins=Origins(
            tuple(map(_origin, equations)),
            flat.parts,
            {own.plain: own.terminal for own in sorter.unknowns if own.terminal},
            flat.zeros,
            flat.slack,
        ),
        findings=(*map(_missing_value, flat.without_value.items()), *map(finding_of, violations)),
    )
    model = Dae(
        flat.name,
        tuple(variable.plain for variable in sorter.unknowns),
        tuple(variable.plain for variable in flat.parameters),
        tuple(variable.plain for variable in flat.inputs),
        graph,
        sides=tuple(equation[:2] for equation in equations),
        lines=tuple(equation.position.origin.line for equation in equations),
        values=flat.values,
        initial={**guess, **flat.open_parameters},
        settings=settings,
        fixed=tuple(fixed),
        nominal=nominal,
        events=events,
        source=source,
        bounds=tuple(bounds),
    )
    return _with_homotopy_apart(model)


def _of_the_whole(flat: FlatModel, sorter: Sorter, equations: int) -> Iterator[Violation]:
    """The rules that only the flat model shows to be broken."""
    for variable in sorter.unknowns:
        if (
            variable.is_declared_discrete
            and variable.position.place.file is flat.position.place.file
        ):
            message = f"{variable.name} is declared discrete, and no 'when' assigns it (§4.5)."
            yield Violation(variable.position, message, (variable.name,))
    if equations != len(sorter.unknowns):
        message = f"the model has {equations} equations for {len(sorter.unknowns)} unknowns (§4.7)."
        yield Violation(flat.position, message)


def _origin(equation: Equation) -> Origin:
    place, origin, owner = equation.position
    return Origin(place.file.name, place.line, owner, place.file is not origin.file, equation.kind)


def places_of(position: Position) -> tuple[Place, ...]:
    place, origin, owner = position
    return tuple(
        Place(own.file.name, own.line, owner or None) for own in dict.fromkeys((origin, place))
    )


def _missing_value(parameter: tuple[str, Position]) -> Finding:
    name, position = parameter
    message = f"The parameter {name} has no value, and its start value stands in."
    return Finding(
        "missing-value", "warning", message, (name,), places_of(position), f"Give {name} a value."
    )


def finding_of(violation: Violation) -> Finding:
    sentence, places = (
        f"This is not valid Modelica: {violation.message}",
        places_of(violation.position),
    )
    return Finding("invalid-modelica", "warning", sentence, violation.names, places)


def _bounds(switches: Switches, variable: FlatVariable, node: int) -> Iterator[Bound]:
    """Those of `min` and `max` that are finite numbers."""
    for limit, is_least in ((variable.least, True), (variable.most, False)):
        value = None if limit is None else switches.constant(limit)
        if limit is not None and value is not None and abs(value) < _INFINITE:
            yield Bound(limit, node) if is_least else Bound(node, limit)


def _with_homotopy_apart(model: Dae) -> Dae:
    """The model has the actual expressions, and its `homotopy` the blended ones."""
    graph, share = model.graph, model.graph.node(PARAMETER, HOMOTOPY_SHARE)
    sides = [side for pair in (*model.sides, *model.fixed) for side in pair]
    if not graph.above([*sides, *model.events.nodes()], [share]):
        return model
    actual = Rewriter(graph, {share: graph.one})
    return replace(
        model,
        sides=tuple((actual(left), actual(right)) for left, right in model.sides),
        fixed=tuple((actual(left), actual(right)) for left, right in model.fixed),
        events=model.events.mapped(actual),
        homotopy=Homotopy(share, model.sides, model.fixed) if graph.above(sides, [share]) else None,
    )
