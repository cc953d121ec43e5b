//! Reads the lines of a query, a filter or a list of ids, so that every error gives the file and the line.

use std::io::Read;

use super::criteria_error::{CriteriaError, Error};
use crate::model::line_reader::{LineReader, is_cut};
use crate::model::{Id, LocatedError, line};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};

/// One line that isn't blank.
pub(super) struct TypedLine<'a> {
    file: &'a str,
    pub number: usize,
    /// Without its end and its padding.
    pub text: &'a [u8],
}

impl TypedLine<'_> {
    /// `error`, placed on this line.
    pub fn error(&self, error: impl Into<CriteriaError>) -> LocatedError<CriteriaError> {
        LocatedError::new(self.file, self.number, self.text, error.into())
    }
}

/// Hands each line that isn't blank to `read`. `file` is the name of `input`.
pub(super) fn each_line(
    file: &str,
    input: impl Read,
    mut read: impl FnMut(&TypedLine) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut lines = LineReader::new(input).context("read", file)?;
    while let Some((number, written)) = lines.next_line().context("read", file)? {
        // A line that was cut stays as it is, so that the check finds it too long.
        let text = if is_cut(written) { written } else { line::trim(written) };
        if text.trim_ascii().is_empty() && !is_cut(written) {
            continue;
        }
        let typed = TypedLine { file, number, text };
        line::check_text(text).map_err(|error| typed.error(error))?;
        read(&typed)?;
    }
    Ok(())
}

/// Reads a whole id list. The result holds the ids one after another, [`Id::LEN`] bytes each.
pub fn read_ids(name: &str, input: impl Read) -> Result<Bytes, Error> {
    let mut ids = Spool::default();
    each_line(name, input, |line| {
        if !line.text.starts_with(b"#") {
            let id = Id::parse(line.text.trim_ascii()).map_err(|error| line.error(error))?;
            ids.push(id.as_bytes()).spilling()?;
        }
        Ok(())
    })?;
    Ok(ids.finish().spilling()?)
}
