"""Whatever NumPy takes for an array is one here, and nothing that changes its values is dropped."""

import array
import collections
import ctypes
import fractions

import dask.array as da
import ndkit as nd
import numpy as np
import pytest
import torch
from PIL import Image

GRID = np.arange(12, dtype=np.int16).reshape(3, 4)


def assert_as_in_numpy(value, *dtype):
    np.testing.assert_array_equal(
        np.asarray(nd.asarray(value, *dtype)), np.asarray(value, *dtype), strict=True
    )


def offering(**attributes):
    return type("Offering", (), attributes)()


def interface(data, shape, typestr="<i2", **more):
    described = {"version": 3, "data": data, "shape": shape, "typestr": typestr, **more}
    return offering(__array_interface__=described)


def struct(source):
    return offering(__array_struct__=property(lambda _: source.__array_struct__))


class Real(float):
    pass


class Rows:
    def __len__(self):
        return 2

    def __getitem__(self, index):
        return [range(2), (0.5, 1)][index]


SOURCES = {
    "bytes as data": interface(GRID.tobytes(), (3, 4)),
    "an offset": interface(bytearray(GRID), (2, 2), offset=6),
    "an odd offset": interface(GRID.tobytes(), (3,), offset=1),
    "backward strides": interface(GRID.tobytes(), (3, 2), offset=16, strides=(-8, 4)),
    "an array as data": interface(GRID, (6,), "<i4"),
    "times in bytes": interface(GRID.tobytes(), (3,), "<m8[s]"),
    "no elements": interface(b"", (0, 3)),
    "no axes": interface(b"\1\2", ()),
    "a flag that is an integer": interface((GRID.ctypes.data, 1), (12,)),
    "a mask that hides nothing": interface(GRID.tobytes(), (2,), mask=np.ones(2, bool)),
    "a struct": struct(GRID),
    "a struct with strides": struct(GRID.T[::-1]),
    "a struct of a number": struct(np.array(2.5)),
    "a struct of bytes": struct(np.array([b"ab", b"c"])),
    "an old __array__": offering(__array__=lambda _: GRID),
    "a new __array__": offering(__array__=lambda _, dtype=None, copy=None: GRID),
    "a ctypes vector": (ctypes.c_int16 * 3)(1, -2, 3),
    "a ctypes matrix": (ctypes.c_float * 2 * 3)((1, 2), (3, 4), (5, 6)),
    "a ctypes number": ctypes.c_double(2.5),
    "ctypes bools": (ctypes.c_bool * 2)(True, False),
    "ctypes characters": ctypes.create_string_buffer(b"ab"),
    "a 0-d view": memoryview(np.array(1 + 2j)),
    "a view of text": memoryview(np.array(["ab", "cde"])),
    "a view of byte strings": memoryview(np.array([b"ab", b"cde"])),
    "a view with steps": memoryview(b"abcdef")[::-2],
    "a deque": collections.deque([1, 2.5]),
    "a user list": collections.UserList([[1], [2]]),
    "an unregistered sequence": Rows(),
    "an empty range": range(0),
    "a mix": [collections.deque([1, 2]), range(2), array.array("b", [3, 4]), torch.tensor([5, 6])],
    "a subclass of float": [Real(1.5), 2],
    "a matrix": GRID.view(np.matrix),
    "a Dask array": da.from_array(GRID, 2),
    "nothing masked": np.ma.array(GRID, mask=False),
    **{f"array {code}": array.array(code, [1, 2]) for code in "bBhHiIlLqQfd"},
    **{f"view {code}": memoryview(bytes(range(16))).cast(code) for code in "cbBhHiIlLqQnNfd"},
}


@pytest.mark.parametrize("name", SOURCES)
def test_sources(name):
    assert_as_in_numpy(SOURCES[name])


def test_other_byte_orders():
    swapped = GRID.astype(">i2")
    vector = (ctypes.c_int16.__ctype_be__ * 12)(*range(12))
    for source in (interface(swapped.tobytes(), (12,), ">i2"), struct(swapped), vector):
        assert nd.ravel(source).tolist() == list(range(12))


@pytest.mark.parametrize("mode", Image.MODES)
def test_images(mode):
    noise = np.random.default_rng(0).integers(0, 64, 5 * 3 * 4, np.uint8).tobytes()
    image = Image.frombytes(mode, (5, 3), noise)
    expected = np.array(np.asarray(image).tolist(), np.asarray(image).dtype.newbyteorder("="))
    np.testing.assert_array_equal(np.asarray(nd.asarray(image)), expected, strict=True)


