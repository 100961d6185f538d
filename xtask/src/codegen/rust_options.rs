//! The options types and enums of an operation crate.

use super::options::{Enum, Field, Options};
use super::rust::{documentation, used};
use super::table::Family;

/// The types that a setter takes as `impl Into<Type>`, beside options.
const CONVERTED: [&str; 5] = ["f64", "Axes", "Integers", "Padding", "Scalar"];

/// The file `crates/nd-<family>/src/generated/options.rs`.
pub fn file(family: &Family) -> String {
    let enums = family.enums().map(|row| enumeration(family, row));
    let code: String = enums
        .chain(family.options().map(|row| structure(family, row)))
        .collect();
    let fields = family.options().flat_map(|options| &options.fields);
    let types = fields
        .map(Field::value_type)
        .filter(|name| name.starts_with(char::is_uppercase));
    let foreign =
        types.filter(|&name| name != "Held" && !family.type_names().any(|own| own == name));
    format!(
        "#![allow(clippy::derivable_impls)]\n\nuse nd_core::internal::{{{}}};\n\nuse crate::{{{}}};\n\n{code}",
        used(&code, &["Held", "bare_axes", "bare_axis", "options"]),
        used(&code, &foreign.chain(["ArrayLike"]).collect::<Vec<_>>())
    )
}

fn enumeration(family: &Family, row: &Enum) -> String {
    let mut variants = String::new();
    for (index, variant) in row.variants.iter().enumerate() {
        variants += &documentation(family, &variant.doc, "");
        variants += if index == 0 { "#[default]\n" } else { "" };
        variants += &format!("{},\n", variant.name);
    }
    format!(
        "{}#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]\n#[non_exhaustive]\npub enum {} {{\n{variants}}}\n\n",
        documentation(family, &row.doc, &row.example),
        row.name
    )
}

fn structure(family: &Family, options: &Options) -> String {
    let name = &options.name;
    let own = || {
        options
            .fields
            .iter()
            .filter(|field| !field.path().contains('.'))
    };
    let is_tuple = own().any(|field| field.name() == "0");
    let list = |part: &dyn Fn(&Field) -> String, visibility: &str| {
        let entry = |field: &Field| match part(field) {
            part if is_tuple => format!("{visibility}{part}"),
            part if part == field.name() => part,
            part => format!("{visibility}{}: {part}", field.name()),
        };
        let entries = own().map(entry).collect::<Vec<_>>().join(", ");
        if is_tuple {
            format!("({entries})")
        } else {
            format!("{{ {entries} }}")
        }
    };
    let mut code = format!(
        "{}#[derive(Clone, Debug)]\n#[must_use]\npub{} struct {name}{}{}\n\n",
        documentation(family, &options.doc, &options.example),
        if options.private { "(crate)" } else { "" },
        list(&stored_type, "pub(crate) "),
        if is_tuple { ";" } else { "" },
    );
    let initial = list(&|field| initial_value(family, options, field), "");
    if let Some(field) = options.required() {
        code += &constructor(family, name, field, &initial);
    } else {
        code += &format!(
            "impl Default for {name} {{ #[inline] fn default() -> Self {{ Self{initial} }} }}\n\n"
        );
    }
    if options.private {
        return code;
    }
    let setters = options.setters(family);
    let methods: String = setters.iter().map(|field| setter(family, field)).collect();
    if !methods.is_empty() {
        code += &format!("impl {name} {{\n{methods}}}\n\n");
    }
    if options.required().is_none() {
        code += &format!("options!({name});\n\n");
    }
    for field in setters.iter().filter(|field| field.bare) {
        code += &conversions(name, field);
    }
    for held in own().filter(|field| field.bare && field.doc.is_none()) {
        let body = format!("Self {{ {}, ..Self::new() }}", held.name());
        code += &from("", held.name(), held.value_type(), name, &body);
    }
    code
}

fn stored_type(field: &Field) -> String {
    match field.declared_type() {
        "Flag" => "bool".into(),
        "AxisOrFlat" => "Option<isize>".into(),
        other => other.into(),
    }
}

