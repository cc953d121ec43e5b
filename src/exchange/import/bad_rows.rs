//! The rows of a file that can't be imported. All are counted, and those on the first lines are kept to be shown.
//!
//! Rows are checked in several steps, most of which go by key or by id, so errors don't arrive in the order of the file.

use std::fmt;

use crate::model::LocatedError;
use crate::support::Hint;

/// How many rows an error lists.
const LISTED_ROWS: usize = 20;

/// The errors so far.
#[derive(Debug, Default)]
pub struct BadRows {
    count: usize,
    /// In the order of their lines.
    first: Vec<BadRow>,
}

#[derive(Debug)]
struct BadRow {
    line: usize,
    message: String,
    hint: Option<String>,
}

impl BadRows {
    /// Counts the row of `error`, and keeps the error if it is among the first.
    pub fn add<E: Hint>(&mut self, error: LocatedError<E>) {
        self.count += 1;
        let place = self.first.partition_point(|row| row.line <= error.line);
        if place < LISTED_ROWS {
            let row = BadRow {
                line: error.line,
                message: error.to_string(),
                hint: error.hint(),
            };
            self.first.insert(place, row);
            self.first.truncate(LISTED_ROWS);
        }
    }

    /// How many errors there have been.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Fails if there has been any.
    pub fn into_result(self) -> Result<(), Self> {
        if self.count == 0 { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for BadRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = &self.first[..] {
            return f.write_str(&only.message);
        }
        write!(f, "these rows can't be imported, so nothing was written:")?;
        for row in &self.first {
            write!(f, "\n{}", row.message)?;
        }
        if self.count > self.first.len() {
            write!(f, "\n… and {} more", self.count - self.first.len())?;
        }
        Ok(())
    }
}

impl std::error::Error for BadRows {}

impl Hint for BadRows {
    fn hint(&self) -> Option<String> {
        const MOST_HINTS: usize = 4;
        let mut hints: Vec<&str> = Vec::new();
        for hint in self.first.iter().filter_map(|row| row.hint.as_deref()) {
            if hints.len() < MOST_HINTS && !hints.contains(&hint) {
                hints.push(hint);
            }
        }
        // The others line up under the first, which follows "hint: ".
        if hints.is_empty() {
            None
        } else {
            Some(hints.join("\n      "))
        }
    }
}
