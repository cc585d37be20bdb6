"""The results of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _native, _optional
from ._lines import draw
from ._plots import Band
from ._points import briefly, picklable
from ._results import Result, plot_regret

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Sweep(Sequence[Result]):
    """A `Result` for each point of a grid, in the grid's order, in which the last key runs fastest."""

    points: list[dict[str, Any]]
    """The settings of each result."""
    reused: int
    """How many runs came from the cache."""

    def __init__(self, points: list[dict[str, Any]], results: list[Result], reused: int) -> None:
        self.points, self._results, self.reused = points, results, reused

    def to_frame(self) -> DataFrame:
        """A row for each point: its settings, then the columns of `Comparison.to_frame`. It needs pandas."""
        rows = [{**point, **result._row()} for point, result in zip(self.points, self, strict=True)]
        frame: DataFrame = _optional.pandas().DataFrame(rows)
        return frame

    def plot(
        self,
        ax: Axes | None = None,
        *,
        metric: str | None = None,
        x: str | None = None,
        band: Band = "stderr",
    ) -> Axes:
        """Draw a `metric` against the swept key `x`, or with neither, each point's regret over time.

        `metric` is one of `Result.metrics`, or any other number of `to_frame`, which then has no band.
        `x` is by default the last key that takes several numbers. Each algorithm, and each value of the
        other keys, gets a line. `band` is as for `Result.plot`.
        """
        if isinstance(ax, str):
            raise ValueError(f"ax must be Matplotlib's axes: did you mean plot(metric={ax!r:.50})?")
        if not isinstance(metric, str | None):
            raise ValueError(f"metric must be a name, but is {metric!r:.50}")
        if metric is None and x is None:
            return plot_regret(list(zip(briefly(self.points), self, strict=True)), ax, band)
        return draw(self.points, self._results, metric or "average_regret", x, ax, band)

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
        return {**vars(self), "points": [picklable(point) for point in self.points]}

    def __copy__(self) -> Sweep:
        return Sweep(self.points, self._results, self.reused)

    def __repr__(self) -> str:
        return _native.sweep_table(self._labelled(), False).rstrip()

    def _repr_html_(self) -> str:
        return _native.sweep_table(self._labelled(), True)

    def _labelled(self) -> list[tuple[str, str]]:
        return [
            (name, result._json) for name, result in zip(briefly(self.points), self, strict=True)
        ]
