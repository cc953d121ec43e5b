//! Inside the store all text is UTF-8. These two convert at its edge.

use std::io::{self, Write};
use std::sync::Arc;

use super::Error;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};
use crate::support::os::Charset;
use crate::text::encoding;

/// `source` in UTF-8: a copy if it is UTF-16 with a byte-order mark, and otherwise the very same bytes.
pub fn decode(source: &Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
    if !encoding::is_utf16(source) {
        return Ok(Arc::clone(source));
    }
    let decoded = encoding::decoded(&source[..], encoding_rs::UTF_8).spilling()?;
    Ok(Arc::new(Bytes::of_stream(decoded).spilling()?))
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
