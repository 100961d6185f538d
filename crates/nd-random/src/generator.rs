//! The public generator.

use std::sync::{Mutex, PoisonError};

use nd_core::internal::{
    Context, Operation, Outcome, Sink, View, arg, compute, compute_into, error,
};
use nd_core::{ArrayLike, Destination, Result, Scalar, Shape, Tensor};

use crate::bits::Bits;
use crate::draws::Distribution;
use crate::permute::permutation;
use crate::{Permutation, Random, RandomIntegers};

/// Declares methods that draw a shape from a distribution, each with its `_into` form.
macro_rules! draws {
    ($($(#[$doc:meta])+ $name:ident / $into:ident($($param:ident: $type:ty),*; $options:ident: $kind:ty)
        => $distribution:expr;)+) => {$(
        $(#[$doc])+
        pub fn $name(
            &mut self,
            $($param: $type,)*
            shape: impl Into<Shape>,
            $options: impl Into<$kind>,
        ) -> Result<Tensor> {
            let $options = $options.into();
            self.draw(stringify!($name), &$distribution, &shape.into())
        }

        #[doc = concat!("[`Self::", stringify!($name), "`] into [`out`](Destination).")]
        pub fn $into(
            &mut self,
            $($param: $type,)*
            shape: impl Into<Shape>,
            $options: impl Into<$kind>,
            out: impl Destination<Tensor>,
        ) -> Result<()> {
            let $options = $options.into();
            self.draw_into(stringify!($name), &$distribution, &shape.into(), out)
        }
    )+};
}

/// A seeded source of random tensors, like NumPy's `default_rng(seed)`.
///
/// Each call continues the stream, and a clone continues it independently. A call that refuses its
/// arguments draws nothing. It is not suitable for cryptography.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Generator {
    bits: Bits,
}

impl Generator {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self::from_u128(seed.into())
    }

    /// [`new`](Self::new) for a seed of up to 128 bits, such as NumPy draws from the system.
    pub fn from_u128(seed: u128) -> Self {
        Self {
            bits: Bits::new(seed),
        }
    }

    /// The position in the stream, from which [`from_bytes`](Self::from_bytes) resumes in any later
    /// release and on any platform.
    ///
    /// The bytes are PCG64's state and its increment, 16 each, and then the 4 of a word's unused half,
    /// if a draw of 32 bits left one. All are little-endian.
    ///
    /// ```
    /// # use nd_random::{self as nd, prelude::*};
    /// let mut rng = Generator::new(42);
    /// rng.random(3, DType::F32)?;
    /// let mut resumed = Generator::from_bytes(&rng.to_bytes())?;
    /// assert_eq!(resumed.random(3, DType::F32)?, rng.random(3, DType::F32)?);
    /// # Ok::<(), nd::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bits.to_bytes()
    }

    /// The generator that gave `bytes` by [`to_bytes`](Self::to_bytes). Fails if none could have.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let bits = Bits::from_bytes(bytes).ok_or_else(|| {
            error!(
                Format,
                "these {} bytes are not a generator's state, which has 32 or 36 and an odd increment",
                bytes.len()
            )
        });
        bits.map(|bits| Self { bits }).during("from_bytes")
    }

    draws! {
        /// Numbers that are uniform in `0.0..1.0`.
        ///
        /// ```
        /// # use nd_random::{self as nd, prelude::*};
        /// assert_eq!(Generator::new(42).random(2, ())?, tensor![0.7739560485559633, 0.4388784397520523]);
        /// # Ok::<(), nd::Error>(())
        /// ```
        random / random_into(; options: Random)
            => Distribution::Uniform(0.0, 1.0, options);

        /// Numbers that are uniform in `low..high`: `low + (high - low) * random()`.
        ///
        /// As in NumPy, rounding can make an f64 equal to `high`. An f32 stays below it.
        ///
        /// ```
        /// # use nd_random::{self as nd, prelude::*};
        /// let x = Generator::new(42).uniform(-1.0, 1.0, 2, ())?;
        /// assert_eq!(x, tensor![0.5479120971119267, -0.12224312049589536]);
        /// # Ok::<(), nd::Error>(())
        /// ```
        uniform / uniform_into(low: f64, high: f64; options: Random)
            => Distribution::Uniform(low, high, options);

        /// Normal numbers with mean 0 and standard deviation 1.
        ///
        /// ```
        /// # use nd_random::{self as nd, prelude::*};
        /// let x = Generator::new(42).standard_normal(2, ())?;
        /// assert_eq!(x, tensor![0.30471707975443135, -1.0399841062404955]);
        /// # Ok::<(), nd::Error>(())
        /// ```
        standard_normal / standard_normal_into(; options: Random)
            => Distribution::Normal(0.0, 1.0, options);

        /// Normal numbers with mean `loc` and standard deviation `scale`.
        ///
        /// ```
        /// # use nd_random::{self as nd, prelude::*};
        /// let x = Generator::new(42).normal(10.0, 2.0, 2, ())?;
        /// assert_eq!(x, tensor![10.609434159508863, 7.920031787519009]);
        /// # Ok::<(), nd::Error>(())
        /// ```
        normal / normal_into(loc: f64, scale: f64; options: Random)
            => Distribution::Normal(loc, scale, options);

        /// Integers that are uniform in `low..high`, without bias.
        ///
        /// ```
        /// # use nd_random::{self as nd, prelude::*};
        /// let dice = Generator::new(42).integers(1, 6, 4, RandomIntegers::new().endpoint())?;
        /// assert_eq!(dice, tensor![1_i64, 5, 4, 3]);
        /// # Ok::<(), nd::Error>(())
        /// ```
        integers / integers_into(low: impl Into<Scalar>, high: impl Into<Scalar>; options: RandomIntegers)
            => Distribution::Integers(low.into(), high.into(), options);
    }

    /// The slices of `x` along an axis, by default the first, in a random order. A plain integer `n`
    /// stands for the i64 numbers `0..n`.
    ///
    /// ```
    /// # use nd_random::{self as nd, prelude::*};
    /// assert_eq!(Generator::new(42).permutation(5, ())?, tensor![4_i64, 2, 3, 1, 0]);
    /// let rows = Generator::new(42).permutation(tensor![[1, 2], [3, 4], [5, 6]], ())?;
    /// assert_eq!(rows, tensor![[5, 6], [3, 4], [1, 2]]);
    /// # Ok::<(), nd::Error>(())
    /// ```
    pub fn permutation(
        &mut self,
        x: impl ArrayLike,
        options: impl Into<Permutation>,
    ) -> Result<Tensor> {
        let options = options.into();
        self.lend(
            &|bits, x, sink| permutation(bits, x[0], &options, sink),
            |operation| compute("permutation", &[arg(&x)], operation),
        )
    }

    /// [`permutation`](Self::permutation) into [`out`](Destination).
    pub fn permutation_into(
        &mut self,
        x: impl ArrayLike,
        options: impl Into<Permutation>,
        out: impl Destination<Tensor>,
    ) -> Result<()> {
        let options = options.into();
        self.lend(
            &|bits, x, sink| permutation(bits, x[0], &options, sink),
            |operation| compute_into("permutation", &[arg(&x)], out, operation),
        )
    }

    fn draw(
        &mut self,
        name: &'static str,
        distribution: &Distribution,
        shape: &[usize],
    ) -> Result<Tensor> {
        let outcome = distribution.draw(&mut self.bits, shape, Sink::Allocate);
        outcome.map(Outcome::into_tensor).during(name)
    }

    fn draw_into(
        &mut self,
        name: &'static str,
        distribution: &Distribution,
        shape: &[usize],
        out: impl Destination<Tensor>,
    ) -> Result<()> {
        self.lend(
            &|bits, _, sink| distribution.draw(bits, shape, sink),
            |operation| compute_into(name, &[], out, operation),
        )
    }

    /// Hands `run` the `drawing` as an operation, which cannot hold a mutable reference itself.
    fn lend<R>(&mut self, drawing: &Drawing<'_>, run: impl FnOnce(&Operation<'_>) -> R) -> R {
        let bits = Mutex::new(&mut self.bits);
        run(&|arrays, sink| {
            drawing(
                &mut bits.lock().unwrap_or_else(PoisonError::into_inner),
                arrays,
                sink,
            )
        })
    }
}

type Drawing<'a> = dyn Fn(&mut Bits, &[&View<'_>], Sink<'_>) -> Result<Outcome> + Sync + 'a;
