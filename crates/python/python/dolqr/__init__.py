"""Distributed online LQR, after Chang and Shahrampour.

The plant is ``x' = A x + B u + w`` and the control law is ``u = +K x``. MATLAB and python-control
write ``u = -K x``, so their gains change sign here. Bad input raises ``ValueError``.
"""

from ._agent import Agent
from ._backend import Conformance, Standings, compare_backends, conformance
from ._code import Fault
from ._commission import Commissioned, Law, commission
from ._comparison import Comparison
from ._controller import Context, Controller, Guarded
from ._fallback import PID, Compensator
from ._grid import Sweep
from ._gym import Gym
from ._models import Lqr, Model, identify, lqr
from ._native import VERSION as __version__
from ._native import ConvergenceError
from ._planner import Planner
from ._plant import Plant, Site, Step
from ._projector import Projection, Projector
from ._results import Result
from ._run import compare, load, run
from ._statistics import Curve, Metric
from ._sweep import sweep
from ._trends import Trend

__all__ = [
    "PID",
    "Agent",
    "Commissioned",
    "Comparison",
    "Compensator",
    "Conformance",
    "Context",
    "Controller",
    "ConvergenceError",
    "Curve",
    "Fault",
    "Guarded",
    "Gym",
    "Law",
    "Lqr",
    "Metric",
    "Model",
    "Planner",
    "Plant",
    "Projection",
    "Projector",
    "Result",
    "Site",
    "Standings",
    "Step",
    "Sweep",
    "Trend",
    "__version__",
    "commission",
    "compare",
    "compare_backends",
    "conformance",
    "identify",
    "load",
    "lqr",
    "run",
    "sweep",
]
