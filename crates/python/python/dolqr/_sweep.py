"""A grid of runs on threads, processes or a cluster, with finished work kept."""

import itertools
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from . import _native
from ._arrays import whole
from ._job import Job, work
from ._progress import Observer, Progress, observer
from ._results import Result, Sweep, describe
from ._scenario import ScenarioLike, StrPath, changed, check_steps, draft_of

Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


class Client(Protocol):
    """A Dask client."""

    def get_executor(self, **options: Any) -> Any: ...


def sweep(
    scenario: ScenarioLike,
    grid: Grid,
    executor: Executor | Client | None = None,
    *,
    cache: StrPath | None = ".dolqr_cache",
    threads: int | None = None,
    progress: Progress = None,
    **overrides: Any,
) -> Sweep:
    """Run the scenario at every point of a grid. The results are the same wherever they ran.

    `grid` maps keys, as `run` takes them, to their values, and every combination is run; or it is a
    list of dicts, one for each point. All points are checked before any runs.

    `executor` is a Dask ``Client`` or any ``concurrent.futures`` executor, and by default local
    threads. `threads` is how many those are, or else how many each of the executor's tasks uses.

    Each point is saved in the folder `cache` as it ends, and is not run again. If a point fails, the
    others are finished and saved before its error is raised.
    """
    points, base = _points(grid), draft_of(scenario, overrides)
    threads = None if threads is None else whole("threads", threads, 1)
    if not (
        executor is None or isinstance(executor, Executor) or hasattr(executor, "get_executor")
    ):
        raise ValueError(f"executor must be a Dask Client or an Executor, but is {executor!r:.50}")

    checked: list[_native.Scenario] = []
    jobs: dict[str, Job] = {}
    contents: dict[Path, bytes] = {}
    for point in points:
        with _noting(point):
            draft = changed(base, point)
            check_steps(draft, scenario, overrides, point)
            checked.append(draft.resolve())
        key = checked[-1].fingerprint()
        jobs[key] = Job.pack(draft, key, contents)
    for note in dict.fromkeys(note for each in checked for note in each.warnings()):
        warnings.warn(note, stacklevel=2)

    store = _Store(cache, checked)
    missing = [job for key, job in jobs.items() if key not in store.results]
    with observer(progress, "sweep") as observe:
        failures = _run_all(
            missing, executor, threads, store, lambda left: observe(len(jobs) - left, len(jobs))
        )
    for point, each in zip(points, checked, strict=True):
        if each.fingerprint() in failures:
            with _noting(point):
                raise failures[each.fingerprint()]
    results = [Result(each.adopt(store.results[each.fingerprint()])) for each in checked]
    _warn_of_runs(points, checked, results)
    return Sweep(points, results, reused=len(jobs) - len(missing))


def _warn_of_runs(
    points: list[dict[str, Any]], checked: list[_native.Scenario], results: list[Result]
) -> None:
    """One warning for all that the runs add to their scenarios' own, as a grid may be large."""
    notes = [
        f"{describe(point)}: {note}"
        for point, scenario, result in zip(points, checked, results, strict=True)
        for note in result.summary["warnings"][len(scenario.warnings()) :]
    ]
    if notes:
        more = (
            f"; the results' summaries hold {len(notes) - 1} more warning(s)" if notes[1:] else ""
        )
        warnings.warn(notes[0] + more, stacklevel=3)


def _points(grid: Grid) -> list[dict[str, Any]]:
    if isinstance(grid, Mapping):
        axes = []
        for key, values in grid.items():
            if isinstance(values, str | Mapping | set) or not isinstance(values, Iterable):
                raise ValueError(
                    f"the grid's {key} must be a list of values, but is {values!r:.50}"
                )
            axes.append([(key, value) for value in values])
        points = [dict(point) for point in itertools.product(*axes)]
    else:
        listed = list(grid) if isinstance(grid, Iterable) else [grid]
        if not all(isinstance(point, Mapping) for point in listed):
            raise ValueError("the grid must be a dict of lists, or a list of dicts")
        points = [dict(point) for point in listed]
    if not points:
        raise ValueError("the grid has no points")
    return points


@contextmanager
def _noting(point: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"at the sweep's point {describe(point)}")
        raise


class _Store:
    """Finished results by fingerprint, in memory and, given a folder, on disk."""

    def __init__(self, cache: StrPath | None, wanted: Iterable[_native.Scenario]) -> None:
        self.results: dict[str, str] = {}
        self._folder = None if cache is None else Path(cache).absolute() / _native.VERSION
        if self._folder is None:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        for scenario in wanted:
            key = scenario.fingerprint()
            # A damaged file counts as none, and is replaced.
            with suppress(FileNotFoundError, ValueError):
                self.results[key] = scenario.adopt(
                    (self._folder / f"{key}.json").read_text("utf-8")
                )

    def add(self, key: str, results: str) -> None:
        self.results[key] = results
        if self._folder is not None:
            _native.write_atomically(self._folder / f"{key}.json", results)


def _run_all(
    jobs: list[Job],
    executor: Executor | Client | None,
    threads: int | None,
    store: _Store,
    report: Callable[[int], object],
) -> dict[str, BaseException]:
    """Run the jobs into the store, reporting how many are left. Returns the errors, by fingerprint."""
    failures: dict[str, BaseException] = {}
    running: dict[Future[str], str] = {}

    def collect(futures: Iterable[Future[str]]) -> None:
        for future in futures:
            error = CancelledError() if future.cancelled() else future.exception()
            if error is None:
                store.add(running[future], future.result())
            else:
                failures[running[future]] = error
            del running[future]

    with _workers(executor, threads, len(jobs)) as (pool, each, stop_check):
        try:
            for job in jobs:
                running[pool.submit(work, job, each, stop_check)] = job.fingerprint
            report(len(running))
            while running:
                # Without a timeout, Ctrl-C does not end this wait on Windows.
                collect(wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done)
                report(len(running))
        finally:
            for future in running:
                future.cancel()
            collect([future for future in running if future.done()])
    return failures


@contextmanager
def _workers(
    executor: Executor | Client | None, threads: int | None, jobs: int
) -> Iterator[tuple[Executor, int, Observer | None]]:
    """An executor, the threads for each task, and an observer that stops tasks once the sweep is over."""
    over = threading.Event()

    def stop_check(_done: int, _total: int) -> None:
        if over.is_set():
            raise CancelledError

    pool: Executor
    if executor is None:
        cores = threads or _native.cores()
        pool, each = ThreadPoolExecutor(cores), max(1, cores // max(1, jobs))
    else:
        pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
        each = threads or 1
    try:
        yield pool, each, stop_check if isinstance(pool, ThreadPoolExecutor) else None
    finally:
        over.set()
        if executor is None:
            pool.shutdown()
