import csv
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import prolong
from families import chain, disguise, disguised
from support import PENDULUM, case, model, run, run_json


def test_a_missing_value_is_named():
    with pytest.raises(prolong.InputError, match=r"no value for .*L.*E"):
        prolong.simulate(case("rlc", R=1, C=1), 1)


def test_inputs_are_differentiated():
    final = prolong.simulate(case("capacitor-loop", C=2, R=1, E="sin(t)"), 1).final
    assert final["i"] == pytest.approx(-2 * math.cos(1) - math.sin(1))


def test_the_pendulum_against_its_angle():
    start = [math.asin(0.6), 0]
    angle = solve_ivp(
        lambda t, y: [y[1], -9.81 * math.sin(y[0])],
        (0, 10),
        start,
        "DOP853",
        rtol=1e-13,
        atol=1e-13,
    ).y[0, -1]
    final = prolong.simulate(case("pendulum"), 10, rtol=1e-10).final
    assert (final["x"], final["y"]) == pytest.approx((math.sin(angle), -math.cos(angle)), abs=1e-6)


def test_over_the_top():
    result = prolong.simulate(case("pendulum"), 100, fix="x=0,x'=7", points=2000)
    energy = (result["x'"] ** 2 + result["y'"] ** 2) / 2 + 9.81 * result["y"]
    assert np.abs(np.hypot(result["x"], result["y"]) - 1).max() < 1e-8
    assert (result["y"].max() > 0.99, result.state_changes > 100, np.ptp(energy) < 1e-2) == (
        True,
        True,
        True,
    )


# The reference solutions of the Test Set for IVP Solvers (Mazzia and Magherini), rounded.
REFERENCES = {
    "car-axis": (3, [0.04934557843, 0.4969894602, 1.041742525, 0.3739110273, -0.0770583684,
        0.007446866596,
                     0.01755681575, 0.7703410438, -0.004736886751, -0.001104680411]),
    "transistor-amplifier": (0.2, [-0.005562145012, 3.006522472, 2.849958789, 2.926422536,
        2.704617865,
                                   2.761837778, 4.770927632, 1.236995868]),
    "akzo-nobel": (180, [0.1150794921, 0.001203831472, 0.1611562887, 0.0003656156421,
        0.01708010885, 0.00487353131]),
    "andrews": (0.03, [15.8107712, -15.75637106, 0.04082224013, -0.5347301163, 0.5244099659,
        0.5347301163,
                       1.048080741, 1139.920302, -1424.379295, 11.03291222, 19.29337464,
                       0.5735699285,
                       -19.29337464, 0.3231791658, -24631.76317, 51850.37702, 324102.5686,
                       566749.3645,
                       16743.62929, -566749.3645, 9826.520791, 199.1753334, -29.75531228,
                       23.06654119,
                       31.45271365, 22.64249232, 11.617407]),
}  # fmt: skip


@pytest.mark.parametrize("name", REFERENCES)
def test_the_test_set(name):
    end, reference = REFERENCES[name]
    rtol = {"andrews": 1e-10, "car-axis": 1e-9}.get(name, 1e-8)
    final = prolong.simulate(case(name), end, rtol=rtol).final
    assert [final[unknown] for unknown in case(name).unknowns] == pytest.approx(reference, rel=5e-6)


def test_the_disguised_chain_moves_as_the_plain_one():
    hidden = prolong.simulate(prolong.parse(disguised(3)), 1, rtol=1e-10)
    columns = {name: hidden[name] for name in hidden.names if "'" not in name}
    names = [name for i in (1, 2, 3) for name in (f"x{i}", f"y{i}", f"x{i}'", f"y{i}'", f"l{i}")]
    undone = {
        name: eval(formula, {}, columns) for name, formula in zip(names, disguise(3), strict=True)
    }
    guess = ", ".join(f"{name} = {float(values[0])!r}" for name, values in undone.items())
    plain = prolong.simulate(prolong.parse(f"{chain(3)}initial: {guess}"), 1, rtol=1e-10)
    assert np.ptp(plain["x3"]) > 0.1
    for name, values in undone.items():
        # The disguised values reach 8e4 and cancel, so rounding sets this limit.
        assert values == pytest.approx(plain[name], abs=3e-5, rel=3e-5)


