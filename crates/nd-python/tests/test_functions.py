"""The wrappers pass on every argument. The arithmetic has its own tests, in Rust."""

import copy
import inspect
import multiprocessing
import pickle
import sys
import threading
from contextlib import suppress

import ndkit as nd
import numpy as np
import pytest
from ndkit import _native

X = np.random.default_rng(0).normal(size=(3, 4, 6))
V = np.array([3, 1, 2, 3, 0])

# Each runs once with NumPy as `xp`, and once with ndkit.
AS_IN_NUMPY = """
xp.arange(5)
xp.arange(1, 2, 0.25, dtype=xp.float32)
xp.linspace(0, 1, 4, endpoint=False)
xp.logspace(0, 2, 3, base=2.0)
xp.eye(2, 3, k=1, dtype=int)
xp.eye(2, k=2**63), xp.eye(2, k=-(2**63) - 1)
xp.zeros((2, 3), order="F").strides
xp.full_like(x, 2.5, dtype="float32")
xp.triu(x, 1)
xp.meshgrid(v, v[:2], indexing="ij")
xp.sum(x, (0, -1), keepdims=True)
x.sum(1, dtype=xp.float32)
xp.amax(x, axis=1)
xp.nanmean(x, axis=0)
x.var(1, ddof=1)
xp.std(x, correction=1)
x.argmin(axis=2)
xp.quantile(x, [0.2, 0.5], axis=1, method="nearest")
xp.cumulative_sum(v, include_initial=True)
xp.trapezoid(x, dx=2, axis=1)
xp.trapezoid(v, [0, 1, 3, 4, 9])
xp.gradient(x, axis=1, edge_order=2)
xp.diff(v, 2, prepend=7, append=[1, 2])
xp.fft.fft(x, 8, 1, "ortho")
xp.fft.irfft(x, n=9, norm="forward")
xp.fft.rfftn(x, s=(2, 5), axes=(0, 2))
xp.fft.ifft2(x)
xp.fft.fftfreq(5, 0.1)
xp.fft.fftshift(x, axes=1)
xp.convolve(v, [1, 2])
xp.correlate(v, [1, 2])
xp.convolve(v, [1, 2, 3], "same")
xp.clip(x, -0.5, None)
x.clip(max=0.5)
x.round(2)
xp.where(x > 0, x, 0)
xp.isclose(x, x + 0.01, atol=0.1)
xp.nan_to_num(xp.asarray([xp.nan, xp.inf]), nan=1, posinf=2)
xp.concatenate([x, x], axis=None)
xp.stack([v, v], -1)
xp.hstack([v, v])
x.reshape(2, -1)
x.transpose(1, 0, 2)
x.swapaxes(0, 2)
xp.moveaxis(x, 0, -1)
xp.flip(x)
x[:1].squeeze()
xp.pad(v, (1, 2), constant_values=9)
xp.pad(x[0], [(0, 1), (2, 0)], "reflect")
xp.roll(x, (1, 2), axis=(0, 1))
xp.repeat(v, v)
xp.take(x, [0, 2], axis=1)
xp.split(x, [1, 3], axis=2)
xp.array_split(v, 2)
xp.sort(x, axis=None)
xp.searchsorted(v, 3, "right", xp.argsort(v))
xp.isin(v, [1, 2], invert=True)
xp.unique_counts(v)
xp.nonzero(v)
x @ x.mT
xp.tensordot(x, x, axes=([0, 1], [0, 1]))
2 ** v - 7 // (v + 1) % 3
x.astype(xp.float32) + 2**70
x.astype(xp.float32) + np.float64(1)
(x * 1j).imag
[float(item) for item in (*v, *reversed(v))], 3 in v, f"{x[0, 0, 0]:.2f}"
""".strip().splitlines()


def assert_alike(found, expected):
    if isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_alike(*pair)
    elif isinstance(expected, np.ndarray | np.generic):
        assert isinstance(found, nd.Array)
        np.testing.assert_allclose(np.asarray(found), expected, 1e-6, 1e-12, strict=True)
    else:
        assert found == expected


