"""One class, with all that it holds, as a model."""

from dataclasses import replace

from prolong.expressions.dae import Bound, Dae, Homotopy, Source
from prolong.expressions.events import Events
from prolong.expressions.graph import INPUT, JET, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.formats.modelica.builtins import HOMOTOPY_SHARE
from prolong.formats.modelica.components import Variable
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.equations import Equation, Flattener
from prolong.formats.modelica.instances import Element, Instance
from prolong.formats.modelica.modifiers import NONE
from prolong.formats.modelica.semilinear import regular_at_zero
from prolong.formats.modelica.sorting import Sorter
from prolong.formats.modelica.syntax import Component
from prolong.formats.modelica.values import Evaluator

_EXPERIMENT = ("StartTime", "StopTime", "Tolerance")

# The place of `prefer` in the enumeration StateSelect.
_PREFER = 4
# The standard library's `inf`, in its older versions.
_INFINITE = 1e60


def _equations(flattener: Flattener, top: Instance) -> tuple[list[Equation], list[Equation]]:
    """Those that always hold, and those of the start."""
    evaluator = flattener.evaluator
    variables, progress, connections = (
        evaluator.variables,
        evaluator.progress,
        flattener.connections,
    )

    def instances() -> list[Instance]:
        inner = (
            item for item in evaluator.components.descendants(top) if isinstance(item, Instance)
        )
        return [*inner, top]

    for instance in instances():
        for scope in instance.scopes:
            flattener.connect(scope.definition.always.equations, Context(scope))
    connected = [Equation(*item) for item in connections.resolve()]
    evaluator.functions.on_connections = connections.answer
    always = [equation for item in instances() for equation in flattener.of(item, False)]
    initial = [equation for item in instances() for equation in flattener.of(item, True)]
    for item in evaluator.components.descendants(top):
        if isinstance(item, Instance) or (item.is_parameter and item.element.scope.in_library):
            continue
        variables.locate(item)
        value, place = evaluator.read(item), progress.origin
        if item.is_parameter or item.type == "String":
            continue
        if item.attribute() is not None:
            always += flattener.equation(value, variables.attribute(item), place)
        elif "flow" in item.prefixes and (item, True) not in connections.connected:
            always.append(Equation(value, evaluator.graph.zero, place))
    return regular_at_zero(evaluator.graph, always + connected, evaluator.semi_linear), initial


def _count(kind: Element, known: dict[Element, int]) -> int:
    """At least how many components a class holds, which is quick to tell."""
    if kind not in known:
        known[kind] = total = 0
        for element in kind.as_class().elements.values():
            declared = element.written
            if isinstance(declared, Component) and not (declared.condition or declared.sizes):
                inner = None if "outer" in declared.prefixes else element.scope.find(declared.type)
                total += 1 + (_count(inner, known) if inner and inner.is_class else 0)
        known[kind] = total
    return known[kind]


def _is_default(variable: Variable) -> bool:
    """Whether its start value comes with a library's class, and no one has set it."""
    start = variable.attribute("start")
    if start is None or not start.scope.in_library or not variable.owner.depth:
        return False
    return start.scope.instance.is_class or start.scope.instance.depth >= variable.owner.depth


