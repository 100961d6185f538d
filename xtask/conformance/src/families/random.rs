//! The calls of `nd-random`. Every call is made twice on one generator, so that the results also
//! show where the first left the stream; the second goes through the `_into` form.

use anyhow::{Result, bail};
use ndkit::{Generator, Order, Permutation, Random, RandomIntegers, Scalar, Shape, Tensor};

use crate::args::FromArgs;
use crate::call::Call;
use crate::value::Value;

fn twice(
    call: &Call<'_>,
    first: impl FnOnce(&mut Generator) -> ndkit::Result<Tensor>,
    second: impl FnOnce(&mut Generator, &mut Tensor) -> ndkit::Result<()>,
) -> Result<Value> {
    let mut rng = Generator::from_u128(call.args.required::<String>("seed")?.parse()?);
    let drawn = first(&mut rng)?;
    let mut out = drawn.contiguous(Order::F)?.copy()?;
    second(&mut rng, &mut out)?;
    Ok(vec![drawn, out].into())
}

macro_rules! draws {
    ($($name:ident / $into:ident ($($param:ident: $type:ty),*) $options:ident;)+) => {$(
        pub fn $name(call: &Call<'_>) -> Result<Value> {
            $(let $param: $type = call.args.required(stringify!($param))?;)*
            let shape: Shape = call.args.required("shape")?;
            let options = $options::from_args(&call.args)?;
            twice(
                call,
                |rng| rng.$name($($param,)* shape.clone(), options.clone()),
                |rng, out| rng.$into($($param,)* shape.clone(), options.clone(), out),
            )
        }
    )+};
}

draws! {
    random / random_into () Random;
    uniform / uniform_into (low: f64, high: f64) Random;
    standard_normal / standard_normal_into () Random;
    normal / normal_into (loc: f64, scale: f64) Random;
    integers / integers_into (low: Scalar, high: Scalar) RandomIntegers;
}

pub fn permutation(call: &Call<'_>) -> Result<Value> {
    let options = Permutation::from_args(&call.args)?;
    let [x] = call.arrays else {
        bail!("it takes one array or a count")
    };
    let x = x.operand()?;
    twice(
        call,
        |rng| rng.permutation(&x, options.clone()),
        |rng, out| rng.permutation_into(&x, options.clone(), out),
    )
}
