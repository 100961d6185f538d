"""`echo.py IN OUT ...` loads each IN with NumPy and writes it to OUT as a plain archive.

Arrays get this machine's byte order, bools become 0 or 1, and fields become members. A `.npy` file
becomes the member `arr_0`.
"""

import sys
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt


def members(name: str, x: npt.NDArray[Any]) -> Iterator[tuple[str, npt.NDArray[Any]]]:
    if x.dtype.names:
        for field in x.dtype.names:
            yield from members(f"{name}/{field}", x[field])
    elif x.dtype == bool:
        yield name, np.asarray(x.view("u1") != 0)
    else:
        yield name, x.astype(x.dtype.newbyteorder("="), copy=False)


for source, target in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    loaded = np.load(source)
    named = {"arr_0": loaded} if isinstance(loaded, np.ndarray) else loaded
    if named is loaded and zipfile.ZipFile(source).testzip():
        sys.exit(f"{source} has a bad checksum")
    plain: dict[str, Any] = dict(pair for name in named for pair in members(name, named[name]))
    np.savez(target, **plain)
