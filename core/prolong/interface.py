"""The engine interface: all that the mathematics asks of an algebra library.

An engine subclasses `Engine` and overrides the operations that it offers. Only numbers cross
this border, never a user's names or text. `docs/engines.md` has the tutorial and the hooks.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from prolong.algebra.arrays import Indices as Indices
from prolong.algebra.arrays import Matrix as Matrix
from prolong.algebra.arrays import Values as Values
from prolong.algebra.arrays import Vector as Vector
from prolong.algebra.arrays import joined as joined
from prolong.algebra.arrays import split as split
from prolong.algebra.ideals import contains, saturate
from prolong.algebra.radical import radical
from prolong.algebra.rings import Polynomial as Polynomial
from prolong.algebra.rings import Ring as Ring
from prolong.algebra.rings import require_prime
from prolong.algebra.sturm import Interval as Interval
from prolong.algebra.sturm import Sturm
from prolong.errors import UnableError
from prolong.host.steps import PackedSteps

INTERFACE_VERSION = 2

# An `int` in range(p) over a prime field, an `mpmath` complex number over the complex field.
Scalar = Any
# The values of a function and of its derivatives at one instant: u, u', u'', ...
Jet = list[Scalar]
# A sparse row of a matrix: column -> entry.
Row = dict[int, Scalar]
Solver = Callable[[Sequence[Scalar]], Row]
Substitution = Callable[[Values], Vector]
# A NumPy array of residues, as `int64`. The coefficients of a polynomial stand lowest first.
Residues = Any


@dataclass(frozen=True)
class PrimeField:
    """The integers modulo a prime, which must be at least the length of any jet."""

    prime: int

    def __post_init__(self) -> None:
        require_prime(self.prime)


@dataclass(frozen=True)
class ComplexField:
    """Complex floats with `bits` of precision. A pivot below 2^(-bits/2) counts as zero."""

    bits: int

    @property
    def prime(self) -> int:
        """0, its characteristic."""
        return 0


Field = PrimeField | ComplexField


@dataclass(frozen=True)
class Program:
    """A straight-line program. Its registers are the inputs, the constants, then the steps.

    A step `(operation, a, b)` is one of `+ - * /` on the registers a and b, `^` on register a
    and the integer b >= 0, or, over the complex field only, `exp` or `log` on register a.
    """

    inputs: int
    constants: Sequence[int | Fraction]
    steps: Sequence[tuple[str, int, int]]
    outputs: Sequence[int]

    OPERATIONS = PackedSteps.OPERATIONS

    @property
    def code(self) -> memoryview:
        """The steps as three C integers each, with the operation's place in `OPERATIONS`.

        Raises `OverflowError` if an exponent is too long for that.
        """
        return memoryview(PackedSteps.of(self.steps).packed).cast("i")


class Rank(NamedTuple):
    """The rank of a matrix, and the indices of that many independent rows, increasing."""

    rank: int
    rows: tuple[int, ...]


class Reals(Protocol):
    """An engine's real balls at one precision. Each ball encloses a true value.

    A `Scalar` here is the engine's own object. It takes `+ - * /` with other balls and with
    integers while `working()` is entered, and `float()` if it has no radius. Programs may also
    have the steps `sin`, `cos` and `atan`. Whatever leaves the real domain raises
    `ZeroDivisionError`.
    """

    def working(self) -> AbstractContextManager[object]: ...

    def number(self, value: int | Fraction | float) -> Scalar: ...

    def pi(self) -> Scalar: ...

    def middle(self, ball: Scalar) -> Scalar: ...

    def widened(self, ball: Scalar, size: int) -> Scalar:
        """With 2^size more radius."""

    def size(self, ball: Scalar) -> float:
        """A k with |x| <= 2^k throughout the ball, within a few of the least. -inf for 0."""

    def spread(self, ball: Scalar) -> float:
        """The same for its radius."""

    def holds_zero(self, ball: Scalar) -> bool: ...

    def times(self, rows: Sequence[Row], vector: Row) -> list[Scalar]:
        """The product of a matrix and a vector, in which an absent entry is zero."""

    def derivative(self, program: Program, inputs: Sequence[Jet], length: int) -> list[Jet]: ...

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], length: int, variables: int
    ) -> list[dict[int, Jet]]: ...

    def rank(self, rows: Sequence[Row], stages: Sequence[int] = ()) -> Rank:
        """Of the midpoints, as over a `ComplexField`. The core verifies it."""

    def solver(self, rows: Sequence[Row]) -> Solver | None:
        """Of the midpoints. Every solution has the same columns, as many as there are rows."""


class Polynomials(Protocol):
    """The arithmetic of the Kronecker solver. A result has no leading zeros, and 0 has no terms."""

    def divided(self, a: Residues, b: Residues) -> tuple[Residues, Residues]:
        """The quotient and the remainder."""

    def euclid(self, a: Residues, b: Residues, room: int) -> tuple[Residues, Residues]:
        """A remainder r of Euclid's algorithm, from b on, and the w with r = w·b modulo a.

        It is the first such pair with at most `room` coefficients, or else the last with r ≠ 0.
        """

    def multiplier(self, modulus: Residues) -> Callable[[Residues, Residues], Residues]:
        """The product of two matrices whose entries are truncated series over F_p[T]/modulus.

        The modulus is monic. The four axes of a matrix are its rows, its columns, the powers of
        the series, and those of T. The last two are equally long in both, and in the product.
        """


class UnsupportedError(UnableError):
    """An engine lacks an operation, or lacks it for this ring. `auto` then tries the next one."""


class Engine:
    """An engine overrides what it offers. The core stands in for the optional operations.

    The four operations at a point each have two forms. An engine writes the one on flat buffers,
    and callers may use the one on lists and dictionaries, at the end of this class. An engine that
    overrides that form instead, as in interface 1, is called through it.
    """

    name = "engine"
    # Witnesses use primes of this many bits.
    prime_bits = 62

    def evaluate(self, program: Program, point: Values, field: Field, length: int) -> Values:
        """`derivative`: the jets of the outputs, from those of the inputs, one after another.

        All have `length` entries. Raises `ZeroDivisionError` where a denominator vanishes.
        """
        raise self._lacks("derivative")

    def linearise(
        self, program: Program, point: Values, field: Field, length: int, variables: int
    ) -> Matrix:
        """`jacobian`: the jets of the partial derivatives in the first `variables` inputs."""
        raise self._lacks("jacobian")

    def pivots(self, matrix: Matrix, field: Field, stages: Sequence[int]) -> Indices:
        """`rank`: each row that is independent of the rows before it, in increasing order.

        With `stages`, increasing counts of rows, the rows of a stage may be taken in any order.
        """
        raise self._lacks("rank")

    def decompose(self, matrix: Matrix, field: Field) -> Substitution | None:
        """`solver`: a function from b to some x with matrix·x = b. None if rows are dependent."""
        raise self._lacks("solver")

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        """The reduced Gröbner basis, in any order. Each element is primitive, or monic mod p."""
        raise self._lacks("groebner")

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        """The reduced basis of the polynomials in the ideal that are free of the first block."""
        raise self._lacks("eliminate")

    def factor(
        self, polynomials: Sequence[Polynomial], ring: Ring
    ) -> list[list[tuple[Polynomial, int]]]:
        """The irreducible factors of each, with multiplicity and without constants.

        The ring has no parameters. Modulo a prime it has one variable.
        """
        raise self._lacks("factor")

    def contains(
        self, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
    ) -> list[bool]:
        """Whether each candidate lies in the ideal of a reduced basis."""
        return contains(self, basis, candidates, ring)

    def saturate(
        self, polynomials: Sequence[Polynomial], by: Polynomial, ring: Ring
    ) -> list[Polynomial]:
        """The reduced basis of the ideal's saturation by a polynomial."""
        return saturate(self, polynomials, by, ring)

    def radical(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
        """The reduced basis of the ideal's radical, in characteristic zero."""
        return radical(self, polynomials, ring)

    def reals(self, bits: int) -> Reals | None:
        """The engine's own real balls, if it has any.

        Without them the core encloses values itself, and the engine checks the point and takes
        the ranks over a `ComplexField`.
        """
        return None

    def real_roots(self, coefficients: Sequence[int], bits: int) -> list[Interval]:
        """Of a polynomial without multiple roots, whose coefficients stand lowest first.

        Each has a closed interval of its own, at most 2^-bits wide. They are in increasing order.
        """
        return Sturm(coefficients).isolated(bits)

    def polynomials(self, prime: int) -> Polynomials | None:
        """The engine's own dense polynomials modulo a prime of 22 bits, if it has any."""
        return None

    def proves(self, ring: Ring) -> bool:
        """Whether bases over this ring are certain, rather than right with high probability."""
        return True

    def reseed(self, seed: int) -> None:
        """Called before each basis. An engine that draws at random takes its draws from this."""

    def script(self, operation: str, arguments: Sequence[Any]) -> tuple[str, str] | None:
        """A file's suffix and text, which repeat a call in the library's own language."""
        return None

    def derivative(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int
    ) -> list[Jet]:
        return split(self.evaluate(program, joined(inputs, field.prime), field, length), length)

    def jacobian(
        self, program: Program, inputs: Sequence[Jet], field: Field, length: int, variables: int
    ) -> list[dict[int, Jet]]:
        point = joined(inputs, field.prime)
        return self.linearise(program, point, field, length, variables).jets(length)

    def rank(self, rows: Sequence[Row], field: Field, stages: Sequence[int] = ()) -> Rank:
        independent = self.pivots(Matrix.of(rows, field.prime), field, stages)
        return Rank(len(independent), tuple(independent))

    def solver(self, rows: Sequence[Row], field: Field) -> Solver | None:
        solve = self.decompose(Matrix.of(rows, field.prime), field)
        if solve is None:
            return None
        return lambda right: solve(joined([right], field.prime)).row()

    def _lacks(self, operation: str) -> UnsupportedError:
        return UnsupportedError(
            f"the {self.name} engine does not offer '{operation}'. Use --backend flint, or auto."
        )
