//! Columns that line up, with wide characters too, and fit the terminal.

use std::borrow::Cow;
use std::io::{self, Write};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{BOLD, PLAIN};
use crate::cli::message;
use crate::cli::out::Out;
use crate::format::Id;
use crate::support::text::{counted, printable};

/// The widths come from this many rows, or bytes, so that a long table streams.
const SAMPLE_ROWS: usize = 10_000;
const SAMPLE_BYTES: usize = 16 << 20;
const GAP: usize = 2;
/// In a pipe nothing is cut, so one huge cell must not pad every row.
const WIDEST_PADDING: usize = 200;

pub struct Table<'a> {
    out: &'a mut Out,
    /// The header and the first rows, until the widths are known.
    held: Vec<Vec<String>>,
    held_bytes: usize,
    widths: Option<Vec<usize>>,
    left_out: usize,
}

impl<'a> Table<'a> {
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
        let mut style = if self.widths.is_none() { BOLD } else { PLAIN };
        let widths = self.widths.get_or_insert_with(|| {
            let widest = |column: usize| {
                self.held
                    .iter()
                    .map(|row| row[column].width())
                    .max()
                    .unwrap_or(0)
                    .min(WIDEST_PADDING)
            };
            let natural: Vec<usize> = (0..self.held[0].len()).map(widest).collect();
            let fitted = self
                .out
                .terminal_width()
                .map_or_else(|| natural.clone(), |room| fit(&natural, room));
            self.left_out = natural.len() - fitted.len();
            fitted
        });
        for row in self.held.drain(..) {
            let mut line = String::new();
            for (cell, &width) in row.iter().zip(widths.iter()) {
                let cell = if self.out.terminal_width().is_some() {
                    cut(cell, width)
                } else {
                    cell.into()
                };
                line.push_str(&cell);
                line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + GAP));
            }
            self.out
                .paint(std::mem::replace(&mut style, PLAIN), line.trim_end_matches(' '))?;
            writeln!(self.out)?;
        }
        Ok(())
    }
}

/// Narrows the widest columns first, but not the first below an id's width, and leaves out those that still don't fit.
fn fit(natural: &[usize], room: usize) -> Vec<usize> {
    const NARROWEST: usize = 5;
    let capped = |cap: usize| {
        natural
            .iter()
            .enumerate()
            .map(move |(column, &width)| width.min(if column == 0 { cap.max(Id::LEN) } else { cap }))
    };
    let fits = |cap: &usize| capped(*cap).map(|width| width + GAP).sum::<usize>() <= room + GAP;
    let mut used = 0;
    let fitting = capped((NARROWEST..=room).rev().find(fits).unwrap_or(NARROWEST)).take_while(|width| {
        let is_first = used == 0;
        used += width + GAP;
        is_first || used <= room + GAP
    });
    fitting.collect()
}

fn cut(cell: &str, width: usize) -> Cow<'_, str> {
    if cell.width() <= width {
        return cell.into();
    }
    let mut used = 1;
    let kept = cell.chars().take_while(|c| {
        used += c.width().unwrap_or(0);
        used <= width
    });
    kept.chain(['…']).collect()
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
