"""An instance, with all that it holds, as a flat model."""

from dataclasses import replace

from prolong.expressions.events import Events
from prolong.expressions.graph import HELD, INPUT, JET, PARAMETER
from prolong.expressions.origins import CONNECTION, OPEN_FLOW
from prolong.formats.modelica.flat import Equation, FlatModel, FlatVariable
from prolong.formats.modelica.flatten.clocks.schedule import Schedule
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.degrees import check_degrees
from prolong.formats.modelica.flatten.equations import Flattener
from prolong.formats.modelica.flatten.evaluator import Evaluator
from prolong.formats.modelica.flatten.origins import parts_of, terminal_of, unit_of
from prolong.formats.modelica.flatten.streams import End
from prolong.formats.modelica.flatten.values import Coded, Zero, number
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.progress import Position
from prolong.formats.modelica.syntax.tree import Modification

_EXPERIMENT = ("StartTime", "StopTime", "Tolerance")
# The place of `prefer` in the enumeration StateSelect.
_PREFER = 4


def flattened(top: Instance, evaluator: Evaluator, name: str) -> FlatModel:
    graph, variables, flattener = evaluator.graph, evaluator.variables, Flattener(evaluator)
    always, initial = _equations(flattener, top)
    events = Events(
        resets=tuple(flattener.resets),
        checks=(*flattener.checks, *evaluator.delays.checks),
        continuous=tuple(evaluator.parser.continuous),
        delays=tuple(evaluator.delays.made),
    )
    if evaluator.clocks.by_leaf:
        always, initial, events = _without_clocks(evaluator, always, initial, events)
    sides = (side for equation in always for side in equation[:2])
    variables.erasing.update(side.name for side in sides if isinstance(side, Zero))
    check_degrees(graph, always + initial, evaluator.progress)
    reals = [
        _described(flattener, variable, plain, graph.node(JET, j))
        for j, (plain, variable) in enumerate(variables.leaves[JET].items())
    ]
    guesses = {}
    # The list grows as the values of its parameters are read.
    for variable in variables.open_ended:
        variables.locate(variable)
        node = number(variables.value(variable))
        if (value := variables.attribute(variable)) is not None:
            initial.append(flattener.equation(node, value, evaluator.progress.position))
        if variable.type == "Real":
            start = _attribute(evaluator, variable, "start")
            guesses[node] = graph.zero if start is None else start
    discretes = {
        k: _described(flattener, variable, variables.slots[k].name, graph.node(HELD, k))
        for k, variable in list(variables.in_slots.items())
    }
    experiment = _experiment(evaluator, top)
    variables.check_settings()
    parameters, inputs = (
        [
            FlatVariable(
                variable.name,
                plain,
                variable.type,
                graph.node(op, k),
                _position(evaluator, variable),
            )
            for k, (plain, variable) in enumerate(variables.leaves[op].items())
        ]
        for op in (PARAMETER, INPUT)
    )
    owners = (part for part in evaluator.components.members(top) if isinstance(part, Instance))
    return FlatModel(
        name=name,
        position=Position(top.kind.place, top.kind.place, ""),
        graph=graph,
        reals=reals,
        parameters=parameters,
        inputs=inputs,
        slots=variables.slots,
        discretes=discretes,
        values=variables.named,
        open_parameters=guesses,
        shaping=evaluator.switches.shaping,
        equations=always,
        initial_equations=initial,
        events=events,
        semi_linear=evaluator.semi_linear,
        components={part.origin.line: part.name.partition("[")[0] for part in owners},
        experiment=experiment,
        is_rounded=evaluator.switches.rounded,
        violations=list(evaluator.progress.violations.values()),
        parts=parts_of(
            part for part in evaluator.components.descendants(top) if isinstance(part, Instance)
        ),
        without_value=variables.without_value,
        zeros={name: name in variables.erasing for name in variables.zeroed},
        slack=flattener.connections.slack,
    )


