//! ndkit's side of `rows/fft.toml`.

use anyhow::{Result, bail};
use ndkit::{Fft, Fftn, Norm, Tensor};

use crate::{Call, Case};

type Transform<Options> = fn(&Tensor, Options) -> ndkit::Result<Tensor>;

pub fn call(case: &Case) -> Result<Call> {
    match case.op() {
        "fft" => one_axis(case, |x, options| ndkit::fft(x, options)),
        "ifft" => one_axis(case, |x, options| ndkit::ifft(x, options)),
        "rfft" => one_axis(case, |x, options| ndkit::rfft(x, options)),
        "irfft" => one_axis(case, |x, options| ndkit::irfft(x, options)),
        "hfft" => one_axis(case, |x, options| ndkit::hfft(x, options)),
        "ihfft" => one_axis(case, |x, options| ndkit::ihfft(x, options)),
        "fft2" => many_axes(case, |x, options| ndkit::fft2(x, options)),
        "ifft2" => many_axes(case, |x, options| ndkit::ifft2(x, options)),
        "rfft2" => many_axes(case, |x, options| ndkit::rfft2(x, options)),
        "irfft2" => many_axes(case, |x, options| ndkit::irfft2(x, options)),
        "fftn" => many_axes(case, |x, options| ndkit::fftn(x, options)),
        "ifftn" => many_axes(case, |x, options| ndkit::ifftn(x, options)),
        "rfftn" => many_axes(case, |x, options| ndkit::rfftn(x, options)),
        "irfftn" => many_axes(case, |x, options| ndkit::irfftn(x, options)),
        _ => Err(case.unknown_op()),
    }
}

fn one_axis(case: &Case, transform: Transform<Fft>) -> Result<Call> {
    let mut options = Fft::from(norm(case)?).axis(case.param("axis")?.unwrap_or(-1));
    if let Some(n) = case.param("n")? {
        options = options.n(n);
    }
    let x = case.input(0)?;
    Ok(Call::new(move || transform(&x, options.clone())))
}

fn many_axes(case: &Case, transform: Transform<Fftn>) -> Result<Call> {
    let mut options = Fftn::from(norm(case)?);
    if let Some(axes) = case.param_list::<isize>("axes")? {
        options = options.axes(axes);
    }
    if let Some(lengths) = case.param_list::<isize>("s")? {
        options = options.s(lengths);
    }
    let x = case.input(0)?;
    Ok(Call::new(move || transform(&x, options.clone())))
}

fn norm(case: &Case) -> Result<Norm> {
    Ok(match case.param::<String>("norm")?.as_deref() {
        None | Some("backward") => Norm::Backward,
        Some("ortho") => Norm::Ortho,
        Some("forward") => Norm::Forward,
        Some(other) => bail!("there is no norm {other:?}"),
    })
}