fn initial_value(family: &Family, options: &Options, field: &Field) -> String {
    let type_name = field.declared_type();
    let prefix = format!("{}.", field.name());
    let changed: String = (options.fields.iter())
        .filter(|inner| inner.path().starts_with(&prefix) && inner.default().is_some())
        .map(|inner| {
            format!(
                "{}: {}, ",
                inner.name(),
                initial_value(family, options, inner)
            )
        })
        .collect();
    match (field.default(), type_name) {
        _ if field.is_required() => argument(family, field).1,
        _ if !changed.is_empty() => format!("{type_name} {{ {changed}..Default::default() }}"),
        (Some(default), "AxisOrFlat") => format!("Some({default})"),
        (Some(default), "Integers") => format!("{default}.into()"),
        (Some(default), _) => default.into(),
        (None, _) => "Default::default()".into(),
    }
}

/// The type of a setter's argument, and the expression that converts it to the field's type.
fn argument(family: &Family, field: &Field) -> (String, String) {
    let name = field.argument();
    let (type_name, value) = match field.value_type() {
        "AxisOrFlat" => ("isize".into(), format!("Some({name})")),
        "Held" => ("impl ArrayLike".into(), format!("Held::new({name})")),
        "Vec<Held>" => (
            "impl IntoIterator<Item = impl ArrayLike>".into(),
            format!("{name}.into_iter().map(Held::new).collect()"),
        ),
        other if CONVERTED.contains(&other) || family.options_named(other).is_some() => {
            (format!("impl Into<{other}>"), format!("{name}.into()"))
        }
        other => (other.into(), name.into()),
    };
    if field.value_type() == field.declared_type() {
        (type_name, value)
    } else {
        (type_name, format!("Some({value})"))
    }
}

/// `new` for options that need `field`, and the conversions from that and from a reference.
fn constructor(family: &Family, name: &str, field: &Field, initial: &str) -> String {
    let (argument_name, (type_name, _)) = (field.argument(), argument(family, field));
    let (generics, source) = match type_name.strip_prefix("impl ") {
        Some(bound) => {
            let parameter = argument_name[..1].to_uppercase();
            (format!("<{parameter}: {bound}>"), parameter)
        }
        None => (String::new(), type_name.clone()),
    };
    format!(
        "impl {name} {{\n{}pub fn new({argument_name}: {type_name}) -> Self {{ Self{initial} }} }}\n\n{}{}",
        documentation(family, field.doc.as_deref().unwrap_or_default(), ""),
        from(
            &generics,
            argument_name,
            &source,
            name,
            &format!("Self::new({argument_name})")
        ),
        from("", "other", &format!("&{name}"), name, "other.clone()"),
    )
}

fn setter(family: &Family, field: &Field) -> String {
    let method = |doc: &str, name: &str, input: &str, value: &str| {
        let (doc, path) = (documentation(family, doc, ""), field.path());
        format!(
            "{doc}#[inline]\npub fn {name}(mut self, {input}) -> Self {{ self.{path} = {value}; self }}\n\n"
        )
    };
    let doc = field.doc.as_deref().unwrap_or_default();
    let (type_name, value) = argument(family, field);
    let plain = method(
        doc,
        field.setter(),
        &format!("{}: {type_name}", field.argument()),
        &value,
    );
    let flatten = "Works on all the elements in row-major order, like NumPy's `axis=None`.";
    match field.value_type() {
        "Flag" => method(doc, field.setter(), "", "true"),
        "AxisOrFlat" => plain + &method(flatten, "flatten", "", "None"),
        _ => plain,
    }
}

/// The conversions that let a bare value of `field` stand for the options `name`.
fn conversions(name: &str, field: &Field) -> String {
    let setter = field.setter();
    let by_setter = |generics, source| {
        from(
            generics,
            "value",
            source,
            name,
            &format!("Self::new().{setter}(value)"),
        )
    };
    let one_axis = format!("bare_axis!({name});\n\n");
    match (setter, field.value_type()) {
        (_, "Axes") => format!("bare_axes!({name}, {setter});\n\n"),
        ("axis", "isize") => one_axis,
        ("axis", "AxisOrFlat") => {
            one_axis
                + &from(
                    "",
                    "_",
                    "std::ops::RangeFull",
                    name,
                    "Self::new().flatten()",
                )
        }
        ("axis", "Integers") => {
            one_axis
                + &by_setter("", "&[isize]")
                + &by_setter("", "Vec<isize>")
                + &by_setter("<const N: usize>", "[isize; N]")
        }
        (_, other) => by_setter("", other),
    }
}

fn from(generics: &str, argument: &str, source: &str, target: &str, body: &str) -> String {
    format!(
        "impl{generics} From<{source}> for {target} {{ #[inline] fn from({argument}: {source}) -> Self {{ {body} }} }}\n\n"
    )
}
