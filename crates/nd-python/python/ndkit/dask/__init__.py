"""ndkit's operations on Dask arrays, for data that outgrows memory or one machine.

Each function takes and returns an ordinary Dask array of NumPy chunks. ndkit computes on the chunks
where they lie, and Dask does all the scheduling. Other arrays, such as filters, are copied into the
graph. Install it as `ndkit[dask]`.
"""

from . import fft
from ._convolutions import (
    conv1d,
    conv1d_transpose,
    conv2d,
    conv2d_transpose,
    conv3d,
    conv3d_transpose,
    depthwise_conv2d,
)
from ._files import load, save
from ._integrals import trapezoid, trapz
from ._reductions import (
    all,
    amax,
    amin,
    any,
    count_nonzero,
    max,
    mean,
    min,
    nanmax,
    nanmean,
    nanmin,
    nansum,
    prod,
    std,
    sum,
    var,
)
from .fft import dft

__all__ = [
    "all", "amax", "amin", "any", "conv1d", "conv1d_transpose", "conv2d",
    "conv2d_transpose", "conv3d", "conv3d_transpose", "count_nonzero", "depthwise_conv2d", "dft",
    "fft", "load", "max", "mean", "min", "nanmax", "nanmean", "nanmin", "nansum", "prod", "save",
    "std", "sum", "trapezoid", "trapz", "var",
]  # fmt: skip
