"""Nothing that is saved is lost or reordered, and what others wrote is read as they meant it."""

import io
import itertools
import json
import os
import pickle
import re
import struct
import sys
import warnings
import zipfile
from pathlib import Path

import dask
import dask.array as da
import ndkit as nd
import ndkit.dask as ndd
import numpy as np
import pytest

X = np.arange(12.0).reshape(3, 4)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names_here():
    return sorted(path.name for path in Path().iterdir())


def drawn_dtype(rng, depth=0):
    fields = []
    for name in rng.permutation(["z", "m/s", "10", "9", "größe", "λ"])[: rng.integers(1, 5)]:
        nests = depth < 2 and rng.random() < 0.3
        plain = str(rng.choice([">i2", "u1", "<f8", ">c8", "S3", "<M8[s]", "<f2"]))
        shape = tuple(rng.integers(1, 4, rng.integers(0, 3)).tolist())
        fields.append((str(name), drawn_dtype(rng, depth + 1) if nests else plain, shape))
    return np.dtype(fields)


@pytest.mark.parametrize("seed", range(40))
def test_records_are_saved_again_byte_for_byte(seed):
    rng = np.random.default_rng(seed)
    dtype, shape = drawn_dtype(rng), [(), (0,), (5,), (2, 3), (3001,)][seed % 5]
    records = np.frombuffer(rng.bytes(dtype.itemsize * int(np.prod(shape))), dtype).reshape(shape)
    with warnings.catch_warnings(action="ignore"):
        np.save("theirs", records)
        np.savez("theirs", r=records)
    for source in (nd.load("theirs.npy"), nd.load("theirs.npz")["r"]):
        nd.save("ours", source)
        assert Path("ours.npy").read_bytes() == Path("theirs.npy").read_bytes()


def test_records_keep_titles_padding_and_changes():
    dtype = np.dtype([(("Time", "t"), ">f8"), ("ok", "?"), ("s", "U2")], align=True)
    nd.save("r", np.array([(1, True, "a"), (2, False, "bc")], dtype))
    records = nd.load("r.npy")
    records["t"] += 1
    nd.save("r", records)
    records["extra"] = X
    with pytest.raises(ValueError, match="savez"):
        nd.save("r", records)
    saved = np.load("r.npy")
    assert saved.dtype == dtype and saved.tolist() == [(2, True, "a"), (3, False, "bc")]


def test_two_leaves_never_go_to_one_path():
    np.save("x", X)
    two = nd.Container(a=X[0], b=X[1])
    for call in [
        lambda: nd.save("x", two),
        lambda: nd.save("x", nd.Container()),
        lambda: nd.save(nd.Container(a="x", b="./x.npy"), two),
        lambda: nd.save(nd.Container(c="x"), two),
        lambda: nd.create_mmap("x", two.shape),
        lambda: nd.create_mmap("x", 3, nd.Container(a=nd.int8, b=nd.int16)),
    ]:
        with pytest.raises(ValueError, match="savez"):
            call()
        assert np.array_equal(np.load("x.npy"), X)
    nd.save(nd.Container(a="a", b="b"), two)
    nd.save("x", two, key_chains="b")
    assert [np.load(f"{name}.npy").tolist() for name in "abx"] == X[[0, 1, 1]].tolist()


def test_numpys_keywords_mean_what_they_do_there():
    nd.save(file="x", arr=X, allow_pickle=False, fix_imports=False)
    assert np.array_equal(nd.load("x.npy", "readonly", True, False, "latin1"), X)
    for savez in (nd.savez, nd.savez_compressed):
        savez(file="z", allow_pickle=True, x=X)
        assert np.load("z.npz").files == ["x"]
        savez("z", file=X)
        assert np.load("z.npz").files == ["file"]
    assert nd.load("x.npy", max_header_size=118).shape == X.shape
    for call, error in [
        (lambda: nd.load("x.npy", max_header_size=117), ValueError),
        (lambda: nd.load("z.npz", max_header_size=117)["file"], ValueError),
        (lambda: nd.load("x.npy", encoding="utf-8"), ValueError),
        (lambda: nd.save("x", X, X), TypeError),
        (lambda: nd.save("x", X, y=X), TypeError),
    ]:
        with pytest.raises(error):
            call()


