"""Chunked results equal those of one call, whatever the chunks."""

import itertools
import pickle

import dask
import dask.array as da
import ndkit as nd
import ndkit.dask as ndd
import numpy as np
import pytest

X = np.random.default_rng(0).normal(100, 1, (7, 6, 9)).astype(np.float32)


@pytest.fixture(autouse=True)
def _on_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_matches(lazy, expected, tolerance=0):
    expected, found = np.asarray(expected), np.asarray(lazy.compute())
    assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    scale = np.abs(np.nan_to_num(expected)).max(initial=0)
    np.testing.assert_allclose(found, expected, 0, tolerance * float(scale), strict=True)


@pytest.mark.parametrize("seed", range(120))
def test_convolutions(seed):
    rng = np.random.default_rng(seed)
    rank, transposed, first = int(rng.choice([1, 1, 2, 3])), seed % 2 == 1, seed % 3 == 0
    draw = lambda low, high: rng.integers(low, high, rank).tolist()  # noqa: E731
    x = rng.integers(-9, 9, (2, *draw(7, 40 // rank), 4))
    filters = rng.integers(-9, 9, (*draw(1, 4), 2, 4))
    strides, padding = (
        draw(1, 4),
        ["SAME", "VALID", 1, list(zip(draw(0, 9), draw(0, 3), strict=True))],
    )
    padding = padding[rng.integers(4)]
    options = {"dilations": draw(1, 3), "groups": 2, "bias": [1, 2, 3, 4]}
    if not transposed:
        options["x_dilations"] = draw(1, 4)
    elif padding == "SAME":
        options["output_shape"] = [
            (n - 1) * s + 1 for n, s in zip(x.shape[1:-1], strides, strict=True)
        ]
    elif isinstance(padding, list):
        padding = [(min(before, 3), after) for before, after in padding]
    if first:
        x, filters = np.moveaxis(x, -1, 1), np.moveaxis(filters, (-1, -2), (0, 1))
        options |= {"data_format": "channel_first", "filter_format": "channel_first"}
    name = f"conv{rank}d{'_transpose' * transposed}"
    chunks = rng.integers(rank, 3 * rank + 2, x.ndim).tolist()
    lazy = getattr(ndd, name)(da.from_array(x, chunks), filters, strides, padding, **options)
    assert_matches(lazy, getattr(nd, name)(x, filters, strides, padding, **options))


def test_depthwise_convolution():
    x, filters = X[None], X[:3, :2]
    lazy = ndd.depthwise_conv2d(da.from_array(x, 3), filters, 2, "SAME")
    assert_matches(lazy, nd.depthwise_conv2d(x, filters, 2, "SAME"), 1e-6)


REDUCTIONS = "sum nansum mean nanmean var std max min nanmax nanmin all any count_nonzero prod"


@pytest.mark.parametrize("name", REDUCTIONS.split())
def test_reductions(name):
    holes = np.where(X > 102, np.nan, X / 100)
    arrays = [X / 100, holes, (X % 4).astype(np.int8), X > 99]
    for x, (axis, keepdims) in itertools.product(
        arrays, [(None, False), (1, True), ((0, -1), False), ((), False)]
    ):
        lazy = getattr(ndd, name)(da.from_array(x, ((3, 0, 4), 2, 2)), axis, keepdims=keepdims)
        tolerance = 0 if lazy.dtype.kind != "f" else 2e-5 if name == "prod" else 1e-6
        assert_matches(lazy, getattr(nd, name)(x, axis, keepdims=keepdims), tolerance)


def test_the_options_of_reductions():
    x = da.from_array(X, 4)
    assert_matches(ndd.std(x, 0, correction=1), nd.std(X, 0, correction=1), 1e-6)
    assert_matches(ndd.sum(x, dtype=np.int16), nd.sum(X, dtype=np.int16))
    assert_matches(ndd.var(x * 1j), nd.var(X * 1j), 1e-6)
    assert_matches(ndd.mean(x[:0], 0), nd.mean(X[:0], 0))


@pytest.mark.parametrize("name", [name for name in ndd.fft.__all__ if name != "dft"])
def test_transforms(name):
    many = name.endswith(("2", "n"))
    for options in (
        {},
        {"s": (8, 4), "axes": (2, 0)} if many else {"n": 5, "axis": 0, "norm": "ortho"},
    ):
        lazy = getattr(ndd.fft, name)(da.from_array(X, 3), **options)
        assert_matches(lazy, getattr(nd.fft, name)(X, **options), 1e-6)


def test_dft():
    assert_matches(ndd.dft(da.from_array(X, 3), onesided=True), nd.dft(X, onesided=True), 1e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"dx": 0.5, "axis": 0}, {"x": X[0, :, 0].cumsum(), "axis": 1}, {"x": X[:1].cumsum(2)}],
)
@pytest.mark.parametrize("chunks", [1, 4])
def test_trapezoid(options, chunks):
    assert_matches(
        ndd.trapz(da.from_array(X, (chunks, 3, chunks)), **options), nd.trapz(X, **options), 1e-6
    )


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "c16"])
def test_equal_numbers_have_no_spread(dtype):
    rng = np.random.default_rng(1)
    for value in [*rng.normal(size=8), np.finfo(dtype).max]:
        chunks = rng.integers(3, 12, 2).tolist()
        x = da.full((23, 14), value, dtype=dtype, chunks=chunks)
        spreads = dask.compute(ndd.var(x), ndd.std(x, 0), ndd.var(x, 1, ddof=1))
        assert not any(spread.any() for spread in spreads)


