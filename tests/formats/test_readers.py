"""Readers as plugins. The one in the manual is the test's."""

import re

import pytest

import prolong
from support import PENDULUM, ROOT, run, run_json

(MATRIX,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/formats.md").read_text(), re.DOTALL)


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "spring.matrix").write_text("0 1\n-4 0\n")
    return path


def test_every_command_takes_its_files(plugin, file):
    plugin("matrix", MATRIX, "readers")
    code, (answer,) = run_json("linearize", file, "--timeout", 60)
    assert (code, answer["poles"]) == (0, [[0, pytest.approx(-2)], [0, pytest.approx(2)]])
    assert run_json("analyze", file.parent)[1][0]["order"] == 2
    assert "matrix" in run("backends").stdout


def test_its_errors_keep_their_place(plugin, file):
    plugin("matrix", MATRIX, "readers")
    file.write_text("0 1\n-4\n")
    with pytest.raises(prolong.InputError, match=r"spring\.matrix:2: expected 2"):
        prolong.load(file)


def test_a_crash_is_unable(plugin, file):
    plugin("matrix", MATRIX.replace("decode()", "missing()"), "readers")
    with pytest.raises(prolong.UnableError, match="the matrix reader failed: AttributeError"):
        prolong.load(file)


def test_a_broken_plugin_hides_no_other(plugin, file):
    plugin("broken", "raise SystemExit(4)", "readers")
    plugin("matrix", MATRIX, "readers")
    reasons = {own.name: own.reason for own in prolong.readers()}
    assert ("failed to load" in reasons["broken"], reasons["matrix"]) == (True, None)
    assert (prolong.load(file).unknowns, len(prolong.load(PENDULUM).unknowns)) == (("x0", "x1"), 3)
