//! Finds the renames between two snapshots, and gives the fields of a snapshot other names.
//!
//! Most changes rename nothing, so a sample of bounded size comes first. Only if a record in it has both lost and gained a
//! field are the whole snapshots read.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io;

use memchr::memmem;

use super::{Column, FormerNames, NewNames, Rename, by_values, find, new_names};
use crate::diff::zip_parts;
use crate::model::{Field, Key, Record, Records, write_record};
use crate::store::{Join, Snapshot, Step};
use crate::support::bytes::line_start;
use crate::support::rope::RopeBuilder;

/// So many differences are looked at for a sign of a rename.
const STEPS_SAMPLED: usize = 1024;
/// So many records are compared after one.
const RECORDS_SAMPLED: usize = 2000;
/// Each field that may have gone or come can cost a pass over a snapshot.
const MOST_FIELDS: usize = 50;

/// The old and the new version of a record.
type Changed<'a> = [Record<'a>; 2];

/// What suggests a rename, before any values are compared.
struct Signs {
    declared: Vec<Rename>,
    gone: Vec<String>,
    come: Vec<String>,
}

impl Signs {
    fn between(old: &Snapshot, new: &Snapshot, names: [&FormerNames; 2]) -> Self {
        let declared = names[0].renames_to(names[1], &|name| has_field(old, name), &|name| has_field(new, name));
        let [lost, gained] = exchanged_fields(old, new);
        let missing_in = |snapshot, keys: BTreeSet<Key>| {
            let names = keys.into_iter().take(MOST_FIELDS).map(|key| key.name());
            Vec::from_iter(names.filter(|name| !has_field(snapshot, name)))
        };
        let gone = missing_in(new, lost);
        let come = if gone.is_empty() {
            Vec::new()
        } else {
            missing_in(old, gained)
        };
        Self { declared, gone, come }
    }
}

/// The renames from `old` to `new`. `names` are from their schemas.
pub fn in_records(old: &Snapshot, new: &Snapshot, names: [&FormerNames; 2]) -> Vec<Rename> {
    let Signs { declared, gone, come } = Signs::between(old, new, names);
    find(declared, gone, come, |gone, come| guess(old, new, gone, come))
}

/// Whether some records of a table are a reason to look for a rename in the whole of it. They can't show one: a field
/// may be gone from them and not from the table, and a few values prove little.
pub fn has_sign(old: &Snapshot, new: &Snapshot, names: [&FormerNames; 2]) -> bool {
    let signs = Signs::between(old, new, names);
    !signs.declared.is_empty() || !signs.come.is_empty()
}

/// Like [`in_records`], for the two sides of a diff. A plain table has none left: its rows were paired under the new names.
pub fn left_to_follow(old: &Snapshot, new: &Snapshot, names: [&FormerNames; 2]) -> Vec<Rename> {
    if old.has_ids() && new.has_ids() {
        in_records(old, new, names)
    } else {
        Vec::new()
    }
}

/// The `old` side of a diff with the names that its fields have in `new`, so that each rename is shown once.
pub fn followed(old: &Snapshot, new: &Snapshot, names: [&FormerNames; 2]) -> io::Result<Snapshot> {
    with_renames(old, &new_names(&left_to_follow(old, new, names)))
}

/// Whether some record has the field `name`.
pub fn has_field(snapshot: &Snapshot, name: &str) -> bool {
    let needle = Key::from_text(name.as_bytes()).needle();
    let finder = memmem::Finder::new(&needle);
    let mut runs = snapshot.rope().pieces();
    runs.any(|run| finder.find_iter(run).any(|at| run[line_start(run, at)] != b'#'))
}

/// The fields that were lost, and those that were gained, by the sampled records that did both.
fn exchanged_fields<'a>(old: &'a Snapshot, new: &'a Snapshot) -> [BTreeSet<Key<'a>>; 2] {
    let mut exchanged = [BTreeSet::new(), BTreeSet::new()];
    let stretches = old.spread_stretches();
    let mut cursors = [old.cursor(), new.cursor()];
    for &(start, end) in &stretches {
        cursors = cursors.map(|cursor| cursor.between(Some(start), None));
        let differing = Join(cursors.clone().map(|cursor| cursor.between(None, end)));
        for records in differing.take(STEPS_SAMPLED / stretches.len()).filter_map(changed) {
            let [lost, gained] = lost_and_gained(records);
            if !lost.is_empty() && !gained.is_empty() {
                exchanged[0].extend(lost);
                exchanged[1].extend(gained);
            }
        }
    }
    exchanged
}

