//! Inside the store all text is UTF-8. This converts at its edge.

use std::io::{self, Write};
use std::sync::Arc;

use super::Error;
use crate::model::{LocatedError, PlainError};
use crate::support::bytes::{Bytes, Spool};
use crate::support::os::Charset;
use crate::text::encoding;
use crate::text::saved::{SavedError, SavedFault};

/// `source` in UTF-8: a copy if it is UTF-16 with a byte-order mark, and otherwise the very same bytes.
pub fn decode(source: &Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
    Ok(encoding::decoded(source, encoding_rs::UTF_8)?)
}

/// Lets `write` make a table's text in UTF-8, and sends it to `out` in the table's `working-tree-encoding`.
pub fn write_encoded(
    out: &mut dyn Write,
    encoding: Option<&Charset>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let Some(charset) = encoding else {
        return write(out);
    };
    let mut text = Spool::default();
    write(&mut text)?;
    charset.encode(&text.finish()?, out)
}

impl From<SavedError> for Error {
    fn from(error: SavedError) -> Self {
        let (file, line, fault) = match error {
            SavedError::Spill(error) => return error.into(),
            SavedError::At { file, line, fault } => (file, line, fault),
        };
        let (shown, error) = match fault {
            SavedFault::Binary => (Vec::new(), PlainError::Binary),
            SavedFault::DamagedUtf16(line) => (line, PlainError::DamagedUtf16),
            SavedFault::Unwritable(line) => (Vec::new(), PlainError::Unwritable(line)),
        };
        LocatedError::new(&file, line, &shown, error.into()).into()
    }
}
