//! Puts the records of many parts in the order of their ids.
//!
//! The ids are cut into stretches that fit the processor's cache. Each core takes a stretch, gathers its records from
//! all parts, and sorts them.

use std::io;

use crate::model::{Id, Record, Records};
use crate::store::Cursor;
use crate::support::bytes::Spool;
use crate::support::parallel;
use crate::support::rope::Rope;

/// One id is sampled for this many bytes.
const SAMPLE_EVERY: usize = if cfg!(test) { 50 } else { 100_003 };
const SAMPLES_IN_STRETCH: usize = if cfg!(test) { 3 } else { 20 };
const STRETCHES_AT_ONCE: usize = 8;

/// The records of all `parts` in order. Each part is in order, and no two have the same id.
pub fn interleave(parts: &[&Rope]) -> io::Result<Rope> {
    let parts: Vec<&Rope> = parts.iter().copied().filter(|part| part.len() > 0).collect();
    if let [only] = parts[..] {
        return Ok(only.clone());
    }
    let mut bounds = vec![None];
    bounds.extend(cuts(&parts).map(Some));
    bounds.push(None);
    let stretches: Vec<&[Option<Id>]> = bounds.windows(2).collect();
    let mut all = Spool::default();
    for wave in stretches.chunks(STRETCHES_AT_ONCE) {
        for text in parallel::map(wave, |stretch| gather(&parts, stretch[0], stretch[1])) {
            all.push(&text)?;
        }
    }
    Ok(Rope::whole(all.finish()?))
}

/// Ids, in order, between which there are about equally many bytes.
fn cuts(parts: &[&Rope]) -> impl Iterator<Item = Id> {
    let mut samples = Vec::new();
    let mut next = SAMPLE_EVERY;
    for run in parts.iter().flat_map(|part| part.pieces()) {
        while next < run.len() {
            samples.push(Record::first_id(&run[Record::start_of(run, next)..]));
            next += SAMPLE_EVERY;
        }
        next -= run.len();
    }
    samples.sort_unstable();
    samples.into_iter().step_by(SAMPLES_IN_STRETCH).skip(1)
}

/// The text of the records from `start` on and before `end`, in order.
fn gather(parts: &[&Rope], start: Option<Id>, end: Option<Id>) -> Vec<u8> {
    let mut records = Vec::new();
    let mut len = 0;
    for part in parts {
        let mut cursor = Cursor::new(part).between(start, end);
        while let Some(run) = cursor.take_run() {
            records.extend(Records(run).map(|record| (record.id(), record.text())));
            len += run.len();
        }
    }
    records.sort_unstable_by_key(|(id, _)| *id);
    let mut text = Vec::with_capacity(len);
    for (_, record) in records {
        text.extend_from_slice(record);
    }
    text
}
