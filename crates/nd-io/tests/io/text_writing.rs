use nd_io::*;

use crate::common::*;

fn written(x: &Tensor, options: impl Into<SaveText>) -> Result<String> {
    let mut text = Vec::new();
    savetxt_to(&mut text, x, options)?;
    Ok(String::from_utf8(text).unwrap())
}

#[test]
fn any_float_comes_back_with_the_same_bits() -> Outcome {
    let mut rng = fastrand::Rng::with_seed(3);
    let edges = [
        0.0,
        -0.0,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::MAX,
        5e-324,
    ];
    let doubles = std::iter::repeat_with(|| f64::from_bits(rng.u64(..))).filter(|x| !x.is_nan());
    let doubles: Tensor = edges.into_iter().chain(doubles).take(21_000).collect();
    let singles: Tensor = std::iter::repeat_with(|| f32::from_bits(rng.u32(..)))
        .filter(|x| !x.is_nan())
        .take(21_000)
        .collect();
    let halves: Tensor = (0..=u16::MAX)
        .map(f16::from_bits)
        .filter(|x| x.is_finite())
        .collect();
    let brains: Tensor = (0..=u16::MAX)
        .map(bf16::from_bits)
        .filter(|x| x.is_finite())
        .collect();
    let complex = doubles.reshape([-1, 2])?.view_as_complex()?;
    for x in [
        doubles.reshape([-1, 7])?,
        singles.reshape([-1, 3])?,
        halves,
        brains,
        complex,
    ] {
        for options in [SaveText::new(), SaveText::new().delimiter(';').decimal(',')] {
            let loaded = loadtxt_from(written(&x, options)?.as_bytes(), x.dtype())?;
            let wide = |x: &Tensor| x.astype(DType::ComplexF64).map(|x| bytes_of(&x));
            assert!(wide(&loaded)? == wide(&x)?, "{}", x.dtype());
        }
    }
    Ok(())
}

#[test]
fn every_numeric_dtype_and_layout_comes_back() -> Outcome {
    let folder = Folder::new();
    for (x, name) in every_dtype()
        .values()
        .filter(|x| x.dtype().is_numeric())
        .zip(["x.csv", "x.TSV", "x"].iter().cycle())
    {
        for x in [x.clone(), x.transpose(), x.flip(1)?] {
            savetxt(folder.path(name), &x)?;
            assert_eq!(loadtxt_with(folder.path(name), x.dtype())?, x);
        }
    }
    assert!(std::fs::read_to_string(folder.path("x.TSV"))?.contains('\t'));
    assert_eq!(
        written(&Tensor::from(u64::MAX), ())?,
        "18446744073709551615\n"
    );
    assert_eq!(
        written(&Tensor::from_vec(Vec::<f64>::new(), [3, 0])?, ())?,
        ""
    );
    Ok(())
}

#[test]
fn a_header_stays_text() -> Outcome {
    for (name, cell) in [
        ("plain_1", "plain_1"),
        ("=SUM(A1)", "\"'=SUM(A1)\""),
        ("\t@x", "\"'\t@x\""),
        ("-log p", "\"'-log p\""),
        ("2024", "\"'2024\""),
        ("nan", "\"'nan\""),
        ("ID", "\"ID\""),
        ("#a, \"b\"\n1", "\"#a, \"\"b\"\"\n1\""),
    ] {
        let text = written(
            &tensor![[1, 2]],
            SaveText::new().delimiter(',').header([name, "y"]),
        )?;
        assert_eq!(text, format!("{cell},y\n1,2\n"));
        assert_eq!(loadtxt_from(text.as_bytes(), ())?, tensor![1.0, 2.0]);
    }
    assert_eq!(
        written(&tensor![1], SaveText::new().header(["é"]))?,
        "\u{FEFF}é\n1\n"
    );
    assert_eq!(
        written(&tensor![1], SaveText::new().comment("a,=b\r2"))?,
        "# a,'=b\n# 2\n1\n"
    );
    Ok(())
}

#[test]
fn what_is_no_table_is_refused() {
    assert_fails(
        written(&tensor![[[1]]], ()),
        ErrorKind::Shape,
        &["[1, 1, 1]"],
    );
    assert_fails(
        written(&Tensor::from_strings(["a"]).unwrap(), ()),
        ErrorKind::DType,
        &["U1"],
    );
    assert_fails(
        written(&tensor![1, 2], SaveText::new().header(["a", "b"])),
        ErrorKind::Shape,
        &["2 names"],
    );
    assert_fails(
        written(&tensor![1], SaveText::new().delimiter(',').decimal(',')),
        ErrorKind::Value,
        &["';'"],
    );
}
