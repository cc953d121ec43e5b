//! A naive merge, written from the description of merging, and the properties that hold the real one to it.
//!
//! The model knows records, fields, comments, policies and one unique field. It leaves arrays to a property of their
//! own. It always picks a winner, so it also says what resolving for that side must give.

use std::collections::BTreeSet;

use super::*;
use crate::dotsv;
use crate::dotsv::merge::Inputs;
use crate::dotsv::read_conflicts;
use crate::merge::{ConflictedFile, Options, Rules, Side, Sides, Version};
use crate::schema::Schema;

const SCHEMA: &str = "
merge = 'latest:at'
fields.high.merge = 'max'
fields.low.merge = 'min'
fields.parcel.merge = 'whole'
fields.code = { unique = true, merge = 'whole' }
";

/// In a row of the model, the record's comment has this key.
const COMMENT: &str = "";

fn rules(schema: &str) -> Rules {
    Rules::of(Some(&Schema::parse("model", schema.as_bytes()).unwrap()))
}

/// The compact form of a table whose rows may have comments. A first record that never changes keeps them apart
/// from the header.
fn commented(table: &ModelTable) -> String {
    let mut text = String::from("AGk26cHcv001\tfirst=1\n");
    for (id, row) in table {
        if let Some(comment) = row.get(COMMENT) {
            text += &format!("# {}\n", comment.whole());
        }
        text += &line(id, row.iter().filter(|(key, _)| *key != COMMENT));
    }
    text + "\n"
}

/// The real merge, and the ids of its conflicts as they read back.
fn merged(versions: Sides<&ModelTable>, schema: &str, favor: Option<Side>) -> (ConflictedFile, Vec<String>) {
    let texts = versions.map(|table| Arc::new(commented(table).into_bytes().into()));
    let options = Options {
        favor,
        rules: rules(schema),
        ..Options::default()
    };
    let merged = dotsv::merge::merge(
        &Inputs::parse(&Sides::default(), &texts, &options).unwrap(),
        &options,
        &|| true,
    )
    .unwrap();
    let text = merged.text.pieces().collect::<Vec<_>>().concat();
    let file = read_conflicts("model.dov", &Arc::new(text.into())).unwrap();
    let ids: Vec<_> = file
        .conflicts()
        .map(|one| one.unwrap().id().unwrap().to_string())
        .collect();
    assert_eq!(ids.len(), merged.conflict_count);
    (file, ids)
}

fn resolved(file: &ConflictedFile, version: Version, schema: &str) -> String {
    let rules = rules(schema);
    let text = file.replace_hunks(|hunk| Ok::<_, crate::store::Error>(file.conflict(hunk)?.choose(version, &rules)));
    String::from_utf8(text.unwrap().to_vec()).unwrap()
}

fn pick<T: PartialEq>(base: T, ours: T, theirs: T) -> Option<T> {
    if ours == theirs || base == theirs {
        Some(ours)
    } else if base == ours {
        Some(theirs)
    } else {
        None
    }
}

/// The side that [`SCHEMA`] lets win a clash in `key`.
fn by_policy<'a>(key: &str, ours: &'a ModelRecord, theirs: &'a ModelRecord) -> Option<&'a ModelRecord> {
    let compared = match key {
        COMMENT | "parcel" | "code" => return None,
        "high" | "low" => key,
        _ => "at",
    };
    let our_number: u32 = ours.get(compared)?.whole().parse().unwrap();
    let their_number: u32 = theirs.get(compared)?.whole().parse().unwrap();
    if our_number == their_number {
        None
    } else if (our_number > their_number) == (key == "low") {
        Some(theirs)
    } else {
        Some(ours)
    }
}

fn has_field(row: &ModelRecord) -> bool {
    row.keys().any(|key| key != COMMENT)
}

/// The naive merge, in which ours wins every conflict.
#[derive(Default)]
struct Naive {
    has_schema: bool,
    table: ModelTable,
    conflicts: BTreeSet<String>,
}

