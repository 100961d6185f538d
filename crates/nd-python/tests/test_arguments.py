"""Flags, lists of integers and dtypes, in every function that its annotations say takes them."""

import array
import collections
import ctypes
import inspect
import random
import re
import subprocess
import sys

import dask.array as da
import ndkit as nd
import ndkit.dask as ndd
import numpy as np
import pytest
import torch

X = np.random.default_rng(0).normal(size=(2, 3, 4))


def public(*homes):
    return {
        name: function
        for home in homes
        for name, function in vars(home).items()
        if callable(function) and not isinstance(function, type) and not name.startswith("_")
    }


FUNCTIONS = public(nd, nd.fft, nd.random.Generator)
ON_DASK = {name: getattr(home, name) for home in (ndd, ndd.fft) for name in home.__all__}
ON_DASK = {name: f for name, f in ON_DASK.items() if callable(f)}


def parameters(function):
    return inspect.signature(function).parameters


def takes_a_file(name):
    return not {"file", "fname"}.isdisjoint(parameters(FUNCTIONS[name]))


def annotated(pattern):
    """Each function and parameter whose annotation has a word of `pattern`."""
    return [
        (name, key)
        for name, function in sorted(FUNCTIONS.items())
        for key, parameter in parameters(function).items()
        if re.search(rf"\b({pattern})\b", str(parameter.annotation)) and not takes_a_file(name)
    ]


def usual(name):
    """Valid arguments for `name`, with a list of integers wherever one may stand."""
    if found := re.search(r"(conv|pool)(\d)d", name):
        rank = int(found[2])
        x = np.random.default_rng(rank).normal(size=(1, *[6] * rank, 2))
        twos, pairs = [2] * rank, [[1, 0]] * rank
        filters = np.ones((*twos, *[2] * (1 if "depthwise" in name else 2)))
        window = {"filters": filters, "kernel": twos, "strides": twos, "padding": pairs}
        return {
            "x": x,
            **window,
            "dilations": twos,
            "x_dilations": twos,
            "output_shape": [13] * rank,
        }
    general = {
        **dict.fromkeys(["x", "y", "x1", "x2", "obj", "a", "b"], X),
        **{"self": nd.random.default_rng(1), "shape": [2, 3], "size": [2, 3], "fill_value": 1},
        **{"axis": [0, 2], "axes": [2, 0], "s": [3, 4], "shift": [1, 2], "repetitions": [2, 1]},
        **{"source": [0, 1], "destination": [2, 0], "indices_or_sections": [1, 2], "q": 0.5},
        **{"pad_width": [[1, 0], [0, 2], [1, 1]], "low": 0, "high": 5, "n": 4, "n_fft": 4},
        **{"start": 0, "stop": 3, "target": 13, "dtype": "f8", "shapes": [2, 1]},
    }
    return general | {
        "argmax": {"axis": [1]},
        "argmin": {"axis": [1]},
        "broadcast_to": {"shape": [2, 2, 3, 4]},
        "convolve": {"a": X[0, 0], "v": X[0, 1]},
        "correlate": {"a": X[0, 0], "v": X[0, 1]},
        "gradient": {"x": None},
        "cumulative_trapezoid": {"x": None},
        "cumulative_prod": {"x": X[0, 0]},
        "cumulative_sum": {"x": X[0, 0]},
        "istft": {"x": np.ones((3, 4), complex)},
        "permute_dims": {"axes": [2, 0, 1]},
        "reshape": {"shape": [4, -1]},
        "squeeze": {"x": X[:1, :, :1]},
        "tensordot": {"axes": [[0, 2], [0, 2]]},
        "transpose": {"axes": [2, 0, 1]},
    }.get(name, {})  # fmt: skip


LISTS = "Ints|Padding|PadWidth|Contraction"
WITH_LISTS = annotated(LISTS)


def call(name, lazily=False, **changed):
    """The result as lists, with every list of integers and every required argument given."""
    function, values, args, kwargs = FUNCTIONS[name], usual(name) | changed, [], {}
    for key, parameter in parameters(function).items():
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL) or key == "self":
            args.append(values[key])
        elif parameter.default is parameter.empty or (name, key) in WITH_LISTS or key in changed:
            kwargs[key] = values[key]
    if name == "integers":
        kwargs["high"] = 5
    if lazily:
        result = ON_DASK[name](da.from_array(args[0], 4), **kwargs).compute(scheduler="sync")
    else:
        result = function(*args, **kwargs)
    if name.startswith("empty"):
        return result.shape
    parts = result if isinstance(result, tuple) else [result]
    return [np.asarray(part).tolist() for part in parts]


