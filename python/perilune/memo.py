"""A property that is computed once."""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class once(Generic[Value]):
    """As `cached_property`, which before Python 3.12 lets only one thread at a time compute it, for
    any instance."""

    def __init__(self, function: Callable[..., Value]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: object, _: object = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._function.__name__] = self._function(instance)
        return value
