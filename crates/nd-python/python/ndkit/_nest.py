"""A call in which some argument is a container: the same call for each leaf."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from . import _native
from ._container import Container, chains

SELECTION = {"key_chains", "to_apply", "prune_unapplied", "map_sequences"}


def apply(
    function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any] | None
) -> Any:
    """Called by a function of the extension that meets a container or a keyword of selection."""
    options = dict(kwargs or {})
    key_chains = _chain_list(options.pop("key_chains", None))
    selection = (
        _flag(options, "to_apply", True),
        _flag(options, "prune_unapplied", False),
        _flag(options, "map_sequences", True),
    )
    trees = [tree.to_dict() for tree in _containers([*args, *_without_out(options).values()])]
    out = options.get("out")
    if not trees:
        if key_chains is not None or isinstance(out, Container):
            raise TypeError("`key_chains` and a container as `out` need a container as an argument")
        return function(*args, **options)

    def call(leaves: list[Any], **extra: Any) -> Any:
        rest = iter(leaves)
        positional = [_substituted(value, rest) for value in args]
        named = {key: _substituted(value, rest) for key, value in _without_out(options).items()}
        return function(*positional, **named, **extra)

    rows = _native.align(trees, key_chains, *selection)
    if out is None:
        return Container._of(_results(rows, call))
    _write(rows, call, out)
    return out


def is_needed(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Whether a call has a container or a keyword of selection, and so must go to `apply`."""
    containers = list(_containers([*args, *kwargs.values()]))
    return bool(containers) or not SELECTION.isdisjoint(kwargs)


def _flag(options: dict[str, Any], name: str, default: bool) -> bool:
    """Takes a flag out of `options`. `None` leaves one unset that is false by default."""
    value = options.pop(name, default)
    return False if value is None and not default else _native.flag(value, f"`{name}`")


def _without_out(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != "out"}


def _chain_list(key_chains: Any) -> list[str] | None:
    """A chain, a list of them, or the chains of a tree's leaves."""
    if isinstance(key_chains, Mapping | Container):
        return [chain for chain, _ in Container(key_chains).leaves()]
    if isinstance(key_chains, str):
        return [key_chains]
    return None if key_chains is None else list(key_chains)


def _containers(values: list[Any]) -> Iterator[Container]:
    for value in values:
        items = value if isinstance(value, list | tuple) else [value]
        yield from (item for item in items if isinstance(item, Container))


def _substituted(value: Any, leaves: Iterator[Any]) -> Any:
    """`value` with the next of `leaves` for each container that `_containers` finds in it."""
    if isinstance(value, list | tuple):
        return [next(leaves) if isinstance(item, Container) else item for item in value]
    return next(leaves) if isinstance(value, Container) else value


@contextmanager
def _at(chain: str) -> Iterator[None]:
    """Names the leaf in an exception."""
    try:
        yield
    except Exception as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f'at "{chain}": {error.args[0]}',)
        raise


def _results(rows: dict[str, Any], call: Callable[..., Any], prefix: str = "") -> dict[str, Any]:
    results = {}
    for key, row in rows.items():
        if isinstance(row, dict):
            results[key] = _results(row, call, f"{prefix}{key}/")
        else:
            selected, leaves = row
            with _at(prefix + key):
                results[key] = call(leaves) if selected else leaves[0]
    return results


def _write(rows: dict[str, Any], call: Callable[..., Any], out: object) -> None:
    """Computes into temporary arrays first, so that a failure leaves all of `out` as it was."""
    if not isinstance(out, Container):
        raise TypeError("the result is a container, so `out` must be one")
    wanted, given = dict(chains(rows)), dict(out.leaves())
    if wanted.keys() != given.keys():
        raise KeyError(f"the result has the leaves {list(wanted)} but `out` has {list(given)}")
    writes = []
    for chain, (selected, leaves) in wanted.items():
        if not selected and leaves[0] is given[chain]:
            continue
        with _at(chain):
            target, temporary = _native.with_temporary(given[chain])
            if selected:
                call(leaves, out=temporary)
            else:
                temporary[...] = leaves[0]
        writes.append((target, temporary))
    for target, temporary in writes:
        target[...] = temporary
