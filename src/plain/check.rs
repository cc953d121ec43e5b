//! What is wrong with a plain table, line by line. Only conflict markers keep a table from being read or committed.

use std::collections::hash_map::Entry;
use std::path::Path;
use std::sync::Arc;

use memchr::memmem;

use super::records::Typing;
use super::{PlainTable, RowSyntax, Spec, WantedKey, choose_key};
use crate::merge::{Markers, is_outer_marker, marker_lines};
use crate::model::{FormatError, Key, LocatedError, PlainError};
use crate::schema::{Rule, Schema, Type, Violation};
use crate::store::Error;
use crate::support::bytes::{Bytes, count_lines, line_start, next_line};
use crate::support::error::Hint;
use crate::support::hashed::{HashedMap, hash};
use crate::support::show;
use crate::syntax::{Faults, TableText, Warning};
use crate::text::saved::Saved;

/// What a merge of merge bases puts in a cell that is in conflict. Both sides of the next merge then differ from it.
/// It stands in for conflict markers, and like them it must never be committed.
pub const DISPUTED: &[u8] = b"(in conflict between the merge bases)";

/// Where the first and last markers of a table's conflicts are.
fn markers(table: &PlainTable) -> impl Iterator<Item = usize> {
    let text = &table.text[..];
    // Searching for the bytes is much quicker than going through the rows.
    let may_have_any = [b'<', b'>']
        .iter()
        .any(|&sign| memmem::find(text, &[sign; Markers::DEFAULT_SIZE]).is_some());
    let start = if may_have_any { table.start() } else { text.len() };
    let starts = marker_lines(text, start, |start| table.row_at(start).range().end).map(|marker| marker.range.start);
    starts.filter(|&start| is_outer_marker(table.row_at(start).text))
}

/// The error for the first conflict marker in a table.
fn first_marker(table: &PlainTable) -> Option<Error> {
    let start = markers(table).next()?;
    Some(table.error_at(start, FormatError::ConflictMarker))
}

/// Where the rows start that have [`DISPUTED`] for a value. A text that only mentions it is none.
fn placeholders(table: &PlainTable) -> impl Iterator<Item = usize> {
    let may_have_any = memchr::memmem::find(&table.text, DISPUTED).is_some();
    let searched = if may_have_any { table.body() } else { 0..0 };
    let rows = table.rows_in(searched).filter(|row| {
        let mut cells = table.cells(row.text).into_iter();
        cells.any(|cell| *table.text_of(cell.raw) == *DISPUTED)
    });
    rows.map(|row| row.start)
}

impl PlainTable {
    /// Like [`Self::parse`], but a conflict marker is an error.
    pub(super) fn parse_without_markers(name: &str, source: &Arc<Bytes>, spec: &Spec) -> Result<Self, Error> {
        let table = Self::parse(name, source, spec)?;
        match first_marker(&table) {
            Some(marker) => Err(marker),
            None => Ok(table),
        }
    }
}

/// Fails if the bytes of a file hold a conflict marker or the placeholder [`DISPUTED`], whether or not they are a table.
pub fn refuse_unresolved(name: &str, source: &Arc<Bytes>, spec: &Spec) -> Result<(), Error> {
    let Ok((saved, text)) = Saved::read(name, source) else {
        return Ok(());
    };
    let table = PlainTable::lenient(name, saved, &text, spec);
    if let Some(marker) = first_marker(&table) {
        return Err(marker);
    }
    match placeholders(&table).next() {
        Some(start) => Err(table.error_at(start, PlainError::Placeholder)),
        None => Ok(()),
    }
}

/// The first `most` faults in a text. Conflict markers hide all others.
pub fn faults(text: &TableText, spec: &Spec, schema: Option<&Schema>, most: usize) -> Result<Faults, Error> {
    match faults_of_table(&text.name, &text.bytes, spec, schema, most) {
        Err(Error::Invalid(error)) => Ok(Faults::unreadable(vec![error])),
        found => found,
    }
}

