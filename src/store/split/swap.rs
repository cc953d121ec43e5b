//! Puts a table in another layout in the place of what is there, whole or not at all.
//!
//! The new file or folder is built beside the old one, and then the two exchange their names in one step. Where the
//! file system can't do that, it takes two renames, and whoever misses the table between them makes the second.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::checked::{CheckedWriter, ends_in_comment};
use super::new_files::{Temporary, create_folder_like, write_durably};
use super::{PartTexts, journal};
use crate::model::{Part, SplitMarker, TableId};
use crate::store::queue::Turn;
use crate::store::rewrite::confirm_change;
use crate::store::{Error, Snapshot, crash, free_sidecar, sidecar};
use crate::support::bytes::{Bytes, Spool};
use crate::support::os::{Access, Fingerprint};
use crate::support::{FileContext, SPLIT_MARKER, folder_of, os, parallel};

/// How a table is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    OneFile,
    Split {
        count: usize,
        /// `None` in layout 1, whose parts have no labels.
        id: Option<TableId>,
    },
}

impl Layout {
    /// The layout of the table that has this marker, or none.
    pub fn of_marker(marker: Option<&SplitMarker>) -> Self {
        match marker {
            Some(&SplitMarker { count, id, .. }) => Self::Split { count, id },
            None => Self::OneFile,
        }
    }

    /// `None` for one file.
    pub fn part_count(self) -> Option<usize> {
        match self {
            Self::OneFile => None,
            Self::Split { count, .. } => Some(count),
        }
    }

    /// `None` for one file, and in layout 1.
    pub fn table_id(self) -> Option<TableId> {
        match self {
            Self::OneFile => None,
            Self::Split { id, .. } => id,
        }
    }
}

/// The files of a table in one layout.
pub enum TableFiles {
    OneFile(Arc<Bytes>),
    Split(SplitMarker, PartTexts),
}

impl TableFiles {
    /// The compact form of `table`.
    pub fn of_snapshot(table: &Snapshot, layout: Layout) -> Result<Self, Error> {
        let Layout::Split { count, id } = layout else {
            let mut text = Spool::default();
            table.write_to(&mut text).spilling()?;
            return Ok(Self::OneFile(Arc::new(text.finish().spilling()?)));
        };
        let marker = table.split_marker(count, id);
        let parts = PartTexts::of_snapshot(table, &marker)?;
        Ok(Self::Split(marker, parts))
    }

    /// Like [`Self::of_snapshot`], for a text that may have conflict markers.
    pub fn of_text(text: &Arc<Bytes>, layout: Layout) -> Result<Self, Error> {
        let Layout::Split { count, id } = layout else {
            return Ok(Self::OneFile(Arc::clone(text)));
        };
        let (marker, parts) = PartTexts::with_marker(text, count, id)?;
        Ok(Self::Split(marker, parts))
    }

    /// `None` for one file.
    pub fn marker(&self) -> Option<&SplitMarker> {
        match self {
            Self::OneFile(_) => None,
            Self::Split(marker, _) => Some(marker),
        }
    }
}

/// What becomes of the file or folder that is replaced.
#[derive(Clone, Copy, PartialEq)]
pub enum Old<'a> {
    Removed,
    KeptAt(&'a Path),
}

/// One change of layout, during a turn.
pub(in crate::store) struct Swap<'a> {
    pub turn: &'a Turn,
    /// Where the table really is, or is to be.
    pub path: &'a Path,
}

