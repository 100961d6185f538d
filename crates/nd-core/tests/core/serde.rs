//! The serde format. The texts and bytes here are what released versions wrote: they must not change.

use nd_core::{Complex, Container, DType, Node, Tensor, container, tensor};

const JSON: &str = concat!(
    r#"{"a":{"branch":{"b":{"leaf":{"dtype":"float32","shape":[1,3],"data":[0.5,"-inf",-0.0]}}}},"#,
    r#""names":{"leaf":{"dtype":"U2","shape":[1],"data":["hé"]}},"#,
    r#""z":{"leaf":{"dtype":"complex128","shape":[],"data":[[1.0,-2.0]]}}}"#,
);
const POSTCARD: &[u8] = b"\x01\x01a\x01\x01\x01b\x00\x05int16\x01\x02\x04\x01\x00\xfe\xff";

#[test]
fn stored_forms_are_stable() {
    let tree = container! {
        "a/b" => tensor![[0.5, f32::NEG_INFINITY, -0.0]],
        "names" => Tensor::from_strings(["hé"]).unwrap(),
        "z" => Tensor::from(Complex::new(1.0, -2.0)),
    };
    assert_eq!(serde_json::from_str::<Container>(JSON).unwrap(), tree);
    assert_eq!(serde_json::to_string(&tree).unwrap(), JSON);
    let tree = container! { "a/b" => tensor![1_i16, -2] };
    assert_eq!(postcard::from_bytes::<Container>(POSTCARD).unwrap(), tree);
    assert_eq!(postcard::to_allocvec(&tree).unwrap(), POSTCARD);
}

#[test]
fn every_dtype_and_layout_makes_the_round_trip() {
    let numbers = tensor![[0.0, 1.1, 1e30], [-7.0, f64::INFINITY, 3.0]].transpose();
    let mut tree =
        Container::sequence(DType::numeric().map(|dtype| numbers.astype(dtype).unwrap()));
    tree.merge(container! {
        "time" => tensor![i64::MIN, 5].astype("timedelta64[3s]".parse().unwrap()).unwrap(),
        "bytes" => Tensor::from_byte_strings([&b"\xff\0a"[..], b""]).unwrap(),
        "empty" => Tensor::from_vec(Vec::<u8>::new(), [2, 0]).unwrap(),
        "no leaves" => Container::new(),
    });
    tree.insert_literal("x//y", Node::Leaf(tensor![1])).unwrap();
    // A JSON value sorts its keys, so the data comes before the dtype.
    assert_eq!(
        serde_json::from_value::<Container>(serde_json::to_value(&tree).unwrap()).unwrap(),
        tree
    );
    assert_eq!(
        postcard::from_bytes::<Container>(&postcard::to_allocvec(&tree).unwrap()).unwrap(),
        tree
    );
    let nan: Tensor =
        serde_json::from_str(&serde_json::to_string(&tensor![f32::NAN]).unwrap()).unwrap();
    assert!(nan.item::<f32>().unwrap().is_nan());
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (dtype, shape, data, cause) in [
        ("int8", "[1099511627776]", "[1]", "do not fill"),
        ("int8", "[1]", "[300]", "does not fit"),
        ("int8", "[1]", "[1.5]", "not a value"),
        ("bool", "[1]", "[2]", "not a value"),
        ("U1", "[1]", r#"["ab"]"#, "too long"),
        ("object", "[]", "[1]", "not a dtype"),
    ] {
        let text = format!(r#"{{"dtype":"{dtype}","shape":{shape},"data":{data}}}"#);
        let error = serde_json::from_str::<Tensor>(&text)
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(postcard::from_bytes::<Container>(&b"\x01\x01k\x01".repeat(1_000_000)).is_err());
}
