//! Input that needs no lock and no cache: git's temporary files, and pipes.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;

use super::{Database, Error, Loaded, Snapshot, TableFile, split};
use crate::model::{FormatError, LocatedError, limits};
use crate::support::bytes::{Bytes, Spool};
use crate::support::{FileContext, FileError, os, show};

/// All that a pipe gives. It is refused as soon as more than a line's worth has come without one of the bytes `ends`.
pub fn read_stream(name: &str, input: impl Read, ends: &[u8]) -> Result<Bytes, Error> {
    read_watched_stream(name, input, ends, |_| Ok(()))
}

/// Like [`read_stream`]. Whenever more has come, `watch` may refuse what there is so far.
pub fn read_watched_stream<E: From<Error> + From<FileError>>(
    name: &str,
    input: impl Read,
    ends: &[u8],
    mut watch: impl FnMut(&mut Spool) -> Result<(), E>,
) -> Result<Bytes, E> {
    // UTF-16 takes two bytes for one. Whoever parses the text applies the exact limit.
    const LONGEST: usize = 2 * limits::LINE + 16;
    let mut input = BufReader::with_capacity(256 << 10, input);
    let mut spool = Spool::default();
    let mut since_last_end = 0;
    loop {
        let chunk = input.fill_buf().context("read", name)?;
        let len = chunk.len();
        if len == 0 {
            return Ok(spool.finish().spilling()?);
        }
        since_last_end = match chunk.rfind_byteset(ends) {
            Some(end) => len - end,
            None => since_last_end + len,
        };
        spool.push(chunk).spilling()?;
        input.consume(len);
        if since_last_end > LONGEST {
            let text = spool.finish().spilling()?;
            return Err(Error::from(LocatedError::at(name, &text, text.len(), FormatError::LongLine)).into());
        }
        watch(&mut spool)?;
    }
}

/// All of the standard input.
pub fn read_stdin() -> Result<Arc<Bytes>, Error> {
    read_open("stdin", Path::new("stdin"), os::stdin_file().context("read", "stdin")?)
}

/// Like [`read_whole`]. `name` is for errors.
fn read_named(name: &str, path: &Path) -> Result<Arc<Bytes>, Error> {
    read_open(name, path, File::open(path).context("read", path)?)
}

fn read_open(name: &str, path: &Path, file: File) -> Result<Arc<Bytes>, Error> {
    let meta = file.metadata().context("read", path)?;
    let bytes = if meta.is_file() {
        Bytes::of_file(&file, meta.len() as usize).context("read", path)?
    } else {
        read_stream(name, &file, b"\n")?
    };
    Ok(Arc::new(bytes))
}

/// All of a file or a pipe.
pub fn read_whole(path: &Path) -> Result<Arc<Bytes>, Error> {
    read_named(&show::path(path), path)
}

/// The table in a file that may be temporary, or a pipe. Nothing is left beside it. `name` is for errors.
pub fn read_once(name: &str, path: &Path, similar: Option<&Snapshot>) -> Result<Snapshot, Error> {
    if split::is_split(path) {
        return Database::open(path)?.snapshot().cloned();
    }
    let loaded = if path.is_file() {
        TableFile::open_encoded(path, None)?.load_quietly(name, similar)?
    } else {
        Loaded::parse_like(name, &read_named(name, path)?, similar)?
    };
    Ok(loaded.snapshot)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_refused_for_one_endless_line_and_not_for_its_length() {
        let longest = 2 * limits::LINE as u64;
        let lines = std::io::repeat(b'x')
            .take(longest)
            .chain(&b"\n"[..])
            .chain(std::io::repeat(b'x').take(longest));
        assert_eq!(read_stream("test", lines, b"\n").unwrap().len() as u64, 2 * longest + 1);
        let too_long = std::io::repeat(b'x').take(longest + 100);
        assert!(matches!(read_stream("test", too_long, b"\n"), Err(Error::Invalid(_))));
    }
}