def test_members_keep_their_names_and_order():
    members = {name: np.array([i]) for i, name in enumerate(["z", "a/b", "10", "a", "9", "c//"])}
    for savez in (nd.savez, nd.savez_compressed):
        savez("z", *X.flat, **members)
        assert np.load("z.npz").files == [*(f"arr_{i}" for i in range(12)), *members]
    nd.save_safetensors("m", members)
    assert nd.load_safetensors_names("m.safetensors") == list(members)
    loaded = nd.load_safetensors("m.safetensors")
    assert [loaded[name].item() for name in members] == list(range(6))
    with pytest.raises(ValueError, match="a/b"):
        nd.save_safetensors("m", {"a": {"b": X}, "a/b": X})


def test_a_gz_name_means_nothing_as_in_numpy():
    nd.save("x.npy.gz", X)
    nd.savez("x.npz.gz", X)
    assert names_here() == ["x.npy.gz.npy", "x.npz.gz.npz"]
    assert np.array_equal(np.load("x.npy.gz.npy"), X)


@pytest.mark.parametrize("mode", [None, "r", "r+", "c"])
@pytest.mark.parametrize("before", [b"", b"#!/bin/sh\n".ljust(64)])
def test_an_archive_may_hold_and_follow_other_files(mode, before):
    nd.savez("z", x=X)
    with zipfile.ZipFile("z.npz", "a") as archive:
        archive.writestr("empty", "")
        archive.writestr("docs/README", "read me" * 99, zipfile.ZIP_DEFLATED)
    Path("z.npz").write_bytes(before + Path("z.npz").read_bytes())
    with nd.load("z.npz", mode) as archive:
        members = dict(archive)
    assert np.array_equal(members.pop("x"), X)
    assert members == {"empty": b"", "docs/README": b"read me" * 99}


SPELLINGS = [
    *(name for name in np.sctypeDict),
    *(order + code for order in ["", *"<>=|"] for code in np.typecodes["All"] + "c"),
    *["a3", ">U2", "i 4", "f08", "<datetime64[ns]", "timedelta64[3m]", "M8[μs]", "M8[2D/3]"],
    *["m8[s/4]", "m8[Y/5]", "M8[generic]", "f8,i4", "f8, >h,", "?,", "(2,)f4,3S,2U3", "2,3f8"],
    *["(2, 1)>i2", ">3i4", "3>i4", "()f8", "3S", "uint8,float32", ("S", 3), ("d", (2,))],
    *[[("a", "U", 2), ("", "void", 3), ("b", "H", 2)], [("a", "B,e")]],
]


@pytest.mark.parametrize("descr", SPELLINGS, ids=repr)
def test_a_dtype_is_spelled_as_for_numpy(descr):
    def file(descr):
        header = repr({"descr": descr, "fortran_order": False, "shape": (2,)}).encode()
        data = bytes(range(1, 64)) * 4
        return io.BytesIO(b"\x93NUMPY\3\0" + struct.pack("<I", len(header)) + header + data)

    def outcome(descr):
        try:
            loaded = nd.load(file(descr))
        except ValueError as error:
            return re.search("pickle|long double", str(error))[0]
        leaves = loaded.leaves() if isinstance(loaded, nd.Container) else [("", loaded)]
        return [(name, x.dtype, x.shape, np.asarray(x).tobytes()) for name, x in leaves]

    with warnings.catch_warnings(action="ignore"):
        dtype = np.lib.format.descr_to_dtype(descr)
    usual = np.lib.format.dtype_to_descr(dtype.base)
    assert outcome(descr) == outcome((usual, dtype.shape))


