//! The flags of `import` that say how a file is to be read.

use crate::exchange::import::{Comments, Header, JsonShape, Options, Quoting};

/// Each settles something that would otherwise be guessed, or changes what a cell becomes.
#[derive(clap::Args)]
#[command(next_help_heading = "How to read the file")]
pub struct Reading {
    /// Strip the spaces around cells
    #[arg(long)]
    trim: bool,
    /// Store an empty cell as an empty value
    #[arg(long)]
    keep_empty: bool,
    /// Keep the apostrophe before text that a spreadsheet would run
    #[arg(long)]
    raw: bool,
    /// What separates the columns: one character, or `tab`
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// How cells are quoted
    #[arg(long, value_name = "STYLE")]
    quoting: Option<Quoting>,
    /// Leave out the rows that start with this character, such as '#'; `none` keeps them all
    #[arg(long, value_name = "CHAR", value_parser = comments)]
    comment: Option<Comments>,
    /// Such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static encoding_rs::Encoding>,
    /// The row that names the columns, counted from 1
    #[arg(long, value_name = "N")]
    header_row: Option<std::num::NonZeroUsize>,
    /// No row names the columns; call them A, B, C and so on
    #[arg(long, conflicts_with = "header_row")]
    no_header: bool,
    /// The worksheet, by name or number
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The member of a JSON document that holds the records, such as data.items
    #[arg(long, value_name = "PATH")]
    member: Option<String>,
    /// What the members are, if the JSON document is one object
    #[arg(long)]
    shape: Option<JsonShape>,
}

impl Reading {
    /// The options for a reader. `keys` are the columns that the user named with `--key`.
    pub fn options(&self, keys: &[String]) -> Options {
        let header = match self.header_row {
            Some(number) => Header::InRow(number.get()),
            None if self.no_header => Header::Absent,
            None => Header::Guessed,
        };
        Options {
            keys: keys.into(),
            trim: self.trim,
            keep_empty: self.keep_empty,
            raw: self.raw,
            delimiter: self.delimiter,
            quoting: self.quoting,
            comments: self.comment.unwrap_or_default(),
            encoding: self.encoding,
            header,
            sheet: self.sheet.clone(),
            member: self.member.clone(),
            shape: self.shape,
        }
    }
}

fn comments(typed: &str) -> Result<Comments, &'static str> {
    match typed.as_bytes() {
        b"none" | b"" => Ok(Comments::None),
        [sign] if sign.is_ascii_graphic() && *sign != b'"' => Ok(Comments::StartingWith(*sign)),
        _ => Err("give the one ASCII character that starts a comment, or `none`"),
    }
}

fn delimiter(typed: &str) -> Result<u8, &'static str> {
    match typed.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        [byte] if !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("a delimiter is one ASCII character, or `tab`"),
    }
}

fn encoding(typed: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    let label = typed
        .to_lowercase()
        .replace("cp932", "shift_jis")
        .replace("latin-1", "latin1")
        .replace("macroman", "macintosh");
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as windows-1252, shift_jis or gbk")
}