fn faults_of_table(
    name: &str,
    source: &Arc<Bytes>,
    spec: &Spec,
    schema: Option<&Schema>,
    most: usize,
) -> Result<Faults, Error> {
    let (saved, text) = Saved::read(name, source)?;
    let lenient = PlainTable::lenient(name, saved, &text, spec);
    let mut lines = LineCounter::of(&lenient);
    let openings = markers(&lenient).filter(|&start| text[start] == b'<').take(most);
    let found: Vec<_> = openings
        .map(|start| lines.locate(start, FormatError::ConflictMarker))
        .collect();
    if !found.is_empty() {
        return Ok(Faults::unreadable(found));
    }
    if let Some(stray) = first_marker(&lenient) {
        return Err(stray);
    }

    let mut table = PlainTable::of_text(name, saved, Arc::clone(&text), spec)?;
    choose_key(&mut [&mut table], &spec.key)?;
    require_one_key(&table, spec, schema)?;
    let mut faults = Faults::default();
    // The start and the line of the first row with each key.
    let mut first_rows: HashedMap<(usize, usize)> = HashedMap::default();
    let mut placeholders = placeholders(&table).peekable();
    for row in table.data_rows() {
        let placeholder = placeholders.next_if_eq(&row.start).map(|_| PlainError::Placeholder);
        for error in placeholder.into_iter().chain(shape_fault(&table, row.text)) {
            faults.errors.push(lines.locate(row.start, error.into()));
        }

        let key = table.key_of(row.text);
        let mut is_sure = spec.key != WantedKey::Guessed;
        let key_fault = match first_rows.entry(hash(&key)) {
            _ if table.key.is_empty() || (key.is_empty() && table.is_bare_text(row.text)) => None,
            _ if key.is_empty() => Some(PlainError::EmptyKey(table.key.join(", "))),
            Entry::Vacant(free) => {
                free.insert((row.start, lines.line_of(row.start)));
                None
            }
            Entry::Occupied(first) => {
                let (first_start, first_line) = *first.get();
                let first_row = table.row_at(first_start).text;
                // A row that is there twice repeats any key.
                is_sure |= first_row == row.text;
                (table.key_of(first_row) == key).then(|| PlainError::RepeatedKey {
                    key: String::from_utf8_lossy(&key).into_owned(),
                    first_line,
                })
            }
        };
        match key_fault.map(|error| lines.locate::<FormatError>(row.start, error.into())) {
            Some(error) if is_sure => faults.errors.push(error),
            Some(doubt) => faults.warnings.push(Warning {
                message: doubt.to_string(),
                hint: Some(hint_for_guessed_key(name)),
            }),
            None => {}
        }
        if faults.errors.len() >= most {
            break;
        }
    }
    faults.errors.truncate(most);
    for (key, rule) in schema.iter().flat_map(|schema| &schema.rules) {
        let mut lines = LineCounter::of(&table);
        for (start, error) in hidden_from_schema(&table, &key.name(), rule).into_iter().take(most) {
            faults.warnings.push(Warning {
                hint: error.hint(),
                message: lines.locate(start, error).to_string(),
            });
        }
    }
    Ok(faults)
}

fn hint_for_guessed_key(name: &str) -> String {
    let path = show::shell_path(Path::new(name));
    format!("that key is a guess; name the real one with `git tsdb track {path} --key COLUMN`, or say --no-key")
}

