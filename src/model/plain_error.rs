//! What can be wrong with a CSV, TSV or JSON Lines file that is kept as it is. Every error has a hint.

use crate::support::Hint;
use crate::support::show::quoted;

/// What is wrong with a plain table, or with one line of it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PlainError {
    #[error("this is binary data, and not a table")]
    Binary,
    #[error("the text starts as UTF-16, but is damaged here")]
    DamagedUtf16,
    #[error("the quote that opens a cell here is never closed")]
    OpenQuote,
    #[error("the result would no longer show how its cells are quoted, so this row would say something else")]
    UnclearQuoting,
    #[error("the file has no header")]
    NoHeader,
    #[error("this is not JSON Lines, which has one object on each line")]
    NotJsonLines,
    #[error("the key column {} is missing", quoted(.name))]
    NoKeyColumn { name: String, guess: Option<String> },
    #[error("the first row has changed, and it can't be told whether it is a header")]
    UnclearHeader,
    #[error("the columns have changed, and two of them are called {}", quoted(.0))]
    RepeatedColumn(String),
    #[error("one side renamed the column {}, and the other removed it", quoted(.0))]
    RenamedAndRemoved(String),
    #[error("each side gave the member {} another name", quoted(.0))]
    RenamedTwice(String),
    #[error("one side changed the name of the column {}, and the other moved its values", quoted(.0))]
    RestructuredTwice(String),
    #[error("this line is in another encoding than the other side's text")]
    TwoEncodings,
    #[error("{} can't be written in the way that the file is saved", quoted(.0))]
    Unwritable(Vec<u8>),
    #[error("there is no column {}", quoted(.name))]
    NoColumn { name: String, hint: String },
    #[error("this row has a member {} already", quoted(.0))]
    TakenColumn(String),
    #[error("the key {} is also on line {first_line}", quoted(.key))]
    RepeatedKey { key: String, first_line: usize },
    #[error("the row has no value in the key {}", quoted(.0))]
    EmptyKey(String),
    #[error("the row has {cells} cells, and the header has {columns}")]
    Ragged {
        cells: usize,
        columns: usize,
        /// What users call the row.
        name: String,
    },
    #[error("the row {} has been deleted, and another row has its key now", quoted(.0))]
    KeyReused(String),
    #[error("{} is {json} in JSON, and the schema asks for the type {wanted}", quoted(.member))]
    OtherJsonType {
        member: String,
        json: String,
        wanted: &'static str,
    },
    #[error("the cell {} has spaces around it, which other programs read as part of its value", quoted(.0))]
    Padded(Vec<u8>),
    #[error("the row would have no value at all")]
    EmptyRow,
    #[error("another row has the key {} already", quoted(.0))]
    TakenKey(String),
    #[error("after this change, the header or the delimiter of the file would be read in another way")]
    HeaderMisread,
    #[error("the attributes name the key {}, and the schema names {}", quoted(.attributes), quoted(.schema))]
    TwoKeys { attributes: String, schema: String },
    #[error("the line is not a JSON object")]
    NotAnObject,
    #[error("a cell holds the placeholder for a value that the merge bases disagreed on")]
    Placeholder,
}

impl PlainError {
    /// Whether it shows that a merge by line would be wrong too, however clean.
    pub fn rules_out_any_merge(&self) -> bool {
        matches!(
            self,
            Self::RestructuredTwice(_) | Self::TwoEncodings | Self::Unwritable(_) | Self::UnclearQuoting
        )
    }
}

impl Hint for PlainError {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Binary => "save it as text, or take its pattern out of .gitattributes",
            Self::DamagedUtf16 => "save the file again, best as UTF-8",
            Self::OpenQuote => "close the quote; inside a quoted cell, a quote is written twice",
            Self::UnclearQuoting => {
                "save the file as ordinary CSV, in which a quote inside a quoted cell is written twice"
            }
            Self::NoHeader => "put the names of the columns on the first line",
            Self::NotJsonLines => "`jq -c` writes each object on one line",
            Self::NoKeyColumn { guess: Some(guess), .. } => guess,
            Self::NoKeyColumn { .. } | Self::UnclearHeader => {
                "name a column that every version has, with the --key flag of `git tsdb track`"
            }
            Self::RepeatedColumn(_) => "give each column a name of its own",
            Self::RenamedAndRemoved(_) => "decide whether the column stays",
            Self::RenamedTwice(_) => "decide which name it keeps",
            Self::RestructuredTwice(_) => {
                "both may mean the same, so keep one side's columns, and make the other side's edits again"
            }
            Self::TwoEncodings => "save both sides in one encoding, best as UTF-8",
            Self::Unwritable(_) => "save the file as UTF-8, with quotes around the cells that need them",
            Self::NoColumn { hint, .. } => hint,
            Self::TakenColumn(_) => "choose another name, or drop that column first",
            Self::RepeatedKey { .. } => "change or delete one of the rows, or track the file with another --key",
            Self::EmptyKey(_) => "give it one, or track the file with another --key or with --no-key",
            Self::Ragged { .. } => "add or remove delimiters, and put quotes around a cell that holds one",
            Self::KeyReused(_) => "add it again under a free key; `git tsdb records` with --rev shows what it had",
            Self::OtherJsonType { .. } => "write a string with quotes, and a number or a boolean without",
            Self::Padded(_) => "take the spaces out; the schema has judged the cell without them",
            Self::EmptyRow => "give it a value, or delete it with `git tsdb rm`",
            Self::TakenKey(_) => "choose another key, or change that row with `git tsdb set`",
            Self::HeaderMisread => "put the names of the columns on the first line, or make this change in an editor",
            Self::TwoKeys { .. } => "change one of them, in the schema or with the --key flag of `git tsdb track`",
            Self::NotAnObject => "write one whole object on each line",
            Self::Placeholder => "put the real value in its place; `git log -p` shows what each side had",
        };
        Some(hint.into())
    }
}
