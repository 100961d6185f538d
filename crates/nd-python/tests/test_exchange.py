"""Arrays from and to NumPy, buffers, DLPack, lists and pickles."""

import array
import copy
import gc
import pickle
import weakref

import ndkit as nd
import numpy as np
import pytest

NUMERIC = ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "c8", "c16"]
DTYPES = [*NUMERIC, "U3", "S3", "M8[s]", "M8[15m]", "m8[ns]", "m8"]

LAYOUTS = {
    "dense": lambda a: a,
    "fortran": np.asfortranarray,
    "strided": lambda a: a[::-1, 1::2].T,
    "broadcast": lambda a: np.broadcast_to(a[0], (2, 3, 4)),
    "0-d": lambda a: a[1, 2, ...],
    "empty": lambda a: a[:0],
    "rank 64": lambda a: a.reshape((1,) * 62 + a.shape),
}


def sample(dtype):
    numbers = np.arange(12).reshape(3, 4)
    return (numbers * (1 + 2j) if np.dtype(dtype).kind == "c" else numbers).astype(dtype)


def assert_same(found, expected):
    found = np.asarray(found)
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_round_trip_through_numpy_copies_nothing(dtype, layout):
    original = LAYOUTS[layout](sample(dtype))
    back = np.asarray(nd.asarray(original, copy=False))
    assert_same(back, original)
    assert back.size == 0 or np.shares_memory(back, original)
    assert back.size == 0 or back.flags.writeable == original.flags.writeable


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [d for d in DTYPES if np.dtype(d).alignment > 1])
def test_other_byte_orders_and_packed_fields_are_copied(dtype, layout):
    expected = LAYOUTS[layout](sample(dtype))
    swapped = sample(dtype).byteswap().view(expected.dtype.newbyteorder())
    records = np.zeros((3, 4), [("pad", "u1"), ("value", dtype)])
    records["value"] = sample(dtype)
    for source in (swapped, records["value"]):
        assert_same(nd.asarray(LAYOUTS[layout](source)), expected)
        with pytest.raises(ValueError, match="without a copy"):
            nd.asarray(source, copy=False)


def test_bool_bytes_other_than_0_and_1_are_true():
    bools = np.array([0, 1, 2, 255], np.uint8).view(bool)
    assert nd.asarray(bools).sum().item() == 3


@pytest.mark.parametrize("dtype", DTYPES)
def test_numpy_scalars_keep_their_dtype(dtype):
    scalar = sample(dtype)[2, 3]
    assert_same(nd.asarray(scalar), np.asarray(scalar))


def test_memory_lives_as_long_as_any_array_of_it():
    source = np.arange(1000.0)
    alive = weakref.ref(source)
    view = np.asarray(nd.asarray(source)[10:])
    del source
    gc.collect()
    assert alive() is not None and view[0] == 10
    del view
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    "value",
    [
        True, 3, 2**63, 2.5, 1j, "text", b"bytes", "", [], [[], []], [1, True], [1, 2.5], [1, 1j],
        ((1, 2), [3, 4]), range(3), [range(2), np.array([5, 6])], [["a", "bcd"]],
        [np.float32(1), np.float32(2)], array.array("h", [1, 2]), bytearray(b"12345678"),
    ],
    ids=repr,
)  # fmt: skip
def test_python_values_convert_as_in_numpy(value):
    assert_same(nd.asarray(value), np.asarray(value))
    assert nd.asarray(value).tolist() == np.asarray(value).tolist()


def test_values_that_are_no_array_are_refused():
    endless = [1]
    endless.append(endless)
    for value, error in [
        ([[1, 2], [3]], ValueError),
        ([1, [2]], ValueError),
        (endless, ValueError),
        (None, TypeError),
        ({1, 2}, TypeError),
        (2**64, OverflowError),
        (np.array([object()]), TypeError),
        (np.zeros(2, "i4,f4"), TypeError),
    ]:
        with pytest.raises(error):
            nd.asarray(value)
    with pytest.raises(OverflowError):
        nd.asarray([256], nd.uint8)
    with pytest.raises(TypeError, match="bfloat16"):
        np.asarray(nd.ones(2, nd.bfloat16))


def test_copy_is_obeyed():
    x = nd.arange(3)
    assert nd.asarray(x) is x and x.astype(nd.int64, copy=False) is x
    for fresh in (nd.asarray(x, copy=True), nd.array(x), x.astype(nd.int64), copy.copy(x)):
        assert not np.shares_memory(fresh, x)
    for value, dtype in [(x, nd.float32), ([1], None)]:
        with pytest.raises(ValueError, match="`copy` is False"):
            nd.asarray(value, dtype, copy=False)


def test_a_buffer_has_the_layout_that_is_asked_for():
    x = nd.arange(6, dtype=nd.int16).reshape(2, 3)
    assert memoryview(x.T).tolist() == [[0, 3], [1, 4], [2, 5]]
    assert b"".join([x]) == np.arange(6, dtype=np.int16).tobytes()
    with pytest.raises(TypeError):
        b"".join([x.T])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", NUMERIC)
def test_dlpack_shares_memory_both_ways(dtype, layout):
    original = LAYOUTS[layout](sample(dtype))
    back = np.from_dlpack(nd.from_dlpack(original))
    assert_same(back, original)
    assert back.size == 0 or np.shares_memory(back, original)
    assert back.size == 0 or back.flags.writeable == original.flags.writeable


def test_dlpack_before_version_1():
    class Old:
        def __init__(self, x):
            self.x = x

        def __dlpack__(self, stream=None):
            return self.x.__dlpack__()

    assert nd.from_dlpack(Old(np.arange(3))).tolist() == [0, 1, 2]
    assert np.from_dlpack(Old(nd.broadcast_to(nd.asarray(7), 2))).tolist() == [7, 7]
    assert nd.from_dlpack(Old(nd.ones(1, nd.bfloat16))).dtype == nd.bfloat16


def test_an_unused_capsule_frees_its_array():
    source = np.arange(3)
    alive = weakref.ref(source)
    capsule = nd.asarray(source).__dlpack__(max_version=(1, 0))
    del source
    assert alive() is not None
    del capsule
    assert alive() is None


@pytest.mark.parametrize("protocol", [2, 5])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_pickles(dtype, layout, protocol):
    original = LAYOUTS[layout](sample(dtype))
    back = pickle.loads(pickle.dumps(nd.asarray(original), protocol))
    assert_same(back, original)
    assert back.writable


def test_a_stored_generator_opens():
    numpys = np.random.default_rng(11)
    numpys.random(1, "f4")
    state = numpys.bit_generator.state
    words = [(state["state"]["state"], 16), (state["state"]["inc"], 16), (state["uinteger"], 4)]
    data = b"".join(word.to_bytes(size, "little") for word, size in words)
    stored = b"\x80\3cndkit.random\n_unpickle\ncndkit.random\nGenerator\nC$" + data + b"\x86R."
    assert pickle.loads(stored).random(3, "f4").tolist() == numpys.random(3, "f4").tolist()


def test_functions_dtypes_and_containers_pickle():
    for value in (nd.sum, nd.fft.fft, nd.Array.fft, nd.bfloat16):
        assert pickle.loads(pickle.dumps(value)) is value
    tree = pickle.loads(pickle.dumps(nd.Container({"a/b": nd.ones(2, nd.bfloat16)})))
    assert tree.a.b.tolist() == [1, 1]
