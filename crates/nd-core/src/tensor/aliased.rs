//! Tensors as mutable references, for a binding to a language whose arrays are such.

use std::ptr::NonNull;
use std::sync::Arc;

use super::Tensor;
use crate::engine::view::Memory;
use crate::engine::view_mut::ViewMut;
use crate::storage::{Foreign, Storage};
use crate::values::ValuesMut;

#[inline]
fn storage(tensor: &Tensor) -> &Arc<Storage> {
    let Memory::Shared(storage) = &tensor.0.memory else {
        unreachable!("a tensor's memory is shared storage")
    };
    storage
}

/// All of the tensor's storage. It stays where it is while the tensor lives unchanged.
#[inline]
pub fn memory(tensor: &Tensor) -> NonNull<[u8]> {
    storage(tensor).as_raw()
}

/// Whether a write to the storage of one may change that of the other.
#[inline]
pub fn overlap(a: &Tensor, b: &Tensor) -> bool {
    let (a, b) = (storage(a), storage(b));
    let (a_start, b_start) = (a.as_raw().addr().get(), b.as_raw().addr().get());
    a_start < b_start + b.as_raw().len() && b_start < a_start + a.as_raw().len()
        || a.source().is_some() && a.source() == b.source()
}

/// Whether the storage can be written, and no two indices name one element.
#[inline]
pub fn is_writable(tensor: &Tensor) -> bool {
    storage(tensor).is_writable() && tensor.0.is_distinct()
}

/// Whether a write to the tensor would be seen through no other tensor, index or foreign owner.
#[inline]
pub fn is_independent(tensor: &Tensor) -> bool {
    tensor.is_reusable()
}

/// The elements to change where they are, for every tensor that shares them, if they
/// [are writable](is_writable).
///
/// # Safety
///
/// While the view lives, nothing else may read or write the tensor's [`memory`].
#[inline]
pub unsafe fn view_mut(tensor: &Tensor) -> Option<ViewMut<'_>> {
    // SAFETY: the memory is writable and the caller vouches that it is not in use. The elements
    // are distinct, and a tensor's layout lies within its storage.
    is_writable(tensor).then(|| unsafe {
        let values = ValuesMut::new(tensor.dtype(), memory(tensor).as_mut());
        ViewMut::new(values, tensor.0.layout.clone())
    })
}

/// Like [`view_mut`], as a tensor that writes through, for a function that takes a `&mut Tensor`.
///
/// # Safety
///
/// As for [`view_mut`], while the result lives.
pub unsafe fn tensor_mut(tensor: &Tensor) -> Option<Tensor> {
    // SAFETY: promised by the caller.
    is_writable(tensor).then(|| unsafe { keeping(tensor, ()) })
}

/// A tensor over the same elements, whose views all keep `companion` alive.
///
/// # Safety
///
/// Neither tensor may be written while the other is in use.
pub unsafe fn keeping(tensor: &Tensor, companion: impl Send + Sync + 'static) -> Tensor {
    let storage = storage(tensor);
    let owner = (Arc::clone(storage), companion);
    // SAFETY: the owner keeps the memory valid, and the caller vouches for the rest.
    let foreign = unsafe { Foreign::new(storage.as_raw(), storage.is_writable(), owner) };
    Tensor::from_storage(
        Storage::Foreign(foreign.showing(storage.source())),
        tensor.dtype(),
        tensor.0.layout.clone(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{s, tensor};

    #[test]
    fn a_write_is_seen_by_every_tensor_that_shares_the_storage() {
        // A copy of few elements is stored inline, and a literal in a buffer.
        for whole in [tensor![1, 2, 3], tensor![1, 2, 3].copy().unwrap()] {
            assert!(is_independent(&whole));
            let tail = whole.slice(s![1..]).unwrap();
            assert!(!is_independent(&whole));
            // SAFETY: nothing else uses the storage meanwhile.
            *unsafe { view_mut(&tail) }.unwrap().element(&[1]) = 9;
            assert_eq!(whole, tensor![1, 2, 9]);
            // SAFETY: as above.
            unsafe { tensor_mut(&tail) }.unwrap().assign(0).unwrap();
            assert_eq!(whole, tensor![1, 0, 0]);
        }
    }

    #[test]
    fn a_broadcast_is_not_writable() {
        assert!(!is_writable(&tensor![1, 2].broadcast_to([2, 2]).unwrap()));
    }
}
