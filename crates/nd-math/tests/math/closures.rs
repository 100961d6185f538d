//! Mapping a user's closure.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use nd_kernel::testing::with_threads;
use nd_math::{self as nd, prelude::*};

use crate::Bits;
use crate::layouts::{scattered, shape};

#[test]
fn the_closure_sees_every_element_once() -> nd::Result<()> {
    let mut bits = Bits::new();
    for _ in 0..20 {
        let (x, values) = scattered(&shape(&mut bits), DType::U8, &mut bits);
        let calls = AtomicUsize::new(0);
        let halves = x.map(|x: f32| {
            calls.fetch_add(1, Ordering::Relaxed);
            f64::from(x) / 2.0
        })?;
        assert_eq!(calls.into_inner(), x.size());
        assert!(halves == Tensor::from(values / 2.0));
    }
    Ok(())
}

#[test]
fn a_slow_closure_gets_threads_even_for_few_elements() {
    let seen = Mutex::new(HashSet::new());
    let slow = |x: u8| {
        seen.lock().unwrap().insert(thread::current().id());
        thread::sleep(Duration::from_millis(2));
        x
    };
    with_threads(3, || nd::map([0_u8; 128], slow)).unwrap();
    assert!(seen.into_inner().unwrap().len() > 1);
}

#[test]
fn closures_nest_write_to_out_and_never_narrow_their_input() -> nd::Result<()> {
    let tree = container! { "a" => tensor![1, 2], "b/c" => tensor![3] };
    assert_eq!(
        nd::zip_map(&tree, 10, |a: i32, b: i32| a * b)?["b/c"],
        tensor![30]
    );
    let mut out = tensor![[0.0, 0.0], [0.0, 0.0]];
    nd::map_into([1_i16, 2], |x: i16| -x, &mut out)?;
    assert_eq!(out, tensor![[-1.0, -2.0], [-1.0, -2.0]]);
    let error = out.map(|x: f32| x).unwrap_err().to_string();
    assert!(
        error.contains("float32") && error.contains("float64"),
        "{error}"
    );
    Ok(())
}
