"""Model families whose index and order are known by construction.

Usage: families.py NAME SIZE [SEED]
"""

import random
import sys


def _pendulum_unknowns(n):
    return "unknowns: " + ", ".join(f"x{i}, y{i}, l{i}" for i in range(1, n + 1))


def _text(lines):
    return "\n".join(lines) + "\n"


def chain(n, seed=0):
    """n pendulums, each hung from the last."""
    out = [_pendulum_unknowns(n), "parameters: g = 9.81"]
    for i in range(1, n + 1):
        up = {c: f"({c}{i} - {c}{i - 1})" if i > 1 else f"{c}{i}" for c in "xy"}
        for c, weight in (("x", ""), ("y", " - g")):
            down = f" + l{i + 1}*({c}{i + 1} - {c}{i})" if i < n else ""
            out.append(f"{c}{i}'' = -l{i}*{up[c]}{down}{weight}")
        out.append(f"{up['x']}^2 + {up['y']}^2 = 1")
    return _text(out)


def reissig(k, seed=0):
    """2k+1 linear equations whose structural index is k+1 (Reissig, Martinson and Barton, 2000)."""
    n = 2 * k + 1
    out = ["unknowns: " + ", ".join(f"x{i}" for i in range(1, n + 1))]
    for j in range(1, k + 1):
        out += [f"x{2 * j}' + x{2 * j + 1}' + x{i} = sin({i}*t)" for i in (2 * j - 1, 2 * j)]
    return _text([*out, f"x{n} = t^2"])


def coupled(n, seed=0):
    """n pendulums, each one's length set by the last one's tension (Pryce, 2001)."""
    out = [_pendulum_unknowns(n), "parameters: g = 9.81, c = 0.1"]
    for i in range(1, n + 1):
        length = f"(1 + c*l{i - 1})^2" if i > 1 else "1"
        out += [f"x{i}'' + l{i}*x{i} = 0", f"y{i}'' + l{i}*y{i} = g", f"x{i}^2 + y{i}^2 = {length}"]
    return _text(out)


def _mixed(items, rnd):
    """A random invertible change within each group of five."""
    out = list(items)
    for start in range(0, len(out), 5):
        block = rnd.sample(range(start, start + 5), 5)
        for a, b in zip(block, block[1:] + block[:1], strict=True):
            last = a == block[-1]
            out[a] = (
                f"({out[a]} - {out[b]})" if last else f"({out[a]} + {rnd.randint(2, 9)}*{out[b]})"
            )
    return out


def disguise(n, seed=0):
    """x, y, x', y' and the tension of each link of `disguised`, in terms of its unknowns."""
    return _mixed([f"z{i}" for i in range(5 * n)], random.Random(seed))


def disguised(n, seed=0):
    """A first-order chain under a sparse invertible change of unknowns and of equations.

    Index and order survive the change. The pattern that structural methods read does not.
    """
    rnd = random.Random(seed)
    z = _mixed([f"z{i}@" for i in range(5 * n)], rnd)
    value, rate = [s.replace("@", "") for s in z], [s.replace("@", "'") for s in z]

    def link(j, c):
        return f"({value[5 * j + c]} - {value[5 * j - 5 + c]})" if j else value[c]

    rows = []
    for i in range(n):
        for c, weight in ((0, ""), (1, " + 9.81")):
            down = f" - {value[5 * i + 9]}*{link(i + 1, c)}" if i < n - 1 else ""
            rows.append(f"({rate[5 * i + c]} - {value[5 * i + 2 + c]})")
            rows.append(f"({rate[5 * i + 2 + c]} + {value[5 * i + 4]}*{link(i, c)}{down}{weight})")
        rows.append(f"({link(i, 0)}^2 + {link(i, 1)}^2 - 1)")
    names = "unknowns: " + ", ".join(f"z{i}" for i in range(5 * n))
    return _text([names, *(f"{row} = 0" for row in _mixed(rows, rnd))])


