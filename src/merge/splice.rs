//! A copy of a text in which stretches are replaced. It moves to disk if it grows large.

use std::ops::Range;
use std::sync::Arc;

use crate::store;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};

/// Stretches must be replaced from the top down.
pub(super) struct Splice<'a> {
    source: &'a [u8],
    copied: usize,
    out: Spool,
}

impl<'a> Splice<'a> {
    pub fn of(source: &'a [u8]) -> Self {
        Self {
            source,
            copied: 0,
            out: Spool::default(),
        }
    }

    pub fn replace(&mut self, range: Range<usize>, replacement: &[u8]) -> Result<(), store::Error> {
        self.out.push(&self.source[self.copied..range.start]).spilling()?;
        self.out.push(replacement).spilling()?;
        self.copied = range.end;
        Ok(())
    }

    pub fn finish(mut self) -> Result<Arc<Bytes>, store::Error> {
        self.out.push(&self.source[self.copied..]).spilling()?;
        Ok(Arc::new(self.out.finish().spilling()?))
    }
}
