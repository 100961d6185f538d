//! Containers, and how operations nest over them.

use nd_core::internal::{Binary, arg, compute, compute_into};
use nd_core::{
    Container, Destination, Difference, ErrorKind, Node, Operand, Result, Tensor, container, tensor,
};

fn add(a: impl Operand, b: impl Operand) -> Result<Container> {
    compute("add", &[arg(&a), arg(&b)], &|x, sink| {
        Binary::ADD.apply(x[0], x[1], sink)
    })
}

fn add_into(a: impl Operand, b: impl Operand, out: impl Destination<Container>) -> Result<()> {
    compute_into("add", &[arg(&a), arg(&b)], out, &|x, sink| {
        Binary::ADD.apply(x[0], x[1], sink)
    })
}

fn tree(leaves: &[(&str, i32)]) -> Container {
    Container::unflatten(leaves.iter().map(|&(chain, value)| (chain, tensor![value]))).unwrap()
}

#[test]
fn equal_keys_pair_disjoint_ones_multiply_and_others_fail() -> Result<()> {
    let a = tree(&[("a", 1), ("b", 2)]);
    assert_eq!(
        add(&a, tree(&[("a", 10), ("b/x", 20), ("b/y", 30)]))?,
        tree(&[("a", 11), ("b/x", 22), ("b/y", 32)])
    );
    assert_eq!(
        add(&a, tree(&[("c", 10), ("d", 20)]))?,
        tree(&[("a/c", 11), ("a/d", 21), ("b/c", 12), ("b/d", 22)])
    );
    let error = add(
        tree(&[("k/a", 1), ("k/b", 2)]),
        tree(&[("k/b", 1), ("k/c", 2)]),
    )
    .unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"add at "k": the containers share some keys, but only one has ["a"] and only the other ["c"]"#
    );
    Ok(())
}

#[test]
fn selections_match_whole_keys_and_can_skip_sequences() -> Result<()> {
    let c = tree(&[
        ("a/x", 1),
        ("a.b", 2),
        ("ab", 3),
        ("list/0", 4),
        ("list/1", 5),
    ]);
    assert_eq!(
        add(c.select(["a", "list/1"]).prune(), 10)?,
        tree(&[("a/x", 11), ("list/1", 15)])
    );
    assert_eq!(
        add(c.select(["a", "list"]).invert().prune(), &c)?,
        tree(&[("a.b", 4), ("ab", 6)])
    );
    let unmapped = add(c.select_all().map_sequences(false), 10)?;
    assert_eq!(
        (&unmapped["ab"], &unmapped["list/0"]),
        (&tensor![13], &tensor![4])
    );
    assert_eq!(
        add(c.select(["a/y"]), 1).unwrap_err().kind(),
        ErrorKind::Key
    );
    Ok(())
}

#[test]
fn no_leaf_of_out_is_written_unless_all_suit() -> Result<()> {
    let c = tree(&[("a", 1), ("b", 2)]);
    for wrong in [
        container! { "a" => tensor![0], "b" => tensor![false] },
        tree(&[("a", 0)]),
        tree(&[("a", 0), ("c", 0)]),
    ] {
        let mut out = wrong.clone();
        assert!(add_into(&c, 1, &mut out).is_err());
        assert_eq!(out, wrong);
    }
    let mut shared = c.clone();
    add_into(c.select(["b"]), &c, &mut shared)?;
    assert_eq!(
        (shared, c),
        (tree(&[("a", 1), ("b", 4)]), tree(&[("a", 1), ("b", 2)]))
    );
    Ok(())
}

#[test]
fn many_leaves_keep_their_order_on_several_threads() -> Result<()> {
    let c = Container::sequence((0..2000).map(|i| Tensor::from(vec![i; 100])));
    let sums = nd_kernel::testing::with_threads(4, || add(&c, 1))?;
    assert!(
        sums.is_sequence()
            && sums
                .values()
                .zip(1..)
                .all(|(leaf, i)| *leaf == Tensor::from(vec![i; 100]))
    );
    Ok(())
}

#[test]
fn names_that_form_no_tree_stay_literal_and_reachable() -> Result<()> {
    let names = ["", "/root", "a", "a/b", "c//d", "e/", "f/g"];
    let mut c = Container::unflatten(names.iter().rev().map(|name| (name, name.len())))?;
    assert_eq!(c.key_chains().collect::<Vec<_>>(), names);
    assert!(names.iter().all(|name| c[name] == name.len()));
    c["a/b"] = 9;
    assert_eq!((c.remove("a/b"), c["a"]), (Some(Node::Leaf(9)), 1));
    assert_eq!(
        Container::unflatten([("a", 1), ("a", 2)])
            .unwrap_err()
            .kind(),
        ErrorKind::Key
    );
    Ok(())
}

#[test]
fn depth_is_limited() -> Result<()> {
    let chain = |key: &str, depth| vec![key; depth].join("/");
    let mut c = Container::new();
    c.insert(&chain("k", 128), 0)?;
    assert_eq!(c.depth(), 128);
    assert_eq!(
        c.insert(&chain("j", 129), 0).unwrap_err().kind(),
        ErrorKind::Limit
    );
    assert_eq!(
        c.clone()
            .insert_node("j", Node::Branch(c.clone()))
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    assert_eq!(
        c.zip(&container! { "other" => 0 }).unwrap_err().kind(),
        ErrorKind::Limit
    );
    assert_eq!(
        Container::unflatten([(chain("k", 100_000), 0)])
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    Ok(())
}

#[test]
fn diff_lists_every_sort_of_change() {
    let (old, new) = (
        container! { "a" => 1, "b" => 2, "c" => 3 },
        container! { "a/x" => 1, "b" => 2, "c" => 4 },
    );
    let expected = [
        ("a", Difference::Removed(&1)),
        ("a/x", Difference::Added(&1)),
        ("c", Difference::Changed(&3, &4)),
    ];
    assert_eq!(
        old.differences(&new),
        expected.map(|(chain, difference)| (chain.to_string(), difference))
    );
}
