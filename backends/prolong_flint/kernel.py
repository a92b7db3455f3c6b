"""This engine's compiled loops, if they were built."""

from prolong.host.kernel import load

compiled = load("prolong_flint._kernel")


def takes(prime: int) -> bool:
    """Whether the kernel is there, and its words hold residues of this prime."""
    return bool(compiled) and not prime >> 63
