pub const OPS: &[crate::call::Op] = &[];
