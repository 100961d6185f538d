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

/// The expected texts are those of `numpy.savetxt`. The Python tests draw many more.
#[test]
fn formats_are_printf_s() -> Outcome {
    let new = SaveText::new;
    let (real, whole) = (tensor![[-2.75, 1e-5]], tensor![[255, -8]]);
    let complex = tensor![Complex::new(1.0, -0.5)];
    for (x, options, text) in [
        (&real, new().format("%d"), "-2 0\n"),
        (&real, new().format("%+09.1E"), "-02.8E+00 +01.0E-05\n"),
        (&real, new().format("%-6g|"), "-2.75 | 1e-05 |\n"),
        (&real, new().format("%s%% of %#.3g"), "-2.75% of 1.00e-05\n"),
        (
            &real,
            new().format("ca. %.1f").decimal(','),
            "ca. -2,8 ca. 0,0\n",
        ),
        (
            &whole,
            new().column_formats(["%#X", "%.3o"]).delimiter_str(" % "),
            "0XFF % -010\n",
        ),
        (
            &whole,
            new().format("%.1f").newline("\r\n"),
            "255.0 -8.0\r\n",
        ),
        (&complex, new().format("%.1f"), " (1.0-0.5j)\n"),
        (&complex, new().format("%g %gi"), "1 -0.5i\n"),
        (
            &Tensor::from_strings(["é", "abc"])?,
            new().format("%3.2s"),
            "  é\n ab\n",
        ),
        (
            &whole,
            new().comment("a").footer("b").comment_mark("%"),
            "%a\n255 -8\n%b\n",
        ),
    ] {
        assert_eq!(written(x, options)?, text);
    }
    for (format, kind, part) in [
        ("%x", ErrorKind::DType, "float64"),
        ("%d %d %d", ErrorKind::Value, "3 conversions"),
        ("plain", ErrorKind::Value, "0 conversions"),
        ("%*d", ErrorKind::Value, "not valid"),
        ("%.", ErrorKind::Value, "not valid"),
        ("%99999999999999999999d", ErrorKind::Limit, "4096"),
    ] {
        assert_fails(written(&real, new().format(format)), kind, &[part]);
    }
    Ok(())
}

#[test]
fn an_encoding_is_kept_or_refused() -> Outcome {
    let options = SaveText::new().header(["é"]);
    for (label, bytes) in [
        ("latin1", &b"\xE9\n1\n"[..]),
        ("utf-8", b"\xC3\xA9\n1\n"),
        ("utf-16", b"\xFF\xFE\xE9\0\n\x001\0\n\0"),
    ] {
        let mut text = Vec::new();
        savetxt_to(&mut text, tensor![1], options.clone().encoding(label))?;
        assert_eq!(text, bytes);
    }
    assert_fails(
        written(&tensor![1], options.encoding("koi8-r")),
        ErrorKind::Value,
        &["'é'"],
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