def test_a_small_spread_far_from_zero():
    steps = np.random.default_rng(2).integers(0, 9, 101)
    assert_matches(ndd.var(da.from_array(2.0**50 + steps, 7)), steps.var(), 1e-14)


def graphs(changed):
    """Calls whose arguments are all mutable, and hold `changed` somewhere."""
    x, batch = da.from_array(X, 4), np.array([7, changed + 10, 2])
    filters, number = np.full((2, 9, 2), changed), np.array(changed)
    return [
        (ndd.conv1d, x, {"filters": filters.copy()}),
        (ndd.conv1d, x, {"filters": nd.array(filters)}),
        (ndd.conv1d, x, {"filters": X[:2].mT, "bias": np.full(6, changed)}),
        (ndd.conv1d, x, {"filters": X[:2].mT, "strides": [changed]}),
        (ndd.conv1d, x, {"filters": X[:2].mT, "dilations": np.array([changed])}),
        (ndd.conv1d, x, {"filters": X[:2].mT, "x_dilations": number.copy()}),
        (ndd.conv1d, x, {"filters": X[:2].mT, "padding": [[changed, 0]]}),
        (
            ndd.conv1d_transpose,
            x,
            {"filters": X[:2, :2], "strides": 2, "padding": "SAME", "output_shape": batch},
        ),
        (ndd.sum, np.full(3, changed), {}),
        (ndd.sum, x, {"axis": [changed]}),
        (ndd.var, x, {"ddof": number.copy()}),
        (ndd.std, x, {"correction": nd.array(number)}),
        (ndd.max, x, {"keepdims": np.array(changed - 1)}),
        (ndd.trapezoid, x, {"x": np.arange(9) * changed}),
        (ndd.trapezoid, x, {"dx": number.copy()}),
        (ndd.fft.fft, x, {"n": number.copy()}),
        (ndd.fft.fftn, x, {"s": [changed, 4]}),
        (ndd.fft.fftn, x, {"axes": nd.array([changed])}),
        (ndd.dft, x, {"inverse": np.array(changed - 1)}),
    ]


@pytest.mark.parametrize("case", range(len(graphs(1))))
def test_a_graph_keeps_the_arguments_that_it_was_built_with(case):
    (function, x, options), (_, other_x, others) = graphs(1)[case], graphs(2)[case]
    eager = getattr(nd.fft if "fft" in function.__name__ else nd, function.__name__)
    expected, first, again = eager(x, **options), function(x, **options), function(x, **options)
    for own, other in zip([x, *options.values()], [other_x, *others.values()], strict=True):
        if isinstance(own, list | np.ndarray | nd.Array) and not np.array_equal(own, other):
            own[slice(None) if isinstance(own, list) else ...] = other
    second = function(x, **options)
    assert first.name == again.name != second.name
    assert_matches(first, expected, 1e-6)
    assert_matches(second, eager(other_x, **others), 1e-6)


