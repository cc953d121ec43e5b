//! Merges a JSON array that both sides changed.
//!
//! Objects that have an id are a table of their own, and merge as its rows do. Any other array is a list and no set:
//! an element is known by what it means, and its neighbours may give it that meaning.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use bstr::ByteSlice;

use super::json_parts::merged_entry;
use super::merge_for;
use super::output::Purpose;
use crate::merge::array::{self, Additions};
use crate::merge::{Options, Side, Sides, Version};
use crate::plain::{Format, Spec, WantedKey};
use crate::support::bytes::Bytes;
use crate::text::json::{self, Container, Entry};

/// The members that identify an object, the likeliest first. After them comes any whose name ends like an id's.
const ID_NAMES: [&str; 10] = [
    "id", "_id", "uuid", "key", "sku", "code", "slug", "name", "title", "url",
];
const ID_ENDINGS: [&str; 3] = ["_id", "Id", "ID"];

/// Each level merges its clashes twice, once for each line of the conflict, so there must not be many.
const DEEPEST_TABLE: usize = 4;

/// The elements of a merged array.
pub(super) struct MergedArray {
    /// Each is an [`Entry::row`], without its line end.
    pub rows: Vec<Vec<u8>>,
    /// Something in it has clashed, and was taken from the given side.
    pub has_clash: bool,
}

/// `None` if the changes clash as a whole. `depth` arrays of objects are around this one.
pub(super) fn merge(arrays: &Sides<Container>, fallback: Side, depth: usize) -> Option<MergedArray> {
    match id_member(arrays) {
        Some(id) if depth < DEEPEST_TABLE => merge_as_table(arrays, id, fallback, depth),
        _ => merge_as_list(arrays, fallback),
    }
}

/// The member that every element has, each with another value.
fn id_member(arrays: &Sides<Container>) -> Option<String> {
    let objects = Sides::try_from_fn(|version| {
        let elements = arrays.get(version).parts.iter();
        Option::<Vec<_>>::from_iter(elements.map(|element| Container::object(element.value))).ok_or(())
    });
    let objects = objects.ok()?.into_array();
    let first = objects.iter().flatten().next()?;
    let own_names = first
        .parts
        .iter()
        .map(|member| member.name().to_str_lossy().into_owned());
    let like_ids = own_names.filter(|name| ID_ENDINGS.iter().any(|ending| name.ends_with(ending)));
    let mut candidates = ID_NAMES.into_iter().map(String::from).chain(like_ids);
    candidates.find(|name| {
        objects.iter().all(|objects| {
            let mut seen = HashSet::new();
            objects.iter().all(|object| {
                let value = object.member(name.as_bytes()).map(|member| member.value);
                value.is_some_and(|value| value != b"null" && seen.insert(json::canonical(value)))
            })
        })
    })
}

fn merge_as_table(arrays: &Sides<Container>, id: String, fallback: Side, depth: usize) -> Option<MergedArray> {
    let files = arrays.as_ref().map(|array| {
        let frame = array.frame().unwrap_or_default();
        let rows = array.entries().flat_map(|element| element.row(&frame).concat());
        Arc::new(Bytes::from(Vec::from_iter(rows)))
    });
    let spec = Spec {
        format: Format::Jsonl,
        key: WantedKey::Named(vec![id]),
    };
    let options = Options {
        favor: Some(fallback),
        ..Options::default()
    };
    let purpose = Purpose::Array { depth: depth + 1 };
    let merged = merge_for(purpose, &Sides::default(), &files, &spec, &options).ok()?;
    // Nobody could be warned of these.
    if !merged.rewritten_columns.is_empty() {
        return None;
    }
    Some(MergedArray {
        rows: merged.text.joined().ok()?.lines().map(Vec::from).collect(),
        has_clash: merged.conflict_count > 0,
    })
}

fn merge_as_list(arrays: &Sides<Container>, fallback: Side) -> Option<MergedArray> {
    let meanings = arrays.as_ref().map(|array| {
        let elements = array.parts.iter();
        Vec::from_iter(elements.map(|element| json::canonical(element.value).into_owned()))
    });
    // Elements that mean the same may be spelled otherwise, so each version has all of them, in its order.
    let mut spellings: HashMap<&[u8], Sides<VecDeque<Entry>>> = HashMap::new();
    for version in Version::ALL {
        for (meaning, element) in meanings.get(version).iter().zip(arrays.get(version).entries()) {
            spellings
                .entry(meaning)
                .or_default()
                .get_mut(version)
                .push_back(element);
        }
    }
    let additions = Additions::InAList {
        stands_alone: |element| element.starts_with(b"\""),
    };
    let mut merged = array::merge_elements(meanings.as_ref().map(Vec::as_slice), additions);
    if may_be_a_point(&meanings) {
        let places = 0..meanings.base.len();
        let by_place = places.map(|place| meanings.as_ref().map(|numbers| &numbers[place][..]).merged());
        let by_place: Vec<&[u8]> = by_place.collect::<Option<_>>()?;
        // It may as well be a set of numbers. If that reading gives another result, it is a clash.
        let as_a_set = array::merge_elements(meanings.as_ref().map(Vec::as_slice), Additions::InASet);
        if as_a_set.is_some_and(|elements| elements != by_place) {
            return None;
        }
        merged = Some(by_place);
    }
    let mut result = MergedArray {
        rows: Vec::new(),
        has_clash: false,
    };
    for meaning in merged? {
        let queues = spellings.get_mut(meaning)?;
        // The last of a version stays, for an element that the result has more often.
        let entries = Sides::from(Version::ALL).map(|version| match queues.get_mut(version) {
            queue if queue.len() > 1 => queue.pop_front(),
            queue => queue.front().cloned(),
        });
        let entries = entries.as_ref().map(Option::as_ref);
        let values = entries.map(|entry| entry?.borrowed_value());
        let entry = Entry {
            value: values.merged().flatten().or(values.ours).or(values.theirs)?.into(),
            ..merged_entry(entries, fallback, &mut result.has_clash)
        };
        let mut row = entry.row(&json::Frame::default()).concat();
        row.pop();
        result.rows.push(row);
    }
    Some(result)
}

/// Whether all versions have the same count of numbers, as a point or a colour has. The place of each may then matter.
fn may_be_a_point(arrays: &Sides<Vec<Vec<u8>>>) -> bool {
    let is_number = |element: &Vec<u8>| matches!(element[0], b'-' | b'0'..=b'9');
    let mut versions = arrays.as_ref().into_array().into_iter();
    versions.all(|elements| elements.len() == arrays.base.len() && elements.iter().all(is_number))
}
