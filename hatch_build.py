"""Compiles the kernels for a wheel or an editable install, if there is a compiler."""

import compileall
import os
import shutil
import tempfile
from pathlib import Path
from runpy import run_path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Each kernel, and the folder that its package lies in.
KERNELS = {"prolong.host._kernel": "core", "prolong_flint._kernel": "backends"}
# The run loop's modules. They are compiled into a folder of their own, and all or none are used.
NATIVE = Path("prolong/runtime/native")
_DIRECTIVES = {"annotation_typing": False, "infer_types": True, "cdivision": True}


def _native_sources(root, scratch):
    """Copies, each beside its declarations. A module with no class has only constants."""
    writer = run_path(Path(root, "hatch_declarations.py"))
    folder, copies = Path(root, "core", NATIVE), Path(scratch, "src", NATIVE)
    copies.mkdir(parents=True, exist_ok=True)
    for package in (copies, *copies.parents[:2]):
        (package / "__init__.py").touch()
    texts = {path: path.read_text() for path in folder.glob("*.py")}
    structures = writer["structure_names"](texts.values())
    for path, text in texts.items():
        if "\nclass " not in text:
            continue
        if (twin := path.with_suffix(".pyx")).exists():
            path, text, declared = twin, twin.read_text(), twin.with_suffix(".pxd").read_text()
        else:
            declared = writer["declarations"](text, structures)
            text = writer["with_typed_constructors"](text, structures)
        for copy, content in ((path.name, text), (f"{path.stem}.pxd", declared)):
            if not (copies / copy).exists() or (copies / copy).read_text() != content:
                (copies / copy).write_text(content)
        yield f"{writer['PACKAGE']}.{path.stem}", copies / path.name


def compiled(root, scratch):
    """Each library that was built: its path, its package's folder, and its path inside the
    wheel."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    # A fused multiply-add would round otherwise than the Python code does.
    flags = [] if os.name == "nt" else ["-O2", "-ftree-vectorize", "-g0", "-ffp-contract=off"]
    flags += os.environ.get("PROLONG_CFLAGS", "").split()
    kernels = {
        name: Path(root, folder, *name.split(".")).with_suffix(".pyx")
        for name, folder in KERNELS.items()
    }
    native, modules = dict(_native_sources(root, scratch)), []
    for sources, directives in ((kernels, {}), (native, _DIRECTIVES)):
        modules += cythonize(
            [
                Extension(name, [str(path)], extra_compile_args=flags)
                for name, path in sources.items()
            ],
            build_dir=f"{scratch}/c",
            include_path=[f"{scratch}/src"],
            compiler_directives=directives,
            quiet=True,
            language_level=3,
        )
    for module in modules:
        module.optional = True
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = scratch, f"{scratch}/o", 2
    command.ensure_finalized()
    command.run()
    paths = {name: Path(command.get_ext_fullpath(name)) for name in [*kernels, *native]}
    built = [(paths[k], KERNELS[k], paths[k].relative_to(scratch)) for k in kernels]
    if all(paths[name].is_file() for name in native):
        built += [(paths[k], "core", NATIVE / "compiled" / paths[k].name) for k in native]
    return [entry for entry in built if entry[0].is_file()]


class KernelHook(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.mkdtemp()
        if version == "editable":
            shutil.rmtree(Path(self.root, "core", NATIVE, "compiled"), ignore_errors=True)
            # Installers do this for a wheel only. It halves the time that a small run takes.
            for folder in set(KERNELS.values()):
                compileall.compile_dir(Path(self.root, folder), quiet=2)
        try:
            built = (
                [] if os.environ.get("PROLONG_KERNEL") == "0" else compiled(self.root, self.scratch)
            )
        except Exception as error:
            self.app.display_warning(f"No kernel was compiled, so Python code will run: {error}")
            return
        for path, folder, inside in built:
            if version == "editable":
                target = Path(self.root, folder, inside)
                target.parent.mkdir(exist_ok=True)
                target.unlink(missing_ok=True)
                shutil.copy(path, target)
            else:
                build_data["force_include"][str(path)] = inside.as_posix()
                build_data["pure_python"], build_data["infer_tag"] = False, True

    def finalize(self, version, build_data, artifact_path):
        shutil.rmtree(self.scratch, ignore_errors=True)
