//! The lines of `docs/porting.md` compile and run.

use ndkit::{self as nd, prelude::*};

/// Runs each expression, and gives their texts.
macro_rules! lines {
    ($($line:expr;)+) => {
        [$({
            let _ = $line;
            stringify!($line)
        }),+]
    };
}

fn squeezed(code: &str) -> String {
    code.split_whitespace().collect()
}

#[test]
#[allow(clippy::reversed_empty_ranges, clippy::let_unit_value)]
fn the_page_holds_exactly_these_lines() -> nd::Result<()> {
    let (mut x, mut z) = (nd::ones([6, 3], ())?, nd::empty([6, 3], ())?);
    let y = tensor![1.0, 2.0, 3.0];
    let c = container! { "a" => x.clone() };
    let (image, w) = (nd::ones([1, 4, 4, 3], ())?, nd::ones([2, 2, 3, 3], ())?);
    let (nchw, oihw) = (image.moveaxis(-1, 1)?, w.permute_dims([3, 2, 0, 1])?);
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("x.npy");
    let run = lines! {
        tensor![[1_i64, 2], [3, 4]];
        nd::zeros([2, 3], ())?;
        nd::empty([2, 3], Create::new().dtype(DType::F32).order(Order::F))?;
        x.full_like(7, ())?;
        nd::arange(0, 10, 1, ())?;
        nd::linspace(0, 1, 50, ())?;
        Generator::new(1).standard_normal([2, 3], ())?;
        (x.shape(), x.dtype(), x.size());
        x.astype(DType::F32)?;
        x.transpose();
        x.permute_dims([1, 0])?;
        x.reshape([-1, 2])?;
        x.slice(s![0, 1..])?;
        x.expand_dims(-1)?;
        x.index(idx![4..1;-1, [0, 2]])?;
        x.index(x.greater(0)?)?;
        x.slice_mut(s![0])?.assign(&y)?;
        x.index_put(x.less(0)?, 0)?;
        x.get([0, 1])?.to::<f64>()?;
        &x * &y + 1;
        (x.floor_divide(2)?, x.pow(2)?, x.equal(&y)?);
        x.matmul(&y)?;
        nd::r#where(x.greater(0)?, &x, 0)?;
        x.clip(0, ())?;
        x.map(f64::cbrt)?;
        nd::add_into(&x, &y, &mut z)?;
        x.sum(..)?;
        x.mean(Reduce::new().axis([0, 1]).keepdims())?;
        x.std(Variance::new().axis(0).correction(1))?;
        x.cumulative_sum(1)?;
        x.trapezoid(Integrate::new().x(&y))?;
        nd::concat([&x, &x], 1)?;
        x.pad(1, PadMode::Edge)?;
        x.argsort(0)?;
        x.unique_values()?;
        x.rfft(Fft::new().n(16).norm(Norm::Ortho))?;
        y.convolve(&y, Convolve::same())?;
        (nd::save(&path, &x)?, nd::load(&path)?);
        nd::savez(&path, container! { "a" => x.clone() })?;
        x.sum(Reduce::new().axis(1).keepdims())?;
        x.var(Variance::new().correction(1))?;
        x.swap_axes(0, 1)?;
        x.expand_dims(0)?;
        x.broadcast_to([2, 6, 3])?;
        x.clip((), 1)?;
        x.take_along_axis(x.argsort(1)?, 1)?;
        nchw.conv2d(&oihw, Conv::padded(1).data_format(Channels::First).filter_format(Channels::First))?;
        nchw.max_pool2d(Pool::new(2).data_format(Channels::First))?;
        y.stft(Stft::new(2).hop_length(1).window([1.0; 2]))?;
        container! { "a" => x.clone(), "b" => y.clone() };
        c.select(["a"]).prune().amax(0)?;
        x.isinf_with(IsInf::new().detect_negative(false))?;
        y.trapz(Integrate::new().dx(2.0))?;
        x.fft(0)?;
        x.dft(Dft::new().onesided())?.view_as_real()?;
        image.conv2d(&w, Conv::same().stride(2).bias(&y))?;
        image.conv2d(&w, Conv::valid().input_dilation(2))?;
        image.conv2d_transpose(&w, ConvTranspose::same().stride(2))?;
    };
    let page = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../docs/porting.md"
    ))?;
    let tables = page.lines().take_while(|line| !line.starts_with("## "));
    let shown = tables.filter_map(|row| row.strip_suffix("` |")?.rsplit('`').next());
    assert_eq!(shown.map(squeezed).collect::<Vec<_>>(), run.map(squeezed));
    Ok(())
}
