"""Gröbner bases over Q from images modulo primes, by rational reconstruction and a check."""

from collections.abc import Iterator, Sequence
from math import gcd, isqrt, prod
from random import Random

from flint import fmpz

from prolong.algebra.monomials import Packing
from prolong.host.memo import Memo
from prolong.interface import Polynomial, Ring
from prolong_flint.exact import Integral, OverParameters
from prolong_flint.f4 import F4, Element, Trace, UnluckyPrimeError
from prolong_flint.fglm import change_order

# An element as monomial -> residue.
Image = dict[int, int]


def groebner(polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
    if ring.parameters:
        return OverParameters(ring).groebner(polynomials)
    if ring.prime:
        polynomials = [{k: v for k, v in item.items() if v % ring.prime} for item in polynomials]
    polynomials = [item for item in polynomials if item]
    if not polynomials:
        return []
    if ring.prime:
        images = Images(polynomials, ring)
        return images.export(images.modulo(ring.prime))
    return over_rationals(polynomials, ring, _primes(polynomials))


def _primes(polynomials: Sequence[Polynomial]) -> Iterator[int]:
    """Seeded by the input, so that no input can be built against a known list."""
    seed = [(key, hex(value)) for item in polynomials for key, value in sorted(item.items())]
    random = Random(repr(seed))
    while True:
        candidate = random.getrandbits(61) | 1 << 61 | 1
        if fmpz(candidate).is_prime():
            yield candidate


class Images:
    """The basis modulo one prime after another. The first run teaches the later ones."""

    def __init__(self, polynomials: Sequence[Polynomial], ring: Ring) -> None:
        self.polynomials = polynomials
        self.packing = Packing(ring.blocks)
        # With finitely many zeros, degrevlex and a change of order beat F4 in the order itself.
        self._finite = len(ring.blocks) > 1 and len(polynomials) >= ring.variables
        self._trace: Trace | None = None

    def modulo(self, prime: int) -> list[Image]:
        basis = None
        if self._finite:
            graded = Packing([self.packing.count])
            basis = change_order(self._f4(graded, prime), graded, self.packing, prime)
            if basis is None:
                self._finite, self._trace = False, None
        basis = basis or self._f4(self.packing, prime)
        return [dict(zip(*element, strict=True)) for element in basis]

    def _f4(self, packing: Packing, prime: int) -> list[Element]:
        inputs = []
        for polynomial in self.polynomials:
            terms = sorted(((packing.pack(k), v) for k, v in polynomial.items()), reverse=True)
            inputs.append(([key for key, _ in terms], [value for _, value in terms]))
        f4 = F4(inputs, packing, prime)
        if self._trace is not None:
            return f4.replay(self._trace)
        basis, self._trace = f4.run(), f4.trace
        return basis

    def export(self, basis: list[Image]) -> list[Polynomial]:
        unpacked = Memo(self.packing.unpack)
        return [{unpacked[key]: value for key, value in item.items()} for item in basis]


def over_rationals(
    polynomials: Sequence[Polynomial], ring: Ring, primes: Iterator[int]
) -> list[Polynomial]:
    """A candidate must reduce the inputs to zero over Q, so that its ideal holds theirs.

    It must also equal a whole run modulo a prime that had no part in it. A wrong candidate does so
    for finitely many primes only. Any failure starts afresh with new ones.
    """
    values = {value for item in polynomials for value in item.values()}
    primes = (prime for prime in primes if all(value % prime for value in values))
    while True:
        images = Images(polynomials, ring)
        try:
            candidate = _reconstruct(images, primes)
        except UnluckyPrimeError:
            continue
        prime = next(primes)
        if _agrees(candidate, Images(polynomials, ring).modulo(prime), prime):
            basis = images.export(candidate)
            check = Integral(basis, ring)
            if all(check.reduces(check.convert(f)) for f in polynomials):
                return basis


def _reconstruct(images: Images, primes: Iterator[int]) -> list[Image]:
    modulus = next(primes)
    residues = images.modulo(modulus)
    done: dict[int, Image] = {}
    count = 1
    while True:
        for index in range(len(done), len(residues)):
            lifted = _lift(residues[index], modulus)
            if lifted is None:
                break
            done[index] = lifted
        else:
            return list(done.values())
        batch = [next(primes) for _ in range(1 + count // 4)]
        count += len(batch)
        for place, prime in enumerate(batch):
            image = images.modulo(prime)
            if list(map(max, image)) != list(map(max, residues)):
                raise UnluckyPrimeError
            before = modulus * prod(batch[:place])
            inverse = pow(before, -1, prime)
            for old, new in zip(residues[len(done) :], image[len(done) :], strict=True):
                for key in old.keys() | new.keys():
                    value = old.get(key, 0)
                    old[key] = value + (new.get(key, 0) - value) * inverse % prime * before
        modulus *= prod(batch)


def _lift(residues: Image, modulus: int) -> Image | None:
    """The primitive integer element with these monic residues (Wang, 1981), if there is room."""
    # The margin of 2^20 makes a false reconstruction rare. The final check catches the rest.
    bound = isqrt(modulus >> 20)
    scale = 1
    for residue in residues.values():
        a, b, u, v = modulus, residue * scale % modulus, 0, 1
        while b > bound:
            quotient = a // b
            a, b, u, v = b, a - quotient * b, v, u - quotient * v
        scale *= abs(v)
        if scale > bound:
            return None
    half = modulus // 2
    lifted = {key: (value * scale + half) % modulus - half for key, value in residues.items()}
    content = gcd(*lifted.values())
    return {key: value // content for key, value in lifted.items() if value}


def _agrees(candidate: list[Image], image: list[Image], prime: int) -> bool:
    leading = [ours[max(ours)] % prime for ours in candidate]
    return len(candidate) == len(image) and all(
        (ours.get(key, 0) - theirs.get(key, 0) * scale) % prime == 0
        for ours, theirs, scale in zip(candidate, image, leading, strict=True)
        for key in ours.keys() | theirs.keys()
    )
