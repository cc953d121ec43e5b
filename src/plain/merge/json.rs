//! Merges JSON that both sides changed: objects by member, and arrays by element.
//!
//! Each part keeps its own spelling and spacing.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::cells::{CellMerge, CellRules, MergedCell, RawCells};
use super::json_arrays;
use super::json_parts::{Member, containers, members, merged_entry, merged_frame};
use crate::merge::{Rules, Side, Sides};
use crate::plain::{Format, PlainTable, Spec, WantedKey};
use crate::store::Error;
use crate::text::json::{self, Container};

/// A name that is there twice can't be told from its twin, so at most one side may have changed their values.
fn objects(raws: RawCells<'_>) -> Option<Sides<Container<'_>>> {
    let objects = containers(raws, Container::object)?;
    let all = objects.as_ref().into_array();
    if !all.into_iter().any(Container::has_repeated_name) {
        return Some(objects);
    }
    let values = objects.as_ref().map(|object| {
        let mut values = BTreeMap::<_, Vec<_>>::new();
        for member in &object.parts {
            values.entry(member.name()).or_default().push(member.value);
        }
        values
    });
    let every_name = values.as_ref().into_array().into_iter().flatten();
    let mut repeated = every_name.filter(|(_, values)| values.len() > 1);
    let is_clear = repeated.all(|(name, _)| values.as_ref().map(|own| own.get(name)).winner().is_some());
    is_clear.then_some(objects)
}

/// Merges three values without a schema. Gives the result once with what clashes in it from ours, and once from theirs.
pub fn merge_value(raws: RawCells) -> Result<[Option<Vec<u8>>; 2], Error> {
    let spec = Spec {
        format: Format::Jsonl,
        key: WantedKey::NoKey,
    };
    let table = PlainTable::parse("", &Arc::new(Vec::new().into()), &spec)?;
    let by = CellRules {
        table: &table,
        rules: &Rules::default(),
        respelled: Vec::new(),
        depth: 0,
    };
    Ok(Side::BOTH.map(|side| {
        CellMerge::new(&by, Sides::default(), side)
            .json_value(raws, 1)
            .map(Cow::into_owned)
    }))
}

impl<'a> CellMerge<'a> {
    /// Merges three lines of JSON Lines.
    pub fn json_row(&mut self, rows: Sides<&'a [u8]>) -> Vec<u8> {
        let raws = rows.map(Some);
        match objects(raws) {
            Some(objects) => self.object(&objects, 0),
            None => self.json_value(raws, json::DEEPEST).unwrap_or_default().into_owned(),
        }
    }

    /// Merges values that stand `depth` levels below their row.
    pub fn json_value(&mut self, raws: RawCells<'a>, depth: usize) -> MergedCell<'a> {
        if let Some(side) = self.winner(raws) {
            return raws.get(side).map(Cow::Borrowed);
        }
        if depth < json::DEEPEST {
            if let Some(objects) = objects(raws) {
                return Some(self.object(&objects, depth).into());
            }
            if let Some(arrays) = containers(raws, Container::array)
                && let Some(merged) = json_arrays::merge(&arrays, self.fallback, self.by.depth)
            {
                self.has_clash |= merged.has_clash;
                let frame = merged_frame(&arrays, self.fallback, &mut self.has_clash);
                let entries = merged.rows.iter().map(|row| json::Entry::of_row(row));
                return Some(frame.around(entries).into());
            }
        }
        self.clash(raws)
    }

    fn object(&mut self, objects: &Sides<Container<'a>>, depth: usize) -> Vec<u8> {
        let mut merged = Vec::new();
        for Member { name, entries } in members(objects) {
            let raws = entries.as_ref().map(|entry| entry.as_ref()?.borrowed_value());
            let value = match depth {
                0 => self.cell(&name, raws),
                _ => self.json_value(raws, depth + 1),
            };
            if let Some(value) = value {
                let entry = merged_entry(entries.as_ref().map(Option::as_ref), self.fallback, &mut self.has_clash);
                merged.push(json::Entry { value, ..entry });
            }
        }
        merged_frame(objects, self.fallback, &mut self.has_clash).around(merged)
    }
}
