//! `tsdb_diff` and `tsdb_log`: tables with one row for each field that changed.
//!
//! This module knows no git. It asks its caller for the changes, and keeps them as records, on disk if there are many.

mod virtual_table;

use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex};

pub(super) use virtual_table::MODULE;

use super::error::KeptError;
use super::{Error, SqlTable};
use crate::diff::{Change, FieldChange};
use crate::exchange::ID_COLUMN;
use crate::model::{Id, Key, Value, write_record};
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;

/// The columns that hold users' values. The others are always text.
pub(super) const VALUE_COLUMNS: [&str; 3] = [ID_COLUMN, "old", "new"];
const FIELD: &str = "field";

/// One of the two functions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Diff,
    Log,
}

impl Function {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Diff, Self::Log];

    /// The one that a statement calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|function| function.name().eq_ignore_ascii_case(name))
    }

    /// What a statement calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Diff => "tsdb_diff",
            Self::Log => "tsdb_log",
        }
    }

    /// The names of its columns.
    pub fn columns(self) -> &'static [&'static str] {
        const ALL: [&str; 9] = [
            ID_COLUMN,
            "change",
            FIELD,
            "old",
            "new",
            "commit_id",
            "author",
            "date",
            "subject",
        ];
        match self {
            Self::Diff => &ALL[..5],
            Self::Log => &ALL,
        }
    }

    /// SQLite passes the arguments as hidden columns, which follow the others.
    pub fn arguments(self) -> &'static [&'static str] {
        match self {
            Self::Diff => &["_table", "_from", "_to"],
            Self::Log => &["_table", "_to"],
        }
    }
}

/// The changes that a statement asks for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    /// The name of the table.
    pub table: String,
    pub versions: Versions,
    /// Only the changes of the record that users call this are needed.
    pub record: Option<String>,
    /// Only those of this field are.
    pub field: Option<String>,
}

/// Which versions of a table are compared.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Versions {
    /// Two commits. Without the second, the first is compared with the work tree.
    Between(String, Option<String>),
    /// Each commit up to this one, or up to the present one, with its parents.
    UpTo(Option<String>),
}

/// What `tsdb_log` says about a commit.
pub struct CommitCells<'a> {
    pub id: &'a str,
    pub author: &'a str,
    pub date: &'a str,
    pub subject: &'a str,
}

/// Takes the changes for one [`Request`].
pub struct ChangeRows {
    records: RopeBuilder,
    count: u64,
    line: Vec<u8>,
}

impl ChangeRows {
    /// Adds the row for one changed `field` of a record.
    pub fn push(&mut self, change: &Change, field: FieldChange, commit: Option<&CommitCells>) -> Result<(), Error> {
        let name = change.name();
        let field_name = field.key.name();
        let text = |text: &str| Value::from_text(text.as_bytes()).into_owned();
        // In key order.
        let cells = [
            (ID_COLUMN, Some(Value::from_text(&name))),
            ("author", commit.map(|commit| text(commit.author))),
            ("change", Some(text(change.kind().name()))),
            ("commit_id", commit.map(|commit| text(commit.id))),
            ("date", commit.map(|commit| text(commit.date))),
            (FIELD, Some(text(&field_name))),
            ("new", field.new),
            ("old", field.old),
            ("subject", commit.map(|commit| text(commit.subject))),
        ];
        let fields = cells
            .into_iter()
            .filter_map(|(key, value)| Some((Key::from_stored(key.as_bytes()), value?)));
        self.line.clear();
        // An old and a new value together may be longer than a line of a file, which does no harm here.
        let _ = write_record(Id::of_row(self.count), fields, &mut self.line);
        self.count += 1;
        Ok(self.records.push(&self.line).spilling()?)
    }
}

/// Gives the changes for a request.
pub(super) type ChangeSource =
    Arc<dyn Fn(&Request, &mut ChangeRows) -> Result<(), Error> + Send + Sync + RefUnwindSafe>;

/// What the two functions share in one statement.
#[derive(Clone)]
pub(super) struct Histories {
    pub source: ChangeSource,
    pub kept_error: KeptError,
    /// The rows of every request so far.
    pub tables: Arc<Mutex<Vec<Arc<SqlTable>>>>,
}

impl Histories {
    /// Before any request.
    pub fn new(source: ChangeSource) -> Self {
        Self {
            source,
            kept_error: KeptError::default(),
            tables: Arc::default(),
        }
    }
}
