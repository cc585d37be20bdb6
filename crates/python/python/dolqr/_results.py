"""What runs give: figures, curves, tables and plots."""

from __future__ import annotations

import functools
import html
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _native, _optional
from ._arrays import Floats
from ._trends import Trend, trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

# Bands and bars reach this many standard errors, as in the HTML report.
_REACH = 2


@dataclass(frozen=True, eq=False)
class Curve:
    """A mean over the trials that did not diverge, and its standard error. NaN is undefined."""

    mean: Floats
    stderr: Floats


def _curve(estimates: list[Any]) -> Curve:
    def part(name: str, nested: Any) -> Any:
        return [part(name, item) for item in nested] if isinstance(nested, list) else nested[name]

    return Curve(
        *(np.array(part(name, estimates), dtype=np.float64) for name in ("mean", "stderr"))
    )


class Result:
    """The results of one scenario. Two are equal if every number is."""

    summary: dict[str, Any]
    """What ``dolqr run --json`` prints."""
    scenario: dict[str, Any]
    """The scenario with every default filled in."""
    steps: NDArray[np.int64]
    """The steps at which the curves have a point."""
    regret: Curve
    """Regret so far, averaged over agents."""
    agent_regret: Curve
    """Regret so far, with a row for each agent."""
    agent_cost: Curve
    """Each agent's cost per step over the whole horizon."""
    consensus_error: Curve
    """The root mean square Frobenius distance of the agents' gains from their mean."""
    estimate_error: Curve
    """The largest Frobenius error of any agent's ``[A B]``."""
    gains: Floats
    """Agent 0's gain in the first trial, for ``u = +K x``, at each of `steps` until any divergence."""
    trial_regret: Floats
    """Each trial's regret per step; NaN where it diverged."""
    trial_cost: Floats
    """Each trial's cost per step, in the same way. It is empty in results of release 0.1."""
    trends: list[Trend]
    """The first agents' measurements and actions in the first trial. Results before 0.3 have none."""
    events: list[dict[str, Any]]
    """What happened in that trial, as `Agent.events` gives it, each with its ``agent``."""

    def __init__(self, results: str) -> None:
        self._json = results
        parsed = json.loads(results)
        self.summary, self.scenario, curves = (
            parsed["summary"],
            parsed["header"]["scenario"],
            parsed["curves"],
        )
        self.steps = np.array(curves["steps"], dtype=np.int64)
        for name in ("regret", "agent_regret", "agent_cost", "consensus_error", "estimate_error"):
            setattr(self, name, _curve(curves[name]))
        plant = self.scenario["plant"]
        gains = [gain for gain in curves["gains"] if gain]
        self.gains = np.array(gains, dtype=np.float64).reshape(-1, plant["inputs"], plant["states"])
        self.trial_cost = np.array(curves.get("trial_cost", []), dtype=np.float64)
        self.trial_regret = np.array(curves["trial_regret"], dtype=np.float64)
        self.trends = list(map(trend, parsed.get("trends", [])))
        self.events = parsed.get("events", [])

    def to_frame(self) -> DataFrame:
        """Regret and the two errors, with their standard errors, by step. It needs pandas."""
        columns = {}
        for name in ("regret", "consensus_error", "estimate_error"):
            columns[name], columns[f"{name}_stderr"] = (
                getattr(self, name).mean,
                getattr(self, name).stderr,
            )
        frame: DataFrame = _optional.pandas().DataFrame({**columns, "step": self.steps})
        return frame.set_index("step")

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the regret, with a band of two standard errors. It needs Matplotlib."""
        return _plot([(label or self.summary["algorithm"], self)], ax)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return dict(_native.run_files(self._json))["report.html"]

    def _lacks_benchmark(self) -> bool:
        own, benchmark = self.summary["average_cost"], self.summary["benchmark_average_cost"]
        return own is not None and benchmark is None

    def _row(self) -> dict[str, Any]:
        row = {
            key: value
            for key, value in self.summary.items()
            if not isinstance(value, list | dict | None)
        }
        for figures in (self.summary.get("fleet"), (self.summary.get("planning") or {}).get("run")):
            numbers = {
                key: it for key, it in (figures or {}).items() if isinstance(it, int | float)
            }
            row = row | {key: it for key, it in numbers.items() if key not in self.summary}
        regret = self.summary["average_regret"]
        absent = {key: np.nan for key, value in self.summary.items() if value is None}
        absent.pop("sequential_stability", None)
        mean, stderr = np.array([regret["mean"], regret["stderr"]], dtype=np.float64)
        return {**row, **absent, "average_regret": mean, "average_regret_stderr": stderr}

    def __eq__(self, other: object) -> bool:
        return self._json == other._json if isinstance(other, Result) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._json,)

    def __repr__(self) -> str:
        return _native.summary_text(self._json).rstrip()

    def _repr_html_(self) -> str:
        return _native.summary_html(self._json)


def _plot(runs: Sequence[tuple[str, Result]], ax: Axes | None) -> Axes:
    axes: Axes = _optional.pyplot().subplots(layout="constrained")[1] if ax is None else ax
    if all(result._lacks_benchmark() for _, result in runs):
        for label, result in runs:
            axes.plot(result.trial_cost, [label] * len(result.trial_cost), "o", alpha=0.6)
        axes.set(xlabel="cost per step, in each trial")
        return axes
    for label, result in runs:
        lost = result.summary["diverged_trials"]
        mean, reach = result.regret.mean, _REACH * result.regret.stderr
        (line,) = axes.plot(
            result.steps, mean, label=f"{label} ({lost} diverged)" if lost else label
        )
        axes.fill_between(
            result.steps, mean - reach, mean + reach, color=line.get_color(), alpha=0.2, lw=0
        )
    axes.set(xlabel="step", ylabel="regret so far")
    axes.legend(fontsize="small")
    return axes


class Comparison(Mapping[str, Result]):
    """Each algorithm's `Result` on the same random numbers, by name."""

    def __init__(self, results: Mapping[str, Result]) -> None:
        self._results = dict(results)

    @property
    def summary(self) -> dict[str, Any]:
        """What ``dolqr compare --json`` prints."""
        return dict(json.loads(self._files()["comparison.json"]))

    def to_frame(self) -> DataFrame:
        """The summaries' numbers, with a row for each algorithm. It needs pandas."""
        frame: DataFrame = _optional.pandas().DataFrame([result._row() for result in self.values()])
        return frame.set_index("algorithm")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each algorithm's regret. The scale is logarithmic away from zero. It needs Matplotlib."""
        axes = _plot(list(self.items()), ax)
        if all(result._lacks_benchmark() for result in self.values()):
            return axes
        ends = [abs(result.regret.mean[-1]) for result in self.values()]
        least = min((end for end in ends if end > 0), default=1.0)
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        return axes

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return self._files()["report.html"]

    def _texts(self) -> list[str]:
        return [result._json for result in self.values()]

    def _files(self) -> dict[str, str]:
        return dict(_native.comparison_files(self._texts()))

    def __getitem__(self, algorithm: str) -> Result:
        return self._results[algorithm]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return _native.comparison_text(self._texts()).rstrip()

    def _repr_html_(self) -> str:
        return f"<div><pre>{html.escape(repr(self))}</pre>{self._files()['comparison.svg']}</div>"


