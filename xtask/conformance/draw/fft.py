"""Cases of `nd-fft`. The references run in double precision, whatever the dtype."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import scipy.fft
import scipy.signal

from .case import (
    BFLOAT16,
    COMPLEX,
    FLOATS,
    NUMERIC,
    REAL,
    Array,
    Case,
    Draw,
    Fails,
    Tolerance,
    epsilon,
)

NORMS = (None, "backward", "ortho", "forward")
WINDOWS = ("hann", "hamming", "blackman")
SINGLE = ("float16", "bfloat16", "float32", "complex64")
TAKES_REAL = ("rfft", "ihfft", "rfft2", "rfftn")
GIVES_REAL = ("irfft", "hfft", "irfft2", "irfftn")
# How much longer than the input's the transform is, as a share: cut, unchanged, or padded.
STRETCHES = (0.6, None, 1.6)


def cases(draw: Draw) -> Iterator[Case]:
    yield from worked_examples()
    yield from refusals()
    for _ in draw.times(2):
        for parity in (0, 1):
            for stretch in STRETCHES:
                yield from one_axis(draw, parity, stretch)
                yield from many_axes(draw, parity, stretch)
                yield from dft(draw, parity, stretch)
    for _ in draw.times(1):
        yield from longer(draw)
    for _ in draw.times(10):
        yield from frequencies(draw)
        yield from windows(draw)
        yield from short_time(draw)


def signal(draw: Draw, shape: Sequence[int], real: bool) -> Array:
    usual: Sequence[npt.DTypeLike] = FLOATS[1:] if real else (*FLOATS[1:], *COMPLEX, *COMPLEX)
    unusual: Sequence[npt.DTypeLike] = (*(REAL if real else NUMERIC), BFLOAT16)
    return draw.array(shape, draw.choice(unusual if draw.chance(0.3) else usual))


def widened(x: Array) -> Array:
    return x.astype(np.complex128 if x.dtype.kind == "c" else np.float64)


def transformed(op: str, x: Array, exact: Array, args: dict[str, Any]) -> Case:
    """The case whose result is `exact`, rounded to the precision of `x`."""
    single = np.complex64 if exact.dtype.kind == "c" else np.float32
    expected = exact.astype(single) if x.dtype.name in SINGLE else exact
    allowed = 8 * epsilon(expected.dtype)
    return Case(op, [x], expected, args, Tolerance(absolute=allowed, of_largest=allowed))


def with_parity(length: float, parity: int) -> int:
    return max(int(length) // 2 * 2 + parity, 2 - parity)


def length_for(present: int, is_half: bool, parity: int, stretch: float | None) -> int | None:
    if stretch is None:
        return 2 * present - 1 if is_half and parity else None
    return with_parity(stretch * (2 * present - 2 if is_half else present), parity)


def line_input(draw: Draw, parity: int, real: bool, least_rank: int = 1) -> tuple[Array, int]:
    shape = list(draw.shape(least_rank, 3, longest=2))
    axis = draw.integer(-len(shape), len(shape) - 1)
    shape[axis] = with_parity(draw.integer(4, 14), parity)
    return signal(draw, shape, real), axis


def one_axis(draw: Draw, parity: int, stretch: float | None) -> Iterator[Case]:
    for op in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft"):
        x, axis = line_input(draw, parity, op in TAKES_REAL)
        n = length_for(x.shape[axis], op in GIVES_REAL, parity, stretch)
        args: dict[str, Any] = {"n": n, "norm": draw.choice(NORMS)}
        if axis != -1:
            args["axis"] = axis
        yield transformed(op, x, getattr(np.fft, op)(widened(x), **args), args)


def many_axes(draw: Draw, parity: int, stretch: float | None) -> Iterator[Case]:
    for op in (base + rank for rank in "2n" for base in ("fft", "ifft", "rfft", "irfft")):
        shape = [draw.integer(2, 3) for _ in range(draw.integer(2, 3))]
        count = 2 if op.endswith("2") else draw.integer(1, len(shape))
        axes = [int(axis) - len(shape) for axis in draw.rng.permutation(len(shape))[:count]]
        args: dict[str, Any] = {"norm": draw.choice(NORMS), "axes": axes}
        if draw.chance(0.3):
            axes = list(range(-count, 0))
            del args["axes"]
        shape[axes[-1]] = with_parity(draw.integer(3, 5), parity)
        last = length_for(shape[axes[-1]], op in GIVES_REAL, parity, stretch)
        if last is not None:
            args["s"] = [*(draw.choice((-1, 1, 2, 3, 4)) for _ in axes[1:]), last]
        x = signal(draw, shape, op in TAKES_REAL)
        yield transformed(op, x, getattr(scipy.fft, op)(widened(x), **args), args)


def dft(draw: Draw, parity: int, stretch: float | None) -> Iterator[Case]:
    for op in ("fft", "ifft", "rfft", "irfft"):
        x, axis = line_input(draw, parity, op == "rfft", least_rank=2)
        n, norm = length_for(x.shape[axis], op == "irfft", parity, stretch), draw.choice(NORMS)
        args: dict[str, Any] = {"inverse": "i" in op, "onesided": "r" in op}
        args |= {"axis": None if axis % x.ndim == 1 else axis, "dft_length": n, "norm": norm}
        yield transformed("dft", x, getattr(np.fft, op)(widened(x), n, axis, norm), args)


def longer(draw: Draw) -> Iterator[Case]:
    """Enough lines to fill vectors, and lengths with large factors."""
    for op in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft"):
        shapes = ([draw.integer(16, 19), draw.integer(2, 17)], [draw.integer(97, 260)])
        for shape in shapes:
            x = signal(draw, shape, op in TAKES_REAL)
            args = {"axis": draw.integer(0, x.ndim - 1)}
            yield transformed(op, x, getattr(scipy.fft, op)(widened(x), **args), args)


def frequencies(draw: Draw) -> Iterator[Case]:
    n, d, dtype = draw.integer(1, 17), draw.choice((1.0, 0.1, 3.0, -0.25)), draw.choice(FLOATS)
    for op in ("fftfreq", "rfftfreq"):
        yield Case(op, [], getattr(np.fft, op)(n), {"n": n})
        expected = getattr(np.fft, op)(n, d).astype(dtype)
        yield Case(op, [], expected, {"n": n, "d": d, "dtype": dtype})
    x = draw.array(draw.shape(1, 3, longest=5), draw.choice(NUMERIC), special=0.1)
    chosen = draw.rng.permutation(x.ndim)[: draw.integer(1, x.ndim)]
    axes = [int(axis) - x.ndim * draw.chance() for axis in chosen]
    for op in ("fftshift", "ifftshift"):
        yield Case(op, [x], getattr(np.fft, op)(x, axes), {"axes": axes})
        yield Case(op, [x], getattr(np.fft, op)(x))


def windows(draw: Draw) -> Iterator[Case]:
    for name in WINDOWS:
        n, symmetric, dtype = draw.integer(0, 16), draw.chance(), draw.choice((None, *FLOATS))
        expected = getattr(scipy.signal.windows, name)(n, sym=symmetric).astype(dtype)
        args = {"n": n, "symmetric": symmetric, "dtype": dtype}
        tolerance = Tolerance(absolute=3 * epsilon(expected.dtype))
        yield Case(f"{name}_window", [], expected, args, tolerance)


def short_time(draw: Draw) -> Iterator[Case]:
    n_fft, center = draw.integer(4, 11), draw.chance(0.7)
    hop, pad_mode = draw.integer(1, n_fft // 2), draw.choice((None, "reflect", "constant", "edge"))
    x = signal(draw, [*draw.choice(((), (2,))), n_fft + draw.integer(0, 3 * hop)], real=False)
    onesided = x.dtype.kind != "c" and draw.chance(0.8)
    args: dict[str, Any] = {"n_fft": n_fft, "hop_length": hop, "center": center}
    window = scipy.signal.get_window("hann", n_fft)
    if draw.chance(0.7) or not center:
        name = draw.choice(WINDOWS) if center else "hamming"
        window = args["window"] = scipy.signal.get_window(name, n_fft, fftbins=draw.chance())

    # SciPy divides the spectra by the sum of the window.
    framing = {"window": window, "nperseg": n_fft, "noverlap": n_fft - hop}
    boundaries = {None: "even", "reflect": "even", "constant": "zeros", "edge": "constant"}
    boundary = boundaries[pad_mode] if center else None
    *_, spectra = scipy.signal.stft(
        widened(x), **framing, return_onesided=onesided, boundary=boundary, padded=False
    )
    forward = args | {"pad_mode": pad_mode, "onesided": onesided}
    yield transformed("stft", x, spectra * window.sum(), forward)

    # Random spectra belong to no signal, which tests the least-squares fit.
    y = draw.array(spectra.shape, draw.choice(COMPLEX))
    _, fit = scipy.signal.istft(
        widened(y) / window.sum(), **framing, nfft=n_fft, input_onesided=onesided, boundary=center
    )
    if draw.chance() and fit.shape[-1] > 1:
        args["length"] = fit.shape[-1] - 1
        fit = fit[..., :-1]
    case = transformed("istft", y, fit, args)
    # Dividing by a window's small ends magnifies the rounding errors.
    allowed = 64 * epsilon(y.dtype)
    yield Case("istft", [y], case.expected, args, Tolerance(absolute=allowed, of_largest=allowed))


def worked_examples() -> Iterator[Case]:
    """The examples of Ivy's page on `fft`, without their rounding noise. `dft` has none."""
    tone = np.exp(2j * np.pi * np.arange(8) / 8)
    peak = np.array([0, 8, 0, 0, 0, 0, 0, 0], complex)
    padded = np.zeros(16, complex)
    padded[2] = 8
    slopes = [5.02733949, -5.02733949, -1.49660576, -0.668178638]
    slopes += [-0.198912367, 0.198912367, 0.668178638, 1.49660576]
    padded[1::2] = 1 + 1j * np.array(slopes)
    ortho = np.array([0, 2.82842712, 0, 0, 0, 0, 0, 0], complex)
    tree = {"a": np.array([6, -2 + 2j, -2, -2 - 2j]), "b": tone}
    spectra = {"a": np.array([0, 12, 8, 4], complex), "b": peak}
    examples: list[tuple[str, Any, Any, dict[str, Any]]] = [
        ("a tone, as a function and as a method", tone, peak, {}),
        ("a padded tone", tone, padded, {"n": 16}),
        ("an orthonormal tone", tone, ortho, {"norm": "ortho"}),
        ("a container", tree, spectra, {}),
    ]
    for name, x, expected, args in examples:
        yield Case("fft", [x], expected, {"axis": 0, **args}, Tolerance(absolute=1e-8), name=name)


def refusals() -> Iterator[Case]:
    x, z = np.ones((2, 3)), np.ones((2, 3), complex)
    for op in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft"):
        yield Case(op, [x], Fails("Value"), {"n": 0})
        yield Case(op, [x], Fails("Axis"), {"axis": 2})
        yield Case(op, [np.ones((2, 0))], Fails("Shape"))
    for op in ("fft2", "ifftn", "rfftn", "irfft2"):
        yield Case(op, [x], Fails("Axis"), {"axes": [0, -2]})
        yield Case(op, [x], Fails("Value"), {"axes": [0, 1], "s": [4]})
    for op in TAKES_REAL:
        yield Case(op, [z], Fails("DType"))
    yield Case("dft", [z], Fails("DType"), {"onesided": True})
    yield Case("dft", [x], Fails("Value"), {"dft_length": 0})
    yield Case("fftfreq", [], Fails("Value"), {"n": 0})
    yield Case("istft", [z], Fails("Value"), {"n_fft": 3, "center": False})
