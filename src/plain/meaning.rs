//! What rows and cells mean, whatever their spelling. Two rows that mean the same are never a change or a conflict.

use std::borrow::Cow;

use super::table::name_of_place;
use super::{PlainTable, RowSyntax};
use crate::text::json::{self, Container};

/// One cell of a row, or one member of a JSON object.
pub struct Cell<'a> {
    /// What its column is known by, in UTF-8.
    pub column: Cow<'a, [u8]>,
    /// In JSON, its name as it is written and all up to the value. In CSV it is empty.
    pub head: &'a [u8],
    pub raw: &'a [u8],
}

/// The columns of a row that aren't empty, in byte order, each with what its cell means.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Meaning<'a>(Vec<(Text<'a>, Text<'a>)>);

type Text<'a> = Cow<'a, [u8]>;

impl PlainTable {
    /// The cells of a row, as they are written. A line that is no JSON object has none.
    pub fn cells<'a>(&'a self, row: &'a [u8]) -> Vec<Cell<'a>> {
        match self.syntax {
            RowSyntax::Cells(dialect) => {
                let cells = dialect.cells(row).enumerate().map(|(place, raw)| Cell {
                    column: self.column_at(place),
                    head: b"",
                    raw,
                });
                cells.collect()
            }
            RowSyntax::JsonLines => {
                let members = Container::object(row).unwrap_or_default().parts;
                let cells = members.into_iter().map(|member| Cell {
                    column: self.to_utf8(member.name()),
                    head: member.head,
                    raw: member.value,
                });
                cells.collect()
            }
        }
    }

    /// What the column at `place` is known by. A ragged row may have cells past the last name.
    pub fn column_at(&self, place: usize) -> Cow<'_, [u8]> {
        if let Some(column) = self.columns.get(place) {
            return column.as_bytes().into();
        }
        let mut name = name_of_place(place);
        while self.columns.contains(&name) {
            name.push('\'');
        }
        name.into_bytes().into()
    }

    /// The raw cell of a row in one column, if the row has it.
    #[inline]
    pub fn raw_cell<'a>(&self, row: &'a [u8], column: &str) -> Option<&'a [u8]> {
        match self.syntax {
            RowSyntax::Cells(dialect) => dialect.cells(row).nth(self.place_of(column)?),
            RowSyntax::JsonLines => Some(Container::object(row)?.member(column.as_bytes())?.value),
        }
    }

    /// Where a column stands in the header, counted from 0.
    #[inline]
    pub fn place_of(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|known| known == column)
    }

    /// The one spelling of a raw cell. `None` for an empty cell of CSV; in JSON, even `null` is a value.
    #[inline]
    pub fn cell_meaning<'a>(&self, raw: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        match self.syntax {
            RowSyntax::Cells(dialect) => Some(self.to_utf8(dialect.value(raw))).filter(|value| !value.is_empty()),
            // A change of a comment in a document must not pass for a matter of spelling, which a merge may drop.
            RowSyntax::JsonLines if raw.contains(&json::ASIDE) => {
                Some(self.to_utf8([&json::canonical(raw)[..], &json::comments_in(raw)].concat().into()))
            }
            RowSyntax::JsonLines => Some(self.to_utf8(json::canonical(raw))),
        }
    }

    /// What a cell says, as a user would type it: a JSON string has no quotes. It is empty if there is no such cell.
    #[inline]
    pub fn cell_text<'a>(&self, row: &'a [u8], column: &str) -> Cow<'a, [u8]> {
        self.raw_cell(row, column)
            .map(|raw| self.text_of(raw))
            .unwrap_or_default()
    }

    /// Like [`Self::cell_text`], for a raw cell.
    #[inline]
    pub fn text_of<'a>(&self, raw: &'a [u8]) -> Cow<'a, [u8]> {
        self.to_utf8(match self.syntax {
            RowSyntax::Cells(dialect) => dialect.value(raw),
            RowSyntax::JsonLines if raw == b"null" => Cow::default(),
            RowSyntax::JsonLines => json::string(raw).unwrap_or_else(|| json::canonical(raw)),
        })
    }

    /// Whether a row is a line of JSON Lines that is no object. Such a line means its own text.
    pub fn is_bare_text(&self, row: &[u8]) -> bool {
        self.syntax == RowSyntax::JsonLines && Container::object(row).is_none()
    }

    /// What a row means.
    pub fn meaning<'a>(&'a self, row: &'a [u8]) -> Meaning<'a> {
        let mut values = Vec::new();
        for cell in self.cells(row) {
            if let Some(value) = self.cell_meaning(cell.raw) {
                values.push((cell.column, value));
            }
        }
        if values.is_empty() && self.is_bare_text(row) {
            values.push((Cow::default(), row.trim_ascii().into()));
        }
        values.sort_by(|a, b| a.0.cmp(&b.0));
        Meaning(values)
    }
}

impl Meaning<'_> {
    /// The same without these columns.
    pub fn without(mut self, columns: &[String]) -> Self {
        self.0
            .retain(|(column, _)| columns.iter().all(|name| name.as_bytes() != &**column));
        self
    }

    fn has(&self, cell: &(Text, Text)) -> bool {
        let found = self.0.binary_search_by(|(known, _)| known.cmp(&cell.0));
        found.is_ok_and(|place| self.0[place].1 == cell.1)
    }

    /// Whether `other` has at least half of these values.
    pub fn shares_half_with(&self, other: &Self) -> bool {
        2 * self.0.iter().filter(|cell| other.has(cell)).count() >= self.0.len()
    }

    /// The columns in which the two differ. One may be there twice.
    pub fn columns_unlike(&self, other: &Self) -> Vec<String> {
        let only_here = self.0.iter().filter(|cell| !other.has(cell));
        let only_there = other.0.iter().filter(|cell| !self.has(cell));
        let columns = only_here.chain(only_there).map(|(column, _)| column);
        columns
            .map(|column| String::from_utf8_lossy(column).into_owned())
            .collect()
    }
}
