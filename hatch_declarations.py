"""Writes the Cython declarations of a module of `runtime/native`, from its annotations.

So the run loop has one text, which is typed Python. Each class that is no `NamedTuple` becomes a C
structure. Its methods become C functions, which Python can call too unless they take a pointer.
"""

import ast

PACKAGE = "prolong.runtime.native"
_SCALARS = {"int": "Py_ssize_t", "float": "double", "bool": "bint"}
_POINTERS = {"Floats": "double *", "Ints": "Py_ssize_t *"}


def _structures(tree):
    classes = (node for node in tree.body if isinstance(node, ast.ClassDef))
    return [node for node in classes if "NamedTuple" not in map(ast.unparse, node.bases)]


def _type(annotation, structures):
    name = ast.unparse(annotation)
    container = name.partition("[")[0]
    if container in ("list", "dict", "set") and name.endswith("]"):
        return container
    return (_SCALARS | _POINTERS).get(name, name if name in structures else "object")


def _flags(function):
    """The local variables that are given a truth value, which Cython would leave as objects."""
    flags = set()
    for node in ast.walk(function):
        for target in node.targets if isinstance(node, ast.Assign) else ():
            for name, value in zip(_parts(target), _parts(node.value), strict=False):
                is_literal = isinstance(value, ast.Constant) and isinstance(value.value, bool)
                if is_literal or isinstance(value, ast.Compare | ast.BoolOp):
                    flags |= {name.id} if isinstance(name, ast.Name) else set()
    return sorted(flags)


def _annotated(function):
    for node in ast.walk(function):
        if isinstance(node, ast.AnnAssign) and (kind := _SCALARS.get(ast.unparse(node.annotation))):
            yield f"{node.target.id}={kind}"


def _parts(node):
    return node.elts if isinstance(node, ast.Tuple) else [node]


def _members(node, structures):
    for member in node.body:
        if isinstance(member, ast.AnnAssign):
            kind = _type(member.annotation, structures)
            yield f"cdef {'' if '*' in kind else 'public '}{kind} {member.target.id}"
        elif isinstance(member, ast.FunctionDef) and member.name != "__init__":
            arguments = (f"{_type(a.annotation, structures)} {a.arg}" for a in member.args.args[1:])
            result = _type(member.returns, structures)
            signature = f"{result} {member.name}({', '.join(['self', *arguments])})"
            is_inner = "*" in signature or member.name.startswith("_")
            failure = {
                "bint": " except -1",
                "Py_ssize_t": " except? -9",
                "double": " except? -9.75",
            }
            if typed := [*(f"{name}=bint" for name in _flags(member)), *_annotated(member)]:
                yield f"@cython.locals({', '.join(typed)})"
            yield f"{'cdef' if is_inner else 'cpdef'} {signature}{failure.get(result, '')}"


def declarations(text, structures):
    """`structures` has the names of those of all modules."""
    tree, lines = ast.parse(text), ["cimport cython"]
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            for name in (alias.name for alias in node.names):
                if name in structures and node.module.startswith(PACKAGE):
                    lines.append(f"from {node.module} cimport {name}")
                elif node.module in ("math", f"{PACKAGE}.accuracy"):
                    lines.append(f"cdef double {name}")
                elif name.isupper():
                    lines.append(f"cdef Py_ssize_t {name}")
        elif isinstance(node, ast.Assign) and node.targets[0].id.startswith("_"):
            kind = type(ast.literal_eval(node.value)).__name__
            lines.append(f"cdef {_SCALARS[kind]} {node.targets[0].id}")
    for node in _structures(tree):
        lines.append(f"cdef class {node.name}({ast.unparse(node.bases[0])}):")
        lines += [f"    {line}" for line in _members(node, structures)]
    return "\n".join(lines) + "\n"


def with_typed_constructors(text, structures):
    """A constructor cannot be declared, so the blank line above it gets its arguments' types."""
    tree, lines = ast.parse(text), text.split("\n")
    lines[tree.body[0].end_lineno] = (
        "import cython; from cython.cimports.libc.math import fabs as abs"
    )
    for member in (member for node in _structures(tree) for member in node.body):
        if isinstance(member, ast.FunctionDef) and member.name == "__init__":
            pairs = ((a.arg, ast.unparse(a.annotation)) for a in member.args.args[1:])
            typed = ", ".join(f"{name}={kind}" for name, kind in pairs if kind in structures)
            lines[member.lineno - 2] = f"    @cython.locals({typed})" if typed else ""
    return "\n".join(lines)


def structure_names(texts):
    return {node.name for text in texts for node in _structures(ast.parse(text))}
