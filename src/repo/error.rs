//! The errors of `repo`, each with the next step for the user.

use std::path::PathBuf;

use super::ObjectId;
use crate::store;
use crate::support::text::{self, quoted};
use crate::support::{FileError, Hint};

/// Why something could not be read from a repository, or done in it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("not in a git repository")]
    NoRepository,
    #[error("git refuses to use this repository:\n{0}")]
    Refused(String),
    #[error("this repository has no work tree")]
    Bare,
    #[error("{} is outside the repository", text::path(.0))]
    Outside(PathBuf),
    #[error("{} is a tracked symbolic link that leads out of the work tree", text::path(.0))]
    LinkLeadsOut(PathBuf),
    #[error("{} is a symbolic link that leads out of a repository which git refuses to use", text::path(.0))]
    UntrustedLink(PathBuf),
    #[error("`git {command}` failed: {message}")]
    Git { command: String, message: String },
    #[error("unknown revision {}", quoted(.revision))]
    UnknownRevision { revision: String, guess: Option<String> },
    #[error("{} is not a file in {}", text::path(.path), quoted(.revision))]
    NotInRevision {
        path: PathBuf,
        revision: String,
        guess: Option<String>,
    },
    #[error("git object {0} is damaged")]
    Damaged(ObjectId),
    #[error("git config {key} is {}", quoted(.value))]
    BadConfig {
        key: &'static str,
        value: String,
        expected: &'static str,
    },
    #[error("{} and {} are both someone else's hooks", text::path(.0), text::path(.1))]
    TwoHooks(PathBuf, PathBuf),
    #[error("the staged {} ends in a write that never finished, which must not be committed", text::path(.0))]
    UnfinishedWrite(PathBuf),
    #[error("only some parts of a write to {} are staged, because it was cut short or still running", text::path(.0))]
    HalfStaged(PathBuf),
    #[error("{} is a plain table, and this command is only for DOTSV tables", text::path(.0))]
    PlainTable(PathBuf),
    #[error("{} is inside a split table, which is only written as a whole", text::path(.part))]
    PartOfSplitTable { part: PathBuf, table: PathBuf },
    #[error("this commit would delete {}, which has only changed its layout", text::path(.0))]
    LayoutNotStaged(PathBuf),
    #[error("the new files of {} would not get the same {kind} as the old ones, so nothing was changed", text::path(.table))]
    OtherRules {
        table: PathBuf,
        /// "attributes" or "ignore rules".
        kind: &'static str,
        /// The file at the top of the work tree that needs `line`.
        file: PathBuf,
        line: String,
    },
    #[error("the versions of {} have different layouts, and git has left no sure trace of the commits that it merged", text::path(.0))]
    UnknownMerge(PathBuf),
    #[error("git could not follow {} through its renames and layouts, and has not merged it", text::path(.0))]
    WronglyMerged(PathBuf),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Store(error) => return error.hint(),
            Self::File(error) => return error.hint(),
            // Git's own message has the hint.
            Self::Git { .. } | Self::Refused(_) => return None,
            Self::NoRepository => "run this inside a clone, or start one with `git init`".into(),
            Self::Bare => "name a commit with --rev, or run this in a clone with files checked out".into(),
            Self::Outside(_) => "run the command from inside the repository that holds the file".into(),
            Self::LinkLeadsOut(_) | Self::UntrustedLink(_) => {
                "if you trust where it leads, name that file itself".into()
            }
            Self::UnknownRevision { guess, .. } => guess
                .clone()
                .unwrap_or("`git log --oneline --all` lists the commits".into()),
            Self::NotInRevision { guess, .. } => guess
                .clone()
                .unwrap_or("check the path, or commit the file first".into()),
            Self::Damaged(_) => "run `git fsck`".into(),
            Self::BadConfig { expected, .. } => format!("set it to {expected}"),
            Self::UnfinishedWrite(path) | Self::HalfStaged(path) => format!(
                "run `git tsdb compact {0} && git add {0}`, which stages all of the table, and commit again",
                text::shell_path(path)
            ),
            Self::PlainTable(_) => {
                "change it in an editor or a spreadsheet; merges, diffs and searches read it as it is".into()
            }
            Self::PartOfSplitTable { table, .. } => format!("name the table: {}", text::shell_path(table)),
            Self::LayoutNotStaged(path) => format!("run `git add {}`, and commit again", text::shell_path(path)),
            Self::OtherRules { file, line, .. } => {
                format!(
                    "add this line at the end of {}, and run this again:\n{line}",
                    text::path(file)
                )
            }
            Self::WronglyMerged(path) => {
                format!("run `git tsdb resolve {}` to merge it by record; it then names the next step", text::shell_path(path))
            }
            Self::UnknownMerge(_) => {
                "save any other edits, go back with `git reset --hard`, and bring the two sides together as commits, with `git merge`".into()
            }
            Self::TwoHooks(..) => "join them into the first, remove the second, and run this again".into(),
        })
    }
}
