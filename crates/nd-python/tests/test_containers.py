import ndkit as nd
import numpy as np
import pytest


def lists(container):
    return container.map(lambda leaf: leaf.tolist()).to_dict()


@pytest.fixture
def tree():
    return nd.Container(a=nd.asarray([1, 2]), b={"c": np.array([3, 4]), "d": nd.asarray([5])})


def test_a_tree_is_read_and_changed_like_dicts(tree):
    assert tree["b/d"] is tree.b.d is tree["b"]["d"]
    tree["b"]["e"] = 1
    tree["x/10"], tree["x/9"], tree.y = 2, 3, 4
    del tree["b/c"]
    assert [chain for chain, _ in tree.leaves()] == ["a", "b/d", "b/e", "x/9", "x/10", "y"]
    assert "b/e" in tree and "b/c" not in tree and tree.get("a/z") is None
    with pytest.raises(KeyError, match="through the leaf"):
        tree["a/z"] = 1


def test_functions_methods_and_operators_reach_every_leaf(tree):
    sums = {"a": 3, "b": {"c": 7, "d": 5}}
    assert lists(nd.sum(tree)) == lists(tree.sum()) == sums
    assert (
        lists(10 - tree.sum())
        == lists(np.int64(10) - tree.sum())
        == {"a": 7, "b": {"c": 3, "d": 5}}
    )
    assert lists(nd.asarray(2) * -tree.b) == {"c": [-6, -8], "d": [-10]}
    assert lists(nd.concat([tree.b, [0]])) == {"c": [3, 4, 0], "d": [5, 0]}
    assert tree.unique_counts()["b/c/counts"].tolist() == [1, 1]
    assert tree.reshape(1, -1).shape.to_dict() == {"a": (1, 2), "b": {"c": (1, 2), "d": (1, 1)}}


def test_any_argument_may_be_a_container():
    x = nd.asarray([[1, 2], [3, 4]])
    assert lists(nd.sum(x, axis=nd.Container(a=0, b=(0, 1)))) == {"a": [4, 6], "b": 10}
    assert lists(nd.Container(a=x[0]).fft(nd.Container(a=0))) == {"a": [3, -1]}


def test_keys_pair_up_or_multiply(tree):
    assert lists(tree * nd.Container(a=1, b=0)) == {"a": [1, 2], "b": {"c": [0, 0], "d": [0]}}
    outer = nd.add(nd.Container(a=1, b=2), nd.Container(c=10, d=20))
    assert lists(outer) == {"a": {"c": 11, "d": 21}, "b": {"c": 12, "d": 22}}
    with pytest.raises(KeyError, match="share some keys"):
        tree + nd.Container(a=1, z=2)


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"key_chains": ["b"]}, {"a": [1, 2], "b": {"c": 7, "d": 5}}),
        ({"key_chains": {"b": {"c": ""}}, "prune_unapplied": True}, {"b": {"c": 7}}),
        ({"key_chains": "b", "to_apply": False, "prune_unapplied": True}, {"a": 3}),
    ],
)
def test_selection(tree, selection, expected):
    assert lists(tree.sum(**selection)) == lists(nd.sum(tree, **selection)) == expected


def test_sequences():
    layers = nd.Container(layers=[nd.ones(2), nd.ones(3)])
    assert layers.sum().layers[1].item() == 3
    assert layers.sum(map_sequences=False).layers[1].shape == (3,)


def test_out_is_written_in_place_or_not_at_all(tree):
    first = tree.b.c
    tree += tree
    assert first.tolist() == [6, 8]
    out = nd.Container(a=nd.zeros(2), b={"c": nd.zeros(2), "d": nd.zeros(0)})
    with pytest.raises(ValueError, match='at "b/d"'):
        tree.cumulative_sum(out=out)
    assert out.a.tolist() == [0, 0]
    out.b.d = nd.zeros(1)
    assert tree.cumulative_sum(out=out, key_chains="a") is out
    assert lists(out) == {"a": [2, 6], "b": {"c": [6, 8], "d": [10]}}


def test_errors(tree):
    with pytest.raises(KeyError, match="selects nothing"):
        tree.sum(key_chains=["z"])
    with pytest.raises(nd.AxisError, match='at "a"'):
        tree.sum(axis=1)
    with pytest.raises(TypeError, match="`out` must be one"):
        tree.sum(out=nd.zeros(()))
    with pytest.raises(TypeError, match="need a container"):
        nd.sum([1], key_chains=["a"])
    with pytest.raises(ValueError, match="ambiguous"):
        bool(tree == tree + 1)
    tree.loop = tree
    with pytest.raises(ValueError, match="limit of 128"):
        tree.sum()


def test_display():
    assert repr(nd.Container(b={"c": nd.eye(2, dtype=int)}, a=1)).splitlines() == [
        "{",
        "    a: 1,",
        "    b: {",
        "        c: tensor([[1, 0],",
        "                   [0, 1]], dtype=int64),",
        "    },",
        "}",
    ]
