"""Trees of arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn, TypeAlias

from . import _native
from ._generated import linalg, math
from ._methods import Methods

MAX_DEPTH = 128

Key: TypeAlias = str | int
Operator: TypeAlias = Callable[["Container", Any], "Container"]


def _operators(function: Callable[..., Any]) -> tuple[Operator, Operator, Operator]:
    """An operator, its reflection, and its form that writes to the left operand."""
    return (
        lambda self, other: function(self, other),
        lambda self, other: function(other, self),
        lambda self, other: function(self, other, out=self),
    )


def _rank(key: str) -> tuple[float, str]:
    """Numbers come first, in numeric order."""
    is_number = key.isascii() and key.isdigit() and (key == "0" or not key.startswith("0"))
    return (len(key) if is_number else float("inf"), key)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"the container is deeper than the limit of {MAX_DEPTH}")


def _has_arrays(items: list[Any] | tuple[Any, ...], depth: int) -> bool:
    _check_depth(depth)
    return any(
        _has_arrays(item, depth + 1)
        if isinstance(item, list | tuple)
        else isinstance(item, _native.Array | Container | Mapping) or getattr(item, "ndim", 0) > 0
        for item in items
    )


class Container(_native.ContainerBase, Methods):
    """A tree with sorted string keys. Every function applies to each of its leaves.

    It is made like a dict. Nested dicts become branches, and so do lists and tuples that hold
    arrays, with the keys 0, 1 and so on. A key chain such as "encoder/w" reaches down the tree.
    One that would lead through a leaf, as "a/b" beside "a", stays one literal key. Where no method
    has the name, a key is also an attribute.
    """

    __module__ = "ndkit"
    _children: dict[str, Any]

    def __init__(self, tree: Mapping[Any, Any] | Container | None = None, /, **leaves: Any) -> None:
        vars(self)["_children"] = {}
        # A branch that came after a chain into it would replace what the chain had put there.
        entries = sorted(() if tree is None else tree.items(), key=lambda x: str(x[0]).count("/"))
        for key, value in entries:
            try:
                self[key] = value
            except KeyError:
                if not (isinstance(tree, Container) or all(str(key).split("/"))):
                    raise
                self._children[str(key)] = self._node(value, 1)
        for key, value in leaves.items():
            self[key] = value

    @classmethod
    def _of(cls, tree: Mapping[Any, Any], depth: int = 1) -> Container:
        """A container whose keys are taken literally, even where they hold a slash."""
        _check_depth(depth)
        container = cls()
        container._children.update(
            (str(key), cls._node(value, depth)) for key, value in tree.items()
        )
        return container

    @classmethod
    def _node(cls, value: Any, depth: int) -> Any:
        if isinstance(value, list | tuple) and _has_arrays(value, depth):
            keys = getattr(value, "_fields", range(len(value)))
            value = dict(zip(keys, value, strict=True))
        return cls._of(value, depth + 1) if isinstance(value, Mapping) else value

    def _locate(self, chain: Key) -> tuple[Container, str]:
        """The branch that holds `chain`, and its last key."""
        branch, rest = self, str(chain)
        while rest not in branch._children:
            key, slash, rest = rest.partition("/")
            below = branch._children.get(key)
            if not slash or not isinstance(below, Container):
                raise KeyError(f"there is nothing at {chain!r}; the top keys are {self.keys()}")
            branch = below
        return branch, rest

    def __getitem__(self, chain: Key) -> Any:
        branch, key = self._locate(chain)
        return branch._children[key]

    def __setitem__(self, chain: Key, value: Any) -> None:
        *above, last = [str(chain)] if str(chain) in self._children else str(chain).split("/")
        if not all([*above, last]):
            raise KeyError(f"the key chain {chain!r} has an empty key")
        _check_depth(len(above) + 1)
        branch, node = self, self._node(value, len(above) + 1)
        for key in above:
            branch = branch._children.setdefault(key, Container())
            if not isinstance(branch, Container):
                raise KeyError(f"{chain!r} leads through the leaf {key!r}; delete that first")
        branch._children[last] = node

    def __delitem__(self, chain: Key) -> None:
        branch, key = self._locate(chain)
        del branch._children[key]

    def __getattr__(self, key: str) -> Any:
        if key not in vars(self).get("_children", ()):
            raise AttributeError(f"the container has no key or method {key!r}")
        return self._children[key]

    def __setattr__(self, key: str, value: Any) -> None:
        self[key] = value

    def __contains__(self, chain: Key) -> bool:
        return self.get(chain, self) is not self

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self._children)

    def __bool__(self) -> bool:
        raise ValueError("the truth of a container is ambiguous; use `len`, or test its `leaves()`")

    def get(self, chain: Key, default: Any = None) -> Any:
        """The leaf or branch at a key chain, or `default`."""
        try:
            return self[chain]
        except KeyError:
            return default

    def keys(self) -> list[str]:
        """The keys of this branch, in order."""
        return sorted(self._children, key=_rank)

    def values(self) -> list[Any]:
        """The leaves and branches directly below this one."""
        return [self._children[key] for key in self]

    def items(self) -> list[tuple[str, Any]]:
        """The keys of this branch, each with its leaf or branch."""
        return [(key, self._children[key]) for key in self]

    def to_dict(self) -> dict[str, Any]:
        """The tree as nested dicts, with the same leaves."""
        return self._dicts(lambda leaf: leaf)

    def _dicts(self, change: Callable[[Any], Any], depth: int = 1) -> dict[str, Any]:
        _check_depth(depth)
        return {
            key: node._dicts(change, depth + 1) if isinstance(node, Container) else change(node)
            for key, node in self.items()
        }

    def leaves(self) -> list[tuple[str, Any]]:
        """Every leaf with its key chain, in order."""
        return list(chains(self.to_dict()))

    def map(self, function: Callable[[Any], Any]) -> Container:
        """A container of `function(leaf)` for every leaf."""
        return self._of(self._dicts(function))

    @property
    def shape(self) -> Container:
        """The shape of every leaf."""
        return self.map(lambda leaf: leaf.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {key: value for key, value in vars(self).items() if key != "_children"}
        return self._of, (self.to_dict(),), state or None

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        # NumPy would take a container for the list of its keys.
        raise TypeError("an array cannot be made of Container; take one of its leaves")

    def __repr__(self) -> str:
        return _show(self.to_dict())

    __add__, __radd__, __iadd__ = _operators(math.add)
    __sub__, __rsub__, __isub__ = _operators(math.subtract)
    __mul__, __rmul__, __imul__ = _operators(math.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _operators(math.divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _operators(math.floor_divide)
    __mod__, __rmod__, __imod__ = _operators(math.remainder)
    __pow__, __rpow__, __ipow__ = _operators(math.pow)
    __and__, __rand__, __iand__ = _operators(math.bitwise_and)
    __or__, __ror__, __ior__ = _operators(math.bitwise_or)
    __xor__, __rxor__, __ixor__ = _operators(math.bitwise_xor)
    __matmul__, __rmatmul__, __imatmul__ = _operators(linalg.matmul)
    __lt__, __le__, __gt__, __ge__ = math.less, math.less_equal, math.greater, math.greater_equal
    __eq__: Any = math.equal
    __ne__: Any = math.not_equal
    __neg__, __pos__, __abs__ = math.negative, math.positive, math.abs
    __invert__ = math.bitwise_invert

    # Makes NumPy's operators give way to those above.
    __array_ufunc__ = None


def chains(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested dicts, with their key chains."""
    for key, node in tree.items():
        if isinstance(node, dict):
            yield from chains(node, f"{prefix}{key}/")
        else:
            yield prefix + key, node


def _show(tree: dict[str, Any]) -> str:
    lines = []
    for key, node in tree.items():
        label = f"    {key}: "
        text, margin = (_show(node), 4) if isinstance(node, dict) else (repr(node), len(label))
        lines.append(label + text.replace("\n", "\n" + " " * margin) + ",\n")
    return "{\n" + "".join(lines) + "}" if lines else "{}"
