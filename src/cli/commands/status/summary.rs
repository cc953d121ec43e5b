//! What `status` says about one table, as text and as JSON.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anstyle::Style;

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{BOLD, NEW, OLD, UNSTYLED};
use crate::diff::{ColumnChange, Tally, changes};
use crate::store::Snapshot;
use crate::support::show::{self, counted};

const REPEATS: &str = "the merge has repeated a unique value";

/// The state of one table. The default is a clean one.
#[derive(Default)]
pub(super) struct Summary {
    pub staged: Option<Changed>,
    pub unstaged: Option<Changed>,
    pub untracked: Option<Changed>,
    /// The actions that a compaction would fold in.
    pub pending: usize,
    /// How many there are between markers.
    pub conflicts: usize,
    /// Why git has it as unmerged, if it has no markers.
    pub unmerged: Option<String>,
    /// Why it can't be read.
    pub invalid: Option<String>,
    /// A merge of its parts has repeated a unique value.
    pub has_repeats: bool,
    /// The way out of its conflicts.
    pub next_step: Option<String>,
}

/// How a table differs between two places.
#[derive(Default)]
pub(super) struct Changed {
    tally: Tally,
    has_other_columns: bool,
    /// The name that it had, from the top of the repository.
    pub renamed_from: Option<PathBuf>,
}

impl Changed {
    pub fn between(old: &Snapshot, new: &Snapshot) -> Self {
        Self {
            tally: Tally::of(changes(old, new).filter(|change| change.touches(&[]))),
            has_other_columns: ColumnChange::between(old, new).is_some(),
            renamed_from: None,
        }
    }

    fn text(&self) -> String {
        let mut text = if self.tally.is_empty() {
            "no record changed".into()
        } else {
            self.tally.to_string()
        };
        if self.has_other_columns {
            text += ColumnChange::IN_A_SUMMARY;
        }
        if let Some(former) = &self.renamed_from {
            text += &format!(" (was {})", show::path(former));
        }
        text
    }

    fn write_json(&self, out: &mut Out) -> io::Result<()> {
        let former = self.renamed_from.as_ref().map(|path| path.to_string_lossy().into());
        Object::new(out)
            .number("added", self.tally.added)?
            .number("changed", self.tally.changed)?
            .number("deleted", self.tally.deleted)?
            .boolean("columns", self.has_other_columns)?
            .optional("was", former)?
            .close()
    }
}

impl Summary {
    fn places(&self) -> [(Style, &'static str, Option<&Changed>); 3] {
        [
            (NEW, "staged", self.staged.as_ref()),
            (OLD, "unstaged", self.unstaged.as_ref()),
            (OLD, "untracked", self.untracked.as_ref()),
        ]
    }

    /// The table's name, and a line for each thing that is not as committed.
    pub fn write_text(&self, out: &mut Out, path: &Path) -> io::Result<()> {
        let mut lines = Vec::new();
        for (style, label, changed) in self.places() {
            lines.extend(changed.map(|changed| (style, label, changed.text())));
        }
        if self.pending > 0 {
            lines.push((UNSTYLED, "pending", counted(self.pending, "action")));
        }
        if self.conflicts > 0 {
            lines.push((OLD, "conflicts", counted(self.conflicts, "conflict")));
        }
        lines.extend(self.unmerged.clone().map(|reason| (OLD, "unmerged", reason)));
        lines.extend(self.invalid.clone().map(|reason| (OLD, "invalid", reason)));
        if self.has_repeats {
            lines.push((OLD, "conflicts", REPEATS.into()));
        }

        out.paint(BOLD, show::path(path))?;
        writeln!(out, "{}", if lines.is_empty() { ": clean" } else { "" })?;
        for (style, label, text) in lines {
            out.paint(style, format!("  {label:<10} {text}"))?;
            writeln!(out)?;
        }
        Ok(())
    }

    /// One line. `path` is from the top of the repository, as in a diff.
    pub fn write_json(&self, out: &mut Out, path: &Path) -> io::Result<()> {
        let mut object = Object::new(out).path(path)?;
        for (_, label, changed) in self.places() {
            match changed {
                Some(changed) => changed.write_json(object.member(label)?)?,
                None => object = object.value(label, None)?,
            }
        }
        let repeats = self.has_repeats.then(|| REPEATS.into());
        object
            .number("pending", self.pending)?
            .number("conflicts", self.conflicts)?
            .optional("unmerged", self.unmerged.clone().or(repeats))?
            .optional("invalid", self.invalid.clone())?
            .end_line()
    }
}
