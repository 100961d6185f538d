"""NumPy-style n-dimensional arrays, computed in Rust, with the names of the Array API standard."""

# ruff: noqa: F403

from math import e as e
from math import inf as inf
from math import nan as nan
from math import pi as pi

from . import _array as _array
from . import fft as fft
from . import random as random
from ._container import Container as Container
from ._errors import AxisError as AxisError
from ._generated.conv import *
from ._generated.create import *
from ._generated.fft import *
from ._generated.integrate import *
from ._generated.linalg import *
from ._generated.math import *
from ._generated.reduce import *
from ._generated.shape import *
from ._generated.sort import *
from ._handwritten import *
from ._inspection import *
from ._io import *
from ._native import Array as Array
from ._native import DType as DType
from ._native import MappedArray as MappedArray
from ._native import __version__ as __version__
from ._native import bfloat16 as bfloat16
from ._native import bool as bool
from ._native import complex64 as complex64
from ._native import complex128 as complex128
from ._native import float16 as float16
from ._native import float32 as float32
from ._native import float64 as float64
from ._native import int8 as int8
from ._native import int16 as int16
from ._native import int32 as int32
from ._native import int64 as int64
from ._native import uint8 as uint8
from ._native import uint16 as uint16
from ._native import uint32 as uint32
from ._native import uint64 as uint64
from ._text import *

__array_api_version__ = "2025.12"

newaxis = None
