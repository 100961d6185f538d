"""Every binary file function, with every kind of file."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import random
import subprocess
import sys
import tempfile
import threading
import zipfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import ndkit as nd
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Named:
    def __init__(self, name):
        self.name = name

    def __fspath__(self):
        return self.name


def duck(file, *methods, **others):
    return SimpleNamespace(**{name: getattr(file, name) for name in methods}, **others)


def refuse(*_):
    raise io.UnsupportedOperation


@contextmanager
def filled_pipe(data):
    source, sink = os.pipe()

    def fill():
        with open(sink, "wb") as file:  # noqa: PTH123
            file.write(data)

    thread = threading.Thread(target=fill)
    thread.start()
    with open(source, "rb", buffering=0) as file:  # noqa: PTH123
        yield file
        file.read()
    thread.join()


def readers(data, rng, stack):
    """Files of every kind that hold `data`."""
    Path("data").write_bytes(data)
    yield from ["data", b"data", Path("data"), Named("data"), Named(b"data")]
    for buffering in (0, -1):
        with Path("data").open("rb", buffering) as file:
            yield file
    with Path("data").open("rb") as file:
        yield mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    for make in (tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile, io.BytesIO):
        file = stack.enter_context(make())
        file.write(b"before" + data)
        file.seek(6)
        yield file
    for module in (gzip, bz2, lzma):
        yield module.open(io.BytesIO(module.compress(data)))
    with zipfile.ZipFile(outer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner", data)
    with zipfile.ZipFile(outer).open("inner") as file:
        yield file
    for make in [
        lambda f: duck(f, "read"),
        lambda f: duck(f, "readinto"),
        lambda f: duck(f, "read", "seek"),
        lambda f: duck(f, "read", "tell", seek=refuse),
        lambda f: duck(f, "read", "tell", seek=lambda *to: f.seek(*to) and None),
        lambda f: duck(f, "read", seek=lambda *to: [f.seek(*to)].clear()),
        lambda f: duck(f, "seek", "tell", read=lambda n: f.read(rng.randint(1, n))),
        lambda f: duck(f, "seek", "tell", read=lambda n: bytearray(f.read(n))),
        lambda f: duck(f, read=lambda n: memoryview(f.read(min(n, 7)))),
    ]:
        yield make(io.BytesIO(data))
    yield stack.enter_context(filled_pipe(data))
    if sys.platform != "win32":
        yield f"/dev/fd/{stack.enter_context(filled_pipe(data)).fileno()}"


def written(save, extension, rng):
    """What `save` writes to files of every kind."""
    name = f"out.{extension}"
    for path in [name, "out", b"out", Path(name), Named("out"), Named(b"out")]:
        save(path)
        yield Path(name).read_bytes()
        Path(name).unlink()
    for mode, buffering in [("wb", 0), ("wb", -1), ("ab", -1), ("w+b", -1)]:
        with Path(name).open(mode, buffering) as file:
            save(file)
            yield Path(name).read_bytes()
        Path(name).unlink()
    for make in (tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile, io.BytesIO):
        with make() as file:
            save(file)
            file.seek(0)
            yield file.read()
    for module in (gzip, bz2, lzma):
        with module.open(packed := io.BytesIO(), "wb") as file:
            save(file)
        yield module.decompress(packed.getvalue())
    with zipfile.ZipFile(outer := io.BytesIO(), "w") as archive, archive.open("x", "w") as file:
        save(file)
    yield zipfile.ZipFile(outer).read("x")
    for make in [
        lambda f: duck(f, "write"),
        lambda f: duck(f, write=lambda data: f.write(data) and None),
        lambda f: duck(f, write=lambda data: bool(f.write(data))),
        lambda f: duck(f, write=lambda data: f.write(data[: rng.randint(1, len(data))])),
    ]:
        save(make(file := io.BytesIO()))
        yield file.getvalue()


def drawn(rng):
    shape = [rng.choice([1, 3, 40]) for _ in range(rng.randint(1, 3))]
    values = np.random.default_rng(rng.getrandbits(32)).integers(0, 100, shape)
    return values.astype(rng.choice(["u1", "i4", "f2", "f8"]))


def safetensors_of(x):
    dtype = x.dtype.kind.upper() + str(8 * x.itemsize)
    shape = str(list(x.shape)).replace(" ", "")
    entry = f'"dtype":"{dtype}","shape":{shape},"data_offsets":[0,{x.nbytes}]'
    header = f'{{"__metadata__":{{"k":"v"}},"x":{{{entry}}}}}'.encode()
    header += b" " * (-len(header) % 8)
    return len(header).to_bytes(8, "little") + header + x.tobytes()


def bytes_of(save, *args, **named):
    save(file := io.BytesIO(), *args, **named)
    return file.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_every_reader_takes_every_file(seed):
    rng = random.Random(seed)
    x = drawn(rng)
    records = np.rec.fromarrays([x, x], names="x,a")
    for data, read, expected in [
        (bytes_of(np.save, x), nd.load, x),
        (bytes_of(np.save, records), lambda file: nd.load(file)["x"], x),
        (bytes_of(np.savez, x, x=x), lambda file: nd.load(file)["x"], x),
        (bytes_of(np.savez_compressed, x=x), lambda file: dict(nd.load(file))["x"], x),
        (safetensors_of(x), lambda file: nd.load_safetensors(file)["x"], x),
        (safetensors_of(x), nd.load_safetensors_names, ["x"]),
        (safetensors_of(x), lambda file: nd.load_safetensors_metadata(file)["k"], "v"),
    ]:
        with ExitStack() as stack:
            for file in readers(data, rng, stack):
                np.testing.assert_array_equal(read(file), expected, repr(file), strict=True)


@pytest.mark.parametrize("seed", range(3))
def test_every_writer_takes_every_file(seed):
    rng = random.Random(seed)
    x = drawn(rng)
    records = np.rec.fromarrays([x, x], names="x,a")
    loaded = nd.load(io.BytesIO(bytes_of(np.save, records)))
    for save, extension, expected in [
        (lambda file: nd.save(file, x), "npy", bytes_of(np.save, x)),
        (lambda file: nd.save(file, loaded), "npy", bytes_of(np.save, records)),
        (
            lambda file: nd.save_safetensors(file, {"x": x}, metadata={"k": "v"}),
            "safetensors",
            safetensors_of(x),
        ),
    ]:
        assert set(written(save, extension, rng)) == {expected}
    for savez in (nd.savez, nd.savez_compressed):
        [data] = set(written(lambda file, savez=savez: savez(file, x=x), "npz", rng))
        np.testing.assert_array_equal(np.load(io.BytesIO(data))["x"], x, strict=True)


@pytest.mark.parametrize(
    "call",
    [
        nd.load,
        nd.load_safetensors,
        nd.load_safetensors_metadata,
        lambda file: nd.save(file, [1]),
        lambda file: nd.savez(file, [1]),
        lambda file: nd.save_safetensors(file, {"x": [1]}),
    ],
)
def test_what_is_no_binary_file_is_refused(call):
    with tempfile.NamedTemporaryFile("w+") as wrapped, Path("text").open("w+") as plain:
        for file in (io.StringIO("1 2"), wrapped, plain):
            with pytest.raises(TypeError, match="text mode"):
                call(file)
    for file in (None, 3, [b"x"]):
        with pytest.raises(TypeError, match="a path or a file object"):
            call(file)


def test_a_file_that_misbehaves_loses_nothing_in_silence():
    class Busy(io.RawIOBase):
        def write(self, _):
            return None

        readinto = write

    for call, error in [
        (lambda: nd.save(Busy(), [1]), BlockingIOError),
        (lambda: nd.load(Busy()), BlockingIOError),
        (lambda: nd.load(SimpleNamespace(read=lambda _: bytes(99))), OSError),
        (lambda: nd.load(codecs.getreader("ascii")(io.BytesIO(b"1 2"))), TypeError),
    ]:
        with pytest.raises(error):
            call()


@pytest.mark.parametrize("wrap", [lambda file: file, lambda file: duck(file, "read")])
@pytest.mark.parametrize("savez", [np.savez, nd.savez_compressed])
def test_an_archive_may_stand_between_arrays(wrap, savez):
    np.save(file := io.BytesIO(), np.arange(5000))
    savez(file, x=[1, 2])
    np.save(file, np.arange(20_000))
    file.seek(0)
    assert nd.load(wrap(file)).shape == (5000,)
    assert nd.load(wrap(file))["x"].tolist() == [1, 2]


def test_the_end_of_a_stream_is_numpys_error():
    file = io.BytesIO(bytes_of(np.save, [1]))
    nd.load(file)
    for error in (EOFError, ValueError):
        with pytest.raises(error, match="no data left"):
            nd.load(file)


@pytest.mark.skipif(sys.platform != "linux", reason="the paths are Linux's")
@pytest.mark.parametrize("path", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
@pytest.mark.parametrize("mode", ["ab", "r+b"])
def test_a_descriptor_is_written_in_turn(path, mode):
    Path("link").symlink_to("/dev/stdout")
    Path("log").write_bytes(b"old")
    code = f"import ndkit; print('<', end=''); ndkit.save({path!r}, [7]); print('>', end='')"
    with Path("log").open(mode) as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    start = b"old<" if mode == "ab" else b"<"
    assert Path("log").read_bytes() == start + bytes_of(np.save, [7]) + b">"
