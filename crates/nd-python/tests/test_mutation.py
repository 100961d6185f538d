"""Writes reach every view of the same memory, and nothing else."""

import operator

import ndkit as nd
import numpy as np
import pytest

OPERATORS = ["add", "sub", "mul", "floordiv", "mod", "pow", "and", "or", "xor", "lshift", "rshift"]
KEYS = [
    1, (-1, 2), slice(None, None, -2), (..., None, 1), (slice(5, 0, -1), slice(-(10**30), 10**30)),
    [2, 0], ([0, 1], [3, 3]), (slice(None), [True, False, True, False]), np.int8(1), [], (),
    np.arange(12).reshape(3, 4) % 5 == 0, True,
]  # fmt: skip


@pytest.mark.parametrize("key", KEYS, ids=str)
def test_subscripts_are_numpys(key):
    expected, source = np.arange(12).reshape(3, 4), np.arange(12).reshape(3, 4)
    x = nd.asarray(source)
    assert x[key].tolist() == expected[key].tolist()
    assert np.shares_memory(x[key], source) == np.shares_memory(expected[key], expected)
    x[key] = -x[key]
    expected[key] = -expected[key]
    assert source.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "key", [3, 10**30, 1.0, "a", (0, 0, 0), [0.5], (..., ...), [True]], ids=str
)
def test_bad_subscripts(key):
    with pytest.raises(IndexError):
        nd.zeros((3, 4))[key]


@pytest.mark.parametrize("size", [3, 1000])
def test_a_write_is_seen_through_every_view(size):
    x = nd.zeros(size)
    views = [np.asarray(x), x[:], x.reshape(1, -1)[0], x.T, np.from_dlpack(x), memoryview(x)]
    x[0] = 1
    x += 1
    nd.multiply(x, 3, out=x)
    assert [float(view[0]) for view in views] == [6] * len(views)


def test_results_share_nothing_with_their_inputs():
    x = nd.arange(4).reshape(1, 4)
    results = [
        +x, nd.floor(x), nd.conj(x), nd.clip(x), nd.round(x), nd.sum(x, ()), nd.concat([x]),
        nd.tile(x, 1), nd.roll(x, 0), nd.pad(x, 0), nd.diff(x, 0), nd.repeat(x, 1), x.flatten(),
        nd.sort(x, 0), nd.asarray([x]), nd.unique_values(x[0, :1]), *nd.meshgrid(x[0], x[0]),
    ]  # fmt: skip
    for result in results:
        assert result.writable and not np.shares_memory(result, x)


def test_one_element_is_a_value():
    x = nd.asarray([1, 2])
    x[0], x[1] = x[1], x[0]
    assert x.tolist() == [2, 1]


@pytest.mark.parametrize("size", [10, 700_001])
def test_overlap_is_as_if_the_input_were_copied(size):
    def shuffle(xp, x):
        x[1:] = x[:-1]
        x[1:] += x[:-1]
        x += x[::-1]
        xp.add(x[::-1], 1, out=x)
        x %= size
        x[x] = x
        return x

    assert np.array_equal(shuffle(nd, nd.arange(size)), shuffle(np, np.arange(size)))


def test_an_array_among_the_options_may_overlap_out():
    y = nd.asarray([[1.0, 2.0], [3.0, 4.0]])
    nd.trapezoid(nd.asarray([[1.0, 1.0], [2.0, 2.0]]), x=y[0], out=y[0])
    assert y.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("shape", [(2, 3), (600, 700)])
def test_operators_in_place(name, shape):
    update, rng = getattr(operator, f"i{name}"), np.random.default_rng(0)
    source, row = rng.integers(1, 9, shape), rng.integers(1, 4, shape[0])
    expected = update(update(source.T.copy(), row), 2)
    x = nd.asarray(source).T
    assert update(update(x, row), 2) is x
    assert np.array_equal(source.T, expected)


