//! Changes, conflicts and tables as people and scripts read them.

pub mod changes;
pub mod conflict;
pub mod file_conflict;
mod file_diff;
pub mod grid;
pub mod html;
pub mod json;
pub mod markdown;
mod words;

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};

pub use file_diff::{FileDiff, Place, TableChange, table_changes};

use crate::model::{Key, Record, Value};

/// Ordinary text.
pub const UNSTYLED: Style = Style::new();
/// Headings and names.
pub const BOLD: Style = Style::new().bold();
/// What matters less, such as a date.
pub const DIM: Style = Style::new().dimmed();
/// What was removed, or is wrong.
pub const OLD: Style = AnsiColor::Red.on_default();
/// What was added, or is right.
pub const NEW: Style = AnsiColor::Green.on_default();
/// A record's id.
pub const ID: Style = AnsiColor::Cyan.on_default();
/// A commit's hash.
pub const COMMIT: Style = AnsiColor::Yellow.on_default();

/// A record's id or a row's key, for people.
pub fn label(name: &[u8]) -> &[u8] {
    if name.is_empty() { b"(no key)" } else { name }
}

/// A field's name for people. A record's comments count as a field.
fn field_name(key: &Key) -> String {
    if key.is_comments() {
        "comment".into()
    } else {
        key.name()
    }
}

/// The field that tells people which record this is, unless it is what they know it by already: its `key`.
pub fn naming_value<'a>(key: Option<&str>, records: impl IntoIterator<Item = Option<Record<'a>>>) -> Option<String> {
    const NAMES: [&[u8]; 4] = [b"name", b"title", b"Name", b"Title"];
    let value = records
        .into_iter()
        .flatten()
        .find_map(|record| NAMES.iter().find_map(|name| record.get(&Key::from_stored(name))))?;
    (Some(&*value.text()) != key.map(str::as_bytes)).then(|| crate::support::show::excerpt(&value.text()))
}

/// A value for people. It is quoted where it would otherwise be invisible, or pass for an array or other JSON.
pub fn shown<'a>(value: &'a Value) -> Cow<'a, [u8]> {
    let text = value.text();
    let is_unclear = text.is_empty() || text.starts_with(b" ") || text.ends_with(b" ") || value.is_text_in_disguise();
    if is_unclear {
        [b"\"", &*text, b"\""].concat().into()
    } else {
        text
    }
}
