//! `--rev`, which makes a reading command take its tables from a commit.

use std::path::{Path, PathBuf};

use super::{CommandError, message};
use crate::model::has_table_extension;
use crate::schema::Schema;
use crate::support::show;
use crate::table::{Kind, Table, listing};
use crate::{store, table};

/// The commit to read, or none for the work tree.
#[derive(clap::Args, Default)]
pub struct Revision {
    /// Read the table as it is in this commit
    #[arg(long, value_name = "COMMIT")]
    pub rev: Option<String>,
}

impl Revision {
    /// The table that the user called `path`.
    pub fn open(&self, path: &Path) -> Result<Table, CommandError> {
        Ok(Table::open(path, self.rev.as_deref())?)
    }

    /// The kind of that table.
    pub fn kind_of(&self, path: &Path) -> Result<Kind, CommandError> {
        Ok(Table::kind_of(path, self.rev.as_deref())?)
    }

    /// The DOTSV tables that `path` names, for a format that needs ids. `what` is that format, for messages.
    pub fn dotsv_tables(&self, path: &Path, what: &str) -> Result<Vec<PathBuf>, CommandError> {
        let is_folder = self.is_folder(path);
        let mut tables = Vec::new();
        for table in if is_folder {
            self.tables(path)?
        } else {
            vec![path.into()]
        } {
            let reason = format!("{} is a plain table, which {what} can't hold", show::path(&table));
            if self.kind_of(&table)?.has_ids() {
                tables.push(table);
            } else if is_folder {
                message::warning(format!("{reason}, so it is left out"));
            } else {
                return Err(CommandError::new(
                    reason,
                    "`git tsdb export` writes it as CSV, JSON or xlsx",
                ));
            }
        }
        Ok(tables)
    }

    /// The schema of that table, if it has one.
    pub fn schema(&self, table: &Path) -> Result<Option<Schema>, table::Error> {
        Table::schema(table, self.rev.as_deref())
    }

    /// Whether the user means a folder of tables by `path`, and not one table.
    pub fn is_folder(&self, path: &Path) -> bool {
        match &self.rev {
            None => store::is_folder(path),
            Some(revision) => !has_table_extension(path) && !Table::exists(path, Some(revision)).unwrap_or(false),
        }
    }

    /// The tables in and below `folder`, in order.
    pub fn tables(&self, folder: &Path) -> Result<Vec<PathBuf>, CommandError> {
        Ok(listing::tables_in(folder, self.rev.as_deref())?)
    }

    /// The tables that the user named, with each folder's tables in its place. If none was named, every tracked one.
    pub fn named_or_all(&self, named: &[PathBuf]) -> Result<Vec<PathBuf>, CommandError> {
        if named.is_empty() {
            return Ok(listing::tracked_tables(self.rev.as_deref())?);
        }
        let mut paths = Vec::new();
        for path in named {
            if store::is_folder(path) {
                paths.extend(self.tables(path)?);
            } else {
                paths.push(path.clone());
            }
        }
        Ok(paths)
    }

    /// Like [`Self::named_or_all`], for commands that work on files: what a sparse checkout leaves out is passed over.
    pub fn named_or_tracked(&self, named: &[PathBuf]) -> Result<Vec<PathBuf>, CommandError> {
        let mut paths = self.named_or_all(named)?;
        paths.retain(|path| path.exists() || named.contains(path));
        Ok(paths)
    }
}
