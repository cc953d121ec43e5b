//! A naive database, written from the format's description and sharing no code with the real one, and the
//! property tests that hold the two together. In test builds chunks, runs and spools are tiny, so that small
//! inputs cross every boundary that large ones do.

mod documents;
mod exchanging;
mod identity;
mod merging;
mod plain_merging;
mod plain_model;
mod plain_writing;
mod renaming;
mod schema_merging;
mod searching;
mod splitting;
mod sql;
mod storing;

use std::collections::BTreeMap;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::store::{Loaded, Snapshot};

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(0x7564_6273),
        failure_persistence: None,
        ..Default::default()
    }
}

/// A field's value in the model.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Text(String),
    List(Vec<String>),
}

/// The fields of one record, by key.
pub type ModelRecord = BTreeMap<String, Cell>;
/// The records, by id.
pub type ModelTable = BTreeMap<String, ModelRecord>;

/// Text that matches `regex`. As a strategy, a bare `&str` would be compiled again for every value that it makes.
pub fn pattern(regex: &str) -> impl Strategy<Value = String> + use<> {
    prop::string::string_regex(regex).unwrap()
}

/// One of so few ids that actions and tables often meet.
pub fn id() -> impl Strategy<Value = String> {
    pattern("[NE]Gk26cHcv00[1-6aZ]")
}

/// One of a few keys, some of which need escapes or sort differently once escaped.
pub fn key() -> impl Strategy<Value = String> {
    prop::sample::select(vec!["a", "ab", "b", "k=", "kA", "東", "#", " s\t"]).prop_map(String::from)
}

/// Text that is often a number, often awkward to spell, and sometimes longer than a block of the scanner.
pub fn text() -> impl Strategy<Value = String> {
    prop_oneof![
        3 => pattern("[xy]{0,2}"),
        2 => pattern(r"-?(0|1|12|007)(\.50?)?"),
        3 => pattern(r#"[a =\t\n\r\\"\[\],#é東\x01]{0,5}"#),
        1 => prop::sample::select(vec!["[]", "[\"x\"]", "true", "20262903143022", "a\0", r"\x20"]).prop_map(String::from),
        1 => Just("x".repeat(70)),
    ]
}

/// Mostly a string, and sometimes an array.
pub fn cell() -> impl Strategy<Value = Cell> {
    prop_oneof![3 => text().prop_map(Cell::Text), 1 => prop::collection::vec(text(), 0..4).prop_map(Cell::List)]
}

/// A record with at least one field.
pub fn row() -> impl Strategy<Value = ModelRecord> {
    prop::collection::btree_map(key(), cell(), 1..5)
}

/// A small table, which may be empty.
pub fn table() -> impl Strategy<Value = ModelTable> {
    prop::collection::btree_map(id(), row(), 0..14)
}

/// `text` as a file spells it.
pub fn escaped(text: &str) -> String {
    let mut spelled = String::new();
    for c in text.chars() {
        match c {
            '\\' => spelled += r"\\",
            '\t' | '\n' | '\r' | '=' | '\0' => spelled += &format!("\\x{:02X}", c as u32),
            _ => spelled.push(c),
        }
    }
    spelled
}

/// `line` with a last space escaped, and a line feed.
pub fn ended(line: String) -> String {
    match line.strip_suffix(' ') {
        Some(start) => format!("{start}\\x20\n"),
        None => format!("{line}\n"),
    }
}

fn quoted(element: &str) -> String {
    format!("\"{}\"", element.replace('\\', r"\\").replace('"', "\\\""))
}

impl Cell {
    /// The string, or the array with its brackets and quotes.
    pub fn whole(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::List(items) => {
                let elements: Vec<String> = items.iter().map(|item| quoted(item)).collect();
                format!("[{}]", elements.join(","))
            }
        }
    }

    /// The elements, or the string as a list of one.
    pub fn items(&self) -> Vec<String> {
        match self {
            Self::Text(text) => vec![text.clone()],
            Self::List(items) => items.clone(),
        }
    }

    fn written(&self) -> String {
        static ARRAY: std::sync::LazyLock<regex::Regex> = std::sync::LazyLock::new(|| {
            let element = r#""([^"\\]|\\["\\])*""#;
            regex::Regex::new(&format!(r"^\[({element}(,{element})*)?\]$")).unwrap()
        });
        match self {
            Self::Text(text) if ARRAY.is_match(text) => format!("\\x5B{}", escaped(&text[1..])),
            _ => escaped(&self.whole()),
        }
    }
}

