//! Random tables in every spelling: each reads back as itself or fails, and never as another.

use fastrand::Rng;
use nd_io::*;

const TITLES: [&str; 5] = [
    "Results",
    "Messung für Halle B",
    "Report for 2024",
    "# 3, 4 and \"5",
    "exported by: J. Doe",
];
const NAMES: [&str; 6] = ["time", "°C", "x1", "Na_K", "Betrag", "e"];
const MISSING: [&str; 8] = ["", "NA", "n/a", "N/A", "#N/A", "null", "<NA>", "None"];
const INFINITIES: [&str; 6] = [
    "inf",
    "Infinity",
    "∞",
    "1.#INF",
    "1.#INF00",
    "1.#INF00e+000",
];
const NANS: [&str; 6] = ["nan", "NaN", "-1.#IND", "1.#QNAN0", "-nan(ind)", "NaNQ"];
const UNREADABLE: [&str; 14] = [
    "12%",
    "$5",
    "(3.5)",
    "1_000",
    "2024-03-01",
    "12:30",
    "2024-03-01T12:30Z",
    "1-Mar-2024",
    "1'000",
    "0x1F",
    "7kg",
    "1.#J",
    "<0.5",
    "5-",
];

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

/// A value and one of its spellings, with a decimal point.
fn cell(rng: &mut Rng, has_gaps: bool) -> (f64, String) {
    let (digits, power) = (rng.u32(..10_000), rng.i32(-30..30));
    let mantissa = format!("{}.{:02}", digits / 100, digits % 100);
    let scaled = |power: i32| format!("{mantissa}e{power}").parse().unwrap();
    let (value, text) = match rng.usize(..12) {
        0 if has_gaps => return (f64::NAN, pick(rng, &MISSING).into()),
        1 => return (f64::NAN, pick(rng, &NANS).into()),
        2 => (f64::INFINITY, pick(rng, &INFINITIES).into()),
        3 | 4 => {
            let letter = pick(rng, &['e', 'E', 'D', 'd', 'Q']);
            (scaled(power), format!("{mantissa}{letter}{power:+03}"))
        }
        5 => (scaled(power - 200), format!("{mantissa}{}", power - 200)),
        6..=8 => (digits.into(), digits.to_string()),
        _ => (scaled(0), mantissa.clone()),
    };
    match pick(rng, &["", "", "", "+", "-", "\u{2212}"]) {
        sign @ ("" | "+") => (value, format!("{sign}{text}")),
        sign => (-value, format!("{sign}{text}")),
    }
}

struct Drawn {
    rows: Vec<Vec<f64>>,
    bytes: Vec<u8>,
    text: String,
    /// The options that leave nothing to guess.
    told: LoadText,
    /// Whether the text could also be another table, so that an error is right too.
    is_ambiguous: bool,
}