impl Naive {
    fn merge(versions: Sides<&ModelTable>, has_schema: bool) -> Self {
        let mut naive = Self {
            has_schema,
            ..Self::default()
        };
        for id in versions.ours.keys().chain(versions.theirs.keys()) {
            if let Some(row) = naive.row(id, versions.map(|table| table.get(id))) {
                naive.table.insert(id.clone(), row);
            }
        }
        if has_schema {
            naive.keep_codes_unique(versions);
        }
        naive
    }

    fn row(&mut self, id: &str, rows: Sides<Option<&ModelRecord>>) -> Option<ModelRecord> {
        if let Some(row) = pick(rows.base, rows.ours, rows.theirs) {
            return row.cloned();
        }
        if let [Some(base), Some(ours), Some(theirs)] = rows.into_array() {
            let mut row = ModelRecord::new();
            for key in ours.keys().chain(theirs.keys()) {
                let mut cell = pick(base.get(key), ours.get(key), theirs.get(key));
                if cell.is_none() && self.has_schema {
                    cell = by_policy(key, ours, theirs).map(|winner| winner.get(key));
                }
                if cell.is_none() {
                    self.conflicts.insert(id.into());
                }
                if let Some(cell) = cell.unwrap_or(ours.get(key)) {
                    row.insert(key.clone(), cell.clone());
                }
            }
            if has_field(&row) {
                return Some(row);
            }
        }
        self.conflicts.insert(id.into());
        rows.ours.cloned()
    }

    fn keep_codes_unique(&mut self, versions: Sides<&ModelTable>) {
        let mut holders = BTreeMap::<Cell, Vec<String>>::new();
        for (id, row) in &self.table {
            if !self.conflicts.contains(id)
                && let Some(code) = row.get("code")
            {
                holders.entry(code.clone()).or_default().push(id.clone());
            }
        }
        for (code, ids) in holders {
            let sides = [versions.ours, versions.theirs];
            if sides
                .iter()
                .any(|side| ids.iter().all(|id| code_in(side, id) == Some(&code)))
            {
                continue;
            }
            for id in ids {
                if sides.iter().all(|side| code_in(side, &id) == Some(&code)) {
                    continue;
                }
                let mut row = self.table.remove(&id).unwrap();
                row.remove("code");
                row.extend(code_in(versions.ours, &id).map(|ours| ("code".into(), ours.clone())));
                let row = if has_field(&row) {
                    Some(&row)
                } else {
                    versions.ours.get(&id)
                };
                self.table.extend(row.map(|row| (id.clone(), row.clone())));
                self.conflicts.insert(id);
            }
        }
    }
}

fn code_in<'a>(table: &'a ModelTable, id: &str) -> Option<&'a Cell> {
    table.get(id)?.get("code")
}

/// Tables with every kind of key and value.
fn three_versions() -> impl Strategy<Value = Sides<ModelTable>> {
    let edits = [(); 2].map(|()| prop::collection::vec(action(), 0..16));
    (table(), edits).prop_map(|(base, [ours, theirs])| Sides {
        ours: edited(&base, &ours).0,
        theirs: edited(&base, &theirs).0,
        base,
    })
}

/// Tables with comments and the fields of [`SCHEMA`]. Values are few, so that they often clash and repeat.
fn three_versions_with_schema() -> impl Strategy<Value = Sides<ModelTable>> {
    let keys = vec![COMMENT, "at", "at", "code", "code", "high", "low", "other", "parcel"];
    let numbers = prop::sample::select(vec!["8", "9", "10", "11"]);
    let edit = (
        1..6u8,
        prop::sample::select(keys),
        prop::option::weighted(0.85, numbers),
    );
    let edits = prop::collection::vec(edit, 0..24);
    (edits.clone(), edits.clone(), edits).prop_map(|(base, ours, theirs)| {
        let base = with_cells(&ModelTable::new(), &base);
        Sides {
            ours: with_cells(&base, &ours),
            theirs: with_cells(&base, &theirs),
            base,
        }
    })
}

