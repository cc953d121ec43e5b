//! Logical dumps: the schema and the rows of one table or many, as JSON with tagged values.
//!
//! Loading a dump gives the records that were dumped, with their ids. `docs/exchange.md` describes the format.

mod columns;
mod object;
mod own_row;
mod read;
mod value;
mod write;

pub use read::{DumpedTable, tables_in};
pub use write::{Envelope, write_table};

const FORMAT: &str = "hpd-logical-export";
const VERSION: &str = "1";

/// The type of a column, or of one value.
#[derive(Clone, Copy, PartialEq)]
enum Tag {
    Uint64,
    String,
    Bool,
    Bytes,
    Array,
    Null,
}

impl Tag {
    const ALL: [Self; 6] = [
        Self::Uint64,
        Self::String,
        Self::Bool,
        Self::Bytes,
        Self::Array,
        Self::Null,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Uint64 => "uint64",
            Self::String => "string",
            Self::Bool => "bool",
            Self::Bytes => "bytes",
            Self::Array => "array",
            Self::Null => "null",
        }
    }

    fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|tag| tag.name() == name)
    }
}

/// Whether `text` is a 64-bit unsigned number in its one spelling.
fn is_uint64(text: &[u8]) -> bool {
    matches!(text, b"0" | [b'1'..=b'9', ..]) && std::str::from_utf8(text).is_ok_and(|text| text.parse::<u64>().is_ok())
}
