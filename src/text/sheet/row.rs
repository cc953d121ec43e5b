//! One row of cells, from a text file, a worksheet or a JSON array.

use bstr::ByteSlice;
use csv::ByteRecord;

/// One row of a file.
#[derive(Clone, Default)]
pub struct SheetRow {
    /// As an editor or a spreadsheet shows it, so empty rows count.
    pub number: usize,
    pub cells: ByteRecord,
    /// One for each cell, or none at all if the format has no types.
    pub kinds: Vec<CellKind>,
}

/// What the file says about a cell, apart from its text.
#[derive(Clone, Copy, PartialEq)]
pub enum CellKind {
    Untyped,
    Text,
    NumberOrBoolean,
    /// A formula that was saved without its result.
    NoResult,
}

impl SheetRow {
    /// Empties it, to be used again as row number `number`.
    pub fn restart(&mut self, number: usize) {
        self.number = number;
        self.cells.clear();
        self.kinds.clear();
    }

    /// Appends a cell of a format that has types.
    pub fn push(&mut self, text: &str, kind: CellKind) {
        // A formula must not pass for an empty cell, even where only the text is looked at.
        let text = if kind == CellKind::NoResult { "=" } else { text };
        self.cells.push_field(text.as_bytes());
        self.kinds.push(kind);
    }

    /// Appends empty cells until the next one is at `place`.
    pub fn skip_to(&mut self, place: usize) {
        while self.cells.len() < place {
            self.push("", CellKind::Untyped);
        }
    }

    /// The cell at `place`. Past the end of the row it is empty.
    #[inline]
    pub fn cell(&self, place: usize) -> &[u8] {
        self.cells.get(place).unwrap_or_default()
    }

    /// What the file says about that cell.
    #[inline]
    pub fn kind(&self, place: usize) -> CellKind {
        self.kinds.get(place).copied().unwrap_or(CellKind::Untyped)
    }

    /// Whether no cell has more than white space.
    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.cells.iter().any(is_filled)
    }

    /// The cells that have text, trimmed.
    pub fn filled(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(trimmed).filter(|cell| !cell.is_empty())
    }

    /// How many cells there are up to the last one that has text.
    pub fn extent(&self) -> usize {
        let last = (0..self.cells.len()).rfind(|&place| is_filled(self.cell(place)));
        last.map_or(0, |last| last + 1)
    }
}

/// `cell` without the white space at its ends, no-break spaces too. It is UTF-8.
#[inline]
pub fn trimmed(cell: &[u8]) -> &[u8] {
    // Most cells start and end in visible ASCII, and needn't be decoded.
    if cell.first().is_none_or(u8::is_ascii_graphic) && cell.last().is_none_or(u8::is_ascii_graphic) {
        cell
    } else {
        cell.trim_with(char::is_whitespace)
    }
}

/// Whether `cell` has more than white space.
#[inline]
pub fn is_filled(cell: &[u8]) -> bool {
    !trimmed(cell).is_empty()
}

/// What a spreadsheet calls the column at `place`: A to Z, then AA and so on.
pub fn column_letters(place: usize) -> String {
    let last = char::from(b'A' + (place % 26) as u8);
    match place / 26 {
        0 => last.into(),
        before => format!("{}{last}", column_letters(before - 1)),
    }
}