def test_masked_elements_are_refused():
    masked = np.ma.masked_greater(X, 102)
    joined = da.concatenate([da.from_array(X, 4), da.from_array(masked, 4)], 1)
    for x in (masked, da.from_array(masked, 4), joined):
        for function in (
            ndd.sum, ndd.var, ndd.trapezoid, ndd.fft.fft, ndd.dft,
            lambda x: ndd.conv1d(x, X[:3].mT),
            lambda x: ndd.conv1d(X, x[:2].swapaxes(1, 2)),
            lambda x: ndd.trapezoid(np.ones(x.shape), x),
        ):  # fmt: skip
            with pytest.raises(ValueError, match="masked elements"):
                function(x).compute()


def test_containers_and_pickles():
    tree = ndd.sum(nd.Container(a=da.ones(5, chunks=2), b=X), key_chains="a")
    assert tree.a.compute() == 5 and tree.b is X
    for function in (ndd.sum, ndd.conv2d, ndd.dft, ndd.fft.rfftn):
        assert pickle.loads(pickle.dumps(function)) is function


def test_mistakes_show_before_anything_is_computed():
    x = da.from_array(X, 3)
    for call, error in [
        (lambda: ndd.sum(x, 3), nd.AxisError),
        (lambda: ndd.max(x[:0]), ValueError),
        (lambda: ndd.sum(x[x > 0]), ValueError),
        (lambda: ndd.conv1d(x, np.ones((3, 2, 1))), ValueError),
        (lambda: ndd.fft.fft(x, 0), ValueError),
        (lambda: ndd.trapz(x, x=[1, 2]), ValueError),
        (lambda: ndd.conv1d_transpose(x, X[:1], output_shape=(3, 6, 6)), ValueError),
        (lambda: ndd.fft.fft(x, axis=3), nd.AxisError),
        (lambda: ndd.fft.fftn(x, axes=[0, 3]), nd.AxisError),
        (lambda: ndd.sum(x, out=np.zeros(())), TypeError),
    ]:
        with pytest.raises(error):
            call()


def test_a_file_can_be_replaced_by_what_is_computed_from_it(tmp_path):
    np.save(tmp_path / "x", X.T)
    ndd.save(tmp_path / "x", ndd.load(tmp_path / "x.npy", 4) + 1)
    assert np.array_equal(np.load(tmp_path / "x.npy"), X.T + 1)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    np.save(tmp_path / "x", X)
    with pytest.raises(ZeroDivisionError):
        ndd.save(tmp_path / "x", da.from_array(X, 4).map_blocks(lambda _: 1 // 0, dtype=X.dtype))
    assert [path.name for path in tmp_path.iterdir()] == ["x.npy"]
    assert np.array_equal(np.load(tmp_path / "x.npy"), X)


@pytest.mark.parametrize("order", "CF")
def test_a_chunk_of_bools_is_read_and_written_without_the_others(tmp_path, order, monkeypatch):
    raw = np.asarray(np.arange(X.size).reshape(X.shape) % 3, np.uint8, order)
    np.save(tmp_path / "x", raw.view(bool))
    # A map from `load` reads every bool, and refuses the 2s.
    monkeypatch.delattr(nd, "load")
    x = ndd.load(tmp_path / "x.npy", 4)
    assert x.dtype == bool and np.array_equal(x.compute().view(np.uint8), raw != 0)
    ndd.save(tmp_path / "y", ~x)
    saved = np.load(tmp_path / "y.npy")
    assert saved.dtype == bool and np.array_equal(saved.view(np.uint8), raw == 0)


@pytest.mark.parametrize("x", [np.array(True), np.zeros((0, 3), bool), np.array(["a", "bc"])])
def test_files_of_few_elements(tmp_path, x):
    ndd.save(tmp_path / "x", da.from_array(x, -1))
    found = ndd.load(tmp_path / "x.npy", -1).compute()
    assert found.dtype == x.dtype and np.array_equal(found, x)
