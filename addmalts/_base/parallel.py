"""Running independent tasks: one BLAS thread each, progress, and interrupts."""

import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, TypeVar

T = TypeVar("T")

_PROGRESS_DELAY = 3.0  # seconds of silence before a bar appears by default

_limiting = threading.Lock()
_cancelled: set[str] = set()
_current = threading.local()


@cache
def _thread_pools() -> Any:
    # SciPy's own BLAS must be loaded to be found, and threads must not race to import these.
    import scipy.optimize
    import scipy.spatial  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, unless a caller or another thread already does.

    Tasks then do not oversubscribe the cores, and sums round alike whatever n_jobs is. The limit
    is for the whole process, and only the thread that set it can lift it.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        yield


def checkpoint() -> None:
    """End a worker thread whose caller was interrupted. Threads cannot be stopped from outside."""
    if _cancelled and getattr(_current, "run", None) in _cancelled:
        raise InterruptedError


def _run_task(run: str, task: Callable[[], T]) -> T:
    _current.run = run
    try:
        with one_blas_thread():
            return task()
    finally:
        _current.run = None


@contextmanager
def _workers(n_jobs: int | None, small: bool) -> Iterator[Callable[..., Iterable[Any]]]:
    """A function like `map`, on the workers that were asked for."""
    from multiprocessing.pool import ThreadPool

    import joblib

    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    threads = getattr(backend, "supports_sharedmem", False)
    if n_jobs is None:
        n_jobs = joblib.parallel.get_active_backend()[1] or (1 if small and threads else -1)
    if not threads:
        streams = getattr(backend, "supports_return_generator", False)
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
        yield lambda function, tasks: parallel(map(joblib.delayed(function), tasks))
    elif (count := backend.effective_n_jobs(n_jobs)) == 1:
        yield map
    else:  # joblib's own threads are polled, which costs a short fit a twentieth of its time
        with ThreadPool(count) as pool:
            yield pool.imap


def run_tasks(
    tasks: Sequence[Callable[[], T]],
    *,
    n_jobs: int | None,
    small: bool,
    progress: bool | None,
    label: str,
) -> list[T]:
    """The value of each task, in order. Give a task its named arguments with `functools.partial`.

    Without `n_jobs` all cores are used, unless the tasks are `small`: those hold the interpreter
    lock, so threads would slow them down. A backend set by `joblib.parallel_config` is always used.
    """
    from tqdm import tqdm

    run = uuid.uuid4().hex
    delay = 0 if progress else _PROGRESS_DELAY
    bar = tqdm(total=len(tasks), desc=label, unit="step", delay=delay, disable=progress is False)
    results = []
    try:
        with bar, one_blas_thread(), _workers(n_jobs, small) as each:
            for result in each(partial(_run_task, run), tasks):
                bar.update()
                results.append(result)
    except BaseException:
        _cancelled.add(run)
        raise
    return results