def _equations(flattener: Flattener, top: Instance) -> tuple[list[Equation], list[Equation]]:
    """Those that always hold, and those of the start."""
    evaluator, connections = flattener.evaluator, flattener.connections
    variables, descendants = evaluator.variables, evaluator.components.descendants
    for instance in [*(part for part in descendants(top) if isinstance(part, Instance)), top]:
        for scope in instance.scopes:
            flattener.connect(scope.definition.always.equations, Context(scope))
    connected = connections.resolve()
    evaluator.functions.on_connections = connections.answer
    # The buses have gained members.
    parts = list(descendants(top))
    instances = [*(part for part in parts if isinstance(part, Instance)), top]
    always = [equation for instance in instances for equation in flattener.of(instance, False)]
    initial = [equation for instance in instances for equation in flattener.of(instance, True)]
    for part in parts:
        if isinstance(part, Instance) or (part.is_parameter and part.element.scope.in_library):
            continue
        position, value = _position(evaluator, part), variables.value(part)
        if variables.is_given_outright(part):
            continue
        if part.attribute() is not None:
            always.append(flattener.equation(value, variables.attribute(part), position))
        elif "flow" in part.prefixes and End(part, is_inside=True) not in connections.connected:
            always.append(Equation(number(value), evaluator.graph.zero, position, kind=OPEN_FLOW))
    return always + [equation._replace(kind=CONNECTION) for equation in connected], initial


def _without_clocks(
    evaluator: Evaluator, always: list[Equation], initial: list[Equation], events: Events
) -> tuple[list[Equation], list[Equation], Events]:
    schedule = Schedule(evaluator)
    always, rewrite = schedule.equations(always), schedule.rewrite
    initial = [own._replace(left=rewrite(own.left), right=rewrite(own.right)) for own in initial]
    checks = tuple(map(schedule.check, events.checks))
    return always, initial, replace(events.mapped(rewrite), checks=checks)


def _position(evaluator: Evaluator, variable: Variable) -> Position:
    evaluator.variables.locate(variable)
    return evaluator.progress.position


def _attribute(evaluator: Evaluator, variable: Variable, name: str) -> int | None:
    value = evaluator.variables.attribute(variable, name)
    if isinstance(value, str | Coded):
        return evaluator.strings.code(value)
    if value is None:
        return None
    return int(number(value) if name == "start" else evaluator.switches.settled(number(value)))


def _described(flattener: Flattener, variable: Variable, plain: str, node: int) -> FlatVariable:
    evaluator = flattener.evaluator
    position, start = _position(evaluator, variable), _attribute(evaluator, variable, "start")
    if variable.type != "Real":
        return FlatVariable(variable.name, plain, variable.type, node, position, start)
    # It only decides what a reset leaves alone.
    wish = _attribute(evaluator, variable, "stateSelect") if flattener.resets else None
    return FlatVariable(
        *(variable.name, plain, variable.type, node, position, start),
        nominal=_attribute(evaluator, variable, "nominal"),
        is_fixed=evaluator.variables.is_fixed(variable),
        least=_attribute(evaluator, variable, "min"),
        most=_attribute(evaluator, variable, "max"),
        has_default_start=_has_default_start(variable),
        is_preferred_state=wish is not None and evaluator.graph.rational.get(wish, 0) >= _PREFER,
        is_declared_discrete="discrete" in variable.prefixes,
        terminal=terminal_of(variable),
        unit=unit_of(variable),
    )


def _has_default_start(variable: Variable) -> bool:
    start = variable.attribute("start")
    if start is None or not (scope := start.source.scope).in_library or not variable.owner.depth:
        return False
    return scope.instance.is_class or scope.instance.depth >= variable.owner.depth


def _experiment(evaluator: Evaluator, top: Instance) -> dict[str, float]:
    """A class without the annotation takes that of the class that it extends."""
    values: dict[str, float] = {}
    for scope in top.scopes:
        for argument in scope.definition.annotations.get("experiment", Modification()).arguments:
            if (
                argument.path[0] in _EXPERIMENT
                and (item := argument.modification.value) is not None
            ):
                value = evaluator.switches.constant(
                    number(evaluator.evaluate(item, Context(scope)))
                )
                values |= {} if value is None else {argument.path[0]: value}
    return values
