//! How much it says that two rows have the same value in a column.
//!
//! A value counts as far as it is distinctive: a name tells much, and a flag that is 0 in most rows tells nothing. The
//! measure is bits. A value that one row in eight has is worth three, because two rows agree in it by chance that often.

use std::ops::Range;
use std::sync::OnceLock;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::loose::{Loose, NOTHING, Open, Rows};
use crate::plain::check::DISPUTED;
use crate::plain::spelling::without_needless_zeros;
use crate::plain::{PlainTable, RowSyntax};
use crate::support::hashed::{HashedMap, hash};
use crate::support::parallel;
use crate::text::json::Container;

/// About so many rows of the old version show how common each value is.
const ROWS_SAMPLED: usize = 1000;

/// What a value is worth on top of its rarity if its column seldom repeats one. A new row would hardly have it.
const BITS_FOR_BEING_UNIQUE: f32 = 6.0;

/// Without a name among them, the cells must be worth this much to show which row it is.
pub(super) const BITS_WITHOUT_A_NAME: f32 = 8.0;

/// What is needed to compare the rows of two versions.
pub(super) struct Evidence<'a> {
    pub old: Reader<'a>,
    pub new: Reader<'a>,
    /// Most alignments never need this.
    counts: OnceLock<Counts>,
}

/// Reads the rows of one version, in the columns that the other has too.
pub(super) struct Reader<'a> {
    table: &'a PlainTable,
    /// The hash of each column in the header.
    columns: Vec<u64>,
    key: Vec<u64>,
    unshared: Vec<u64>,
}

/// A cell that isn't empty.
#[derive(Clone, Copy)]
struct Cell {
    column: u64,
    /// A hash of the column and the value, whatever the letter case and the spelling of a number.
    value: u64,
    form: Form,
}

/// What a value looks like.
#[derive(Clone, Copy)]
struct Form {
    /// It is text, and no number, date or flag.
    is_wordy: bool,
    /// A short value turns up again by chance, however rare it is so far.
    most_bits: f32,
}

/// How often each value occurs in the sample.
#[derive(Default)]
struct Counts {
    rows: usize,
    /// For each value, the numbers of the rows that have it, in order.
    of_values: HashedMap<Vec<usize>>,
    of_columns: HashedMap<ColumnCounts>,
}

#[derive(Clone, Copy, Default)]
struct ColumnCounts {
    filled: usize,
    /// The values that only one row has.
    unique: usize,
}

/// What one value says about its row.
struct Worth {
    bits: f32,
    /// No other row has it, and none would by chance.
    is_distinctive: bool,
    /// It is distinctive and wordy. Such a value goes with its row, where a rank or a date may pass on to another.
    is_name: bool,
}

/// How an old row and a new one compare. A change of the key counts for nothing here.
#[derive(Clone, Copy, Default)]
pub(super) struct Likeness {
    /// The worth of the values that both have.
    pub kept_bits: f32,
    /// The worth of the values that only the old row has.
    pub lost_bits: f32,
    /// How many values only the old row has.
    pub lost: usize,
    /// How many cells only the new row has filled.
    pub filled: usize,
    pub kept_names: usize,
    pub lost_names: usize,
    /// It has lost only short numbers, dates and flags, and no other row has all the values that it has kept.
    has_only_new_figures: bool,
    pub keeps_distinctive: bool,
}

impl Likeness {
    /// What speaks for the two being one row, less what speaks against it.
    pub fn balance(self) -> f32 {
        self.kept_bits - self.lost_bits
    }

    /// Whether enough is left to know the row by.
    pub fn is_recognisable(self) -> bool {
        // One row in sixteen has such cells by chance.
        const FEWEST_BITS: f32 = 4.0;
        self.keeps_distinctive || (self.kept_bits >= FEWEST_BITS && self.kept_bits >= 0.75 * self.lost_bits)
    }

    /// Whether another thing may have taken the row's place.
    pub fn may_be_replaced(self) -> bool {
        // A new price is as rare as the old one, but that doesn't make it a sign of another product.
        self.lost > 1 && !self.is_recognisable() && !self.has_only_new_figures
    }

