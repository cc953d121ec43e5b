//! csvs datasets: a folder with one two-column tablet for each relation of a trunk collection to a leaf.
//!
//! A trunk is a table. If all its keys are ids they are the records' ids; otherwise the key is a field with the
//! collection's name, and a relation of the collection to itself is the field `name.name`.

mod read;
mod write;

use bstr::ByteSlice;

pub use read::Dataset;
pub use write::Export;

use super::DataError;
use crate::format::Value;

const MARKER: &str = ".csvs.csv";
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
    let is_forbidden = |c: char| c.is_control() || r#"/\<>':"|?*-.,[];{}$&`"#.contains(c);
    let is_bad = name.is_empty() || name == "_" || name.contains(is_forbidden);
    if is_bad {
        Err(DataError::CollectionName(name.into()))
    } else {
        Ok(())
    }
}

/// The items of a value as a tablet spells them, before quoting.
pub(super) fn written_items(value: &Value) -> Vec<Vec<u8>> {
    value.items().iter().map(|item| item.replace("\n", r"\n")).collect()
}
