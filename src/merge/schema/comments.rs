//! Merges the comments of a schema, each with those that the other versions have in the same place.
//!
//! A comment that a side wrote is never lost. If its place is gone, it moves to the rule or the field that it was
//! in, or else to the end of the file.

use std::collections::{HashMap, HashSet};

use super::Dispute;
use super::decisions::merge_strings;
use super::version::{SchemaVersion, field_of};
use crate::merge::{Sides, Version};
use crate::schema::{Comments, Place, Position, Source};

/// Gives `source`, which has the merged rules, the merged comments. The version `winner` wins each dispute.
pub(super) fn merge_into(
    source: &mut Source,
    versions: &Sides<SchemaVersion>,
    winner: Version,
    disputes: &mut Vec<Dispute>,
) {
    let written = versions.as_ref().map(|version| version.source.comments());
    let by_place = written.as_ref().map(|all| lines_by_place(all));
    let disputed_fields = Vec::from_iter(disputes.iter().flat_map(Dispute::fields).map(str::to_owned));
    let mut allowance = Allowance::of(&written);
    let mut merged = Vec::new();
    let mut seen = HashSet::new();
    for Comments { place, .. } in written.ours.iter().chain(&written.theirs).chain(&written.base) {
        if !seen.insert(place) {
            continue;
        }
        let lines = by_place
            .as_ref()
            .map(|all| all.get(place).map_or(&[][..], Vec::as_slice));
        let kept = if field_of(&place.path).is_some_and(|field| disputed_fields.iter().any(|name| name == field)) {
            lines.get(winner).to_vec()
        } else if let Some(kept) = merge_lines(lines) {
            allowance.take(kept)
        } else {
            disputes.push(Dispute::Comment(place.path.clone()));
            lines.get(winner).to_vec()
        };
        merged.push((place, kept));
    }
    put_in_place(source, merged);
}

fn lines_by_place(all: &[Comments]) -> HashMap<&Place, Vec<String>> {
    let mut by_place: HashMap<&Place, Vec<String>> = HashMap::new();
    for comments in all {
        by_place
            .entry(&comments.place)
            .or_default()
            .extend_from_slice(&comments.lines);
    }
    by_place
}

/// `None` if the sides clash.
fn merge_lines(lines: Sides<&[String]>) -> Option<Vec<String>> {
    lines.merged().map(Vec::from).or_else(|| merge_strings(lines))
}

fn put_in_place(source: &mut Source, merged: Vec<(&Place, Vec<String>)>) {
    let present = source.comments();
    let places = HashSet::<&Place>::from_iter(present.iter().map(|comments| &comments.place));
    let (placed, displaced): (Vec<_>, Vec<_>) = merged.into_iter().partition(|(place, _)| places.contains(place));
    let mut wanted =
        HashMap::<Place, Vec<String>>::from_iter(placed.into_iter().map(|(place, lines)| (place.clone(), lines)));
    for (place, lines) in displaced {
        let comments = lines.iter().map(|line| line.trim_start().to_owned());
        let nearest = wanted.entry(nearest_place(place, &places)).or_default();
        nearest.extend(comments.filter(|line| !line.is_empty()));
    }
    let mut changes = Vec::new();
    for comments in &present {
        let lines = wanted.remove(&comments.place).unwrap_or_default();
        if lines != comments.lines {
            changes.push((comments, lines));
        }
    }
    source.replace_comments(&changes);
}

fn nearest_place(gone: &Place, places: &HashSet<&Place>) -> Place {
    // Comments above a rule that is gone are left at the end of its section.
    if let (Position::Above, [section @ .., _]) = (gone.position, &gone.path[..]) {
        let below = Place {
            path: section.into(),
            position: Position::Below,
        };
        if places.contains(&below) {
            return below;
        }
    }
    let mut above = (1..=gone.path.len()).rev().map(|length| Place {
        path: gone.path[..length].into(),
        position: Position::Above,
    });
    above.find(|place| places.contains(place)).unwrap_or(Place {
        path: Vec::new(),
        position: Position::Tail,
    })
}

/// How often each comment may still occur. If both sides add a field under one comment, it has two new places, and
/// must not be in both.
struct Allowance(HashMap<String, usize>);

impl Allowance {
    fn of(written: &Sides<Vec<Comments>>) -> Self {
        let mut counts: HashMap<String, Sides<usize>> = HashMap::new();
        for version in Version::ALL {
            for line in written.get(version).iter().flat_map(|comments| &comments.lines) {
                *counts.entry(line.trim().into()).or_default().get_mut(version) += 1;
            }
        }
        let most = |count: Sides<usize>| {
            count
                .ours
                .max(count.theirs)
                .max((count.ours + count.theirs).saturating_sub(count.base))
        };
        Self(counts.into_iter().map(|(line, count)| (line, most(count))).collect())
    }

    /// The lines, or none if every comment among them has been placed often enough.
    fn take(&mut self, lines: Vec<String>) -> Vec<String> {
        let mut is_needed = false;
        for line in lines.iter().map(|line| line.trim()).filter(|line| !line.is_empty()) {
            if let Some(left) = self.0.get_mut(line).filter(|left| **left > 0) {
                *left -= 1;
                is_needed = true;
            }
        }
        let is_blank = lines.iter().all(|line| line.trim().is_empty());
        if is_needed || is_blank { lines } else { Vec::new() }
    }
}
