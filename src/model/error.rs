//! What can be wrong with a line that someone typed, and how an error says where it is. Every error has a hint.

use super::{DocumentError, Id, Part, PlainError, limits};
use crate::support::Hint;
use crate::support::bytes::{count_lines, line_start, next_line, without_end};
use crate::support::show::{excerpt, quoted};

/// What is wrong with one line of a database, an action file or another typed file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    #[error("{} is not an id", quoted(.0))]
    BadId(Vec<u8>),
    #[error("spaces stand where a tab belongs")]
    SpacesForTab,
    #[error("the line starts with a space or a tab")]
    Indented,
    #[error("the record has no field")]
    NoFields,
    #[error("a field is empty: there is one tab too many")]
    EmptyField,
    #[error("the field {} has no '='", quoted(.0))]
    NoEquals(Vec<u8>),
    #[error("a field has an empty key")]
    EmptyKey,
    #[error("the key {} occurs twice", quoted(.0))]
    RepeatedKey(Vec<u8>),
    #[error("{} is not an escape", quoted(.0))]
    BadEscape(Vec<u8>),
    #[error("the text is not UTF-8")]
    NotUtf8,
    #[error("the text looks like UTF-16 without a byte-order mark, or like binary data")]
    NulBytes,
    #[error("a carriage return stands inside the line")]
    CarriageReturn,
    #[error("the line is longer than the limit of {} MiB", limits::LINE >> 20)]
    LongLine,
    #[error("the record has more than the limit of {} fields", limits::FIELDS)]
    ManyFields,
    #[error("unresolved conflict marker")]
    ConflictMarker,
    #[error("this conflict's markers are not complete")]
    StrayMarker,
    #[error("the line does not start with +, -, ~ or !")]
    NoOpcode,
    #[error("a deletion takes no fields")]
    FieldsOnDelete,
    #[error("the key {} is both set and removed", quoted(.0))]
    SetAndRemoved(Vec<u8>),
    #[error("the id {0} has two different records")]
    DuplicateId(Id),
    #[error("the id {0} already exists")]
    IdExists(Id),
    #[error("there is no record {0}")]
    IdMissing(Id),
    #[error("the patch would leave {0} with no field")]
    NothingLeft(Id),
    #[error("lines were added below a write that never finished")]
    EditedUnfinishedWrite,
    #[error("the record {0} is in the wrong part; it belongs in {name}", name = .1.name())]
    WrongPart(Id, Part),
    #[error("this file of a split table is missing")]
    MissingFromSplitTable,
    #[error("this is in the folder of a split table, but is none of its parts")]
    StrayInSplitTable,
    #[error("the marker of this split table is damaged")]
    DamagedSplitMarker,
    #[error("this split table has layout {0}, which is newer than git-tsdb {version}", version = env!("CARGO_PKG_VERSION"))]
    NewerLayout(usize),
    #[error(transparent)]
    Plain(#[from] PlainError),
    #[error(transparent)]
    Document(#[from] DocumentError),
}

impl Hint for FormatError {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Plain(error) => return error.hint(),
            Self::Document(error) => return error.hint(),
            Self::BadId(text) if text.starts_with(b"{") || text.contains(&b',') || text.contains(&b';') => {
                "a DOTSV record starts with an id; for a CSV or JSON Lines file, run `git tsdb track FILE --key COLUMN` first"
            }
            Self::BadId(_) => "an id is a capital letter, 'G', and ten letters or digits; `git tsdb id` makes one",
            Self::SpacesForTab => {
                "separate the columns with tab characters; an editor may have turned them into spaces"
            }
            Self::Indented => "remove the indentation",
            Self::NoFields => "add a tab and key=value after the id",
            Self::EmptyField => "remove the extra tab; a tab inside a value is written \\x09",
            Self::NoEquals(_) => "write key=value; a tab inside a value is written \\x09",
            Self::EmptyKey => "put a key before the '='",
            Self::RepeatedKey(_) => "keep one, or write an array: key=[\"a\",\"b\"]",
            Self::BadEscape(_) => "write a backslash as \\\\, a line break as \\x0A and a tab as \\x09",
            Self::NotUtf8 | Self::NulBytes => "save the file as UTF-8",
            Self::CarriageReturn => "save the file with LF or CRLF line ends; inside a value write \\x0D",
            Self::LongLine | Self::ManyFields => "split the record, or keep large values in files of their own",
            Self::ConflictMarker => "`git tsdb conflicts` lists the conflicts, and `git tsdb resolve` resolves them",
            Self::StrayMarker => "remove what is left of them, or start again with `git checkout --merge` and the file",
            Self::NoOpcode => "start it with + to add, - to delete, ~ to patch, or ! to add or replace",
            Self::FieldsOnDelete => "to remove one field, patch it: ~id, a tab, key=\\x00",
            Self::SetAndRemoved(_) => "keep one of the two",
            Self::DuplicateId(_) => "delete one of the lines, or give one a new id from `git tsdb id`",
            Self::IdExists(_) => "use ~ to change its fields or ! to replace it",
            Self::IdMissing(_) => "check the id; only + and ! can name a record that doesn't exist",
            Self::NothingLeft(_) => "delete the record instead",
            Self::EditedUnfinishedWrite => "below this line, delete what you don't want to keep; then delete this line",
            Self::WrongPart(..) => "`git tsdb compact` on the table moves each record to its part",
            Self::MissingFromSplitTable => {
                "`git restore` brings it back, and `git add` on the table stages it; during a merge, run `git tsdb resolve`"
            }
            Self::StrayInSplitTable => "move it out of the folder; during a merge, run `git tsdb resolve`",
            Self::DamagedSplitMarker => "`git restore` brings it back; during a merge, run `git tsdb resolve`",
            Self::NewerLayout(_) => "upgrade git-tsdb",
        };
        Some(hint.into())
    }
}

/// An error, with the file and the line that it is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LocatedError<E = FormatError> {
    pub file: String,
    /// Counted from 1. Zero for text that is on no line, such as a command's arguments.
    pub line: usize,
    /// The start of the line, safe to print. It is empty if there is no line to show.
    pub excerpt: String,
    pub error: E,
}

impl<E> LocatedError<E> {
    /// An error on the line that holds byte number `offset` of `text`.
    pub fn at(file: &str, text: &[u8], offset: usize, error: E) -> Self {
        let start = line_start(text, offset.min(text.len()));
        let number = 1 + count_lines(&text[..start]);
        Self::new(file, number, &text[start..next_line(text, start)], error)
    }

    /// An error on line number `line`, which reads `text`.
    pub fn new(file: &str, line: usize, text: &[u8], error: E) -> Self {
        Self {
            file: file.into(),
            line,
            excerpt: excerpt(without_end(text)),
            error,
        }
    }
}

impl<E: Hint> std::fmt::Display for LocatedError<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.line {
            0 => write!(f, "{}: {}", self.file, self.error)?,
            line => write!(f, "{}:{line}: {}", self.file, self.error)?,
        }
        if !self.excerpt.is_empty() {
            write!(f, "\n  {}", self.excerpt)?;
        }
        Ok(())
    }
}

impl<E: Hint> std::error::Error for LocatedError<E> {}

impl<E: Hint> Hint for LocatedError<E> {
    fn hint(&self) -> Option<String> {
        self.error.hint()
    }
}
