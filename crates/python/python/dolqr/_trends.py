"""Measurements and actions over time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _optional
from ._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES: dict[str, dict[str, Any]] = {
    "fallback": {"color": "0.7"},
    "target": {"color": "0.2", "ls": "--"},
    "min": {"color": "C3", "ls": ":"},
    "max": {"color": "C3", "ls": ":"},
    "run": {"color": "C0"},
}


@dataclass(frozen=True, eq=False)
class Line:
    """A value over time, to be joined by straight lines. It is thinned so that its peaks survive."""

    steps: NDArray[np.int64]
    values: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """One output or input. What does not apply to it is ``None``."""

    run: Line
    fallback: Line | None
    """The same on a twin of the plant under the fallback."""
    target: Line | None
    price: Line | None
    min: Line | None
    max: Line | None
    figures: dict[str, Any]
    """For the ``run``, ``benchmark`` and ``fallback``: errors and settling, or an input's travel."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """One agent's plant over the first trial: its first six outputs and inputs."""

    agent: int
    outputs: list[Channel]
    inputs: list[Channel]

    def plot(self) -> Figure:
        """Draw each output and input beside the fallback's. It needs Matplotlib."""
        channels = {f"y{at}": output for at, output in enumerate(self.outputs, 1)}
        channels |= {f"u{at}": applied for at, applied in enumerate(self.inputs, 1)}
        figure: Figure = _optional.pyplot().figure(
            layout="constrained", figsize=(8, 1 + 1.8 * len(channels))
        )
        rows = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
        for axes, (name, channel) in zip(rows, channels.items(), strict=True):
            for label, style in _STYLES.items():
                if line := getattr(channel, label):
                    axes.plot(line.steps, line.values, label=label, lw=1, **style)
            axes.set_ylabel(name)
            axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
        rows[-1].set_xlabel("step")
        return figure


def trend(found: dict[str, Any]) -> Trend:
    """A trend, from the JSON of results."""

    def line(points: dict[str, Any] | None) -> Any:
        return points and Line(
            np.array(points["steps"], np.int64), np.array(points["values"], np.float64)
        )

    def channel(lines: dict[str, Any]) -> Channel:
        named = {name: line(lines.get(name)) for name in (*_STYLES, "price")}
        return Channel(figures=lines["figures"], **named)

    outputs, inputs = (list(map(channel, found[side])) for side in ("outputs", "inputs"))
    return Trend(agent=found["agent"], outputs=outputs, inputs=inputs)
