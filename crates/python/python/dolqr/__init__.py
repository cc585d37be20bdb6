"""Distributed online LQR, after Chang and Shahrampour.

The plant is ``x' = A x + B u + w`` and the control law is ``u = +K x``. MATLAB and python-control
write ``u = -K x``, so their gains change sign here. Bad input raises ``ValueError``.
"""

from ._agent import Agent
from ._models import Lqr, Model, identify, lqr
from ._native import VERSION as __version__
from ._native import ConvergenceError
from ._projector import Projection, Projector
from ._results import Comparison, Curve, Result, Sweep
from ._run import compare, run
from ._sweep import sweep

__all__ = [
    "Agent",
    "Comparison",
    "ConvergenceError",
    "Curve",
    "Lqr",
    "Model",
    "Projection",
    "Projector",
    "Result",
    "Sweep",
    "__version__",
    "compare",
    "identify",
    "lqr",
    "run",
    "sweep",
]
