"""What a run gives: figures, curves, tables and plots."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _optional
from ._arrays import Floats
from ._plots import Band, Canvas
from ._statistics import LEVELS, Curve, Metric, curve, metric
from ._trends import Trend, trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def __getattr__(name: str) -> Any:
    """Pickles of earlier releases look for these classes here."""
    if name not in ("Comparison", "Sweep"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(sys.modules["dolqr"], name)


class Result:
    """The results of one scenario. Two are equal if every number is."""

    summary: dict[str, Any]
    """What ``dolqr run --json`` prints."""
    scenario: dict[str, Any]
    """The scenario with every default filled in."""
    metrics: dict[str, Metric]
    """Each figure that a trial has, with its mean, standard error, median and quantiles.

    ``regret`` is that at the horizon, averaged over agents, and ``average_regret`` is that for each step.
    Every agent is charged the sum of all agents' costs, so ``regret_per_agent``, which is ``regret`` over
    their number, is the one to compare across sizes. ``worst_agent_regret`` is the largest of any agent,
    and ``diverged`` is 1 or 0. The others are the summary's figures, had the run only that trial.
    """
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
            setattr(self, name, curve(curves[name], curves.get("quantiles", {}).get(name, [])))
        self.metrics = {
            name: metric(statistics, curves["trial_figures"][name])
            for name, statistics in self.summary.get("statistics", {}).items()
        }
        plant = self.scenario["plant"]
        gains = [gain for gain in curves["gains"] if gain]
        self.gains = np.array(gains, dtype=np.float64).reshape(-1, plant["inputs"], plant["states"])
        self.trial_cost = np.array(curves.get("trial_cost", []), dtype=np.float64)
        self.trial_regret = np.array(curves["trial_regret"], dtype=np.float64)
        self.trends = list(map(trend, parsed.get("trends", [])))
        self.events = parsed.get("events", [])

    @property
    def name(self) -> str:
        """Its label, or else its algorithm."""
        return str(self.summary.get("label", self.summary["algorithm"]))

    def to_frame(self) -> DataFrame:
        """Regret and the two errors, with their standard errors and quantiles, by step. It needs pandas."""
        curves = {
            name: getattr(self, name) for name in ("regret", "consensus_error", "estimate_error")
        }
        columns: dict[str, Floats] = {}
        for name, own in curves.items():
            columns |= {name: own.mean, f"{name}_stderr": own.stderr}
        for name, own in curves.items():
            columns |= {f"{name}_{end}": own.quantiles[level] for end, level in LEVELS.items()}
        frame: DataFrame = _optional.pandas().DataFrame({**columns, "step": self.steps})
        return frame.set_index("step")

    def plot(
        self, ax: Axes | None = None, *, label: str | None = None, band: Band = "stderr"
    ) -> Axes:
        """Draw the regret. It needs Matplotlib.

        `band` is ``"stderr"`` for the mean and two standard errors, or ``"quantiles"`` for the median
        and 5% to 95% of the trials.
        """
        return plot_regret([(label or self.name, self)], ax, band)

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
        row = {**row, **absent, "average_regret": mean, "average_regret_stderr": stderr}
        for name, own in self.metrics.items():
            # The summary's figure may be a sum, a peak or a ratio of means, so the mean has a column too.
            row.setdefault(name, own.mean)
            row |= {f"{name}_mean": own.mean, f"{name}_stderr": own.stderr}
            row |= {f"{name}_{end}": own.quantiles[level] for end, level in LEVELS.items()}
        return row

    def __eq__(self, other: object) -> bool:
        return self._json == other._json if isinstance(other, Result) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._json,)

    def __repr__(self) -> str:
        return _native.summary_text(self._json).rstrip()

    def _repr_html_(self) -> str:
        return _native.summary_html(self._json)


def plot_regret(runs: Sequence[tuple[str, Result]], ax: Axes | None, band: Band) -> Axes:
    """Each run's regret over time, or its trials' costs if none has a benchmark."""
    canvas = Canvas(ax, band)
    if all(result._lacks_benchmark() for _, result in runs):
        for label, result in runs:
            canvas.axes.plot(result.trial_cost, [label] * len(result.trial_cost), "o", alpha=0.6)
        canvas.axes.set(xlabel="cost per step, in each trial")
        return canvas.axes
    for label, result in runs:
        canvas.line(result.steps, result.regret, with_losses(label, [result]))
    canvas.axes.set(xlabel="step", ylabel="regret so far")
    canvas.legend()
    return canvas.axes


def with_losses(label: str, results: Sequence[Result]) -> str:
    """Means and quantiles leave out the trials that diverged, so a legend counts them."""
    lost = sum(result.summary["diverged_trials"] for result in results)
    return f"{label} ({lost} diverged)".strip() if lost else label
