"""Hands tasks to a process pool or a Dask cluster. Their schedulers do the rest."""

import gc
import importlib
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from pocmeter.fleet.assess.task import PointTask, TaskOutcome, fault_of, run_task
from pocmeter.live.processes import tune_process
from pocmeter_drivers.errors import DeviceError, InputError

Outcomes = Iterator[tuple[PointTask, TaskOutcome]]

_CLUSTER_WAIT_S = 30
_DIED = "Its worker died twice, perhaps for lack of memory."


def outcomes(tasks: Sequence[PointTask], workers: int | None, cluster: str | None) -> Outcomes:
    """In the order in which they are done. One worker is this process itself."""
    if cluster:
        return _on_cluster(tasks, cluster)
    workers = min(workers or os.cpu_count() or 1, len(tasks))
    return _in_pool(tasks, workers) if workers > 1 else ((task, _tried(task)) for task in tasks)


def _tried(task: PointTask) -> TaskOutcome:
    try:
        return run_task(task)
    except Exception as error:
        return TaskOutcome(fault=fault_of(error))
    finally:
        # A task leaves cycles that hold 7 MB outside Python, too few to start the collector.
        gc.collect()


def _in_pool(tasks: Sequence[PointTask], workers: int) -> Outcomes:
    """A worker's death breaks the pool. The tasks that may have caused it then run alone."""
    left = dict.fromkeys(tasks)
    while left:
        for task, outcome in _until_broken(list(left), workers):
            del left[task]
            yield task, outcome
        for task in list(left)[:workers]:
            del left[task]
            yield from list(_until_broken([task], 1)) or [(task, TaskOutcome(fault=_DIED))]


def _until_broken(tasks: Sequence[PointTask], workers: int) -> Outcomes:
    others = set(multiprocessing.active_children())
    # A fork would copy the locks of Arrow's threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), tune_process)
    try:
        running = {pool.submit(_tried, task): task for task in tasks}
        for future in as_completed(running):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield running.pop(future), future.result()
        is_broken = bool(running)
    except BrokenProcessPool:
        is_broken = True
    except BaseException:
        pool.shutdown(cancel_futures=True)
        raise
    if is_broken:
        # The pool overlooks a worker that was starting when another died, and would wait for it.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
    pool.shutdown(cancel_futures=True)


def _on_cluster(tasks: Sequence[PointTask], address: str) -> Outcomes:
    distributed = importlib.import_module("distributed")  # Only a cluster needs it.

    try:
        client = distributed.Client(address, timeout=_CLUSTER_WAIT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address} is no cluster's address. Write tcp://HOST:PORT.") from error
    except OSError as error:
        raise DeviceError(
            f"No Dask scheduler answers at {address}. Start it, or leave out --cluster."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_WAIT_S)
        except TimeoutError:
            raise DeviceError(f"The cluster at {address} has no workers. Start some.") from None
        running = dict(zip(client.map(_tried, tasks, pure=False), tasks, strict=True))
        for future in distributed.as_completed(list(running), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # Such as a task that has killed several workers.
                outcome = TaskOutcome(fault=f"The cluster could not run it: {error}")
            yield running.pop(future), outcome
            future.release()
