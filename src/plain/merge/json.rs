//! Merges JSON that both sides changed: objects by member, and arrays by element.
//!
//! Each part keeps its own spelling and spacing. An object that has a name twice is merged only as a whole.

use std::borrow::Cow;

use super::arrange::{arrange, items_by_name};
use super::cells::{CellMerge, MergedCell, RawCells, spelling};
use super::json_arrays;
use crate::merge::{Sides, Version};
use crate::plain::Separators;
use crate::text::json::{self, Container, Part};

/// A container with the merged brackets and spacing of `containers`, and these parts. Each has its comma, if it had one.
fn join<'a>(containers: &Sides<Container<'a>>, parts: Vec<(Option<&[u8]>, Vec<u8>)>) -> Vec<u8> {
    let usual_comma = Separators::of(&[&containers.ours, &containers.theirs, &containers.base]).comma;
    let mut text = spelling(containers.as_ref().map(|one| Some(one.opening)))
        .unwrap_or_default()
        .to_vec();
    for (place, (comma, part)) in parts.into_iter().enumerate() {
        if place > 0 {
            text.extend_from_slice(comma.unwrap_or(usual_comma));
        }
        text.extend(part);
    }
    text.extend(spelling(containers.as_ref().map(|one| Some(one.closing))).unwrap_or_default());
    text
}

/// The three values as containers of one kind. A base that is absent or `null` counts as an empty one.
fn containers<'a>(raws: RawCells<'a>, parse: fn(&'a [u8]) -> Option<Container<'a>>) -> Option<Sides<Container<'a>>> {
    Some(Sides {
        base: match raws.base {
            None | Some(b"null") => Container::default(),
            Some(base) => parse(base)?,
        },
        ours: parse(raws.ours?)?,
        theirs: parse(raws.theirs?)?,
    })
}

fn objects(raws: RawCells<'_>) -> Option<Sides<Container<'_>>> {
    let objects = containers(raws, Container::object)?;
    let has_repeats = objects
        .as_ref()
        .into_array()
        .into_iter()
        .any(Container::has_repeated_name);
    if has_repeats { None } else { Some(objects) }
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
                let parts = merged.elements.into_iter().map(|element| (None, element));
                return Some(join(&arrays, parts.collect()).into());
            }
        }
        self.clash(raws)
    }

    fn object(&mut self, objects: &Sides<Container<'a>>, depth: usize) -> Vec<u8> {
        let names = objects
            .as_ref()
            .map(|object| Vec::from_iter(object.parts.iter().map(Part::name)));
        let (items, names) = items_by_name(names.as_ref().map(Vec::as_slice));
        let mut parts = Vec::new();
        for item in arrange(&items, |_, _| None) {
            let members = Sides::from(Version::ALL).map(|version| {
                let place = items[item].get(version).as_ref()?.start;
                Some(objects.get(version).parts[place])
            });
            let raws = members.map(|member| Some(member?.value));
            let value = match depth {
                0 => self.cell(&names[item], raws),
                _ => self.json_value(raws, depth + 1),
            };
            if let Some(value) = value {
                let head = spelling(members.map(|member| Some(member?.head))).unwrap_or_default();
                let comma = spelling(members.map(|member| Some(member?.comma)));
                parts.push((comma, [head, &value].concat()));
            }
        }
        join(objects, parts)
    }
}