    /// Whether the rows differ in one cell at most.
    pub fn is_one_edit(self) -> bool {
        self.lost + self.filled <= 1
    }
}

impl<'a> Evidence<'a> {
    pub fn between(old: &'a PlainTable, new: &'a PlainTable) -> Self {
        let [in_old, in_new] = [old, new].map(|table| hashes_of(&table.leading_columns()));
        let only_in = |one: &[u64], other: &[u64]| -> Vec<u64> {
            let other: HashedMap<()> = other.iter().map(|&column| (column, ())).collect();
            one.iter()
                .copied()
                .filter(|column| !other.contains_key(column))
                .collect()
        };
        let mut unshared = [only_in(&in_old, &in_new), only_in(&in_new, &in_old)].concat();
        unshared.extend([old, new].iter().flat_map(|table| hashes_of(&table.blank_columns)));
        unshared.sort_unstable();
        let reader = |table: &'a PlainTable| Reader {
            table,
            columns: hashes_of(&table.columns),
            key: hashes_of(&table.key),
            unshared: unshared.clone(),
        };
        Self {
            old: reader(old),
            new: reader(new),
            counts: OnceLock::new(),
        }
    }

    fn counts(&self) -> &Counts {
        self.counts.get_or_init(|| Counts::of(&self.old))
    }

    /// Whether the table has enough rows to show that a column has no repeats.
    pub fn has_several_rows(&self) -> bool {
        self.counts().rows > 2
    }

    /// Hashes the key and the cells of each of `rows`.
    pub fn open(&self, rows: Rows) -> Open {
        let bytes = rows.old.iter().map(Range::len).sum();
        let work = [(rows.old, &self.old), (rows.new, &self.new)];
        let mut both = parallel::map_if_large(bytes, work, |(rows, reader)| {
            Vec::from_iter(rows.into_iter().map(|row| reader.loose(row)))
        });
        let new = both.remove(1);
        let old = both.remove(0);
        Open { old, new }
    }

    /// Compares two rows.
    pub fn likeness(&self, old: &Loose, new: &Loose) -> Likeness {
        let mut new_cells = self.new.cells(&new.range);
        new_cells.sort_unstable_by_key(|cell| cell.column);
        let mut likeness = Likeness {
            filled: new_cells.iter().filter(|cell| !self.new.is_of_key(cell.column)).count(),
            ..Likeness::default()
        };
        let mut kept = Vec::new();
        let mut has_lost_words = false;
        for cell in self.old.cells(&old.range) {
            let place = new_cells.binary_search_by_key(&cell.column, |other| other.column);
            let is_kept = place.is_ok_and(|place| new_cells[place].value == cell.value);
            // Where a key of several columns has changed, those that stayed are evidence like any other.
            if self.old.is_of_key(cell.column) && (old.key == new.key || !is_kept) {
                continue;
            }
            if place.is_ok() && !self.old.is_of_key(cell.column) {
                likeness.filled = likeness.filled.saturating_sub(1);
            }
            let worth = self.counts().worth(cell);
            if is_kept {
                kept.push(cell.value);
                likeness.kept_bits += worth.bits;
                likeness.kept_names += usize::from(worth.is_name);
                likeness.keeps_distinctive |= worth.is_distinctive;
            } else {
                likeness.lost_bits += worth.bits;
                likeness.lost += 1;
                has_lost_words |= cell.form.is_wordy || worth.is_distinctive;
                likeness.lost_names += usize::from(worth.is_name);
            }
        }
        if likeness.may_be_replaced() && !has_lost_words && likeness.kept_bits >= BITS_WITHOUT_A_NAME {
            // A sum of bits counts a town and its postcode twice, so the rows are counted too.
            likeness.has_only_new_figures = self.counts().rows_with_all(&kept) <= 1;
        }
        likeness
    }

    /// Whether a name in the old row has only gained or lost words, as from `Ada` to `Ada Lovelace`.
    pub fn keeps_part_of_a_name(&self, old: &Loose, new: &Loose) -> bool {
        let mut names: HashedMap<Vec<u8>> = HashedMap::default();
        self.old.visit(&old.range, |column, text| {
            if !self.old.is_of_key(column) && self.counts().worth(Cell::of(column, text)).is_name {
                names.insert(column, text.into());
            }
        });
        let mut is_kept = false;
        self.new.visit(&new.range, |column, text| {
            is_kept |= names
                .get(&column)
                .is_some_and(|name| extends(name, text) || extends(text, name));
        });
        is_kept
    }

    /// The columns in which a value may be distinctive, the fullest first. A key of one column is none of them.
    pub fn distinctive_columns(&self) -> Vec<u64> {
        let counts = self.counts();
        let mut columns: Vec<u64> = counts.of_columns.keys().copied().collect();
        columns.retain(|&column| counts.is_varied(column) && self.old.key != [column]);
        columns.sort_unstable_by_key(|column| (std::cmp::Reverse(counts.of_columns[column].unique), *column));
        columns
    }

    /// The hash of what a row of `reader` has in `column`, or [`NOTHING`] unless that is distinctive.
    pub fn distinctive_value(&self, reader: &Reader, row: &Loose, column: u64) -> u64 {
        let mut found = NOTHING;
        reader.visit(&row.range, |own, text| {
            if own == column
                && let cell = Cell::of(column, text)
                && self.counts().worth(cell).is_distinctive
            {
                found = cell.value;
            }
        });
        found
    }
}

