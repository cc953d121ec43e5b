//! The error that `check` and the commit hook give for a schema that its table has left behind.

use std::path::PathBuf;

use crate::support::{Hint, show};

/// A table was moved or deleted without its schema. The paths are as the user would type them.
#[derive(Debug, thiserror::Error)]
#[error("this is the schema of {}, which is gone, so its rules hold for no table", show::path(.table))]
pub struct TableGone {
    pub schema: PathBuf,
    pub table: PathBuf,
}

impl Hint for TableGone {
    fn hint(&self) -> Option<String> {
        let schema = show::shell_path(&self.schema);
        let moved = show::shell_path(&self.schema.with_file_name("NEW.schema.toml"));
        let name = self.table.file_stem().unwrap_or_default().to_string_lossy();
        let is_bare = name
            .chars()
            .all(|character| character.is_alphanumeric() || character == '_');
        let name = if is_bare { name.into() } else { show::sql_name(&name) };
        Some(format!(
            "move the schema too, with `git mv {schema} {moved}`, or remove it with `git rm {schema}`; \
             or put the table back, and rename both with `git tsdb sql --write {}`",
            show::shell_word(&format!("alter table {name} rename to NEW"))
        ))
    }
}
