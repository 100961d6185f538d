//! The changes of shape that share storage. Each is a function on a view, which `nd-shape` also
//! offers for containers, and a method of [`Tensor`].

use nd_kernel::strided::sort_axes;
use ndarray::SliceInfoElem;

use super::Tensor;
use crate::engine::view::View;
use crate::error::{Context, Result, ensure};
use crate::layout::args::{resolve_axes, resolve_axis};
use crate::layout::{Dims, Layout, checked_size, infer_shape};
use crate::{Axes, DType, Integers, Order, Shape};

/// See [`Tensor::reshape`].
pub fn reshape<'a>(x: &View<'a>, shape: &Integers) -> Result<View<'a>> {
    x.reshape(&infer_shape(x.shape(), shape)?)
}

/// See [`Tensor::permute_dims`].
pub fn permute_dims<'a>(x: &View<'a>, axes: &Integers) -> Result<View<'a>> {
    ensure!(
        axes.len() == x.ndim(),
        Axis,
        "{:?} does not name each axis of shape {:?} once",
        &axes[..],
        x.shape()
    );
    Ok(x.permute(&resolve_axes(&Axes::from(&axes[..]), x.ndim())?))
}

/// See [`Tensor::swap_axes`].
pub fn swap_axes<'a>(x: &View<'a>, first: isize, second: isize) -> Result<View<'a>> {
    let mut axes: Dims = (0..x.ndim()).collect();
    axes.swap(
        resolve_axis(first, x.ndim())?,
        resolve_axis(second, x.ndim())?,
    );
    Ok(x.permute(&axes))
}

/// See [`Tensor::flip`].
pub fn flip<'a>(x: &View<'a>, axes: &Axes) -> Result<View<'a>> {
    Ok(resolve_axes(axes, x.ndim())?
        .iter()
        .fold(x.clone(), |x, &axis| x.flip(axis)))
}

/// See [`Tensor::expand_dims`].
pub fn expand_dims<'a>(x: &View<'a>, axes: &Integers) -> Result<View<'a>> {
    let mut axes = resolve_axes(&Axes::from(&axes[..]), x.ndim() + axes.len())?;
    sort_axes(&mut axes, |axis| axis);
    Ok(axes.iter().fold(x.clone(), |x, &axis| x.insert_axis(axis)))
}

/// See [`Tensor::squeeze`].
pub fn squeeze<'a>(x: &View<'a>, axes: &Axes) -> Result<View<'a>> {
    let mut removed = resolve_axes(axes, x.ndim())?;
    removed.retain(|axis| axes.listed().is_some() || x.shape()[*axis] == 1);
    sort_axes(&mut removed, |axis| axis);
    removed.iter().rev().try_fold(x.clone(), |squeezed, &axis| {
        ensure!(
            x.shape()[axis] == 1,
            Shape,
            "axis {axis} of shape {:?} does not have length 1",
            x.shape()
        );
        Ok(squeezed.index_axis(axis, 0))
    })
}

fn view_as_real<'a>(x: &View<'a>) -> Result<View<'a>> {
    ensure!(
        x.dtype().is_complex(),
        DType,
        "the tensor holds {}, not complex numbers",
        x.dtype()
    );
    let parts = x.reinterpret(x.dtype().real());
    checked_size(parts.shape())?;
    Ok(parts)
}

fn view_as_complex(x: &Tensor) -> Result<View<'static>> {
    let dtype = match x.dtype() {
        DType::F32 => DType::ComplexF32,
        DType::F64 => DType::ComplexF64,
        other => {
            return Err(crate::error::error!(
                DType,
                "the tensor holds {other}, not float32 or float64"
            ));
        }
    };
    ensure!(
        x.shape().last() == Some(&2),
        Shape,
        "shape {:?} does not end in an axis of length 2",
        x.shape()
    );
    let real = x.0.index_axis(x.ndim() - 1, 0);
    let even = real.axes().all(|(len, stride)| len <= 1 || stride % 2 == 0)
        && real.origin().is_multiple_of(2);
    if x.size() > 0 && !(even && x.strides().last() == Some(&1)) {
        return view_as_complex(&x.0.copy_to(crate::engine::output::Output::ordered(
            x.shape(),
            x.dtype(),
            Order::C,
        )?)?);
    }
    let strides: crate::layout::Strides = real.strides().iter().map(|stride| stride / 2).collect();
    Ok(View {
        dtype,
        ..real.with_layout(Layout::from_parts(
            real.shape(),
            &strides,
            real.origin() / 2,
        ))
    })
}

