//! Printing tensors the way NumPy does.

mod cells;
mod floats;

use std::fmt;

use crate::Tensor;
use crate::engine::view::View;
use crate::layout::Dims;

/// Larger tensors show only the edges of each axis.
const THRESHOLD: usize = 1000;
const EDGE_ITEMS: usize = 3;
/// The edges of a tensor of high rank can still be too many; its outer axes then show one item.
const MAX_SHOWN: usize = 10_000;
const LINE_WIDTH: usize = 75;

/// The indices that are printed along each axis; `None` stands for those left out.
type Shown = Vec<Vec<Option<usize>>>;

fn shown(shape: &[usize]) -> Shown {
    let abbreviates = shape.iter().product::<usize>() > THRESHOLD;
    let mut count = 1;
    let indices = |&len: &usize| {
        let edges = abbreviates && len > 2 * EDGE_ITEMS;
        let wanted = if edges { 2 * EDGE_ITEMS } else { len };
        if count * wanted > MAX_SHOWN {
            return vec![Some(0), None];
        }
        count *= wanted;
        match edges {
            true => (0..EDGE_ITEMS)
                .map(Some)
                .chain([None])
                .chain((len - EDGE_ITEMS..len).map(Some))
                .collect(),
            false => (0..len).map(Some).collect(),
        }
    };
    let mut shown: Shown = shape.iter().rev().map(indices).collect();
    shown.reverse();
    shown
}

/// The memory positions of the shown elements, in row-major order.
fn positions(x: &View<'_>, shown: &Shown, index: &mut Dims, found: &mut Vec<usize>) {
    let Some(indices) = shown.get(index.len()) else {
        return found.push(x.position(index));
    };
    for &i in indices.iter().flatten() {
        index.push(i);
        positions(x, shown, index, found);
        index.pop();
    }
}

struct Page<'a> {
    text: String,
    cells: std::vec::IntoIter<String>,
    separator: &'a str,
    margin: usize,
    width: usize,
}

impl Page<'_> {
    fn write(&mut self, shown: &[Vec<Option<usize>>], depth: usize) {
        let Some((indices, inner)) = shown.split_first() else {
            return self.text.extend(self.cells.next());
        };
        let indent = " ".repeat(self.margin + depth + 1);
        self.text.push('[');
        for (n, index) in indices.iter().enumerate() {
            let cell = if index.is_some() {
                self.cells
                    .as_slice()
                    .first()
                    .map_or(0, |cell| cell.chars().count())
            } else {
                3
            };
            let fits = || self.column() + self.separator.len() + cell + depth < self.width;
            if n > 0 && inner.is_empty() && fits() {
                self.text.push_str(self.separator);
            } else if n > 0 {
                self.text.push_str(self.separator);
                self.text.truncate(self.text.trim_end_matches(' ').len());
                self.text.push_str(&"\n".repeat(inner.len().max(1)));
                self.text.push_str(&indent);
            }
            match index {
                Some(_) => self.write(inner, depth + 1),
                None => self.text.push_str("..."),
            }
        }
        self.text.push(']');
    }

    fn column(&self) -> usize {
        match self.text.rsplit_once('\n') {
            Some((_, line)) => line.chars().count(),
            None => self.margin + self.text.chars().count(),
        }
    }
}

fn render(x: &View<'_>, precision: Option<usize>, separator: &str, margin: usize) -> String {
    if x.size() == 0 {
        return "[]".into();
    }
    let (shown, mut found) = (shown(x.shape()), Vec::new());
    positions(x, &shown, &mut Dims::new(), &mut found);
    let cells = cells::format(x, &found, precision).into_iter();
    // `Debug` closes with a parenthesis.
    let width = LINE_WIDTH - usize::from(margin > 0);
    let mut page = Page {
        text: String::new(),
        cells,
        separator,
        margin,
        width,
    };
    page.write(&shown, 0);
    page.text
}

/// Prints like NumPy's `print`. More than 1,000 elements are abbreviated, and a precision, as in
/// `{:.2}`, fixes the digits after the point.
impl fmt::Display for Tensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.ndim() == 0 {
            let text = cells::format_alone(&self.0, f.precision());
            return write!(f, "{text:>0$}", f.width().unwrap_or(0));
        }
        f.write_str(&render(&self.0, f.precision(), " ", 0))
    }
}

/// Prints like NumPy's `repr`, always with the dtype.
impl fmt::Debug for Tensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "tensor({}",
            render(&self.0, f.precision(), ", ", "tensor(".len())
        )?;
        if self.size() == 0 || self.size() > THRESHOLD {
            write!(f, ", shape={:?}", self.shape())?;
        }
        write!(f, ", dtype={})", self.dtype())
    }
}

/// Indents every line but the first and the empty ones.
pub(crate) fn indent(text: &str, margin: usize) -> String {
    let margin = " ".repeat(margin);
    let indented = |(n, line): (usize, &str)| {
        if n == 0 || line.is_empty() {
            line.into()
        } else {
            format!("{margin}{line}")
        }
    };
    text.split('\n')
        .enumerate()
        .map(indented)
        .collect::<Vec<_>>()
        .join("\n")
}
