//! The committed cases pass, and the runner fails when it should.

use std::fs;
use std::process::Command;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/cases");

/// Whether the runner succeeded, and what it printed.
fn run(arguments: &[&str]) -> (bool, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_nd-conformance"))
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.success(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

fn run_ones(case: &str) -> (bool, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("create.jsonl"), case).unwrap();
    run(&[folder.path().to_str().unwrap(), "ones_like"])
}

const RIGHT: &str = r#"{"op":"ones_like","name":"two","arrays":[{"dtype":"float32","shape":[2],"data":[5,6]}],"expected":{"dtype":"float32","shape":[2],"data":[1,1]}}"#;

#[test]
fn committed_cases_pass() {
    let (passed, report) = run(&[CASES]);
    assert!(passed, "{report}");
}

#[test]
fn awkward_arguments_give_a_result_or_an_error() {
    let (passed, report) = run(&[CASES, "", "1"]);
    assert!(passed, "{report}");
}

#[test]
fn committed_cases_take_under_five_megabytes() {
    let bytes: u64 = fs::read_dir(CASES)
        .unwrap()
        .map(|file| file.unwrap().metadata().unwrap().len())
        .sum();
    assert!(bytes < 5_000_000, "{bytes} bytes");
}

#[test]
fn a_wrong_expected_value_fails_and_is_shown_beside_the_actual_one() {
    assert!(run_ones(RIGHT).0);
    let (passed, report) = run_ones(&RIGHT.replace("[1,1]", "[1,1.5]"));
    assert!(!passed);
    assert!(
        report.contains("expected:\ntensor([1. , 1.5]")
            && report.contains("actual:\ntensor([1., 1.]"),
        "{report}"
    );
}

#[test]
fn a_wrong_dtype_shape_or_unknown_argument_fails() {
    let expected = r#""expected":{"dtype":"float32","shape":[2]"#;
    for wrong in [
        expected.replace("32", "64"),
        expected.replace("[2]", "[2,1]"),
        format!(r#""args":{{"axis":0}},{expected}"#),
    ] {
        assert!(!run_ones(&RIGHT.replace(expected, &wrong)).0, "{wrong}");
    }
}

#[test]
fn an_operation_without_cases_fails() {
    let (passed, report) = run_ones("");
    assert!(!passed && report.contains("no cases"), "{report}");
}
