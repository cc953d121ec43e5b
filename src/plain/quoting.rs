//! Keeps what cells say when rows go from one version of a file to another.
//!
//! Each version's quoting is guessed from its own rows. So one row can be all that shows it, and adding or deleting
//! that row can change how the others are read.

use super::{PlainTable, Spec};
use crate::model::PlainError;
use crate::store::Error;
use crate::support::FileContext;
use crate::support::rope::Rope;
use crate::text::csv::{Dialect, Quoting};
use crate::text::saved::Saved;

impl PlainTable {
    /// Takes the quoting of `other` if that has backslashes, and no cell here shows how it would protect a quote.
    pub(super) fn adopt_backslashes(&mut self, other: &Self) {
        let (Some(own), Some(others)) = (self.dialect(), other.dialect()) else {
            return;
        };
        if (own.quoting, others.quoting) != (Quoting::Double, Quoting::Backslash) {
            return;
        }
        let has_doubled_quote = |raw: &[u8]| own.unpadded(raw).starts_with(b"\"") && own.value(raw).contains(&b'"');
        let shows_quoting = self
            .rows_in(self.header.start..self.text.len())
            .any(|row| own.cells(row.text).any(has_doubled_quote));
        if !shows_quoting && self.first_row_unlike(own.quoted(Quoting::Backslash)).is_none() {
            self.set_quoting(Quoting::Backslash);
        }
    }

    /// Fails unless `file`, which was written in this table's dialect from the rows of `sources`, will be read as meant.
    pub(super) fn refuse_misreading(&self, file: &Rope, sources: &[&Self], spec: &Spec) -> Result<(), Error> {
        let written = self.dialect().filter(|dialect| dialect.quoting != Quoting::None);
        let Some(written) = written.filter(|_| sources.iter().any(|source| source.has_odd_quotes)) else {
            return Ok(());
        };
        let (saved, text) = Saved::read(&self.name, &file.joined().spilling()?.into())?;
        let reread = Self::lenient(&self.name, saved, &text, spec);
        let meant = reread.dialect().map(|guessed| guessed.quoted(written.quoting));
        match meant.and_then(|meant| reread.first_row_unlike(meant)) {
            Some(start) => Err(reread.error_at(start, PlainError::UnclearQuoting)),
            None => Ok(()),
        }
    }

    /// Where the first row starts that says something else in the dialect `other`.
    fn first_row_unlike(&self, other: Dialect) -> Option<usize> {
        let own = self.dialect().filter(|own| *own != other)?;
        let mut rows = self.rows_in(self.header.start..self.text.len());
        let unlike = rows.find(|row| {
            let values = |dialect: Dialect| dialect.cells(row.text).map(move |raw| dialect.value(raw));
            other.next_row(&self.text, row.start) != row.range().end || values(own).ne(values(other))
        });
        unlike.map(|row| row.start)
    }
}
