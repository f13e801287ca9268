"""Names for the array types that signatures use, and the guard on arrays that are shared."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

_Class = TypeVar("_Class", bound=type)


def read_only_arrays(cls: _Class) -> _Class:
    """Make a dataclass's arrays read-only: in fields, dicts and cached properties.

    It goes below `@dataclass`. An array that could still be written to is copied, so the caller's
    own stays writable and cannot change the object. Numba compiles a kernel anew for a read-only
    argument, so give each argument of a kernel always a field, or never one.
    """
    validate = getattr(cls, "__post_init__", None)

    def restore(self: object, state: dict[str, Any]) -> None:
        vars(self).update({key: _read_only(value) for key, value in state.items()})

    def finish(self: object) -> None:
        restore(self, vars(self))
        if validate is not None:
            validate(self)

    for name, method in (("__post_init__", finish), ("__setstate__", restore)):
        setattr(cls, name, method)
    for member in vars(cls).values():
        if isinstance(member, cached_property):
            member.func = _with_read_only_result(member.func)
    return cls


def _read_only(value: Any) -> Any:
    if type(value) is dict and any(isinstance(each, np.ndarray) for each in value.values()):
        return {key: _read_only(each) for key, each in value.items()}
    if isinstance(value, np.ndarray) and (value.flags.writeable or not value.flags.owndata):
        value = value.copy(order="K")
        value.flags.writeable = False
    return value


def _with_read_only_result(method: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return wraps(method)(lambda self: _read_only(method(self)))
