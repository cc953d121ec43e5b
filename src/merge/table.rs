//! Merges three whole tables: a join by id that copies what all versions share, and merges the rest record by record.
//!
//! The result is in compact form everywhere outside its conflict markers, and memory doesn't grow with their number.

use std::io;

use super::record::{Outcome, RecordMerge};
use super::unique::ClashFinder;
use super::{Clashes, Conflict, Inputs, Markers, Rules, Side, Sides, three_way};
use crate::model::{Id, Record, Stamp};
use crate::store::{Join, Snapshot, Step};
use crate::support::parallel;
use crate::support::rope::{Rope, RopeBuilder};

/// How to merge.
#[derive(Default)]
pub struct Options {
    pub markers: Markers,
    /// The side that wins every clash.
    pub favor: Option<Side>,
    /// The table keeps no stamp in its compact form.
    pub omit_stamp: bool,
    pub rules: Rules,
}

/// The result of a merge.
#[derive(Default)]
pub struct Merged {
    /// The whole file.
    pub text: Rope,
    pub conflict_count: usize,
    /// The first few conflicts, for messages.
    pub conflicts: Vec<Conflict>,
    pub fold_count: usize,
    /// The first few folds, for messages.
    pub folds: Vec<Fold>,
    /// The columns of a plain table that a side has rewritten, and that have got values from the other side as they were.
    pub rewritten_columns: Vec<(Side, String)>,
}

/// Both sides added the same record under different ids, and only one of them stays.
pub struct Fold {
    pub dropped: Id,
    pub kept: Id,
}

/// Merges two tables. `may_be_referenced` tells whether another table may refer to this one's ids. That is costly to
/// find out, so it is only asked when a record could be folded into its twin.
pub fn merge(inputs: &Inputs, options: &Options, may_be_referenced: &dyn Fn() -> bool) -> io::Result<Merged> {
    let pass = Pass {
        inputs,
        options,
        clashes: &Clashes::default(),
        writes_conflicts: true,
    };
    let mut header = pass.output();
    header.comments(inputs.snapshots().map(|snapshot| &snapshot.header[..]))?;

    let records = if options.rules.unique_keys().next().is_some() {
        records_with_unique_fields(inputs, options, may_be_referenced)?
    } else {
        pass.records()?
    };

    let mut footer = pass.output();
    footer.comments(inputs.snapshots().map(|snapshot| &snapshot.footer[..]))?;
    footer.text.push(b"\n")?;
    if !options.omit_stamp
        && let Some(stamp) = inputs.ours.stamp.max(inputs.theirs.stamp)
    {
        footer.text.push(&Stamp::line(stamp))?;
    }

    let mut merged = header.finish()?;
    merged.append(records);
    merged.append(footer.finish()?);
    Ok(merged)
}

/// A repeated value only shows once all records are merged, so this merges them, looks, and merges them again.
fn records_with_unique_fields(
    inputs: &Inputs,
    options: &Options,
    may_be_referenced: &dyn Fn() -> bool,
) -> io::Result<Merged> {
    let mut finder = ClashFinder::new(inputs, options, may_be_referenced);
    let mut clashes = Clashes::default();
    loop {
        let trial = Pass {
            inputs,
            options,
            clashes: &clashes,
            writes_conflicts: false,
        }
        .records()?;
        let found = finder.find(&Snapshot::of_some(trial.text.clone(), None), &clashes)?;
        let has_found_more = found.len() > clashes.len();
        if !has_found_more && trial.conflict_count == 0 {
            return Ok(trial);
        }
        clashes = found;
        // A favored side takes its old values back, and those may clash with yet other records.
        if options.favor.is_none() {
            let last = Pass {
                inputs,
                options,
                clashes: &clashes,
                writes_conflicts: true,
            };
            return last.records();
        }
    }
}

impl Merged {
    /// How many conflicts and folds are kept for messages.
    const KEPT: usize = 20;

    /// Counts one more conflict. `describe` is only called for the first few.
    pub fn count_conflict(&mut self, describe: impl FnOnce() -> Conflict) {
        self.conflict_count += 1;
        if self.conflicts.len() < Self::KEPT {
            self.conflicts.push(describe());
        }
    }

    /// Counts one more record that is `dropped` for its twin, which is `kept`.
    pub fn count_fold(&mut self, dropped: Id, kept: Id) {
        self.fold_count += 1;
        if self.folds.len() < Self::KEPT {
            self.folds.push(Fold { dropped, kept });
        }
    }

