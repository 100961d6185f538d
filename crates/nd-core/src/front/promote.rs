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
    let mut arrays = dtypes(views, false);
    let common = arrays.next().unwrap_or(DType::Bool);
    let common = match (arrays.next(), arrays.next()) {
        (None, _) => common,
        (Some(second), None) => common.promote(second)?,
        _ => promote_many(views)?,
    };
    dtypes(views, true).try_fold(common, DType::promote_weak)
}

/// The common dtype of the arrays. Promotion is not associative; NumPy starts from the highest kind.
fn promote_many(views: &[&View<'_>]) -> Result<DType> {
    let highest = dtypes(views, false).max_by_key(|dtype| dtype.kind_rank());
    dtypes(views, false).try_fold(highest.unwrap_or(DType::Bool), DType::promote)
}

#[inline]
fn dtypes(views: &[&View<'_>], weak: bool) -> impl Iterator<Item = DType> {
    let chosen = views.iter().filter(move |view| view.is_weak() == weak);
    chosen.map(|view| view.dtype())
}
