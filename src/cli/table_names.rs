//! The short names by which `tables`, `sql`, `dump` and `import` call a table.

use std::path::Path;

use crate::model::has_table_extension;
use crate::support::without_dots;

/// The path of a table from `folder`, without its extension.
pub fn name_of(folder: &Path, path: &Path) -> String {
    let path = path.strip_prefix(without_dots(folder)).unwrap_or(path);
    let name = if has_table_extension(path) {
        path.with_extension("")
    } else {
        path.into()
    };
    name.to_string_lossy().into_owned()
}

/// The name of a table that stands alone.
pub fn stem_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
