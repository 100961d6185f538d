//! The dtype in which operands are combined.

use crate::DType;
use crate::engine::view::View;
use crate::error::Result;

/// The common dtype of `views` by NumPy 2's rules, in which plain scalars are weak. Fails if that
/// is an integer which a scalar does not fit.
#[inline]
pub fn promote(views: &[&View<'_>]) -> Result<DType> {
    let dtype = result_type(views)?;
    for scalar in views
        .iter()
        .filter(|view| view.is_weak() && dtype.is_integer())
    {
        scalar
            .scalar_at(0)
            .map_or(Ok(()), |scalar| scalar.check_fits(dtype))?;
    }
    Ok(dtype)
}

/// [`promote`] without the check of scalars, for division and comparison. Panics if given no view.
#[inline]
pub fn result_type(views: &[&View<'_>]) -> Result<DType> {
    let first = views[0].dtype();
    if views.iter().all(|view| view.dtype() == first) {
        return Ok(first);
    }
    if let [array, scalar] = views
        && scalar.is_weak()
        && !array.is_weak()
    {
        return first.promote_weak(scalar.dtype());
    }
    let dtypes = |weak| {
        views
            .iter()
            .filter(move |view| view.is_weak() == weak)
            .map(|view| view.dtype())
    };
    // Promotion is not associative; NumPy starts from the highest kind.
    let arrays = match dtypes(false).max_by_key(|dtype| dtype.kind_rank()) {
        Some(highest) => dtypes(false).try_fold(highest, DType::promote)?,
        None => DType::Bool,
    };
    dtypes(true).try_fold(arrays, DType::promote_weak)
}
