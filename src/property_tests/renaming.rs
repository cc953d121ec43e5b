//! Merging with a rename on one side gives what merging without it gives, under the new name.

use std::sync::Arc;

use proptest::prelude::*;

use super::{Cell, ModelRecord, ModelTable, id, line, pattern, seeded};
use crate::diff::renames::FormerNames;
use crate::dotsv::Dotsv;
use crate::merge::{MergeJob, Options, Rules, Side, Sides, Version};
use crate::schema::Schema;
use crate::syntax::{Syntax, TableText};

/// They sort on different sides of the other fields, and the new one needs an escape.
const OLD: &str = "weight";
const NEW: &str = "a=grams";

/// A new value for a field of a record, or its removal.
type Edit = (String, &'static str, Option<String>);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let field = prop::sample::select(vec![OLD, "name", "place"]);
    prop::collection::vec((id(), field, prop::option::weighted(0.8, pattern("[1-3]"))), 0..8)
}

/// Enough records with values of their own for the data to show a rename, which are never edited.
fn steady_records() -> ModelTable {
    let record = |number: usize| {
        let fields = [
            (OLD, format!("{number}00")),
            ("name", "n".into()),
            ("place", "p".into()),
        ];
        ModelRecord::from(fields.map(|(key, text)| (key.into(), Cell::Text(text))))
    };
    (10..50)
        .map(|number| (format!("NGk26cHcv1{number}"), record(number)))
        .collect()
}

fn edited(table: &ModelTable, edits: &[Edit]) -> ModelTable {
    let mut table = table.clone();
    for (id, field, value) in edits {
        let record = table.entry(id.clone()).or_default();
        match value {
            Some(value) => record.insert(field.to_string(), Cell::Text(value.clone())),
            None => record.remove(*field),
        };
    }
    table.retain(|_, record| !record.is_empty());
    table
}

/// Merges `tables`, in which the field has these `names`. It gives the count of conflicts, and the text.
fn merged(tables: &Sides<ModelTable>, names: Sides<&str>, rule: Option<&str>) -> (usize, String) {
    let texts = Sides::from(Version::ALL).map(|version| {
        let mut text = String::new();
        for (id, record) in tables.get(version) {
            let mut record = record.clone();
            if let Some(value) = record.remove(OLD) {
                record.insert(names.get(version).to_string(), value);
            }
            text += &line(id, record.iter());
        }
        Arc::new(text.into_bytes().into())
    });
    let schema = |name: &str| {
        let was = if name == NEW { "was = ['weight']" } else { "" };
        rule.map(|rule| Schema::parse("t", format!("[fields.'{name}']\n{was}\n{rule}").as_bytes()).unwrap())
    };
    let mut options = Options {
        rules: Rules::of(schema(NEW).as_ref()),
        ..Options::default()
    };
    options.rules.former_names = names.map(|name| FormerNames::of(schema(name).as_ref()));
    let merged = Dotsv.merge(&MergeJob::new(&texts, &options)).unwrap();
    let text = TableText::new("t", merged.text.joined().unwrap());
    assert_eq!(Dotsv.conflicts(&text).unwrap().hunk_count(), merged.conflict_count);
    (merged.conflict_count, String::from_utf8(text.bytes.to_vec()).unwrap())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_rename_changes_nothing_but_the_name(
        (first, ours, theirs) in (edits(), edits(), edits()),
        rule in prop::sample::select(vec![None, Some(""), Some("merge = 'max'"), Some("unique = true")]),
    ) {
        let base = edited(&steady_records(), &first);
        let tables = Sides { ours: edited(&base, &ours), theirs: edited(&base, &theirs), base };
        let expected = merged(&tables, [NEW; 3].into(), rule);
        for renamers in [&[Side::Ours][..], &[Side::Theirs], &Side::BOTH] {
            let mut names = Sides::from([OLD; 3]);
            for &side in renamers {
                *names.get_mut(side) = NEW;
            }
            prop_assert_eq!(&merged(&tables, names, rule), &expected);
        }
    }
}
