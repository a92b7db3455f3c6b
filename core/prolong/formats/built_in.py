"""The formats that come with Prolong, as plugins like any other."""

import re
from importlib.util import find_spec

from prolong.errors import InputError
from prolong.expressions.dae import Dae
from prolong.formats.dae.decoding import decode
from prolong.formats.dae.reader import read_text
from prolong.formats.paths import is_class_name, is_modelica
from prolong.hooks import Document, Reader, hookimpl


def _refuse_class(document: Document) -> None:
    if document.model is not None:
        raise InputError(
            f"{document.name}: --model picks a class in a Modelica file, and this is none."
        )


def _read_dae(document: Document) -> Dae:
    _refuse_class(document)
    return read_text(decode(document.data, document.name), document.name, document.values)


def _is_class(document: Document) -> bool:
    return not document.data and is_class_name(document.name)


def _read_modelica(document: Document) -> Dae:
    from prolong.formats.modelica.reader import read_modelica

    text = None if _is_class(document) else decode(document.data, document.name)
    return read_modelica(text, document.name, document.values, document.model, document.libraries)


def _read_sbml(document: Document) -> Dae:
    from prolong.formats.sbml.reader import read_sbml

    _refuse_class(document)
    return read_sbml(decode(document.data, document.name), document.name, document.values)


def _is_sbml(document: Document) -> bool:
    head = document.data[:20_000].replace(b"\0", b"")
    return bool(re.match(rb"\W{0,9}<", head) and re.search(rb"<(\w+:)?sbml\b", head))


class DaeFormat:
    @hookimpl
    def prolong_reader(self) -> Reader:
        return Reader("dae", (".dae",), _read_dae)


class ModelicaFormat:
    @hookimpl
    def prolong_reader(self) -> Reader:
        return Reader(
            "modelica",
            (".mo", ".bmo"),
            _read_modelica,
            recognises=lambda document: is_modelica(document.name, document.data),
        )


class SbmlFormat:
    """`.xml` is left to the content, since other formats have that suffix too."""

    @hookimpl
    def prolong_reader(self) -> Reader:
        reason = (
            None if find_spec("libsbml") else 'it needs the extra [sbml]: pip install ".[sbml]"'
        )
        return Reader("sbml", (".sbml",), _read_sbml, reason, _is_sbml)
