//! Merges three whole tables: a join by id that copies what all versions share, and merges the rest record by record.
//!
//! The result is in compact form everywhere outside its conflict markers, and memory doesn't grow with their number.

mod base;
mod comments;
mod inputs;
pub mod record;
mod remerge;
mod renames;
#[cfg(test)]
mod tests;
mod twins;

use std::io;

#[cfg(any(test, fuzzing))]
pub use base::Base;
pub use inputs::Inputs;
pub use remerge::without_shared_hunks;
pub use twins::ClashFinder;

use super::merge::record::Outcome;
use super::merge::remerge::set_hunks_aside;
use crate::merge::{Clashes, Conflict, MergeJob, Merged, Options, Sides, Subject, three_way};
use crate::model::{Id, PartLabel, Record, Records, Stamp};
use crate::store;
use crate::store::{Join, Snapshot, Step};
use crate::support::buffer::Bytes;
use crate::support::error::FileContext;
use crate::support::parallel;
use crate::support::rope::{Rope, RopeBuilder};

/// Merges the texts of `job`, which may be parts of a split table, or results of earlier merges that git hands back.
pub fn merge_texts(job: &MergeJob) -> Result<Merged, store::Error> {
    let mut texts = job.texts.clone();
    let mut still_disputed = None;
    if job.is_of_merge_bases
        && let Some(aside) = set_hunks_aside(&texts.ours, job.options.markers.size)
    {
        texts.ours = aside.table;
        still_disputed = Some(Bytes::from(aside.disputed));
    }
    let parse = |texts: &Sides<_>| {
        if job.is_of_part {
            Inputs::parse_part(job, texts)
        } else {
            Inputs::parse(&job.names, texts, job.options)
        }
    };
    let inputs = match parse(&texts) {
        Ok(inputs) => inputs,
        Err(error) => parse(&without_shared_hunks(&texts).ok_or(error)?)?,
    };
    let mut merged = merge(&inputs, job.options, job.may_be_referenced).spilling()?;
    if job.is_of_part {
        let labels = texts.as_ref().map(|text| PartLabel::at_top_of(text));
        let mut text = Rope::whole(Bytes::from(PartLabel::line(labels.merged().unwrap_or(labels.ours))));
        text.append(merged.text);
        merged.text = text;
    }
    if let Some(text) = still_disputed {
        merged.text.append(Rope::whole(text));
        merged.conflict_count += 1;
    }
    Ok(merged)
}

/// Merges tables that have been read. `may_be_referenced` is as in a [`MergeJob`].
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
                // The versions are only the same because they have been given the same names.
                Step::Same(run) if !self.inputs.renaming.disputed.is_empty() => {
                    for record in Records(run) {
                        out.record(record.id(), [Some(record); 3].into(), &mut scratch)?;
                    }
                }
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
        let Options { rules, favor, .. } = self.pass.options;
        match self.pass.inputs.merge_record(id, versions, rules, *favor, scratch) {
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
        if self.pass.clashes.is_with_namesake(record.id()) {
            return Ok(());
        }
        if let Some(theirs) = self
            .pass
            .clashes
            .namesake_of(record.id())
            .and_then(|id| self.pass.inputs.theirs.get(id))
        {
            return self.conflict(Conflict::of_same_key(record, theirs));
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
            None => self.conflict(Conflict::of_texts(Subject::Comments, versions.map(<[u8]>::to_vec))),
        }
    }

    fn conflict(&mut self, conflict: Conflict) -> io::Result<()> {
        self.markers.clear();
        if self.pass.writes_conflicts {
            self.pass.options.markers.write_conflict(&conflict, &mut self.markers);
        }
        self.summary.count_conflict(|| conflict);
        self.text.push(&self.markers)
    }

    fn finish(self) -> io::Result<Merged> {
        Ok(Merged {
            text: self.text.finish()?,
            ..self.summary
        })
    }
}
