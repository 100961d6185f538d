//! The parameters of Python's functions: their order, their types and their defaults.

use anyhow::{Context, Result};

use super::options::{Field, Options, split_default};
use super::table::{Family, Form, Op, Param, PythonForm, snake_case};

/// Keywords of the Array API standard that change nothing: there is one device, and every sort is
/// stable. Options accept those that their signature names.
const IGNORED: [(&str, &str, &str); 2] = [("device", "Device", "None"), ("stable", "bool", "True")];

/// One function of the package.
#[derive(Debug)]
pub struct Function<'a> {
    pub op: &'a Op,
    pub rust_name: &'a str,
    pub name: &'a str,
    /// Options that the table does not declare, such as `Axes`, are one more parameter.
    pub params: Vec<Param>,
    pub options: Option<&'a Options>,
    /// The parameters as Python declares them.
    pub signature: String,
    /// Those of the method, if there is one.
    pub method: Option<String>,
}

/// A parameter that is not an array.
struct Keyword {
    name: String,
    type_name: String,
    default: Option<String>,
}

impl Keyword {
    fn new(name: &str, type_name: &str, default: Option<&str>) -> Self {
        Self {
            name: name.into(),
            type_name: type_name.into(),
            default: default.map(Into::into),
        }
    }
}

/// The functions that are generated for `family`.
pub fn functions(family: &Family) -> Result<Vec<Function<'_>>> {
    let is_generated = |op: &&Op| {
        op.form != Form::Manual && matches!(op.python.form, PythonForm::Compute | PythonForm::View)
    };
    let names = family
        .ops()
        .filter(is_generated)
        .flat_map(|op| op.names().map(move |name| (op, name)));
    names
        .map(|(op, name)| function(family, op, name).with_context(|| format!("Python's {name}")))
        .collect()
}

fn function<'a>(family: &'a Family, op: &'a Op, rust_name: &'a str) -> Result<Function<'a>> {
    let options = op
        .options
        .as_deref()
        .and_then(|name| family.options_named(name));
    let mut params = op.params.clone();
    if let (Some(type_name), None) = (op.options.clone(), options) {
        params.push(Param {
            name: snake_case(&type_name),
            type_name,
        });
    }
    let mut all: Vec<_> = params
        .iter()
        .map(|param| Keyword::new(&param.name, &param.type_name, None))
        .collect();
    all.extend(options.iter().flat_map(|options| keywords(family, options)));

    let names: Vec<_> = all.iter().map(|keyword| keyword.name.as_str()).collect();
    let (positional, named) = names.split_at(params.len());
    let usual = match options.map(|options| options.python.signature.as_deref()) {
        None => positional.join(", "),
        Some(Some(signature)) => [positional, &[signature]].concat().join(", "),
        Some(None) => [positional, &["*"], named].concat().join(", "),
    };
    let tail = op.python.signature.as_ref().unwrap_or(&usual);
    let method_tail = options.and_then(|options| options.python.method.as_ref());
    let has_method = op.python.method.unwrap_or(op.has_method());
    Ok(Function {
        op,
        rust_name,
        name: op
            .python
            .name
            .as_deref()
            .filter(|_| rust_name == op.name)
            .unwrap_or(rust_name),
        params,
        options,
        signature: signature(family, op, tail, &all)?,
        method: has_method
            .then(|| signature(family, op, method_tail.unwrap_or(tail), &all))
            .transpose()?,
    })
}

/// The name, the type and the default of each keyword that `options` accept and do not use.
pub fn ignored(
    options: &Options,
) -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let signature = options.python.signature.as_deref().unwrap_or_default();
    IGNORED
        .into_iter()
        .filter(move |(name, ..)| signature.split(", ").any(|part| part == *name))
}

