//! The table that is being resolved: its file, its schema, and what git's index holds for it.
//!
//! The file is read anew for every step, because the user may be editing it. The index's versions are read only once.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Error;
use crate::git::Repo;
use crate::git::merging::OwnWork;
use crate::merge::{Conflict, ConflictedFile, MergeJob, Options, Rules, Sides};
use crate::ops::merging::unmerged::unmerged_table;
use crate::ops::merging::unmerged_texts::{paired_texts, unmerged_texts};
use crate::ops::merging::{FileConflict, PairedTable, Unmerged, former_names_in_merge};
use crate::schema::Schema;
use crate::store;
use crate::store::{Database, Settings, Snapshot, rules};
use crate::support::bytes::Bytes;
use crate::support::{folder_of, show};
use crate::syntax::{PastMerge, TableText};
use crate::table::open::table_at;
use crate::table::{Kind, Table};

/// A table that may have conflicts.
pub struct ConflictedTable {
    /// As the user called it.
    pub path: PathBuf,
    pub repo: Option<Repo>,
    /// `None` if git has it as merged, or doesn't know it.
    pub unmerged: Option<Unmerged>,
    pub kind: Kind,
    pub(super) settings: Settings,
    past_merge: OnceCell<Option<Box<dyn PastMerge>>>,
    /// The versions of a split table that git has merged without stopping, once they have been looked for.
    pub(super) merged_by_parts: OnceLock<Option<PairedTable>>,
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
            kind: Table::kind_of(path, None)?,
            path: path.into(),
            repo,
            unmerged,
            settings,
            past_merge: OnceCell::new(),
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
        Ok(self.kind.conflicts(&self.text(bytes))?)
    }

    /// `bytes` as a version of this table that has no markers.
    pub(super) fn version(&self, bytes: Arc<Bytes>) -> Table {
        Table::of_bytes(self.name(), bytes, self.kind.clone())
    }

    /// `bytes` under this table's name.
    pub(super) fn text(&self, bytes: &Arc<Bytes>) -> TableText {
        TableText::new(self.name(), Arc::clone(bytes))
    }

    /// What `file` becomes when some of it is replaced, and it is left with `text`.
    pub(super) fn changed(&self, file: &ConflictedFile, text: Arc<Bytes>) -> Result<ConflictedFile, Error> {
        self.reread(&file.as_saved(text)?)
    }

    /// The records of `file` that are not in conflict.
    pub(super) fn settled_part(&self, file: &ConflictedFile) -> Result<Table, Error> {
        Ok(self.version(file.replace_hunks(|hunk| Ok::<_, Error>(file.while_open(hunk).into()))?))
    }

    /// The schema that its records must keep.
    pub fn schema(&self) -> Result<Option<Schema>, Error> {
        let path = Table::schema_path(&self.path);
        match (rules::schema_of(&self.path), &self.repo) {
            (Ok(schema), _) => Ok(schema.or_else(|| self.settings.schema_elsewhere.clone())),
            (Err(_), Some(repo)) if unmerged_table(repo, &path)?.is_some() => Err(Error::SchemaUnmerged(path)),
            (Err(error), _) => Err(error.into()),
        }
    }

    /// What its schema says about merging.
    pub fn rules(&self) -> Result<Rules, Error> {
        Ok(Rules::of(self.schema()?.as_ref()))
    }

    /// Like [`Self::rules`], for merging its three versions again, each of which may have its own names for the fields.
    pub(super) fn rules_of_merge(&self) -> Result<Rules, Error> {
        let mut rules = self.rules()?;
        if let Some(repo) = &self.repo
            && let Some(names) = former_names_in_merge(repo, &self.path)?
        {
            rules.former_names = names;
        }
        Ok(rules)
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

    /// The merge that left the conflicts. `None` if the index doesn't have its versions, or if one is not valid.
    pub(super) fn past_merge(&self) -> Result<Option<&dyn PastMerge>, Error> {
        if let Some(known) = self.past_merge.get() {
            return Ok(known.as_deref());
        }
        let mut past = None;
        if let Some(texts) = self.merged_texts()? {
            let options = Options {
                rules: self.rules_of_merge()?,
                ..Options::default()
            };
            past = self.kind.recall_merge(&MergeJob::new(&texts, &options));
        }
        Ok(self.past_merge.get_or_init(|| past).as_deref())
    }

    /// The three versions that were merged, in which each record has the id that it has in the `merged` text.
    pub(super) fn versions(&self, merged: &Arc<Bytes>) -> Result<Option<Sides<Snapshot>>, Error> {
        Ok(self.past_merge()?.and_then(|past| past.versions(&self.text(merged))))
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

    /// Whether it has been found to be part of a merge that is not committed yet.
    pub fn was_in_merge(&self) -> bool {
        self.unmerged.is_some() || self.merged_by_parts.get().is_some_and(Option::is_some)
    }

    /// `conflict`, as read from the markers, with what was typed into it by hand told from what the merge wrote.
    pub fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Result<Conflict, Error> {
        Ok(match self.past_merge()? {
            Some(past) => past.reconcile(conflict, rules),
            None => conflict,
        })
    }
}

/// The records of another table in the work tree. `None` if it is missing, or has conflicts or errors.
pub(super) fn other_table(path: &Path) -> Option<Snapshot> {
    Table::open(path, None).ok()?.snapshot().ok().cloned()
}

impl ConflictedTable {
    /// The table at `path` in a revision. It is empty if there is no such table, or no such revision.
    pub(super) fn committed(&self, path: &Path, revision: Option<String>) -> Snapshot {
        let (Some(repo), Some(revision)) = (&self.repo, revision) else {
            return Snapshot::default();
        };
        let table = table_at(repo, &revision, path).ok();
        table
            .and_then(|table| table.snapshot().ok().cloned())
            .unwrap_or_default()
    }
}
