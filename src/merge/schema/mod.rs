//! Merges three versions of a schema file rule by rule.
//!
//! First the versions get the same names for their fields. Then each rule is decided on its own, and the text of one side
//! is changed to match. For a conflict all this is done three times, and each time another version wins every dispute.
//! The markers go where those three texts differ, so that all else is merged.

mod comments;
mod decisions;
mod dispute;
mod renames;
mod version;
mod writing;

pub use dispute::Dispute;

use super::{Markers, Rules, Side, Sides, Version, lines};
use crate::schema::Schema;
use decisions::Decisions;
use version::SchemaVersion;

/// The result of merging a schema.
pub enum MergedSchema {
    Clean(Box<Schema>),
    Conflicted {
        /// The merged text, as it is if that version wins every dispute.
        texts: Sides<String>,
        disputes: Vec<Dispute>,
    },
}

/// Merges the schemas. With a side to `favor`, that one wins every dispute.
pub fn merge(schemas: Sides<&Schema>, favor: Option<Side>) -> MergedSchema {
    let (text, disputes) = merge_for(schemas, favor.unwrap_or(Side::Ours).into());
    let merged = text.and_then(|text| Schema::parse("", text.as_bytes()).ok());
    match merged {
        Some(schema) if disputes.is_empty() => MergedSchema::Clean(by_line_if_equal(schemas, schema).into()),
        Some(schema) if favor.is_some() => MergedSchema::Clean(schema.into()),
        _ => match Sides::try_from_fn(|winner| merge_for(schemas, winner).0.ok_or(())) {
            Ok(texts) if !disputes.is_empty() => MergedSchema::Conflicted { texts, disputes },
            _ => MergedSchema::Conflicted {
                texts: schemas.map(|schema| schema.text.clone()),
                disputes: if disputes.is_empty() {
                    vec![Dispute::WholeFile]
                } else {
                    disputes
                },
            },
        },
    }
}

/// The rules that a table is merged under: those of the merged schema, in which a disputed rule settles nothing.
pub fn merged_rules(schemas: Sides<Option<&Schema>>, favor: Option<Side>) -> Rules {
    let by_rule = |schemas: Sides<Option<&Schema>>| Rules::merge(schemas.map(Rules::of).as_ref());
    let (Some(ours), Some(theirs)) = (schemas.ours, schemas.theirs) else {
        return by_rule(schemas);
    };
    let no_rules = Schema::default();
    let base = schemas.base.unwrap_or(&no_rules);
    match merge(Sides { base, ours, theirs }, favor) {
        MergedSchema::Clean(schema) => Rules::of(Some(&schema)),
        MergedSchema::Conflicted { texts, .. } => {
            match Sides::try_from_fn(|version| Schema::parse("", texts.get(version).as_bytes())) {
                Ok(settled) => by_rule(settled.as_ref().map(Some)),
                Err(_) => by_rule(schemas),
            }
        }
    }
}

/// The text of a conflicted schema, with markers around what is in dispute.
pub fn with_markers(texts: &Sides<String>, markers: &Markers) -> Vec<u8> {
    let mut markers = markers.clone();
    if texts.ours.contains("\r\n") {
        markers.line_end = b"\r\n";
    }
    lines::mark_differences(texts.as_ref().map(String::as_bytes), &markers)
}

/// The merged text in which `winner` wins every dispute, and those disputes. There is no text if it can't be written
/// so that it says what was decided.
fn merge_for(schemas: Sides<&Schema>, winner: Version) -> (Option<String>, Vec<Dispute>) {
    let mut disputes = Vec::new();
    let versions = renames::with_same_names(schemas, winner, &mut disputes);
    let decisions = Decisions::of(&versions, winner, &mut disputes);
    let mut source = writing::write(&versions, &decisions);
    comments::merge_into(&mut source, &versions, winner, &mut disputes);
    let is_right = decisions.are_met_by(&source, &versions);
    (is_right.then(|| source.into_text()), disputes)
}

/// A merge by line keeps every change of layout too, so it is preferred where it gives the same rules.
fn by_line_if_equal(schemas: Sides<&Schema>, by_rule: Schema) -> Schema {
    let merged = lines::merge(schemas.map(|schema| schema.text.as_bytes()), &Markers::default());
    match Schema::parse("", &merged.text) {
        Ok(by_line)
            if !merged.has_conflicts && SchemaVersion::of(&by_line).means_the_same_as(&SchemaVersion::of(&by_rule)) =>
        {
            by_line
        }
        _ => by_rule,
    }
}

#[cfg(test)]
mod tests;
