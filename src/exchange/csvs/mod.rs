//! csvs datasets: a folder of two-column CSV files.
//!
//! A dataset is made of named *collections*. Each file, a *tablet*, relates the keys of one collection, its *trunk*, to
//! the values of another, its *leaf*. Here a trunk is a table, and each of its leaves is a field.
//!
//! If all the keys of a trunk are ids, they are the records' ids. Otherwise the key is a field with the collection's
//! name, and a relation of the collection to itself is the field `name.name`.

mod prose;
mod read;
mod tablet;
mod write;

use bstr::ByteSlice;

pub use prose::PROSE_TABLE;
pub use read::Dataset;
pub use write::Export;

use super::DataError;
use crate::model::Value;

/// The file that makes a folder a dataset, and gives its version.
const MARKER: &str = ".csvs.csv";
/// The file that lists each trunk with each of its leaves.
const RELATIONS: &str = "_-_.csv";

fn tablet_name(trunk: &str, leaf: &str) -> String {
    format!("{trunk}-{leaf}.csv")
}

/// The field for a collection's relation to itself, in a table whose key has taken its name.
fn own_leaf(collection: &str) -> String {
    format!("{collection}.{collection}")
}

/// Names become file names, so this also keeps every tablet inside its folder.
fn check_name(name: &str) -> Result<(), DataError> {
    const FORBIDDEN: &str = r#"/\<>':"|?*-.,[];{}$&`"#;
    if name.is_empty() || name == "_" || name.contains(|c: char| c.is_control() || FORBIDDEN.contains(c)) {
        return Err(DataError::CollectionName(name.into()));
    }
    Ok(())
}

/// The items of a value as a tablet spells them, before quoting.
pub(super) fn written_items(value: &Value) -> Vec<Vec<u8>> {
    value.items().iter().map(|item| item.replace("\n", r"\n")).collect()
}