def flat_model(main: Element, evaluator: Evaluator, name: str, settings: dict[str, str]) -> Dae:
    graph, progress, variables = evaluator.graph, evaluator.progress, evaluator.variables
    progress.check_size(_count(main, {}), "a model of more than {} components")
    top = Instance(progress, "", main.place)
    top.build(main, NONE)
    flattener = Flattener(evaluator)
    always, initial = _equations(flattener, top)
    sorter = Sorter(evaluator, always)
    guess, nominal, fixed, defaults = dict[int, int](), dict[int, int](), [], set()
    preferred, bounds, declarations = list[int](), list[Bound](), {}
    for j, (unknown, variable) in enumerate(sorter.unknowns.items()):
        variables.locate(variable)
        node = graph.node(JET, j)
        start, size = (variables.attribute(variable, key) for key in ("start", "nominal"))
        if variables.is_fixed(variable):
            fixed.append((node, graph.zero if start is None else start))
        elif _is_default(variable):
            defaults.add(unknown)
            # Zero is the language's own default, and so says nothing.
            start = None if graph.rational.get(start) == 0 else start
        guess |= {} if start is None else {node: start}
        nominal |= {} if size is None else {node: size}
        bounds += _bounds(evaluator, variable, node)
        declarations[unknown] = progress.origin.line
        wish = variables.attribute(variable, "stateSelect") if flattener.resets else None
        preferred += [node] * (wish is not None and graph.rational.get(wish, 0) >= _PREFER)
    for variable in variables.open_ended:
        variables.locate(variable)
        if (value := variables.attribute(variable)) is not None:
            initial.append(Equation(variable.value, value, progress.origin))
        if variable.type == "Real":
            start = variables.attribute(variable, "start")
            guess[variable.value] = graph.zero if start is None else start
    equations = sorter.continuous(always)
    assigned = {graph.nodes[sorter.rewrite(e.left)][1] for e in always if e.assigns}
    fixed += [equation[:2] for equation in sorter.initial(initial, assigned)]
    events = Events(
        sorter.variables(),
        tuple(flattener.resets),
        tuple(flattener.checks),
        tuple(evaluator.parser.continuous),
    )
    events = replace(
        events.mapped(sorter.rewrite), discrete=events.discrete, preferred=tuple(preferred)
    )
    variables.check_settings()
    progress.at(main.place, main.place, "")
    if not equations and not events.discrete:
        raise progress.error(f"the model {main.name} has no equations, or no variables.")
    lines = {place: place.line for place in {equation.place for equation in equations}}
    everything = sorter.unknowns | variables.leaves[PARAMETER] | variables.leaves[INPUT]
    everything |= {slot.name: slot.variable for slot in variables.slots if slot.variable}
    owners = (item for item in evaluator.components.members(top) if isinstance(item, Instance))
    source = Source(
        {key: variable.name for key, variable in everything.items() if key != variable.name},
        {item.origin.line: item.name.partition("[")[0] for item in owners},
        frozenset(defaults),
        _experiment(evaluator, top),
        evaluator.switches.rounded,
        declarations=declarations,
    )
    model = Dae(
        name, tuple(sorter.unknowns), tuple(variables.leaves[PARAMETER]),
        tuple(variables.leaves[INPUT]), graph,
        sides=tuple(equation[:2] for equation in equations),
        lines=tuple(lines[equation.place] for equation in equations),
        values=variables.values, initial=guess, settings=settings,
        fixed=tuple(fixed), nominal=nominal, events=events, source=source, bounds=tuple(bounds),
    )  # fmt: skip
    return _with_homotopy_apart(model)


def _bounds(evaluator: Evaluator, variable: Variable, node: int) -> list[Bound]:
    """Those of `min` and `max` that are finite numbers."""
    bounds = []
    for key in ("min", "max"):
        limit = evaluator.variables.attribute(variable, key)
        value = None if limit is None else evaluator.switches.constant(limit)
        if value is not None and abs(value) < _INFINITE:
            bounds.append(Bound(limit, node) if key == "min" else Bound(node, limit))
    return bounds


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


def _experiment(evaluator: Evaluator, top: Instance) -> dict[str, float]:
    """A class without the annotation takes that of the class that it extends."""
    found: dict[str, float] = {}
    for scope in top.scopes:
        for path, _, given, _ in scope.definition.experiment.arguments:
            if path[0] in _EXPERIMENT and given.value is not None:
                value = evaluator.switches.constant(evaluator.evaluate(given.value, Context(scope)))
                found |= {} if value is None else {path[0]: value}
    return found
