use std::cmp::Ordering;

use super::*;
use crate::search::{self, Criteria, Family, Language, Narrowed};
use crate::store::Database;

const OPERATORS: [&str; 17] = [
    "has", "nohas", "eq", "ne", "lt", "le", "gt", "ge", "pre", "suf", "sub", "neq", "nne", "nlt", "nle", "ngt", "nge",
];

/// The model's numbers are small enough for a float.
fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| !text.contains("007"))
}

/// A line of a filter or of a query, and the ids that it accepts.
fn criterion(table: &Table, operator: &str, key: &str, operand: &str) -> (String, Vec<String>) {
    let is_numeric = operator.len() == 3 && operator.starts_with('n');
    let operand = if is_numeric && number(operand).is_none() {
        "1.5"
    } else {
        operand
    };
    let accepts = |row: &Row| {
        let (items, whole) = (row.get(key).map(Cell::items), row.get(key).map(Cell::whole));
        let any = |test: &dyn Fn(&str) -> bool| items.iter().flatten().any(|item| test(item));
        let order = |item: &str| {
            if is_numeric {
                number(item)?.partial_cmp(&number(operand)?)
            } else {
                Some(item.cmp(operand))
            }
        };
        let compares = |test: fn(Ordering) -> bool| any(&|item| order(item).is_some_and(test));
        match &operator[usize::from(is_numeric)..] {
            "has" | "@present" => items.is_some(),
            "nohas" => items.is_none(),
            "eq" => compares(Ordering::is_eq),
            "ne" => {
                !compares(Ordering::is_eq)
                    && if is_numeric {
                        compares(|_| true)
                    } else {
                        items.is_some()
                    }
            }
            "lt" => compares(Ordering::is_lt),
            "le" => compares(Ordering::is_le),
            "gt" => compares(Ordering::is_gt),
            "ge" => compares(Ordering::is_ge),
            "pre" => any(&|item| item.starts_with(operand)),
            "suf" => any(&|item| item.ends_with(operand)),
            "sub" => any(&|item| item.contains(operand)),
            "field" => whole.as_deref() == Some(operand),
            "@absent" => whole.as_deref() != Some(operand),
            _ => row.iter().any(|(key, cell)| key == operand || cell.whole() == operand),
        }
    };
    let spelled = |text| escaped(text).replace('#', r"\x23").replace(' ', r"\x20");
    let line = match operator {
        "has" | "nohas" | "@present" => format!("{operator}\t{}\n", spelled(key)),
        "field" => format!("{}\t{}\n", spelled(key), spelled(operand)),
        "token" if operand.is_empty() => return criterion(table, operator, key, key),
        "token" => spelled(operand) + "\n",
        _ => format!("{operator}\t{}\t{}\n", spelled(key), spelled(operand)),
    };
    (
        line,
        table
            .iter()
            .filter(|(_, row)| accepts(row))
            .map(|(id, _)| id.clone())
            .collect(),
    )
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn indexes_scans_and_the_model_agree(
        table in table(),
        actions in prop::collection::vec(action(), 0..6),
        operands in prop::collection::vec((key(), text()), 6),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (path, (after, pending)) = (folder.path().join("model.dov"), edited(&table, &actions));
        std::fs::write(&path, compact(&table) + &pending).unwrap();
        let database = Database::open(&path).unwrap();
        [Family::Relate, Family::Plane].into_iter().for_each(|family| search::refresh(&database, &path, family).unwrap());
        let present = after.values().flatten().take(4).flat_map(|(key, cell)| {
            cell.items().into_iter().take(1).chain([cell.whole()]).map(|operand| (key.clone(), operand))
        });
        let languages = [(Language::Filter, &OPERATORS[..]), (Language::Query, &["field", "token", "@present", "@absent"])];
        for (key, operand) in operands.into_iter().chain(present) {
            for (language, operator) in languages.iter().flat_map(|(language, all)| all.iter().map(|one| (*language, one))) {
                let (line, expected) = criterion(&after, operator, &key, &operand);
                let mut criteria = Criteria::new(language, false);
                criteria.add_file("model", line.as_bytes()).unwrap();
                let predicate = criteria.finish().unwrap();
                let scanned = Narrowed::by_scanning(database.snapshot().unwrap().clone(), &predicate);
                let indexed = Narrowed::of(&database, &path, &predicate).unwrap();
                prop_assert_eq!(&indexed.skipped, &scanned.skipped, "{}", line);
                for candidates in [scanned.snapshot, indexed.snapshot] {
                    let found: Vec<_> = search::matches(&candidates, &predicate).map(|record| record.id().to_string()).collect();
                    prop_assert_eq!(&found, &expected, "{}", line);
                }
            }
        }
    }
}
