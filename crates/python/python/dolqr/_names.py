"""What results call users' code."""

import functools
import hashlib
import re
from typing import Any

# A controller's name is also that of its folder.
_UNFIT_FOR_A_FOLDER = re.compile(r"[^\w \-+=.,()]")
_LONGEST_NAME = 80


def unwrapped(code: Any) -> Any:
    """The class or function inside a ``functools.partial``."""
    return unwrapped(code.func) if isinstance(code, functools.partial) else code


def name_of(code: Any) -> str:
    """Its attribute `name`, or else Python's name for it. That of a partial shows the arguments."""
    if isinstance(name := getattr(code, "name", None), str):
        return name
    if not isinstance(code, functools.partial):
        return str(getattr(code, "__name__", type(code).__name__)).strip("<>")
    given = [*map(shown, code.args), *(f"{key}={shown(at)}" for key, at in code.keywords.items())]
    listed = ", ".join(given)
    fitting = " ".join(_UNFIT_FOR_A_FOLDER.sub("", listed).split())
    if len(name_of(code.func)) + len(fitting) > _LONGEST_NAME:
        fitting = hashlib.sha256(listed.encode()).hexdigest()[:8]
    return f"{name_of(code.func)}({fitting})"


def shown(value: Any) -> str:
    """Without a memory address, which would differ when the run is resumed."""
    if callable(value):
        return name_of(value)
    if hasattr(value, "tolist"):
        return str(value.tolist())
    return re.sub(r" at 0x\w+", "", str(value))


def version_of(code: Any) -> str | None:
    version = getattr(code, "version", getattr(unwrapped(code), "version", None))
    return None if version is None else str(version)
