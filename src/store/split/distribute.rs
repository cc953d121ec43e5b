//! Shares a table out among parts. No comment is lost: what the marker doesn't hold stays with the nearest record.

use std::io;
use std::sync::Arc;

use super::conflicted_text;
use super::conflicted_text::{Section, Unit};
use crate::model::{Part, PartLabel, Record, SplitMarker, TableId};
use crate::store::{Error, Loaded, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Shelf, lines_at};
use crate::support::sorter::{Sorter, number_bytes, split_number};

/// The text of each part of a table, in order.
pub struct PartTexts(pub Vec<Arc<Bytes>>);

/// Collects the lines of parts in any order, on disk if need be. Those of one section stay in the order given.
#[derive(Default)]
pub(super) struct Distributor {
    /// Each row is the number of a section among those of all parts, its own number, and its text.
    rows: Sorter,
    pushed: usize,
}

impl Distributor {
    /// Appends whole lines to a section of `part`.
    #[inline]
    pub fn push(&mut self, part: Part, section: Section, lines: &[u8]) -> io::Result<()> {
        self.pushed += 1;
        let place = number_bytes(place_of(part, section));
        self.rows.push(&[&place, &number_bytes(self.pushed), lines])
    }

    /// Appends each of `records` to its own part among `count`.
    pub fn push_records<'a>(&mut self, records: impl Iterator<Item = Record<'a>>, count: usize) -> io::Result<()> {
        for record in records {
            self.push(Part::of_id(record.id(), count), Section::Records, record.text())?;
        }
        Ok(())
    }

    /// The texts of `parts`, which are in order and include all that got any lines.
    pub fn finish(self, marker: &SplitMarker, parts: impl Iterator<Item = Part>) -> io::Result<PartTexts> {
        let sorted = self.rows.finish()?;
        let mut rows = sorted.rows().map(split_number).peekable();
        let mut texts = Shelf::default();
        for part in parts {
            texts.push(&PartLabel::line(marker.label_of(part)))?;
            for section in [Section::Records, Section::Pending] {
                if section == Section::Pending {
                    texts.push(b"\n")?;
                }
                while let Some((_, row)) = rows.next_if(|(place, _)| *place == place_of(part, section)) {
                    texts.push(split_number(row).1)?;
                }
            }
            texts.end_text();
        }
        texts.finish().map(PartTexts)
    }
}

fn place_of(part: Part, section: Section) -> usize {
    2 * part.number + section as usize
}

impl PartTexts {
    /// The compact parts of `table` under `marker`.
    pub fn of_snapshot(table: &Snapshot, marker: &SplitMarker) -> Result<Self, Error> {
        let mut above = without_start(&table.header, &marker.header);
        if table.footer.is_empty() {
            // While a table has no records, its footer reads as the end of its header.
            above = without_end(above, &marker.footer);
        }
        let part_on_top = match table.records().next() {
            Some(first) => Part::of_id(first.id(), marker.count),
            None => Part::first(marker.count),
        };
        let mut parts = Distributor::default();
        parts.push(part_on_top, Section::Records, above).spilling()?;
        parts.push_records(table.records(), marker.count).spilling()?;
        let below = without_end(&table.footer, &marker.footer);
        parts
            .push(Part::first(marker.count), Section::Records, below)
            .spilling()?;
        Ok(parts.finish(marker, Part::all(marker.count)).spilling()?)
    }

    /// The parts of a table's `text` in the layout of `marker`, without the comments that its own marker would hold.
    pub fn of_version(text: &Arc<Bytes>, marker: &SplitMarker) -> Result<Self, Error> {
        Self::with_marker(text, marker.count, marker.id).map(|(_, parts)| parts)
    }

    /// A marker for `count` parts of a table's `text`, and those parts.
    pub(super) fn with_marker(
        text: &Arc<Bytes>,
        count: usize,
        id: Option<TableId>,
    ) -> Result<(SplitMarker, Self), Error> {
        if let Ok(Loaded { snapshot, .. }) = Loaded::parse("", text) {
            let marker = snapshot.split_marker(count, id);
            return Self::of_snapshot(&snapshot, &marker).map(|parts| (marker, parts));
        }
        let header_end = lines_at(text).find(|(_, line)| !line.starts_with(b"#"));
        let marker = SplitMarker {
            count,
            id,
            header: text[..header_end.map_or(0, |(at, _)| at)].to_vec(),
            footer: Vec::new(),
        };
        Self::of_text(text, &marker).map(|parts| (marker, parts))
    }

    /// The parts of a table's `text` under `marker`. It need not be valid, and keeps any conflict markers.
    pub fn of_text(text: &Arc<Bytes>, marker: &SplitMarker) -> Result<Self, Error> {
        match Loaded::parse("", text) {
            Ok(loaded) => return Self::of_snapshot(&loaded.snapshot, marker),
            Err(Error::Invalid(_)) => {}
            Err(error) => return Err(error),
        }
        let mut parts = Distributor::default();
        let body = without_start(text, &marker.header);
        let rest = conflicted_text::visit_units(body, |Unit { id, section, lines }| {
            parts.push(Part::of_id(id, marker.count), section, lines)
        });
        let rest = rest.spilling()?;
        parts
            .push(
                Part::first(marker.count),
                Section::Records,
                without_end(&rest, &marker.footer),
            )
            .spilling()?;
        Ok(parts.finish(marker, Part::all(marker.count)).spilling()?)
    }
}

fn without_start<'a>(text: &'a [u8], start: &[u8]) -> &'a [u8] {
    text.strip_prefix(start).unwrap_or(text)
}

fn without_end<'a>(text: &'a [u8], end: &[u8]) -> &'a [u8] {
    text.strip_suffix(end).unwrap_or(text)
}

impl Snapshot {
    /// The marker that this table has when it is split into `count` parts.
    pub(super) fn split_marker(&self, count: usize, id: Option<TableId>) -> SplitMarker {
        SplitMarker {
            count,
            id,
            header: self.header.clone(),
            footer: self.footer.clone(),
        }
    }
}
