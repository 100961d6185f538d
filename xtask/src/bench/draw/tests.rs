//! The ranges and shares, read back from the rows as a worker would read them.

use std::collections::BTreeMap;

use super::*;
use crate::bench::rows;

fn drawn(seeds: &[u64], filter: &str) -> Vec<Row> {
    let families = rows::select(families(seeds), &[filter.into()]).unwrap();
    let groups = families.into_iter().flat_map(|family| family.groups);
    groups.flat_map(|group| group.rows).collect()
}

fn of_many_seeds(family: &str) -> Vec<Value> {
    let rows = drawn(&Vec::from_iter(0..40), family);
    rows.into_iter().map(|row| row.work.into()).collect()
}

fn op(work: &Value) -> &str {
    work["op"].as_str().unwrap()
}

fn shape(work: &Value, input: usize) -> Vec<u64> {
    serde_json::from_value(work["inputs"][input]["shape"].clone()).unwrap()
}

#[track_caller]
fn assert_share(works: &[Value], expected: f64, is_one: impl Fn(&Value) -> bool) {
    let share = works.iter().filter(|work| is_one(work)).count() as f64 / works.len() as f64;
    assert!((share - expected).abs() < 0.03, "the share is {share}");
}

#[test]
fn a_row_depends_on_its_seed_alone_and_its_label_picks_it() {
    for (family, count) in [("conv", 60), ("filter", 20), ("fft", 40), ("reduce", 60)] {
        let pooled = drawn(&[17, 1, 7, 1], family);
        assert_eq!(pooled.len(), 3 * count);
        let works: BTreeMap<_, _> = (pooled.iter())
            .map(|row| (json!(row.work).to_string(), row))
            .collect();
        assert_eq!(works.len(), pooled.len());
        for row in works.values().step_by(11) {
            let (seed, label) = origin(row).unwrap();
            let alone = drawn(&[seed.parse().unwrap()], label);
            assert_eq!(
                Vec::from_iter(alone.iter().map(|row| &row.work)),
                [&row.work]
            );
        }
    }
}

#[test]
fn convolutions() {
    let works = of_many_seeds("conv");
    assert_share(&works, 0.2, |work| work["params"]["groups"] != 1);
    assert_share(&works, 0.2, |work| op(work).ends_with("transpose"));
    assert_share(&works, 0.4, |work| work["params"]["data_format"] == "first");
    assert_share(&works, 0.5, |work| work["params"]["stride"] == 2);
    assert_share(&works, 0.25, |work| op(work).starts_with("conv1d"));
    assert_share(&works, 0.25, |work| op(work).starts_with("conv3d"));
    for work in &works {
        let (mut x, mut w) = (shape(work, 0), shape(work, 1));
        if work["params"]["data_format"] == "first" {
            x[1..].rotate_left(1);
            w.reverse();
        }
        let ([batch, sides @ .., channels], [kernel @ .., from, to]) = (&x[..], &w[..]) else {
            panic!("{work}");
        };
        let param = |name: &str| work["params"][name].as_u64().unwrap();
        let (inputs, outputs, step) = if op(work).ends_with("transpose") {
            (*to, *from, 1)
        } else {
            (from * param("groups"), *to, param("stride"))
        };
        assert!([1, 2, 8].contains(batch) && inputs == *channels, "{work}");
        assert!(
            [inputs, outputs].iter().all(|n| (3..=512).contains(n)),
            "{work}"
        );
        assert!(kernel.iter().all(|side| (1..=7).contains(side)), "{work}");
        let windows: u64 = sides.iter().map(|side| side.div_ceil(step)).product();
        assert!(
            batch * windows * w.iter().product::<u64>() <= 600_000_000,
            "{work}"
        );
    }
}

#[test]
fn filters_and_pooling() {
    let works = of_many_seeds("filter");
    for (kind, layout) in [
        ("max", "first"),
        ("max", "last"),
        ("avg", "first"),
        ("avg", "last"),
    ] {
        assert_share(&works, 0.1, |work| {
            op(work).starts_with(kind) && work["params"]["data_format"] == layout
        });
    }
    for (name, largest) in [
        ("conv1d", 3000..=4097),
        ("conv2d", 55..=63),
        ("conv3d", 25..=63),
    ] {
        assert_share(&works, 0.2, |work| op(work) == name);
        let filters = || works.iter().filter(|work| op(work) == name);
        assert!(filters().all(|work| shape(work, 1).ends_with(&[1, 1])));
        let kernels: BTreeSet<_> = filters().map(|work| shape(work, 1)[0]).collect();
        assert_eq!(kernels.first(), Some(&3));
        assert!(largest.contains(kernels.last().unwrap()), "{kernels:?}");
    }
}

/// Also that the first axis, the last and single precision each get their share.
fn assert_axes(works: &[Value], most_elements: u64) {
    for work in works {
        let mut shape = shape(work, 0);
        if let Some(n) = work["params"]["n"].as_u64() {
            shape[work["params"]["axis"].as_u64().unwrap() as usize] = n;
        }
        assert!(
            (20_000..=most_elements).contains(&shape.iter().product()),
            "{work}"
        );
        assert!(
            shape.len() == 1 || shape.iter().all(|n| (2..=5000).contains(n)),
            "{work}"
        );
    }
    assert_share(works, 0.5, |work| {
        work["inputs"][0]["dtype"] == "float32" || work["inputs"][0]["dtype"] == "complex64"
    });
    let mut along = works.to_vec();
    along.retain(|work| !work["params"]["axis"].is_null());
    for (axis, share) in [(0, 5.0 / 12.0), (1, 5.0 / 12.0), (2, 1.0 / 6.0)] {
        assert_share(&along, share, |work| work["params"]["axis"] == axis);
    }
}

#[test]
fn transforms() {
    let works = of_many_seeds("fft");
    assert_axes(&works, 1_000_000);
    assert_share(&works, 0.5, |work| op(work).contains("rfft"));
    assert_share(&works, 0.1, |work| op(work).starts_with('i'));
    assert_share(&works, 0.1, |work| op(work).ends_with('n'));
    assert_share(&works, 0.1, |work| shape(work, 0).len() == 1);
}

#[test]
fn reductions() {
    let works = of_many_seeds("reduce");
    assert_axes(&works, 8_000_000);
    for name in ["sum", "mean", "max", "var", "prod", "argmax", "trapezoid"] {
        assert_share(&works, 1.0 / 7.0, |work| op(work) == name);
    }
}
