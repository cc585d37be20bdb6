"""What was learned, to look at, to run on its own, and to ship."""

import json
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _logs, _native
from ._arrays import Floats, number, real, whole
from ._fallback import PID
from ._models import Columns, Model, model_of
from ._optional import _imported
from ._scenario import StrPath


@dataclass(frozen=True, eq=False, kw_only=True)
class Law:
    """The whole control law, as it was when it was asked for. Past actions are those that were applied.

    ``u[t] = sum(measurements[i] @ y[t - i]) + sum(actions[j] @ u[t - 1 - j]) + bias``,
    and ``fallback_state @ x[t]`` more if the fallback has a state ``x``. `step` runs it within its
    limits, as the frozen agent and the exported code do.
    """

    measurements: list[Floats]
    """``k x d`` gains, on the newest measurement first."""
    actions: list[Floats]
    """``k x k`` gains, on the previous action first."""
    bias: Floats
    """For the present target."""
    fallback_state: Floats | None = None
    """The ``k x order`` gain on the state of the fallback."""
    target: Floats | None = None
    """The present target. This and the fields below are None for a controller of your own."""
    target_gain: Floats | None = None
    """What a lasting change of the target adds to the bias, as a ``k x d`` gain."""
    input_min: Floats | None = None
    input_max: Floats | None = None
    input_rate: Floats | None = None
    dt: float | None = None
    """The sample time, if it was given."""
    _runner: _native.FrozenLaw | None = field(default=None, repr=False)

    def _runs(self) -> _native.FrozenLaw:
        if self._runner is None:
            raise ValueError("only a law of dolqr's own algorithms can run on its own")
        return self._runner

    def step(self, y: ArrayLike, target: ArrayLike | None = None) -> Floats:
        """The action for a measurement. It goes on from the agent's step, and keeps its own past."""
        aim = None if target is None else real("target", target)
        return self._runs().step(real("the measurement", y), aim)

    def applied(self, action: ArrayLike) -> None:
        """After `step`, say which action the plant really got."""
        self._runs().applied(real("the action", action))

    def restart(self, action: ArrayLike) -> None:
        """Forget the past, for a plant that has rested under this action."""
        self._runs().restart(real("the action", action))


def law_of(runner: _native.FrozenLaw) -> Law:
    parts = json.loads(runner.describe())
    target, by_target = np.array(parts["memory"]["target"]), np.array(parts["target_gain"])
    by_target = by_target + parts["past_target_gain"]
    on_state = np.array(parts["fallback_state"])

    def limit(name: str, none: float) -> Floats:
        return np.array([none if value is None else value for value in parts[name]])

    return Law(
        measurements=[np.array(gain) for gain in parts["measurements"]],
        actions=[np.array(gain) for gain in parts["actions"]],
        bias=parts["bias"] + by_target @ target,
        fallback_state=on_state if on_state.size else None,
        target=target,
        target_gain=by_target,
        input_min=limit("input_min", -math.inf),
        input_max=limit("input_max", math.inf),
        input_rate=limit("input_rate", math.inf),
        dt=parts["sample_time"],
        _runner=runner,
    )


class Systems(NamedTuple):
    """Discrete python-control systems. ``control.feedback(model, law, sign=+1)`` closes the loop."""

    model: Any
    """From ``u`` to ``y``."""
    law: Any
    """From ``y`` to ``u``, for ``u = +K y``."""