@pytest.mark.parametrize(
    "options", [{"offset": 1}, {"offset": 2**63}, {"strides": (4,)}, {"strides": (-2,)}]
)
def test_an_interface_cannot_reach_beyond_its_buffer(options):
    with pytest.raises(ValueError, match="not within"):
        nd.asarray(interface(bytes(8), (4,), **options))


def test_a_dtype_lets_the_other_library_convert():
    for value in (
        np.array([1, 2.5], object),
        np.array([1.5], np.longdouble),
        [fractions.Fraction(1, 4)],
    ):
        assert_as_in_numpy(value, float)
        with pytest.raises(TypeError):
            nd.asarray(value)
    assert_as_in_numpy(np.array(["a", "bc"], object), str)


def test_pandas():
    import pandas as pd

    frame = pd.DataFrame({"a": [1, 2], "mask": [0.5, 1.5]}, index=[7, 3])
    holes = pd.array([1, None, 3])
    for value in (frame, frame["a"], frame.index, [frame["a"], frame["mask"]], holes, holes[:1]):
        assert_as_in_numpy(value)
    assert_as_in_numpy(frame.convert_dtypes(), float)
    assert nd.asarray(pd.Series(["a", "bc"]), str).tolist() == ["a", "bc"]
    assert nd.stack(frame).tolist() == [[1, 0.5], [2, 1.5]]
    assert nd.zeros(frame["a"]).shape == (1, 2)
    for dtype in (int, bool):
        with pytest.raises(ValueError):
            nd.asarray(holes, dtype)
    with pytest.raises(ValueError):
        nd.add([1, 2, 3], 1, out=holes)


def test_a_result_never_goes_to_a_copy():
    def ignores_copy(_, dtype=None, copy=None):
        return np.zeros(2)

    for method in (ignores_copy, lambda _: np.zeros(2)):
        with pytest.raises(ValueError, match="without a copy"):
            nd.ones(2, out=offering(__array__=method))
    with pytest.raises(ValueError, match="without a copy"):
        nd.ones(2, out=da.zeros(2))
    target, vector = np.zeros(2), (ctypes.c_double * 2)()
    nd.ones(2, out=offering(__array__=lambda _: target))
    nd.ones(2, out=vector)
    assert target.tolist() == list(vector) == [1, 1]


USES_OF_MASKED = """
nd.asarray(m)
nd.array([[m], [m]])
nd.asarray(deque([m]))
nd.asarray([1, one])
nd.asarray([1.0, np.ma.masked])
nd.asarray(offering(__array__=lambda _: m))
nd.from_dlpack(m)
nd.sum(da.from_array(m, 1))
nd.concat([x, m])
nd.stack(m)
nd.where(m > 0, x, x)
nd.trapezoid(x, m)
nd.trapezoid(x, dx=one)
nd.add(x, x, out=m)
nd.add(nd.Container(a=x), 1, out=nd.Container(a=m))
nd.Container(a=m).max()
nd.full(2, one)
nd.zeros(m)
nd.zeros((2, one))
nd.eye(one)
nd.take(x, m)
nd.take(x, [0, one])
nd.sum(x, one)
nd.sum(x, keepdims=one)
nd.pad(x, m[:2])
nd.random.default_rng(one)
x + m
x == m
x.__iadd__(m)
x[m]
x[m > 0]
x[one]
x[one:]
x.__setitem__(..., m)
x.fill(np.ma.masked)
one in x
""".strip().splitlines()


@pytest.mark.parametrize("code", USES_OF_MASKED)
def test_a_masked_element_is_refused(code):
    names = {"m": np.ma.array([1, 0, 2], mask=[0, 1, 0]), "one": np.ma.array(1, mask=True)}
    with pytest.raises(ValueError, match="masked elements"):
        eval(code, globals() | names | {"x": nd.arange(3), "deque": collections.deque})


def test_the_mask_of_an_interface_is_refused():
    with pytest.raises(ValueError, match="masks some"):
        nd.asarray(interface(bytes(4), (2,), mask=np.array([True, False])))


def test_lazy_signs_of_torch():
    conjugated = torch.tensor([3 - 1j, 2 + 4j]).conj()
    for lazy, values in [(conjugated, [3 + 1j, 2 - 4j]), (conjugated.imag, [1, -4])]:
        assert lazy.is_conj() or lazy.is_neg()
        for read in (nd.asarray, nd.from_dlpack, nd.positive, lambda t: nd.zeros(2) + t):
            assert read(lazy).tolist() == values
        assert nd.asarray([lazy]).tolist() == [values]
        for share in (nd.asarray, nd.from_dlpack):
            with pytest.raises(ValueError, match="lazily"):
                share(lazy, copy=False)
        with pytest.raises(ValueError, match="lazily"):
            nd.ones(2, out=lazy)
