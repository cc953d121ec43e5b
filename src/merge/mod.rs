//! Three snapshots to one, with conflict markers that can be read back.

mod array;
mod base;
mod conflict;
pub mod lines;
mod marked;
mod markers;
mod record;

pub use base::Base;
pub use conflict::{Choice, Conflict, ConflictKind, Progress};
pub use marked::Marked;
pub use markers::Markers;

use record::Outcome;

use crate::format::Stamp;
use crate::store::{Join, Snapshot, Step};
use crate::support::rope::{Rope, RopeBuilder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Ours,
    Theirs,
}

impl Side {
    fn pick<T>(self, ours: T, theirs: T) -> T {
        if self == Self::Ours { ours } else { theirs }
    }
}

#[derive(Default)]
pub struct Options {
    pub markers: Markers,
    /// The side that wins every clash.
    pub favor: Option<Side>,
    pub omit_stamp: bool,
}

pub struct Merged {
    /// The whole file.
    pub text: Rope,
    pub conflict_count: usize,
    /// The first few.
    pub conflicts: Vec<Conflict>,
}

/// The one rule, for records, fields and comments alike: a change on one side wins, and the same change on both
/// counts once. `None` is a clash. Where the base is unknown, only agreement settles it.
fn three_way<T: PartialEq>(base: Option<&T>, ours: &T, theirs: &T) -> Option<Side> {
    if ours == theirs || base == Some(theirs) { Some(Side::Ours) } else { (base == Some(ours)).then_some(Side::Theirs) }
}

pub fn merge(base: &Base, ours: &Snapshot, theirs: &Snapshot, options: &Options) -> std::io::Result<Merged> {
    let text = RopeBuilder::borrowing([ours.rope(), theirs.rope()]);
    let mut out = Output { text, options, conflict_count: 0, conflicts: Vec::new(), scratch: Vec::new() };
    let old = &base.snapshot;
    out.comments(base, [&old.header, &ours.header, &theirs.header])?;
    for step in Join([old.cursor(), ours.cursor(), theirs.cursor()]) {
        match step {
            Step::Same(run) => out.text.push(run)?,
            Step::Differs(id, versions) => {
                out.scratch.clear();
                match record::merge(id, versions, base.dispute(id), options, &mut out.scratch) {
                    Outcome::Take(side) => {
                        out.text.push(side.pick(versions[1], versions[2]).map_or(&[], |record| record.text()))?
                    }
                    Outcome::Written => out.text.push(&out.scratch)?,
                    Outcome::Conflict(conflict) => out.conflict(conflict)?,
                }
            }
        }
    }
    out.comments(base, [&old.footer, &ours.footer, &theirs.footer])?;
    out.text.push(b"\n")?;
    if let Some(stamp) = ours.stamp.max(theirs.stamp).filter(|_| !options.omit_stamp) {
        out.text.push(&Stamp::line(stamp))?;
    }
    Ok(Merged { text: out.text.finish()?, conflict_count: out.conflict_count, conflicts: out.conflicts })
}

struct Output<'a> {
    text: RopeBuilder,
    options: &'a Options,
    conflict_count: usize,
    conflicts: Vec<Conflict>,
    scratch: Vec<u8>,
}

impl Output<'_> {
    fn comments(&mut self, base: &Base, [old, ours, theirs]: [&Vec<u8>; 3]) -> std::io::Result<()> {
        match three_way((!base.comments_disputed).then_some(old), ours, theirs).or(self.options.favor) {
            Some(side) => self.text.push(side.pick(ours, theirs)),
            None => self.conflict(Conflict::of_comments([old, ours, theirs].map(Vec::clone))),
        }
    }

    fn conflict(&mut self, conflict: Conflict) -> std::io::Result<()> {
        const KEPT: usize = 20;
        self.scratch.clear();
        self.options.markers.write(conflict.texts(), &mut self.scratch);
        self.conflict_count += 1;
        if self.conflicts.len() < KEPT {
            self.conflicts.push(conflict);
        }
        self.text.push(&self.scratch)
    }
}
