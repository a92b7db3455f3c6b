"""What the diagnosis needs to know of a model's components."""

from collections.abc import Iterable

from prolong.expressions.origins import Part, Terminal
from prolong.formats.modelica.flatten.connections import overdetermined
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.syntax.tree import String


def _is_component(instance: Instance) -> bool:
    return not instance.is_connector and "record" not in instance.traits


def parts_of(instances: Iterable[Instance]) -> dict[str, Part]:
    return {
        own.name: Part(own.origin.line, own.kind.name, all(k.in_library for k in own.scopes))
        for own in instances
        if _is_component(own)
    }


def unit_of(variable: Variable) -> str:
    given = variable.attribute("unit")
    text = given and given.source.expression
    return text.text if isinstance(text, String) and text.text != "1" else ""


def terminal_of(variable: Variable) -> Terminal | None:
    prefixes, owner = variable.prefixes, variable.owner
    connector = variable.name if variable.is_connector else ""
    is_tied, is_hidden = overdetermined(variable) is not None, variable.element.is_protected
    while owner.parent is not None and not _is_component(owner):
        connector = owner.name if owner.is_connector else connector
        is_tied = is_tied or overdetermined(owner) is not None
        element = owner.parent.elements.get(owner.name.rpartition(".")[2].partition("[")[0])
        is_hidden, owner = element is not None and element.is_protected, owner.parent
    if is_hidden or "stream" in prefixes:
        return None
    role = next((word for word in ("flow", "input", "output") if word in prefixes), "")
    if role == "input" and (binding := variable.attribute()) is not None:
        # Its value is its source, unless a connector's own declaration passes it on.
        is_declared = binding.source.expression is variable.element.component.modification.value
        role = role if variable.is_connector and is_declared else "output"
    if not (role or connector):
        return None
    return Terminal(
        owner.name, connector or variable.name, role or ("tied" if is_tied else "potential")
    )