@pytest.mark.parametrize(
    ("dtype", "bits", "bias", "special"),
    [
        ("F8_E4M3", 3, 7, dict.fromkeys([0x7F, 0xFF], np.nan)),
        (
            "F8_E5M2",
            2,
            15,
            {0x7C: np.inf, 0xFC: -np.inf} | dict.fromkeys([125, 126, 127, 253, 254, 255], np.nan),
        ),
        ("F8_E4M3FNUZ", 3, 8, {0x80: np.nan}),
        ("F8_E5M2FNUZ", 2, 16, {0x80: np.nan}),
        ("F8_E8M0", 0, 127, {0xFF: np.nan}),
    ],
)
def test_every_float_of_eight_bits_is_exact(dtype, bits, bias, special):
    def value(byte):
        if bits == 0:
            return 2.0 ** (byte - bias)
        exponent, fraction = divmod(byte % 128, 2**bits)
        digits = (exponent > 0) + fraction / 2**bits
        return (-1) ** (byte // 128) * digits * 2.0 ** (max(exponent, 1) - bias)

    header = json.dumps({"w": {"dtype": dtype, "shape": [256], "data_offsets": [0, 256]}}).encode()
    file = io.BytesIO(struct.pack("<Q", len(header)) + header + bytes(range(256)))
    found = nd.load_safetensors(file)["w"].tolist()
    assert repr(found) == repr([special.get(byte, value(byte)) for byte in range(256)])


def test_shards_single_tensors_and_metadata():
    nd.save_safetensors("1", {"a": X, "b": X[0]}, metadata={"format": "pt"})
    nd.save_safetensors("2", {"c": X[1]})
    shards = {"a": "1.safetensors", "b": "1.safetensors", "c": "2.safetensors"}
    Path("index.json").write_text(json.dumps({"weight_map": shards}))
    assert nd.load_safetensors_metadata("1.safetensors") == {"format": "pt"}
    assert nd.load_safetensors("index.json").keys() == ["a", "b", "c"]
    assert nd.load_safetensors("index.json", names=("c", "b")).keys() == ["b", "c"]
    assert np.array_equal(nd.load_safetensors("1.safetensors", names="b", max_bytes=32).b, X[0])


def test_errors_speak_of_pythons_functions():
    np.savez("z", long=np.ones(1, np.longdouble), objects=np.array([{}]), x=X)
    np.save("r", np.zeros(1, "i4,f4"))
    Path("gz").write_bytes(b"\x1f\x8b\x08" + bytes(9))
    for call, name, advice in [
        (lambda: nd.load("z.npz")["long"], "load", "`long_double`"),
        (lambda: nd.load("z.npz")["objects"], "load", "pickle"),
        (lambda: nd.load("z.npz")["absent"], "load", "no member"),
        (lambda: nd.load("r.npy", "r"), "load", "`mmap_mode`"),
        (lambda: nd.load(io.BytesIO(b"\x93NUMPY"), "r"), "load", "`mmap_mode`"),
        (lambda: nd.load("gz"), "load", "gzip.open"),
        (lambda: nd.load("z"), "load", "z.npz"),
        (lambda: nd.load_safetensors("z.npz"), "load_safetensors", "use `load`"),
        (lambda: nd.load_safetensors("r.npy"), "load_safetensors", "use `load`"),
        (lambda: nd.save(io.BytesIO(), nd.ones(1, nd.bfloat16)), "save", "`save_safetensors`"),
        (lambda: nd.savez_compressed("absent/z", X), "savez_compressed", "created first"),
        (lambda: nd.create_mmap("absent/x", 1), "create_mmap", "created first"),
    ]:
        with pytest.raises((ValueError, TypeError, KeyError, OSError)) as raised:
            call()
        message = raised.value.args[-1]
        assert message.startswith(f"{name}: ") and advice in message
        assert not re.search(r"::|loadz|load_structured|load_mmap|Npz|_(to|from)\b", message)


@pytest.mark.parametrize("replace", [np.save, nd.save, ndd.save])
def test_a_graph_never_reads_a_newer_file(replace):
    np.save("x", X)
    old = ndd.load("x.npy", 2)
    assert old.name == ndd.load("x.npy", 2).name
    Path("x.npy").chmod(0o600)
    assert np.array_equal(old.compute(), X)
    replace("x", -X)
    new = ndd.load(b"x.npy", 2)
    assert new.name != old.name and np.array_equal(new.compute(), -X)
    with pytest.raises(ValueError, match="replaced or changed"):
        (new + old).compute()


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_a_deferred_save_waits_to_be_computed(scheduler):
    np.save("x", X)
    x = ndd.load("x.npy", 2)
    saves = [ndd.save("y", x * 2, compute=False), ndd.save("z", x.sum(), compute=False)]
    assert names_here() == ["x.npy"]
    dask.compute(*saves, scheduler=scheduler, num_workers=2)
    assert np.array_equal(np.load("y.npy"), X * 2) and np.load("z.npy") == X.sum()
    ndd.save("x", x + 1, compute=False).compute()
    assert np.array_equal(np.load("x.npy"), X + 1) and names_here() == ["x.npy", "y.npy", "z.npy"]


@pytest.mark.parametrize("keyword", ["regions", "return_stored", "lock", "sync", "schedular"])
def test_a_dask_save_reads_every_keyword_that_it_takes(keyword):
    with pytest.raises(TypeError, match=keyword):
        ndd.save("x", X, **{keyword: True})
    assert names_here() == []


@pytest.mark.skipif(sys.platform != "linux", reason="the attributes are Linux's")
def test_dasks_draft_is_as_private_as_the_old_file():
    np.save("x", X)
    os.setxattr("x.npy", "user.origin", b"lab")
    Path("x.npy").chmod(0o600)
    seen = set()

    def look(chunk):
        seen.update((path.suffix, path.stat().st_mode & 0o777) for path in Path().iterdir())
        return chunk + 1

    ndd.save("x", da.from_array(X, 2).map_blocks(look, meta=X[:0, :0]), scheduler="sync")
    assert seen == {(".npy", 0o600), (".tmp", 0o600)}
    assert os.getxattr("x.npy", "user.origin") == b"lab" and np.array_equal(np.load("x.npy"), X + 1)


RECORDS = np.array([(7, [0.5, 1.5]), (8, [2.5, 3.5])], [("id", ">u2"), ("at", "f4", (2,))])


@pytest.mark.parametrize("save", [nd.savez, nd.savez_compressed])
def test_records_stay_one_member_of_an_archive(save, tmp_path):
    path = tmp_path / "log.npz"
    save(path, RECORDS, x=X, last=RECORDS[1:])
    save(path, **pickle.loads(pickle.dumps(dict(nd.load(path)))))
    saved = np.load(path)
    assert saved.files == ["arr_0", "x", "last"]
    assert saved["arr_0"].dtype == saved["last"].dtype == RECORDS.dtype
    assert saved["arr_0"].tobytes() == RECORDS.tobytes()
    assert nd.load(path).f.x.tolist() == X.tolist()

    changed = nd.load(path)["last"]
    changed["id"] = nd.asarray([0.5])
    save(stream := io.BytesIO(), last=changed)
    assert np.load(io.BytesIO(stream.getvalue())).files == ["last/at", "last/id"]


@pytest.mark.parametrize("save", [np.save, ndd.save])
def test_the_keys_of_a_container_never_replace_a_file(save, tmp_path):
    with pytest.raises(TypeError, match="one of its leaves"):
        save(tmp_path / "log.npy", nd.Container(id=X, at=X))


@pytest.mark.parametrize("names", list(itertools.permutations(["a", "a/b", "a/b/c"])))
def test_a_container_keeps_a_name_that_is_also_a_branch(names):
    given = {name: len(name) for name in names}
    assert dict(nd.Container(given).leaves()) == given
    assert dict(nd.Container(nd.Container(given)).leaves()) == given


def test_a_branch_keeps_what_an_earlier_chain_put_there():
    assert nd.Container({"a/b": 1, "a": {"c": 2}}).to_dict() == {"a": {"b": 1, "c": 2}}


def test_dask_saves_no_chunk_of_another_shape_than_declared(tmp_path):
    np.save(path := tmp_path / "x.npy", X)
    with pytest.raises(ValueError, match=r"shape \(1, 4\), not \(3, 4\)"):
        ndd.save(path, da.from_array(X).map_blocks(lambda chunk: chunk[:1], dtype=float))
    with pytest.raises(TypeError, match="`compute`"):
        ndd.save(path, da.zeros(3), compute="no")
    assert np.load(path).tolist() == X.tolist()
