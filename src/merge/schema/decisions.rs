//! Decides which fields and rules the merged schema has. It writes no text.

use std::collections::{BTreeMap, BTreeSet};

use super::Dispute;
use super::version::{RulePath, SchemaVersion, field_of};
use crate::merge::array::{Additions, merge_elements};
use crate::merge::{Side, Sides, Version};
use crate::schema::{FIELDS, Schema, Source, WrittenRule};

/// What becomes of one rule.
pub(super) enum Choice {
    /// It is as in this version, which may lack it.
    As(Version),
    /// It is a list that both sides changed, and has these strings.
    List(Vec<String>),
}

/// What the merged schema says.
pub(super) struct Decisions {
    pub fields: BTreeSet<String>,
    /// For every rule that any version has, but for those in a section that is gone.
    pub rules: BTreeMap<RulePath, Choice>,
}

impl Decisions {
    /// Adds what it finds to `disputes`. The version `winner` wins those, and the ones that are there already.
    pub fn of(versions: &Sides<SchemaVersion>, winner: Version, disputes: &mut Vec<Dispute>) -> Self {
        disputes.extend(disputed_removals(versions));
        disputes.extend(disputed_replacement(versions));
        let disputed_fields = BTreeSet::from_iter(disputes.iter().flat_map(Dispute::fields).map(str::to_owned));
        let all = versions.as_ref().into_array();

        let mut fields = BTreeSet::new();
        for field in all.iter().flat_map(|version| &version.fields) {
            let has_it = versions.as_ref().map(|version| version.fields.contains(field));
            let is_disputed = disputed_fields.contains(field);
            if (is_disputed && *has_it.get(winner)) || (!is_disputed && has_it.merged() == Some(true)) {
                fields.insert(field.clone());
            }
        }

        let mut disputed_rules = BTreeSet::new();
        for field in &disputed_fields {
            disputed_rules.extend(all.iter().flat_map(|version| version.rules_of(field)).cloned());
            let [ours, theirs] = Side::BOTH.map(|side| BTreeSet::from_iter(versions.get(side).rules_naming(field)));
            disputed_rules.extend(ours.symmetric_difference(&theirs).cloned());
        }

        let mut rules = BTreeMap::new();
        for path in BTreeSet::from_iter(all.iter().flat_map(|version| version.rules.keys())) {
            if field_of(path).is_some_and(|field| !fields.contains(field)) {
                continue;
            }
            let choice = if disputed_rules.contains(path) {
                Choice::As(winner)
            } else if let Some(choice) = choose(versions, path) {
                choice
            } else {
                disputes.push(two_values(versions, path));
                Choice::As(winner)
            };
            rules.insert(path.clone(), choice);
        }

        let mut decisions = Self { fields, rules };
        decisions.dispute_invalid_fields(versions, winner, disputes);
        decisions
    }

    /// Rules can be valid on each side and not together, as a `minimum` from one above a `maximum` from the other.
    fn dispute_invalid_fields(
        &mut self,
        versions: &Sides<SchemaVersion>,
        winner: Version,
        disputes: &mut Vec<Dispute>,
    ) {
        for field in &self.fields {
            let paths = BTreeSet::from_iter(versions.ours.rules_of(field).chain(versions.theirs.rules_of(field)));
            let differs = |path: &&RulePath| versions.ours.meaning(path) != versions.theirs.meaning(path);
            if !paths.iter().any(differs) {
                continue;
            }
            // Where a rule is in dispute, either value may be the one that doesn't fit.
            let mut errors = Side::BOTH
                .into_iter()
                .filter_map(|side| error_in(versions, &paths, side));
            let Some(error) = errors.next() else {
                continue;
            };
            for path in paths.into_iter().filter(differs) {
                self.rules.insert(path.clone(), Choice::As(winner));
            }
            let field = field.clone();
            if !disputes
                .iter()
                .any(|dispute| dispute.fields().contains(&field.as_str()))
            {
                disputes.push(Dispute::Invalid { field, error });
            }
        }
    }

