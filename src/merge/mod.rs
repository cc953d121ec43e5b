//! Three snapshots to one, with conflict markers that can be read back.

mod array;
mod base;
mod conflict;
mod conflicted_file;
pub mod lines;
mod markers;
mod policy;
mod record;
mod remerge;
mod schema_review;
mod unique;

pub use base::Base;
pub use conflict::{Choice, Claim, Conflict, ConflictKind, Progress};
pub use conflicted_file::ConflictedFile;
pub use markers::Markers;
pub use remerge::{set_hunks_aside, without_shared_hunks};
pub use schema_review::SchemaReview;

use std::collections::HashMap;
use std::io;

use record::Outcome;
use unique::Override;

use crate::format::{Id, Record, Stamp};
use crate::schema::Schema;
use crate::store::{Join, Snapshot, Step};
use crate::support::parallel;
use crate::support::rope::{Rope, RopeBuilder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Ours,
    Theirs,
}

impl Side {
    pub fn name(self) -> &'static str {
        self.pick("ours", "theirs")
    }

    pub fn pick<T>(self, ours: T, theirs: T) -> T {
        if self == Self::Ours { ours } else { theirs }
    }
}

#[derive(Default)]
pub struct Options {
    pub markers: Markers,
    /// The side that wins every clash.
    pub favor: Option<Side>,
    pub omit_stamp: bool,
    pub schema: Option<Schema>,
}

#[derive(Default)]
pub struct Merged {
    /// The whole file.
    pub text: Rope,
    pub conflict_count: usize,
    /// The first few.
    pub conflicts: Vec<Conflict>,
    /// Each record that was dropped as a twin, and the one that stays.
    pub folded: Vec<(Id, Id)>,
}

/// The one rule, for records, fields and comments alike: a change on one side wins, and the same change on both
/// counts once. `None` is a clash. Where the base is unknown, only agreement settles it.
fn three_way<T: PartialEq>(base: Option<&T>, ours: &T, theirs: &T) -> Option<Side> {
    if ours == theirs || base == Some(theirs) {
        Some(Side::Ours)
    } else {
        (base == Some(ours)).then_some(Side::Theirs)
    }
}

pub fn merge(base: &Base, ours: &Snapshot, theirs: &Snapshot, options: &Options) -> io::Result<Merged> {
    let mut job = Job {
        base,
        ours,
        theirs,
        options,
        overrides: HashMap::new(),
        marks_conflicts: false,
    };
    if let Some(schema) = options
        .schema
        .as_ref()
        .filter(|schema| schema.unique_keys().next().is_some())
    {
        job.overrides = unique::overrides(
            schema,
            base,
            [ours, theirs],
            &Snapshot::of_some(job.records()?.text, None),
        )?;
    }
    job.marks_conflicts = true;
    let (old, mut header, mut footer) = (&base.snapshot, job.output(), job.output());
    header.comments([&old.header, &ours.header, &theirs.header])?;
    footer.comments([&old.footer, &ours.footer, &theirs.footer])?;
    footer.text.push(b"\n")?;
    if let Some(stamp) = ours.stamp.max(theirs.stamp).filter(|_| !options.omit_stamp) {
        footer.text.push(&Stamp::line(stamp))?;
    }
    Ok(header.finish()?.then(job.records()?).then(footer.finish()?))
}

impl Merged {
    const CONFLICTS_KEPT: usize = 20;

    fn then(mut self, next: Self) -> Self {
        self.text.append(next.text);
        self.conflict_count += next.conflict_count;
        self.conflicts.extend(next.conflicts);
        self.conflicts.truncate(Self::CONFLICTS_KEPT);
        self.folded.extend(next.folded);
        self
    }
}

struct Job<'a> {
    base: &'a Base,
    ours: &'a Snapshot,
    theirs: &'a Snapshot,
    options: &'a Options,
    overrides: HashMap<Id, Override>,
    /// Otherwise a record in conflict is left out.
    marks_conflicts: bool,
}

impl Job<'_> {
    fn output(&self) -> Output<'_> {
        let text = RopeBuilder::borrowing([self.ours.rope(), self.theirs.rope()]);
        Output {
            job: self,
            text,
            merged: Merged::default(),
            scratch: Vec::new(),
        }
    }

    /// Each core merges a range of ids.
    fn records(&self) -> io::Result<Merged> {
        let cuts: Vec<_> = [None]
            .into_iter()
            .chain(self.theirs.cuts().into_iter().map(Some))
            .chain([None])
            .collect();
        let parts = parallel::map(cuts.windows(2), |ends| {
            let mut out = self.output();
            let sides = [&self.base.snapshot, self.ours, self.theirs];
            for step in Join(sides.map(|side| side.cursor().between(ends[0], ends[1]))) {
                match step {
                    Step::Same(run) => out.text.push(run)?,
                    Step::Differs(id, versions) => out.record(id, versions)?,
                }
            }
            out.finish()
        });
        parts
            .into_iter()
            .try_fold(Merged::default(), |all, part| Ok(all.then(part?)))
    }
}

/// A stretch of the merged file.
struct Output<'a> {
    job: &'a Job<'a>,
    text: RopeBuilder,
    merged: Merged,
    scratch: Vec<u8>,
}

impl Output<'_> {
    fn record(&mut self, id: Id, versions: [Option<Record>; 3]) -> io::Result<()> {
        let Job {
            base,
            options,
            overrides,
            marks_conflicts,
            ..
        } = self.job;
        match (overrides.get(&id), options.favor) {
            (Some(Override::FoldedInto(kept)), _) => self.merged.folded.push((id, *kept)),
            (Some(Override::Conflict(conflict)), Some(side)) => self.text.push(&conflict.choose(side.into()))?,
            (Some(Override::Conflict(conflict)), None) => self.conflict(conflict.clone())?,
            (None, _) => {
                self.scratch.clear();
                match record::merge(id, versions, base.dispute(id), options, &mut self.scratch) {
                    Outcome::Take(side) => self
                        .text
                        .push(side.pick(versions[1], versions[2]).map_or(&[], Record::text))?,
                    Outcome::Written => self.text.push(&self.scratch)?,
                    Outcome::Conflict(conflict) if *marks_conflicts => self.conflict(conflict)?,
                    Outcome::Conflict(_) => {}
                }
            }
        }
        Ok(())
    }

    fn comments(&mut self, [old, ours, theirs]: [&Vec<u8>; 3]) -> io::Result<()> {
        match three_way((!self.job.base.comments_disputed).then_some(old), ours, theirs).or(self.job.options.favor) {
            Some(side) => self.text.push(side.pick(ours, theirs)),
            None => self.conflict(Conflict::of_comments([old, ours, theirs].map(Vec::clone))),
        }
    }

    fn conflict(&mut self, conflict: Conflict) -> io::Result<()> {
        self.scratch.clear();
        self.job.options.markers.write_conflict(&conflict, &mut self.scratch);
        self.merged.conflict_count += 1;
        if self.merged.conflicts.len() < Merged::CONFLICTS_KEPT {
            self.merged.conflicts.push(conflict);
        }
        self.text.push(&self.scratch)
    }

    fn finish(self) -> io::Result<Merged> {
        Ok(Merged {
            text: self.text.finish()?,
            ..self.merged
        })
    }
}