def amplifier(n, seed=0):
    """n transistor stages in nodal form, with floating capacitors."""
    out = [
        "unknowns: " + ", ".join(f"u{i}" for i in range(1, 3 * n + 3)),
        "parameters: R = 9000, C = 0.000001, Ub = 6, UF = 0.026, a = 0.99, b = 0.000001",
        "C*(u2' - u1') = (u1 - 0.1*sin(200*pi*t))/1000",
    ]
    for k in range(n):
        before, base, emitter, collector, after = (f"u{3 * k + i}" for i in range(1, 6))
        current = f"b*(exp(({base} - {emitter})/UF) - 1)"
        out += [
            f"C*({before}' - {base}') = (2*{base} - Ub)/R + (1 - a)*{current}",
            f"-2*C*{emitter}' = {emitter}/R - {current}",
            f"C*({after}' - {collector}') = ({collector} - Ub)/R + a*{current}",
        ]
    return _text([*out, f"C*(u{3 * n + 1}' - u{3 * n + 2}') = u{3 * n + 2}/R"])


def network(n, seed=0):
    """A random circuit on n nodes: a capacitor from each to ground, and cubic resistors between.

    A voltage source on every tenth node closes a loop with its capacitor, which gives index 2.
    """
    rnd = random.Random(seed)
    leaving = [[] for _ in range(n)]
    for a in range(1, n):
        for b in {rnd.randrange(max(0, a - 12), a) for _ in range(2)}:
            current = f"({rnd.randint(1, 9)}*(v{a} - v{b}) + (v{a} - v{b})^3)"
            leaving[a].append(f" + {current}")
            leaving[b].append(f" - {current}")
    sources = range(0, n, 10)
    out = ["unknowns: " + ", ".join([*(f"v{a}" for a in range(n)), *(f"i{a}" for a in sources)])]
    out += [f"v{a}'{''.join(leaving[a])} = {f'i{a}' if a in sources else 0}" for a in range(n)]
    return _text(out + [f"v{a} = t^2 + {a}" for a in sources])


def grid(n, seed=0):
    """Incompressible flow on an n by n staggered grid: no cell gains or loses fluid.

    The right side is open, so the n² constraints on the 2n² - n velocities are independent.
    """
    cells = [(i, j) for i in range(n) for j in range(n)]
    faces = {(f"u{i}_{j}", (i, j), (i + 1, j)) for i, j in cells}
    faces |= {(f"v{i}_{j}", (i, j), (i, j + 1)) for i, j in cells if j + 1 < n}
    balance = dict.fromkeys(cells, "0")
    momentum = []
    for name, (i, j), ahead in sorted(faces, key=lambda face: face[1:]):
        pressure = f"p{ahead[0]}_{ahead[1]}" if ahead in balance else "0"
        momentum.append(f"{name}' + {name}^3 = p{i}_{j} - {pressure}")
        balance[i, j] += f" + {name}"
        if ahead in balance:
            balance[ahead] += f" - {name}"
    names = sorted(name for name, _, _ in faces) + [f"p{i}_{j}" for i, j in cells]
    return _text(
        ["unknowns: " + ", ".join(names), *momentum, *(f"{b} = 0" for b in balance.values())]
    )


# Name -> the generator, and the (index, order) of each size.
FAMILIES = {
    "chain": (chain, lambda n: (3, 2 * n)),
    "reissig": (reissig, lambda n: (1, n)),
    "coupled": (coupled, lambda n: (2 * n + 1, 2 * n)),
    "disguised": (disguised, lambda n: (3, 2 * n)),
    "amplifier": (amplifier, lambda n: (1, 2 * n + 1)),
    "network": (network, lambda n: (2, n - (n + 9) // 10)),
    "grid": (grid, lambda n: (2, n * n - n)),
}

if __name__ == "__main__":
    sys.stdout.write(FAMILIES[sys.argv[1]][0](*map(int, sys.argv[2:])))


def katsura(n):
    """Katsura's n quadrics and one linear equation, with 2^n simple zeros."""
    u = {k: f"u{abs(k)}" for k in range(-n, n + 1)}
    sums = [
        " + ".join(f"{u[k]}*{u[m - k]}" for k in u if m - k in u) + f" = u{m}" for m in range(n)
    ]
    return "\n".join(
        [
            "unknowns: " + ", ".join(f"u{k}" for k in range(n + 1)),
            " + ".join(u.values()) + " = 1",
            *sums,
        ]
    )
