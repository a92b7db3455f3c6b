"""OpenModelica as an oracle. OMC names its executable, such as that of conda-forge's `omcompiler`.

It reads the libraries on MODELICAPATH with `uses=false`, as it would otherwise go to the network.
What it has answered is kept in the folder OMC_ANSWERS, if that is set.
"""

import os
import re
import shutil
import subprocess
import tempfile
from ast import literal_eval
from pathlib import Path

from measure import limited
from prolong.formats.modelica.instances.library import installed
from prolong.host.files import write_atomically

EXECUTABLE = shutil.which(os.environ.get("OMC", "omc"))
_STANDARD = ("ModelicaServices", "Complex", "Modelica")
_SECONDS, _TOGETHER = 300, 20
_AS_BASE = 'setCommandLineOptions("--baseModelica");'
_MARK = "@@@"
_SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_SCRATCH = tempfile.TemporaryDirectory()
ANSWERS = os.environ.get("OMC_ANSWERS", _SCRATCH.name)


def script(name, *commands):
    """It loads what the class needs, and then runs the commands."""
    copies, libraries = installed([]), dict.fromkeys([*_STANDARD, name.partition(".")[0]])
    paths = (copies[library][0] for library in libraries)
    files = (path / "package.mo" if path.is_dir() else path for path in paths)
    loads = [f'loadFile("{file.resolve().as_posix()}", uses=false);' for file in files]
    return "\n".join([*loads, *commands, ""])


def _run(text, folder, stdout=subprocess.DEVNULL):
    Path(folder, "run.mos").write_text(text)
    return limited(
        [EXECUTABLE, "--numProcs=1", "run.mos"], _SECONDS, cwd=folder, stdout=stdout, stderr=stdout
    )


def states(name):
    """How many continuous states it selects. None if it cannot translate the class to C."""
    kept = Path(ANSWERS, f"{name}.xml")
    if not kept.exists():
        with tempfile.TemporaryDirectory() as scratch:
            _run(script(name, f'translateModel({name}, fileNamePrefix="model");'), scratch)
            made = Path(scratch, "model_init.xml")
            write_atomically(kept, made.read_text() if made.exists() else "")
    count = re.search(r'numberOfContinuousStates\s*=\s*"(\d+)"', kept.read_text())
    return count and int(count[1])


def mended(text):
    """Version 1.26 misplaces the quotes around a subscript and a field, and drops the modifiers
    that are all of a constructor's body."""
    text = re.sub(r"'([\w.]+)\[([^]\n]*'[^]\n]*)\]'", r"'\1'[\2]", text)
    for name in sorted(
        set(re.findall(r"(?m)^    [^=(\n]* ('[^' ]+'(?:\.'\w+')+)[( ;]", text)), key=len
    )[::-1]:
        text = text.replace(name, name.replace("'.'", "."))
    declared = set(re.findall(r"(?m)^ +[^=(\n]*[\w'\]] '([^' ]+)'[(\[ ;]", text))

    def split(match):
        owner, _, field = match[1].rpartition(".")
        return (
            f"'{owner}'.'{field}'" if owner in declared and match[1] not in declared else match[0]
        )

    text = re.sub(r"'([\w.,\[\]]+)'", split, text)
    return re.sub(
        r"(?<!end )(?<!function )'[\w.]+\.\\'constructor\\'\.fromReal'", "'Complex'", text
    )


def flat_models(names):
    """A file of Base Modelica for each, which is empty or missing where it has none.
    The classes are of one library, which a process loads once for several."""
    files = {name: Path(ANSWERS, f"{name}.bmo").resolve() for name in names}
    commands = [
        f'writeFile("{file.as_posix()}", instantiateModel({name}));'
        for name, file in files.items()
        if not file.exists()
    ]
    for first in range(0, len(commands), _TOGETHER):
        _run(script(names[0], _AS_BASE, *commands[first : first + _TOGETHER]), ANSWERS)
    return files


def _compiler():
    """Conda-forge's build names one of its own build machine, and installs another beside
    itself."""
    beside = next(Path(EXECUTABLE).parent.glob("*-conda-*-cc"), None)
    return f'setCompiler("{beside.as_posix()}");' if beside else ""


def built(name):
    """The folder of the class's executable `model`, and the CPU seconds of its build. Those are
    infinite if it failed."""
    folder = Path(ANSWERS, name).resolve()
    if not (folder / "seconds").exists():
        folder.mkdir(exist_ok=True)
        build = f'buildModel({name}, fileNamePrefix="model", numberOfIntervals=500);'
        _, usage = _run(script(name, _compiler(), build), folder)
        seconds = usage.ru_utime + usage.ru_stime if (folder / "model").exists() else "inf"
        for path in folder.glob("*.[cho]"):
            path.unlink()
        write_atomically(folder / "seconds", str(seconds))
    return folder, float((folder / "seconds").read_text())


def linear_model(name, is_symbolic=False, time=0):
    """The matrix A of its `linearize`, and the states. Both are empty if that failed."""
    kept = Path(ANSWERS, f"{name}.{time}.{'symbolic' if is_symbolic else 'linear'}")
    if not kept.exists():
        flags = "--linearizationDumpLanguage=python"
        flags += " --generateSymbolicLinearization" if is_symbolic else ""
        commands = f'setCommandLineOptions("{flags}");', f"linearize({name}, stopTime={time});"
        with tempfile.TemporaryDirectory() as scratch:
            _run(script(name, _compiler(), *commands), scratch)
            made = Path(scratch, "linearized_model.py")
            write_atomically(kept, made.read_text() if made.exists() else "")
    parts = re.search(r"(?s)\bA = (\[.*?)\s+B = .*stateVars += (\[.*?\])\n", kept.read_text())
    if not parts or re.search("nan|inf", parts[1]):
        return [], []
    return literal_eval(parts[1]), literal_eval(parts[2])


def run(folder, *flags):
    """The CPU seconds of the executable, which writes `model_res.mat`."""
    seconds, usage = limited(["./model", *flags], _SECONDS, cwd=folder, **_SILENT)
    return seconds if seconds == float("inf") else usage.ru_utime + usage.ru_stime


def messages(name, variants):
    """What it says as it translates the class, with each set of changed files. The texts are empty
    if it is not installed."""
    if not EXECUTABLE or not variants:
        return [""] * len(variants)
    with tempfile.TemporaryDirectory() as scratch:
        commands = []
        for k, files in enumerate(variants):
            (path, text), copy = next(iter(files.items())), Path(scratch, f"{k}.mo")
            copy.write_text(text)
            commands += [
                f'loadFile("{copy.as_posix()}", uses=false); getErrorString();',
                f'translateModel({name}, fileNamePrefix="model");',
                # After a failed translation, its messages are lost if they go into an expression.
                f'"{_MARK}"; getErrorString(); "{_MARK}";',
                f'loadFile("{path.as_posix()}", uses=false);',
            ]
        with Path(scratch, "said.txt").open("w+") as said:
            _run(script(name, *commands), scratch, said)
            said.seek(0)
            texts = said.read().split(_MARK)[1::2]
        return texts + [""] * (len(variants) - len(texts))
