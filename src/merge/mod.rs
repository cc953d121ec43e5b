//! Three snapshots to one, with conflict markers that can be read back.

mod array;
mod base;
mod conflict;
pub mod lines;
mod marked;
mod markers;
mod policy;
mod record;
mod settling;
mod unique;

pub use base::Base;
pub use conflict::{Choice, Claim, Conflict, ConflictKind, Progress};
pub use marked::{Marked, without_shared_hunks};
pub use markers::Markers;
pub use settling::Settling;

use std::collections::HashMap;

use record::Outcome;
use unique::Override;

use crate::format::{Id, Stamp};
use crate::schema::Schema;
use crate::store::{Join, Snapshot, Step};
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
    if ours == theirs || base == Some(theirs) { Some(Side::Ours) } else { (base == Some(ours)).then_some(Side::Theirs) }
}

pub fn merge(base: &Base, ours: &Snapshot, theirs: &Snapshot, options: &Options) -> std::io::Result<Merged> {
    let mut overrides = HashMap::new();
    if let Some(schema) = options.schema.as_ref().filter(|schema| schema.unique_keys().next().is_some()) {
        let mut trial = Output::new([ours, theirs], options, false);
        trial.records(base, [ours, theirs], HashMap::new())?;
        let merged = Snapshot::of_some(trial.text.finish()?, None);
        overrides = unique::overrides(schema, base, [ours, theirs], &merged)?;
    }
    let (mut out, old) = (Output::new([ours, theirs], options, true), &base.snapshot);
    out.comments(base, [&old.header, &ours.header, &theirs.header])?;
    out.records(base, [ours, theirs], overrides)?;
    out.comments(base, [&old.footer, &ours.footer, &theirs.footer])?;
    out.text.push(b"\n")?;
    if let Some(stamp) = ours.stamp.max(theirs.stamp).filter(|_| !options.omit_stamp) {
        out.text.push(&Stamp::line(stamp))?;
    }
    Ok(Merged {
        text: out.text.finish()?,
        conflict_count: out.conflict_count,
        conflicts: out.conflicts,
        folded: out.folded,
    })
}

struct Output<'a> {
    text: RopeBuilder,
    options: &'a Options,
    conflict_count: usize,
    conflicts: Vec<Conflict>,
    folded: Vec<(Id, Id)>,
    /// Otherwise a record in conflict is left out.
    marks_conflicts: bool,
    scratch: Vec<u8>,
}

impl<'a> Output<'a> {
    fn new(sides: [&Snapshot; 2], options: &'a Options, marks_conflicts: bool) -> Self {
        let text = RopeBuilder::borrowing(sides.map(Snapshot::rope));
        Self {
            text,
            options,
            conflict_count: 0,
            conflicts: Vec::new(),
            folded: Vec::new(),
            marks_conflicts,
            scratch: Vec::new(),
        }
    }

    fn records(
        &mut self,
        base: &Base,
        [ours, theirs]: [&Snapshot; 2],
        mut overrides: HashMap<Id, Override>,
    ) -> std::io::Result<()> {
        for step in Join([base.snapshot.cursor(), ours.cursor(), theirs.cursor()]) {
            match step {
                Step::Same(run) => self.text.push(run)?,
                Step::Differs(id, _)
                    if !overrides.is_empty()
                        && let Some(instead) = overrides.remove(&id) =>
                {
                    match (instead, self.options.favor) {
                        (Override::FoldedInto(kept), _) => self.folded.push((id, kept)),
                        (Override::Conflict(conflict), Some(side)) => self.text.push(&conflict.choose(side.into()))?,
                        (Override::Conflict(conflict), None) => self.conflict(conflict)?,
                    }
                }
                Step::Differs(id, versions) => {
                    self.scratch.clear();
                    match record::merge(id, versions, base.dispute(id), self.options, &mut self.scratch) {
                        Outcome::Take(side) => {
                            self.text.push(side.pick(versions[1], versions[2]).map_or(&[], |record| record.text()))?
                        }
                        Outcome::Written => self.text.push(&self.scratch)?,
                        Outcome::Conflict(conflict) if self.marks_conflicts => self.conflict(conflict)?,
                        Outcome::Conflict(_) => {}
                    }
                }
            }
        }
        Ok(())
    }

    fn comments(&mut self, base: &Base, [old, ours, theirs]: [&Vec<u8>; 3]) -> std::io::Result<()> {
        match three_way((!base.comments_disputed).then_some(old), ours, theirs).or(self.options.favor) {
            Some(side) => self.text.push(side.pick(ours, theirs)),
            None => self.conflict(Conflict::of_comments([old, ours, theirs].map(Vec::clone))),
        }
    }

    fn conflict(&mut self, conflict: Conflict) -> std::io::Result<()> {
        const KEPT: usize = 20;
        self.scratch.clear();
        self.options.markers.write_conflict(&conflict, &mut self.scratch);
        self.conflict_count += 1;
        if self.conflicts.len() < KEPT {
            self.conflicts.push(conflict);
        }
        self.text.push(&self.scratch)
    }
}
