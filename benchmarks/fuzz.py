"""Coverage-guided fuzzing of the reader. Takes libFuzzer's options, such as -max_total_time=600.

Any input must give a model whose text reads back, or a `ProlongError`. Instrumented code is
several times slower, so a hang is 20 seconds here.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["prolong"]):
    from prolong.errors import ProlongError
    from prolong.formats.dae import reader, writer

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


def one_input(data):
    try:
        model = reader.from_bytes(data, "fuzz.dae", None)
    except ProlongError:
        return
    again = reader.parse(writer.write(model))
    assert (again.unknowns, len(again.sides)) == (model.unknowns, len(model.sides))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        words, found = Path(scratch, "words"), Path(scratch, "found")
        words.write_text(
            "".join(
                '"' + "".join(f"\\x{byte:02x}" for byte in word.encode()) + '"\n' for word in WORDS
            )
        )
        found.mkdir()
        for index, path in enumerate((Path(__file__).parent.parent / "conformance").rglob("*.dae")):
            lines = path.read_bytes().splitlines(keepends=True)
            (found / str(index)).write_bytes(
                b"".join(line for line in lines if not line.startswith(b"#"))
            )
        options = [f"-dict={words}", "-timeout=20", "-max_len=600", "-rss_limit_mb=1024"]
        atheris.Setup([sys.argv[0], str(found), *options, *sys.argv[1:]], one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