@pytest.mark.parametrize("code", AS_IN_NUMPY)
def test_as_in_numpy(code):
    found, expected = (
        eval(code, {"xp": xp, "np": np, "x": xp.array(X), "v": xp.array(V)}) for xp in (nd, np)
    )
    assert_alike(found, expected)


def test_every_entry_of_the_extension_is_public():
    homes = (nd, nd.fft, nd.random.Generator)
    public = [name for name in _native.ENTRIES if not name.startswith("_")]
    assert len(set(_native.ENTRIES)) == len(_native.ENTRIES)
    assert [name for name in public if not any(hasattr(home, name) for home in homes)] == []


SIGNAL, KERNEL = nd.asarray([[[1], [2], [3]]]), nd.asarray([[[1]], [[10]], [[100]]])


@pytest.mark.parametrize(
    ("function", "arguments", "options", "expected"),
    [
        (nd.conv1d, (1, "SAME"), {}, [210, 321, 32]),
        (nd.conv1d, ((1,), "SAME"), {"x_dilations": 2}, [10, 201, 20, 302, 30]),
        (nd.conv1d, (1, [(2, 0)]), {"bias": [1000]}, [1100, 1210, 1321]),
        (nd.conv1d, (2, 2), {"dilations": 2}, [310, 31]),
        (nd.conv1d_transpose, (2, "VALID"), {}, [1, 10, 102, 20, 203, 30, 300]),
        (nd.conv1d_transpose, (2, "SAME"), {"output_shape": [5]}, [10, 102, 20, 203, 30]),
        (nd.conv1d_transpose, (2, "SAME"), {"dilations": 2}, [0, 12, 0, 123, 0, 230]),
    ],
)
def test_convolutions(function, arguments, options, expected):
    assert function(SIGNAL, KERNEL, *arguments, **options).ravel().tolist() == expected
    out = nd.empty((1, 1, len(expected)), nd.int64)
    method = getattr(SIGNAL.mT, function.__name__)
    formats = {"data_format": "NCW", "filter_format": "channel_first"}
    assert method(KERNEL.T, *arguments, **options, **formats, out=out) is out
    assert out.ravel().tolist() == expected


def test_the_forms_that_numpy_lacks():
    x = nd.asarray(X)
    assert_alike(x.fft(0, n=4, norm="ortho"), np.fft.fft(X, 4, 0, "ortho"))
    assert_alike(nd.dft(x, onesided=True, dft_length=6), np.fft.rfft(X, 6, 1))
    assert_alike(x.dft(axis=2, inverse=True), np.fft.ifft(X))
    assert_alike(nd.istft(nd.stft(x, 4, 1), 4, 1, length=6), X)
    assert nd.trapz([1, 2, 3], x=[4, 6, 8]).item() == 8
    assert nd.isinf([nd.inf, -nd.inf], detect_positive=False).tolist() == [False, True]
    assert nd.max_pool1d(SIGNAL, 2, 1).ravel().tolist() == [2, 3]
    assert nd.mean([[1, 3]], 1, True).tolist() == [[2]]


def test_a_seed_fixes_the_random_numbers():
    def draws(rng):
        out = rng.random(out=nd.empty(3))
        drawn = [out, rng.normal(5, 0.1, 3), rng.integers(2, size=50), rng.permutation(4)]
        return [x.tolist() for x in drawn]

    unit, normal, bits, order = first = draws(nd.random.default_rng(1))
    assert first == draws(nd.random.default_rng(1)) != draws(nd.random.default_rng())
    assert all(0 <= x < 1 for x in unit) and all(4 < x < 6 for x in normal)
    assert set(bits) == {0, 1} and sorted(order) == [0, 1, 2, 3]


