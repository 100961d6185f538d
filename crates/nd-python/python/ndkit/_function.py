"""Joins a stub, which declares a function, to the Rust code of the same name."""

from __future__ import annotations

from collections.abc import Callable
from functools import update_wrapper
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    ParamSpec,
    Protocol,
    Self,
    TypeVar,
    cast,
    overload,
)

from . import _native

if TYPE_CHECKING:
    from ._container import Container

P = ParamSpec("P")
Q = ParamSpec("Q")
R_co = TypeVar("R_co", covariant=True)


class Function(Protocol[P, R_co]):
    """To a type checker: the stub, or a function of containers. Either can be a method."""

    __name__: str

    @overload
    def __call__(self, x: Container, /, *args: Any, **kwargs: Any) -> Container: ...
    @overload
    def __call__(self, x: Any, y: Container, /, *args: Any, **kwargs: Any) -> Container: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...

    @overload
    def __get__(self, instance: None, owner: type, /) -> Self: ...
    @overload
    def __get__(self, instance: Container, owner: type, /) -> Callable[..., Container]: ...
    @overload
    def __get__(
        self: Function[Concatenate[Any, Q], R_co], instance: object, owner: type, /
    ) -> Function[Q, R_co]: ...


def native(stub: Callable[P, R_co]) -> Function[P, R_co]:
    """Replaces `stub` by the Rust function of its name, with its signature and documentation."""
    code = stub.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    positional = reversed(names[: code.co_argcount])
    defaults = dict(zip(positional, reversed(stub.__defaults__ or ()), strict=False))
    defaults |= stub.__kwdefaults__ or {}
    function = _native.Function(
        stub.__name__, names, code.co_posonlyargcount, code.co_argcount, defaults
    )
    return cast("Function[P, R_co]", update_wrapper(function, stub))
