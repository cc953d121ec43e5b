//! Merges an array that both sides changed, element by element.
//!
//! An element is known by its text, so an array that repeats or reorders elements is never merged.

use std::collections::{HashMap, HashSet};

use super::Sides;
use crate::model::Value;

type Element<'a> = &'a [u8];

/// What becomes of the elements that both sides add.
#[derive(Clone, Copy)]
pub enum Additions {
    /// All are kept, each once.
    InASet,
    /// An element may belong to its neighbours, as a value does to an option. So two runs in one place must be equal, or
    /// have nothing in common and only elements that stand alone. And no element may be added in two places.
    InAList { stands_alone: fn(Element) -> bool },
}

impl Additions {
    fn allow(self, ours: &SideChanges, theirs: &SideChanges) -> bool {
        let Self::InAList { stands_alone } = self else {
            return true;
        };
        let runs = ours.runs.iter().zip(&theirs.runs);
        runs.filter(|(our_run, their_run)| our_run != their_run)
            .all(|(our_run, their_run)| {
                let have_met = !our_run.is_empty() && !their_run.is_empty();
                !our_run.iter().any(|element| theirs.added.contains(element))
                    && (!have_met || our_run.iter().chain(their_run).all(|element| stands_alone(element)))
            })
    }
}

/// The merged array. `None` if the values are not arrays, or if their changes clash.
pub(super) fn merge(
    base: Option<&Value>,
    ours: &Value,
    theirs: &Value,
    additions: Additions,
) -> Option<Value<'static>> {
    let versions = base.into_iter().chain([ours, theirs]);
    if versions.filter(|value| value.is_array()).count() < 2 {
        return None;
    }
    let elements = Sides {
        base: base.map_or_else(Vec::new, Value::items),
        ours: ours.items(),
        theirs: theirs.items(),
    };
    merge_elements(elements.as_ref().map(Vec::as_slice), additions).map(Value::from_elements)
}

/// The merged list of elements. `None` if the changes clash.
pub fn merge_elements(elements: Sides<&[Vec<u8>]>, additions: Additions) -> Option<Vec<Element<'_>>> {
    let base = elements.base;
    let places: HashMap<Element, usize> = base.iter().map(Vec::as_slice).zip(0..).collect();
    if places.len() < base.len() {
        return None;
    }
    let ours = SideChanges::between(&places, elements.ours)?;
    let theirs = SideChanges::between(&places, elements.theirs)?;
    let both_removed_one = (0..base.len()).any(|place| !ours.kept[place] && !theirs.kept[place]);
    if both_removed_one && ours.added != theirs.added {
        // Each side rewrote that element in its own way.
        return None;
    }
    if !additions.allow(&ours, &theirs) {
        return None;
    }

    let mut merged = Vec::new();
    let mut added = HashSet::new();
    for (place, (our_run, their_run)) in ours.runs.iter().zip(&theirs.runs).enumerate() {
        // Byte order, so that it doesn't matter which side is ours.
        for &element in our_run.min(their_run).iter().chain(our_run.max(their_run)) {
            if added.insert(element) {
                merged.push(element);
            }
        }
        if let Some(element) = base.get(place)
            && ours.kept[place]
            && theirs.kept[place]
        {
            merged.push(element);
        }
    }
    Some(merged)
}

/// What one side did to the base's elements.
struct SideChanges<'a> {
    kept: Vec<bool>,
    /// What it added at the start, and after each element of the base.
    runs: Vec<Vec<Element<'a>>>,
    added: HashSet<Element<'a>>,
}

impl<'a> SideChanges<'a> {
    /// `None` if the side repeats or reorders elements.
    fn between(places: &HashMap<Element, usize>, side: &'a [Vec<u8>]) -> Option<Self> {
        let mut edit = Self {
            kept: vec![false; places.len()],
            runs: vec![Vec::new(); places.len() + 1],
            added: HashSet::new(),
        };
        let mut next_place = 0;
        for element in side {
            if let Some(&place) = places.get(element.as_slice()) {
                if place < next_place {
                    return None;
                }
                edit.kept[place] = true;
                next_place = place + 1;
            } else if edit.added.insert(element) {
                edit.runs[next_place].push(element);
            } else {
                return None;
            }
        }
        Some(edit)
    }
}