/// `table` with cells set or removed. A row that is left without a field goes.
fn with_cells(table: &ModelTable, edits: &[(u8, &str, Option<&str>)]) -> ModelTable {
    let mut table = table.clone();
    for &(number, key, value) in edits {
        let row = table.entry(format!("NGk26cHcv00{number}")).or_default();
        match value {
            Some(value) => row.insert(key.into(), Cell::Text(value.into())),
            None => row.remove(key),
        };
    }
    table.retain(|_, row| has_field(row));
    table
}

fn swapped<T>(Sides { base, ours, theirs }: Sides<T>) -> Sides<T> {
    [base, theirs, ours].into()
}

/// The real merge has the model's conflicts, and resolving them for either side gives the model's table.
fn check_against_model(versions: Sides<&ModelTable>, schema: &str) -> Result<(), TestCaseError> {
    let (file, conflicts) = merged(versions, schema, None);
    for (version, versions) in [(Version::Ours, versions), (Version::Theirs, swapped(versions))] {
        let naive = Naive::merge(versions, !schema.is_empty());
        prop_assert_eq!(&conflicts, &Vec::from_iter(naive.conflicts));
        prop_assert_eq!(resolved(&file, version, schema), commented(&naive.table));
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn no_change_is_lost_without_a_conflict(mut versions in three_versions()) {
        for version in Version::ALL {
            for cell in versions.get_mut(version).values_mut().flat_map(ModelRecord::values_mut) {
                *cell = Cell::Text(cell.whole());
            }
        }
        check_against_model(versions.as_ref(), "")?;
    }

    #[test]
    fn policies_unique_fields_and_comments_merge_and_resolve_as_in_the_model(versions in three_versions_with_schema()) {
        check_against_model(versions.as_ref(), SCHEMA)?;
    }

    #[test]
    fn swapping_the_sides_gives_the_same_bytes(versions in three_versions()) {
        let (one, conflicts) = merged(versions.as_ref(), "", None);
        let (other, swapped_conflicts) = merged(swapped(versions.as_ref()), "", None);
        prop_assert_eq!(conflicts, swapped_conflicts);
        prop_assert_eq!(resolved(&one, Version::Ours, ""), resolved(&other, Version::Theirs, ""));
    }

    #[test]
    fn favouring_a_side_is_resolving_for_it_and_is_compact(versions in three_versions()) {
        let (favoured, _) = merged(versions.as_ref(), "", Some(Side::Theirs));
        let favoured = favoured.text().to_vec();
        prop_assert_eq!(&parsed(favoured.clone()).to_vec(), &favoured);
        let (file, _) = merged(versions.as_ref(), "", None);
        prop_assert_eq!(resolved(&file, Version::Theirs, "").into_bytes(), favoured);
    }

    #[test]
    fn a_clean_array_merge_keeps_every_addition_and_removal(
        lists in [(); 3].map(|()| prop::sample::subsequence(vec!["a", "b", "c", "d", "e", "f"], 0..6))
    ) {
        let lists = Sides::from(lists);
        let tables = lists.as_ref().map(|list| {
            let cell = Cell::List(list.iter().map(|item| item.to_string()).collect());
            ModelTable::from([("NGk26cHcv001".into(), ModelRecord::from([("k".into(), cell)]))])
        });
        let (file, conflicts) = merged(tables.as_ref(), "", None);
        let Sides { base, ours, theirs } = &lists;
        if conflicts.is_empty() {
            let mut found = parsed(file.text().to_vec()).records().last().unwrap().fields().next().unwrap().1.items();
            found.sort();
            let mut expected = vec!["a", "b", "c", "d", "e", "f"];
            expected.retain(|item| pick(base.contains(item), ours.contains(item), theirs.contains(item)) == Some(true));
            prop_assert_eq!(found, expected.into_iter().map(Vec::from).collect::<Vec<_>>());
        } else {
            prop_assert!(base.iter().any(|item| !ours.contains(item) && !theirs.contains(item)));
        }
    }
}