/// Whether `long` is `short` with more words before or after it.
fn extends(long: &[u8], short: &[u8]) -> bool {
    long.strip_prefix(short).is_some_and(|rest| rest.starts_with(b" "))
        || long.strip_suffix(short).is_some_and(|rest| rest.ends_with(b" "))
}

fn hashes_of(columns: &[String]) -> Vec<u64> {
    columns.iter().map(|column| hash(column.as_bytes())).collect()
}

impl Reader<'_> {
    fn is_of_key(&self, column: u64) -> bool {
        self.key.contains(&column)
    }

    /// Gives the column and the text of each cell whose value is known.
    #[inline]
    fn visit(&self, row: &Range<usize>, mut visit: impl FnMut(u64, &[u8])) {
        let table = self.table;
        let row = table.text_at(row);
        let mut offer = |column: u64, raw: &[u8]| {
            let text = table.text_of(raw);
            if !text.is_empty() && *text != *DISPUTED && self.unshared.binary_search(&column).is_err() {
                visit(column, &text);
            }
        };
        match table.syntax {
            RowSyntax::Cells(dialect) => {
                for (place, raw) in dialect.cells(row).enumerate() {
                    // Cells past the header are known by how far past it they are.
                    let column = self.columns.get(place).copied();
                    offer(column.unwrap_or_else(|| (place - self.columns.len()) as u64), raw);
                }
            }
            RowSyntax::JsonLines => match Container::object(row) {
                Some(object) => {
                    for member in object.parts {
                        offer(hash(&table.to_utf8(member.name())), member.value);
                    }
                }
                None => visit(NOTHING, row.trim_ascii()),
            },
        }
    }

    fn cells(&self, row: &Range<usize>) -> Vec<Cell> {
        let mut cells = Vec::new();
        self.visit(row, |column, text| cells.push(Cell::of(column, text)));
        cells
    }

    /// The row at `range`, with its hashes. They are sums, so the order of the columns doesn't count.
    pub fn loose(&self, range: Range<usize>) -> Loose {
        let mut key = NOTHING;
        let mut cells = NOTHING;
        self.visit(&range, |column, text| {
            if self.is_of_key(column) {
                key = key.wrapping_add(xxh3_64_with_seed(text, column));
            } else {
                cells = cells.wrapping_add(hash_of_value(column, text));
            }
        });
        Loose { range, key, cells }
    }
}

