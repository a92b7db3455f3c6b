"""The benchmarks, as Markdown tables. Usage: run.py [PART...]"""

import sys
from pkgutil import resolve_name

# A part is imported when its turn comes: a child's peak memory starts at that of its parent.
PARTS = {
    "speed": "speed:families",
    "engineering": "speed:engineering",
    "large": "speed:large",
    "million": "speed:million",
    "modes": "speed:modes",
    "certificates": "speed:certificates",
    "plain-sympy": "speed:plain_sympy",
    "corpus": "speed:corpus",
    "bases": "bases:main",
    "engines": "engines:main",
    "start": "engines:singular_start",
    "kronecker": "reduction:kronecker",
    "integration": "integration:main",
    "picture": "picture:main",
    "ideals": "ideals:main",
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"No part {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        resolve_name(PARTS[part])()
