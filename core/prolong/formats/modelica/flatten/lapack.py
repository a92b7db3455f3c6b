"""The standard library's calls of LAPACK on numbers that are known, through SciPy's LAPACK."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from prolong.errors import ProlongError
from prolong.formats.modelica.flatten.frames import Frame
from prolong.formats.modelica.flatten.values import Value, numbers, shape_of, shaped

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from prolong.formats.modelica.flatten.evaluator import Evaluator

    Floats = NDArray[np.float64]

# The functions of Modelica.Math.Matrices.LAPACK that are known.
_FUNCTIONS = frozenset(
    """dgesv dgesv_vec dgetrf dgetrs dgetrs_vec dgetri dgeev dgeev_eigenValues dgesvd dgesvd_sigma
    dgelsy dgelsy_vec dgtsv dgtsv_vec dpotrf dhseqr dgees dgeqp3 dorgqr dgeqrf dgesdd
    dgglse_vec dgels_vec""".split()  # noqa: SIM905
)


def run(evaluator: "Evaluator", routine: str, frame: Frame) -> bool:
    """Give the outputs their values, by their names in the library. False for another function."""
    name = frame.function.class_name
    if name not in _FUNCTIONS or not name.startswith(routine):
        return False
    import numpy as np

    def floats(key: str) -> "Floats":
        values = [evaluator.switches.constant(node) for node in numbers(frame[key])]
        if None in values:
            raise evaluator.progress.unsupported(f"LAPACK's {routine} on values that vary")
        return np.array(values, dtype=float).reshape(shape_of(frame[key]))

    def nodes(result: "ArrayLike") -> Value:
        array = np.nan_to_num(np.asarray(result, dtype=float))
        return shaped(
            [evaluator.graph.number(Fraction(repr(v))) for v in array.ravel().tolist()], array.shape
        )

    try:
        results = _results(name, floats)
    except Exception as error:
        # SciPy's wrappers have an error of their own, which it does not export.
        if isinstance(error, ProlongError):
            raise
        raise evaluator.progress.error(
            f"LAPACK's {routine} refuses these arguments: {error}."
        ) from None
    evaluator.switches.rounded = True
    frame.store.update({key: nodes(result) for key, result in results.items()})
    return True


def _results(name: str, given: "Callable[[str], Floats]") -> "Mapping[str, ArrayLike]":
    """LAPACK counts its pivots from 1, and SciPy from 0."""
    import numpy as np
    from scipy.linalg import lapack

    right, solution = ("b", "x") if name.endswith("_vec") else ("B", "X")
    match name.removesuffix("_vec"):
        case "dgesv":
            *_, x, info = lapack.dgesv(given("A"), given(right))
            return {solution: x, "info": info}
        case "dgetrf":
            factors, pivots, info = lapack.dgetrf(given("A"))
            return {"LU": factors, "pivots": pivots + 1, "info": info}
        case "dgetrs":
            x, info = lapack.dgetrs(given("LU"), _pivots(given), given(right))
            return {solution: x, "info": info}
        case "dgetri":
            inverse, info = lapack.dgetri(given("LU"), _pivots(given))
            return {"inv": inverse, "info": info}
        case "dgeev" | "dgeev_eigenValues":
            real, imaginary, _, vectors, info = lapack.dgeev(given("A"), compute_vl=0)
            if name == "dgeev":
                return {
                    "eigenReal": real,
                    "eigenImag": imaginary,
                    "eigenVectors": vectors,
                    "info": info,
                }
            return {"EigenReal": real, "EigenImag": imaginary, "info": info}
        case "dgees" | "dhseqr":
            # For a Hessenberg matrix, dgees only calls dhseqr.
            matrix = given("A" if name == "dgees" else "H")
            schur, _, real, imaginary, vectors, _, info = lapack.dgees(lambda *_: None, matrix)
            if name == "dgees":
                return {
                    "T": schur,
                    "Z": vectors,
                    "eval_real": real,
                    "eval_imag": imaginary,
                    "info": info,
                }
            if not given("eigenValuesOnly"):
                raise ValueError("only its eigenvalues are supported")
            return {"alphaReal": real, "alphaImag": imaginary, "info": info}
        case "dgeqp3":
            factors, order, tau, _, info = lapack.dgeqp3(given("A"))
            return {"QR": factors, "tau": tau, "p": order, "info": info}
        case "dgeqrf":
            factors, tau, _, info = lapack.dgeqrf(given("A"))
            return {"Aout": factors, "tau": tau, "info": info}
        case "dorgqr":
            orthogonal, _, info = lapack.dorgqr(given("QR"), given("tau"))
            return {"Q": orthogonal, "info": info}
        case "dgglse":
            *_, x, info = lapack.dgglse(*map(given, "ABcd"))
            return {"x": x, "info": info}
        case "dgels":
            matrix, side = given("A"), given("b")
            _, x, info = lapack.dgels(matrix, np.pad(side, (0, max(matrix.shape) - len(side))))
            return {"x": x, "info": info}
        case "dgesvd" | "dgesvd_sigma" | "dgesdd":
            left, sigma, transposed, info = lapack.dgesvd(given("A"))
            return {"sigma": sigma, "U": left, "VT": transposed, "info": info}
        case "dgelsy":
            matrix = given("A")
            x, _, rank, _ = np.linalg.lstsq(matrix, given(right), float(given("rcond")))
            spare = np.zeros((max(matrix.shape) - len(x), *x.shape[1:]))
            return {solution: np.concatenate([x, spare]), "info": 0, "rank": rank}
        case "dgtsv":
            bands = map(given, ("subdiag", "diag", "superdiag"))
            *_, x, info = lapack.dgtsv(*bands, given(right))
            return {solution: x, "info": info}
    factor, info = lapack.dpotrf(given("A"), lower=not given("upper"), clean=0)
    return {"Acholesky": factor, "info": info}


def _pivots(given: "Callable[[str], Floats]") -> "ArrayLike":
    pivots: NDArray[np.int32] = given("pivots").astype("int32") - 1
    # LAPACK would write outside the matrix.
    if len(pivots) != len(given("LU")) or ((pivots < 0) | (pivots >= len(pivots))).any():
        raise ValueError("its pivots do not fit the matrix")
    return pivots
