"""Files, through the page cache. An archive's members are `arr_0`, `arr_1` and so on."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .case import Array, Call, Calls, Case


def with_numpy(case: Case) -> Calls:
    return {"plain": _call(case)}


def _call(case: Case) -> Call:
    npy, npz, csv = (case.folder / f"numpy.{suffix}" for suffix in ("npy", "npz", "csv"))
    x = case.inputs[0]
    match case.op:
        case "save":
            return Call(partial(np.save, npy, x), file=npy)
        case "savez" | "savez_compressed":
            return Call(partial(getattr(np, case.op), npz, *case.inputs), file=npz)
        case "savetxt":
            return Call(partial(np.savetxt, csv, x, delimiter=","), file=csv)
        case "load":
            np.save(npy, x)
            return Call(partial(np.load, npy))
        case "loadz":
            save: Any = np.savez_compressed if case.param("compressed") else np.savez
            save(npz, *case.inputs)
            return Call(partial(_load_all, npz), lambda members: members["arr_0"])
        case "loadtxt":
            return Call(partial(np.loadtxt, case.folder / "input0.csv", delimiter=","))
    raise ValueError(f"unknown operation {case.op}")


def _load_all(path: Path) -> dict[str, Array]:
    with np.load(path) as archive:
        return dict(archive)
