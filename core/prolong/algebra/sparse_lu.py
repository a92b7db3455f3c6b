"""The LU factorisation of a sparse matrix of floats, with SuperLU."""

from typing import Any

# Up to this size the sparsest lines go first, and SciPy is not imported.
_FEW = 150


def sparse_lu(matrix: Any) -> Any:
    """`matrix` is SciPy's, in compressed columns. Raises `RuntimeError` if it is singular."""
    from scipy.sparse.linalg import splu

    # A model's factors have few dense blocks, so SuperLU's usual wide panels only cost time.
    return splu(matrix, panel_size=4, relax=2)


def column_order(size: int, rows: Any, columns: Any) -> Any:
    """An order of elimination with little fill, if the pivots stay on the diagonal."""
    import numpy as np

    if size <= _FEW:
        return np.argsort(np.bincount(np.append(rows, columns), minlength=size), kind="stable")
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    # SuperLU gives its order only with factors, so they are those of a trivial matrix.
    pattern = sparse.csc_array((np.where(rows == columns, 1, 1e-30), (rows, columns)), (size, size))
    return np.argsort(spilu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).perm_c)