def spellings(integers, rng):
    """`integers`, a list or a list of lists, as every other kind of list."""
    plain = np.array(integers)
    dtype = rng.choice(["i1", "i2", ">i4", "i8", *(["u1", "u8"] if plain.min() >= 0 else [])])
    typed = plain.astype(dtype)
    yield from (
        tuple(integers),
        collections.deque(integers),
        typed,
        tuple(typed),
        list(nd.array(typed)),
    )
    yield from (nd.asarray(typed), torch.tensor(integers), list(torch.tensor(integers)))
    yield from (memoryview(plain), np.ctypeslib.as_ctypes(plain), np.ma.array(typed))
    yield np.repeat(typed, 2, -1)[..., ::2]
    if plain.ndim > 1:
        yield [rng.choice(list(spellings(row, rng))) for row in integers]
        return
    yield array.array("h", integers)
    yield [rng.choice([int, np.int8, np.int64, np.array])(item) for item in integers]
    if len(steps := set(np.diff(plain).tolist()) or {1}) == 1 and (step := steps.pop()):
        yield range(integers[0], integers[-1] + step, step)


@pytest.mark.parametrize(("name", "key"), WITH_LISTS)
def test_every_kind_of_integer_list(name, key):
    rng, integers = random.Random(f"{name} {key}"), usual(name)[key]
    for lazily in {False, name in ON_DASK}:
        expected = call(name, lazily)
        for spelling in spellings(integers, rng):
            np.testing.assert_equal(call(name, lazily, **{key: spelling}), expected, repr(spelling))
        plain = np.array(integers)
        for wrong in (plain.astype(float), plain.astype(bool), dict.fromkeys(plain.flat), ""):
            with pytest.raises((TypeError, ValueError)):
                call(name, lazily, **{key: wrong})


def test_indices_and_counts_may_be_any_list():
    x, mixed = nd.arange(3) * 10, [np.uint64(2), 0, np.int8(1)]
    for integers in [*spellings([2, 0, 1], random.Random(0)), mixed]:
        assert nd.take(x, integers).tolist() == x[integers,].tolist() == [20, 0, 10]
        assert nd.repeat(x, integers).tolist() == [0, 0, 20]
    assert nd.take(x, []).shape == x[range(0)].shape == (0,)
    with pytest.raises(IndexError):
        x[[np.uint64(2**64 - 1), 0]]
    with pytest.raises(IndexError):
        x[[np.uint64(1), 0.0]]


def test_one_array_as_spacings_is_the_coordinates_of_one_axis():
    assert nd.gradient([0, 2, 8], spacings=np.array([0, 1, 4])).tolist() == [2, 2, 2]


@pytest.mark.parametrize(("name", "key"), annotated("bool"))
def test_only_a_flag_is_a_flag(name, key):
    kinds = [int, np.bool_, np.uint8, np.array, nd.asarray, torch.tensor]
    default = parameters(FUNCTIONS[name])[key].default
    others = [nd.float32, "no", "", [], [True], np.ones(1, bool), 2, -1, 1.0, object()]
    for lazily in {False, name in ON_DASK}:
        for truth in (False, True) if name != "istft" else (True,):
            expected = call(name, lazily, **{key: truth})
            for kind in kinds:
                np.testing.assert_equal(call(name, lazily, **{key: kind(truth)}), expected)
        for wrong in others + [None] * (default is True and key != "copy"):
            with pytest.raises(TypeError, match=f"`{key}`"):
                call(name, lazily, **{key: wrong})


@pytest.mark.parametrize("key", ["to_apply", "prune_unapplied", "map_sequences"])
def test_only_a_flag_selects(key):
    tree = nd.Container(a=X, b=[X])
    for truth in (False, True):
        found, expected = (tree.sum(key_chains="b", **{key: t}) for t in (np.bool_(truth), truth))
        assert found.shape.to_dict() == expected.shape.to_dict()
    for wrong in ("False", ["a"], 2):
        with pytest.raises(TypeError, match=key):
            tree.sum(**{key: wrong})


@pytest.mark.parametrize(
    "code",
    [
        "x.mean(1, np.float32)",
        "ndd.mean(x, 1, float)",
        "x.sum(True)",
        "nd.zeros({3, 2})",
        "nd.stack({(1, 2): x})",
        "nd.trapezoid(x, dx=np.complex128(1j))",
        "nd.var(x, correction=1, ddof=2)",
        "ndd.std(x, correction=1, ddof=2)",
        "nd.gradient(x[0, 0], x=[0, 1, 2, 4], spacings=[2])",
        "x.reshape(6, 4, shape=24)",
        "x.transpose(2, 1, 0, axes=None)",
    ],
)
def test_no_argument_is_misread_or_dropped(code):
    with pytest.raises((TypeError, ValueError)):
        eval(code, globals() | {"x": nd.asarray(X)})