#[inline]
fn hash_of_value(column: u64, text: &[u8]) -> u64 {
    const LONGEST_FOLDED: usize = 64;
    let text = without_needless_zeros(text);
    let mut buffer = [0; LONGEST_FOLDED];
    let Some(folded) = buffer.get_mut(..text.len()) else {
        return xxh3_64_with_seed(text, column);
    };
    for (out, byte) in folded.iter_mut().zip(text) {
        *out = if *byte == b',' { b'.' } else { byte.to_ascii_lowercase() };
    }
    xxh3_64_with_seed(folded, column)
}

impl Cell {
    fn of(column: u64, text: &[u8]) -> Self {
        Self {
            column,
            value: hash_of_value(column, text),
            form: Form::of(without_needless_zeros(text)),
        }
    }
}

impl Form {
    fn of(text: &[u8]) -> Self {
        const BITS_OF_A_DIGIT: f32 = 3.3;
        const BITS_OF_A_LETTER: f32 = 4.5;
        const FLAGS: [&[u8]; 4] = [b"true", b"false", b"yes", b"no"];
        if FLAGS.iter().any(|flag| flag.eq_ignore_ascii_case(text)) {
            return Self {
                is_wordy: false,
                most_bits: 1.0,
            };
        }
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
        let letters = text.iter().filter(|byte| is_letter(byte)).count();
        let digits = text.iter().filter(|byte| byte.is_ascii_digit()).count();
        Self {
            // A time has the two letters T and Z.
            is_wordy: letters > 2 || text.first().is_some_and(is_letter),
            most_bits: BITS_OF_A_LETTER * letters as f32 + BITS_OF_A_DIGIT * digits as f32,
        }
    }
}

impl Counts {
    fn of(reader: &Reader) -> Self {
        let table = reader.table;
        let mut counts = Self::default();
        for row in table.spread_rows(&[table.body()], ROWS_SAMPLED) {
            counts.rows += 1;
            reader.visit(&row.range(), |column, text| {
                let holders = counts.of_values.entry(hash_of_value(column, text)).or_default();
                let of_column = counts.of_columns.entry(column).or_default();
                holders.push(counts.rows);
                of_column.filled += 1;
                match holders.len() {
                    1 => of_column.unique += 1,
                    2 => of_column.unique -= 1,
                    _ => {}
                }
            });
        }
        counts
    }

    /// How many rows have every one of `values`.
    fn rows_with_all(&self, values: &[u64]) -> usize {
        let holders_of = |value: &u64| self.of_values.get(value).map_or(&[][..], Vec::as_slice);
        let Some(fewest) = values.iter().map(holders_of).min_by_key(|holders| holders.len()) else {
            return self.rows;
        };
        let has_all = |row: &&usize| values.iter().all(|value| holders_of(value).binary_search(row).is_ok());
        fewest.iter().filter(has_all).count()
    }

    /// Whether most values of a column are unique. One or two values in a long table show nothing.
    fn is_varied(&self, column: u64) -> bool {
        let ColumnCounts { filled, unique } = self.of_columns.get(&column).copied().unwrap_or_default();
        3 * unique >= 2 * filled && (filled > 2 || 2 * filled >= self.rows)
    }

    fn worth(&self, cell: Cell) -> Worth {
        // A number of seven digits, such as that of a telephone, is as good as a name.
        const BITS_OF_A_LONG_NUMBER: f32 = 22.0;
        let count = self.of_values.get(&cell.value).map_or(1, Vec::len);
        let is_unique = count == 1 && self.is_varied(cell.column);
        let mut bits = (self.rows.max(1) as f32 / count as f32).log2().max(0.0);
        if is_unique {
            bits += BITS_FOR_BEING_UNIQUE;
        }
        let is_name = is_unique && cell.form.is_wordy;
        Worth {
            bits: bits.min(cell.form.most_bits),
            is_distinctive: is_name || (is_unique && cell.form.most_bits > BITS_OF_A_LONG_NUMBER),
            is_name,
        }
    }
}
