"""What the rules share: where a check stands, how it reports, and the classes still to be seen."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from prolong.errors import InputError
from prolong.formats.modelica.instances.scopes import Instance, Scope
from prolong.formats.modelica.progress import Progress, UnsupportedConstructError
from prolong.formats.modelica.syntax.tree import Definition, Place
from prolong.formats.modelica.typecheck.types import Type


class Setting(NamedTuple):
    """Where an expression stands."""

    scope: Scope
    indices: Mapping[str, Type] = {}
    in_when: bool = False
    has_events: bool = True
    # Whether it is an argument of `connect` or its kin, which may name a conditional component.
    connects: bool = False

    @property
    def in_function(self) -> bool:
        return "function" in self.scope.instance.traits


class Checker:
    """Each class is checked once, in the first instance that holds it."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.violate = progress, progress.violate
        self.pending: list[Scope] = []
        self._seen: set[Definition] = set()

    def meet(self, instance: Instance | str | None) -> None:
        """The standard library is taken to be valid."""
        for scope in instance.scopes if isinstance(instance, Instance) else ():
            if not scope.is_standard and scope.definition not in self._seen:
                self._seen.add(scope.definition)
                self.pending.append(scope)

    @contextmanager
    def at(self, place: Place, scope: Scope) -> Iterator[None]:
        """An error inside is only a broken rule, since the model may never need that part."""
        instance, progress = scope.instance, self.progress
        progress.at(place, instance.origin, "" if instance.is_class else instance.name)
        position = progress.position
        try:
            yield
        except UnsupportedConstructError:
            pass
        except InputError as error:
            progress.position = position
            self.violate(str(error).partition(": ")[2].partition(". ")[0].rstrip("."), "5.3")
