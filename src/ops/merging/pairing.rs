//! Decides, from the commits of a merge, which table on each side is which, and whether their layouts agree.
//!
//! Git sees only files. It pairs them by their lines, and calls no driver where two of three versions are equal. So after
//! a rename or a change of layout, neither the driver's three files nor the index can tell what each side has. The
//! driver, the hooks and `resolve` ask here instead.
//!
//! A name that both commits have is one table. A name that is gone is paired with a new one by [`crate::table::renames`].

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use gix::objs::TreeRefIter;

use super::VersionInMerge;
use super::moved_names::looks_moved;
use super::versions::CommittedTable;
use crate::git;
use crate::git::merging::{Source, Sources};
use crate::git::{ObjectId, Repo};
use crate::merge::{Side, Sides};
use crate::model::{Part, has_table_extension};
use crate::support::os;
use crate::table::committed::{CommittedFile, Stored};
use crate::table::renames::{Likeness, same_table_among, was_renamed_between};
use crate::table::{Attributes, Error, Kind};

/// A DOTSV table that is not the same in all commits of a merge.
#[derive(Clone, PartialEq)]
pub struct PairedTable {
    pub versions: Sides<VersionInMerge>,
    /// The user's own files with names like those that git gives to what it moves aside, such as `users.dov~old`.
    pub(super) lookalikes: BTreeSet<PathBuf>,
}

/// What the merge is to make of a table's name.
#[derive(PartialEq)]
pub enum Fate<'a> {
    /// This path from the top of the repository.
    Named(&'a Path),
    Deleted,
    /// This side deleted the table, and the other changed it.
    DeletedAndChanged(Side),
    /// Each side gave it another name.
    RenamedTwice,
}

impl PairedTable {
    fn committed(&self) -> Vec<&CommittedTable> {
        self.versions
            .as_ref()
            .into_array()
            .map(VersionInMerge::committed)
            .concat()
    }

    /// Every path that it has in some commit.
    pub fn names(&self) -> BTreeSet<&Path> {
        self.committed().iter().map(|table| table.file.path.as_path()).collect()
    }

    /// Whether both sides changed it, each in its own way.
    pub fn is_contested(&self) -> bool {
        self.versions.winner().is_none()
    }

    /// Whether some commit has it as a folder.
    pub fn is_ever_split(&self) -> bool {
        self.part_counts().iter().any(Option::is_some)
    }

    /// The numbers of parts that it has in the commits, with `None` for one file.
    pub(super) fn part_counts(&self) -> BTreeSet<Option<usize>> {
        self.committed().iter().map(|table| table.part_count).collect()
    }

    /// Whether each record is in a file of the same name in all commits, so that merging file by file is right.
    pub(super) fn layouts_agree(&self) -> bool {
        self.part_counts().len() == 1
    }

    /// Whether it has come, gone, or got another name or layout. Only then does git have to guess which file is which.
    pub(super) fn has_moved(&self) -> bool {
        let is_ever_absent = self.versions.as_ref().into_array().contains(&&VersionInMerge::Absent);
        is_ever_absent || self.names().len() > 1 || !self.layouts_agree()
    }

    /// Whether git had to guess while it merged several merge bases. It passes over the conflicts of that merge, so its
    /// base may lack edits, and undoing one of those then looks like no change.
    pub(super) fn has_doubtful_base(&self) -> bool {
        let bases = self.versions.base.committed();
        let differs =
            |table: &&CommittedTable| table.file.path != bases[0].file.path || table.part_count != bases[0].part_count;
        bases.iter().any(differs)
    }

    /// What becomes of its name.
    pub fn fate(&self) -> Fate<'_> {
        let paths = self.versions.as_ref().map(VersionInMerge::path);
        if let Some(side) = self.versions.winner() {
            return paths.get(side).map_or(Fate::Deleted, Fate::Named);
        }
        match (paths.ours, paths.theirs) {
            (None, _) => Fate::DeletedAndChanged(Side::Ours),
            (_, None) => Fate::DeletedAndChanged(Side::Theirs),
            _ => paths.merged().flatten().map_or(Fate::RenamedTwice, Fate::Named),
        }
    }
}

