//! A change to the header of a plain table, or to the names of fields. It is shown once, and not as a change of every row.

use std::collections::BTreeSet;

use super::FieldChange;
use crate::model::{Key, Value};
use crate::store::{Columns, Snapshot};

/// Columns were added, removed, renamed or moved.
#[derive(Clone, Copy)]
pub enum ColumnChange<'a> {
    /// The old and the new header.
    Header([&'a Columns; 2]),
    /// Two versions without a header, whose files call some fields differently.
    Names([&'a Snapshot; 2]),
}

impl<'a> ColumnChange<'a> {
    /// What [`Self::as_field`] calls its field.
    pub const FIELD: &'static [u8] = b"columns";

    /// What follows the counts of records in a summary.
    pub const IN_A_SUMMARY: &'static str = "; the columns changed";

    /// `None` unless the versions differ in their headers, or in what they call a field.
    pub fn between(old: &'a Snapshot, new: &'a Snapshot) -> Option<Self> {
        let with_header =
            |version: &'a Snapshot| version.columns.as_deref().filter(|columns| !columns.header.is_empty());
        match (with_header(old), with_header(new)) {
            (Some(old), Some(new)) => (old.header != new.header).then_some(Self::Header([old, new])),
            _ => (!renamed_fields([old, new]).is_empty()).then_some(Self::Names([old, new])),
        }
    }

    /// Whether only one of the headers has this column.
    pub(super) fn has_come_or_gone(self, key: &Key) -> bool {
        let Self::Header(headers) = self else {
            return false;
        };
        let [was_there, is_there] = headers.map(|columns| columns.keys.iter().any(|known| known == key));
        was_there != is_there
    }

    /// The columns that only the new header has.
    pub(super) fn added(self) -> Vec<&'a Key<'static>> {
        let Self::Header([old, new]) = self else {
            return Vec::new();
        };
        new.keys.iter().filter(|key| !old.keys.contains(key)).collect()
    }

    /// The names, as the old and the new value of a field called `columns`.
    pub fn as_field(self) -> FieldChange<'static> {
        let [old, new] = match self {
            Self::Header(headers) => headers.map(|columns| Value::from_elements(&columns.header)),
            Self::Names(versions) => {
                let renamed = renamed_fields(versions);
                [0, 1].map(|version| Value::from_elements(renamed.iter().map(|names| names[version])))
            }
        };
        FieldChange {
            key: Key::from_stored(Self::FIELD),
            old: Some(old),
            new: Some(new),
        }
    }
}

/// The old and the new name of each field that the files of two versions call differently.
fn renamed_fields(versions: [&Snapshot; 2]) -> Vec<[&String; 2]> {
    let shared: BTreeSet<&String> = versions.iter().flat_map(|version| version.renamed.values()).collect();
    let names = shared
        .into_iter()
        .map(|name| versions.map(|version| name_in_file(version, name)));
    // History adds an apostrophe to a name that another field took later.
    names
        .filter(|[old, new]| old.trim_end_matches('\'') != new.trim_end_matches('\''))
        .collect()
}

fn name_in_file<'a>(version: &'a Snapshot, name: &'a String) -> &'a String {
    let found = version.renamed.iter().find(|(_, here)| *here == name);
    found.map_or(name, |(in_file, _)| in_file)
}
