"""Several runs on the same random numbers."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _optional
from ._plots import Band
from ._results import Result, plot_regret

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Comparison(Mapping[str, Result]):
    """Each run's `Result` on the same random numbers, by its label or else its algorithm."""

    def __init__(self, results: Mapping[str, Result]) -> None:
        self._results = dict(results)

    @property
    def summary(self) -> dict[str, Any]:
        """What ``dolqr compare --json`` prints."""
        return dict(json.loads(self._files()["comparison.json"]))

    def to_frame(self) -> DataFrame:
        """The summaries' numbers, with a row for each run, by its name. It needs pandas.

        Each of `Result.metrics` also has ``_mean``, ``_stderr``, ``_median`` and ``_q05`` to ``_q95``.
        """
        rows = [result._row() for result in self.values()]
        if all("label" not in row for row in rows):
            index = "algorithm"
        else:
            index, rows = (
                "label",
                [{**row, "label": name} for name, row in zip(self, rows, strict=True)],
            )
        frame: DataFrame = _optional.pandas().DataFrame(rows)
        return frame.set_index(index)

    def plot(self, ax: Axes | None = None, *, band: Band = "stderr") -> Axes:
        """Draw each run's regret, as `Result.plot` does. The scale is logarithmic away from zero."""
        axes = plot_regret(list(self.items()), ax, band)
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
