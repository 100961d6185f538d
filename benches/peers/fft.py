"""Fourier transforms. `op` and `params` are NumPy's names: n, s, axis, axes and norm."""

import pickle
from functools import partial
from typing import Any

import numpy as np

from .case import Call, Calls, Case
from .libraries import torch_call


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
