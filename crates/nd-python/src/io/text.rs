//! Text tables. `ndkit/_text.py` gives these functions their public signatures.

use ndkit::{self as nd, Tensor};

use super::file::File;
use super::{fetch, store};
use crate::args::is_list;
use crate::array::Array;
use crate::call::{Call, Entry, Object};
use crate::error::Result;

pub(crate) const ENTRIES: &[Entry] = &[("_loadtxt", loadtxt), ("_savetxt", savetxt)];

fn loadtxt(call: &Call<'_, '_>) -> Result<Object> {
    use nd::LoadText as Text;
    let options = call.set(Text::new(), "dtype", Text::dtype)?;
    let options = call.set::<_, Vec<String>>(options, "comments", Text::comment_marks)?;
    let options = call.set(options, "delimiter", Text::delimiter)?;
    let options = call.set(options, "quotechar", Text::quotechar)?;
    let options = call.set(options, "skiprows", Text::skiprows)?;
    let options = call.set::<_, Vec<isize>>(options, "usecols", Text::usecols)?;
    let options = call.set(options, "ndmin", Text::ndmin)?;
    let options = call.set::<_, String>(options, "encoding", Text::encoding)?;
    let options = call.set(options, "max_rows", Text::max_rows)?;
    let options = call.set(options, "decimal", Text::decimal)?;
    let options = call.set(options, "thousands", Text::thousands)?;
    let options = call.set::<_, Vec<String>>(options, "missing", Text::missing)?;
    let options = call.set(options, "skip_titles", Text::skip_titles)?;
    let options = call.set(options, "max_bytes", Text::max_bytes)?;
    let table = fetch(call, |file| match file {
        File::Path(path) => nd::loadtxt_with(path, options),
        File::Stream(stream) => nd::loadtxt_from(stream, options),
    })?;
    Array::object(call.py, table)
}

fn savetxt(call: &Call<'_, '_>) -> Result<Object> {
    use nd::SaveText as Text;
    let x: Tensor = call.required("X")?;
    let options = call.set::<_, String>(Text::new(), "delimiter", Text::delimiter_str)?;
    let options = call.set(options, "decimal", Text::decimal)?;
    let options = match call.get("fmt").is_some_and(is_list) {
        true => call.set::<_, Vec<String>>(options, "fmt", Text::column_formats)?,
        false => call.set::<_, String>(options, "fmt", Text::format)?,
    };
    let options = call.set::<_, String>(options, "newline", Text::newline)?;
    let options = call.set::<_, String>(options, "footer", Text::footer)?;
    let options = call.set::<_, String>(options, "comments", Text::comment_mark)?;
    let options = call.set::<_, String>(options, "encoding", Text::encoding)?;
    let options = call.set::<_, Vec<String>>(options, "names", Text::header)?;
    let options = call.set::<_, String>(options, "header", Text::comment)?;
    store(call, |file| match file {
        File::Path(path) => nd::savetxt_with(path, x, options),
        File::Stream(stream) => nd::savetxt_to(stream, x, options),
    })
}
