"""A sweep's metric against a swept key."""

from __future__ import annotations

import difflib
import itertools
import numbers
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._plots import Band, Canvas
from ._points import describe, of_labels, shown
from ._results import Result, with_losses
from ._statistics import LEVELS, Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = dict[str, Any]

_WORDS = {
    "regret": "regret at the horizon",
    "regret_per_agent": "regret at the horizon, per agent",
    "worst_agent_regret": "regret of the worst agent",
    "average_regret": "regret per step",
    "average_cost": "cost per step",
    "initial_gain_cost_ratio": "cost over K0's",
    "diverged": "share of trials that diverged",
}
_NAMING = ("label", "algorithm", "controller.algorithm")
_MARKERS = "os^Dv<>P"
# Values that span more than this factor get a logarithmic axis.
_WIDE = 50


def draw(
    points: Sequence[Point],
    results: Sequence[Result],
    metric: str,
    x: str | None,
    ax: Axes | None,
    band: Band,
) -> Axes:
    figures = _figures(results, metric)
    varying = _varying(points)
    x = _across(points, varying, x)
    canvas, own = Canvas(ax, band), of_labels(points)
    values = [_value(point, result, x) for point, result in zip(points, results, strict=True)]
    lines: dict[tuple[str, ...], list[int]] = {}
    names: dict[tuple[str, ...], str] = {}
    for at, (point, result) in enumerate(zip(points, results, strict=True)):
        hidden = {x, *_NAMING, *(own if point.get("label") is not None else ())}
        others = {key: point[key] for key in varying if key in point and key not in hidden}
        name = "" if x in _NAMING else result.name
        line = (name, *(f"{key}={shown(value)}" for key, value in others.items()))
        lines.setdefault(line, []).append(at)
        names[line] = ", ".join(filter(None, [name, describe(others)]))

    is_ordered = all(map(_is_number, values))
    kinds = list(dict.fromkeys(map(shown, values)))
    places = np.array(values if is_ordered else [kinds.index(shown(it)) for it in values], float)
    drawn = []
    for (row, (line, members)), marker in zip(enumerate(lines.items()), itertools.cycle(_MARKERS)):
        members.sort(key=lambda at: places[at])
        mean, stderr, *quantiles = figures[members].T
        curve = Curve(mean, stderr, dict(zip(LEVELS.values(), quantiles, strict=True)))
        label = with_losses(names[line], [results[at] for at in members])
        if is_ordered:
            drawn.append(canvas.line(places[members], curve, label, marker=marker))
        else:
            aside = 0.5 * ((row + 0.5) / len(lines) - 0.5)
            drawn.append(canvas.points(places[members] + aside, curve, label, marker=marker))

    axes = canvas.axes
    if is_ordered:
        _mark(axes, np.unique(places))
    else:
        axes.set_xticks(range(len(kinds)), [f"{kind:.30}" for kind in kinds])
        axes.set_xlim(-0.5, len(kinds) - 0.5)
    heights = np.concatenate(drawn)
    heights = heights[np.isfinite(heights)]
    if heights.size and 0 < _WIDE * heights.min() < heights.max():
        axes.set_yscale("log")
    axes.set(xlabel=x, ylabel=_WORDS.get(metric, metric.replace("_", " ")))
    canvas.legend(has_trials=any(metric in result.metrics for result in results))
    return axes


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and np.isfinite(float(value))
    )


def _unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    known = list(known)
    hint = "".join(
        f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, known, 1)
    )
    return ValueError(f"{what} must be one of {', '.join(known)}, but is {name!r:.50}{hint}")


def _figures(results: Sequence[Result], metric: str) -> Any:
    """A row for each result: the mean, its standard error, and the quantiles."""
    figures = np.full((len(results), 2 + len(LEVELS)), np.nan)
    known = dict.fromkeys(name for result in results for name in result.metrics)
    rows = [] if metric in known else [result._row() for result in results]
    if rows and not any(isinstance(row.get(metric), numbers.Real) for row in rows):
        raise _unknown("metric", metric, known)
    for at, result in enumerate(results):
        if rows:
            value = rows[at].get(metric, np.nan)
            figures[at] = [value, np.nan, *[value] * len(LEVELS)]
        elif own := result.metrics.get(metric):
            figures[at] = [own.mean, own.stderr, *own.quantiles.values()]
    return figures


def _varying(points: Sequence[Point]) -> list[str]:
    keys = dict.fromkeys(key for point in points for key in point)
    return [key for key in keys if len({shown(point.get(key)) for point in points}) > 1]


def _across(points: Sequence[Point], varying: list[str], x: str | None) -> str:
    """The key along the horizontal axis."""
    keys = list(dict.fromkeys(key for point in points for key in point))
    if x is not None:
        if x not in (*keys, *_NAMING):
            raise _unknown("x", str(x), keys)
        return x
    own = of_labels(points)
    swept = [key for key in varying if key not in own and key not in _NAMING]
    ordered = [key for key in swept if all(_is_number(point.get(key)) for point in points)]
    return (ordered or swept or ["algorithm"])[-1]


def _value(point: Point, result: Result, x: str) -> Any:
    return result.name if x in _NAMING else point.get(x, "default")


def _mark(axes: Axes, values: Any) -> None:
    """Ticks at the swept values, on a logarithmic axis if that spaces them more evenly."""

    def unevenness(places: Any) -> float:
        return float(np.diff(places).max() / np.diff(places).min())

    if len(values) > 2 and values[0] > 0 and unevenness(np.log(values)) < unevenness(values):
        axes.set_xscale("log")
        values = values if unevenness(np.log(values)) < 5 else values[:0]
    elif len(values) > 2 and unevenness(values) >= 5:
        values = values[:0]
    if 0 < len(values) <= 10:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set_xticks([], minor=True)
