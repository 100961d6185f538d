"""A file through two worker processes, of which one may be killed.

With `NDKIT_CLUSTER_MIB=2048`, the file is four times a worker's memory limit.
"""

import os
import signal

import ndkit as nd
import ndkit.dask as ndd
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

LIMIT_MIB = 512
FILE_MIB = int(os.environ.get("NDKIT_CLUSTER_MIB", 16))
# A plane is a quarter of a MiB.
SHAPE = (1, 4 * FILE_MIB, 128, 128, 4)
CHUNKS = (1, min(FILE_MIB // 4, 64), -1, -1, -1)


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "volume.npy"
    nd.random.default_rng(0).random(dtype=nd.float32, out=nd.create_mmap(path, SHAPE, nd.float32))
    yield path
    path.unlink()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit=LIMIT_MIB << 20,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler serves HTTP: by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("spill"),
        env={"RAYON_NUM_THREADS": "1", "NDKIT_CACHE_MIB": "0", "MALLOC_TRIM_THRESHOLD_": "65536"},
    )
    with cluster, Client(cluster) as client:
        yield client


def test_the_cluster_listens_on_loopback_alone(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}


def killing_a_worker(x, mark):
    """`x`, whose middle chunk kills the first worker that computes it."""
    middle = x.numblocks[1] // 2

    def block(chunk, block_id=None):
        if block_id[1] == middle and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return chunk

    return x.map_blocks(block, meta=np.empty((0,) * x.ndim, x.dtype))


@pytest.fixture(params=["whole", "killed"])
def x(request, client, volume, tmp_path):
    client.wait_for_workers(2, timeout=120)
    before, x = set(client.run(os.getpid).values()), ndd.load(volume, CHUNKS)
    kills = request.param == "killed"
    yield killing_a_worker(x, tmp_path / "killed") if kills else x
    client.wait_for_workers(2, timeout=120)
    # No worker is lost but that one, as one would be for exceeding its limit.
    assert len(before - set(client.run(os.getpid).values())) == kills


def test_convolution(x, volume, tmp_path):
    filters = nd.random.default_rng(1).normal(size=(3, 3, 3, 4, 2), dtype=nd.float32)
    ndd.save(tmp_path / "chunked", ndd.conv3d(x, filters, 1, "SAME"))
    expected = nd.create_mmap(tmp_path / "single", (*SHAPE[:-1], 2), nd.float32)
    nd.conv3d(nd.load(volume, "r"), filters, 1, "SAME", out=expected)
    found = nd.load(tmp_path / "chunked.npy", "r")
    assert nd.allclose(found, expected, rtol=0, atol=2e-5 * float(expected.max()))
    for path in tmp_path.glob("*.npy"):
        path.unlink()


def test_reduction(x, volume):
    found = ndd.std(x, axis=(0, 1, 2)).compute()
    np.testing.assert_allclose(found, nd.std(nd.load(volume, "r"), (0, 1, 2)), 1e-6)
