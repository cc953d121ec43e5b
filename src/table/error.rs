//! Why a table in a repository could not be read, written, merged or committed. Each error has the next step.

use std::path::PathBuf;

use super::table_gone::TableGone;
use crate::model::LocatedError;
use crate::support::show::{self, quoted};
use crate::support::{FileError, Hint};
use crate::{git, store};

/// An error of `table`, or of an operation on tables.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Git(#[from] git::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error("{} is a tracked symbolic link that leads out of the work tree", show::path(.0))]
    LinkLeadsOut(PathBuf),
    #[error("{} is a symbolic link that leads out of a repository which git refuses to use", show::path(.0))]
    UntrustedLink(PathBuf),
    #[error("{} is not a file in {}", show::path(.path), quoted(.revision))]
    NotInRevision {
        path: PathBuf,
        revision: String,
        guess: Option<String>,
    },
    #[error("the staged {} ends in a write that never finished, which must not be committed", show::path(.0))]
    UnfinishedWrite(PathBuf),
    #[error("only some parts of a write to {} are staged, because it was cut short or still running", show::path(.0))]
    HalfStaged(PathBuf),
    #[error("a write to several files was cut short or still running, so only a part of it may be staged")]
    HalfStagedTransaction,
    #[error("{} names keys, which can't be renamed there, so nothing was changed", show::path(.0))]
    KeyInOwnAttributes(PathBuf),
    #[error("{} is a plain table, and this command is only for DOTSV tables", show::path(.0))]
    NotDotsv(PathBuf),
    #[error("{} is inside a split table, which is only written as a whole", show::path(.part))]
    PartOfSplitTable { part: PathBuf, table: PathBuf },
    #[error("this commit would delete {}, which has only changed its layout", show::path(.0))]
    LayoutNotStaged(PathBuf),
    #[error("the new files of {} would not get the same {kind} as the old ones, so nothing was changed", show::path(.table))]
    OtherRules {
        table: PathBuf,
        /// "attributes" or "ignore rules".
        kind: &'static str,
        /// The file at the top of the work tree that needs `line`.
        file: PathBuf,
        line: String,
    },
    #[error("the versions of {} have different layouts, and git has left no sure trace of the commits that it merged", show::path(.0))]
    UnknownMerge(PathBuf),
    #[error("git could not follow {} through its layouts, its names and those of its fields, and has not merged it", show::path(.0))]
    WronglyMerged(PathBuf),
    #[error(transparent)]
    SchemaLeftBehind(Box<LocatedError<TableGone>>),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
Self::Git(error) => return error.hint(),
Self::File(error) => return error.hint(),
            Self::Store(error) => return error.hint(),
            Self::SchemaLeftBehind(error) => return error.hint(),
            Self::LinkLeadsOut(_) | Self::UntrustedLink(_) => {
                "if you trust where it leads, name that file itself".into()
            }
            Self::NotInRevision { guess, .. } => guess
                .clone()
                .unwrap_or("check the path, or commit the file first".into()),
            Self::UnfinishedWrite(path) | Self::HalfStaged(path) => format!(
                "run `git tsdb compact {0} && git add {0}`, which stages all of the table, and commit again",
                show::shell_path(path)
            ),
            Self::HalfStagedTransaction => "it has ended now; look at `git status`, stage the rest, and commit again".into(),
            Self::KeyInOwnAttributes(_) => "move its lines with tsdb-key to .gitattributes".into(),
            Self::NotDotsv(_) => {
                "`git tsdb add`, `set`, `rm`, `import` and `sql --write` change any kind of table".into()
            }
            Self::PartOfSplitTable { table, .. } => format!("name the table: {}", show::shell_path(table)),
            Self::LayoutNotStaged(path) => format!("run `git add {}`, and commit again", show::shell_path(path)),
            Self::OtherRules { file, line, .. } => {
                format!(
                    "add this line at the end of {}, and run this again:\n{line}",
                    show::path(file)
                )
            }
            Self::WronglyMerged(path) => {
                format!("run `git tsdb resolve {}` to merge it by record; it then names the next step", show::shell_path(path))
            }
            Self::UnknownMerge(_) => {
                "save any other edits, go back with `git reset --hard`, and bring the two sides together as commits, with `git merge`".into()
            }
})
    }
}
