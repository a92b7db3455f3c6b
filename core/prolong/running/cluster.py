"""Tasks on a Dask cluster. The scheduler reruns those of a worker that is lost."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from prolong.errors import CrashError, InputError, ProlongError, UnableError
from prolong.running.limits import Limits, attempt
from prolong.running.workers import run_all

T = TypeVar("T")


def _on_worker(task: Callable[[], T], limits: Limits) -> T | ProlongError:
    if not limits:
        return attempt(task, limits)
    ((_, outcome),) = run_all([task], limits)
    return outcome


def run_on_cluster(
    tasks: Sequence[Callable[[], T]], limits: Limits, address: str
) -> Generator[tuple[int, T | ProlongError], None, None]:
    """As `workers.run_all`."""
    try:
        import distributed
    except ImportError:
        raise UnableError('--scheduler needs the extra [dask]: pip install ".[dask]".') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no scheduler answers ({error}). Start one with: dask"
            " scheduler."
        ) from None
    with client:
        futures = client.map(_on_worker, tasks, limits=limits, pure=False)
        numbers = {future.key: number for number, future in enumerate(futures)}
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = CrashError(
                    f"the cluster could not run this model: {type(error).__name__}: {error}"
                )
            yield numbers[future.key], outcome
