//! Gives a number back the spelling that it had in its cell, such as `1.10`. SQLite only keeps its value.
//!
//! While rows stream through, the cells that were just read tell the spelling. After a sort they don't, and the column
//! is searched for the number. If it has that number in several spellings, the user is warned.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use rusqlite::types::ValueRef;

use super::table::{Column, SqlTable};
use super::value::{Kinds, as_float, decoded, number};
use crate::model::decimal::are_equal_numbers;
use crate::support::bytes::{Bytes, Spool};
use crate::support::get_or_try;
use crate::support::parallel::lock;
use crate::support::sorter::{Sorter, number_bytes, split_number};

/// The bits of a number, and the address of a record that has it.
type Entry = [u8; 14];

/// For each spelling of each number in a column, one record that has it. The entries are sorted by number.
fn build_index(table: &SqlTable, column: &Column) -> io::Result<Bytes> {
    let mut sorter = Sorter::default();
    let numbers = table.map_records(|record| {
        let number = column.with_value(record, as_float)?;
        Some((number.to_bits(), record.stored_value(&column.key)?))
    });
    for (address, (bits, text)) in numbers {
        sorter.push(&[&bits.to_be_bytes(), text, b"\0", &number_bytes(address)])?;
    }
    let sorted = sorter.finish()?;
    let mut entries = Spool::default();
    let mut previous = None;
    for row in sorted.rows() {
        let (bits_and_text, address) = row.split_at(row.len() - number_bytes(0).len());
        if previous.replace(bits_and_text) != Some(bits_and_text) {
            entries.push(&row[..8])?;
            entries.push(address)?;
        }
    }
    entries.finish()
}

fn index_of<'t>(table: &SqlTable, column: &'t Column) -> io::Result<&'t [Entry]> {
    let index = get_or_try(&column.spellings, || build_index(table, column))?;
    Ok(index.as_chunks().0)
}

fn spelling_in(table: &SqlTable, column: &Column, entry: &Entry) -> Vec<u8> {
    let (address, _) = split_number(&entry[8..]);
    let stored = table
        .record_at(address)
        .and_then(|record| record.stored_value(&column.key));
    decoded(stored.unwrap_or_default())
}

/// Two values of `column` that SQL takes for one, though they are different numbers, or with `as_strings`, at all.
pub(super) fn confused_pair(table: &SqlTable, column: &Column, as_strings: bool) -> io::Result<Option<[Vec<u8>; 2]>> {
    for pair in index_of(table, column)?.windows(2) {
        if pair[0][..8] == pair[1][..8] {
            let texts = [&pair[0], &pair[1]].map(|entry| spelling_in(table, column, entry));
            let are_integers = texts
                .iter()
                .all(|text| matches!(number(text), Some(ValueRef::Integer(_))));
            if !are_integers && (as_strings || !are_equal_numbers(&texts[0], &texts[1])) {
                return Ok(Some(texts));
            }
        }
    }
    Ok(None)
}

/// A column that a number may have come from.
#[derive(Clone)]
pub(super) struct Origin {
    pub table: Arc<SqlTable>,
    /// Its place among the table's columns.
    pub place: usize,
}

impl Origin {
    /// The column itself.
    pub fn column(&self) -> &Column {
        &self.table.columns[self.place]
    }

    /// Whether it has a number that SQL would print otherwise.
    pub fn is_respelled(&self) -> bool {
        self.column().kinds.has(Kinds::RESPELLED)
    }
}

/// A number that a cursor has handed to SQLite.
struct Read {
    /// Where its [`Column`] is in memory, which tells columns apart.
    column: usize,
    number: f64,
    /// Where its spelling is in [`RecentReads::texts`].
    text: Range<usize>,
}

#[derive(Default)]
struct RecentReads {
    reads: Vec<Read>,
    texts: Vec<u8>,
}

/// Finds the spellings for one statement.
#[derive(Default)]
pub(super) struct Speller {
    /// Otherwise no spelling will be asked for, and reads are not noted.
    is_needed: AtomicBool,
    /// The numbers that have been read since any cursor last moved.
    recent: Mutex<RecentReads>,
    /// A column, and two of its spellings between which a guess had to be made.
    guess: Mutex<Option<(String, [Vec<u8>; 2])>>,
}

impl Speller {
    /// Starts noting what is read.
    pub fn start(&self) {
        self.is_needed.store(true, Ordering::Relaxed);
    }

    /// To be called when SQLite is given `value`, which is `stored` in `column`.
    #[inline]
    pub fn note_read(&self, column: &Column, value: ValueRef, stored: &[u8]) {
        if self.is_needed.load(Ordering::Relaxed)
            && let Some(number) = as_float(value)
        {
            let RecentReads { reads, texts } = &mut *lock(&self.recent);
            let start = texts.len();
            texts.extend_from_slice(&crate::model::unescape(stored));
            reads.push(Read {
                column: std::ptr::from_ref(column).addr(),
                number,
                text: start..texts.len(),
            });
        }
    }

    /// To be called when a cursor moves.
    #[inline]
    pub fn forget_reads(&self) {
        if self.is_needed.load(Ordering::Relaxed) {
            let mut recent = lock(&self.recent);
            recent.reads.clear();
            recent.texts.clear();
        }
    }

    /// How `value` is spelled in the first of `origins` that has it. `None` if it is no number, or none of them has it.
    pub fn spell(&self, value: ValueRef, origins: &[Origin]) -> io::Result<Option<Vec<u8>>> {
        const LARGEST_EXACT: u64 = 1 << 53;
        let is_past_floats = matches!(value, ValueRef::Integer(integer) if integer.unsigned_abs() >= LARGEST_EXACT);
        let Some(number) = as_float(value).filter(|_| !is_past_floats) else {
            return Ok(None);
        };
        let recent = lock(&self.recent);
        for origin in origins {
            let column = std::ptr::from_ref(origin.column()).addr();
            let reads = recent
                .reads
                .iter()
                .filter(|read| read.column == column && read.number == number);
            let spellings = reads.map(|read| recent.texts[read.text.clone()].to_vec()).collect();
            if let Some(spelling) = self.choose(value, origin, spellings) {
                return Ok(Some(spelling));
            }
        }
        for origin in origins {
            let entries = index_of(&origin.table, origin.column())?;
            let bits = number.to_bits().to_be_bytes();
            let first = entries.partition_point(|entry| entry[..8] < bits[..]);
            let equal = entries[first..].iter().take_while(|entry| entry.starts_with(&bits));
            let spellings = equal
                .take(8)
                .map(|entry| spelling_in(&origin.table, origin.column(), entry))
                .collect();
            if let Some(spelling) = self.choose(value, origin, spellings) {
                return Ok(Some(spelling));
            }
        }
        Ok(None)
    }

    fn choose(&self, value: ValueRef, origin: &Origin, mut spellings: Vec<Vec<u8>>) -> Option<Vec<u8>> {
        // SQLite mostly keeps 1 apart from 1.0, but may turn the second into the first.
        let is_of_same_type = |text: &Vec<u8>| number(text).is_some_and(|read| read.data_type() == value.data_type());
        if spellings.iter().any(is_of_same_type) {
            spellings.retain(is_of_same_type);
        }
        spellings.dedup();
        if let [one, other, ..] = &spellings[..] {
            lock(&self.guess).get_or_insert_with(|| (origin.column().name.clone(), [one.clone(), other.clone()]));
        }
        spellings.into_iter().next()
    }

    /// A column in which a spelling had to be guessed, and two spellings of that number.
    pub fn guess(&self) -> Option<(String, [Vec<u8>; 2])> {
        lock(&self.guess).clone()
    }
}
