//! Merges all that is about the whole file: its encoding, line ends, delimiter and columns.
//!
//! Each of those merges three ways. A version that lacks a change which the other side made is then written again with
//! it, so that everything after this can compare rows as bytes.

use std::sync::Arc;

use super::columns::{self, Removal, Renames};
use super::{charsets, members};
use crate::diff::renames::{FormerNames, NewNames};
use crate::merge::{Side, Sides, Version};
use crate::model::PlainError;
use crate::plain::{LineEnd, Meaning, PlainTable, Reshape, RowSyntax, Spec, choose_key};
use crate::store::Error;
use crate::support::bytes::{Bytes, count_lines};
use crate::support::parallel;
use crate::text::csv::Quoting;
use crate::text::saved::{Charset, Saved};

/// Three versions with the same columns, and the style of the merged file.
pub(super) struct Shape {
    pub tables: Sides<PlainTable>,
    pub saved: Saved,
    /// For a row that has none of its own.
    pub line_end: LineEnd,
    pub has_final_newline: bool,
    pub removals: Vec<Removal>,
    /// The columns that only one side has added, each with that side.
    pub additions: Vec<(String, Side)>,
    pub renames: Renames,
    /// Whether a version has been written again with other columns than its own.
    pub has_new_columns: Sides<bool>,
}

/// Opens the three versions, and gives them one key. Their columns and styles are still their own.
pub(super) fn read(
    names: &Sides<String>,
    files: &Sides<Arc<Bytes>>,
    spec: &Spec,
    former_names: &Sides<FormerNames>,
) -> Result<(Sides<PlainTable>, Renames), Error> {
    let mut tables = for_each_version(files, |version| {
        let table = PlainTable::parse(names.get(version), files.get(version), spec)?;
        // This pass over all bytes is made here, so that the cores share it.
        table.legacy_encoding();
        Ok(table)
    })?;
    charsets::decode_if_converted(&mut tables, spec)?;

    tables.ours.read_header_like(&tables.base)?;
    tables.theirs.read_header_like(&tables.base)?;
    tables.theirs.read_header_like(&tables.ours)?;
    for table in [&tables.ours, &tables.theirs] {
        if table.syntax != RowSyntax::JsonLines && !table.has_header() {
            return Err(table.error_at(0, PlainError::NoHeader));
        }
    }
    agree_on_quotes(&mut tables);
    let declared_by =
        |side| (tables.base).declared_renames(tables.get(side), [&former_names.base, former_names.get(side)]);
    let declared = Sides::from([Vec::new(), declared_by(Side::Ours), declared_by(Side::Theirs)]);
    let (renames, key) = match tables.ours.syntax {
        RowSyntax::JsonLines => members::carry_over_renames(&mut tables, declared, &spec.key)?,
        RowSyntax::Cells(_) => (columns::identify(&mut tables, declared, spec)?, spec.key.clone()),
    };
    choose_key(&mut [&mut tables.base, &mut tables.ours, &mut tables.theirs], &key)?;
    Ok((tables, renames))
}

/// Makes a table for each version, on several cores if the `files` are large.
fn for_each_version(
    files: &Sides<Arc<Bytes>>,
    make: impl Fn(Version) -> Result<PlainTable, Error> + Sync,
) -> Result<Sides<PlainTable>, Error> {
    let mut tables = parallel::map_if_large(files.ours.len(), Version::ALL, make);
    Sides::try_from_fn(|_| tables.remove(0))
}

/// If a quote is data in one version of a TSV file, it is in all. Backslashes hold for the versions that they also fit.
fn agree_on_quotes(tables: &mut Sides<PlainTable>) {
    for shown in tables.clone().into_array() {
        let bare = shown.dialect().filter(|dialect| dialect.quoting == Quoting::None);
        for version in Version::ALL {
            let table = tables.get_mut(version);
            table.adopt_backslashes(&shown);
            if bare.is_some() && table.dialect().map(|own| own.quoted(Quoting::None)) == bare {
                table.set_quoting(Quoting::None);
            }
        }
    }
}

/// Merges a matter of style, which is never a conflict. `None` is a version that doesn't show it.
fn merged_style<T: Copy + PartialEq>(styles: Sides<Option<T>>) -> Option<T> {
    let filled = Sides {
        ours: styles.ours.or(styles.base).or(styles.theirs),
        theirs: styles.theirs.or(styles.base).or(styles.ours),
        ..styles
    };
    filled.merged().unwrap_or(filled.ours)
}

/// One matter of style in each version that isn't empty.
fn styles<T>(tables: &Sides<PlainTable>, style: impl Fn(&PlainTable) -> Option<T>) -> Sides<Option<T>> {
    tables.as_ref().map(|table| {
        if table.text().is_empty() {
            return None;
        }
        style(table)
    })
}

