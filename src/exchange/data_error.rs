//! What can be wrong with a file that comes in, or with records that a format can't carry. Every error has a hint.

use crate::model::{FormatError, Id, limits};
use crate::support::Hint;
use crate::support::show::{counted, did_you_mean, excerpt, quoted};

/// What is wrong with the data. The variants are grouped by the step or the format that finds them.
#[derive(Debug, thiserror::Error)]
pub enum DataError {
    #[error(transparent)]
    Text(#[from] FormatError),

    #[error("the text is not {0}")]
    NotEncoded(&'static str),
    #[error("the text is not UTF-8, and there is too little of it to tell its encoding")]
    UnclearEncoding { guess: &'static str },
    #[error("this is {0}, which can't be imported")]
    OtherKind(&'static str),
    #[error("it can't be unpacked: {}", excerpt(.0.as_bytes()))]
    Archive(String),
    #[error(
        "it unpacks past the limit, which is {} MiB or {} times its size",
        limits::UNPACKED_FREELY >> 20, limits::UNPACKED_RATIO
    )]
    LargeArchive,
    #[error("the columns could be separated by {} or by {}", quoted([*.0]), quoted([*.1]))]
    UnclearDelimiter(u8, u8),
    #[error("a quote opens here and is not closed")]
    OpenQuote,
    #[error("text follows a closing quote")]
    TextAfterQuote,
    #[error("there is no header row")]
    NoHeader,
    #[error("this row is narrower than row {0}: it may be a title, or the header of a ragged table")]
    UnclearHeader(usize),
    #[error("the column {} occurs twice", quoted(.0))]
    RepeatedColumn(String),
    #[error("this row has {}, and the header has {expected}", counted(*.found, "cell"))]
    LongRow { found: usize, expected: usize },
    #[error("this is a conflict marker")]
    ConflictMarker,
    #[error("there is no column {}", quoted(.typed))]
    UnknownColumn { typed: String, known: Vec<String> },

    #[error("this row has no value for the key {}", quoted(.0))]
    BlankKey(String),
    #[error("the key {} is in row {first} too", quoted(.value))]
    RepeatedKey { value: Vec<u8>, first: usize },
    #[error("the record {id} is in row {first} too")]
    RepeatedId { id: Id, first: usize },
    #[error("the key {} matches two records, {} and {}", quoted(.value), .ids[0], .ids[1])]
    AmbiguousKey { value: Vec<u8>, ids: [Id; 2] },

    #[error("there is no row, so --prune would delete every record")]
    NothingToKeep,

    #[error("no row has the whole key {}, so --prune would delete every record", quoted(.0))]
    NoKeyToKeep(String),

    #[error("not valid JSON: {}", excerpt(.0.as_bytes()))]
    Json(String),
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("several members could hold the records")]
    SeveralMembers(Vec<String>),
    #[error("there is no member {}", quoted(.typed))]
    UnknownMember { typed: String, known: Vec<String> },

    #[error("not a readable Parquet file: {}", excerpt(.0.as_bytes()))]
    Parquet(String),

    #[error("not a readable workbook: {}", excerpt(.0.as_bytes()))]
    Workbook(String),
    #[error("an xls workbook may have {} MiB and {} cells", limits::XLS >> 20, limits::XLS_CELLS)]
    LargeXls,
    #[error(
        "the workbook is past the limit of {} MiB unpacked, or of {} MiB outside its sheets",
        limits::WORKBOOK >> 20, limits::WORKBOOK_IN_MEMORY >> 20
    )]
    LargeWorkbook,
    #[error("the workbook has several sheets with data")]
    SeveralSheets(Vec<String>),
    #[error("there is no sheet {}", quoted(.typed))]
    UnknownSheet { typed: String, known: Vec<String> },
    #[error("a sheet holds at most {0}")]
    SheetLimit(&'static str),
    #[error("record {id}: {} is longer than the 32,767 characters that a cell holds", quoted(.key))]
    LongCell { id: String, key: String },
    #[error("a record has a field named _uuid, which is the name of the id's column")]
    ReservedKey,

    #[error("this folder is not a csvs dataset: it has no .csvs.csv")]
    NotADataset,
    #[error("{} can't name a csvs collection", quoted(.0))]
    CollectionName(String),
    #[error("{} can't name a file of prose", quoted(.0))]
    ProseName(String),
    #[error("say which collection to import")]
    SeveralCollections(Vec<String>),
    #[error("there is no collection {} with leaves", quoted(.typed))]
    UnknownCollection { typed: String, known: Vec<String> },

    #[error("{what} {} is not supported", excerpt(.found.as_bytes()))]
    Unsupported {
        what: &'static str,
        found: String,
        supported: &'static str,
    },
    #[error("the column {} holds {expected}, but this value is tagged {}", quoted(.column), quoted(.tag))]
    WrongTag {
        column: String,
        expected: String,
        tag: String,
    },
    #[error("{} can't name a table", quoted(.0))]
    TableName(String),
    #[error("the table {} is taken", quoted(.0))]
    TableTaken(String),
    #[error("it ends in a write that has not finished")]
    Unfinished,
}