@pytest.mark.parametrize("halves", range(3))
def test_a_copy_of_a_generator_continues_its_stream(halves):
    ours, numpys = nd.random.default_rng(5), np.random.default_rng(5)
    assert ours.random(halves, "f4").tolist() == numpys.random(halves, "f4").tolist()
    pickles = [pickle.loads(pickle.dumps(ours, protocol)) for protocol in (0, 2, 5)]
    expected = numpys.random(3, "f4").tolist(), numpys.permutation(np.int64(9)).tolist()
    for rng in [copy.copy(ours), copy.deepcopy(ours), *pickles, nd.random.default_rng(ours)]:
        assert (rng.random(3, "f4").tolist(), rng.permutation(np.int64(9)).tolist()) == expected


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("nd.sum(x, 3)", nd.AxisError, "axis 3 is out of range"),
        ("nd.sum(x, 'a')", TypeError, "sum: `axis`"),
        ("nd.sum(x, axes=0)", TypeError, "no keyword `axes`"),
        ("nd.sum(x, 0, axis=0)", TypeError, "two values for `axis`"),
        ("nd.sum(x, 0, 0)", TypeError, "at most 2 positional"),
        ("nd.add(x)", TypeError, "needs `x2`"),
        ("nd.softmax(x, None)", TypeError, "`axis`"),
        ("x + nd.ones(5)", ValueError, "do not broadcast"),
        ("x + object()", TypeError, "unsupported operand"),
        ("x & x", TypeError, "float64"),
        ("nd.ones(1, nd.uint8) + 256", OverflowError, "256"),
        ("nd.ones(1, int) + 2**70", OverflowError, "64 bits"),
        ("nd.asarray([1.5], 'm8[s]')", TypeError, "float64 does not convert"),
        ("nd.zeros(-1)", ValueError, "negative"),
        ("nd.zeros(2**50)", MemoryError, "cannot allocate"),
        ("nd.zeros((1,) * 65)", ValueError, "limit"),
        ("nd.broadcast_to(0, 2**50).tolist()", MemoryError, "cannot allocate"),
        ("nd.zeros(1, device='gpu')", ValueError, "cpu"),
        ("nd.zeros(1, 'float128')", TypeError, "float128"),
        ("nd.fft.fft(x, norm='unit')", ValueError, "ortho"),
        ("bool(x)", ValueError, "ambiguous"),
        ("float(x)", TypeError, "0-d"),
        ("list(x.sum())", TypeError, "0-d"),
        ("hash(x)", TypeError, "unhashable"),
    ],
)
def test_errors(code, error, message):
    with pytest.raises(error, match=message):
        eval(code, {"nd": nd, "x": nd.asarray(X)})


NATIVE = {
    name: function
    for name, function in (vars(nd) | vars(nd.fft)).items()
    if isinstance(function, _native.Function)
}
ORDINARY_ERRORS = (
    TypeError,
    ValueError,
    IndexError,
    OverflowError,
    MemoryError,
    AttributeError,
    BufferError,
)
ODD_VALUES = [None, -1, 0, 2**62, 2**70, 0.5, nd.nan, "a", (), [[]], [2**62, 2**62], object()]
ODD_ARRAYS = [
    nd.zeros(()),
    nd.zeros((0, 2)),
    nd.ones((1,) * 64),
    nd.asarray(["a"]),
    nd.ones((2, 2, 2), bool),
]


@pytest.mark.parametrize("name", sorted(NATIVE))
def test_no_argument_causes_a_panic(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = NATIVE[name]
    parameters = inspect.signature(function).parameters.values()
    required = {
        p.name: p for p in parameters if p.default is p.empty or p.kind is p.POSITIONAL_ONLY
    }
    for x in ODD_ARRAYS:
        usual = {key: x if "Array" in p.annotation else 1 for key, p in required.items()}
        for parameter in parameters:
            for value in [x, *ODD_VALUES]:
                arguments = {**usual, parameter.name: value}
                positional = [arguments.pop(key) for key in required]
                # A panic becomes a RuntimeError, which is not among these.
                with suppress(*ORDINARY_ERRORS):
                    function(*positional, **arguments)


def test_other_threads_run_during_long_work():
    x, started, progress = nd.ones((600, 600)), threading.Event(), []

    def other():
        started.wait()
        progress.append(True)

    thread, interval = threading.Thread(target=other), sys.getswitchinterval()
    thread.start()
    # Now only a release of the GIL lets the other thread in.
    sys.setswitchinterval(1000)
    try:
        started.set()
        ran = any(nd.matmul(x, x) is not None and progress for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        thread.join()
    assert ran


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    x = nd.ones(3_000_000)
    assert nd.sum(x) == x.size
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(nd.sum, [x]).get(timeout=120) == x.size
