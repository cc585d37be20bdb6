"""Packages that only some calls need."""

import importlib
from types import ModuleType


def _imported(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        advice = f"run `pip install {package}`, or install dolqr with its extra [{extra}]"
        raise ImportError(f"{purpose} needs {package}: {advice}", name=package) from error


def pandas() -> ModuleType:
    return _imported("pandas", "pandas", "to_frame()")


def gymnasium() -> ModuleType:
    return _imported("gymnasium", "gym", "dolqr.Gym")


def pyplot() -> ModuleType:
    return _imported("matplotlib.pyplot", "plot", "plot()")