fn changed(step: Step<'_, 2>) -> Option<Changed<'_>> {
    match step {
        Step::Differs(_, [Some(old), Some(new)]) => Some([old, new]),
        Step::Differs(..) | Step::Same(_) => None,
    }
}

fn lost_and_gained(records: Changed<'_>) -> [Vec<Key<'_>>; 2] {
    let (mut lost, mut gained) = (Vec::new(), Vec::new());
    for (key, values) in zip_parts(records.map(Some)) {
        match values {
            _ if key.is_comments() => {}
            [Some(_), None] => lost.push(key),
            [None, Some(_)] => gained.push(key),
            _ => {}
        }
    }
    [lost, gained]
}

fn guess(old: &Snapshot, new: &Snapshot, gone: &[String], come: &[String]) -> Vec<Rename> {
    let has_any = |record: Record, names: &[String]| names.iter().any(|name| value(record, name).is_some());
    let all = Join([old.cursor(), new.cursor()]).filter_map(changed);
    let concerned = all.filter(|&[old, new]| has_any(old, gone) || has_any(new, come));
    let sample: Vec<Changed> = concerned.take(RECORDS_SAMPLED).collect();
    // Fields have no order, but one takes the place of another if it is the only one to come, and to the same records.
    let has_both = |&[old, new]: &Changed| has_any(old, gone) && has_any(new, come);
    let is_in_place = gone.len() == 1 && come.len() == 1 && sample.len() > 1 && sample.iter().all(has_both);
    let columns = |names: &[String], version: usize| {
        let column = |name: &String| {
            let texts = sample
                .iter()
                .map(|records| value(records[version], name).unwrap_or_default());
            Column::new(
                name,
                is_in_place.then_some(0),
                &Vec::from_iter(texts.map(Cow::Borrowed)),
            )
        };
        Vec::from_iter(names.iter().map(column))
    };
    let mut renames = by_values(&columns(gone, 0), &columns(come, 1), true);
    // Any two rare fields agree in the records that have neither.
    renames.retain(|rename| {
        let has_moved = |&[old, new]: &Changed| {
            value(old, &rename.old).is_some_and(|moved| !moved.is_empty() && value(new, &rename.new) == Some(moved))
        };
        rename.is_shown || sample.iter().any(has_moved)
    });
    renames
}

fn value<'a>(record: Record<'a>, name: &str) -> Option<&'a [u8]> {
    record.stored_value(&Key::from_text(name.as_bytes()))
}

/// `snapshot` with other names for its fields, of which it keeps a note. No two fields may end up with one name.
pub fn with_renames(snapshot: &Snapshot, names: &NewNames) -> io::Result<Snapshot> {
    if names.is_empty() {
        return Ok(snapshot.clone());
    }
    let keys = names
        .iter()
        .map(|(old, new)| [old, new].map(|name| Key::from_text(name.as_bytes())));
    let keys = Vec::from_iter(keys);
    let texts = snapshot.map_runs(|run, text: &mut Vec<u8>| {
        let mut fields: Vec<Field> = Vec::new();
        for record in Records(run) {
            for (key, value) in record.fields() {
                let new = keys.iter().find(|[old, _]| *old == key);
                fields.push((new.map_or(key, |[_, new]| Key::from_stored(new.stored())), value));
            }
            fields.sort_by(|a, b| a.0.cmp(&b.0));
            text.extend_from_slice(&record.text()[..record.text().len() - record.line().len()]);
            // A line that the longer name makes too long is still whole, and the next read of the table reports it.
            let _ = write_record(record.id(), fields.drain(..), text);
        }
    });
    let mut records = RopeBuilder::borrowing([]);
    for text in texts {
        records.push(&text)?;
    }
    Ok(snapshot.with_renamed_records(records.finish()?, names.clone()))
}
