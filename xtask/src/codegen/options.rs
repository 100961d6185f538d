//! The `[[options]]` and `[[enum]]` rows of the table. Each is the one declaration from which the
//! Rust type, its Python keywords and its conformance reader follow.

use serde::Deserialize;

use super::table::{Family, snake_case};

/// An options type.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub name: String,
    pub doc: String,
    #[serde(default)]
    pub example: String,
    #[serde(default)]
    pub private: bool,
    pub whole: Option<String>,
    #[serde(default)]
    pub python: Signatures,
    pub fields: Vec<Field>,
}

/// The order of the keywords of Python's functions, and of its methods if that differs.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Signatures {
    pub signature: Option<String>,
    pub method: Option<String>,
}

/// One option.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    /// `name: Type`, and perhaps `= default`.
    field: String,
    /// `name` or `name(argument)`.
    setter: Option<String>,
    pub doc: Option<String>,
    #[serde(default)]
    pub bare: bool,
    pub python: Option<String>,
}

/// An enum of plain choices, whose first is the default.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Enum {
    pub name: String,
    pub doc: String,
    #[serde(default)]
    pub example: String,
    #[serde(default)]
    pub takes_none: bool,
    pub variants: Vec<Variant>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variant {
    pub name: String,
    pub doc: String,
    python: Option<Vec<String>>,
}

impl Variant {
    /// The strings that stand for it in Python.
    pub fn words(&self) -> Vec<String> {
        self.python
            .clone()
            .unwrap_or_else(|| vec![snake_case(&self.name)])
    }
}

/// `head = default` as its two parts.
pub fn split_default(text: &str) -> (&str, Option<&str>) {
    let parts = text.split_once('=');
    parts.map_or((text, None), |(head, default)| {
        (head.trim(), Some(default.trim()))
    })
}

/// The type that an argument for `name` is read as, in code that calls the facade `facade`.
pub fn argument_type(name: &str, facade: &str, array: &str) -> String {
    match name {
        "Flag" => "bool".into(),
        "Held" => array.into(),
        "Vec<Held>" => format!("Vec<{facade}::Tensor>"),
        "AxisOrFlat" => "Option<isize>".into(),
        _ if name.starts_with(char::is_lowercase) => name.into(),
        _ => format!("{facade}::{name}"),
    }
}

impl Field {
    fn declaration(&self) -> (&str, &str) {
        let (head, _) = split_default(&self.field);
        head.split_once(": ").unwrap_or((head, ""))
    }

    /// The name, after that of the field that holds it if there is one: `reduce.axes`.
    pub fn path(&self) -> &str {
        self.declaration().0
    }

    pub fn name(&self) -> &str {
        self.path().rsplit('.').next().unwrap_or_default()
    }

    pub fn declared_type(&self) -> &str {
        self.declaration().1
    }

    /// The type without its `Option`.
    pub fn value_type(&self) -> &str {
        let inner = self.declared_type().strip_prefix("Option<");
        inner
            .and_then(|inner| inner.strip_suffix('>'))
            .unwrap_or(self.declared_type())
    }

    pub fn default(&self) -> Option<&str> {
        split_default(&self.field).1
    }

    pub fn setter(&self) -> &str {
        let setter = self.setter.as_deref().unwrap_or(self.name());
        setter.split('(').next().unwrap_or(setter)
    }

    /// The name of the setter's argument.
    pub fn argument(&self) -> &str {
        let named = self
            .setter
            .as_deref()
            .and_then(|setter| setter.split(['(', ')']).nth(1));
        named.unwrap_or(self.name())
    }

    /// The statement that passes `value`, of the [`argument_type`], to the setter of `options`.
    pub fn call(&self, value: &str) -> String {
        let set = format!("options.{}", self.setter());
        match self.value_type() {
            "Flag" => format!("options = {set}();"),
            "AxisOrFlat" => format!(
                "options = match {value} {{ Some(axis) => {set}(axis), None => options.flatten() }};"
            ),
            _ => format!("options = {set}({value});"),
        }
    }

    /// Whether it has no default, and so is the argument of `new`.
    pub fn is_required(&self) -> bool {
        self.setter.as_deref() == Some("new")
    }

    /// Each Python keyword, with its default if that does not follow from Rust's.
    pub fn keywords(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let own = if self.is_required() {
            self.name()
        } else {
            self.setter()
        };
        self.python
            .as_deref()
            .unwrap_or(own)
            .split(", ")
            .map(split_default)
    }
}

impl Options {
    pub fn required(&self) -> Option<&Field> {
        self.fields.iter().find(|field| field.is_required())
    }

    /// The options that have a setter. A field of an options type lends the setters of that type,
    /// except those that are declared again as `field.option`.
    pub fn setters(&self, family: &Family) -> Vec<Field> {
        let mut setters = Vec::new();
        for field in self.fields.iter().filter(|field| !field.is_required()) {
            let Some(held) = family.options_named(field.value_type()) else {
                setters.extend(field.doc.is_some().then(|| field.clone()));
                continue;
            };
            let lent = held.setters(family).into_iter().map(|inner| Field {
                field: format!("{}.{}", field.path(), inner.field),
                ..inner
            });
            setters.extend(
                lent.filter(|lent| self.fields.iter().all(|own| own.path() != lent.path())),
            );
        }
        setters
    }
}
