//! Python's names for what the messages of the Rust crates call otherwise.

/// Longer phrases come before their parts. None could well occur in a path or a key.
const PHRASES: &[(&str, &str)] = &[
    ("`stride`", "`strides`"),
    ("`dilation`", "`dilations`"),
    ("`input_dilation`", "`x_dilations`"),
    ("`window` [", "`kernel` ["),
    ("`..`", "`None`"),
    ("swap_axes exchanges", "`swapaxes` exchanges"),
    ("a value is given, but", "`constant_values` is given, but"),
    ("and not Constant", "and not \"constant\""),
    ("mode is Edge", "mode is \"edge\""),
    ("mode is Reflect", "mode is \"reflect\""),
    ("mode is Symmetric", "mode is \"symmetric\""),
    ("mode is Wrap", "mode is \"wrap\""),
    ("fits in a usize", "fits in an address"),
    ("the tensor holds", "the array holds"),
    ("a 0-d tensor", "a 0-d array"),
    ("`load` or `load_structured`", "`load`"),
    ("`loadz` or `Npz`", "`load`"),
    ("; use `load_structured`", "; load it without `mmap_mode`"),
    (
        "`LoadBinary::long_double` (to `LongDouble::X87` for",
        "`long_double` (to \"x87\" for",
    ),
    ("`LoadBinary::only`", "`names`"),
    ("decompress it first", "open it with `gzip.open`"),
    ("from Python instead", "instead"),
    ("or open the file and save to that", "or pass the open file"),
    ("not a .npz archive", "not a .npy or .npz file"),
    ("like a .npz archive", "like a .npy or .npz file"),
    ("`loadz`", "`load`"),
    ("`Npz::open_writable`", "`load` with `mmap_mode=\"r+\"`"),
    ("`Npz::open`", "`load` with a path"),
];

/// Rewords the message of an [`ndkit::Error`]. An empty name of a function is left out.
pub(crate) fn in_python_terms(message: &str) -> String {
    let message = message.trim_start_matches([':', ' ']);
    let message = match message.strip_prefix("index_put") {
        Some(rest) => format!("assignment{rest}"),
        None => message.to_owned(),
    };
    let message = Vec::from_iter(message.split('`').map(as_keyword)).join("`");
    PHRASES
        .iter()
        .fold(message, |text, (rust, python)| text.replace(rust, python))
}

/// Makes `decimal=','` of a call of a setter, `decimal(',')`.
fn as_keyword(code: &str) -> String {
    match code.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((name @ ("decimal" | "delimiter" | "missing" | "thousands"), value)) => {
            format!("{name}={value}")
        }
        _ => code.into(),
    }
}
