"""What a family's module is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Call:
    """One way to run a row. Only `run` is timed, and it must allocate its result."""

    run: Callable[[], Any]
    to_numpy: Callable[[Any], Array] = np.asarray
    """Turns what `run` returns into the array that ndkit would return."""
    file: Path | None = None
    """The file that `run` writes, if that is its result. It is removed before each call."""


Calls = dict[str, Call]
"""A library's ways to run a row, by name. The fastest counts; none means that it cannot."""


@dataclass
class Case:
    """A row, with its inputs drawn."""

    op: str
    inputs: list[Array]
    weights: dict[str, Array]
    params: dict[str, Any]
    threads: int
    folder: Path
    """Emptied after the row."""
    cache: Path
    """Kept from run to run."""
    _read: set[str] = field(default_factory=set)

    def param(self, name: str, default: Any = None) -> Any:
        """The row's parameter, with a list as a tuple."""
        self._read.add(name)
        value = self.params.get(name, default)
        return tuple(value) if isinstance(value, list) else value

    def keywords(self, **renamed: str) -> dict[str, Any]:
        """All parameters as keyword arguments; `axis="dim"` passes `axis` as `dim`."""
        return {renamed.get(name, name): self.param(name) for name in self.params}

    def thread_counts(self) -> list[int]:
        """For a library that takes a count with each call, and may be faster on one thread."""
        return sorted({1, self.threads})

    def reject_unread_params(self) -> None:
        """A misspelt parameter would otherwise time something else than the row's name says."""
        if unread := self.params.keys() - self._read:
            raise ValueError(f"{self.op} takes no parameter {', '.join(sorted(unread))}")
