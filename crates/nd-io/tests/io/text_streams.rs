//! Where a read leaves its stream, and gzip.

use std::io::Read;

use nd_io::ErrorKind::{Format, Limit, Unsupported};
use nd_io::*;

use crate::common::*;

/// Python's `gzip.compress(b"1,2\n", mtime=0)`.
const GZIP: &[u8] =
    b"\x1F\x8B\x08\0\0\0\0\0\x02\x03\x33\xD4\x31\xE2\x02\0\x33\x42\x21\x55\x04\0\0\0";

#[test]
fn max_rows_leaves_a_stream_at_the_next_row() -> Outcome {
    let notes = "# note\n\n".repeat(20_000) + "1 2\n";
    let rows = "1 2\n".repeat(100_000);
    for (taken, count, rest) in [
        ("1 2\n", 1, "3 4\n"),
        ("x y\r\n1 2\r\n", 1, "3 4\r\n"),
        ("1 2\r", 1, "3 4\r"),
        // Only the next byte could tell a first CRLF from a CR, and it might be a digit.
        ("1 2\r", 1, "\n3 4\r\n"),
        (
            "Run 7\nday 2, night\na;b\n\n1;2\n# c\n;\n1;2\n",
            2,
            "# next\nTotal;9",
        ),
        ("\"a\nb\",c\n1,2\n\"1\n\n\",2\n", 2, "\"never closed"),
        (&notes, 1, "3\n"),
        (&rows, 100_000, "3\n"),
    ] {
        let text = [taken, rest].concat();
        let mut stream = text.as_bytes();
        let x = loadtxt_from(&mut stream, LoadText::new().max_rows(count).ndmin(2))?;
        assert_eq!(x.to_vec::<f64>()?, [1.0, 2.0].repeat(count));
        assert_eq!(str::from_utf8(stream)?, rest);
    }
    Ok(())
}

#[test]
fn a_stream_that_cannot_be_left_at_the_next_row_is_an_error() {
    let titles = "some words\n".repeat(20_000) + "1\n2\n";
    for (text, part) in [("x\r\n1\r2\r", "CRLF and CR"), (&titles, "skiprows")] {
        let loaded = loadtxt_from(text.as_bytes(), LoadText::new().max_rows(1));
        assert_fails(loaded, Format, &[part]);
    }
}

#[test]
fn a_gz_name_means_gzip() -> Outcome {
    let (folder, x) = (Folder::new(), noise(60_000, 1).reshape([-1, 3])?);
    for (name, plain) in [("x.csv.gz", "x.csv"), ("x.tsv.GZ", "x.tsv"), ("x.gz", "x")] {
        savetxt(folder.path(name), &x)?;
        savetxt(folder.path(plain), &x)?;
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(std::fs::File::open(folder.path(name))?)
            .read_to_end(&mut unpacked)?;
        assert!(unpacked == std::fs::read(folder.path(plain))?);
        assert!(loadtxt_with(folder.path(name), x.dtype())? == x);
    }
    let capped = loadtxt_with(folder.path("x.gz"), LoadText::new().max_bytes(1000));
    assert_fails(capped, Limit, &["1000"]);
    Ok(())
}

#[test]
fn gzip_is_told_by_content_and_may_have_many_members() -> Outcome {
    let folder = Folder::new();
    let padded = folder.file("x.txt", [GZIP, &[0; 3], GZIP, &[0; 512]].concat());
    assert_eq!(loadtxt(padded)?, tensor![[1.0, 2.0], [1.0, 2.0]]);
    // Release 0.1 wrote plain text under such names.
    for name in ["x.csv.gz", "x.bz2", "x.xz"] {
        assert_eq!(loadtxt(folder.file(name, "1.0 2.0\n"))?, tensor![1.0, 2.0]);
    }
    Ok(())
}

#[test]
fn damaged_gzip_is_an_error() {
    let (folder, mut flipped) = (Folder::new(), GZIP.to_vec());
    flipped[GZIP.len() - 8] ^= 1;
    let cut = (2..GZIP.len()).map(|len| [GZIP, &GZIP[..len]].concat());
    for bytes in cut.chain([flipped, [GZIP, b"3,4\n"].concat()]) {
        assert_fails(
            loadtxt(folder.file("x.gz", bytes)),
            Format,
            &["gzip", "damaged"],
        );
    }
}

#[test]
fn other_compressions_are_refused() {
    let folder = Folder::new();
    for name in ["x.bz2", "x.csv.xz", "x.lzma", "x.zst"] {
        assert_fails(
            savetxt(folder.path(name), tensor![1]),
            Unsupported,
            &[".gz"],
        );
    }
    assert!(folder.names().is_empty());
    assert_fails(
        loadtxt(folder.file("x", b"BZh91AY&SY")),
        Unsupported,
        &["bzip2"],
    );
}
