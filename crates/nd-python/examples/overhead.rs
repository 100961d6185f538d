//! Times tiny calls in Rust and through Python, and fails if Python adds a microsecond to any.
//!
//! `cargo xtask python --overhead` runs it, with the interpreter as its argument.

use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use ndkit::{self as nd, prelude::*};

const LIMIT_NANOS: f64 = 1000.0;
const CALLS: u32 = 2000;
const ROUNDS: u32 = 100;

const SETUP: &str = "import ndkit as nd; x, out = nd.ones(8, 'f4'), nd.ones(8, 'f4'); \
                     m, image, w = nd.ones((4, 4)), nd.ones((1, 2, 2, 1)), nd.ones((1, 1, 1, 1))";

type Call<'a> = &'a mut dyn FnMut() -> nd::Result<()>;

/// The least time of a call over many rounds, which a busy machine disturbs the least.
fn in_rust(call: Call<'_>) -> nd::Result<f64> {
    (0..ROUNDS).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        (0..CALLS).try_for_each(|_| call())?;
        Ok(least.min(start.elapsed().as_secs_f64() * 1e9 / f64::from(CALLS)))
    })
}

fn in_python(python: &str, statement: &str) -> Result<f64, Box<dyn Error>> {
    let rounds =
        format!("timeit.repeat({statement:?}, {SETUP:?}, number={CALLS}, repeat={ROUNDS})");
    let script = format!("import timeit; print(min({rounds}) * 1e9 / {CALLS})");
    let output = Command::new(python).args(["-c", &script]).output()?;
    let nanos = String::from_utf8(output.stdout)?.trim().parse();
    nanos.map_err(|_| String::from_utf8_lossy(&output.stderr).into())
}

fn main() -> Result<(), Box<dyn Error>> {
    let python = std::env::args()
        .nth(1)
        .ok_or("name the Python interpreter")?;
    let (x, mut out) = (nd::ones(8, DType::F32)?, nd::ones(8, DType::F32)?);
    let (m, image, w) = (
        nd::ones([4, 4], ())?,
        nd::ones([1, 2, 2, 1], ())?,
        nd::ones([1; 4], ())?,
    );
    let used = |result| drop::<Tensor>(black_box(result));
    let calls: [(&str, Call<'_>); 10] = [
        ("x + x", &mut || nd::add(&x, &x).map(used)),
        ("x * 2.0", &mut || nd::multiply(&x, 2.0).map(used)),
        ("x[1:5]", &mut || x.slice(s![1..5]).map(used)),
        ("nd.add(x, x)", &mut || nd::add(&x, &x).map(used)),
        ("nd.exp(x, out=out)", &mut || nd::exp_into(&x, &mut out)),
        ("x.sum()", &mut || x.sum(..).map(used)),
        ("nd.mean(m, axis=1, keepdims=True)", &mut || {
            nd::mean(&m, Reduce::new().axis(1).keepdims()).map(used)
        }),
        ("nd.zeros((2, 3), dtype=nd.float32)", &mut || {
            nd::zeros([2, 3], DType::F32).map(used)
        }),
        ("nd.fft.fft(x, norm='ortho')", &mut || {
            nd::fft(&x, nd::Norm::Ortho).map(used)
        }),
        ("nd.conv2d(image, w, 1, 'SAME')", &mut || {
            nd::conv2d(&image, &w, Conv::same()).map(used)
        }),
    ];
    println!(
        "{:36}{:>8}{:>8}{:>8}",
        "nanoseconds", "Rust", "Python", "added"
    );
    let mut most = 0.0_f64;
    for (statement, call) in calls {
        let (rust, python) = (in_rust(call)?, in_python(&python, statement)?);
        println!("{statement:36}{rust:8.0}{python:8.0}{:8.0}", python - rust);
        most = most.max(python - rust);
    }
    match most < LIMIT_NANOS {
        true => Ok(()),
        false => {
            Err(format!("Python adds up to {most:.0} ns, and the limit is {LIMIT_NANOS}").into())
        }
    }
}
