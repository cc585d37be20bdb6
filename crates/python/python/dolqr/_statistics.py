"""Figures and curves over a run's trials."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._arrays import Floats

# The native module's quantiles, by what summaries and frames call them.
LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


@dataclass(frozen=True, eq=False)
class Curve:
    """A mean over the trials that did not diverge, its standard error, and quantiles. NaN is undefined."""

    mean: Floats
    stderr: Floats
    quantiles: dict[float, Floats] = field(default_factory=dict)
    """At 0.05, 0.25, 0.5, 0.75 and 0.95. NaN if the curve's points times the trials are over ten million."""

    @property
    def median(self) -> Floats:
        return self.quantiles.get(0.5, np.full_like(self.mean, np.nan))


@dataclass(frozen=True, eq=False)
class Metric:
    """One figure of a trial, over the trials that have it. NaN is undefined."""

    mean: float
    stderr: float
    """The standard error of the mean."""
    median: float
    quantiles: dict[float, float]
    """At 0.05, 0.25, 0.5, 0.75 and 0.95."""
    values: Floats = field(repr=False)
    """Each trial's, in order; NaN where it has none, as when it diverged."""


def curve(estimates: list[Any], quantiles: list[Any]) -> Curve:
    """From the JSON of results, in which a curve may have a row for each agent."""

    def part(key: str | int, nested: Any, depth: int) -> Any:
        if depth:
            return [part(key, item, depth - 1) for item in nested]
        return None if nested is None else nested[key]

    depth = 2 if estimates and isinstance(estimates[0], list) else 1
    mean, stderr = (np.array(part(key, estimates, depth), np.float64) for key in ("mean", "stderr"))
    levels = {}
    for at, level in enumerate(LEVELS.values()):
        values = np.array(part(at, quantiles, depth), np.float64)
        levels[level] = values if values.size else np.full_like(mean, np.nan)
    return Curve(mean, stderr, levels)


def metric(statistics: dict[str, Any], values: list[float | None]) -> Metric:
    return Metric(
        statistics["mean"],
        np.nan if statistics["stderr"] is None else statistics["stderr"],
        statistics["median"],
        {level: statistics[name] for name, level in LEVELS.items()},
        np.array(values, np.float64),
    )
