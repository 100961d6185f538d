//! Seeded mutations of sound files must cause no panic and no large allocation.

use fastrand::Rng;
use nd_io::*;

use crate::common::*;
use crate::exercise;
use crate::heap::peak_of;

const ROUNDS: usize = 5_000;

/// Pieces that mean something to one of the parsers.
const TOKENS: [&[u8]; 22] = [
    b"\xFF\xFF\xFF\xFF",
    b"\0\0\0\0",
    b"99999999999",
    b"0",
    b"-",
    b"(",
    b")",
    b"[",
    b"]",
    b",",
    b";",
    b"'",
    b"\"",
    b"\\",
    b"\n",
    b"\r",
    b"\t",
    b"#",
    b".",
    b"e9",
    b"\xEF\xBB\xBF",
    b"\xE2\x88\x92",
];

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..=bytes.len());
    let end = bytes.len().min(at + rng.usize(1..9));
    let token = TOKENS[rng.usize(..TOKENS.len())];
    // Most changes keep the length, since otherwise a header would seldom be reached.
    match rng.u8(..10) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, token.iter().copied())),
        3..6 => bytes[at..]
            .iter_mut()
            .zip(token)
            .for_each(|(byte, new)| *byte = *new),
        _ => bytes[at..end]
            .iter_mut()
            .take(1)
            .for_each(|byte| *byte ^= 1 << rng.u8(..8)),
    }
}

fn check(samples: &[Vec<u8>], exercise: fn(&[u8])) {
    in_child("", || {
        let mut rng = Rng::with_seed(2026);
        for round in 0..ROUNDS {
            let mut bytes = samples[round % samples.len()].clone();
            (0..rng.u8(1..4)).for_each(|_| mutate(&mut bytes, &mut rng));
            let (outcome, peak) = peak_of(|| std::panic::catch_unwind(|| exercise(&bytes)));
            assert!(
                outcome.is_ok() && peak < 8 << 20,
                "{peak} bytes for {}",
                bytes.escape_ascii()
            );
        }
        Ok(())
    });
}

fn npy_samples() -> Vec<Vec<u8>> {
    let structured = "[('a', '>i2', (2,)), ('', '|V1'), ('b', [('c', '<U1'), ('d', '|b1')], (2,))]";
    let odd = [
        npy(structured, "(2,)", &[1; 30]),
        npy("'<c32'", "(1L,)", &[0x80; 32]),
    ];
    every_dtype()
        .values()
        .step_by(4)
        .map(|x| bytes_of(&x.transpose()))
        .chain(odd)
        .collect()
}

#[test]
fn npy_files() {
    check(&npy_samples(), exercise::npy);
}

#[test]
fn archives() {
    let mut samples =
        crate::npz::both_kinds(&container! { "a/b" => tensor![1, 2], "c" => tensor![true] })
            .to_vec();
    samples.extend(
        npy_samples()
            .iter()
            .rev()
            .take(2)
            .map(|file| zip(&[("x.npy", file), ("x", b"raw")])),
    );
    check(&samples, exercise::npz);
}

#[test]
fn safetensors_files() {
    let (mut file, tensors) = (
        Vec::new(),
        container! { "a" => tensor![[bf16::ONE]], "b/c" => tensor![true, false] },
    );
    save_safetensors_to(
        &mut file,
        &tensors,
        SaveSafetensors::new().metadata("k", "v"),
    )
    .unwrap();
    check(&[file], exercise::safetensors);
}

#[test]
fn tables() {
    let tables = [
        "# note\n1 2.5e3\n-3 nan # end\n",
        "Title;\r\n\"a\nb\";c\r\n1,5;\r\n;\r\n2;\"3\"\r\n",
        "x,y\n\"1,200\",(1+2j)\n",
    ];
    let utf16 = "\u{FEFF}a\tb\n1\t2\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    check(
        &Vec::from_iter(tables.map(Vec::from).into_iter().chain([utf16])),
        exercise::text,
    );
}
