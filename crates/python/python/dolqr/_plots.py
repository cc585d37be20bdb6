"""Lines with bands, which say what they are."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _optional
from ._statistics import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Band = Literal["stderr", "quantiles"]

# Bands and bars reach this many standard errors, as in the HTML report.
_REACH = 2
_MEANINGS = {
    "stderr": ("mean over trials", f"± {_REACH} standard errors"),
    "quantiles": ("median over trials", "5% to 95% of the trials"),
}


class Canvas:
    """Axes on which curves are drawn with one kind of band."""

    def __init__(self, ax: Axes | None, band: Band) -> None:
        if band not in list(_MEANINGS):
            raise ValueError(f'band must be "stderr" or "quantiles", but is {band!r:.50}')
        self.axes: Axes = _optional.pyplot().subplots(layout="constrained")[1] if ax is None else ax
        self._band, self._drawn = band, ""

    def line(self, x: Any, curve: Curve, label: str, **style: Any) -> Any:
        """A line in a band. It returns the line's values."""
        middle, low, high = self._extent(curve, "band")
        (line,) = self.axes.plot(x, middle, label=label, **style)
        self.axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, lw=0)
        return middle

    def points(self, x: Any, curve: Curve, label: str, **style: Any) -> Any:
        """Points with bars, for values of x that have no order."""
        middle, low, high = self._extent(curve, "bars")
        (line,) = self.axes.plot(x, middle, label=label, linestyle="", **style)
        self.axes.vlines(x, low, high, color=line.get_color())
        return middle

    def legend(self, has_trials: bool = True) -> None:
        """`has_trials` is false for a figure of a whole run, which is neither a mean nor a median."""
        centre, spread = _MEANINGS[self._band]
        title = f"{centre}\n{self._drawn}: {spread}" if self._drawn else centre
        handles, labels = self.axes.get_legend_handles_labels()
        if has_trials or handles:
            size = "small"
            self.axes.legend(
                handles,
                labels,
                title=title if has_trials else None,
                fontsize=size,
                title_fontsize=size,
            )

    def _extent(self, curve: Curve, shape: str) -> tuple[Any, Any, Any]:
        if self._band == "stderr":
            reach = _REACH * curve.stderr
            middle, low, high = curve.mean, curve.mean - reach, curve.mean + reach
        else:
            middle, low, high = curve.median, curve.quantiles[0.05], curve.quantiles[0.95]
        if np.any(high > low):
            self._drawn = shape
        return middle, low, high
