//! A convolution that keeps its packed filters.

use std::sync::Arc;

use nd_core::internal::{
    Context, Outcome, Sink, View, arg, compute, compute_into, ensure, to_tensor, view_of,
};
use nd_core::{ArrayLike, Destination, Operand, Result, Shape, Tensor};

use crate::call::{Kind, Layer};
use crate::engine::weights::Cache;
use crate::options::{Conv, ConvTranspose, Settings};

/// A convolution with fixed filters and options, for running many inputs.
///
/// The first run packs the filters for the algorithm that suits its input, and later runs reuse
/// them. Inputs may have any batch and size, and results have the same bits as those of the
/// one-shot functions. It is `Send + Sync`, and clones share the packed filters.
///
/// ```
/// use nd_conv::{Conv, PreparedConv, tensor};
///
/// let layer = PreparedConv::new(tensor![[[1.0]], [[10.0]]], Conv::valid().bias([0.5]))?;
/// let mut y = layer.run(tensor![[[1.0], [2.0], [3.0]]])?;
/// assert_eq!(y, tensor![[[21.5], [32.5]]]);
///
/// layer.run_into(tensor![[[4.0], [5.0], [6.0]]], &mut y)?;
/// assert_eq!(y, tensor![[[54.5], [65.5]]]);
/// # Ok::<(), nd_conv::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PreparedConv {
    kind: Kind,
    rank: usize,
    filters: Tensor,
    settings: Settings,
    cache: Arc<Cache>,
}

impl PreparedConv {
    /// Prepares [`conv1d`](crate::conv1d), [`conv2d`](crate::conv2d) or [`conv3d`](crate::conv3d),
    /// for filters of 3, 4 or 5 axes. Fails if the options do not suit them.
    pub fn new(filters: impl ArrayLike, options: impl Into<Conv>) -> Result<Self> {
        Self::of(Kind::Forward, to_tensor(filters), options.into().0).during("PreparedConv::new")
    }

    /// Prepares [`conv1d_transpose`](crate::conv1d_transpose) or a sibling, for filters of 3, 4 or
    /// 5 axes.
    ///
    /// ```
    /// use nd_conv::{ConvTranspose, PreparedConv, tensor};
    ///
    /// let repeat = PreparedConv::transposed(tensor![[[1]], [[1]]], ConvTranspose::valid().stride(2))?;
    /// assert_eq!(repeat.run(tensor![[[7], [8]]])?.to_vec::<i32>()?, [7, 7, 8, 8]);
    /// # Ok::<(), nd_conv::Error>(())
    /// ```
    pub fn transposed(filters: impl ArrayLike, options: impl Into<ConvTranspose>) -> Result<Self> {
        Self::of(Kind::Transposed, to_tensor(filters), options.into().0)
            .during("PreparedConv::transposed")
    }

    /// Prepares [`depthwise_conv2d`](crate::depthwise_conv2d).
    ///
    /// ```
    /// use nd_conv::{PreparedConv, tensor};
    ///
    /// let scale = PreparedConv::depthwise(tensor![[[2, 10]]], ())?;
    /// assert_eq!(scale.run(tensor![[[[3, 4]]]])?, tensor![[[[6, 40]]]]);
    /// # Ok::<(), nd_conv::Error>(())
    /// ```
    pub fn depthwise(filters: impl ArrayLike, options: impl Into<Conv>) -> Result<Self> {
        Self::of(Kind::Depthwise, to_tensor(filters), options.into().0)
            .during("PreparedConv::depthwise")
    }

    fn of(kind: Kind, filters: Result<Tensor>, settings: Settings) -> Result<Self> {
        let filters = filters?;
        let rank = if kind == Kind::Depthwise {
            2
        } else {
            filters.ndim().saturating_sub(2)
        };
        ensure!(
            (1..=3).contains(&rank),
            Shape,
            "the filters must have 3, 4 or 5 axes but have shape {:?}",
            filters.shape()
        );
        let this = Self {
            kind,
            rank,
            filters,
            settings,
            cache: Arc::default(),
        };
        this.layer()?;
        Ok(this)
    }

    fn layer(&self) -> Result<Layer<'_>> {
        Layer::new(self.kind, self.rank, view_of(&self.filters), &self.settings)
    }

    fn write(&self, x: &View, sink: Sink) -> Result<Outcome> {
        self.layer()?.call(x)?.write(Some(&self.cache), sink)
    }

    /// Convolves `x`, or every leaf of a container.
    pub fn run<X: Operand>(&self, x: X) -> Result<X::Output> {
        compute("PreparedConv::run", &[arg(&x)], &|x, sink| {
            self.write(x[0], sink)
        })
    }

    /// Like [`run`](Self::run), into `out`. Allocates nothing of the result's size if `out` has the
    /// result's dtype.
    pub fn run_into<X: Operand>(&self, x: X, out: impl Destination<X::Output>) -> Result<()> {
        compute_into("PreparedConv::run_into", &[arg(&x)], out, &|x, sink| {
            self.write(x[0], sink)
        })
    }

    /// The shape of the result for an input of shape `input`.
    ///
    /// ```
    /// use nd_conv::{Conv, PreparedConv, tensor};
    ///
    /// let layer = PreparedConv::new(tensor![[[1.0, 2.0]]], Conv::same().stride(2))?;
    /// assert_eq!(layer.output_shape([8, 99, 1])?, [8, 50, 2]);
    /// # Ok::<(), nd_conv::Error>(())
    /// ```
    pub fn output_shape(&self, input: impl Into<Shape>) -> Result<Vec<usize>> {
        let shape = || {
            let x = View::from_slice(&[false], &[]).broadcast_to(&input.into())?;
            Ok(self.layer()?.call(&x)?.shape().to_vec())
        };
        shape().during("PreparedConv::output_shape")
    }
}
