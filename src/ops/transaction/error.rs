//! Why a table can't change its shape as it is asked to.

use std::path::PathBuf;

use crate::support::show::{self, quoted};
use crate::support::{FileError, Hint};
use crate::{git, store, table};

/// See the module.
#[derive(Debug, thiserror::Error)]
pub enum MigrationError {
    #[error(transparent)]
    Table(#[from] table::Error),
    #[error("{} can't be dropped, because the field {} in {} refers to it", quoted(.field), quoted(.from), show::path(.schema))]
    Referenced {
        field: String,
        from: String,
        schema: PathBuf,
    },
    #[error("{} can't be dropped, because the rule `{rule}` in {} names it", quoted(.field), show::path(.schema))]
    NeededByRule {
        field: String,
        rule: &'static str,
        schema: PathBuf,
    },
    #[error("{} can't be dropped, because it is the key of {}", quoted(.field), show::path(.table))]
    NeededAsKey { field: String, table: PathBuf },
    #[error("{} is the schema of {} too, whose columns would no longer fit it", show::path(.schema), show::path(.other))]
    SharedSchema { schema: PathBuf, other: PathBuf },
    #[error("the schema of {} is not checked out", show::path(.0))]
    SchemaElsewhere(PathBuf),
    #[error("{} exists already", show::path(.0))]
    Taken(PathBuf),
    #[error("{} is a symbolic link, and `alter table` needs the table itself", show::path(.0))]
    Link(PathBuf),
}

impl Hint for MigrationError {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Table(error) => return error.hint(),
            Self::Referenced { .. } => "drop that field first, or take its `references` out of the schema".into(),
            Self::NeededByRule { .. } => "take the field out of that rule first".into(),
            Self::NeededAsKey { table, .. } => {
                format!(
                    "give it another key first, with `git tsdb track {} --key …`",
                    show::shell_path(table)
                )
            }
            Self::SharedSchema { .. } => {
                "give this table a schema of its own first: a copy, named as the table is".into()
            }
            Self::SchemaElsewhere(_) => "add its folder with `git sparse-checkout add`".into(),
            Self::Taken(_) => "choose another name, or move that file away first".into(),
            Self::Link(_) => "name the table that it leads to".into(),
        })
    }
}

impl From<store::Error> for MigrationError {
    fn from(error: store::Error) -> Self {
        Self::Table(error.into())
    }
}

impl From<git::Error> for MigrationError {
    fn from(error: git::Error) -> Self {
        Self::Table(error.into())
    }
}

impl From<FileError> for MigrationError {
    fn from(error: FileError) -> Self {
        Self::Table(error.into())
    }
}