def describe(point: Mapping[str, Any]) -> str:
    """A point of a grid on one line."""
    shown = {key: " ".join(str(value).split()) for key, value in point.items()}
    return ", ".join(f"{key}={text:.40}{'...' * (len(text) > 40)}" for key, text in shown.items())


class _Remade:
    """Pickles as a python-control ``StateSpace``, which itself holds functions that do not pickle."""

    def __init__(self, kind: type, system: Any) -> None:
        names = {
            key: getattr(system, f"{key[:-1]}_labels") for key in ("states", "inputs", "outputs")
        }
        self._make = functools.partial(kind, name=system.name, **names)
        self._arguments = system.A, system.B, system.C, system.D, system.dt

    def __reduce__(self) -> tuple[Any, ...]:
        return self._make, self._arguments


def _picklable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _picklable(item) for key, item in value.items()}
    kind = getattr(sys.modules.get("control"), "StateSpace", None)
    return _Remade(kind, value) if kind and isinstance(value, kind) else value


class Sweep(Sequence[Result]):
    """A `Result` for each point of a grid, in the grid's order, in which the last key runs fastest."""

    points: list[dict[str, Any]]
    """The settings of each result."""
    reused: int
    """How many runs came from the cache."""

    def __init__(self, points: list[dict[str, Any]], results: list[Result], reused: int) -> None:
        self.points, self._results, self.reused = points, results, reused

    def to_frame(self) -> DataFrame:
        """A row for each point: its settings, then its summary's numbers. It needs pandas."""
        rows = [{**point, **result._row()} for point, result in zip(self.points, self, strict=True)]
        frame: DataFrame = _optional.pandas().DataFrame(rows)
        return frame

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each point's regret. It needs Matplotlib."""
        return _plot(
            [(describe(point), result) for point, result in zip(self.points, self, strict=True)], ax
        )

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __eq__(self, other: object) -> bool:
        return self._results == other._results if isinstance(other, Sweep) else NotImplemented

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "points": [_picklable(point) for point in self.points]}

    def __copy__(self) -> Sweep:
        return Sweep(self.points, self._results, self.reused)

    def __repr__(self) -> str:
        return _native.sweep_table(self._labelled(), False).rstrip()

    def _repr_html_(self) -> str:
        return _native.sweep_table(self._labelled(), True)

    def _labelled(self) -> list[tuple[str, str]]:
        return [
            (describe(point), result._json) for point, result in zip(self.points, self, strict=True)
        ]
