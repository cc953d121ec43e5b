//! Follows renamed fields. All three versions get the merged names first, so the merge itself sees no rename.
//!
//! There is no header to hold a conflict about a name. So where a rename is in doubt, the records concerned are in conflict.

use super::record::Outcome;
use crate::diff::renames::{FormerNames, NewNames, Rename, has_field, has_sign, in_records};
use crate::merge::{Conflict, ConflictKind, MergeJob, Options, Reason, Renaming, Side, Sides, Version};
use crate::model::{Key, Record, RecordBuf};
use crate::store::Snapshot;

/// The lines of a conflict.
type Lines = Sides<Option<RecordBuf>>;

/// What becomes of the names of fields when these whole tables are merged.
pub(super) fn of_tables(tables: Sides<&Snapshot>, options: &Options) -> Renaming {
    let found = renames_by_side(tables, &options.rules.former_names);
    Renaming::of(found, options.favor, |version, name| {
        has_field(tables.get(version), name)
    })
}

/// The same for one part of a split table, which goes by a sample of the table. Without that, every rename is unsure.
pub(super) fn of_parts(parts: Sides<&Snapshot>, job: &MergeJob) -> Renaming {
    let names = &job.options.rules.former_names;
    let may_have_renamed = |side| has_sign(parts.base, parts.get(side), [&names.base, names.get(side)]);
    if !Side::BOTH.into_iter().any(may_have_renamed) {
        return Renaming::default();
    }
    if let Some(tables) = (job.sample_of_table)() {
        return of_tables(tables.as_ref(), job.options);
    }
    let mut found = renames_by_side(parts, names);
    for rename in found.ours.iter_mut().chain(&mut found.theirs) {
        rename.is_shown = false;
    }
    Renaming::of(found, job.options.favor, |version, name| {
        has_field(parts.get(version), name)
    })
}

fn renames_by_side(tables: Sides<&Snapshot>, names: &Sides<FormerNames>) -> Sides<Vec<Rename>> {
    let of_side = |side| in_records(tables.base, tables.get(side), [&names.base, names.get(side)]);
    Sides {
        base: Vec::new(),
        ours: of_side(Side::Ours),
        theirs: of_side(Side::Theirs),
    }
}

/// `record` with other names for its fields.
pub(super) fn renamed(record: Record, names: &NewNames) -> RecordBuf {
    let mut parts = Vec::new();
    for (key, value) in record.parts() {
        let new = names.get(&key.name()).filter(|_| !key.is_comments());
        parts.push((new.map_or(key, |new| key_of(new)), value));
    }
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    RecordBuf::new(record.id(), parts).unwrap_or_else(|_| record.to_buf())
}

/// The conflict that a rename in doubt makes of the `outcome` of merging these `versions` of a record.
pub(super) fn conflict_over_names(
    renaming: &Renaming,
    versions: Sides<Option<Record>>,
    outcome: &Outcome,
) -> Option<Conflict> {
    let (records, kind) = match outcome {
        Outcome::Clean(merged) => (Sides::from([versions.base, *merged, *merged]), ConflictKind::Field),
        Outcome::Conflict(conflict) => (conflict.records(), conflict.kind),
    };
    let name = records.ours.or(records.theirs)?.record_name();
    let mut lines = records.map(|record| record.map(Record::to_buf));
    let mut reason = None;
    // Any other kind of conflict is about the whole record already.
    for by in Side::BOTH.into_iter().filter(|_| kind == ConflictKind::Field) {
        for rename in renaming.unsure.get(by).iter().chain(renaming.blocked.get(by)) {
            if mark_unsure(by, rename, versions, &mut lines) {
                reason = Some(Reason::of_unsure_rename(by, rename));
            }
        }
    }
    if mark_disputed(&renaming.disputed, &mut lines) {
        reason = Some(Reason::RenamedTwice);
    }
    reason.map(|reason| Conflict::of_record(name, kind, lines).with_reason(Some(reason)))
}

/// If the other side has changed the field that `by` may have renamed, makes the `lines` differ in that, and says so.
fn mark_unsure(by: Side, rename: &Rename, versions: Sides<Option<Record>>, lines: &mut Lines) -> bool {
    let [old, new] = [&rename.old, &rename.new].map(|name| key_of(name));
    let Some(other) = *versions.get(by.other()) else {
        return false;
    };
    if other.get(&old) == versions.base.and_then(|base| base.get(&old)) {
        return false;
    }
    if other.get(&old).is_some() {
        remove(lines.get_mut(by), &old);
    } else if other.get(&new).is_none() {
        // It removed the value, which may live on under the new name.
        remove(lines.get_mut(by.other()), &new);
    }
    lines.ours != lines.theirs
}

/// Gives each of the `lines` its version's name for the `disputed` fields, and says whether a side's line has one.
fn mark_disputed(disputed: &[Sides<String>], lines: &mut Lines) -> bool {
    let is_concerned = |line: &RecordBuf| {
        disputed
            .iter()
            .any(|names| line.as_record().get(&key_of(&names.ours)).is_some())
    };
    if !lines.ours.iter().chain(&lines.theirs).any(is_concerned) {
        return false;
    }
    // If nothing else is in dispute, choosing the base only chooses its name.
    if lines.ours == lines.theirs {
        lines.base.clone_from(&lines.ours);
    }
    for version in Version::ALL {
        let own = disputed
            .iter()
            .map(|names| (names.ours.clone(), names.get(version).clone()));
        if let Some(line) = lines.get_mut(version) {
            *line = renamed(line.as_record(), &own.collect());
        }
    }
    true
}

/// A line without any other field goes with it.
fn remove(line: &mut Option<RecordBuf>, key: &Key) {
    if let Some(record) = line.as_ref().map(RecordBuf::as_record) {
        *line = RecordBuf::new(record.id(), record.parts().filter(|(own, _)| own != key)).ok();
    }
}

fn key_of(name: &str) -> Key<'_> {
    Key::from_text(name.as_bytes())
}
