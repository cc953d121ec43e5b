//! Input that needs no lock and no cache: git's temporary files, and pipes.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;

use super::{Database, Error, Loaded, Snapshot};
use crate::format::{FormatError, LocatedError, limits};
use crate::support::bytes::{Bytes, Spool};
use crate::support::{FileContext, text};

/// All that a pipe gives. It is refused as soon as more than a line's worth has come without one of the bytes `ends`.
pub fn read_stream(name: &str, input: impl Read, ends: &[u8]) -> Result<Bytes, Error> {
    // UTF-16 takes two bytes for one. Whoever parses the text applies the exact limit.
    const LONGEST: usize = 2 * limits::LINE + 16;
    let (mut input, mut spool, mut unended) = (BufReader::with_capacity(256 << 10, input), Spool::default(), 0);
    loop {
        let chunk = input.fill_buf().context("read", name)?;
        let len = chunk.len();
        unended = chunk.rfind_byteset(ends).map_or(unended + len, |end| len - end);
        spool.push(chunk).spilling()?;
        input.consume(len);
        if len == 0 {
            return Ok(spool.finish().spilling()?);
        } else if unended > LONGEST {
            let text = spool.finish().spilling()?;
            return Err(LocatedError::at(name, &text, text.len(), FormatError::LongLine).into());
        }
    }
}

/// Like [`read_whole`]. `name` is for errors.
pub fn read_named(name: &str, path: &Path) -> Result<Arc<Bytes>, Error> {
    let file = File::open(path).context("read", path)?;
    let meta = file.metadata().context("read", path)?;
    Ok(Arc::new(match meta.is_file() {
        true => Bytes::of_file(&file, meta.len() as usize).context("read", path)?,
        false => read_stream(name, &file, b"\n")?,
    }))
}

pub fn read_whole(path: &Path) -> Result<Arc<Bytes>, Error> {
    read_named(&text::path(path), path)
}

/// The database in a file that may be temporary, or a pipe. Nothing is left beside it. `name` is for errors.
pub fn read_once(name: &str, path: &Path, similar: Option<&Snapshot>) -> Result<Snapshot, Error> {
    let loaded = match path.is_file() {
        true => Database::open(path)?.load_quietly(name, similar),
        false => Loaded::parse_like(name, &read_named(name, path)?, similar),
    };
    Ok(loaded?.snapshot)
}