def test_the_sparse_solver_keeps_the_energy_of_a_chain():
    guess = ", ".join(f"x{i} = {0.6 * i:.1f}, y{i} = {-0.8 * i:.1f}" for i in range(1, 21))
    r = prolong.simulate(prolong.parse(f"{chain(20)}initial: {guess}"), 1, points=10)
    energy = sum(
        (r[f"x{i}'"] ** 2 + r[f"y{i}'"] ** 2) / 2 + 9.81 * r[f"y{i}"] for i in range(1, 21)
    )
    assert (np.ptp(energy) < 1e-3, np.ptp(r["y20"]) > 1, r.max_residual < 1e-9) == (
        True,
        True,
        True,
    )


def test_backwards():
    assert prolong.simulate(model("x", "x' = x; initial: x = 1"), -1).final["x"] == pytest.approx(
        1 / math.e, rel=1e-6
    )


def test_csv_and_plot(tmp_path):
    code, (found,) = run_json(
        "simulate", PENDULUM, "--to", 1, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    )
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert (code, header[:4], float(rows[-1][0]), float(rows[-1][1])) == (
        0,
        ["t", "x", "y", "lam"],
        1,
        found["final"]["x"],
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert found["final"].keys() == prolong.init(case("pendulum")).values.keys()


def test_a_failure_says_when_and_keeps_the_trajectory(tmp_path):
    done = run(
        "simulate",
        "-",
        "--to",
        2,
        "--csv",
        tmp_path / "a.csv",
        input="unknowns: x\nx' = x^2\ninitial: x = 1",
    )
    time, value = map(float, (tmp_path / "a.csv").read_text().splitlines()[-1].split(",")[:2])
    assert (
        done.returncode,
        "stopped at t = 0.9999" in done.stderr or "stopped at t = 1" in done.stderr,
    ) == (3, True)
    assert (time > 0.99, value) == (True, pytest.approx(1 / (1 - time), rel=1e-3))


def test_numpy_callables():
    functions = case("pendulum").to_numpy()
    y, yp = np.array([0.6, -0.8, 2, 3, 4]), np.array([1.0, 2, 3, 4, 5])
    assert functions.unknowns == ("x", "y", "lam", "x_d1", "y_d1")
    assert functions.residual(0, y, yp) == pytest.approx([-2, -2, 4 - 1.2, 5 + 1.6 + 9.81, 0])
    by_y, by_yp = (matrix.toarray() for matrix in functions.jacobian(0, y, yp))
    assert (by_y[4], by_yp[2]) == (
        pytest.approx([1.2, -1.6, 0, 0, 0]),
        pytest.approx([0, 0, 0, 1, 0]),
    )


@pytest.mark.parametrize("points", [7, 130])
def test_a_long_run_in_stretches(points):
    """The cubic gives y = x, so this is a harmonic oscillator. 130 leaves a short last stretch."""
    own = model("x, v, y", "x' = v; v' = -y; y^3 + y = x^3 + x; initial: x = 1, v = 0")
    run = prolong.simulate(own, 900, points=points)
    assert run["y"] == pytest.approx(np.cos(run.t), abs=1e-4) and len(run.t) == points + 1


def test_an_equation_that_cancels_to_noise_gives_no_trajectory():
    """It says y^2 + y = 6 + x, which has no fold."""
    lines = "x' = 1; y^2 + (y + 1e11*x^4) - 1e11*x^4 = 6 + x; initial: x = 0, y = 2"
    with pytest.raises(prolong.IntegrationError, match="line 3 cancels to noise"):
        prolong.simulate(model("x, y", lines), 3)