def test_out_may_be_numpys():
    out = np.zeros((2, 4), np.float32)[:, ::2]
    assert nd.add(nd.ones(2), 1, out=out) is out
    assert out.base.tolist() == [[2, 0, 2, 0]] * 2


@pytest.mark.parametrize("size", [1, 100, 100_000])
@pytest.mark.parametrize("step", [1, -3])
def test_out_of_bools_may_hold_any_bytes(size, step):
    a, memory = np.arange(size) % 3, np.full(size * abs(step), 7, np.uint8)
    out, expected = memory.view(bool)[::step], memory.copy()
    with pytest.raises(ValueError):
        nd.less(np.zeros((2, size)), 1, out=out)
    assert (memory == 7).all()
    expected[::step] = a < 1
    assert nd.less(a, 1, out=out) is out
    assert np.array_equal(memory, expected)
    memory[:] = 7
    nd.less(nd.Container(a=a), 1, out=nd.Container(a=out))
    assert np.array_equal(memory, expected)
    memory[:] = 7
    nd.equal(memory[::step], 7, out=out)
    assert (memory[::step] == 1).all()
    memory[:] = 7
    out.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        nd.less(a, 1, out=out)


@pytest.mark.parametrize("other", ["u1", "u2", "3u1", "u8"])
def test_a_field_of_bools_is_shared_whatever_the_others_hold(other):
    records = np.zeros((40, 50), [("flag", bool), ("other", other)])
    records["other"] = 254
    a = np.random.default_rng(0).random(records.shape)
    nd.less(a, 0.5, out=records["flag"])
    assert np.array_equal(records["flag"], a < 0.5) and (records["other"] == 254).all()
    for flags in (records["flag"], records["flag"].T[::-1], records["flag"][3]):
        x = nd.asarray(flags, copy=False)
        for name in ("sum", "any", "all", "max", "argmax", "argmin", "count_nonzero", "sort"):
            for axis in (0, -1):
                found = getattr(nd, name)(x, axis=axis)
                assert np.array_equal(found, getattr(np, name)(flags, axis=axis))
        assert np.array_equal(nd.where(x, ~x, x + 2), np.where(flags, ~flags, flags + 2))
    records["flag"].view(np.uint8)[-1, -1] = 2
    with pytest.raises(ValueError, match="other than 0 and 1"):
        nd.asarray(records["flag"].T[::-1], copy=False)


def test_a_write_that_would_be_lost_fails():
    frozen = np.zeros(2)
    frozen.flags.writeable = False
    for x in (nd.asarray(frozen), nd.broadcast_to(nd.zeros(1), 2)):
        for write in (
            lambda x: x.fill(1),
            lambda x: operator.iadd(x, 1),
            lambda x: nd.exp(x, out=x),
        ):
            with pytest.raises(ValueError, match="read-only"):
                write(x)
        assert not np.asarray(x).flags.writeable
    with pytest.raises(ValueError, match="without a copy"):
        nd.ones(2, out=np.zeros(2, np.dtype(float).newbyteorder()))
    with pytest.raises(TypeError, match="must be an array"):
        nd.ones(2, out=[0, 0])


def test_a_write_that_fails_changes_nothing():
    x = nd.ones((600, 700), nd.int64)
    for write, error in [
        (lambda: operator.iadd(x, 0.5), TypeError),
        (lambda: operator.iadd(x, nd.ones((2, 1, 1), nd.int64)), ValueError),
        (lambda: x.fill(0.5), TypeError),
        (lambda: x.fill(2**70), OverflowError),
        (lambda: operator.setitem(x, [0, 600], 0), IndexError),
        (lambda: nd.sum(x, out=x), ValueError),
    ]:
        with pytest.raises(error):
            write()
    assert (x == 1).all()


def test_integers_in_a_list_take_the_arrays_dtype():
    x = nd.zeros(2, nd.uint8)
    x[:] = [1, 255]
    assert x.tolist() == [1, 255]
    with pytest.raises(OverflowError):
        x[:] = [1, 256]