    fn append(&mut self, next: Self) {
        self.text.append(next.text);
        self.conflict_count += next.conflict_count;
        self.conflicts.extend(next.conflicts);
        self.conflicts.truncate(Self::KEPT);
        self.fold_count += next.fold_count;
        self.folds.extend(next.folds);
        self.folds.truncate(Self::KEPT);
    }
}

/// One run through all records.
struct Pass<'a> {
    inputs: &'a Inputs,
    options: &'a Options,
    clashes: &'a Clashes,
    /// Otherwise a record in conflict is counted and left out, so that the result is a valid table.
    writes_conflicts: bool,
}

impl Pass<'_> {
    fn output(&self) -> Output<'_> {
        Output {
            pass: self,
            text: RopeBuilder::borrowing([self.inputs.ours.rope(), self.inputs.theirs.rope()]),
            summary: Merged::default(),
            markers: Vec::new(),
        }
    }

    /// Each core merges a range of ids.
    fn records(&self) -> io::Result<Merged> {
        let mut cuts = vec![None];
        cuts.extend(self.inputs.theirs.cuts().into_iter().map(Some));
        cuts.push(None);
        let mut merged = Merged::default();
        for part in parallel::map(cuts.windows(2), |ends| self.records_between(ends[0], ends[1])) {
            merged.append(part?);
        }
        Ok(merged)
    }

    fn records_between(&self, start: Option<Id>, end: Option<Id>) -> io::Result<Merged> {
        let mut out = self.output();
        let mut scratch = Vec::new();
        let cursors = self.inputs.snapshots().map(|table| table.cursor().between(start, end));
        for step in Join(cursors.into_array()) {
            match step {
                Step::Same(run) => out.text.push(run)?,
                Step::Differs(id, versions) => out.record(id, versions.into(), &mut scratch)?,
            }
        }
        out.finish()
    }
}

/// A stretch of the merged file.
struct Output<'a> {
    pass: &'a Pass<'a>,
    text: RopeBuilder,
    /// All of the result but its text.
    summary: Merged,
    /// Reused for the text of each conflict.
    markers: Vec<u8>,
}

impl Output<'_> {
    fn record(&mut self, id: Id, versions: Sides<Option<Record>>, scratch: &mut Vec<u8>) -> io::Result<()> {
        let merge = RecordMerge {
            id,
            versions,
            dispute: self.pass.inputs.base.dispute(id),
            rules: &self.pass.options.rules,
            favor: self.pass.options.favor,
        };
        match merge.run(scratch) {
            Outcome::Clean(None) => Ok(()),
            Outcome::Clean(Some(record)) if self.pass.clashes.is_empty() => self.text.push(record.text()),
            Outcome::Clean(Some(record)) => self.record_that_may_clash(record, versions),
            Outcome::Conflict(conflict) => self.conflict(conflict),
        }
    }

    fn record_that_may_clash(&mut self, record: Record, versions: Sides<Option<Record>>) -> io::Result<()> {
        let Options { rules, favor, .. } = self.pass.options;
        if let Some(kept) = self.pass.clashes.twin_of(record.id()) {
            self.summary.count_fold(record.id(), kept);
            return Ok(());
        }
        match (self.pass.clashes.conflict(record, versions, rules), *favor) {
            (None, _) => self.text.push(record.text()),
            (Some(conflict), Some(side)) => self.text.push(&conflict.choose(side.into(), rules)),
            (Some(conflict), None) => self.conflict(conflict),
        }
    }

    /// Merges the header, or the footer, as one unit.
    fn comments(&mut self, versions: Sides<&[u8]>) -> io::Result<()> {
        let ancestor = self.pass.inputs.base.ancestor_of_comments(&versions.base);
        match three_way(ancestor, &versions.ours, &versions.theirs).or(self.pass.options.favor) {
            Some(side) => self.text.push(versions.get(side)),
            None => self.conflict(Conflict::of_comments(versions.map(<[u8]>::to_vec))),
        }
    }

    fn conflict(&mut self, conflict: Conflict) -> io::Result<()> {
        self.summary.conflict_count += 1;
        if !self.pass.writes_conflicts {
            return Ok(());
        }
        self.markers.clear();
        self.pass.options.markers.write_conflict(&conflict, &mut self.markers);
        if self.summary.conflicts.len() < Merged::KEPT {
            self.summary.conflicts.push(conflict);
        }
        self.text.push(&self.markers)
    }

    fn finish(self) -> io::Result<Merged> {
        Ok(Merged {
            text: self.text.finish()?,
            ..self.summary
        })
    }
}
