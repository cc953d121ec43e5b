//! An aggregate that stands in for `count(distinct …)`.
//!
//! SQLite puts each value into a B-tree in a temporary file, which is slow once there are many. This sorts them instead.

use std::collections::HashSet;
use std::panic::AssertUnwindSafe;

use rusqlite::functions::{Aggregate, Context};
use rusqlite::types::ValueRef;
use rusqlite::{Error, Result};

use super::scan::push_value;
use crate::support::sorter::Sorter;

/// The first values of a group are kept in a set, as long as they have no more bytes than this.
const BYTES_IN_SET: usize = if cfg!(test) { 30 } else { 256 << 10 };

/// The function. It compares text byte by byte.
pub(super) struct CountDistinct;

/// The values of one group, as bytes that are equal where the values are.
#[derive(Default)]
pub(super) struct Seen {
    first: HashSet<Vec<u8>>,
    bytes_in_first: usize,
    /// All values, with repeats, once the set is full.
    all: Option<Sorter>,
    value: Vec<u8>,
}

impl Seen {
    fn add(&mut self, value: ValueRef) -> std::io::Result<()> {
        self.value.clear();
        push_value(value, &mut self.value);
        if let Some(all) = &mut self.all {
            return all.push(&[&self.value]);
        }
        if !self.first.contains(&self.value) {
            self.bytes_in_first += self.value.len();
            self.first.insert(self.value.clone());
        }
        if self.bytes_in_first > BYTES_IN_SET {
            let all = self.all.insert(Sorter::with_help());
            for value in self.first.drain() {
                all.push(&[&value])?;
            }
        }
        Ok(())
    }

    fn count(self) -> std::io::Result<usize> {
        let Some(all) = self.all else {
            return Ok(self.first.len());
        };
        let sorted = all.finish()?;
        let mut last = None;
        Ok(sorted
            .rows()
            .filter(|&value| last.replace(value) != Some(value))
            .count())
    }
}

fn failure(error: std::io::Error) -> Error {
    Error::UserFunctionError(format!("cannot write a temporary file: {error}").into())
}

impl Aggregate<AssertUnwindSafe<Seen>, i64> for CountDistinct {
    fn init(&self, _: &mut Context<'_>) -> Result<AssertUnwindSafe<Seen>> {
        Ok(AssertUnwindSafe(Seen::default()))
    }

    fn step(&self, context: &mut Context<'_>, seen: &mut AssertUnwindSafe<Seen>) -> Result<()> {
        match context.get_raw(0) {
            ValueRef::Null => Ok(()),
            value => seen.add(value).map_err(failure),
        }
    }

    fn finalize(&self, _: &mut Context<'_>, seen: Option<AssertUnwindSafe<Seen>>) -> Result<i64> {
        let count = seen.map_or(Ok(0), |seen| seen.0.count());
        Ok(count.map_err(failure)? as i64)
    }
}
