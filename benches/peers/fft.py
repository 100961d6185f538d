"""Fourier transforms. `op` and `params` are NumPy's names: n, s, axis, axes and norm."""

import pickle
from functools import partial
from typing import Any

import numpy as np

from .case import Call, Calls, Case
from .libraries import torch_call

DUCC0_NAMES = {"fft": "c2c", "ifft": "c2c", "rfft": "r2c", "irfft": "c2r"}


def with_numpy(case: Case) -> Calls:
    return {"plain": Call(partial(getattr(np.fft, case.op), *case.inputs, **case.keywords()))}


def with_scipy(case: Case) -> Calls:
    import scipy.fft

    transform = partial(getattr(scipy.fft, case.op), *case.inputs, **case.keywords())
    return {f"{n} workers": Call(partial(transform, workers=n)) for n in case.thread_counts()}


def with_torch(case: Case) -> Calls:
    import torch

    keywords = case.keywords(axis="dim", axes="dim")
    return {"plain": torch_call(getattr(torch.fft, case.op), case.inputs, **keywords)}


def with_ducc0(case: Case) -> Calls:
    import ducc0

    [x] = case.inputs
    name, is_inverse = case.op.rstrip("2n"), case.op.startswith("i")
    if name not in DUCC0_NAMES or "s" in case.params:
        return {}
    if name == case.op:
        axes = [case.param("axis", -1)]
    else:
        axes = list(case.param("axes", (-2, -1) if case.op.endswith("2") else range(x.ndim)))
    norm = case.param("norm", "backward")
    is_scaled = norm == ("backward" if is_inverse else "forward")
    options = {
        "axes": axes,
        "forward": not is_inverse,
        "inorm": 1 if norm == "ortho" else 2 * is_scaled,
    }
    length = x.shape[axes[-1]]
    if name == "irfft":
        options["lastsize"] = size = case.param("n", 2 * length - 2)
        if size // 2 + 1 != length:
            return {}
    elif case.param("n", length) != length:
        return {}
    transform = partial(getattr(ducc0.fft, DUCC0_NAMES[name]), x, **options)
    like = transform()
    # Its manual advises a result whose strides are padded away from multiples of 4096 bytes.
    allocate = partial(ducc0.misc.empty_noncritical, like.shape, like.dtype)

    def padded(threads: int) -> Any:
        return transform(out=allocate(), nthreads=threads)

    calls = {f"{n} threads": Call(partial(transform, nthreads=n)) for n in case.thread_counts()}
    if allocate().strides != like.strides:
        calls |= {f"{n} threads, padded": Call(partial(padded, n)) for n in case.thread_counts()}
    return calls


def with_fftw(case: Case) -> Calls:
    import pyfftw

    if not hasattr(pyfftw.builders, case.op):
        return {}
    wisdom = case.cache / "fftw-wisdom.pickle"
    if wisdom.exists():
        pyfftw.import_wisdom(pickle.loads(wisdom.read_bytes()))
    calls = {f"{n} threads": _measured_plan(case, n) for n in case.thread_counts()}
    draft = wisdom.with_suffix(".tmp")
    draft.write_bytes(pickle.dumps(pyfftw.export_wisdom()))
    draft.replace(wisdom)
    return calls


def _measured_plan(case: Case, threads: int) -> Call:
    import pyfftw

    [x] = case.inputs
    build = getattr(pyfftw.builders, case.op)
    # Planning overwrites the array that it is given.
    plan = build(x.copy(), planner_effort="FFTW_MEASURE", threads=threads, **case.keywords())
    allocate = partial(pyfftw.empty_aligned, plan.output_shape, plan.output_dtype)
    destroys_input = case.op in ("irfft2", "irfftn")

    def run() -> Any:
        return plan(x.copy() if destroys_input else x, allocate())

    return Call(run)
