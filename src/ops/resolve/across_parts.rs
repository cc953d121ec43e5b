//! Does for the unique fields of a split table what the driver does for those of one file.
//!
//! The driver sees one part at a time, and only the parts that both sides changed. So two records in two parts can get one
//! value unseen, and the hook then stops the commit. Here a record that both sides added is kept once, and any other
//! repeat becomes a conflict. Only those records change, so what the user has typed stays.

use std::path::{Path, PathBuf};

use super::review::Review;
use super::{ConflictedTable, Error, Redone, Sample};
use crate::dotsv::merge::{ClashFinder, Inputs};
use crate::git::Repo;
use crate::merge::{Clashes, Conflict, ConflictedFile, IdSetBuilder, Merged, Options, Sides};
use crate::ops::merging::staging::set_unmerged;
use crate::ops::merging::unmerged::contested_tables;
use crate::ops::merging::{Fate, PairedTable, may_be_referenced};
use crate::store;
use crate::store::{Duplicates, Settings, Snapshot, Writer};
use crate::support::{FileContext, get_or_try};
use crate::table::Table;

/// A table with its repeats settled or marked.
pub(super) struct AcrossParts {
    file: ConflictedFile,
    /// The records that were kept once.
    folds: Merged,
}

/// The split tables in which the merge in the index has repeated a unique value, as paths from the current folder.
pub fn tables_with_repeats_across_parts(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    let mut paths = Vec::new();
    for table in contested_tables(repo)? {
        if let Fate::Named(name) = table.fate()
            && let path = repo.path_from_here(name)
            && repeats_across_parts(&path)?.is_some()
        {
            paths.push(path);
        }
    }
    Ok(paths)
}

fn repeats_across_parts(path: &Path) -> Result<Option<AcrossParts>, Error> {
    if !path.is_dir() {
        return Ok(None);
    }
    ConflictedTable::open(path, Settings::default())?.clashes_across_parts()
}

/// The text of `table`, which is at `path`, with markers around the repeats across its parts too. Nothing is written.
pub fn with_all_conflicts(path: &Path, table: &Table) -> Result<ConflictedFile, Error> {
    if let Some(found) = repeats_across_parts(path)? {
        return Ok(found.file);
    }
    Ok(table.with_markers()?)
}

impl ConflictedTable {
    /// What the table is with the repeats that the merge has made across its parts. `None` if there are none.
    pub(super) fn clashes_across_parts(&self) -> Result<Option<AcrossParts>, Error> {
        // A schema that can't be read is reported by the step that needs it.
        let rules = self.rules().unwrap_or_default();
        let is_candidate = self.path.is_dir() && rules.unique_keys().next().is_some() && self.file_conflict().is_none();
        if !is_candidate || (self.unmerged.is_none() && self.merged_by_parts()?.is_none()) {
            return Ok(None);
        }
        self.review_across_parts(self.read()?)
    }

    /// Whether git has it as unmerged, or it has markers, or a unique value repeats across its parts.
    pub fn has_conflicts(&self) -> Result<bool, Error> {
        if self.unmerged.is_some() {
            return Ok(true);
        }
        if !store::is_table(&self.path) {
            return Ok(false);
        }
        Ok(Table::open(&self.path, None)?.has_markers() || self.clashes_across_parts()?.is_some())
    }

    /// Writes what [`Self::clashes_across_parts`] gives, and leaves the table unmerged.
    pub fn settle_across_parts(&self) -> Result<Option<Redone>, Error> {
        let (Some(repo), Some(_)) = (&self.repo, self.clashes_across_parts()?) else {
            return Ok(None);
        };
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        // It is read again under the lock, since a writer may have changed it.
        let Some(AcrossParts { file, mut folds }) =
            self.review_across_parts(self.reread(writer.existing()?.bytes()?)?)?
        else {
            return Ok(None);
        };
        // The index goes first, so that git commits no markers.
        if let (None, Some(texts)) = (&self.unmerged, self.merged_texts()?) {
            let path = repo.path_in_repo(&store::follow_links(&self.path))?;
            set_unmerged(repo, &path, &texts, writer.existing()?.split_marker(), None)?;
        }
        self.kind.save(writer, &file)?;
        for conflict in file.conflicts() {
            let conflict = conflict?;
            folds.count_conflict(|| conflict);
        }
        Ok(Some(Redone {
            merged: folds,
            rules: self.rules()?,
            backups: Vec::new(),
        }))
    }

    /// The table in the commits, if both sides have changed it.
    fn merged_by_parts(&self) -> Result<Option<&PairedTable>, Error> {
        let found = get_or_try(&self.merged_by_parts, || {
            let Some(repo) = self.repo.as_ref().filter(|repo| !repo.is_bare()) else {
                return Ok::<_, Error>(None);
            };
            let path = repo.path_in_repo(&store::follow_links(&self.path))?;
            let mut tables = contested_tables(repo)?.into_iter();
            Ok(tables.find(|table| table.fate() == Fate::Named(&path)))
        });
        Ok(found?.as_ref())
    }

    fn review_across_parts(&self, file: ConflictedFile) -> Result<Option<AcrossParts>, Error> {
        let options = Options {
            rules: self.rules_of_merge()?,
            ..Options::default()
        };
        let review = Review {
            table: self,
            rules: &options.rules,
            decided: IdSetBuilder::default().finish().spilling()?,
            is_across_parts: true,
            markers: self.markers()?,
        };
        // The steps that follow say what is wrong with a table that can't be read.
        let settled = self.settled_part(&file)?;
        let (false, Ok(settled)) = (file.is_merged_by_line(), settled.snapshot()) else {
            return Ok(None);
        };
        let mut has_repeats = false;
        for key in options.rules.unique_keys() {
            has_repeats |= Duplicates::under(settled, key).spilling()?.groups().next().is_some();
        }
        // Only now are the three versions read.
        let texts = if has_repeats { self.merged_texts()? } else { None };
        let Some(inputs) = texts.and_then(|texts| Inputs::parse(&Sides::default(), &texts, &options).ok()) else {
            return Ok(None);
        };
        let twins = self.find_twins(&inputs, &options, settled)?;
        let mut folds = Merged::default();
        let mut clashing = Sample::default();
        let text = file.replace_records(|record, _| {
            if let Some(kept) = twins.twin_of(record.id()) {
                folds.count_fold(record.id(), kept);
                return Ok(Some(Vec::new()));
            }
            if let Some(theirs) = twins.namesake_of(record.id()).and_then(|id| settled.get(id)) {
                clashing.add(record.name_text());
                let mut text = Vec::new();
                review
                    .markers
                    .write_conflict(&Conflict::of_same_key(record, theirs), &mut text);
                return Ok(Some(text));
            }
            Ok::<_, Error>(twins.is_with_namesake(record.id()).then(Vec::new))
        })?;

        let file = review.run(self.reread(&text)?, &mut clashing)?;
        let has_changed = folds.fold_count > 0 || clashing.count > 0;
        Ok(if has_changed {
            Some(AcrossParts { file, folds })
        } else {
            None
        })
    }

    fn find_twins(&self, inputs: &Inputs, options: &Options, settled: &Snapshot) -> Result<Clashes, Error> {
        let repo = self.repo.as_ref();
        let theirs = repo.and_then(Repo::incoming_commit);
        let is_referenced = || may_be_referenced(repo, &self.path, theirs.as_slice());
        let mut finder = ClashFinder::new(inputs, options, &is_referenced);
        Ok(finder.find(settled, &Clashes::default()).spilling()?)
    }
}
