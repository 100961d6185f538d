"""Writes exact_bins.txt: bins of long transforms in extended precision, and SciPy's errors."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

LENGTHS = (2**20, 1_048_573)
BINS = 128


def noise(count: int) -> NDArray[np.float64]:
    """The same numbers as `noise` in support.rs."""
    bits = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray((bits >> np.uint64(40)) / 2**23 - 1, np.float64)


def section(name: str, x: NDArray[Any], dtypes: tuple[str, str, str]) -> str:
    single, double, exact = (getattr(scipy.fft, name)(x.astype(dtype)) for dtype in dtypes)
    errors = [float(np.linalg.norm(y - exact) / np.linalg.norm(exact)) for y in (single, double)]
    lines = [f"{name} {len(x)} {errors[0]:.3e} {errors[1]:.3e}"]
    for k in np.sort(np.random.default_rng(0).choice(len(exact), BINS, replace=False)):
        high = complex(exact[k])
        low = complex(exact[k] - high)
        lines.append(f"{k} {high.real!r} {high.imag!r} {low.real:.1e} {low.imag:.1e}")
    return "\n".join(lines)


def main() -> None:
    if np.finfo(np.longdouble).eps > 1e-18:
        raise SystemExit("this platform's long double is no better than a double")
    sections = []
    for n in LENGTHS:
        x = noise(2 * n).view(np.complex128)
        sections.append(section("fft", x, ("complex64", "complex128", "clongdouble")))
        sections.append(section("rfft", x.real, ("float32", "float64", "longdouble")))
    Path(__file__).with_suffix(".txt").write_text("\n\n".join(sections) + "\n")


if __name__ == "__main__":
    main()