/// A schema sees what a cell means to us. This finds the rows whose cell in `column` means something else to other programs,
/// in a way that `rule` is about: a JSON value of another type, or a cell with padding where most have none.
fn hidden_from_schema(table: &PlainTable, column: &str, rule: &Rule) -> Vec<(usize, PlainError)> {
    let cells = || {
        table
            .data_rows()
            .filter_map(|row| Some((row.start, table.raw_cell(row.text, column)?)))
    };
    match (table.syntax, rule.kind) {
        // A timestamp is as good as a number as it is as a string.
        (RowSyntax::JsonLines, Some(wanted)) if wanted != Type::Timestamp => {
            let wants_string = !matches!(wanted, Type::Integer | Type::Number | Type::Boolean | Type::Array);
            let mistyped = cells().filter(|(_, raw)| {
                let is_accepted = table
                    .value(raw, Typing::Loose)
                    .is_some_and(|value| wanted.accepts(&value));
                is_accepted && raw.starts_with(b"\"") != wants_string
            });
            let error = |raw: &[u8]| PlainError::OtherJsonType {
                member: column.into(),
                json: show::excerpt(raw),
                wanted: wanted.name(),
            };
            mistyped.map(|(start, raw)| (start, error(raw))).collect()
        }
        (RowSyntax::Cells(dialect), _)
            if rule.pattern.is_some() || rule.values.is_some() || rule.references.is_some() =>
        {
            let padded: Vec<_> = cells().filter(|(_, raw)| dialect.unpadded(raw) != *raw).collect();
            let is_style_of_file = padded.len() > 1 && 2 * padded.len() >= cells().count();
            let odd = padded.into_iter().filter(|_| !is_style_of_file);
            odd.map(|(start, raw)| (start, PlainError::Padded(raw.into())))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The first row of `merged` whose key is there more often than in either of the `sides`.
pub fn surplus_key(merged: &PlainTable, sides: &[PlainTable]) -> Option<LocatedError> {
    // How often each key is in the merged table, and where it first is.
    let mut keys: HashedMap<(usize, usize)> = HashedMap::default();
    let mut repeats = Vec::new();
    for row in merged.data_rows() {
        let key = merged.key_of(row.text);
        let (count, _) = keys.entry(hash(&key)).or_insert((0, row.start));
        *count += 1;
        if *count > 1 && !key.is_empty() {
            repeats.push((key, *count, row.start));
        }
    }
    if repeats.is_empty() {
        return None;
    }
    let mut allowed: HashedMap<usize> = HashedMap::default();
    for side in sides {
        let mut counts: HashedMap<usize> = HashedMap::default();
        for key in side.data_rows().map(|row| hash(&side.key_of(row.text))) {
            let count = counts.entry(key).or_default();
            *count += 1;
            let most = allowed.entry(key).or_default();
            *most = (*count).max(*most);
        }
    }
    let (key, _, start) = repeats
        .into_iter()
        .find(|(key, count, _)| *count > allowed.get(&hash(key)).copied().unwrap_or(1))?;
    let mut lines = LineCounter::of(merged);
    let error = PlainError::RepeatedKey {
        first_line: lines.line_of(keys[&hash(&key)].1),
        key: String::from_utf8_lossy(&key).into_owned(),
    };
    Some(lines.locate(start, error.into()))
}

fn shape_fault(table: &PlainTable, row: &[u8]) -> Option<PlainError> {
    let columns = table.columns.len();
    match table.syntax {
        RowSyntax::Cells(dialect) => {
            let cells = dialect.cells(row).count();
            if cells == columns {
                None
            } else {
                Some(table.ragged(row, cells))
            }
        }
        RowSyntax::JsonLines if table.is_bare_text(row) => Some(PlainError::NotAnObject),
        RowSyntax::JsonLines => None,
    }
}

/// Gives each violation in the snapshot of `table` the line of its row. They come back in the order of lines.
pub fn locate(table: &PlainTable, mut violations: Vec<Violation>) -> Vec<LocatedError<Violation>> {
    violations.sort_by_key(|violation| violation.id);
    let mut lines = LineCounter::of(table);
    let located = violations
        .into_iter()
        .map(|violation| lines.locate(table.row_of(violation.id).start, violation));
    located.collect()
}

/// Finds the lines of places in a table, which must be asked for from the top down.
struct LineCounter<'a> {
    table: &'a PlainTable,
    counted: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    fn of(table: &'a PlainTable) -> Self {
        Self {
            table,
            counted: 0,
            line: 1,
        }
    }

    fn line_of(&mut self, at: usize) -> usize {
        self.line += count_lines(&self.table.text[self.counted..at]);
        self.counted = at;
        self.line
    }

    fn locate<E>(&mut self, at: usize, error: E) -> LocatedError<E> {
        let text = &self.table.text;
        let line = self
            .table
            .to_utf8(text[line_start(text, at)..next_line(text, at)].into());
        LocatedError::new(&self.table.name, self.line_of(at), &line, error)
    }
}

/// Fails if the attributes and the `schema` name different keys.
pub fn require_one_key(table: &PlainTable, spec: &Spec, schema: Option<&Schema>) -> Result<(), Error> {
    let in_schema = Vec::from_iter(schema.iter().flat_map(|schema| &schema.key.0).map(Key::name));
    if in_schema.is_empty() || spec.key == WantedKey::Guessed || spec.key.names() == in_schema || table.key == in_schema
    {
        return Ok(());
    }
    let error = PlainError::TwoKeys {
        attributes: spec.key.names().join(","),
        schema: in_schema.join(","),
    };
    Err(table.error_at(table.header.start, error))
}