impl Tensor {
    /// A part of the tensor, by ndarray's [`s!`](crate::s) syntax.
    ///
    /// An integer removes its axis, `NewAxis` adds one, and axes that are not named stay whole.
    /// Negative numbers count from the end, and a range past an end stops there. As in ndarray, a
    /// negative step reverses the range: Python's `4:1:-1` is `2..5;-1`.
    ///
    /// ```
    /// use nd_core::{s, tensor};
    ///
    /// let x = tensor![[0, 1, 2], [3, 4, 5]];
    /// assert_eq!(x.slice(s![-1])?, tensor![3, 4, 5]);
    /// assert_eq!(x.slice(s![.., ..;-2])?, tensor![[2, 0], [5, 3]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn slice(&self, parts: impl AsRef<[SliceInfoElem]>) -> Result<Self> {
        Ok(Self(self.0.with_layout(
            self.0.layout.slice(parts.as_ref()).during("slice")?,
        )))
    }

    /// The elements in row-major order under another shape, of which one length may be -1.
    /// They are copied only if strides cannot express that.
    ///
    /// ```
    /// use nd_core::tensor;
    ///
    /// assert_eq!(tensor![1, 2, 3, 4].reshape([2, -1])?, tensor![[1, 2], [3, 4]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn reshape(&self, shape: impl Into<Integers>) -> Result<Self> {
        reshape(&self.0, &shape.into()).map(Self).during("reshape")
    }

    /// Reverses the order of the axes, like NumPy's `.T`.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[1, 2, 3]].transpose(), nd_core::tensor![[1], [2], [3]]);
    /// ```
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self(self.0.permute(&(0..self.ndim()).rev().collect::<Dims>()))
    }

    /// Reorders the axes: axis `i` of the result is axis `axes[i]`.
    ///
    /// ```
    /// let nhwc = nd_core::tensor![[[[1, 2, 3], [4, 5, 6]]]];
    /// assert_eq!(nhwc.permute_dims([0, 3, 1, 2])?.shape(), [1, 3, 1, 2]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn permute_dims(&self, axes: impl Into<Integers>) -> Result<Self> {
        permute_dims(&self.0, &axes.into())
            .map(Self)
            .during("permute_dims")
    }

    /// Exchanges two axes.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[[1, 2, 3]]].swap_axes(-1, -2)?.shape(), [1, 3, 1]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn swap_axes(&self, first: isize, second: isize) -> Result<Self> {
        swap_axes(&self.0, first, second)
            .map(Self)
            .during("swap_axes")
    }

    /// Reverses the elements along `axes`.
    ///
    /// ```
    /// use nd_core::tensor;
    ///
    /// assert_eq!(tensor![[1, 2], [3, 4]].flip(1)?, tensor![[2, 1], [4, 3]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn flip(&self, axes: impl Into<Axes>) -> Result<Self> {
        flip(&self.0, &axes.into()).map(Self).during("flip")
    }

    /// Repeats axes of length 1, and adds leading ones, to reach `shape`.
    ///
    /// ```
    /// use nd_core::tensor;
    ///
    /// assert_eq!(tensor![1, 2].broadcast_to([2, 2])?, tensor![[1, 2], [1, 2]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn broadcast_to(&self, shape: impl Into<Shape>) -> Result<Self> {
        self.0
            .broadcast_to(&shape.into())
            .map(Self)
            .during("broadcast_to")
    }

    /// Adds axes of length 1, which have the positions `axes` in the result.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![1, 2].expand_dims([0, -1])?.shape(), [1, 2, 1]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn expand_dims(&self, axes: impl Into<Integers>) -> Result<Self> {
        expand_dims(&self.0, &axes.into())
            .map(Self)
            .during("expand_dims")
    }

    /// Removes `axes`, which must have length 1. `..` removes all that do.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[[1], [2]]].squeeze(..)?.shape(), [2]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn squeeze(&self, axes: impl Into<Axes>) -> Result<Self> {
        squeeze(&self.0, &axes.into()).map(Self).during("squeeze")
    }

    /// Complex numbers as their real and imaginary parts, along a new last axis.
    ///
    /// ```
    /// use nd_core::{Complex, tensor};
    ///
    /// let z = tensor![Complex::new(1.0, 2.0)];
    /// assert_eq!(z.view_as_real()?, tensor![[1.0, 2.0]]);
    /// assert_eq!(z.view_as_real()?.view_as_complex()?, z);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn view_as_real(&self) -> Result<Self> {
        view_as_real(&self.0).map(Self).during("view_as_real")
    }

    /// Undoes [`view_as_real`](Self::view_as_real). Copies only if the pairs are not laid out as
    /// complex numbers are.
    pub fn view_as_complex(&self) -> Result<Self> {
        view_as_complex(self).map(Self).during("view_as_complex")
    }
}