fn keywords(family: &Family, options: &Options) -> Vec<Keyword> {
    let whole = options.whole.as_deref().map(split_default);
    let mut all =
        Vec::from_iter(whole.map(|(name, default)| Keyword::new(name, &options.name, default)));
    for field in options
        .required()
        .into_iter()
        .chain(&options.setters(family))
    {
        if let Some(inner) = family.options_named(field.value_type()) {
            all.extend(keywords(family, inner));
            continue;
        }
        let usual = default(family, field);
        let own = |(name, default): (_, Option<_>)| {
            Keyword::new(name, field.value_type(), default.or(usual.as_deref()))
        };
        all.extend(field.keywords().map(own));
    }
    all.extend(
        ignored(options)
            .map(|(name, type_name, default)| Keyword::new(name, type_name, Some(default))),
    );
    all
}

/// Rust's default as Python writes it.
fn default(family: &Family, field: &Field) -> Option<String> {
    if let Some(row) = family.enums().find(|row| row.name == field.declared_type()) {
        return Some(format!("{:?}", row.variants[0].words()[0]));
    }
    let default = match (field.default(), field.declared_type()) {
        _ if field.is_required() => return None,
        (Some("true"), _) => "True",
        (Some("false"), _) | (None, "Flag") => "False",
        (Some(number), _) if number.parse::<f64>().is_ok() => number,
        _ => "None",
    };
    Some(default.into())
}

/// The arrays, the parameters that `tail` names, and `out`.
fn signature(family: &Family, op: &Op, tail: &str, keywords: &[Keyword]) -> Result<String> {
    let declare = |array: &String| match array.strip_prefix('*') {
        Some(list) => format!("{list}: Arrays"),
        None => format!("{array}: ArrayLike"),
    };
    let mut parts: Vec<_> = op.arrays.iter().map(declare).collect();
    let tail: Vec<_> = tail.split(", ").filter(|part| !part.is_empty()).collect();
    if !parts.is_empty() && !tail.contains(&"/") {
        // An array with a telling name, such as `filters`, may be passed by it.
        let anonymous = op.arrays[1..]
            .iter()
            .take_while(|name| name.starts_with('x'));
        parts.insert(1 + anonymous.count(), "/".into());
    }
    for &part in &tail {
        parts.push(match part {
            "/" | "*" => part.into(),
            _ => parameter(family, op, part, keywords)?,
        });
    }
    if op.form == Form::Compute {
        parts.extend((!tail.contains(&"*")).then(|| "*".into()));
        parts.push("out: Out = None".into());
    }
    Ok(parts.join(", "))
}

fn parameter(family: &Family, op: &Op, part: &str, keywords: &[Keyword]) -> Result<String> {
    let (name, default) = split_default(part);
    let keyword = keywords.iter().find(|keyword| keyword.name == name);
    let keyword = keyword.with_context(|| format!("there is no parameter or option `{name}`"))?;
    let annotation = annotation(family, &keyword.type_name)
        .with_context(|| format!("`{}` has no annotation in {}", keyword.type_name, file!()))?;
    let own = op.python.defaults.get(name).map(String::as_str);
    Ok(match own.or(default).or(keyword.default.as_deref()) {
        Some("None") if !annotation.ends_with("None") => {
            format!("{name}: {annotation} | None = None")
        }
        Some(default) => format!("{name}: {annotation} = {default}"),
        None => format!("{name}: {annotation}"),
    })
}

/// The Python type of a Rust type that implements nd-python's `FromPython`.
fn annotation<'a>(family: &Family, type_name: &'a str) -> Option<&'a str> {
    Some(match type_name {
        "bool" | "Flag" => "bool",
        "f64" => "float",
        "isize" | "usize" => "int",
        "AxisOrFlat" => "int | None",
        "Axes" => "Ints | None",
        "Integers" | "Shape" => "Ints",
        "Scalar" => "complex",
        "DType" => "DTypeLike",
        "Held" => "ArrayLike",
        "Vec<Held>" => "Arrays",
        "Tensordot" => "Contraction",
        "Padding" | "PadWidth" => type_name,
        "Convolve" | "Device" | "Order" => "str",
        _ if family.enums().any(|row| row.name == type_name) => "str",
        _ => return None,
    })
}