def _unbounded(value: Any) -> Any:
    """JSON has null for a margin that is infinite."""
    if isinstance(value, dict):
        return {key: _unbounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return tuple(_unbounded(item) for item in value)
    return math.inf if value is None else value


def _options(prefix: str, float: bool, cap: bool = True) -> str:
    return json.dumps({"prefix": str(prefix), "float": bool(float), "cap": bool(cap)})


def _names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else [*map(str, given)]


class Learned:
    """What an `Agent` and the result of `commission` both offer."""

    def _snapshot(self) -> _native.Snapshot:
        raise NotImplementedError

    def margins(self) -> dict[str, Any]:
        """The margins of the law on the model, at the plant's inputs. Raises if there is no model yet.

        The loop is stable while the plant's gain is multiplied by anything from ``gain_down`` to
        ``gain_up``. ``phase`` is in degrees and ``delay`` in steps. There are also ``stable``,
        ``peak_sensitivity``, ``disk``, ``disk_gain`` and ``disk_phase``. ``ranges`` has the 5% and 95%
        points over the models that the data allow, and ``chance_unstable`` their share that is unstable.
        ``determined`` is false while an input has shown no effect, and each is then at its cautious end.
        """
        found = json.loads(self._snapshot().margins())
        return {**_unbounded(found), "ranges": found["ranges"] and _unbounded(found["ranges"])}

    def step_responses(self, steps: int | None = None) -> list[dict[str, Any]]:
        """The model's response of each ``output`` to a unit step in each ``input``, signals last.

        Each has its ``values`` between ``low`` and ``high``, its steady ``gain`` within ``gain_range``,
        and its ``dead_time`` and ``time_constant`` in steps. One that does not settle has no gain.
        """
        count = None if steps is None else whole("steps", steps, 1)
        found: list[dict[str, Any]] = json.loads(self._snapshot().step_responses(count))
        for own in found:
            own.update({key: np.array(own[key]) for key in ("values", "low", "high")})
            if own["gain_range"] is not None:
                low, high = own["gain_range"]
                own["gain_range"] = (-math.inf if low is None else low, _unbounded(high))
        return found

    def to_control(self, *, signals: bool = False, target: bool = False) -> Systems:
        """The model and the linear law as python-control systems, with every lag.

        `signals` adds the measured signals to the model's inputs, and `target` the targets to the law's.
        """
        control = _imported("control", "control", "to_control()")
        plant, law, dt = self._snapshot().systems()
        d, k = len(plant[2]), len(law[2])

        def system(name: str, parts: list[Floats], inputs: list[str], outputs: list[str]) -> Any:
            (a, b, c, direct), used = parts, len(inputs)
            labels = {"inputs": inputs, "outputs": outputs, "name": name}
            return control.ss(a, b[:, :used], c, direct[:, :used], dt or True, **labels)

        def listed(letter: str, count: int) -> list[str]:
            return [f"{letter}[{at}]" for at in range(count)]

        y, u, measured = listed("y", d), listed("u", k), listed("s", plant[1].shape[1] - k)
        return Systems(
            system("model", plant, u + measured if signals else u, y),
            system("law", law, y + listed("target", d) if target else y, u),
        )

    def export(
        self,
        folder: StrPath,
        *,
        prefix: str = "dolqr",
        float: bool = False,
        cap: bool = True,
        outputs: str | Sequence[str] | None = None,
        inputs: str | Sequence[str] | None = None,
    ) -> list[Path]:
        """Write the frozen law as ``dolqr_law.c`` and ``.h``, ``.st`` and ``.json``, and give the paths.

        `prefix` starts each name, and `float` computes in single precision. ``cap=False`` leaves out the
        guard's cap. `outputs` and `inputs` are names for the comments. Files that exist are replaced.
        An agent that plans also writes its planner, as ``dolqr_plan.c`` and ``dolqr_qp.c``.
        """
        options = _options(prefix, float, cap)
        return self._snapshot().export(os.fspath(folder), options, _names(outputs), _names(inputs))


class Commissioned(Learned):
    """A law from a log. Printed, it gives the report's tables."""

    summary: dict[str, Any]
    """The report's figures, as ``dolqr commission --json`` prints them."""
    model: Model
    """The fit at the law's sample time, which serves as a `prior`."""
    dt: float
    """The law's sample time: in seconds, or in rows of a log that has no clock."""

    def __init__(self, tuned: _native.Tuned, has_clock: bool) -> None:
        summary, fit = map(json.loads, tuned.summary())
        self._tuned, self.summary, self.dt = tuned, summary, summary["dt"]
        self.model = model_of(fit, dt=self.dt if has_clock else None)

    def _snapshot(self) -> _native.Snapshot:
        return self._tuned.snapshot()

    @property
    def law(self) -> Law:
        """A copy of the law, before its first step."""
        runner = self._snapshot().law()
        assert runner is not None
        return law_of(runner)

    def save(self, folder: StrPath, *, prefix: str = "dolqr", float: bool = False) -> list[Path]:
        """Write ``report.html``, ``plant.json`` and the files of `export`, and give the paths."""
        return self._tuned.save(os.fspath(folder), _options(prefix, float))

    def __repr__(self) -> str:
        return self._tuned.text()


def _present(given: PID | None, dt: float) -> list[list[float]]:
    """``kp``, ``ki`` and ``kd``, for time in seconds. Gains that are per step are per row of the log."""
    if given is None:
        return [[], [], []]
    if not isinstance(given, PID):
        raise ValueError("present must be a dolqr.PID")
    kp, ki, kd = (real(name, getattr(given, name)) for name in ("kp", "ki", "kd"))
    if max(kp.ndim, ki.ndim, kd.ndim) > 1 or given.filter:
        raise ValueError("present must have one gain of each kind for each loop, and no filter")
    row = dt if given.dt is None else 1.0
    return [np.atleast_1d(gains).tolist() for gains in (kp, ki / row, kd * row)]


def commission(
    outputs: ArrayLike | Columns,
    inputs: ArrayLike | Columns,
    *,
    files: StrPath | ArrayLike | Iterable[StrPath | ArrayLike] | None = None,
    signals: ArrayLike | Columns | None = None,
    targets: ArrayLike | Columns | None = None,
    present: PID | None = None,
    input_min: ArrayLike | None = None,
    input_max: ArrayLike | None = None,
    input_rate: ArrayLike | None = None,
    dt: float | None = None,
    gain_margin: float = 2.0,
    jitter: float = 0.02,
    out: StrPath | None = None,
    **reading: Any,
) -> Commissioned:
    """Design a law from a plant's log, as ``dolqr commission`` does. With `out`, also `save` it there.

    The logs are given as to `identify`, whose options of reading them are the other keywords. The
    report compares the law with the `present` controller, or with the one that the logged `targets`
    show. The inputs keep to the log's range unless they are given another. `dt` is chosen unless it is
    given. Noise may move an input by `jitter` of its range in a step, and more gives a quicker law.
    Raises ``ValueError`` if the log cannot determine the model.
    """
    for name in reading.keys() - set(_logs.OPTIONS):
        raise TypeError(f"commission() got an unexpected keyword argument {name!r}")
    logs, names = _logs.read(outputs, inputs, files, reading, [signals, targets])
    limits = {"input_min": input_min, "input_max": input_max, "input_rate": input_rate}
    lists = [
        [] if own is None else real(name, own).ravel().tolist() for name, own in limits.items()
    ]
    try:
        tuned = logs.tune(
            None if dt is None else number("dt", dt),
            lists,
            (number("gain_margin", gain_margin), number("jitter", jitter)),
            _present(present, logs.sample_time() or 1.0),
            targets is not None,
        )
    except ValueError as error:
        raise ValueError(_logs.renamed(str(error), names)) from None
    result = Commissioned(tuned, logs.sample_time() is not None)
    for note in result.summary["warnings"]:
        warnings.warn(_logs.renamed(note, names), stacklevel=2)
    if out is not None:
        result.save(out)
    return result
