"""Independent tasks, on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from causal_core.errors import InputError
from causal_tool.runtime.memory import require_memory, shared_limit
from causal_tool.runtime.messages import ignoring, warn
from causal_tool.runtime.remedy import Option, Remedy

CONNECT_SECONDS = 3
BYTES_PER_TASK = 100  # to keep track of it
BYTES_PER_WORKER = 300e6  # An interpreter with the libraries and the kernels, before any work.


def workers_that_fit(workers: int | None, n_tasks: int, bytes_per_task: float) -> int:
    """How many local processes to start: one for each core, as far as the memory goes.

    A number that the user gave is kept, and refused if it does not fit.
    """
    import joblib

    require_memory(bytes_per_task, "One task", Remedy("Use fewer variables or fewer lags."))
    limit = shared_limit()
    room = max(int(limit // (bytes_per_task + BYTES_PER_WORKER)), 1)
    if workers is None:
        return min(joblib.cpu_count(), room)
    if (started := min(workers, n_tasks)) > room:
        require_memory(
            started * (bytes_per_task + BYTES_PER_WORKER),
            f"Running {started} workers",
            Remedy("Set {}, or leave it out.", Option("workers", room)),
            limit=limit,
        )
    return workers


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Any]]:
    """Yield (index, function(task)) once for each task, in the order in which they finish.

    workers: local processes, by default one for each core. With 1, tasks run in this process.
    scheduler: the address of a running Dask scheduler, used in place of local processes.

    Each task gets one BLAS thread. Function, tasks and results travel by pickle, so workers need
    the same packages but no shared disk. A task's exception is raised here and ends the run.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}. Omit it to use every core.")
    if scheduler is not None:
        return _on_cluster(function, list(tasks), scheduler)
    return _on_this_machine(function, list(tasks), workers)


def _on_this_machine(
    function: Callable[[Any], Any], tasks: list[Any], workers: int | None
) -> Iterator[tuple[int, Any]]:
    import joblib
    from threadpoolctl import ThreadpoolController

    workers = min(workers or joblib.cpu_count(), len(tasks))
    if workers <= 1:
        pools = ThreadpoolController()  # Once: its search for libraries would swallow a Ctrl-C.
        for index, task in enumerate(tasks):
            with pools.limit(limits=1):
                result = function(task)
            yield index, result
        return
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(workers, return_as="generator_unordered", max_nbytes=None)
    try:
        yield from pool(joblib.delayed(_indexed)(function, *pair) for pair in enumerate(tasks))
    except BrokenExecutor as error:
        raise InputError(
            "A worker process died, usually because the system ran out of memory.",
            Remedy("Try again with fewer workers, such as {}.", Option("workers", 1)),
        ) from error


def _indexed(function: Callable[[Any], Any], index: int, task: Any) -> tuple[int, Any]:
    return index, function(task)


def _on_cluster(
    function: Callable[[Any], Any], tasks: list[Any], address: str
) -> Iterator[tuple[int, Any]]:
    with _connect(address) as client:
        from cloudpickle import dumps
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError

        if tasks and not client.nthreads():
            warn(UserWarning(f"Waiting for a worker to join the scheduler at {address}."))
        # The function may hold a table, so it is sent once. Unlike scattered data, a task's
        # result is rebuilt when its worker dies. Bytes keep Dask from looking inside the tasks.
        with ignoring(UserWarning, module="distributed.client"):  # It advises scattering.
            shared = client.submit(bytes, dumps(function), pure=False)
        finished = as_completed(
            client.map(
                _on_worker, [dumps(pair) for pair in enumerate(tasks)], function=shared, pure=False
            ),
            loop=client.loop,
        )
        for future in finished:
            failed = future.status == "error"  # then an OSError is the task's own
            try:
                result = future.result()
            except KilledWorker as error:
                raise InputError(
                    "Several Dask workers died on the same task. See their logs; the usual cause "
                    "is too low a --memory-limit."
                ) from error
            except (FutureCancelledError, OSError) as error:
                if failed:
                    raise
                raise InputError(
                    f"The Dask scheduler at {address} went away or cancelled the work. "
                    "Start it again and repeat the command."
                ) from error
            yield result


def _on_worker(pair: bytes, function: bytes) -> tuple[int, Any]:
    from cloudpickle import loads
    from threadpoolctl import threadpool_limits

    call, (index, task) = loads(function), loads(pair)
    threadpool_limits(1)  # never restored: that would lift the limit under another thread's task
    return index, call(task)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask, which is optional. In the checkout: pip install ".[dask]"'
        ) from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler` and give "
            "the address that it prints (tcp://HOST:PORT), or omit it to run on this machine."
        ) from error
