//! Calls every operation with awkward arguments. Each call must end in a result or an `Error`.
//!
//! The arguments are those of its cases, with some of them replaced or made vast.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use nd_core::internal::Output;
use ndkit::ndarray::SliceInfoElem;
use ndkit::{DType, Scalar, Tensor, TimeUnit};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedMutRandom, IndexedRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value as Json, json};

use crate::args::Args;
use crate::call::{Call, Op};
use crate::case::Case;
use crate::value::Value;

const CALLS: usize = 400;
/// The cases of an operation that are also called with a vast input.
const VAST_CALLS: usize = 24;
/// A length that no memory holds, but that an address can count along with a small case's others.
const VAST: usize = 1 << 50;
/// A call that takes longer on such small data hangs.
const PATIENCE: Duration = Duration::from_secs(30);

/// Sizes are either tiny or too large for any memory, so that no call has real work to do.
const INTEGERS: [i128; 12] = [
    0,
    1,
    2,
    -1,
    -2,
    64,
    -65,
    1 << 48,
    1 << 62,
    i64::MAX as i128,
    i64::MIN as i128,
    u64::MAX as i128,
];
const FLOATS: [f64; 6] = [0.0, -1.5, 1e300, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

/// Prints each call of `op` that panics, and returns how many did not and did.
pub fn run(op: &Op, cases: &[&Case], seed: u64) -> (usize, usize) {
    let mut mutator = Mutator(Xoshiro256PlusPlus::seed_from_u64(seed));
    let watchdog = watchdog();
    let small: Vec<_> = cases.iter().filter(|case| is_small(case)).collect();
    if small.is_empty() {
        return (0, 1);
    }
    let (mut calls, mut panics) = (0, 0);
    let mut attempt = |arrays: &[Value], args: &Map<String, Json>, out: Option<Value>| {
        let described = describe(op, arrays, args, out.as_ref());
        watchdog
            .send(described.clone())
            .expect("the watchdog lives");
        let call = Call {
            arrays,
            args: Args::new(args),
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| (op.call)(&call, out)));
        calls += 1;
        if outcome.is_err() {
            panics += 1;
            println!("PANIC in {described}");
        }
        outcome.ok()?.ok()
    };
    for case in small.iter().cycle().take(CALLS) {
        let (arrays, args, out) = mutator.arguments(op, case);
        attempt(&arrays, &args, out);
    }
    for _ in 0..VAST_CALLS {
        let case = mutator.pick(&small);
        let Some(stretch) = mutator.stretch(&case.arrays) else {
            continue;
        };
        // Where the result grows with the axis, a vast one cannot be allocated, so there is no real
        // work to wait for.
        let [short, long] =
            [12, 24].map(|len| attempt(&stretch(len), &case.args, None).as_ref().map(size));
        if short.is_some() && long > short {
            attempt(&stretch(VAST), &case.args, None);
        }
    }
    (calls - panics, panics)
}

/// Ends the process, naming the last call that it was sent, if no other follows in time.
fn watchdog() -> Sender<String> {
    let (sender, calls) = channel();
    std::thread::spawn(move || {
        let mut current = String::new();
        loop {
            match calls.recv_timeout(PATIENCE) {
                Ok(call) => current = call,
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    println!("HANG in {current}");
                    std::process::exit(1);
                }
            }
        }
    });
    sender
}

fn is_small(case: &Case) -> bool {
    case.arrays.iter().all(|array| match array {
        Value::Tensor(tensor) => tensor.size() <= 4096,
        other => matches!(other, Value::Scalar(_)),
    })
}

fn describe(op: &Op, arrays: &[Value], args: &Map<String, Json>, out: Option<&Value>) -> String {
    let brief = |value: &Value| match value {
        Value::Tensor(x) => format!(
            "{} {:?} with strides {:?}",
            x.dtype(),
            x.shape(),
            x.strides()
        ),
        other => other.to_string(),
    };
    let arrays: Vec<_> = arrays.iter().map(brief).collect();
    format!(
        "{}({arrays:?}, {:.300}, out = {:?})",
        op.name,
        Json::Object(args.clone()).to_string(),
        out.map(brief)
    )
}

struct Mutator(Xoshiro256PlusPlus);

