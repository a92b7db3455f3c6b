"""The sizes and budgets by which `analysis/planner.py` chooses a route.

A budget counts operations and not seconds, so that a seed fixes the output. Each was set so that
its stage gives up within a few seconds on the models of the benchmarks and the corpus.
"""

# Sizes, in equations.

# A connected part is decomposed completely, by Ritt's method.
TINY = 10
# A nonlinear loop of more equations seldom has a root modulo a prime that is quick to find.
LARGE_LOOP = 12
# Multiplying out, exact algebra and a draw at full precision all cost little, so each is tried.
SMALL = 40
# A second draw runs on the other core, and free values need not be the earliest ones.
LARGE = 150
# Taking out aliases repays its cost, and `--explain` no longer keeps them.
WITH_ALIASES = 300
# Exact algebra is still worth a try where the real route is in doubt.
MEDIUM = 400

# Operations on the terms of polynomials: for a look at a model that is already answered, for a
# side question such as the special values of a parameter, and for a model with no other answer.
GLANCE = 40_000
SIDE_QUESTION = 1_500_000
EFFORT = 6_000_000
# The squares of the Bézout numbers of the blocks that one system may solve modulo primes.
MODULAR_ROOTS = 2_000_000
# The resources of one question to the solver for real arithmetic, in its own units.
REAL_ARITHMETIC = 2_000_000

# Trial points in the search for a start.
QUICK, THOROUGH = 3, 28
# Steps along a model's homotopy, counting those that fail and are shortened.
HOMOTOPY_STEPS = 60

# How far the series of a relation on its boundary is taken, step by step. All but the first step
# share a budget of nodes times squared lengths, weighted by the precision.
SERIES_LENGTHS = (3, 8, 24, 64, 160)
SERIES_PRODUCTS = 15_000_000
# Steps times bits, for all the proofs that a relation stays on its boundary.
INVARIANCE = 100_000_000
# Relations on their boundary whose other side is tried too, in a small model.
OTHER_SIDES = 12

# Sets of roots that stay 0, each of which is analysed as a model of its own.
MOST_EDGES = 32

# Every mode is analysed if the modes have at most this many equations in all, which is 3^4 modes
# of 12. Otherwise they are screened, and at most so many of those that stand out are analysed.
MODE_EQUATIONS = 972
SCREENED_ANALYSES = 6
# `implies` looks at each mode up to this many.
IMPLIED_MODES = 64
