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
from ._entrants import Entrants, entrants
from ._grid import Sweep
from ._job import Job, work
from ._parts import Plan
from ._points import briefly, describe
from ._progress import Progress, observer
from ._results import Result
from ._scenario import ScenarioLike, StrPath, check_steps, settings

Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


class Client(Protocol):
    """A Dask client."""

    def get_executor(self, **options: Any) -> Any: ...


def sweep(
    scenario: ScenarioLike,
    grid: Grid,
    executor: Executor | Client | None = None,
    *,
    algorithms: Entrants | None = None,
    cache: StrPath | None = ".dolqr_cache",
    threads: int | None = None,
    progress: Progress = None,
    **overrides: Any,
) -> Sweep:
    """Run the scenario at every point of a grid. The results are the same wherever they ran.

    `grid` maps keys, as `run` takes them, to their values, and every combination is run; or it is a
    list of dicts, one for each point. All points are checked before any runs. `algorithms` is as for
    `compare`, and each of those runs at every point. Your own code may stand wherever `run` takes it.

    `executor` is a Dask ``Client`` or any ``concurrent.futures`` executor, and by default local
    threads. `threads` is how many those are, or else how many each of the executor's tasks uses.

    Each point is saved in the folder `cache` as it ends, and is not run again. If a point fails, the
    others are finished and saved before its error is raised. A point with code of yours is saved only if
    that code has an attribute ``version``, which you change with it. Other processes need code that
    their executor can pickle.
    """
    points, base = _points(grid), Plan.of(scenario, overrides)
    if algorithms is not None:
        points = [_joined(own, point) for own in entrants(algorithms).values() for point in points]
    threads = None if threads is None else whole("threads", threads, 1)
    if not (
        executor is None or isinstance(executor, Executor) or hasattr(executor, "get_executor")
    ):
        raise ValueError(f"executor must be a Dask Client or an Executor, but is {executor!r:.50}")

    plans: list[Plan] = []
    checked: list[_native.Scenario] = []
    for point in points:
        with _noting(point):
            plans.append(base.changed(point))
            check_steps(plans[-1].draft, scenario, overrides, point)
            checked.append(plans[-1].resolve())
    for note in dict.fromkeys(note for each in checked for note in each.warnings()):
        warnings.warn(note, stacklevel=2)

    keys, contents = _keys(plans, checked), dict[Path, bytes]()
    runs = list(zip(keys, plans, checked, strict=True))
    jobs = {key: Job.pack(plan, each.fingerprint(), contents) for key, plan, each in runs}
    store = _Store(cache, {key: each for key, _, each in runs if key == each.fingerprint()})
    missing = {key: job for key, job in jobs.items() if key not in store.results}
    with observer(progress, "sweep") as observe:
        failures = _run_all(
            missing, executor, threads, store, lambda left: observe(len(jobs) - left, len(jobs))
        )
    for point, key in zip(points, keys, strict=True):
        if key in failures:
            with _noting(point):
                raise failures[key]
    results = [Result(each.adopt(store.results[key])) for key, _, each in runs]
    _warn_of_runs(points, checked, results)
    return Sweep(points, results, reused=len(jobs) - len(missing))


def _joined(entrant: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    own = {key for key, _ in settings(entrant)}
    for key, _ in settings(point):
        if key in own:
            raise ValueError(f"both the grid and one of algorithms give {key}: leave one out")
    return entrant | point


def _keys(plans: list[Plan], checked: list[_native.Scenario]) -> list[str]:
    """Each point's fingerprint, or a key of its own if that does not vouch for its code."""
    prints = [each.fingerprint() for each in checked]
    first: dict[str, dict[str, Any]] = {}
    doubtful = {
        key
        for key, plan in zip(prints, plans, strict=True)
        if not plan.is_versioned() or first.setdefault(key, plan.code) != plan.code
    }
    return [f"point {at}" if key in doubtful else key for at, key in enumerate(prints)]


def _warn_of_runs(
    points: list[dict[str, Any]], checked: list[_native.Scenario], results: list[Result]
) -> None:
    """One warning for all that the runs add to their scenarios' own, as a grid may be large."""
    notes = [
        f"{point}: {note}"
        for point, scenario, result in zip(briefly(points), checked, results, strict=True)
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
        # A user's exception may be a frozen dataclass, which refuses `add_note`.
        notes = [*getattr(error, "__notes__", []), f"at the sweep's point {describe(point)}"]
        vars(error).update(__notes__=notes)
        raise


class _Store:
    """Finished results by key. Those that are `lasting` are also kept in the folder, if there is one."""

    def __init__(self, cache: StrPath | None, lasting: dict[str, _native.Scenario]) -> None:
        self.results: dict[str, str] = {}
        self._lasting = lasting
        self._folder = None if cache is None else Path(cache).absolute() / _native.VERSION
        if self._folder is None:
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        for key, scenario in lasting.items():
            # A damaged file counts as none, and is replaced.
            with suppress(FileNotFoundError, ValueError):
                self.results[key] = scenario.adopt(
                    (self._folder / f"{key}.json").read_text("utf-8")
                )

    def add(self, key: str, results: str) -> None:
        self.results[key] = results
        if self._folder is not None and key in self._lasting:
            _native.write_atomically(self._folder / f"{key}.json", results)


def _run_all(
    jobs: dict[str, Job],
    executor: Executor | Client | None,
    threads: int | None,
    store: _Store,
    report: Callable[[int], object],
) -> dict[str, BaseException]:
    """Run the jobs into the store, reporting how many are left. Returns the errors, by key."""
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

    with _workers(executor, threads, len(jobs)) as submit:
        try:
            for key, job in jobs.items():
                running[submit(job)] = key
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
) -> Iterator[Callable[[Job], Future[str]]]:
    """What starts a job. Those on threads stop once the sweep is over."""
    over = threading.Event()

    def stop_check(_done: int, _total: int) -> None:
        if over.is_set():
            raise CancelledError

    pool: Executor
    for_code: Executor
    if executor is None:
        cores = threads or _native.cores()
        pool, each = ThreadPoolExecutor(cores), max(1, cores // max(1, jobs))
        # Python code holds the GIL, so more threads would mostly wait for each other.
        for_code = ThreadPoolExecutor(threads or 1)
    else:
        pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
        for_code, each = pool, threads or 1
    observe = stop_check if isinstance(pool, ThreadPoolExecutor) else None

    def submit(job: Job) -> Future[str]:
        if job.code:
            return for_code.submit(work, job, 1 if executor is None else each, observe)
        return pool.submit(work, job, each, observe)

    try:
        yield submit
    finally:
        over.set()
        if executor is None:
            pool.shutdown()
            for_code.shutdown()
