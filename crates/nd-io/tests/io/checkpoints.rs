use nd_io::*;

use crate::common::*;

fn state(step: u64) -> Container {
    container! { "model/w" => tensor![step as f64], "step" => Tensor::from(step) }
}

#[test]
fn steps_are_numbers_and_strays_are_left_alone() -> Outcome {
    let folder = Folder::new();
    let strays = [
        ".ndkit-a1b2c3.tmp",
        "checkpoint_+7.npz",
        "checkpoint_007.npz",
        "checkpoint_99.npz.part",
        "notes.txt",
    ];
    for stray in strays {
        folder.file(stray, "PK");
    }
    std::fs::create_dir(folder.path("checkpoint_500.npz"))?;
    let checkpoints = Checkpoints::open(folder.path(""))?
        .keep_last(2)
        .compressed();
    assert_eq!(checkpoints.latest()?, None);
    for step in [2, 100, 9, 10] {
        checkpoints.save(step, state(step))?;
    }
    assert_eq!(checkpoints.steps()?, [10, 100]);
    assert_eq!(checkpoints.latest()?, Some((100, state(100))));
    assert!(strays.iter().all(|stray| folder.path(stray).exists()));
    assert_fails(
        checkpoints.load(9),
        ErrorKind::Key,
        &["step 9", "[10, 100]"],
    );

    checkpoints.save(1, state(1))?;
    assert_eq!(checkpoints.steps()?, [1, 10, 100]);
    Ok(())
}

#[test]
fn a_damaged_checkpoint_is_reported_and_not_skipped() -> Outcome {
    let folder = Folder::new();
    let checkpoints = Checkpoints::open(folder.path("runs/first"))?;
    checkpoints.save(1, state(1))?;
    let whole = std::fs::read(checkpoints.path(1))?;
    for len in [0, whole.len() / 2] {
        std::fs::write(checkpoints.path(2), &whole[..len])?;
        assert_fails(
            checkpoints.latest(),
            ErrorKind::Format,
            &["checkpoint_2.npz"],
        );
        assert_eq!(checkpoints.load(1)?, state(1));
    }
    Ok(())
}

#[test]
fn a_failed_save_deletes_nothing() -> Outcome {
    let folder = Folder::new();
    let checkpoints = Checkpoints::open(folder.path(""))?.keep_last(1);
    checkpoints.save(1, state(1))?;
    assert!(
        checkpoints
            .save(2, &container! { "w" => tensor![bf16::ONE] })
            .is_err()
    );
    assert_fails(
        checkpoints.keep_last(0).save(2, state(2)),
        ErrorKind::Value,
        &["keep_last"],
    );
    assert_eq!(folder.names(), ["checkpoint_1.npz"]);
    Ok(())
}
