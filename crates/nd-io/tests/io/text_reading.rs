use nd_io::ErrorKind::{Format, Value};
use nd_io::*;
use nd_kernel::testing::with_threads;

use crate::common::*;

const CLEAN: &str = "time,°C,count\n0.5,21.25,1200\n1.5,-3.125,15\n";

fn clean() -> Tensor {
    tensor![[0.5, 21.25, 1200.0], [1.5, -3.125, 15.0]]
}

fn read(text: &str, options: impl Into<LoadText>) -> Result<Tensor> {
    loadtxt_from(text.as_bytes(), options)
}

/// Comparing the printed form lets NaN equal itself.
#[track_caller]
fn assert_reads(text: &str, options: impl Into<LoadText>, expected: Tensor) {
    assert_eq!(
        format!("{:?}", read(text, options).unwrap()),
        format!("{expected:?}"),
        "{text:?}"
    );
}

#[test]
fn any_encoding_line_end_and_dialect_gives_the_same_tensor() {
    let semicolons = CLEAN.replace(',', ";");
    let quoted = format!(
        "\"{}\"",
        CLEAN
            .trim_end()
            .replace(',', "\",\"")
            .replace('\n', "\"\n\"")
    );
    let dialects = [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', ", "),
        CLEAN.replace(',', ",\t"),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', " ").replace('.', ","),
        CLEAN.replace('\n', ",\n"),
        format!(",{}", CLEAN.replace('\n', "\n,")),
        CLEAN.replace('\n', "\n\n  \n,,\n"),
        CLEAN.replace('\n', " # it's \"fine\n#1,2,3\n"),
        CLEAN.replace('-', "\u{2212}").replace("1200", "1.2E+03"),
        CLEAN.replace("time", "\"time,\n\"\"s\"\"\""),
        format!("Report for 2024,,\n,,\n{CLEAN}"),
        format!("Run 7\n{}", CLEAN.replacen('\n', "\ns,-,-\n", 1)),
        format!(
            "Report for 2024\n{}",
            CLEAN.replace(',', "\t").replace("time", "sensor 1")
        ),
        format!("sep=;\n{semicolons}"),
        semicolons.replace('.', ","),
        quoted.replace('.', ","),
        semicolons,
        quoted,
    ];
    let encodings: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| {
            format!("\u{FEFF}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| {
            format!("\u{FEFF}{text}")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| {
            text.chars()
                .map(|c| u8::try_from(c).unwrap_or(b'-'))
                .collect()
        },
    ];
    for (dialect, end) in dialects
        .iter()
        .flat_map(|text| ["\n", "\r\n", "\r"].map(|end| (text, end)))
    {
        for encode in encodings {
            let loaded = loadtxt_from(&encode(&dialect.replace('\n', end))[..], ());
            assert_eq!(
                loaded.map_err(|error| error.to_string()),
                Ok(clean()),
                "{dialect:?}"
            );
        }
    }
}

#[test]
fn shapes_are_numpy_s() {
    assert_reads("7", (), Tensor::from(7.0));
    assert_reads("1,2", (), tensor![1.0, 2.0]);
    assert_reads("x\n1\n2", (), tensor![1.0, 2.0]);
    assert_reads("7", LoadText::new().ndmin(1), tensor![7.0]);
    assert_reads("1\n2", LoadText::new().ndmin(2), tensor![[1.0], [2.0]]);
    assert_reads("1\t\t2\n30\t4", (), tensor![[1.0, 2.0], [30.0, 4.0]]);
    assert_eq!(
        read("1,2", LoadText::new().max_rows(0)).unwrap().shape(),
        [0, 2]
    );
}

#[test]
fn empty_cells_are_nan() {
    const NAN: f64 = f64::NAN;
    assert_reads(",2,3\n4,,\n", (), tensor![[NAN, 2.0, 3.0], [4.0, NAN, NAN]]);
    assert_reads(
        "1\t\t3\n4\t5\t\"\"\n",
        (),
        tensor![[1.0, NAN, 3.0], [4.0, 5.0, NAN]],
    );
    assert_reads("a,b\n1,\n2,\n", (), tensor![[1.0, NAN], [2.0, NAN]]);
    assert_reads(
        "x\nNA\n-99\n-inf\n",
        LoadText::new().missing(["NA", "-99"]),
        tensor![NAN, NAN, f64::NEG_INFINITY],
    );
    assert_reads(
        "#N/A,1\n",
        LoadText::new().missing(["#N/A"]),
        tensor![NAN, 1.0],
    );
    assert_reads("x\n\"\"\n1\n\n\"\"\n", (), tensor![NAN, 1.0, NAN]);
    assert_reads("Na,K\nnan,1\n", (), tensor![NAN, 1.0]);
}

#[test]
fn leading_rows_of_missing_cells_are_data() {
    const NAN: f64 = f64::NAN;
    let new = LoadText::new;
    let expected = tensor![[NAN, NAN], [1.0, 2.0]];
    assert_reads("#N/A null\n1 2\n", (), expected.clone());
    assert_reads("\\N\t\\N\n1\t2\n", (), expected.clone());
    assert_reads("NaNs nans\nNaNS NaNQ\n1 2\n", (), expected.clone());
    assert_reads("a;b\n;N/A\n1;2\n", (), expected.clone());
    assert_reads("a,b\n,\n1,2\n", new().missing([""]), expected.clone());
    for first in ["Oslo,NA,NA", "city,a,b\nOslo,,"] {
        let text = format!("{first}\nRome,1,2\n");
        assert_reads(&text, new().usecols([1, 2]), expected.clone());
    }
    assert_fails(read("NA\n1\n", DType::I8), Format, &["line 1", "NaN"]);
}

#[test]
fn names_that_are_like_values_stay_a_header() {
    for header in [
        "1st,2nd",
        "NA,EU",
        "Q1,CO2",
        "Jan 2024,Feb 2024",
        "x,10m",
        "EUR_2023,USD1",
        "\"March 1, 2024\",\"<5 kg\"",
        "----,----",
        "*****",
    ] {
        assert_reads(&format!("{header}\n1.5,2\n"), (), tensor![1.5, 2.0]);
    }
}

#[test]
fn given_marks_keep_a_column_whole() {
    let new = LoadText::new;
    for (text, options) in [
        ("sum\n1.200,5\n7,0\n", new().thousands('.')),
        ("net sum\n1 200.5\n7\n", new().thousands(' ')),
        ("1 200,5\n7,0\n", new().thousands(' ').decimal(',')),
        ("sum\n1,200.5\n7\n", new().thousands(',')),
    ] {
        assert_reads(text, options, tensor![1200.5, 7.0]);
    }
    assert_reads("Results\n1.5,2.5\n", (), tensor![1.5, 2.5]);
    assert_reads("Results\n1   200\n", (), tensor![1.0, 200.0]);
}

#[test]
fn what_is_ambiguous_ragged_or_no_number_is_reported_with_its_place() {
    for (text, parts) in [
        ("1,2,3\n4,5\n", &["line 2, column 3", "missing"][..]),
        ("1,2\n\n3,4,5\n", &["line 3, column 3", "extra"]),
        ("1,2\n3,4\n5\n", &["line 3, column 2"]),
        ("1,5\n2\n3\n", &["line 1", "decimal"]),
        ("1\n2,5\n3\n", &["line 2", "decimal"]),
        ("depth\n1,5\n2,25\n", &["line 2", "ambiguous"]),
        (
            "1;1,200\n2;3,400\n",
            &["line 1, column 2", "ambiguous", "thousands(',')"],
        ),
        (
            "1;1.200\n2;3.400\n",
            &["line 1, column 2", "ambiguous", "thousands('.')"],
        ),
        ("0.5,\"1,200\"\n", &["line 1, column 2", "thousands"]),
        ("0,5;1.200\n", &["line 1, column 2", "thousands"]),
        ("0,5;1.234,5\n", &["line 1, column 2", "thousands"]),
        (
            "a,b\n#DIV/0!,2\n3,4\n",
            &["line 2, column 1", "#DIV/0!", "missing"],
        ),
        ("1;2\n3;#WERT!\n", &["line 2, column 2", "#WERT!"]),
        ("1,2\n#####,4\n", &["line 2, column 1", "#####"]),
        ("x y\n***** R$5\n1 2\n", &["line 2, column 1"]),
        ("Na\n1\n", &["line 1, column 1", "Na"]),
        ("x,y\n-,?\n1,2\n", &["line 2, column 1"]),
        ("x;y\n5 m/s;USD 3\n1;2\n", &["line 2, column 1"]),
        ("x;y\nMarch 1, 2024;Mar-1-24\n1;2\n", &["line 2"]),
        ("1 2\n3 1.#J\n", &["line 2, column 2", "1.#J"]),
        ("1D+2 NA\n1,2\n3,4\n", &["line"]),
        ("Oslo,,\nRome,1,2\n", &["line 1", "ambiguous"]),
        ("sum\n12.345,6\n-8,25\n", &["line 2", "ambiguous"]),
        (
            "x,y\n1,5,-2,25\n1.200,0,3,5\n",
            &["line 2", "4 cells under 2"],
        ),
        ("sum\n1,234,567.5\n", &["line 2", "ambiguous"]),
        ("sum\n1,5E-03\n+2,5\n", &["line 2", "ambiguous"]),
        ("sum\n1 234,5\n2 000,0\n", &["line 2", "ambiguous"]),
        ("sum\n1 234\n22 000\n", &["line 2", "thousands(' ')"]),
        ("a\tb\n1 234\t5 678\n", &["line 2, column 1", "thousands"]),
        ("x\n(3.5)\n1\n", &["line 2, column 1", "(3.5)"]),
        ("x\n１２\n1\n", &["line 2, column 1"]),
        ("a,b\nabout 1,2\n3,4\n", &["line 2, column 1", "usecols"]),
        ("Year,2024\n1,2\n", &["line 1, column 1", "skiprows"]),
        ("1,2\n3,4\nTotal,6\n", &["line 3, column 1", "max_rows"]),
        ("1,2\n3,\"4\n5,6\n", &["line 2, column 2", "quote"]),
        ("\"a,b\n1,2\n", &["line 1, column 1", "quote"]),
        ("a,b\n", &["no row has a number"]),
        ("", &["empty"]),
        ("PK\x03\x04", &["workbook"]),
        (
            "version https://git-lfs.github.com/spec/v1\nsize 5\n",
            &["Git LFS"],
        ),
    ] {
        assert_fails(read(text, ()), Format, parts);
    }
}

#[test]
fn options_override_every_guess() {
    let new = LoadText::new;
    assert_reads("depth\n1,5\n2\n", new().decimal(','), tensor![1.5, 2.0]);
    assert_reads("depth\n1,5\n", new().delimiter(','), tensor![1.0, 5.0]);
    assert_reads("1;1.200", new().decimal('.'), tensor![1.0, 1.2]);
    assert_reads(
        "0,5;1.200;-1.234.567,5",
        new().thousands('.'),
        tensor![0.5, 1200.0, -1234567.5],
    );
    assert_reads("0.5,\"1,200\"", new().thousands(','), tensor![0.5, 1200.0]);
    assert_reads(
        "1\u{A0}200,5;1 000",
        new().thousands(' '),
        tensor![1200.5, 1000.0],
    );
    assert_reads(
        "1:2 // x\n",
        new().delimiter(':').comments("//"),
        tensor![1.0, 2.0],
    );
    assert_reads(
        "2023 2024\n1 2\nsum of 3 rows",
        new().skiprows(1).max_rows(1),
        tensor![1.0, 2.0],
    );
    assert_reads(
        "id,x,y\n\"a,\nb\",1,2\n#c,3,4",
        new().usecols([-1, 1, 1]).comments(""),
        tensor![[2.0, 1.0, 1.0], [4.0, 3.0, 3.0]],
    );
    assert_reads(
        "% a\n'x,\"',1 // b\n'y','2' %\n",
        new()
            .comment_marks(["%", "//"])
            .quotechar('\'')
            .usecols([1]),
        tensor![1.0, 2.0],
    );
    // In this encoding, the second byte of the character is a `|`.
    assert_eq!(
        loadtxt_from(
            &b"\x83\x7C|1\n"[..],
            new().encoding("shift_jis").usecols([1])
        )
        .unwrap(),
        Tensor::from(1.0)
    );

    assert_fails(
        read("x\n1\n", new().skip_titles(false)),
        Format,
        &["line 1, column 1"],
    );
    assert_fails(
        read("1;12,34", new().thousands(',')),
        Format,
        &["line 1, column 2"],
    );
    assert_fails(
        read("1;2.5", new().decimal(',')),
        Format,
        &["line 1, column 2"],
    );
    for options in [
        new().delimiter('e'),
        new().decimal(';'),
        new().thousands('1'),
        new().ndmin(3),
        new().quotechar('#'),
        new().quotechar('é'),
        new().encoding("x"),
        new().usecols([2]),
        new().usecols([isize::MIN]),
    ] {
        assert_fails(read("1,2", options), Value, &[]);
    }
}

#[test]
fn every_numeric_dtype_is_read_exactly() {
    assert_reads(
        "18446744073709551615 1.0e3",
        DType::U64,
        tensor![u64::MAX, 1000],
    );
    assert_reads(
        "TRUE,false\n1,0",
        DType::Bool,
        tensor![[true, false], [true, false]],
    );
    assert_reads(
        " (1.0e+00-2.0e+00j)  3",
        DType::ComplexF64,
        tensor![Complex::new(1.0, -2.0), Complex::new(3.0, 0.0)],
    );
    assert_fails(
        read("1 256", DType::U8),
        Format,
        &["line 1, column 2", "uint8"],
    );
    assert_fails(
        read("1,2\n3,", DType::I32),
        Format,
        &["line 2, column 2", "NaN"],
    );
    assert_fails(read("1", DType::Unicode(3)), ErrorKind::DType, &["U3"]);
}

/// `usecols` takes every row the general way, even one of plain numbers.
#[test]
fn plain_rows_read_as_any_others_do() {
    let parts = [
        "1",
        "-2",
        "+3",
        "0.5",
        "1.200",
        "1e2",
        "e",
        ".",
        "nan",
        "inf",
        "300",
        "9223372036854775808",
        " ",
        "\t",
        ",",
        "#",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut loaded = 0;
    for _ in 0..5_000 {
        let delimiter = rng.choice([',', ';', '\t', ' ']).unwrap();
        let mut cell =
            || String::from_iter((0..rng.usize(1..3)).map(|_| parts[rng.usize(..parts.len())]));
        let text = format!("1{delimiter}2\n{}{delimiter}{}\n", cell(), cell());
        let dtype = rng
            .choice([DType::F64, DType::F32, DType::I64, DType::U8])
            .unwrap();
        let options = LoadText::from(dtype).delimiter(delimiter);
        let [plain, general] = [options.clone(), options.usecols([0, 1])]
            .map(|options| read(&text, options).ok().map(|x| bytes_of(&x)));
        assert_eq!(plain, general, "{text:?}");
        loaded += usize::from(plain.is_some());
    }
    assert!(loaded > 500);
}

#[test]
fn a_table_of_many_windows_keeps_its_rows_and_line_numbers() -> Outcome {
    const ROWS: usize = 150_000;
    // The decimal mark first shows long after the start, and each row takes two lines.
    let row = |i: usize| {
        format!(
            "{i};\"é\r\n;\"\"padding padding\";{}\r\n",
            if i < ROWS - 1 { "7" } else { "0,5" }
        )
    };
    let text: String = (0..ROWS).map(row).collect();
    let options = LoadText::new().usecols([0, 2]);
    let values = (0..ROWS).flat_map(|i| [i as f64, if i < ROWS - 1 { 7.0 } else { 0.5 }]);
    let expected = Tensor::from_vec(values.collect(), [ROWS, 2])?;
    for threads in [1, 3] {
        assert!(with_threads(threads, || read(&text, options.clone()))? == expected);
    }
    assert_fails(
        read(&(text + "1;x;y"), options),
        Format,
        &["line 300001, column 3"],
    );

    let wide = read(
        &format!("{}\n{}", "# note\n".repeat(50_000), "1 ".repeat(200_000)),
        (),
    )?;
    assert_eq!(wide.shape(), [200_000]);
    Ok(())
}