impl Mutator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices
            .choose(&mut self.0)
            .expect("there are choices")
            .clone()
    }

    fn arguments(
        &mut self,
        op: &Op,
        case: &Case,
    ) -> (Vec<Value>, Map<String, Json>, Option<Value>) {
        let (mut arrays, mut args, mut out) = (case.arrays.clone(), case.args.clone(), None);
        for _ in 0..self.0.random_range(1..=2) {
            match self.0.random_range(0..5) {
                0 | 1 if !arrays.is_empty() => {
                    let array = arrays.choose_mut(&mut self.0).expect("there are arrays");
                    *array = self.array(array);
                }
                2 if op.has_into => out = Some(self.array(&case.expected)),
                _ => {
                    if let Some(json) = args
                        .values_mut()
                        .collect::<Vec<_>>()
                        .choose_mut(&mut self.0)
                    {
                        self.json(json);
                    }
                }
            }
        }
        (arrays, args, out)
    }

    /// Gives the arrays in which one axis of one tensor, and of each that has its shape, repeats its
    /// first slice to a length.
    fn stretch<'a>(
        &mut self,
        arrays: &'a [Value],
    ) -> Option<impl Fn(usize) -> Vec<Value> + use<'a>> {
        let chosen = arrays.choose(&mut self.0)?.tensor().ok()?;
        if chosen.ndim() == 0 || chosen.size() == 0 {
            return None;
        }
        let axis = self.0.random_range(0..chosen.ndim());
        Some(move |len| {
            let (mut parts, mut shape) = (
                vec![SliceInfoElem::from(..); chosen.ndim()],
                chosen.shape().to_vec(),
            );
            (parts[axis], shape[axis]) = ((..1).into(), len);
            let widen = |x: &Tensor| {
                if x.shape() == chosen.shape() {
                    x.slice(&parts)?.broadcast_to(&shape)
                } else {
                    Ok(x.clone())
                }
            };
            let widened = arrays.iter().map(|array| array.map_tensors(&widen));
            widened.collect::<Result<_, _>>().expect("the size fits")
        })
    }

    fn dtype(&mut self) -> DType {
        let others = [
            DType::Unicode(3),
            DType::Bytes(3),
            DType::DateTime(TimeUnit::DAY),
            DType::TimeDelta(TimeUnit::YEAR),
        ];
        self.pick(&DType::numeric().chain(others).collect::<Vec<_>>())
    }

    fn number(&mut self) -> Scalar {
        if self.0.random_bool(0.7) {
            Scalar::Int(self.pick(&INTEGERS))
        } else {
            Scalar::Float(self.pick(&FLOATS))
        }
    }

    /// Something like `model`, of another dtype, another shape or extreme values.
    fn array(&mut self, model: &Value) -> Value {
        let Value::Tensor(model) = model else {
            return Value::Scalar(self.number());
        };
        let (mut dtype, mut shape) = (model.dtype(), model.shape().to_vec());
        match self.0.random_range(0..9) {
            0 => return Value::Scalar(self.number()),
            1 => shape.clear(),
            2 => shape = [vec![1; 64_usize.saturating_sub(shape.len())], shape].concat(),
            3..=5 if !shape.is_empty() => self.change_lengths(&mut shape),
            6 => {}
            _ => dtype = self.dtype(),
        }
        let Ok(mut tensor) = Output::new(&shape, dtype).and_then(Output::zeros) else {
            return model.clone().into();
        };
        let extreme = Tensor::from(self.pick(&FLOATS));
        let values = if self.0.random_bool(0.7) && shape == model.shape() {
            model
        } else {
            &extreme
        };
        // Strings and times stay zero.
        let _ = values
            .astype(dtype)
            .and_then(|values| tensor.assign(values));
        tensor.into()
    }

    fn change_lengths(&mut self, shape: &mut [usize]) {
        let [first, second] = [(); 2].map(|()| self.0.random_range(0..shape.len()));
        shape[first] = self.pick(&[0, 0, 1, 5]);
        if shape[first] == 0 && first != second {
            shape[second] = self.pick(&[1, 1 << 48]);
        }
    }

    fn json(&mut self, json: &mut Json) {
        match json {
            Json::Bool(flag) => *flag = !*flag,
            Json::Number(number) if number.is_f64() => {
                *json = json!(self.pick(&FLOATS).to_string())
            }
            Json::String(name) if name.parse::<DType>().is_ok() => *name = self.dtype().to_string(),
            Json::Number(_) | Json::Null => *json = json!(self.pick(&INTEGERS)),
            Json::Array(items) if !items.is_empty() => match self.0.random_range(0..6) {
                0 => items.clear(),
                1 => items.push(items[0].clone()),
                2 => *items = vec![items[0].clone(); 65],
                _ => {
                    let place = self.0.random_range(0..items.len());
                    self.json(&mut items[place]);
                }
            },
            Json::Object(fields) if fields.contains_key("dtype") => {
                fields["dtype"] = json!(self.dtype().to_string())
            }
            _ => {}
        }
    }
}

/// The number of elements in a result.
fn size(value: &Value) -> usize {
    match value {
        Value::Tensor(tensor) => tensor.size(),
        Value::List(items) => items.iter().map(size).sum(),
        _ => 0,
    }
}
