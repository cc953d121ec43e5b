//! The rows of a table, apart from how they are stored.

use std::collections::BTreeMap;

/// The columns beside the key, which is `code`.
pub const COLUMNS: [&str; 5] = ["name", "mayor", "hall", "seat", "score"];

/// An empty cell has no entry.
pub type Cells = BTreeMap<String, String>;

/// By their code, which has three letters or digits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows(pub BTreeMap<String, Cells>);

impl Rows {
    /// When split, `KYO` is in another part than the rest.
    pub fn cities() -> Self {
        Self::default().with(&[
            "KYO name=Kyoto mayor=Aki hall=east seat=1 score=10",
            "LIM name=Lima mayor=Ana hall=east seat=2 score=20",
            "OSL name=Oslo mayor=Bo hall=west seat=1 score=30",
            "ROM name=Rome mayor=Cy hall=west seat=2 score=40",
        ])
    }

    /// The edit `LIM mayor=Eva seat=` sets one cell and empties another, in a row that may be new. `-LIM` deletes a row.
    pub fn with(&self, edits: &[impl AsRef<str>]) -> Self {
        let mut rows = self.clone();
        for edit in edits {
            rows.edit(edit.as_ref());
        }
        rows
    }

    fn edit(&mut self, edit: &str) {
        if let Some(code) = edit.strip_prefix('-') {
            self.0.remove(code).unwrap();
            return;
        }
        let (code, assignments) = edit.split_once(' ').unwrap();
        let cells = self.0.entry(code.into()).or_default();
        for assignment in assignments.split(' ') {
            let (column, value) = assignment.split_once('=').unwrap();
            cells.insert(column.into(), value.into());
        }
        cells.retain(|_, value| !value.is_empty());
    }
}