@pytest.mark.parametrize("name", sorted(name for name in ON_DASK if not takes_a_file(name)))
def test_dask_has_the_same_parameters(name):
    def outline(function):
        return [(p.name, p.kind, p.default) for p in parameters(function).values()]

    assert outline(ON_DASK[name]) == outline(FUNCTIONS[name])
    defaults = {
        key: default
        for key, _, default in outline(FUNCTIONS[name])
        if default is not inspect.Parameter.empty and (name, key) not in WITH_LISTS
    }
    np.testing.assert_allclose(call(name, True, **defaults), call(name, **defaults), 1e-9, 1e-12)
    with pytest.raises(TypeError, match="split_every"):
        ON_DASK[name](X, *[X] * ("conv" in name), split_every=2)


CODES = [*np.typecodes["All"], "c", "b1", "i2", "u8", "f2", "c8", "U3", "S2", "M8", "m8[3ms]"]
NAMES = [name for name in np.sctypeDict if name != "a"] + ["datetime64[D]"]
SPELLED = [mark + code for mark in ("", "<", ">", "=", "|") for code in CODES] + NAMES
SUPPORTED = {
    spelling: dtype.newbyteorder("=").str
    for spelling in SPELLED
    if (dtype := np.dtype(spelling)).char not in "gGOV" and dtype.isbuiltin != 2
}


def test_dtypes_are_spelled_as_in_numpy():
    types = [
        bool,
        int,
        float,
        complex,
        str,
        bytes,
        ctypes.c_int16,
        ctypes.c_double,
        b"f4",
        ("U", 2),
    ]
    types += [np.dtype(code).type for code in "?bHlqefdFD"] + [np.dtype(code) for code in "qdF"]
    for spelling in [*SUPPORTED, *types]:
        assert np.asarray(nd.zeros(1, spelling)).dtype == np.zeros(1, spelling).dtype.newbyteorder(
            "="
        )
    for wrong in ("g", "O", "V4", "i3", "f4,f4", "(2,)f4", "", "<", np.floating, object, 3):
        with pytest.raises(TypeError, match="not a dtype"):
            nd.zeros(1, wrong)


def test_spellings_need_no_numpy():
    code = f"""
import sys, ndkit as nd
assert all(nd.DType(a) == nd.DType(b) for a, b in {SUPPORTED}.items())
assert "numpy" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_dtype_without_a_width_or_a_unit_takes_that_of_the_data():
    times = np.array([5], "M8[h]")
    for values, dtype in [(["a", "bcd"], str), ([b"ab"], "U"), ([b"ab"], bytes), (times, "M8")]:
        for found in (nd.asarray(values, dtype), nd.astype(values, dtype)):
            np.testing.assert_array_equal(np.asarray(found), np.asarray(values, dtype), strict=True)


def test_large_integers_are_not_rounded():
    top, odd = 2**64, 2**61 + 3
    assert nd.arange(top - 2, top, dtype="u8").tolist() == [top - 2, top - 1]
    assert nd.arange(2**70, 2**70 + 3).shape == (3,)
    assert nd.arange(np.int64(odd), odd + 2).tolist() == [odd, odd + 1]
    assert nd.full(1, odd).item() == nd.pad([0], (1, 0), constant_values=odd)[0].item() == odd
    assert nd.clip([0], odd, odd + 1).item() == odd
    assert nd.full(1, 2**70).item() == 2.0**70
    draws = [xp.random.default_rng(3).integers(0, top, 4, "u8").tolist() for xp in (nd, np)]
    assert draws[0] == draws[1]
    for fill in (lambda n: nd.full(1, n, int), lambda n: nd.pad([0], 1, constant_values=n)):
        with pytest.raises(OverflowError):
            fill(-(2**63) - 1)


def test_a_typed_fill_value_gives_its_dtype():
    for value in (np.float32(1.5), np.uint8(7), nd.asarray(2, "i2")):
        assert nd.full(2, value).dtype == np.full(2, value).dtype
    assert nd.full(2, np.float32(1.5), "f8").dtype == nd.float64


def test_messages_name_pythons_functions_and_keywords():
    known = {*FUNCTIONS, "None", "reshape(-1)"}
    checked = 0
    for name, key in annotated(f"int|float|str|{LISTS}"):
        for wrong in (0, -7, 99, [0], [1] * 5, [0, 1], "edge"):
            try:
                call(name, **{key: wrong})
            except KeyError:  # There are no usual arguments for it.
                break
            except (TypeError, ValueError, IndexError, OverflowError) as error:
                message, checked = str(error), checked + 1
                assert message.startswith(name), message
                assert not re.search(r"::|tensor\b|usize|swap_axes", message), message
                quoted = set(re.findall("`(.*?)`", message))
                assert quoted <= known | set(parameters(FUNCTIONS[name])), message
    assert checked > 1000
    with pytest.raises(ValueError, match=r'`constant_values` is given.*"wrap"'):
        nd.pad(X, 1, "wrap", constant_values=1)
    with pytest.raises(IndexError, match=r"^assignment: "):
        nd.zeros(2)[5] = 1
