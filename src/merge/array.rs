//! Merges an array that both sides changed, element by element.

use std::collections::{HashMap, HashSet};

use crate::format::Value;

type Element<'a> = &'a [u8];

/// `None` is a conflict.
pub(super) fn merge(base: Option<&Value>, ours: &Value, theirs: &Value) -> Option<Value<'static>> {
    if [base, Some(ours), Some(theirs)]
        .into_iter()
        .flatten()
        .filter(|value| value.is_array())
        .count()
        < 2
    {
        return None;
    }
    let (base, ours, theirs) = (base.map_or_else(Vec::new, Value::items), ours.items(), theirs.items());
    let places: HashMap<Element, usize> = base.iter().map(Vec::as_slice).zip(0..).collect();
    if places.len() < base.len() {
        return None;
    }
    let (ours, theirs) = (Edit::between(&places, &ours)?, Edit::between(&places, &theirs)?);
    let both_removed_one = ours
        .kept
        .iter()
        .zip(&theirs.kept)
        .any(|(ours, theirs)| !ours && !theirs);
    if both_removed_one && ours.added != theirs.added {
        return None;
    }
    let (mut merged, mut added) = (Vec::new(), HashSet::new());
    for (place, (our_run, their_run)) in ours.runs.iter().zip(&theirs.runs).enumerate() {
        if place > 0 && ours.kept[place - 1] && theirs.kept[place - 1] {
            merged.push(base[place - 1].as_slice());
        }
        let runs = our_run.min(their_run).iter().chain(our_run.max(their_run));
        merged.extend(runs.filter(|element| added.insert(**element)));
    }
    Some(Value::from_elements(merged))
}

/// What one side did to the base's elements.
struct Edit<'a> {
    kept: Vec<bool>,
    /// What it added at the start, and after each element of the base.
    runs: Vec<Vec<Element<'a>>>,
    added: HashSet<Element<'a>>,
}

impl<'a> Edit<'a> {
    /// `None` if the side repeats or reorders elements.
    fn between(places: &HashMap<Element, usize>, side: &'a [Vec<u8>]) -> Option<Self> {
        let mut edit = Self {
            kept: vec![false; places.len()],
            runs: vec![Vec::new(); places.len() + 1],
            added: HashSet::new(),
        };
        let mut anchor = 0;
        for element in side {
            match places.get(element.as_slice()) {
                Some(&place) if place >= anchor => (edit.kept[place], anchor) = (true, place + 1),
                None if edit.added.insert(element) => edit.runs[anchor].push(element),
                _ => return None,
            }
        }
        Some(edit)
    }
}
