"""What all of users' code has in common: its calls, its vectors, and how its errors come back."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ._arrays import Floats, real
from ._results import Result

_SUBJECTS = {
    "controller": "the controller",
    "plant": "the plant of",
    "costs": "the costs of",
    "comparator": "the benchmark of",
    "backend": "the backend",
}


@dataclass(frozen=True)
class Named:
    """A part as the native module takes it."""

    name: str
    version: str | None
    make: Callable[..., object]


def takes(function: Callable[..., object], parameter: str) -> bool:
    """Whether it has a parameter of this name."""
    try:
        return parameter in inspect.signature(function).parameters
    except ValueError:
        return False


def with_target(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, taking the keyword ``target`` whether or not it has a use for it."""
    if takes(function, "target"):
        return function
    return lambda *arguments, target, **others: function(*arguments, **others)


def written(instance: object, base: type, method: str) -> Callable[..., Any] | None:
    """The bound method, if a subclass has written it. Data of the same name does not hide it."""
    found = inspect.getattr_static(type(instance), method)
    if found is vars(base)[method] or not (callable(found) or isinstance(found, classmethod)):
        return None
    bound: Callable[..., Any] = (
        found.__get__(instance, type(instance)) if hasattr(found, "__get__") else found
    )
    return bound


def vector(name: str, value: Any, length: int) -> Floats:
    """`value`, which may be a row, a column or a number, as `length` numbers."""
    array = real(name, value)
    if array.size != length or max(array.shape, default=1) != length:
        raise ValueError(f"{name} must be {length} number(s), but has the shape {array.shape}")
    return array.reshape(length)


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Where a user's code failed. The exception that comes back has it as ``dolqr_fault``."""

    part: str
    """``controller``, ``plant``, ``comparator`` or ``backend``."""
    name: str
    trial: int
    """From 0."""
    agent: int
    """From 0."""
    step: int
    """From 1, and 0 while the trial is set up."""
    finished: Result | None = field(repr=False)
    """The results of the trials before this one, if there were any."""
    earlier: dict[str, Result] = field(repr=False)
    """In a comparison, the results of the algorithms before this one."""

    def __str__(self) -> str:
        when = f"step {self.step}" if self.step else "before the first step"
        subject = _SUBJECTS.get(self.part, self.part)
        return f"{subject} {self.name} failed in trial {self.trial}, agent {self.agent}, {when}"


def located(failure: tuple[Any, ...], earlier: dict[str, Result]) -> BaseException:
    """The user's own exception, with a note of its place, from the arguments of a ``PartFailed``."""
    error: BaseException = failure[0]
    part, name, trial, agent, step, finished = failure[1:]
    fault = Fault(
        part=part,
        name=name,
        trial=trial,
        agent=agent,
        step=step,
        finished=None if finished is None else Result(finished),
        earlier=earlier,
    )
    notes = [*getattr(error, "__notes__", []), str(fault)]
    if fault.finished or earlier:
        notes.append("what had finished is in this exception's dolqr_fault.finished and .earlier")
    # An exception may be a frozen dataclass, which refuses `add_note`.
    vars(error).update(dolqr_fault=fault, __notes__=notes)
    return error