/// With `spoiler`, that is every cell of the first row.
fn draw(rng: &mut Rng, spoiler: Option<&str>) -> Drawn {
    let (height, width) = (rng.usize(2..6), rng.usize(1..5));
    let (separator, padding) = pick(
        rng,
        &[
            (',', ""),
            (',', " "),
            (';', ""),
            ('\t', ""),
            ('|', " "),
            (' ', ""),
            (' ', "  "),
        ],
    );
    let (has_comma, has_header) = (rng.u8(..3) == 0, rng.bool());
    // Bare and without a heading, a column of `1,5` is two columns.
    let needs_quotes = has_comma && (separator == ',' || (width == 1 && !has_header));
    let is_quoted = needs_quotes || rng.u8(..5) == 0;
    let join = |cells: Vec<String>| {
        let needs_quotes = |cell: &str| cell.is_empty() && (width == 1 || separator == ' ');
        let quoted = cells
            .into_iter()
            .map(|cell| match is_quoted || needs_quotes(&cell) {
                true => format!("\"{cell}\""),
                false => cell,
            });
        Vec::from_iter(quoted).join(&format!("{separator}{padding}"))
    };

    let mut lines = Vec::from_iter((0..rng.usize(..3)).map(|_| pick(rng, &TITLES).to_string()));
    if has_header {
        lines.push(join((0..width).map(|_| pick(rng, &NAMES).into()).collect()));
    }
    let (titles, mut rows) = (lines.len(), Vec::new());
    let has_title_alone = !has_header && lines.iter().any(|line| !line.starts_with('#'));
    for index in 0..height {
        // The last row is full, because an unnamed column that is empty throughout is no column.
        let has_gaps = index + 1 < height;
        let (mut values, mut cells): (Vec<_>, Vec<_>) =
            (0..width).map(|_| cell(rng, has_gaps)).unzip();
        if has_gaps && rng.u8(..6) == 0 {
            values.fill(f64::NAN);
            cells.fill_with(|| pick(rng, &MISSING).into());
        }
        if has_comma {
            cells
                .iter_mut()
                .for_each(|cell| *cell = cell.replace('.', ","));
        }
        if let Some(spoiler) = spoiler.filter(|_| index == 0) {
            cells.fill(spoiler.into());
        }
        // A row of nothing but separators is a spreadsheet's blank row.
        if width > 1 && cells.iter().all(String::is_empty) {
            cells[0] = "NA".into();
        }
        lines.push(join(cells));
        if rng.u8(..8) == 0 {
            lines.push(pick(rng, &["", "  ", "# 1 2"]).into());
        }
        rows.push(values);
    }
    let end = pick(rng, &["\n", "\r\n", "\r"]);
    let text = lines.join(end) + pick(rng, &[end, ""]);
    let marked = format!("\u{FEFF}{text}");
    let encoding = rng.usize(..6);
    let bytes = match encoding {
        0 => marked.into(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 if text.chars().all(|c| c < '\u{100}') => text.chars().map(|c| c as u8).collect(),
        _ => text.clone().into(),
    };
    let mut told = LoadText::new().delimiter(separator).skiprows(titles);
    if let 1 | 2 = encoding {
        told = told.encoding(["utf-16be", "utf-16le"][encoding - 1]);
    }
    Drawn {
        rows,
        bytes,
        text,
        told: told.decimal(if has_comma { ',' } else { '.' }),
        // A comma may be a decimal mark or a separator, and a title may be a row with a label.
        is_ambiguous: (width == 1 && has_comma && !is_quoted)
            || (width == 2 && separator == ',' && has_title_alone && !is_quoted)
            || ((width == 1 || separator == ' ') && lines.contains(&TITLES[2].into())),
    }
}

/// Comparing the printed form lets NaN equal itself.
fn printed(x: &Tensor) -> String {
    let values = x.to_vec::<f64>().unwrap();
    format!("{:?}", Vec::from_iter(values.chunks(x.shape()[1])))
}

#[test]
fn a_table_reads_as_itself_or_fails() {
    const TABLES: usize = 20_000;
    let (mut rng, mut failures) = (Rng::with_seed(13), 0);
    for _ in 0..TABLES {
        let table = draw(&mut rng, None);
        let (text, expected) = (&table.text, format!("{:?}", table.rows));
        let read = |options: LoadText| loadtxt_from(&table.bytes[..], options.ndmin(2));
        let told = read(table.told.clone()).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(printed(&told), expected, "{text:?}");
        match read(LoadText::new()) {
            Ok(guessed) => assert_eq!(printed(&guessed), expected, "{text:?}"),
            Err(_) if table.is_ambiguous => failures += 1,
            Err(error) => panic!("{text:?}: {error}"),
        }
    }
    assert!(failures < TABLES / 8, "{failures} tables failed");
}

#[test]
fn blocks_of_a_stream_add_up_to_the_table() {
    let mut rng = Rng::with_seed(14);
    for _ in 0..5_000 {
        let table = draw(&mut rng, None);
        // A few rows cannot show whether an empty last cell is a value or a trailing separator.
        let mut options = table.told.clone().ndmin(2).missing([""]);
        let mut stream = &table.bytes[..];
        for block in table.rows.chunks(rng.usize(1..4)) {
            let loaded = loadtxt_from(&mut stream, options.clone().max_rows(block.len()));
            let loaded = loaded.unwrap_or_else(|error| panic!("{:?}: {error}", table.text));
            assert_eq!(printed(&loaded), format!("{block:?}"), "{:?}", table.text);
            options = options.skiprows(0);
        }
    }
}

#[test]
fn a_first_row_of_unreadable_numbers_is_never_a_title() {
    let mut rng = Rng::with_seed(15);
    for spoiler in UNREADABLE.iter().cycle().take(3_000) {
        let table = draw(&mut rng, Some(spoiler));
        for options in [LoadText::new(), table.told] {
            let loaded = loadtxt_from(&table.bytes[..], options);
            assert!(loaded.is_err(), "{:?} gave {loaded:?}", table.text);
        }
    }
}
