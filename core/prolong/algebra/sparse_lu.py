"""The LU factorisation of a sparse matrix of floats, with SuperLU."""

from typing import Any


def sparse_lu(matrix: Any) -> Any:
    """`matrix` is SciPy's, in compressed columns. Raises `RuntimeError` if it is singular."""
    from scipy.sparse.linalg import splu

    # A model's factors have few dense blocks, so SuperLU's usual wide panels only cost time.
    return splu(matrix, panel_size=4, relax=2)