/// One table in each commit that has it.
type InCommits = BTreeMap<ObjectId, CommittedTable>;

/// What the folders hold that are not the same in all commits.
#[derive(Default)]
struct Differing {
    /// The files and split tables that differ.
    files: BTreeMap<PathBuf, InCommits>,
    lookalikes: BTreeSet<PathBuf>,
}

/// What a tree has under one name.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    File(ObjectId),
    Folder(ObjectId),
}

/// The tables that are not the same in all of `sources`, each under all its names.
pub(super) fn paired_tables(repo: &Repo, sources: &Sources) -> Result<Vec<PairedTable>, Error> {
    let Differing { files, lookalikes } = differing_tables(repo, sources)?;
    let mut tables: Vec<InCommits> = files.into_values().collect();
    for comparison in sources.comparisons() {
        // Joining two tables removes one, so the places are found anew each time.
        while let Some((gone, new)) = next_rename(repo, &tables, sources, comparison)? {
            let renamed = std::mem::take(&mut tables[new]);
            tables[gone].extend(renamed);
        }
    }
    tables.retain(|table| !table.is_empty());
    Ok(tables.iter().map(|table| paired(table, sources, &lookalikes)).collect())
}

/// Like [`paired_tables`], but with each name as a table of its own, which spares reading any.
pub(super) fn tables_by_name(repo: &Repo, sources: &Sources) -> Result<Vec<PairedTable>, Error> {
    let Differing { files, lookalikes } = differing_tables(repo, sources)?;
    Ok(files
        .values()
        .map(|table| paired(table, sources, &lookalikes))
        .collect())
}

/// The places in `tables` of one that `base` has and `side` lacks, and of what `side` calls it.
fn next_rename(
    repo: &Repo,
    tables: &[InCommits],
    sources: &Sources,
    [base, side]: [ObjectId; 2],
) -> Result<Option<(usize, usize)>, Error> {
    /// Each costs a walk through history.
    const MOST_FOLLOWED: usize = 8;
    for (gone, table) in tables.iter().enumerate() {
        let Some(old) = table.get(&base).filter(|_| !table.contains_key(&side)) else {
            continue;
        };
        // If no other commit changed the table, a rename merges just like a deletion and an addition.
        let mut others = sources.commits().into_iter().filter(|&commit| commit != side);
        if others.all(|commit| table.get(&commit) == Some(old)) {
            continue;
        }
        // Two names that are in one commit are two tables.
        let is_apart = |other: &&InCommits| other.keys().all(|commit| !table.contains_key(commit));
        let candidates = tables.iter().filter(is_apart).filter_map(|other| other.get(&side));
        let candidates: Vec<CommittedFile> = candidates.map(|new| new.file.clone()).collect();
        let mut found = same_table_among(repo, &old.file, candidates.clone(), &Kind::Dotsv, Likeness::MostOfBoth);
        for new in candidates.into_iter().take(MOST_FOLLOWED) {
            if found.is_none() && was_renamed_between(repo, [base, side], [&old.file.path, &new.path])? {
                found = Some(new);
            }
        }
        let is_found = |other: &InCommits| other.get(&side).is_some_and(|new| Some(&new.file) == found.as_ref());
        if let Some(new) = tables.iter().position(is_found) {
            return Ok(Some((gone, new)));
        }
    }
    Ok(None)
}

/// Each path at which the commits don't all have the same DOTSV table.
fn differing_tables(repo: &Repo, sources: &Sources) -> Result<Differing, Error> {
    let commits = sources.commits();
    let mut trees = BTreeMap::new();
    for &commit in &commits {
        trees.insert(commit, repo.commit(commit)?.tree);
    }
    let mut found = Differing::default();
    find_differing(repo, Path::new(""), &trees, commits.len(), &mut found)?;
    let files = &mut found.files;
    // A table with another ending is never split, so it only matters if it may have been renamed.
    files.retain(|path, file| has_table_extension(path) || file.len() < commits.len());
    let is_in_a_base = |file: &InCommits| sources.base.commits().iter().any(|base| file.contains_key(base));
    let has_renames = files
        .values()
        .any(|file| file.len() < commits.len() && is_in_a_base(file));
    files.retain(|path, _| has_table_extension(path) || has_renames);
    let unknown: Vec<PathBuf> = files
        .keys()
        .filter(|path| !has_table_extension(path))
        .cloned()
        .collect();
    for (path, attributes) in unknown
        .iter()
        .zip(Attributes::of_all(repo, unknown.iter().map(PathBuf::as_path))?)
    {
        if !attributes.is_table || !attributes.kind.is_dotsv() {
            files.remove(path);
        }
    }
    Ok(found)
}

