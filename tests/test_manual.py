"""The examples in the README and the manual run, and print what is shown."""

import doctest
import re
import shlex

import pytest

import prolong
from support import ROOT, case, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


COMMANDS = [
    item
    for page in PAGES
    for block in blocks(page, "console")
    for item in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]
]


@pytest.mark.parametrize("example", COMMANDS, ids=lambda example: example.partition("\n")[0])
def test_commands(example):
    command, _, shown = example.partition("\n")
    done = run(*shlex.split(command)[1:])
    assert done.returncode == 0
    assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_python(page):
    failed, tried = doctest.testfile(str(page), module_relative=False)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "dae")])
def test_models(text):
    assert prolong.analyze(prolong.parse(text)).differential_dimension == 0


def test_the_map_of_the_papers_names_what_exists():
    page = (ROOT / "docs/papers.md").read_text()
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", page) if f"def {name}(" not in tests] == []
    assert [
        path
        for path in re.findall(r"`((?!test)[\w/]+\.py)`", page)
        if not (ROOT / "core/prolong" / path).exists()
    ] == []


def test_the_walk_through_the_stages_names_what_exists():
    page = (ROOT / "docs/architecture.md").read_text()
    steps = re.findall(r"^\| (?:`(.*)` )?\| `([\w/]+\.py)`: `(\w+)`", page, re.MULTILINE)
    missing = [
        (path, name)
        for _, path, name in steps
        if f"def {name}(" not in (ROOT / "core/prolong" / path).read_text()
    ]
    assert (missing, len(steps) > 12) == ([], True)
    logged = run("analyze", "examples/valve.dae", "-v").stderr.splitlines()
    stages = [stage for stage, *_ in steps if stage]
    assert [line.partition(":")[0] for line in logged] == stages[: stages.index("certificate")]


def test_the_algebraic_index_of_the_pendulum():
    """Each prolongation differentiates the constraint once more, and lam'' needs the fourth."""
    assert prolong.complete(case("pendulum")).algebraic_index == 4
