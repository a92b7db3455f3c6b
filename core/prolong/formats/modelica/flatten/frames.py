"""The variables of one call of a function, or of a record's constructor (§12.4.4 and §12.6)."""

from math import prod
from typing import TYPE_CHECKING

from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import Record, Scalar, Value, shaped
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.modifiers import Binding
from prolong.formats.modelica.instances.scopes import Instance, Scope
from prolong.formats.modelica.progress import CircularError
from prolong.formats.modelica.syntax.tree import Colon, Expression

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator


def with_prefix(function: Instance, prefix: str) -> list[str]:
    return [name for name in function.order if prefix in function.elements[name].prefixes]


def type_of(
    function: Instance, name: str
) -> tuple[Instance | None, list[tuple[Expression, Scope]]]:
    """The class of a variable unless that is a primitive type, and its sizes with their scopes."""
    element = function.elements[name]
    kind, sizes = element.type, element.sizes
    if isinstance(kind, str):
        return None, sizes
    model = kind.as_class()
    return None if model.primitive else model, sizes + model.sizes


class Frame:
    """Each variable gets its default when it is first read. That of a record's field may be
    written in an `outer` frame."""

    def __init__(
        self,
        evaluator: "Evaluator",
        function: Instance,
        given: dict[str, Value],
        outer: "Frame | None" = None,
    ) -> None:
        self.evaluator, self.function, self.outer = evaluator, function, outer
        self.store: dict[str | Variable, Value] = dict(given.items())
        self._pending: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self.function.elements and not self.function.elements[name].is_class

    def __getitem__(self, name: str) -> Value:
        if name not in self.store:
            if name in self._pending:
                raise self.evaluator.progress.error(f"{name} is defined by itself.", CircularError)
            self._pending.add(name)
            self.store[name] = self._default(name)
        return self.store[name]

    def _context(self, scope: Scope) -> Context:
        frame: Frame | None = self
        while frame is not None and scope.instance is not frame.function:
            frame = frame.outer
        return Context(scope, frame=frame)

    def _bound(self, binding: Binding) -> Value:
        evaluator, context = self.evaluator, self._context(binding.source.scope)
        if context.frame is None:
            return evaluator.bound(binding)
        return evaluator.part(evaluator.evaluate(binding.source.expression, context), binding)

    def _default(self, name: str) -> Value:
        """None stands for each number that has no value yet."""
        element = self.function.elements[name]
        if element.modifier.value is not None:
            return self._bound(element.modifier.value)
        record, sizes = type_of(self.function, name)
        shape = tuple(
            0 if isinstance(size, Colon) else self.evaluator.size(size, self._context(scope))
            for size, scope in sizes
        )
        self.evaluator.progress.check_size(prod(shape))
        blank: Scalar = None
        if record is not None and "function" not in record.traits:
            sample = element.sample()
            assert isinstance(sample, Instance)
            blank = Frame(self.evaluator, sample, {}, self).record()
        return shaped([blank] * prod(shape), shape)

    def record(self) -> Record:
        return Record(self.function, {name: self[name] for name in self.function.order})
