//! What is wrong with a plain table, line by line. Only conflict markers keep a table from being read or committed.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::{PlainTable, Spec, Syntax, WantedKey, choose_key};
use crate::model::{FormatError, LocatedError, PlainError};
use crate::schema::Violation;
use crate::store::Error;
use crate::support::bytes::{Bytes, count_lines, line_start, next_line};
use crate::support::hashed::{HashedMap, hash};
use crate::text::saved::Saved;

/// Git's markers are this long, unless an attribute makes them longer.
const OPENING: &[u8] = b"<<<<<<<";
const CLOSING: &[u8] = b">>>>>>>";

/// What a merge of merge bases puts in a cell that is in conflict. Both sides of the next merge then differ from it.
/// It stands in for conflict markers, and like them it must never be committed.
pub const DISPUTED: &[u8] = b"(in conflict between the merge bases)";

/// Whether a row is the first or the last line of a conflict. The two markers between them could well be data.
pub fn is_marker(row: &[u8]) -> bool {
    (row.starts_with(OPENING) || row.starts_with(CLOSING)) && crate::model::line::conflict_marker(row).is_some()
}

/// Where the conflict markers of a table are. A line inside a quoted cell is none.
fn markers(table: &PlainTable) -> impl Iterator<Item = usize> {
    let text = &table.text[..];
    let may_have_any = [OPENING, CLOSING]
        .iter()
        .any(|marker| memchr::memmem::find(text, marker).is_some());
    let searched = if may_have_any { table.start() } else { text.len() };
    let rows = table.rows_in(searched..text.len());
    rows.filter(|row| is_marker(row.text)).map(|row| row.start)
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

/// Fails if the bytes of a file hold a conflict marker, whether or not they are a table otherwise.
pub fn refuse_markers(name: &str, source: &Arc<Bytes>, spec: &Spec) -> Result<(), Error> {
    let Ok((saved, text)) = Saved::read(name, source) else {
        return Ok(());
    };
    first_marker(&PlainTable::lenient(name, saved, &text, spec)).map_or(Ok(()), Err)
}

/// Like [`refuse_markers`], and it also fails for the placeholder of a merge of merge bases.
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

/// What is wrong with a table, in the order of its lines.
#[derive(Default)]
pub struct Faults {
    pub errors: Vec<LocatedError>,
    /// Repeats and gaps in a key that was only guessed. The guess may be what is wrong.
    pub warnings: Vec<LocatedError>,
}

impl From<Vec<LocatedError>> for Faults {
    fn from(errors: Vec<LocatedError>) -> Self {
        let warnings = Vec::new();
        Self { errors, warnings }
    }
}

/// The first `most` faults in the bytes of a file. Conflict markers hide all others.
pub fn faults(name: &str, source: &Arc<Bytes>, spec: &Spec, most: usize) -> Result<Faults, Error> {
    match faults_of_table(name, source, spec, most) {
        Err(Error::Invalid(error)) => Ok(vec![error].into()),
        found => found,
    }
}

fn faults_of_table(name: &str, source: &Arc<Bytes>, spec: &Spec, most: usize) -> Result<Faults, Error> {
    let (saved, text) = Saved::read(name, source)?;
    let lenient = PlainTable::lenient(name, saved, &text, spec);
    let mut lines = LineCounter::of(&lenient);
    let openings = markers(&lenient).filter(|&start| text[start] == b'<').take(most);
    let found: Vec<_> = openings
        .map(|start| lines.locate(start, FormatError::ConflictMarker))
        .collect();
    if !found.is_empty() {
        return Ok(found.into());
    }
    if let Some(stray) = first_marker(&lenient) {
        return Err(stray);
    }

    let mut table = PlainTable::of_text(name, saved, Arc::clone(&text), spec)?;
    choose_key(&mut [&mut table], &spec.key)?;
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
        let list = if is_sure {
            &mut faults.errors
        } else {
            &mut faults.warnings
        };
        list.extend(key_fault.map(|error| lines.locate(row.start, error.into())));
        if faults.errors.len() >= most {
            break;
        }
    }
    faults.errors.truncate(most);
    Ok(faults)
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
        Syntax::Cells(dialect) => {
            let cells = dialect.cells(row).count();
            if cells == columns {
                None
            } else {
                Some(PlainError::Ragged { cells, columns })
            }
        }
        Syntax::JsonLines if table.is_bare_text(row) => Some(PlainError::NotAnObject),
        Syntax::JsonLines => None,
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