    /// Whether `source` says what was decided, and no more.
    pub fn are_met_by(&self, source: &Source, versions: &Sides<SchemaVersion>) -> bool {
        let Ok(schema) = Schema::parse("", source.text().as_bytes()) else {
            return false;
        };
        let written = SchemaVersion::of(&schema);
        let is_met = |(path, choice): (&RulePath, &Choice)| match choice {
            Choice::As(version) => written.meaning(path) == versions.get(*version).meaning(path),
            Choice::List(strings) => written.strings(path) == *strings,
        };
        written.fields == self.fields
            && written.rules.keys().all(|path| self.rules.contains_key(path))
            && self.rules.iter().all(is_met)
    }
}

/// The fields that one side removed while the other said more about them.
fn disputed_removals(versions: &Sides<SchemaVersion>) -> Vec<Dispute> {
    let mut disputes = Vec::new();
    for by in Side::BOTH {
        let (remover, other) = (versions.get(by), versions.get(by.other()));
        for field in versions.base.fields.difference(&remover.fields) {
            if other.fields.contains(field) && other.says_more_of(field, &versions.base) {
                let field = field.clone();
                disputes.push(Dispute::Removed { field, by });
            }
        }
    }
    disputes
}

fn disputed_replacement(versions: &Sides<SchemaVersion>) -> Option<Dispute> {
    let Sides { base, ours, theirs } = versions.as_ref().map(|version| &version.fields);
    let field = base
        .iter()
        .find(|field| !ours.contains(*field) && !theirs.contains(*field))?;
    let only_ours = &(ours - theirs) - base;
    let only_theirs = &(theirs - ours) - base;
    if only_ours.is_empty() || only_theirs.is_empty() {
        return None;
    }
    Some(Dispute::Replaced {
        field: field.clone(),
        added: only_ours.into_iter().chain(only_theirs).collect(),
    })
}

/// `None` if the sides clash.
fn choose(versions: &Sides<SchemaVersion>, path: &RulePath) -> Option<Choice> {
    let rules = versions.as_ref().map(|version| version.rules.get(path));
    let by_spelling = rules.map(|rule| rule.map(|rule| &rule.spelled)).winner();
    let by_meaning = versions.as_ref().map(|version| version.meaning(path)).winner();
    match by_spelling.or(by_meaning) {
        Some(side) => Some(Choice::As(side.into())),
        None if merges_by_element(path, rules) => merged_strings(versions, path).map(Choice::List),
        None => None,
    }
}

/// In `key`, `unique` and `together`, the fields mean something only as a whole.
fn merges_by_element(path: &RulePath, rules: Sides<Option<&WrittenRule>>) -> bool {
    let is_in_all = rules.into_array().iter().all(Option::is_some);
    match path.last().map(String::as_str) {
        Some("columns" | "values") => is_in_all,
        Some("was") => true,
        _ => false,
    }
}

fn merged_strings(versions: &Sides<SchemaVersion>, path: &RulePath) -> Option<Vec<String>> {
    let lists = versions.as_ref().map(|version| version.strings(path));
    merge_strings(lists.as_ref().map(Vec::as_slice))
}

/// Merges lists as the arrays in a table are. `None` if the sides clash.
pub(super) fn merge_strings(lists: Sides<&[String]>) -> Option<Vec<String>> {
    let lists = lists.map(|list| Vec::from_iter(list.iter().cloned().map(String::into_bytes)));
    let merged = merge_elements(lists.as_ref().map(Vec::as_slice), Additions::InASet)?;
    Some(
        merged
            .iter()
            .map(|string| String::from_utf8_lossy(string).into())
            .collect(),
    )
}

fn two_values(versions: &Sides<SchemaVersion>, path: &RulePath) -> Dispute {
    let [ours, theirs] = Side::BOTH.map(|side| versions.get(side).rules.get(path).map(|rule| rule.meaning.clone()));
    let path = path.clone();
    Dispute::Rule { path, ours, theirs }
}

/// What is wrong with a section of these rules, if they are merged and `side` wins each clash.
fn error_in(versions: &Sides<SchemaVersion>, paths: &BTreeSet<&RulePath>, side: Side) -> Option<String> {
    let mut text = format!("[{FIELDS}.field]\n");
    for path in paths {
        let version = match choose(versions, path) {
            Some(Choice::As(version)) => version,
            Some(Choice::List(_)) | None => side.into(),
        };
        if let Some(meaning) = versions.get(version).meaning(path) {
            text += &format!("{} = {meaning}\n", path.last()?);
        }
    }
    Some(Schema::parse("", text.as_bytes()).err()?.error.to_string())
}
