//! Every criterion finds the records that the model says it should, with the index files and without them.

use std::cmp::Ordering;

use super::*;
use crate::search::{self, Criteria, Family, Language, Narrowed};
use crate::store::Database;

const FILTER_OPERATORS: [&str; 17] = [
    "has", "nohas", "eq", "ne", "lt", "le", "gt", "ge", "pre", "suf", "sub", "neq", "nne", "nlt", "nle", "ngt", "nge",
];
/// A query has no word for the first two.
const QUERY_OPERATORS: [&str; 4] = ["field", "token", "@present", "@absent"];

/// The model's numbers are small enough for a float.
fn number(text: &str) -> Option<f64> {
    if text.contains("007") { None } else { text.parse().ok() }
}

/// One line of a filter or of a query.
struct Criterion<'a> {
    operator: &'a str,
    key: &'a str,
    operand: &'a str,
}

impl<'a> Criterion<'a> {
    /// An operand that the operator would refuse is replaced.
    fn new(operator: &'a str, key: &'a str, operand: &'a str) -> Self {
        let mut criterion = Self { operator, key, operand };
        if criterion.is_numeric() && number(operand).is_none() {
            criterion.operand = "1.5";
        } else if operator == "token" && operand.is_empty() {
            criterion.operand = key;
        }
        criterion
    }

    fn is_numeric(&self) -> bool {
        self.operator.len() == 3 && self.operator.starts_with('n')
    }

    fn language(&self) -> Language {
        if QUERY_OPERATORS.contains(&self.operator) {
            Language::Query
        } else {
            Language::Filter
        }
    }

    fn line(&self) -> String {
        let [key, operand] =
            [self.key, self.operand].map(|text| escaped(text).replace('#', r"\x23").replace(' ', r"\x20"));
        match self.operator {
            operator @ ("has" | "nohas" | "@present") => format!("{operator}\t{key}\n"),
            "field" => format!("{key}\t{operand}\n"),
            "token" => format!("{operand}\n"),
            operator => format!("{operator}\t{key}\t{operand}\n"),
        }
    }

    fn accepts(&self, row: &ModelRecord) -> bool {
        let operand = self.operand;
        let cell = row.get(self.key);
        let items = cell.map(Cell::items).unwrap_or_default();
        let orders: Vec<Ordering> = items.iter().filter_map(|item| self.order_of(item)).collect();
        match self.operator {
            "has" | "@present" => cell.is_some(),
            "nohas" => cell.is_none(),
            "eq" | "neq" => orders.contains(&Ordering::Equal),
            "ne" => cell.is_some() && !orders.contains(&Ordering::Equal),
            "nne" => !orders.is_empty() && !orders.contains(&Ordering::Equal),
            "lt" | "nlt" => orders.iter().any(|order| order.is_lt()),
            "le" | "nle" => orders.iter().any(|order| order.is_le()),
            "gt" | "ngt" => orders.iter().any(|order| order.is_gt()),
            "ge" | "nge" => orders.iter().any(|order| order.is_ge()),
            "pre" => items.iter().any(|item| item.starts_with(operand)),
            "suf" => items.iter().any(|item| item.ends_with(operand)),
            "sub" => items.iter().any(|item| item.contains(operand)),
            "field" => cell.is_some_and(|cell| cell.whole() == operand),
            "@absent" => cell.is_none_or(|cell| cell.whole() != operand),
            _ => row.iter().any(|(key, cell)| key == operand || cell.whole() == operand),
        }
    }

    /// How `item` compares with the operand. `None` if it should be a number, and isn't.
    fn order_of(&self, item: &str) -> Option<Ordering> {
        if self.is_numeric() {
            number(item)?.partial_cmp(&number(self.operand)?)
        } else {
            Some(item.cmp(self.operand))
        }
    }
}

/// Some keys and values that `table` has, so that not every search is for something absent.
fn present_operands(table: &ModelTable) -> Vec<(String, String)> {
    let mut operands = Vec::new();
    for (key, cell) in table.values().flatten().take(4) {
        operands.push((key.clone(), cell.whole()));
        if let Cell::List(items) = cell
            && let Some(first) = items.first()
        {
            operands.push((key.clone(), first.clone()));
        }
    }
    operands
}

fn check(
    criterion: &Criterion,
    model: &ModelTable,
    database: &Database,
    path: &std::path::Path,
) -> Result<(), TestCaseError> {
    let line = criterion.line();
    let mut criteria = Criteria::new(criterion.language(), false);
    criteria.add_file("model", line.as_bytes()).unwrap();
    let predicate = criteria.finish().unwrap();
    let scanned = Narrowed::by_scanning(database.snapshot().unwrap().clone(), &predicate);
    let indexed = Narrowed::of(database, path, &predicate).unwrap();
    prop_assert_eq!(&indexed.skipped, &scanned.skipped, "{}", line);

    let accepted = model.iter().filter(|(_, row)| criterion.accepts(row));
    let expected: Vec<String> = accepted.map(|(id, _)| id.clone()).collect();
    for candidates in [scanned.snapshot, indexed.snapshot] {
        let found: Vec<String> = search::matches(&candidates, &predicate)
            .map(|record| record.id().to_string())
            .collect();
        prop_assert_eq!(&found, &expected, "{}", line);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn indexes_scans_and_the_model_agree(
        table in table(),
        actions in prop::collection::vec(action(), 0..6),
        random_operands in prop::collection::vec((key(), text()), 6),
        parts in prop::option::of(1..5_usize),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.dov");
        let (after, pending) = edited(&table, &actions);
        std::fs::write(&path, compact(&table) + &pending).unwrap();
        if let Some(count) = parts {
            splitting::lay_out(&path, splitting::in_parts(count));
        }
        let database = Database::open(&path).unwrap();
        search::refresh(&database, &path, Family::Relate).unwrap();
        search::refresh(&database, &path, Family::Plane).unwrap();

        for (key, operand) in random_operands.into_iter().chain(present_operands(&after)) {
            for operator in FILTER_OPERATORS.into_iter().chain(QUERY_OPERATORS) {
                check(&Criterion::new(operator, &key, &operand), &after, &database, &path)?;
            }
        }
    }
}
