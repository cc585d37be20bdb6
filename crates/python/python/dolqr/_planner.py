"""Model predictive control of a plant whose model is known."""

from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, real, whole
from ._objective import Forecasting, parts
from ._scenario import StrPath


class Planner(Forecasting[_native.Planner]):
    """Plans `plan_steps` ahead for ``x' = A x + B u + E signals``, and plays each plan's first action.

    A step costs ``(y - target)' Q (y - target) + u'Ru + (u - last u)' move (u - last u) + price' u``,
    and the Riccati value ends the plan. The outputs are ``y = C x``, or else the states. A number
    stands for that multiple of the identity, or for every entry of a limit. `Q` and `R` may be zero.

    Limits may be infinite. Those on the inputs and on their change in a step, `input_rate`, are hard.
    Those on the outputs come before the cost, and are left as little as can be if they cannot be met.
    With `violation_weights`, the square of each output's distance outside is a cost like the others.
    An input whose entry of `on_off` is not zero is only ever at an end of its range, and stays there for
    that many steps. `u0` is the input before the first step. `iteration_limit` caps each step's work.
    A pickled planner goes on exactly as the original would.
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        Q: ArrayLike = 1.0,
        R: ArrayLike = 1.0,
        *,
        plan_steps: int = 20,
        input_min: ArrayLike | None = None,
        input_max: ArrayLike | None = None,
        output_min: ArrayLike | None = None,
        output_max: ArrayLike | None = None,
        input_rate: ArrayLike | None = None,
        on_off: ArrayLike | None = None,
        target: ArrayLike | None = None,
        move: ArrayLike | None = None,
        C: ArrayLike | None = None,
        E: ArrayLike | None = None,
        u0: ArrayLike | None = None,
        violation_weights: ArrayLike | None = None,
        iteration_limit: int | None = None,
    ) -> None:
        given = parts(
            A=A,
            B=B,
            C=C,
            E=E,
            Q=Q,
            R=R,
            move=move,
            input_min=input_min,
            input_max=input_max,
            input_rate=input_rate,
            on_off=on_off,
            u0=u0,
            target=target,
            output_min=output_min,
            output_max=output_max,
            violation_weights=violation_weights,
        )
        limit = None if iteration_limit is None else whole("iteration_limit", iteration_limit, 1)
        self._native = _native.Planner(dict(given), whole("plan_steps", plan_steps, 1), limit)

    def act(self, state: ArrayLike) -> Floats:
        """The action for this state, within the inputs' limits. The forecasts then move on a step."""
        action = self._native.try_act(state)
        return self._native.act(real("the state", state)) if action is None else action

    def applied(self, action: ArrayLike) -> None:
        """After `act`, say which action the plant really got. Rates and moves count from it."""
        self._native.applied(real("the action", action))

    @property
    def status(self) -> str:
        """Of the last plan: ``"optimal"``, ``"violated"``, ``"capped"`` or ``"stalled"``."""
        return self._native.report()[0]

    @property
    def iterations(self) -> int:
        """How many limits the last plan took up or let go."""
        return self._native.report()[1]

    @property
    def violation(self) -> float:
        """The furthest that an output of the last plan is outside its limits."""
        return self._native.report()[2]

    @property
    def inputs(self) -> Floats:
        """The last plan's inputs, a row for each step from the one that was played."""
        return self._native.inputs()

    @property
    def outputs(self) -> Floats:
        """The outputs that follow each row of `inputs`."""
        return self._native.outputs()

    def export(
        self, folder: StrPath, *, prefix: str = "dolqr_plan", float: bool = False
    ) -> list[Path]:
        """Write the planner as C99, and give the paths. `float` computes in single precision."""
        texts = self._native.to_c(prefix, float)
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = [Path(folder, f"{prefix}.{ending}") for ending in "hc"]
        for path, text in zip(paths, texts, strict=True):
            _native.write_atomically(path, text)
        return paths

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_native": self._native.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Planner.restore(state["_native"]))

    def __repr__(self) -> str:
        (steps, inputs), outputs = self.inputs.shape, self.outputs.shape[1]
        return f"<dolqr.Planner: {steps} steps, {inputs} inputs, {outputs} outputs>"
