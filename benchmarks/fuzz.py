"""Coverage-guided fuzzing of the reader. Takes libFuzzer's options, such as -max_total_time=600.

Any input must give a model whose text reads back, or a `ProlongError`, and the same with and
without the kernel. That is built anew, with GCC's address and undefined-behaviour sanitizers.
Instrumented code is several times slower, so a hang is 20 seconds here.
"""

import os
import subprocess
import sys
import tempfile
from importlib import util
from pathlib import Path

ROOT = Path(__file__).parent.parent
KERNEL = "prolong.host._kernel"
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all -g"
WORDS = [
    "unknowns:",
    "parameters:",
    "inputs:",
    "initial:",
    "let ",
    "der(",
    "sqrt(",
    "log(",
    "1e999",
    "^",
    "²",
    "′",
    "−",
    "**",
    "π",
]


def sanitized():
    """Build the kernel, and run this file again with the sanitizers' libraries loaded first."""
    sys.path.insert(0, str(ROOT))
    from hatch_build import compiled

    os.environ["PROLONG_CFLAGS"] = SANITIZERS
    # GCC's own address sanitizer would hide libFuzzer's hooks, and with them all coverage.
    address = Path(util.find_spec("atheris").origin).parent.parent / "asan_with_fuzzer.so"
    undefined = subprocess.check_output(["gcc", "-print-file-name=libubsan.so"], text=True).strip()
    with tempfile.TemporaryDirectory() as scratch:
        settings = {
            "SANITIZED_KERNEL": str(compiled(ROOT, scratch)[KERNEL]),
            "LD_PRELOAD": f"{address}:{undefined}",
            "ASAN_OPTIONS": "detect_leaks=0",
            "PYTHONMALLOC": "malloc",
        }
        return subprocess.call([sys.executable, *sys.argv], env=os.environ | settings)


def main():
    import atheris

    spec = util.spec_from_file_location(KERNEL, os.environ["SANITIZED_KERNEL"])
    sys.modules[KERNEL] = built = util.module_from_spec(spec)
    spec.loader.exec_module(built)
    with atheris.instrument_imports(include=["prolong"]):
        from prolong.errors import ProlongError
        from prolong.host import kernel
        from prolong.model import from_bytes, parse

    def read(data, module):
        kernel.compiled = module
        try:
            model = from_bytes(data, "fuzz.dae", None)
        except ProlongError as error:
            return str(error)
        found = model.graph.nodes[:], model.sides, model.graph.cone(model.equations)
        again = parse(str(model))
        assert (again.unknowns, len(again.sides)) == (model.unknowns, len(model.sides))
        return found

    def one_input(data):
        assert read(data, built) == read(data, None)

    with tempfile.TemporaryDirectory() as scratch:
        words, found = Path(scratch, "words"), Path(scratch, "found")
        words.write_text(
            "".join(
                '"' + "".join(f"\\x{byte:02x}" for byte in word.encode()) + '"\n' for word in WORDS
            )
        )
        found.mkdir()
        for index, path in enumerate((ROOT / "conformance").rglob("*.dae")):
            lines = path.read_bytes().splitlines(keepends=True)
            (found / str(index)).write_bytes(
                b"".join(line for line in lines if not line.startswith(b"#"))
            )
        options = [f"-dict={words}", "-timeout=20", "-max_len=600", "-rss_limit_mb=3000"]
        atheris.Setup([sys.argv[0], str(found), *options, *sys.argv[1:]], one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main() if "SANITIZED_KERNEL" in os.environ else sanitized())
