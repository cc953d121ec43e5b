//! What a diff for people says about one file. Every format shows all of it, so that none can miss a change.

use crate::diff::{ColumnChange, FieldChange, FormChange, Overview, Wanted};
use crate::model::{Key, Value};
use crate::ops::RuleFile;
use crate::store::Snapshot;
use crate::support::show::counted;

/// The changes to a table, a schema or a file of attributes.
pub struct FileDiff<'a> {
    /// Those that belong to no record.
    pub outside_records: Vec<TableChange<'a>>,
    /// Only a table that can be read has any.
    pub records: Option<Overview<'a>>,
    /// What it has in place of records, in the singular.
    unit: &'static str,
}

/// Changes to one part of a file that is no record. They are shown like those of fields.
pub struct TableChange<'a> {
    pub place: Place,
    /// There is at least one.
    pub changes: Vec<FieldChange<'a>>,
}

/// A part of a file that is no record.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Form,
    Header,
    Footer,
    Schema,
    Attributes,
    /// Those of a table that can't be read.
    Lines,
}

impl Place {
    /// What a diff calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Form => "form",
            Self::Header => "header",
            Self::Footer => "footer",
            Self::Schema => "schema",
            Self::Attributes => "attributes",
            Self::Lines => "lines",
        }
    }
}

impl<'a> FileDiff<'a> {
    /// The `wanted` changes between two versions of a table, whose files differ in `form`.
    pub fn of_table(old: &'a Snapshot, new: &'a Snapshot, form: &'a [FormChange], wanted: Wanted<'a>) -> Self {
        let mut outside_records = Vec::new();
        if wanted.includes_whole_table() {
            outside_records.extend(TableChange::of(Place::Form, form.iter().map(FormChange::as_field)));
            outside_records.extend(table_changes(old, new));
        }
        Self {
            outside_records,
            records: Some(Overview::of(old, new, wanted)),
            unit: "record",
        }
    }

    /// The changes to these `rules` of a file.
    pub fn of_rules(file: RuleFile, rules: &[FieldChange<'a>]) -> Self {
        let place = match file {
            RuleFile::Schema => Place::Schema,
            RuleFile::Attributes => Place::Attributes,
        };
        Self {
            outside_records: Vec::from_iter(TableChange::of(place, rules.iter().cloned())),
            records: None,
            unit: "rule",
        }
    }

    /// The changes to these `lines` of a table that can't be read.
    pub fn of_lines(lines: &[FieldChange<'a>]) -> Self {
        Self {
            outside_records: Vec::from_iter(TableChange::of(Place::Lines, lines.iter().cloned())),
            records: None,
            unit: "line",
        }
    }

    /// Whether there is no change to list.
    pub fn is_empty(&self) -> bool {
        self.outside_records.is_empty() && self.records.as_ref().is_none_or(|records| records.tally.is_empty())
    }

    /// The changes in a few words.
    pub fn summary(&self) -> String {
        let Some(records) = &self.records else {
            return match self.outside_records.first() {
                Some(all) => format!("{} changed", counted(all.changes.len(), self.unit)),
                None => format!("no {} changed", self.unit),
            };
        };
        let mut summary = records.tally.to_string();
        let mut all_changes = self.outside_records.iter().flat_map(|outside| &outside.changes);
        if all_changes.any(|change| change.key.stored() == ColumnChange::FIELD) {
            summary += ColumnChange::IN_A_SUMMARY;
        }
        if self.outside_records.iter().any(|outside| outside.place == Place::Form) {
            summary += "; the form changed";
        }
        summary
    }
}

impl<'a> TableChange<'a> {
    fn of(place: Place, changes: impl IntoIterator<Item = FieldChange<'a>>) -> Option<Self> {
        let changes = Vec::from_iter(changes);
        (!changes.is_empty()).then_some(Self { place, changes })
    }
}

/// The changes to the columns, and to the comments above the first record and below the last.
pub fn table_changes<'a>(old: &'a Snapshot, new: &'a Snapshot) -> Vec<TableChange<'a>> {
    let columns = ColumnChange::between(old, new).map(ColumnChange::as_field);
    let header = TableChange::of(
        Place::Header,
        columns.into_iter().chain(comments(&old.header, &new.header)),
    );
    let footer = TableChange::of(Place::Footer, comments(&old.footer, &new.footer));
    header.into_iter().chain(footer).collect()
}

fn comments<'a>(old: &'a [u8], new: &'a [u8]) -> Option<FieldChange<'a>> {
    let as_value = |comments: &'a [u8]| comments.strip_suffix(b"\n").map(Value::from_text);
    (old != new).then(|| FieldChange {
        key: Key::COMMENTS,
        old: as_value(old),
        new: as_value(new),
    })
}
