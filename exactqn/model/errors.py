"""The errors under the path that the first release showed in its tracebacks and its manual."""

from exactqn.runtime.errors import (
    Error,
    InputError,
    LimitError,
    MethodError,
    SingularError,
    UnknownNameError,
)

__all__ = ["Error", "InputError", "LimitError", "MethodError", "SingularError", "UnknownNameError"]
