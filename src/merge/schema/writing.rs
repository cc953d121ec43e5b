//! Changes the text of one side until it says what the merge has decided.

use std::collections::HashSet;

use super::decisions::{Choice, Decisions};
use super::version::{RulePath, SchemaVersion, borrowed};
use crate::merge::{Side, Sides};
use crate::schema::{FIELDS, Source};

/// The merged text. Its comments are not yet merged.
pub(super) fn write(versions: &Sides<SchemaVersion>, decisions: &Decisions) -> Source {
    let start = side_with_new_layout(versions);
    let own = versions.get(start);
    let others = [versions.get(start.other()), &versions.base];
    let mut source = own.source.clone();
    for field in own.fields.difference(&decisions.fields) {
        source.remove(&[FIELDS, field]);
    }
    for other in others {
        for field in other.source.fields() {
            if decisions.fields.contains(&field) && !source.has(&[FIELDS, &field]) {
                source.copy_field(&other.source, &field);
            }
        }
    }

    // New rules are added in the order in which they were written. They go in first, because an inline table or
    // dotted keys that lost their last rule would lose their place.
    let in_text_order = [own, others[0], others[1]].map(|version| version.source.rules());
    let mut seen = HashSet::new();
    let mut removed = Vec::new();
    for path in in_text_order.iter().flatten().map(|rule| &rule.path) {
        let Some(choice) = decisions.rules.get(path).filter(|_| seen.insert(path)) else {
            continue;
        };
        match choice {
            Choice::As(version) => match versions.get(*version).rules.get(path) {
                Some(rule) => source.set(&borrowed(path), &rule.spelled),
                None => removed.push(path),
            },
            Choice::List(strings) => write_list(&mut source, versions, path, strings),
        }
    }
    for path in removed {
        source.remove(&borrowed(path));
    }
    source
}

/// The side that has changed the order or the spelling of the fields, or the line breaks. If both or neither has, ours.
fn side_with_new_layout(versions: &Sides<SchemaVersion>) -> Side {
    let all = versions.as_ref().into_array();
    let layouts = versions.as_ref().map(|version| {
        let mut shared = version.source.fields();
        shared.retain(|field| all.iter().all(|other| other.fields.contains(field)));
        let have_sections = Vec::from_iter(shared.iter().map(|field| version.source.has_section(field)));
        (shared, have_sections, version.source.line_break())
    });
    layouts.winner().unwrap_or(Side::Ours)
}

/// Starts from the list of the side that has broken it into lines or joined them, and spells new strings as their side did.
fn write_list(source: &mut Source, versions: &Sides<SchemaVersion>, path: &RulePath, strings: &[String]) {
    let rules = versions.as_ref().map(|version| version.rules.get(path));
    let has_lines = rules.map(|rule| rule.is_some_and(|rule| rule.spelled.contains('\n')));
    let start = has_lines.winner().unwrap_or(Side::Ours);
    let path = borrowed(path);
    source.set(&path, rules.get(start).map_or("[]", |rule| &rule.spelled));
    for string in source.strings(&path) {
        if !strings.contains(&string) {
            source.remove_string(&path, &string);
        }
    }
    let kept = HashSet::<String>::from_iter(source.strings(&path));
    for (index, string) in strings.iter().enumerate().filter(|(_, string)| !kept.contains(*string)) {
        let mut written = rules.get(start.other()).iter().flat_map(|rule| &rule.strings);
        if let Some((_, spelled)) = written.find(|(known, _)| known == string) {
            source.insert_element(&path, index, spelled);
        }
    }
}