impl Shape {
    /// Reads the bytes of three files. `names` are for errors. A column that one of the `winners` removed just goes.
    pub fn of(
        names: &Sides<String>,
        files: &Sides<Arc<Bytes>>,
        spec: &Spec,
        former_names: &Sides<FormerNames>,
        winners: &[Side],
    ) -> Result<Self, Error> {
        let (tables, renames) = read(names, files, spec, former_names)?;
        let merged = columns::merge(&tables, &renames, winners)?;
        let additions = additions(&tables);
        let syntax = merged_style(styles(&tables, shown_syntax))
            .or_else(|| merged_style(styles(&tables, |table| Some(table.syntax))));
        let line_ends = styles(&tables, PlainTable::line_end);
        let line_end = merged_style(line_ends).unwrap_or(b"\n");
        let has_changed_line_ends = has_changed_line_ends(&tables, line_ends);
        let fills_rows = additions.iter().all(|(_, side)| has_full_rows(tables.get(*side)));

        let reshaped = for_each_version(files, |version| {
            let table = tables.get(version);
            let is_outvoted = has_changed_line_ends && line_ends.get(version).is_some_and(|own| own != line_end);
            table.reshaped(&Reshape {
                syntax: syntax.unwrap_or(tables.ours.syntax),
                columns: &merged.columns,
                line_end: if is_outvoted { Some(line_end) } else { None },
                fills_rows,
            })
        })?;
        let final_newlines = styles(&tables, |table| Some(table.text().ends_with(b"\n")));

        let mut shape = Self {
            has_new_columns: tables.as_ref().map(|table| table.columns != reshaped.ours.columns),
            tables: reshaped,
            renames,
            saved: merged_saved(&tables),
            line_end,
            has_final_newline: merged_style(final_newlines).unwrap_or(true),
            removals: merged.removals,
            additions,
        };
        shape.rename_columns(&merged.names);
        Ok(shape)
    }

    /// So far a column has been known by its name in the base. The schema and the user know it by the merged one.
    fn rename_columns(&mut self, names: &NewNames) {
        let mut columns: Vec<&mut String> = Vec::new();
        for table in [&mut self.tables.base, &mut self.tables.ours, &mut self.tables.theirs] {
            columns.extend(
                table
                    .columns
                    .iter_mut()
                    .chain(&mut table.key)
                    .chain(&mut table.blank_columns),
            );
        }
        columns.extend(self.additions.iter_mut().map(|(column, _)| column));
        columns.extend(self.renames.shown.ours.iter_mut().chain(&mut self.renames.shown.theirs));
        for column in columns {
            if let Some(name) = names.get(column) {
                column.clone_from(name);
            }
        }
    }

    /// What a row of any version means in the columns that both sides have.
    pub fn shared_meaning<'a>(&'a self, row: &'a [u8]) -> Meaning<'a> {
        let added = self.additions.iter().map(|(column, _)| column.clone());
        let removed = self.removals.iter().map(|removal| removal.column.clone());
        let unshared: Vec<String> = added.chain(removed).collect();
        self.tables.ours.meaning(row).without(&unshared)
    }
}

/// A table of one column shows no delimiter.
fn shown_syntax(table: &PlainTable) -> Option<RowSyntax> {
    if table.columns.len() > 1 {
        Some(table.syntax)
    } else {
        None
    }
}

fn is_utf16(charset: Charset) -> bool {
    matches!(charset, Charset::Utf16 { .. })
}

fn merged_saved(tables: &Sides<PlainTable>) -> Saved {
    let charset = merged_style(styles(tables, |table| Some(table.saved.charset))).unwrap_or(Charset::AsIs);
    // Dropping the mark of UTF-8 says nothing about that of UTF-16, which readers need.
    let has_bom = merged_style(styles(tables, |table| {
        if is_utf16(table.saved.charset) == is_utf16(charset) {
            Some(table.saved.has_bom)
        } else {
            None
        }
    }));
    let cr_line_ends = styles(tables, |table| table.line_end().and(Some(table.saved.has_cr_line_ends)));
    Saved {
        charset,
        has_bom: has_bom == Some(true),
        has_cr_line_ends: merged_style(cr_line_ends) == Some(true),
    }
}

fn additions(tables: &Sides<PlainTable>) -> Vec<(String, Side)> {
    let mut additions = Vec::new();
    for side in Side::BOTH {
        for column in &tables.get(side).columns {
            if tables.base.place_of(column).is_none() && tables.get(side.other()).place_of(column).is_none() {
                additions.push((column.clone(), side));
            }
        }
    }
    additions
}

/// Whether a side has changed the end of most lines, and not only that of the first.
fn has_changed_line_ends(tables: &Sides<PlainTable>, first_ends: Sides<Option<LineEnd>>) -> bool {
    let mut known = first_ends.into_array().into_iter().flatten();
    if known.next().is_none_or(|first| known.all(|other| other == first)) {
        return false;
    }
    ["\r\n", "\r\r\n"].iter().any(|line_end| {
        let percents = tables.as_ref().into_array().map(|table| {
            let count = memchr::memmem::find_iter(table.text(), line_end).count();
            (100 * count).checked_div(count_lines(table.text()))
        });
        let percents = percents.iter().flatten();
        percents
            .clone()
            .max()
            .zip(percents.min())
            .is_some_and(|(most, least)| most - least > 50)
    })
}

/// Whether most rows have a cell for every column. Some people add a column to the header alone.
fn has_full_rows(table: &PlainTable) -> bool {
    const ROWS_LOOKED_AT: usize = 1000;
    let widths = table
        .data_rows()
        .take(ROWS_LOOKED_AT)
        .map(|row| table.cells(row.text).len());
    let (full, short): (Vec<usize>, Vec<usize>) = widths.partition(|&width| width >= table.columns.len());
    full.len() >= short.len()
}
