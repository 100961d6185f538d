//! The options of `nd-integrate`.

use anyhow::Result;
use ndkit::{Axes, CumulativeTrapezoid, Gradient, Integrate, Tensor};

use crate::args::{Args, FromArgs};

impl FromArgs for Integrate {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axis", Self::axis)?;
        let options = args.set::<_, f64>(options, "dx", Self::dx)?;
        args.set::<_, Tensor>(options, "x", Self::x)
    }
}

impl FromArgs for CumulativeTrapezoid {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.flag(
            Integrate::from_args(args)?.into(),
            "include_initial",
            Self::include_initial,
        )
    }
}

impl FromArgs for Gradient {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set::<_, Axes>(Self::new(), "axis", Self::axis)?;
        let options = args.set::<_, f64>(options, "dx", Self::dx)?;
        let options = args.set::<_, Tensor>(options, "x", Self::x)?;
        let options = args.set::<_, Vec<Tensor>>(options, "spacings", Self::spacings)?;
        args.set(options, "edge_order", Self::edge_order)
    }
}
