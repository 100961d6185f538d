import io

import ndkit as nd
import numpy as np
import pytest

X = np.arange(6.0).reshape(2, 3)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_npy_both_ways(tmp_path):
    nd.save(tmp_path / "ours", X.T)
    np.save("theirs", X.astype(">f4"))
    assert np.array_equal(np.load("ours.npy"), X.T)
    assert nd.load("theirs.npy").tolist() == X.tolist()


def test_a_file_object_holds_one_array_after_another():
    file = io.BytesIO()
    nd.save(file, X)
    np.save(file, [7])
    file.seek(0)
    assert [nd.load(file).tolist(), nd.load(file).tolist()] == [X.tolist(), [7]]


@pytest.mark.parametrize("save", [nd.savez, nd.savez_compressed, np.savez, np.savez_compressed])
@pytest.mark.parametrize("file", ["arrays.npz", io.BytesIO])
def test_archives(save, file):
    file = file if isinstance(file, str) else file()
    save(file, X, labels=["a", "bc"])
    for load in (nd.load, np.load):
        if not isinstance(file, str):
            file.seek(0)
        with load(file) as archive:
            assert sorted(archive.files) == ["arr_0", "labels"] and "labels" in archive
            x, labels = archive["arr_0"], archive["labels"]
            with pytest.raises(KeyError):
                archive["absent"]
        assert (x.tolist(), labels.tolist()) == (X.tolist(), ["a", "bc"])


def test_containers_are_saved_by_key_chain():
    model = nd.Container(layer={"w": X})
    nd.savez("state", model, best=model)
    assert sorted(np.load("state.npz").files) == ["best/layer/w", "layer/w"]
    assert nd.Container(nd.load("state.npz")).best.layer.w.tolist() == X.tolist()
    nd.save_safetensors("model.safetensors", model.astype(nd.bfloat16))
    assert nd.load_safetensors("model.safetensors").layer.w.tolist() == X.tolist()


def test_a_structured_array_is_indexed_by_name():
    records = np.array([(1, 2.5), (3, 4.5)], [("id", "i2"), ("score", "f4")])
    np.save("records", records)
    np.savez("records", table=records)
    for table in (nd.load("records.npy"), nd.load("records.npz")["table"]):
        assert (table["id"].tolist(), table["score"].tolist()) == ([1, 3], [2.5, 4.5])


@pytest.mark.parametrize("original", [X, X.T])
def test_maps(original):
    np.save("x", original)
    with pytest.raises(ValueError, match="read-only"):
        nd.load("x.npy", "r")[0] = 1
    private = nd.load("x.npy", "c")
    private += 1
    assert np.array_equal(private, original + 1) and np.array_equal(np.load("x.npy"), original)
    shared = nd.load("x.npy", mmap_mode="r+")
    row = shared[1]
    row *= 2
    nd.negative(row, out=row)
    shared.flush()
    assert np.load("x.npy")[1].tolist() == (-2 * original[1]).tolist()


def test_new_maps_and_maps_of_members():
    nd.create_mmap("new", (2,), nd.int8)[1] = 5
    assert np.load("new.npy").tolist() == [0, 5]
    nd.savez("archive", x=X)
    nd.load("archive.npz", "r+")["x"][0] = 9
    assert np.load("archive.npz")["x"][0].tolist() == [9, 9, 9]
    nd.savez_compressed("packed", x=X)
    assert nd.load("packed.npz", "r")["x"].tolist() == X.tolist()
    with pytest.raises(ValueError, match="compressed"):
        nd.load("packed.npz", "r+")["x"]


@pytest.mark.parametrize("other", ["x", "x.npy"])
def test_a_member_is_one_array_however_often_it_is_named(other):
    nd.savez("archive", x=np.arange(100_000))
    with nd.load("archive.npz", "r+") as z:
        z["x"][1:] = z[other][:-1]
        assert np.shares_memory(z["x"], z[other])
    assert np.array_equal(np.load("archive.npz")["x"], [0, *range(99_999)])


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("file", ["x.npy", "x.npz"])
def test_two_maps_of_one_file_overlap(file, mode):
    def opened(mode):
        return nd.load(file, mode) if file == "x.npy" else nd.load(file, mode)["arr_0"]

    expected = np.arange(300_000)
    (nd.save if file == "x.npy" else nd.savez)(file, expected)
    x, same = opened("r+"), opened(mode)
    for xp, target, source in ((nd, x, same), (np, expected, expected)):
        target[::-1] = source
        target += source[::-1] // 2
        target[1:] += source[:-1]
        xp.negative(source[::-1], out=target)
    assert np.array_equal(x, expected)


def test_a_member_can_be_named_while_a_view_of_it_lives():
    nd.savez("archive", x=X)
    z = nd.load("archive.npz", "r+")
    for row in z["x"]:
        row[...] = 0
    assert z["x"].tolist() == [[0, 0, 0]] * 2
    del row
    assert not np.load("archive.npz")["x"].any()


def test_closing_an_archive_renews_its_checksums():
    nd.savez("archive", x=X, y=X)
    with nd.load("archive.npz", "r+") as z:
        x, row = z["x"], z["y"][1]
        x[0] = row[...] = 1
    z.close()
    with np.load("archive.npz") as theirs:
        assert theirs["x"].tolist() == [[1, 1, 1], [3, 4, 5]]
        assert theirs["y"].tolist() == [[0, 1, 2], [1, 1, 1]]
    x[1] = 2
    x.flush()
    assert np.load("archive.npz")["x"].tolist() == [[1, 1, 1], [2, 2, 2]]


def test_the_operators_of_a_container_write_through_its_maps():
    np.save("x", X)
    model = nd.Container(x=nd.load("x.npy", "r+"))
    model += 1.0
    assert np.array_equal(np.load("x.npy"), X + 1)


def test_text():
    nd.savetxt("table.csv", X / 3, names=["a", "b", "c"])
    assert np.array_equal(np.loadtxt("table.csv", delimiter=",", skiprows=1), X / 3)
    assert (
        nd.loadtxt("table.csv", usecols=(2, 0), unpack=True).tolist() == (X / 3).T[[2, 0]].tolist()
    )
    text = io.StringIO()
    nd.savetxt(text, X, "%.1f", ";", header="note")
    assert text.getvalue() == "# note\n0.0;1.0;2.0\n3.0;4.0;5.0\n"
    assert nd.loadtxt(io.StringIO("1 2\n3 4"), int, max_rows=1).tolist() == [1, 2]


def test_errors(tmp_path):
    class FullError(Exception):
        pass

    class Full:
        def write(self, data):
            raise FullError

    np.save("objects", np.array([{}]))
    np.save("x", X)
    (tmp_path / "short.npy").write_bytes((tmp_path / "x.npy").read_bytes()[:-1])
    for call, error in [
        (lambda: nd.load("absent.npy"), FileNotFoundError),
        (lambda: nd.save("absent/x", X), FileNotFoundError),
        (lambda: nd.save(Full(), X), FullError),
        (lambda: nd.load("objects.npy"), ValueError),
        (lambda: nd.load("short.npy"), ValueError),
        (lambda: nd.load("x.npy", max_bytes=8), ValueError),
        (lambda: nd.load("x.npy", "w+"), ValueError),
        (lambda: nd.savez("twice", X, arr_0=X), ValueError),
    ]:
        with pytest.raises(error):
            call()
