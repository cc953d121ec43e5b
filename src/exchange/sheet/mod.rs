//! Imports rows of cells under a header, from CSV files, worksheets and JSON arrays of arrays.
//!
//! The first rows are held back until the header has been found among them. No guess drops a row or a cell silently.

mod body;
mod doubts;
mod names;
mod oddities;

pub(super) use body::Origin;
pub(super) use names::key_fields;
pub(super) use oddities::Sightings;

use self::body::Body;
use self::doubts::{doubts, lacks_label_cell};
use super::import::{Header, Options, Rows, Spelling};
use super::{DataError, Error};
use crate::model::limits;
use crate::text::sheet::SheetRow;
use crate::text::sheet::header::{self, SAMPLE_ROWS};

/// Takes the rows of a file, from the top.
pub(super) struct Sheet<'a> {
    pub rows: &'a mut Rows,
    options: &'a Options,
    origin: Origin,
    /// The first rows, while the header has not been looked for.
    sample: Vec<SheetRow>,
    body: Option<Body<'a>>,
}

impl<'a> Sheet<'a> {
    /// No row yet.
    pub fn new(rows: &'a mut Rows, options: &'a Options, origin: Origin) -> Self {
        rows.spelling = Spelling::Text;
        Self {
            rows,
            options,
            origin,
            sample: Vec::new(),
            body: None,
        }
    }

    /// Takes the next row. It may be empty, or stand above the header.
    #[inline]
    pub fn push(&mut self, row: &SheetRow) -> Result<(), Error> {
        if row.is_empty() || self.is_comment(row) {
            return Ok(());
        }
        if let Some(body) = &mut self.body {
            return body.push(row, self.rows);
        }
        if matches!(self.options.header, Header::InRow(number) if row.number < number) {
            return Ok(());
        }
        self.sample.push(row.clone());
        let size: usize = self.sample.iter().map(|row| row.cells.as_slice().len()).sum();
        if self.sample.len() == SAMPLE_ROWS || self.sample.len() > 2 && size > limits::LINE {
            self.body = Some(self.start_body()?);
        }
        Ok(())
    }

    /// The reader of a text file leaves comments out itself, because there quotes can protect the first cell.
    #[inline]
    fn is_comment(&self, row: &SheetRow) -> bool {
        let sign = self.options.comments.sign().filter(|_| !self.origin.is_text());
        sign.is_some_and(|sign| row.cell(0).starts_with(&[sign]))
    }

    /// Finds the header in the sample, and takes the rows below it.
    fn start_body(&mut self) -> Result<Body<'a>, Error> {
        let mut sample = std::mem::take(&mut self.sample);
        let Some(at) = header::find(&sample, &self.options.header_clues(&self.rows.known)) else {
            let number = match self.options.header {
                Header::InRow(number) => number,
                Header::Guessed | Header::Absent => 0,
            };
            return Err(self.rows.error(number, DataError::NoHeader));
        };
        let (header, below) = if self.options.header == Header::Absent {
            let widest = sample.iter().max_by_key(|row| row.extent());
            (widest.unwrap_or(&sample[0]), &sample[..])
        } else {
            self.review_header(&mut sample, at)?;
            (&sample[at], &sample[at + 1..])
        };
        let body = Body::new(header, self.options, self.origin, self.rows);
        let mut body = body.map_err(|error| self.rows.error(header.number, error))?;
        for row in below {
            body.push(row, self.rows)?;
        }
        Ok(body)
    }

    /// Completes the header at `at` if it lacks its first cell, and notes what is in doubt about it.
    fn review_header(&mut self, sample: &mut [SheetRow], at: usize) -> Result<(), Error> {
        if matches!(
            self.origin,
            Origin::TextFile {
                may_lack_label_cell: true
            }
        ) && lacks_label_cell(&sample[at], &sample[at + 1..])
        {
            let cells = std::iter::once(&b""[..]).chain(&sample[at].cells).collect();
            sample[at].cells = cells;
            let note = "the header is one cell short, so the first column was taken for the labels of the rows, \
                        and called 'index'; if it is a title, pass --header-row";
            self.rows.notes.push(note.into());
        }
        if self.options.header == Header::Guessed {
            let is_named = header::by_names(sample, &self.options.header_clues(&self.rows.known)) == Some(at);
            let notes = doubts(sample, at, is_named).map_err(|error| self.rows.error(sample[0].number, error))?;
            self.rows.notes.extend(notes);
        }
        Ok(())
    }

    /// Ends the file.
    pub fn finish(mut self) -> Result<(), Error> {
        let body = match self.body.take() {
            Some(body) => body,
            None => self.start_body()?,
        };
        body.finish(self.rows);
        Ok(())
    }
}
