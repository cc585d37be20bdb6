"""Simulating a scenario, with one algorithm or with several, and opening what was saved."""

import json
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _native
from ._arrays import whole
from ._comparison import Comparison
from ._entrants import Entrants, entrants
from ._parts import Plan, simulate
from ._progress import Progress, observer
from ._results import Result
from ._scenario import ScenarioLike, StrPath, check_steps

_UNCHECKED = (
    "dolqr 0.2.0 started this run and did not record the environment's options, kwargs, wrappers or "
    "MuJoCo model, so they could not be checked: make sure that they are the same"
)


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

    Your own code may stand in as `algorithm` (a subclass of `Controller`), `backend` (a function),
    `plant` (a step function, a subclass of `Plant`, a python-control nonlinear system or a `Gym`) and
    `benchmark` (a function of the state). An exception in it comes back with a `Fault`.

    With `out`, each trial is saved in that folder as it ends, and the report after the last; `resume`
    goes on with the run there, and adds to it if it is given more trials. `progress` is true, false, or a
    function of the steps done and the steps in all; by default, terminals and notebooks get a bar.
    """
    plan = Plan.of(scenario, overrides)
    return _Runner(threads, out, resume, progress).run(plan, plan.resolve())


def compare(
    scenario: ScenarioLike,
    algorithms: Entrants | None = None,
    *,
    threads: int | None = None,
    out: StrPath | None = None,
    resume: bool = False,
    progress: Progress = None,
    **overrides: Any,
) -> Comparison:
    """Run several algorithms on the same random numbers, as ``dolqr compare`` does.

    Each is a name or a subclass of `Controller`, and is measured against the first. By default all of
    dolqr's own run, and any that cannot is skipped with a warning. The rivals ``certainty``,
    ``thompson``, ``optimistic``, ``dfc`` and ``dfc-known`` run when they are named, with settings such
    as ``rivals={"thompson": {"spread": 1}}``.

    A dict of `algorithms` gives each a label, and there each may be a dict of overrides, so that one
    algorithm runs with several settings::

        {"usual": "thompson", "wide": {"algorithm": "thompson", "rivals.thompson.spread": 2}}

    The other arguments are those of `run`; `out` gets the comparison's report and tables, and a
    subfolder for each run.
    """
    if "algorithm" in overrides:
        raise ValueError("compare takes algorithms, not algorithm")
    common, runner = Plan.of(scenario, overrides), _Runner(threads, out, resume, progress)
    checked, refused = {}, {}
    named = entrants(_native.algorithms() if algorithms is None else algorithms)
    if any(own.get("algorithm") == "paper" for own in named.values()):
        common = Plan(common.draft.beside_paper(), common.code)
    for name, own in named.items():
        try:
            plan = common.changed({"label": None, **own})
            check_steps(plan.draft, scenario, overrides, own)
            checked[name] = plan, plan.resolve()
        except ValueError as error:
            refused[name] = error
    if refused and not (checked and algorithms is None):
        raise next(iter(refused.values()))
    for name, cause in refused.items():
        warnings.warn(f"{name} is skipped: {cause}", stacklevel=2)

    for name, (plan, each) in checked.items():
        try:
            runner.run(plan, each, name)
        except _native.ConvergenceError as error:
            if not (runner.results and algorithms is None):
                raise
            warnings.warn(f"{name} is skipped: {error}", stacklevel=2)
    comparison = Comparison(runner.results)
    if out is not None:
        _write(comparison._files(), Path(out))
    return comparison


def load(folder: StrPath, *shards: StrPath) -> Result | Comparison:
    """Open what `run` or `compare` saved with ``out``, or what the command line did. It writes nothing.

    A run may be unfinished, and further folders are its `shards`.
    """
    folders = [folder, *shards]
    for given in folders:
        if not isinstance(given, str | os.PathLike):
            raise ValueError(f"a folder must be a path, but is {given!r:.50}")
    names = dict.fromkeys(name for given in folders for name in _native.compared(given))
    if not names or Path(folder, "run.json").exists():
        return _loaded(folders, "")
    runs = {}
    for name in names:
        own: list[StrPath] = [Path(each, name) for each in folders if Path(each, name).exists()]
        runs[name] = _loaded(own, f"{name}: ")
    return Comparison(runs)


def _loaded(folders: list[StrPath], prefix: str) -> Result:
    result = Result(_native.load(folders))
    done, wanted = result.summary["trials"], result.scenario["trials"]
    if done < wanted:
        warnings.warn(f"{prefix}only {done} of the run's {wanted} trials have ended", stacklevel=3)
    return result


def _write(files: dict[str, str], folder: Path) -> None:
    """Writes a comparison's files, which may replace only those of an earlier one."""
    index = "comparison.json"
    guarded = ["run.json"] if (folder / index).exists() else ["run.json", *files]
    for name in guarded:
        if (folder / name).exists():
            warnings.warn(
                f"{folder} already holds {name} from something else, so the comparison's own files "
                "are not written: choose another out",
                stacklevel=3,
            )
            return
    # The index goes first, so that a folder left half-written is still known for a comparison's.
    for name in sorted(files, key=lambda name: name != index):
        _native.write_atomically(folder / name, files[name])


def _stored_header(folder: Path) -> dict[str, Any]:
    """Empty if the folder has none. The engine reports one that is damaged."""
    path = folder / "run.json"
    try:
        header = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return {}
    return header if isinstance(header, dict) else {}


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
        self.results: dict[str, Result] = {}

    def run(self, plan: Plan, scenario: _native.Scenario, name: str = "") -> Result:
        """`name` tells it apart from other runs, in the folder and in messages."""
        self._warn(scenario.warnings(), "")
        folder = None if self._out is None else Path(self._out, name)
        stored = {} if folder is None else _stored_header(folder)
        if stored.get("version") == "0.2.0" and (older := plan.without_gym_settings()):
            scenario = older.resolve()
            if self._resume and folder and scenario.resumes(folder):
                self._warn([_UNCHECKED], "")
        # Python code holds the GIL, so more threads would mostly wait for each other.
        threads = self._threads or (1 if plan.code else None)
        with observer(self._progress, name or "run") as observe:
            text = simulate(scenario, threads, observe, folder, self._resume, self.results)
        if folder is not None:
            for file, content in _native.run_files(text):
                _native.write_atomically(folder / file, content)
        result = self.results[name] = Result(text)
        self._warn(result.summary["warnings"], name and f"{name}: ")
        return result

    def _warn(self, notes: Iterable[str], prefix: str) -> None:
        for note in notes:
            if note not in self._said:
                self._said.add(prefix + note)
                warnings.warn(prefix + note, stacklevel=4)
