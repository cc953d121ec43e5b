//! The table that is being resolved: its file, its schema, and what git's index holds for it.
//!
//! The file is read anew for every step, because the user may be editing it. The index's versions are read only once.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Error;
use super::plain::WrittenConflicts;
use crate::git::Repo;
use crate::git::merging::OwnWork;
use crate::merge::{Conflict, ConflictedFile, Inputs, Rules, Sides};
use crate::ops::merging::unmerged::unmerged_table;
use crate::ops::merging::unmerged_texts::{paired_texts, unmerged_texts};
use crate::ops::merging::{FileConflict, PairedTable, Unmerged};
use crate::plain::Spec;
use crate::schema::Schema;
use crate::store::{Database, Settings, rules};
use crate::support::bytes::Bytes;
use crate::support::{folder_of, show};
use crate::table::Table;
use crate::{schema, store};

/// A table that may have conflicts.
pub struct ConflictedTable {
    /// As the user called it.
    pub path: PathBuf,
    pub repo: Option<Repo>,
    /// `None` if git has it as merged, or doesn't know it.
    pub unmerged: Option<Unmerged>,
    /// `None` for DOTSV.
    pub spec: Option<Spec>,
    pub(super) settings: Settings,
    stages: OnceCell<Option<Inputs>>,
    /// The versions of a split table that git has merged without stopping, once they have been looked for.
    pub(super) merged_by_parts: OnceLock<Option<PairedTable>>,
    pub(super) written: OnceCell<Option<WrittenConflicts>>,
}

impl ConflictedTable {
    /// `settings` are those for writing it. The file need not exist.
    pub fn open(path: &Path, settings: Settings) -> Result<Self, Error> {
        let file = store::follow_links(path);
        let repo = Repo::containing(folder_of(&file))?;
        let unmerged = match &repo {
            Some(repo) => unmerged_table(repo, &file)?,
            None => None,
        };
        Ok(Self {
            spec: Table::spec_of(path)?,
            written: OnceCell::new(),
            path: path.into(),
            repo,
            unmerged,
            settings,
            stages: OnceCell::new(),
            merged_by_parts: OnceLock::new(),
        })
    }

    /// Its name in messages.
    pub fn name(&self) -> String {
        show::path(&self.path)
    }

    /// The file as it is now.
    pub fn read(&self) -> Result<ConflictedFile, Error> {
        self.reread(&self.bytes()?)
    }

    /// The bytes of the file as it is now.
    pub(super) fn bytes(&self) -> Result<Arc<Bytes>, Error> {
        let database = Database::open_encoded(&self.path, self.settings.encoding.as_ref())?;
        Ok(Arc::clone(database.bytes()?))
    }

    /// `bytes` as a state of this table's file.
    pub(super) fn reread(&self, bytes: &Arc<Bytes>) -> Result<ConflictedFile, Error> {
        Ok(ConflictedFile::parse_as(&self.name(), bytes, self.spec.as_ref())?)
    }

    /// `bytes` as a version of this table that has no markers.
    pub(super) fn version(&self, bytes: Arc<Bytes>) -> Table {
        Table::of_bytes(self.name(), bytes, self.spec.clone())
    }

    /// The schema that its records must keep.
    pub fn schema(&self) -> Result<Option<Schema>, Error> {
        let path = schema::path_of(&self.path);
        match (rules::schema_of(&self.path), &self.repo) {
            (Ok(schema), _) => Ok(schema.or_else(|| self.settings.schema_in_index.clone())),
            (Err(_), Some(repo)) if unmerged_table(repo, &path)?.is_some() => Err(Error::SchemaUnmerged(path)),
            (Err(error), _) => Err(error.into()),
        }
    }

    /// What its schema says about merging.
    pub fn rules(&self) -> Result<Rules, Error> {
        Ok(Rules::of(self.schema()?.as_ref()))
    }

    /// The repository and the index's entries, if git has the table as unmerged.
    pub fn in_index(&self) -> Option<(&Repo, &Unmerged)> {
        self.repo.as_ref().zip(self.unmerged.as_ref())
    }

    /// The conflict about the file itself, if there is one.
    pub fn file_conflict(&self) -> Option<FileConflict> {
        self.unmerged.as_ref()?.file_conflict()
    }

    /// Whether theirs is the user's own work.
    pub fn own_work(&self) -> Option<OwnWork> {
        let (repo, unmerged) = self.in_index()?;
        unmerged.own_work(repo)
    }

    /// The three DOTSV tables that were merged. `None` if the index doesn't have them, or if one is not valid.
    pub(super) fn stages(&self) -> Result<Option<&Inputs>, Error> {
        if let Some(known) = self.stages.get() {
            return Ok(known.as_ref());
        }
        let texts = self.merged_texts()?;
        let stages = texts.and_then(|texts| Inputs::parse(&Sides::default(), &texts).ok());
        Ok(self.stages.get_or_init(|| stages).as_ref())
    }

    /// The three texts that were merged, if git has merged the content of the table and they are known.
    pub(super) fn merged_texts(&self) -> Result<Option<Sides<Arc<Bytes>>>, Error> {
        Ok(match (&self.repo, &self.unmerged, self.merged_by_parts.get()) {
            (Some(repo), Some(unmerged), _) if unmerged.file_conflict().is_none() => {
                Some(unmerged_texts(repo, unmerged)?)
            }
            (Some(repo), None, Some(Some(paired))) => Some(paired_texts(repo, paired)?),
            _ => None,
        })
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

    /// Whether it has been found to be part of a merge that is not committed yet.
    pub fn was_in_merge(&self) -> bool {
        self.unmerged.is_some() || self.merged_by_parts.get().is_some_and(Option::is_some)
    }

    /// `conflict`, as read from the markers, with what was typed into it by hand told from what the merge wrote.
    pub fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Result<Conflict, Error> {
        if self.spec.is_some() {
            return self.reconcile_row(conflict, rules);
        }
        Ok(match self.stages()? {
            Some(stages) => conflict.reconciled(stages, rules),
            None => conflict,
        })
    }
}
