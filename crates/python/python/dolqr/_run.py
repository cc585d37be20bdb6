"""Simulating a scenario, with one algorithm or with several."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _native
from ._arrays import whole
from ._progress import Progress, observer
from ._results import Comparison, Result
from ._scenario import ScenarioLike, StrPath, changed, draft_of


def run(
    scenario: ScenarioLike,
    *,
    threads: int | None = None,
    out: StrPath | None = None,
    resume: bool = False,
    progress: Progress = None,
    **overrides: Any,
) -> Result:
    """Simulate a scenario's trials, as ``dolqr run`` does. It releases the GIL and stops on Ctrl-C.

    `scenario` is a path, or a dict of the file's shape, which may hold arrays and a ``StateSpace``.
    `overrides` are ``horizon``, ``trials``, ``seed``, ``algorithm``, ``backend``, dotted keys such as
    ``**{"network.agents": 8}``, and tables such as ``network={"agents": 8}``.

    With `out`, each trial is saved in that folder as it ends, and the report after the last; `resume`
    goes on with the run there. `progress` is true, false, or a function of the steps done and the
    steps in all; by default, terminals and notebooks get a bar.
    """
    checked = draft_of(scenario, overrides).resolve()
    return _Runner(threads, out, resume, progress).run(checked)


def compare(
    scenario: ScenarioLike,
    algorithms: str | Iterable[str] | None = None,
    *,
    threads: int | None = None,
    out: StrPath | None = None,
    resume: bool = False,
    progress: Progress = None,
    **overrides: Any,
) -> Comparison:
    """Run several algorithms on the same random numbers, as ``dolqr compare`` does.

    Each is measured against the first. By default all run, and any that cannot is skipped with a
    warning. The other arguments are those of `run`; `out` gets a subfolder for each algorithm.
    """
    if "algorithm" in overrides:
        raise ValueError("compare takes algorithms, not algorithm")
    draft, runner = draft_of(scenario, overrides), _Runner(threads, out, resume, progress)
    checked, refused = {}, {}
    for name in _native.algorithms() if algorithms is None else _names(algorithms):
        try:
            checked[name] = changed(draft, {"algorithm": name}).resolve()
        except ValueError as error:
            refused[name] = error
    if refused and not (checked and algorithms is None):
        raise next(iter(refused.values()))
    for name, cause in refused.items():
        warnings.warn(f"{name} is skipped: {cause}", stacklevel=2)

    results: dict[str, Result] = {}
    for name, each in checked.items():
        try:
            results[name] = runner.run(each, name)
        except _native.ConvergenceError as error:
            if not (results and algorithms is None):
                raise
            warnings.warn(f"{name} is skipped: {error}", stacklevel=2)
    return Comparison(results)


def _names(algorithms: str | Iterable[str]) -> list[str]:
    names = algorithms.split(",") if isinstance(algorithms, str) else algorithms
    if isinstance(names, Iterable) and (listed := [str(name).strip() for name in names]):
        return listed
    raise ValueError(f"algorithms must be a list of at least one name, but is {algorithms!r:.50}")


class _Runner:
    """Where and how scenarios run. It raises each warning once, as early as it is known."""

    def __init__(
        self, threads: int | None, out: StrPath | None, resume: bool, progress: Progress
    ) -> None:
        if resume and out is None:
            raise ValueError("resume needs out, the folder of the run to go on with")
        self._threads = None if threads is None else whole("threads", threads, 1)
        self._out, self._resume, self._progress = out, bool(resume), progress
        self._said: set[str] = set()

    def run(self, scenario: _native.Scenario, name: str = "") -> Result:
        """`name` tells it apart from other runs, in the folder and in messages."""
        self._warn(scenario.warnings(), "")
        folder = None if self._out is None else Path(self._out, name)
        with observer(self._progress, name or "run") as observe:
            text = scenario.run(self._threads, folder, self._resume, observe)
        if folder is not None:
            for file, content in _native.run_files(text):
                _native.write_atomically(folder / file, content)
        result = Result(text)
        self._warn(result.summary["warnings"], name and f"{name}: ")
        return result

    def _warn(self, notes: Iterable[str], prefix: str) -> None:
        for note in notes:
            if note not in self._said:
                self._said.add(prefix + note)
                warnings.warn(prefix + note, stacklevel=4)
