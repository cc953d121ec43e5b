//! Columns that line up, with wide characters too, and fit the terminal.

use std::borrow::Cow;
use std::io::{self, Write};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{BOLD, UNSTYLED};
use crate::cli::message;
use crate::cli::out::Out;
use crate::model::Id;
use crate::support::show::{counted, printable};

/// The widths come from this many rows, or bytes, so that a long table streams.
const SAMPLE_ROWS: usize = 10_000;
const SAMPLE_BYTES: usize = 16 << 20;
const GAP: usize = 2;
/// In a pipe nothing is cut, so one huge cell must not pad every row.
const WIDEST_PADDING: usize = 200;

/// Rows on their way to the output.
pub struct Grid<'a> {
    out: &'a mut Out,
    /// The header and the first rows, until the widths are known.
    held: Vec<Vec<String>>,
    held_bytes: usize,
    widths: Option<Vec<usize>>,
    /// How many columns didn't fit the terminal.
    left_out: usize,
}

impl<'a> Grid<'a> {
    /// A table with these column names. It must end with [`Self::finish`].
    pub fn new(out: &'a mut Out, header: impl IntoIterator<Item = String>) -> Self {
        let header = header
            .into_iter()
            .map(|name| printable(name.as_bytes()).into_owned())
            .collect();
        Self {
            out,
            held: vec![header],
            held_bytes: 0,
            widths: None,
            left_out: 0,
        }
    }

    /// Adds a row, which has a cell for each column.
    pub fn push<'c>(&mut self, cells: impl IntoIterator<Item = Cow<'c, [u8]>>) -> io::Result<()> {
        let row: Vec<String> = cells.into_iter().map(|cell| printable(&cell).into_owned()).collect();
        self.held_bytes += row.iter().map(|cell| size_of::<String>() + cell.len()).sum::<usize>();
        self.held.push(row);
        if self.widths.is_some() || self.held.len() > SAMPLE_ROWS || self.held_bytes > SAMPLE_BYTES {
            self.write_held()
        } else {
            Ok(())
        }
    }

    /// Writes the rows that are still held, and says if columns were left out.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_held()?;
        if self.left_out > 0 {
            self.out.flush()?;
            message::hint(format!(
                "{} didn't fit; choose fewer, or use --format csv",
                counted(self.left_out, "more column")
            ));
        }
        Ok(())
    }

    fn write_held(&mut self) -> io::Result<()> {
        // The first row that is ever written is the header.
        let mut style = if self.widths.is_none() { BOLD } else { UNSTYLED };
        let widths = match self.widths.take() {
            Some(widths) => widths,
            None => self.choose_widths(),
        };
        let is_on_terminal = self.out.terminal_width().is_some();
        for row in self.held.drain(..) {
            let mut line = String::new();
            for (cell, &width) in row.iter().zip(&widths) {
                let cell = if is_on_terminal { cut(cell, width) } else { cell.into() };
                line.push_str(&cell);
                line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + GAP));
            }
            self.out.paint(style, line.trim_end_matches(' '))?;
            writeln!(self.out)?;
            style = UNSTYLED;
        }
        self.widths = Some(widths);
        Ok(())
    }

    fn choose_widths(&mut self) -> Vec<usize> {
        let mut natural = vec![0; self.held[0].len()];
        for row in &self.held {
            for (width, cell) in natural.iter_mut().zip(row) {
                *width = cell.width().clamp(*width, WIDEST_PADDING);
            }
        }
        let Some(room) = self.out.terminal_width() else {
            return natural;
        };
        let fitted = fit(&natural, room);
        self.left_out = natural.len() - fitted.len();
        fitted
    }
}

/// Narrows the widest columns first, and leaves out those that still don't fit.
fn fit(natural: &[usize], room: usize) -> Vec<usize> {
    const NARROWEST: usize = 5;
    let mut caps = (NARROWEST..=room).rev();
    let cap = caps
        .find(|&cap| line_width(&capped(natural, cap)) <= room)
        .unwrap_or(NARROWEST);
    let mut widths = capped(natural, cap);
    let mut width = line_width(&widths);
    while width > room && widths.len() > 1 {
        width -= widths.pop().unwrap_or(0) + GAP;
    }
    widths
}

/// No column is wider than `cap`, but the first keeps room for an id.
fn capped(natural: &[usize], cap: usize) -> Vec<usize> {
    let caps = std::iter::once(cap.max(Id::LEN)).chain(std::iter::repeat(cap));
    natural.iter().zip(caps).map(|(&width, cap)| width.min(cap)).collect()
}

fn line_width(widths: &[usize]) -> usize {
    widths.iter().sum::<usize>() + GAP * widths.len().saturating_sub(1)
}

/// `cell`, or as much of its start as fits in `width` with an ellipsis.
fn cut(cell: &str, width: usize) -> Cow<'_, str> {
    if cell.width() <= width {
        return cell.into();
    }
    let mut kept = String::new();
    let mut used = 1;
    for c in cell.chars() {
        used += c.width().unwrap_or(0);
        if used > width {
            break;
        }
        kept.push(c);
    }
    kept.push('…');
    kept.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_column_gives_way_first() {
        assert_eq!(fit(&[12, 3, 80, 20], 60), [12, 3, 19, 19]);
        assert_eq!(fit(&[12, 9, 9, 9], 27), [12, 5, 5]);
    }

    #[test]
    fn a_wide_character_is_never_split() {
        assert_eq!(cut("東京都庁", 6), "東京…");
    }
}
