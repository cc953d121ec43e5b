//! What the user said about a file. Each flag settles one thing that a reader would otherwise guess.

use crate::model::Key;
use crate::text::csv::Quoting;
use crate::text::sheet::header::{Header, HeaderClues};

/// The flags of an import that its reader needs.
#[derive(Clone, Default)]
pub struct Options {
    /// The columns that tell which record a row is.
    pub keys: Vec<String>,
    /// Strip the white space around each cell.
    pub trim: bool,
    /// Store an empty cell as an empty value, instead of removing the field.
    pub keep_empty: bool,
    /// Leave the apostrophes that guard formulas.
    pub raw: bool,
    pub delimiter: Option<u8>,
    pub quoting: Option<Quoting>,
    pub comments: Comments,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub header: Header,
    /// The name or the number of a worksheet.
    pub sheet: Option<String>,
    /// The path of the member that holds the records of a JSON document.
    pub member: Option<String>,
    pub shape: Option<JsonShape>,
}

impl Options {
    /// What tells the header from other rows, for a table that has the keys `known`.
    pub fn header_clues(&self, known: &[Key]) -> HeaderClues {
        let names = self.keys.iter().cloned().chain(known.iter().map(Key::name));
        HeaderClues {
            place: self.header,
            names: names.map(|name| name.to_lowercase()).collect(),
            has_key: !self.keys.is_empty(),
        }
    }
}

/// Which rows are comments.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Comments {
    #[default]
    Guessed,
    StartingWith(u8),
    None,
}

impl Comments {
    /// The character that the user has named.
    pub fn sign(self) -> Option<u8> {
        match self {
            Self::StartingWith(sign) => Some(sign),
            Self::Guessed | Self::None => None,
        }
    }
}

/// What the members of a JSON object are.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum JsonShape {
    /// The fields of one record
    Fields,
    /// Records, each under its name
    Records,
    /// Columns, each an array or an object of values
    Columns,
}