/// A record's compact line. `fields` are in key order.
pub fn line<'a>(id: &str, fields: impl IntoIterator<Item = (&'a String, &'a Cell)>) -> String {
    let mut line = id.to_owned();
    for (key, cell) in fields {
        line += &format!("\t{}={}", escaped(key), cell.written());
    }
    ended(line)
}

/// The compact form of `table`, without a stamp.
pub fn compact(table: &ModelTable) -> String {
    table.iter().map(|(id, row)| line(id, row)).collect::<String>() + "\n"
}

/// A change to one record.
#[derive(Clone, Debug)]
pub enum Action {
    Add(String, ModelRecord),
    Delete(String),
    /// `None` removes the field.
    Patch(String, BTreeMap<String, Option<Cell>>),
    Upsert(String, ModelRecord),
}

/// Any action, whether or not a table allows it.
pub fn action() -> impl Strategy<Value = Action> {
    let patch = prop::collection::btree_map(key(), prop::option::weighted(0.7, cell()), 1..3);
    prop_oneof![
        1 => (id(), row()).prop_map(|(id, row)| Action::Add(id, row)),
        1 => id().prop_map(Action::Delete),
        4 => (id(), patch).prop_map(|(id, patch)| Action::Patch(id, patch)),
        1 => (id(), row()).prop_map(|(id, row)| Action::Upsert(id, row)),
    ]
}

impl Action {
    /// The action's line in an action file.
    pub fn line(&self) -> String {
        match self {
            Self::Add(id, row) => format!("+{}", line(id, row)),
            Self::Delete(id) => format!("-{id}\n"),
            Self::Upsert(id, row) => format!("!{}", line(id, row)),
            Self::Patch(id, patch) => {
                let removal = Cell::Text("\0".into());
                let fields = patch.iter().map(|(key, cell)| (key, cell.as_ref().unwrap_or(&removal)));
                format!("~{}", line(id, fields))
            }
        }
    }

    /// Says whether the action is allowed. If not, the table stays as it is.
    pub fn apply(&self, table: &mut ModelTable) -> bool {
        match self {
            Self::Add(id, _) if table.contains_key(id) => return false,
            Self::Add(id, row) | Self::Upsert(id, row) => {
                table.insert(id.clone(), row.clone());
            }
            Self::Delete(id) => return table.remove(id).is_some(),
            Self::Patch(id, patch) => {
                let Some(mut row) = table.get(id).cloned() else {
                    return false;
                };
                for (key, cell) in patch {
                    match cell {
                        Some(cell) => row.insert(key.clone(), cell.clone()),
                        None => row.remove(key),
                    };
                }
                if row.is_empty() {
                    return false;
                }
                table.insert(id.clone(), row);
            }
        }
        true
    }
}

/// `table` after those of `actions` that it allows, and their lines.
pub fn edited(table: &ModelTable, actions: &[Action]) -> (ModelTable, String) {
    let mut table = table.clone();
    let mut lines = String::new();
    for action in actions {
        if action.apply(&mut table) {
            lines += &action.line();
        }
    }
    (table, lines)
}

/// The real snapshot of a valid file.
pub fn parsed(text: impl Into<Vec<u8>>) -> Snapshot {
    Loaded::parse("model.dov", &Arc::new(text.into().into()))
        .unwrap()
        .snapshot
}

/// The compact form, without the stamp.
pub fn shown(snapshot: &Snapshot) -> String {
    let mut snapshot = snapshot.clone();
    snapshot.stamp = None;
    String::from_utf8(snapshot.to_vec()).unwrap()
}