fn one_of(known: &[String]) -> String {
    format!("one of {}", excerpt(known.join(", ").as_bytes()))
}

impl Hint for DataError {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Text(FormatError::NoFields | FormatError::NothingLeft(_)) => "give it a value, or remove the row",
            Self::Text(FormatError::BadId(_)) => "leave _uuid empty for a new record, or rename the column",
            Self::Text(FormatError::RepeatedKey(_)) => "keep one of the two",
            Self::Text(error) => return error.hint(),
            Self::NotEncoded(_) => "name its encoding with --encoding, or save it as UTF-8",
            Self::UnclearEncoding { guess } => return Some(format!("name it, as in --encoding {guess}")),
            Self::OtherKind(_) => "save it as CSV, JSON or xlsx; if it is CSV after all, pass --format csv",
            Self::Archive(_) => "check that the file is complete",
            Self::LargeArchive => "if you trust the file, unpack it yourself, and import that",
            Self::UnclearDelimiter(..) => "name the separator with --delimiter",
            Self::OpenQuote | Self::TextAfterQuote => {
                "put the whole cell in quotes, and double each quote inside it; if quotes are data, pass --quoting none"
            }
            Self::NoHeader => "put the names of the columns in the first row, or pass --header-row or --no-header",
            Self::RepeatedColumn(_) => "rename or remove one; if this row is not the header, pass --header-row",
            Self::UnclearHeader(row) => {
                return Some(format!(
                    "if it is a title, pass --header-row {row}; if not, name the separator with --delimiter"
                ));
            }
            Self::ConflictMarker => "resolve the conflict in that file first",
            Self::LongRow { .. } => {
                "fix the row, quoting any cell that holds the separator; or pass --header-row or --delimiter"
            }
            Self::UnknownColumn { typed, known }
            | Self::UnknownSheet { typed, known }
            | Self::UnknownMember { typed, known }
            | Self::UnknownCollection { typed, known } => {
                return did_you_mean(typed, known).or_else(|| Some(format!("name {}", one_of(known))));
            }
            Self::BlankKey(_) => {
                "fill it in, or choose another --key; without one the row could not be matched next time"
            }
            Self::RepeatedKey { .. } | Self::AmbiguousKey { .. } => {
                "remove one, or add another --key that tells them apart"
            }
            Self::RepeatedId { .. } => "remove one, or empty its _uuid to make it a new record",
            Self::Json(_) | Self::Expected(_) => "fix the file at that line",
            Self::NoKeyToKeep(_) => "add the key to the file, or name other columns with --key",
            Self::NothingToKeep => "check that the file is complete; `git tsdb help rm` shows how to delete records",
            Self::SeveralMembers(known) => {
                return Some(format!(
                    "pass --member with {}, or --shape fields for one record",
                    one_of(known)
                ));
            }
            Self::Parquet(_) => "check that the file is complete, or save it again",
            Self::LargeXls => "save it as xlsx or CSV",
            Self::ProseName(_) => "give the name of one file that isn't hidden, without a folder",
            Self::Workbook(_) => "save it again as .xlsx without a password, or as CSV",
            Self::LargeWorkbook | Self::SheetLimit(_) | Self::LongCell { .. } => "use CSV, which has no such limit",
            Self::SeveralSheets(known) => return Some(format!("pass --sheet with {}", one_of(known))),
            Self::ReservedKey => "rename that field, or leave it out with --fields",
            Self::NotADataset => "name the folder that holds .csvs.csv, or a new folder to export into",
            Self::CollectionName(_) => {
                r#"a name can't be _ or hold any of /\<>':"|?*-.,[];{}$&`; rename it, or leave it out with --fields"#
            }
            Self::SeveralCollections(known) => {
                return Some(format!("pass --base with {}, or import into a folder", one_of(known)));
            }
            Self::Unsupported { supported, .. } => return Some(format!("expected {supported}")),
            Self::WrongTag { .. } => "correct the tag or the column's type",
            Self::TableName(_) => {
                "a name is a path that stays inside the folder, with no part that is hidden or a link"
            }
            Self::TableTaken(_) => "load into another folder, or move the table that is there",
            Self::Unfinished => "`git tsdb compact` sets that write aside",
        };
        Some(hint.into())
    }
}
