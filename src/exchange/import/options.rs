//! What the user said about a file. Each flag settles one thing that a reader would otherwise guess.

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

/// Where the names of the columns are.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Header {
    #[default]
    Guessed,
    /// In the row with this number, counted from 1.
    InRow(usize),
    /// Nowhere, so the columns go by their letters.
    Absent,
}

/// Which rows are comments.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Comments {
    #[default]
    Guessed,
    StartingWith(u8),
    None,
}

/// How a text file protects a cell that holds its delimiter.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Quoting {
    /// "a ""b"" c"
    Double,
    /// "a \"b\" c"
    Backslash,
    /// 'a ''b'' c'
    Single,
    /// A quote is data
    None,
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
