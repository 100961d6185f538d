//! Python's names for what the messages of the Rust crates call otherwise.

/// The functions that start a message, where no Python function has put its own name.
const FUNCTIONS: &[(&str, &str)] = &[
    ("index_put", "assignment"),
    ("loadz", "load"),
    ("load_mmap", "load"),
    ("load_structured", "load"),
];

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
    ("`load_structured`", "`load`"),
    ("`loadz`", "`load`"),
    ("`Npz::open_writable`", "`load` with `mmap_mode=\"r+\"`"),
    ("`Npz::open`", "`load` with a path"),
];

/// Rewords the message of an [`ndkit::Error`]. An empty name of a function is left out.
pub(crate) fn in_python_terms(message: &str) -> String {
    let message = message.trim_start_matches([':', ' ']);
    let (first, rest) = message.split_at(message.find([':', ' ']).unwrap_or(0));
    let renamed = FUNCTIONS.iter().find(|(rust, _)| *rust == first);
    let message = format!("{}{rest}", renamed.map_or(first, |(_, python)| python));
    PHRASES
        .iter()
        .fold(message, |text, (rust, python)| text.replace(rust, python))
}
