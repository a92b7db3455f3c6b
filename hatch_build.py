"""Compiles the kernels for a wheel or an editable install, if there is a compiler."""

import compileall
import os
import shutil
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Each kernel, and the folder that its package lies in.
KERNELS = {"prolong.host._kernel": "core", "prolong_flint._kernel": "backends"}


def compiled(root, scratch):
    """Each library that was built, and its path inside the wheel."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    # A fused multiply-add would round otherwise than the Python code does.
    flags = [] if os.name == "nt" else ["-O2", "-ftree-vectorize", "-g0", "-ffp-contract=off"]
    sources = [
        Extension(
            name,
            [str(Path(root, folder, *name.split(".")).with_suffix(".pyx"))],
            extra_compile_args=flags + os.environ.get("PROLONG_CFLAGS", "").split(),
        )
        for name, folder in KERNELS.items()
    ]
    modules = cythonize(sources, build_dir=f"{scratch}/c", quiet=True, language_level=3)
    for module in modules:
        module.optional = True
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = scratch, f"{scratch}/o", 2
    command.ensure_finalized()
    command.run()
    paths = {name: Path(command.get_ext_fullpath(name)) for name in KERNELS}
    return {name: path for name, path in paths.items() if path.is_file()}


class KernelHook(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.mkdtemp()
        if version == "editable":
            # Installers do this for a wheel only. It halves the time that a small run takes.
            for folder in set(KERNELS.values()):
                compileall.compile_dir(Path(self.root, folder), quiet=2)
        try:
            built = (
                {} if os.environ.get("PROLONG_KERNEL") == "0" else compiled(self.root, self.scratch)
            )
        except Exception as error:
            self.app.display_warning(f"No kernel was compiled, so Python code will run: {error}")
            return
        for name, path in built.items():
            inside = path.relative_to(self.scratch)
            if version == "editable":
                target = Path(self.root, KERNELS[name], inside)
                target.unlink(missing_ok=True)
                shutil.copy(path, target)
            else:
                build_data["force_include"][str(path)] = inside.as_posix()
                build_data["pure_python"], build_data["infer_tag"] = False, True

    def finalize(self, version, build_data, artifact_path):
        shutil.rmtree(self.scratch, ignore_errors=True)