/// Adds the files and split tables below `folder` that differ. `trees` has that folder for each commit that has it.
fn find_differing(
    repo: &Repo,
    folder: &Path,
    trees: &BTreeMap<ObjectId, ObjectId>,
    commit_count: usize,
    found: &mut Differing,
) -> Result<(), Error> {
    let mut by_name = BTreeMap::<OsString, Vec<(ObjectId, Entry)>>::new();
    for (&commit, &tree) in trees {
        for (name, entry) in files_and_folders(repo, tree)? {
            by_name.entry(name).or_default().push((commit, entry));
        }
    }
    for (name, entries) in by_name {
        let path = folder.join(name);
        if looks_moved(&path) {
            found.lookalikes.insert(path.clone());
        }
        if entries.len() == commit_count && entries.iter().all(|(_, entry)| *entry == entries[0].1) {
            continue;
        }
        let mut subtrees = BTreeMap::new();
        for (commit, entry) in entries {
            let (stored, part_count) = match entry {
                Entry::File(blob) => (Stored::File(blob), None),
                Entry::Folder(tree) if let Some(count) = part_count(repo, &path, tree)? => {
                    (Stored::Split(tree), Some(count))
                }
                Entry::Folder(tree) => {
                    subtrees.insert(commit, tree);
                    continue;
                }
            };
            let file = CommittedFile {
                path: path.clone(),
                stored,
            };
            let table = CommittedTable { file, part_count };
            found.files.entry(path.clone()).or_default().insert(commit, table);
        }
        find_differing(repo, &path, &subtrees, commit_count, found)?;
    }
    Ok(())
}

/// What `tree` holds, but for symbolic links and submodules.
fn files_and_folders(repo: &Repo, tree: ObjectId) -> Result<Vec<(OsString, Entry)>, Error> {
    let mut entries = Vec::new();
    for entry in TreeRefIter::from_bytes(&repo.object(gix::objs::Kind::Tree, tree)?, tree.kind()) {
        let entry = entry.map_err(|_| git::Error::Damaged(tree))?;
        if entry.mode.is_blob() {
            entries.push((os::os_string(entry.filename), Entry::File(entry.oid.into())));
        } else if entry.mode.is_tree() {
            entries.push((os::os_string(entry.filename), Entry::Folder(entry.oid.into())));
        }
    }
    Ok(entries)
}

/// The number of parts of the folder `tree` at `path`, going by their names. `None` if it is no split table.
fn part_count(repo: &Repo, path: &Path, tree: ObjectId) -> Result<Option<usize>, Error> {
    if !has_table_extension(path) {
        return Ok(None);
    }
    let entries = repo.entries_of_tree(tree)?;
    Ok(entries.iter().find_map(|(name, _)| Some(Part::named(name)?.count)))
}

fn paired(table: &InCommits, sources: &Sources, lookalikes: &BTreeSet<PathBuf>) -> PairedTable {
    PairedTable {
        versions: versions_in(table, sources),
        lookalikes: lookalikes.clone(),
    }
}

fn versions_in(table: &InCommits, sources: &Sources) -> Sides<VersionInMerge> {
    sources.as_ref().map(|source| version_in(table, source))
}

fn version_in(table: &InCommits, source: &Source) -> VersionInMerge {
    match source {
        Source::Commit(commit) if let Some(found) = table.get(commit) => VersionInMerge::Committed(found.clone()),
        Source::Commit(_) | Source::Nothing => VersionInMerge::Absent,
        Source::Merged(sources) => {
            let versions = versions_in(table, sources);
            match versions.winner() {
                Some(side) => versions.get(side).clone(),
                None => VersionInMerge::Merged(Box::new(versions)),
            }
        }
    }
}
