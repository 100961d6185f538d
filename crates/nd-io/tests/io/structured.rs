use nd_io::*;

use crate::common::*;

#[test]
fn nested_fields_sub_arrays_titles_and_padding() -> Outcome {
    let descr = "[(('Title', 'id'), '>u2'), ('', '|V1'), ('p', [('x', '|i1'), ('ok', '|b1')], (2,)), ('a/b', '|u1', (2,))]";
    let data = [0, 1, 99, 10, 0, 11, 7, 1, 2, 0, 2, 99, 20, 1, 21, 0, 3, 4];
    let mut expected = container! {
        "id" => tensor![1_u16, 2],
        "p/x" => tensor![[10_i8, 11], [20, 21]],
        "p/ok" => tensor![[false, true], [true, false]],
    };
    expected.insert_literal("a/b", Node::Leaf(tensor![[1_u8, 2], [3, 4]]))?;
    let (folder, file) = (Folder::new(), npy(descr, "(2,)", &data));
    assert_eq!(load_structured(folder.file("x.npy", &file))?, expected);
    assert_eq!(load_structured_from(&file[..], ())?, expected);

    let archive = folder.file("x.npz", zip(&[("tables/t.npy", &file)]));
    assert_eq!(loadz(&archive)?.branch("tables/t"), Some(&expected));
    assert_eq!(Npz::open(&archive)?.load_structured("tables/t")?, expected);

    save_structured(folder.path("again"), &expected, descr)?;
    let tidied = [0, 1, 0, 10, 0, 11, 1, 1, 2, 0, 2, 0, 20, 1, 21, 0, 3, 4];
    assert!(std::fs::read(folder.path("again.npy"))?.ends_with(&tidied));
    assert_eq!(load_header(folder.path("again.npy"))?.descr(), descr);
    Ok(())
}

#[test]
fn fields_that_do_not_fit_their_records_are_refused() {
    let fields = container! { "f0" => tensor![1_u8, 2], "f1" => tensor![[3_u8], [4]] };
    for (descr, kind, cause) in [
        ("u1,", ErrorKind::Value, "[\"f0\", \"f1\"]"),
        ("[('f0', 'u1'), ('g', 'u1')]", ErrorKind::Value, "\"g\""),
        ("u1,u1", ErrorKind::Shape, "\"f1\": it has shape [2, 1]"),
        ("u1,(1,)i1", ErrorKind::DType, "int8"),
        ("u1", ErrorKind::DType, "no list of fields"),
        ("[(", ErrorKind::Format, "`descr`"),
    ] {
        let mut bytes = Vec::new();
        assert_fails(
            save_structured_to(&mut bytes, &fields, descr, ()),
            kind,
            &[cause],
        );
        assert!(bytes.is_empty());
    }
}

#[test]
fn sub_arrays_stay_row_major_in_a_fortran_file() -> Outcome {
    let header = "{'descr': [('v', '|u1', (1, 2))], 'fortran_order': True, 'shape': (2, 2)}";
    let fields = load_structured_from(&npy_with_header(header, &[0, 1, 2, 3, 4, 5, 6, 7])[..], ())?;
    assert_eq!(
        fields["v"],
        tensor![[[[0_u8, 1]], [[4, 5]]], [[[2, 3]], [[6, 7]]]]
    );
    Ok(())
}

#[test]
fn records_of_any_size_and_number_are_parted() -> Outcome {
    for (records, width) in [(3, 300_000), (100_000, 5)] {
        let descr = format!(
            "[('first', '|u1'), ('', '|V2'), ('rest', [('v', '|u1', ({width},))]), ('', '|V1')]"
        );
        let data = Vec::from_iter((0..records * (width + 4)).map(|i| (i % 251) as u8));
        let fields = load_structured_from(&npy(&descr, &format!("({records},)"), &data)[..], ())?;
        let table = Tensor::from_vec(data, [records, width + 4])?;
        assert!(fields["first"] == table.slice(s![.., 0])?);
        assert!(fields["rest/v"] == table.slice(s![.., 3..3 + width])?);
    }
    Ok(())
}

#[test]
fn the_wrong_function_names_the_right_one() {
    let structured = npy("[('a', '|u1')]", "()", &[1]);
    assert_fails(
        load_from(&structured[..], ()),
        ErrorKind::DType,
        &["`load_structured`"],
    );
    assert_fails(
        load_structured_from(&bytes_of(&tensor![1])[..], ()),
        ErrorKind::DType,
        &["`load`"],
    );
    let objects = npy("[('a', '|u1'), ('b', '|O')]", "()", &[1]);
    assert_fails(
        load_structured_from(&objects[..], ()),
        ErrorKind::Unsupported,
        &["pickle"],
    );
    let twice = npy("[('a', '|u1'), ('a', '|u1')]", "()", &[1, 2]);
    assert_fails(
        load_structured_from(&twice[..], ()),
        ErrorKind::Format,
        &["two fields"],
    );
}
