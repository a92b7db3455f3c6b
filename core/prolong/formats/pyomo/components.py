"""Pyomo has one object for each variable at each time. Here they are told by name and by time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar

from prolong.errors import InputError, UnableError

NAME = "<pyomo>"


class Key(NamedTuple):
    """`name` is Pyomo's without the time, such as `tank.x[1]`. `time` is None if there is none."""

    name: str
    time: float | None
    order: int = 0


def time_set(model: Any, given: Any) -> Any:
    if not hasattr(model, "component_objects") or not model.is_constructed():
        raise InputError(
            "from_pyomo takes a concrete Pyomo model, or an instance of an abstract one."
        )
    sets = list(model.component_objects(ContinuousSet))
    if given is None and len(sets) != 1:
        raise InputError(
            f"from_pyomo: the model has {len(sets)} ContinuousSets. Name the time, as in time=m.t."
        )
    time = sets[0] if given is None else given
    if not any(time is own for own in sets):
        raise InputError("from_pyomo: time must be a ContinuousSet of this model.")
    if time.get_discretization_info():
        raise InputError(
            f"from_pyomo: {time.name} is discretised. Pass the model as it was before."
        )
    for other in (own for own in sets if own is not time and not own.get_discretization_info()):
        raise UnableError(
            f"from_pyomo: the model is also continuous in {other.name}. Discretise that first."
        )
    return time


class Components:
    def __init__(self, time: Any) -> None:
        self.time = time

    def place(self, component: Any) -> int | None:
        """Of the time, in a flat index of a component."""
        place = 0
        for own in component.index_set().subsets() if component.is_indexed() else ():
            if own is self.time:
                return place
            place += own.dimen or 0
        return None

    def index(self, data: Any) -> tuple[Any, ...]:
        index = data.index()
        return () if index is None else index if isinstance(index, tuple) else (index,)

    def key(self, data: Any) -> Key:
        component = data.parent_component()
        if isinstance(component, DerivativeVar):
            sets = component.get_continuousset_list()
            if all(own is self.time for own in sets):
                return self.key(component.get_state_var()[data.index()])._replace(order=len(sets))
        parts, time = [], None
        while data.parent_block() is not None:
            component, index = data.parent_component(), list(self.index(data))
            if (place := self.place(component)) is not None:
                time = index.pop(place)
            parts.append(component.local_name + (f"[{','.join(map(str, index))}]" if index else ""))
            data = data.parent_block()
        return Key(".".join(reversed(parts)), time)

    def groups(self, model: Any, kind: Any) -> dict[tuple[str, int], dict[float | None, Any]]:
        """Each name and order of a derivative, with its object at each time."""
        groups: dict[tuple[str, int], dict[float | None, Any]] = {}
        for data in self._objects(model, kind):
            name, time, order = self.key(data)
            groups.setdefault((name, order), {})[time] = data
        return groups

    def _objects(self, model: Any, kind: Any) -> Iterator[Any]:
        if kind is pyo.Constraint:
            yield from model.component_data_objects(kind, active=True)
        else:
            yield from model.component_data_objects((kind, DerivativeVar))
