"""The stages from a file, a package folder or the name of a class, to a system."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from prolong.errors import InputError, LimitError
from prolong.expressions.dae import Dae
from prolong.findings import Finding
from prolong.formats.modelica.arrays import SizeError
from prolong.formats.modelica.flatten.evaluator import Evaluator
from prolong.formats.modelica.flatten.model import flattened
from prolong.formats.modelica.flatten.values import KindError
from prolong.formats.modelica.instances.choice import class_in_file, named_class
from prolong.formats.modelica.instances.components import instantiated
from prolong.formats.modelica.instances.library import installed
from prolong.formats.modelica.instances.scopes import Element
from prolong.formats.modelica.lower.model import finding_of, lowered
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax.tree import File, Place
from prolong.formats.modelica.typecheck.model import check_types
from prolong.formats.modelica.zeros import blamed_zeros
from prolong.host.route import stage

Folders = Sequence[str | os.PathLike[str]]


def read_modelica(
    text: str | None,
    name: str,
    values: Mapping[str, object],
    wanted: str | None = None,
    libraries: Folders = (),
    keeps_symbols: bool = False,
    blames: bool = True,
) -> Dae:
    """Without a text, `name` is that of a class in a library.

    A model that breaks a rule of the language is still read if it has a plain meaning, and has a
    finding for each such place. With `keeps_symbols`, parameters stay leaves unless they shape the
    model. Such a system is for writing out, and not for analysis. With `blames`, a failure names
    the 0 that causes it.
    """
    settings = {key: str(value) for key, value in values.items()}
    progress = Progress(Place(File(name, ""), 0))
    evaluator = Evaluator(progress, settings, keeps_symbols)
    again = partial(read_modelica, text, name, wanted=wanted, libraries=tuple(libraries))

    def zeros() -> Iterator[Finding]:
        zeroed, owner = evaluator.variables.zeroed if blames else {}, progress.position.owner
        return blamed_zeros(zeroed, owner, lambda other: again({**values, **other}, blames=False))

    with _with_places(progress, zeros):
        with stage("parse"):
            main = _main_class(text, name, wanted, libraries, progress)
        with stage("instantiate"):
            top = instantiated(main, evaluator.components)
        with stage("type") as record:
            check_types(top, evaluator.components)
            record.outcome = f"{len(progress.violations)} rules broken"
        with stage("flatten") as record:
            flat = flattened(top, evaluator, name)
            record.outcome = f"{len(flat.equations)} equations"
        with stage("lower"):
            model = lowered(flat, progress, settings)
    if keeps_symbols:
        return model
    with_symbols = partial(again, settings, keeps_symbols=True)
    return replace(model, source=replace(model.source, read_again=again, with_symbols=with_symbols))


def _main_class(
    text: str | None, name: str, wanted: str | None, libraries: Folders, progress: Progress
) -> Element:
    """A library's other files are parsed when a name first leads into them."""
    if text is None:
        main = named_class(name, installed(libraries), progress)
    else:
        main = class_in_file(text, name, wanted, installed(libraries), progress)
    progress.file = main.place.file
    progress.at(main.place, main.place, "")
    return main


@contextmanager
def _with_places(progress: Progress, zeros: Callable[[], Iterator[Finding]]) -> Iterator[None]:
    """An error from below gains the place at work, and the rules that were seen to be broken."""
    try:
        try:
            yield
        except RecursionError:
            message = "classes or expressions nest too deeply, or contain themselves."
            raise progress.error(message, LimitError) from None
        except LimitError as error:
            raise error if ": " in str(error) else progress.error(f"{error}.", LimitError) from None
        except ZeroDivisionError:
            raise progress.error("division by zero. Check the values used here.") from None
        except SizeError as error:
            raise progress.error(f"the sizes of arrays do not match: {error}.") from None
        except KindError as error:
            raise progress.error(f"{error}.") from None
    except InputError as error:
        error.findings = (*zeros(), *map(finding_of, progress.violations.values()))
        raise