impl Swap<'_> {
    /// Puts `new` in the table's place, unless `is_unchanged` says that another program has changed what is there.
    /// With `is_valid`, later readers needn't verify it.
    pub fn run(
        &self,
        new: &TableFiles,
        is_valid: bool,
        old: Old,
        is_unchanged: &dyn Fn() -> bool,
    ) -> Result<(), Error> {
        let Self { turn, path } = *self;
        let temporary = Temporary(turn.temporary_path());
        let access = Access::of_path(path).or_else(|| Access::of_path(&path.join(SPLIT_MARKER)));
        let sealed = build(new, &temporary.0, access.as_ref()).context("write", path)?;
        crash::step("durable");
        turn.fenced(|| {
            if !is_unchanged() {
                return Err(Error::ChangedMeanwhile(path.into()));
            }
            // What is left of an earlier write is about the old parts.
            if journal::folder_of(path).symlink_metadata().is_ok() {
                journal::remove(path)?;
            }
            exchange(&temporary.0, path, old).context("replace", path)?;
            crash::step("renamed");
            Ok(())
        })?;
        // The new name must be durable before the old table goes.
        confirm_change(folder_of(path), path)?;
        if let TableFiles::Split(marker, texts) = new
            && is_valid
            && texts.0[0].len() * marker.count >= super::folder::LARGE_TABLE as usize
            && let Some(checked_writer) = CheckedWriter::open(path)
        {
            for ((part, text), sealed) in Part::all(marker.count).zip(&texts.0).zip(sealed) {
                if let Some(version) = sealed
                    && !ends_in_comment(text)
                {
                    checked_writer.remember(part, version);
                }
            }
        }
        Ok(())
    }
}

/// Durably writes the file or the folder at `path`. Gives the sealed version of each part.
pub(in crate::store) fn build(
    new: &TableFiles,
    path: &Path,
    access: Option<&Access>,
) -> io::Result<Vec<Option<Fingerprint>>> {
    let (marker, texts) = match new {
        TableFiles::OneFile(text) => return write_durably(path, text, access).map(|_| Vec::new()),
        TableFiles::Split(marker, texts) => (marker, texts),
    };
    // Whoever could replace the file can then replace a part.
    create_folder_like(path, folder_of(path))?;
    write_durably(&path.join(SPLIT_MARKER), &marker.text(), access)?;
    let sealed = parallel::map(Part::all(marker.count).zip(&texts.0), |(part, text)| {
        write_durably(&path.join(part.name()), text, access)
    });
    let sealed = sealed.into_iter().collect::<io::Result<_>>()?;
    os::sync_folder(path)?;
    Ok(sealed)
}

/// The names, beside a table, of its new and its old version between the renames. The old one has the last name if it is
/// to be kept.
const NEW: &str = "new";
const OLD: &str = "old";
const KEPT: &str = "kept";

/// Gives `new` the name `table`. What had that name ends up at `new`, unless it is to be kept.
fn exchange(new: &Path, table: &Path, old: Old) -> io::Result<()> {
    if table.symlink_metadata().is_err() {
        return os::rename_new(new, table);
    }
    clear_after_killed_swap(table)?;
    // A table that is to be kept never gets the temporary name, where whoever evicts us would remove it.
    if old == Old::Removed && !crash::is_asked_for("GIT_TSDB_NO_EXCHANGE") && os::exchange(new, table)? {
        return Ok(());
    }
    let (aside, last_place) = match old {
        Old::Removed => (sidecar(table, OLD), new),
        Old::KeptAt(backup) => (sidecar(table, KEPT), backup),
    };
    os::rename(new, &sidecar(table, NEW))?;
    os::sync_folder(folder_of(table))?;
    crash::step("waiting");
    os::rename(table, &aside)?;
    crash::step("vacated");
    if !finish_interrupted_swap(table) && table.symlink_metadata().is_err() {
        // Neither we nor a reader could put the new one in place, so the old one goes back.
        os::rename(&aside, table)?;
        return Err(io::Error::other("the new table could not be given its name"));
    }
    os::rename_new(&aside, last_place)
}

/// Makes the second rename of a swap that has left `table` missing. Says whether there was one.
pub(in crate::store) fn finish_interrupted_swap(table: &Path) -> bool {
    // Without the old one beside it, the table is missing because someone has deleted it.
    let is_vacated = [OLD, KEPT].iter().any(|name| sidecar(table, name).exists());
    let new = sidecar(table, NEW);
    is_vacated && !os::is_symlink(&new) && os::rename_new(&new, table).is_ok()
}

/// Removes what a swap that was killed has left beside `table`, which exists. The caller has the turn.
pub(in crate::store) fn clear_after_killed_swap(table: &Path) -> io::Result<()> {
    os::remove_file_or_folder(&sidecar(table, NEW))?;
    os::remove_file_or_folder(&sidecar(table, OLD))?;
    let kept = sidecar(table, KEPT);
    if kept.exists() {
        os::rename_new(&kept, &free_sidecar(table, "before-resolve"))?;
    }
    Ok(())
}
