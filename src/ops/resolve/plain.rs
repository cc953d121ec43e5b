//! The steps of resolving that only a plain table has.
//!
//! Such a file is never compacted. A row's lines depend on the whole merge, so hand edits are found by merging again.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use bstr::ByteSlice;

use super::{ConflictedTable, Error};
use crate::git::Repo;
use crate::merge::{Conflict, ConflictedFile, Rules};
use crate::model::{Id, LocatedError};
use crate::ops::merging::unmerged_texts::unmerged_texts;
use crate::plain::merge::finish_removals;
use crate::plain::{PlainTable, Spec, check};
use crate::store::Writer;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, next_line};
use crate::support::rope::{Rope, write_pieces};

/// The conflicts as the merge wrote them.
pub(super) struct WrittenConflicts {
    file: ConflictedFile,
    /// The id of each conflict, and where its markers start, sorted.
    starts: Vec<(Option<Id>, usize)>,
}

impl WrittenConflicts {
    fn of(file: ConflictedFile) -> Self {
        let mut starts = Vec::new();
        for hunk in file.hunks() {
            if let Ok(conflict) = file.conflict(&hunk) {
                starts.push((conflict.id, hunk.start()));
            }
        }
        starts.sort_unstable();
        Self { file, starts }
    }

    /// Those about the rows with one name.
    fn with_id(&self, id: Option<Id>) -> Vec<Conflict> {
        // Among more rows of one name than this, hand edits are not looked for.
        const MOST: usize = 1000;
        let from_first = &self.starts[self.starts.partition_point(|(other, _)| *other < id)..];
        let own = from_first.iter().take_while(|(other, _)| *other == id).take(MOST);
        own.filter_map(|(_, start)| self.file.conflict_at(*start)).collect()
    }
}

impl ConflictedTable {
    /// What [`Self::reconcile`] does for a plain table.
    pub(super) fn reconcile_row(&self, conflict: Conflict, rules: &Rules) -> Result<Conflict, Error> {
        if self.written.get().is_none() {
            let _ = self.written.set(self.merge_again()?.map(WrittenConflicts::of));
        }
        let Some(Some(written)) = self.written.get() else {
            return Ok(conflict);
        };
        let rivals = written.with_id(conflict.id);
        Ok(conflict.reconciled_with(&rivals, rules))
    }

    /// `None` if the index doesn't have the versions, or if they can't be merged by row.
    fn merge_again(&self) -> Result<Option<ConflictedFile>, Error> {
        let Some((repo, unmerged)) = self.in_index().filter(|_| self.file_conflict().is_none()) else {
            return Ok(None);
        };
        let Ok(redone) = self.merge(repo, &unmerged_texts(repo, unmerged)?) else {
            return Ok(None);
        };
        Ok(self.reread(&Arc::new(redone.merged.text.joined().spilling()?)).ok())
    }

    /// Replaces the file with a `merged` text that was made from git's own versions. If git has checked the file out with
    /// CRLF where those have LF, it stays so.
    pub(super) fn write_merged(&self, repo: &Repo, writer: Writer, merged: &Rope) -> Result<(), Error> {
        let old = writer.existing()?.bytes()?;
        let is_converted = self.spec.is_some()
            && old[..next_line(old, 0)].ends_with(b"\r\n")
            && merged.pieces().all(|piece| !piece.contains(&b'\r'))
            && repo.converts_line_ends(&self.path)?;
        if !is_converted {
            return Ok(writer.replace_text(|out| write_pieces(out, merged.pieces()))?);
        }
        let write_converted = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            for line in merged.pieces().flat_map(ByteSlice::lines_with_terminator) {
                out.write_all(&line.replace("\n", "\r\n"))?;
            }
            out.flush()
        };
        Ok(writer.replace_text(write_converted)?)
    }

    /// A key that the choices have left in the file more often than either side has it.
    pub(super) fn surplus_key(&self) -> Result<Option<LocatedError>, Error> {
        let (Some(spec), Some((repo, unmerged))) = (&self.spec, self.in_index()) else {
            return Ok(None);
        };
        let texts = unmerged_texts(repo, unmerged)?;
        let open = |bytes: &Arc<Bytes>| PlainTable::open(&self.name(), bytes, spec).ok();
        let sides = Vec::from_iter([&texts.ours, &texts.theirs].into_iter().filter_map(open));
        Ok(open(&self.bytes()?).and_then(|merged| check::surplus_key(&merged, &sides)))
    }

    /// Takes out each column that one side removed, and that only stayed for conflicts which that side has now won.
    /// Gives the names of those columns.
    pub(super) fn finish_removals(&self, writer: Writer, spec: &Spec) -> Result<Vec<String>, Error> {
        let Some((repo, unmerged)) = self.in_index() else {
            return Ok(Vec::new());
        };
        // What the user has made of the file is theirs to stage, table or not.
        let Ok(resolved) = PlainTable::parse(&self.name(), writer.existing()?.bytes()?, spec) else {
            return Ok(Vec::new());
        };
        let Some(finished) = finish_removals(&unmerged_texts(repo, unmerged)?, resolved, spec)? else {
            return Ok(Vec::new());
        };
        writer.replace_text(|out| write_pieces(out, finished.file.pieces()))?;
        Ok(finished.removed)
    }
}

/// Whether two files differ in no more than the line ends that git converts.
pub(super) fn has_same_lines(one: &[u8], other: &[u8]) -> bool {
    one.lines().eq(other.lines())
}
