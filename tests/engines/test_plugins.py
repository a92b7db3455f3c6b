import json
import subprocess
import sys

import pytest

import prolong
from families import chain
from prolong.commands.calibrate import fit
from prolong.running.choice import calibration_path
from support import PENDULUM, case, changed_flint, run


def status(name):
    return next(item for item in prolong.backends() if item.name == name)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "no_such_library"),
        ("raise SystemExit(1)", "SystemExit"),
        ("", "prolong_backend"),
        (changed_flint("bad", "pass").replace('"bad", 1', '"bad", 99'), "interface version 99"),
    ],
    ids=["import", "exit", "no hook", "version"],
)
def test_a_broken_plugin_hides_no_other(plugin, source, reason):
    plugin("bad", source)
    assert not status("bad").available
    assert reason in status("bad").reason
    assert prolong.analyze(case("pendulum")).index == 3
    with pytest.raises(prolong.UnableError, match=reason):
        prolong.analyze(case("pendulum"), backend="bad")


def imported_after(code):
    script = (
        f"import sys, prolong\n{code}\nprint(*(m for m in ('flint', 'sympy', 'sage',"
        " 'numpy') if m in sys.modules))"
    )
    return subprocess.check_output([sys.executable, "-c", script], text=True).split()


def test_no_engine_is_imported_until_it_is_used():
    assert imported_after("prolong.backends()") == []
    assert imported_after(f"prolong.analyze(prolong.load({PENDULUM!r}), backend='flint')") == [
        "flint"
    ]
    assert imported_after(f"prolong.analyze(prolong.load({PENDULUM!r}), backend='singular')") == []


def test_a_named_engine_never_falls_back():
    with pytest.raises(prolong.UnableError, match="does not offer"):
        prolong.analyze(case("pendulum"), backend="msolve")


def test_a_third_party_takes_part_in_auto(plugin):
    plugin("quick", changed_flint("quick", "pass", 'costs={"ranks": (0, 0, 1)}'))
    result = prolong.analyze(case("pendulum"), explain=True)
    assert result.backend == "quick"
    assert "auto chose quick" in result.choice


def store(content):
    calibration_path().parent.mkdir(parents=True, exist_ok=True)
    calibration_path().write_text(content)


def test_the_calibration_decides_by_size():
    store(json.dumps({"format": 1, "costs": {"singular": {"ranks": [0, 0.001, 4]}}}))
    assert [prolong.analyze(prolong.parse(chain(n))).backend for n in (1, 60)] == [
        "singular",
        "flint",
    ]


def test_auto_moves_on_when_an_operation_is_lacking():
    store(json.dumps({"format": 1, "costs": {"msolve": {"ideals": [0, 0, 1]}}}))
    assert prolong.constraints(case("robertson")).backend == "msolve"
    assert prolong.constraints(case("double-root")).constraints == ("x - t",)
    shared = prolong.constraints(prolong.parse("unknowns: x\nx^2 = 0"))
    assert (shared.constraints, shared.engines["factor"]) == (("x",), ("flint",))


@pytest.mark.parametrize(
    "content",
    [
        "{",
        "[]",
        '{"format": 2, "costs": {}}',
        '{"format": 1, "costs": {"flint": {"ranks": [NaN, 1, 1]}}}',
    ],
)
def test_a_damaged_calibration_falls_back_with_a_note(content):
    store(content)
    done = run("analyze", PENDULUM, "--json")
    assert (json.loads(done.stdout)["backend"], "shipped rule" in done.stderr) == ("flint", True)


def test_calibrate_stores_what_auto_reads():
    assert run("calibrate", "--backend", "flint", "--timeout", 1).returncode == 0
    assert json.loads(calibration_path().read_text())["costs"]["flint"]["ranks"]
    assert "the calibration in" in prolong.analyze(case("rlc"), explain=True).choice


def test_the_fit_recovers_a_power_law():
    assert fit([(work, 0.5 + 0.01 * work**2) for work in (0.001, 3, 10, 30)]) == pytest.approx(
        (0.5, 0.01, 2)
    )


def test_verify_uses_a_second_engine():
    assert prolong.analyze(case("pendulum"), backend="flint", verify=True).verified_by in (
        "singular",
        "sympy",
    )


def test_a_generated_plugin_installs_and_passes(tmp_path, monkeypatch):
    assert run("new-backend", "acme", cwd=tmp_path).returncode == 0
    before = (tmp_path / "acme/pyproject.toml").stat().st_mtime_ns
    assert run("new-backend", "acme", cwd=tmp_path).returncode == 2
    assert (tmp_path / "acme/pyproject.toml").stat().st_mtime_ns == before
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
        "./acme",
    ]
    subprocess.run(install, cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert "index 3" in run("analyze", PENDULUM, "--backend", "acme").stdout
    assert "borrows from flint" in run("backends").stdout
    assert run("compare", PENDULUM, "--backend", "acme", "--backend", "flint").returncode == 3
    assert run("compare", PENDULUM, "--backend", "acme", "--backend", "singular").returncode == 0
    own = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-k", "law or campbell"],
        cwd=tmp_path / "acme",
        capture_output=True,
        text=True,
    )
    assert (own.returncode, "skipped" in own.stdout) == (0, False), own.stdout


@pytest.mark.parametrize("name", ["flint", "two words", "a;b", "9lives"])
def test_new_backend_refuses_a_bad_name(tmp_path, name):
    with pytest.raises(prolong.InputError):
        prolong.new_backend(tmp_path / name)
    assert not (tmp_path / name).exists()
