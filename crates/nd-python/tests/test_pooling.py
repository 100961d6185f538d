"""Drawn pooling layers beside PyTorch's: shapes, values and refusals."""

import ndkit as nd
import numpy as np
import pytest
import torch


def outcome(call, *args, **kwargs):
    try:
        return np.asarray(call(*args, **kwargs))
    except (RuntimeError, ValueError) as error:
        assert "a bug in ndkit" not in str(error)
        return None


@pytest.mark.parametrize("kind", ["max", "avg"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_pooling_accepts_and_refuses_what_pytorch_does(kind, rank):
    rng = np.random.default_rng([rank, kind == "max"])
    name, spatial = f"{kind}_pool{rank}d", "DHW"[-rank:]
    refused = overhanging = 0
    for _ in range(1500):
        sides, kernel, stride, dilation = rng.integers(1, [[8], [6], [5], [3]], (4, rank))
        padding = rng.integers(0, kernel // 2 + 1)
        ceil_mode, counts_padding, last = (rng.random(3) < 0.5).tolist()
        x = rng.standard_normal((rng.integers(0, 3), 2, *sides))
        window = kernel.tolist(), stride.tolist(), padding.tolist()
        if kind == "max":
            theirs, ours = {"dilation": dilation.tolist()}, {"dilations": dilation.tolist()}
        else:
            theirs = ours = {"count_include_pad": counts_padding}
            dilation[:] = 1
            # Of all PyTorch's poolings, this one alone ignores the padding when it checks sizes.
            if rank == 3 and (sides < kernel).any():
                continue
        reference = getattr(torch.nn.functional, name)
        want = outcome(reference, torch.from_numpy(x), *window, ceil_mode=ceil_mode, **theirs)
        got = outcome(
            getattr(nd, name),
            np.moveaxis(x, 1, -1) if last else x,
            *window,
            data_format=f"N{spatial}C" if last else f"NC{spatial}",
            ceil_mode=ceil_mode,
            **ours,
        )
        case = f"{x.shape} {window} {ours} ceil_mode={ceil_mode}"
        assert (got is None) == (want is None), case
        if want is None:
            refused += 1
            continue
        overhanging += ((kernel - 1) * dilation >= sides + 2 * padding).any()
        got = np.moveaxis(got, -1, 1) if last else got
        np.testing.assert_allclose(got, want, atol=1e-14, err_msg=case, strict=True)
    assert refused > 10 or (kind, rank) == ("avg", 3)
    assert overhanging > 10 or (kind, rank) == ("avg", 3)
