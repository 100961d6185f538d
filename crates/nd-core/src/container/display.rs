//! Printing a container with one indented line for each key.

use std::fmt;

use super::{Container, Node};

const INDENT: usize = 4;

impl<T> Container<T> {
    fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        margin: usize,
        show: &dyn Fn(&T) -> String,
    ) -> fmt::Result {
        if self.children.is_empty() {
            return f.write_str("{}");
        }
        writeln!(f, "{{")?;
        for (key, node) in self.children() {
            let label = format!("{}{key}: ", " ".repeat(margin + INDENT));
            f.write_str(&label)?;
            match node {
                Node::Branch(branch) => branch.write(f, margin + INDENT, show)?,
                // The further lines of a matrix start under its first.
                Node::Leaf(leaf) => {
                    f.write_str(&crate::display::indent(&show(leaf), label.chars().count()))?
                }
            }
            writeln!(f, ",")?;
        }
        write!(f, "{}}}", " ".repeat(margin))
    }
}

/// A precision, as in `{:.2}`, is passed on to the leaves.
impl<T: fmt::Display> fmt::Display for Container<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match f.precision() {
            Some(digits) => self.write(f, 0, &|leaf| format!("{leaf:.digits$}")),
            None => self.write(f, 0, &T::to_string),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Container<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0, &|leaf| format!("{leaf:?}"))
    }
}
