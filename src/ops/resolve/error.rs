//! Why a conflict could not be resolved. Every hint is a command that works where the user stands.

use std::path::{Path, PathBuf};

use crate::merge::{Side, Version};
use crate::model::{FormatError, Id, LocatedError};
use crate::schema::Violation;
use crate::support::show::quoted;
use crate::support::{FileError, Hint, show};
use crate::{git, store, table};

/// An error of `resolve`. Paths are from the current folder.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Table(#[from] table::Error),
    #[error(transparent)]
    Git(#[from] git::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error(transparent)]
    Invalid(#[from] LocatedError),
    #[error("{} was merged by line, not by record, or a line was typed between its conflict markers", show::path(.0))]
    MergedByLine(PathBuf),
    #[error("the index holds no merge of {}", show::path(.0))]
    NoMergeInIndex(PathBuf),
    #[error("only one side has a file named {}, so there is nothing to merge again", show::path(.0))]
    NothingToRedo(PathBuf),
    #[error("{} has no conflict markers left to choose from, and it is not simply one side's version", show::path(.0))]
    MarkersGone(PathBuf),
    #[error("the schema {} has conflicts of its own", show::path(.0))]
    SchemaUnmerged(PathBuf),
    #[error("--both is for add/add conflicts, and there is none here")]
    NoAddAdd,
    #[error("one side has no record, so the conflict can't be resolved field by field")]
    NotByField,
    #[error("the merge bases disagree about {}, so it has no base to go back to", quoted(.0))]
    NoBaseValue(String),
    #[error("no conflict between two records is about those fields")]
    FieldsNotInDispute { guess: Option<String> },
    #[error(
        "{}: {} was edited by hand on the {} line, and --{} would drop that edit",
        show::path(.path), edited_part(.name.as_deref(), .key), .side.name(), .chosen.name()
    )]
    HandEdit {
        path: PathBuf,
        /// What users call the record. `None` for the lines around the records.
        name: Option<String>,
        key: String,
        side: Side,
        chosen: Version,
    },
    #[error("their record {id} can't get a new id, because record {referrer} in {} may refer to it", show::path(.table))]
    Referenced {
        path: PathBuf,
        id: Id,
        referrer: Id,
        table: PathBuf,
    },
    #[error("both records would have the key {}", quoted(.name))]
    NeedsNewKey { path: PathBuf, name: String, field: String },
    #[error("it can't be told whether {} in {} means our record {} or theirs", quoted(.name), show::path(.table), quoted(.value))]
    UnsureReference {
        table: PathBuf,
        name: String,
        value: Vec<u8>,
    },
    #[error("the choices have left one key on two rows, so {} was not staged\n{repeat}", show::path(.path))]
    RepeatsKey { path: PathBuf, repeat: Box<LocatedError> },
    #[error("record {referrer} refers to their record {id}, and is in conflict itself")]
    ReferencedInConflict { path: PathBuf, id: Id, referrer: Id },
    #[error("{} has no conflict left, but it breaks its schema, so it was not staged\n{violation}", show::path(.path))]
    BreaksSchema {
        path: PathBuf,
        violation: Box<LocatedError<Violation>>,
    },
    #[error("--into is for a table that one side deleted and the other changed, and {} is not one", show::path(.0))]
    NotDeleted(PathBuf),
    #[error("{} has conflicts of its own", show::path(.0))]
    TargetUnmerged(PathBuf),
}

fn edited_part(name: Option<&str>, key: &str) -> String {
    match name {
        Some(name) => format!("{} of {}", quoted(key), show::excerpt(name.as_bytes())),
        None => "a comment".into(),
    }
}

/// The start of a `resolve` command for this table.
fn resolve(path: &Path) -> String {
    format!("git tsdb resolve {}", show::shell_path(path))
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Store(error) => return error.hint(),
            Self::Table(error) => return error.hint(),
            Self::Git(error) => return error.hint(),
            Self::File(error) => return error.hint(),
            Self::Format(error) => return error.hint(),
            Self::Invalid(error) => return error.hint(),
            Self::MergedByLine(path) => format!(
                "run `{} --redo` to merge it by record. Git merges by line before `git tsdb install`, and on a branch whose .gitattributes doesn't name the table. If you typed a line between the markers, move it out instead. If the merge said why it went by line, resolve the file in an editor and `git add` it",
                resolve(path)
            ),
            Self::NoMergeInIndex(path) => format!(
                "if it was staged too early, `git checkout --merge {}` brings its conflicts back",
                show::shell_path(path)
            ),
            Self::NothingToRedo(_) => "`git tsdb conflicts` shows what happened to it, and the ways out".into(),
            Self::MarkersGone(path) => format!(
                "`{0} --redo` brings the conflicts back and keeps a backup, and `{0}` stages the file as it is",
                resolve(path)
            ),
            Self::SchemaUnmerged(path) => format!(
                "resolve them in an editor, run `git add {}`, and try again",
                show::shell_path(path)
            ),
            Self::NoAddAdd => "use --ours, --theirs, --base or --set".into(),
            Self::NoBaseValue(_) => "use --ours, --theirs or --set".into(),
            Self::NotByField => "leave out --field".into(),
            Self::FieldsNotInDispute { guess } => guess.clone().unwrap_or("name the record's id before --set".into()),
            Self::HandEdit {
                path,
                name,
                side,
                chosen,
                ..
            } => format!(
                "`{0}{1} --{2}` keeps it, and `{0} --redo --{3}` starts again without any hand edit",
                resolve(path),
                name.as_ref().map_or_else(String::new, |name| format!(
                    " {}",
                    show::shell_word(&show::printable(name.as_bytes()))
                )),
                side.name(),
                chosen.name()
            ),
            Self::Referenced { path, id, .. } => format!(
                "keep one record with `{} {id} --ours`, add the other again under a new id, and point its references at that",
                resolve(path)
            ),
            Self::ReferencedInConflict { path, referrer, .. } => {
                format!("resolve that record first, with `{} {referrer}`", resolve(path))
            }
            Self::BreaksSchema { path, violation } => format!(
                "{}; then run `{}` to stage it",
                violation.hint().unwrap_or_default(),
                resolve(path)
            ),
            Self::NeedsNewKey { path, name, field } => format!(
                "to keep both, give theirs a key of its own: `{} {} --both --set {}`",
                resolve(path),
                show::shell_word(name),
                show::shell_word(&format!("{field}=NEW"))
            ),
            Self::UnsureReference { .. } => {
                "take that reference out for now, resolve the conflict, and then set it to the record that it means"
                    .into()
            }
            Self::RepeatsKey { path, .. } => format!(
                "change or delete one of them, and run `{}`; `git add` would stage both",
                resolve(path)
            ),
            Self::NotDeleted(_) => "`git tsdb conflicts` lists the conflicts and their ways out".into(),
            Self::TargetUnmerged(path) => format!("resolve them first, with `{}`", resolve(path)),
        })
    }
}
