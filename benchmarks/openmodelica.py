"""OpenModelica as an oracle. OMC names its executable, such as that of conda-forge's `omcompiler`.

It reads the libraries on MODELICAPATH with `uses=false`, since it would otherwise go to the network.
What it has answered is kept in the folder OMC_ANSWERS, if that is set.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from measure import limited
from prolong.formats.modelica.instances.library import installed
from prolong.host.files import write_atomically

EXECUTABLE = shutil.which(os.environ.get("OMC", "omc"))
_STANDARD = ("ModelicaServices", "Complex", "Modelica")
_SECONDS = 120


def script(name, *commands):
    """It loads what the class needs, and then runs the commands."""
    copies, libraries = installed([]), dict.fromkeys([*_STANDARD, name.partition(".")[0]])
    paths = (copies[library][0] for library in libraries)
    files = (path / "package.mo" if path.is_dir() else path for path in paths)
    loads = [f'loadFile("{file.resolve().as_posix()}", uses=false);' for file in files]
    return "\n".join([*loads, *commands, ""])


def _answer(name, kind, commands, file):
    """The text of a file that the commands write. It is empty if they fail."""
    kept = Path(os.environ.get("OMC_ANSWERS", os.devnull), f"{name}.{kind}")
    if kept.exists():
        return kept.read_text()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.mos").write_text(script(name, *commands))
        options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        limited([EXECUTABLE, "--numProcs=1", "run.mos"], _SECONDS, **options)
        text = Path(folder, file).read_text() if Path(folder, file).exists() else ""
    if kept.parent.is_dir():
        write_atomically(kept, text)
    return text


def states(name):
    """How many continuous states it selects. None if it cannot translate the class to C."""
    commands = [f'translateModel({name}, fileNamePrefix="model");']
    count = re.search(
        r'numberOfContinuousStates\s*=\s*"(\d+)"', _answer(name, "xml", commands, "model_init.xml")
    )
    return count and int(count[1])


def base_modelica(name):
    """Its flat model. The text is empty if it has none."""
    flags = "--baseModelica --baseModelicaOptions=scalarize"
    commands = [
        f'setCommandLineOptions("{flags}");',
        f'writeFile("flat.bmo", instantiateModel({name}));',
    ]
    return _answer(name, "bmo", commands, "flat.bmo")
