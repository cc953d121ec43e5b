//! The short names by which `tables`, `sql`, `dump` and `import` call a table.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::model::{EXTENSIONS, has_table_extension};
use crate::store;
use crate::support::{with_suffix, without_dots};
use crate::table::{Kind, Table};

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

/// The table that the user means by `typed`: that file, or else the one that `tables` lists under this name.
pub fn meant_by(typed: PathBuf) -> PathBuf {
    if typed.symlink_metadata().is_ok() || typed == Path::new("-") {
        return typed;
    }
    let with = |extension| with_suffix(&typed, &format!(".{extension}"));
    let is_tracked = |path: &PathBuf| path.is_file() && Table::kind_of(path, None).is_ok_and(|kind| !kind.is_dotsv());
    let mut tables: Vec<PathBuf> = EXTENSIONS
        .into_iter()
        .map(with)
        .filter(|path| store::is_table(path))
        .collect();
    if tables.is_empty() {
        tables.extend(Kind::other_extensions().map(with).filter(is_tracked));
    }
    if tables.len() == 1 { tables.remove(0) } else { typed }
}

/// The parser for an argument that names a table.
pub fn parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(meant_by)
}
