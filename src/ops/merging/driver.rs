//! What git's merge driver does with its three files.
//!
//! Git keeps whatever is in the ours file afterwards, so both sides must end up in it, by record or else by line.
//! Git also hands over and takes back the bytes of blobs, so a table under a filter such as git-crypt is read through
//! the filter and written through it. Its clear text never goes back to git.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::Compression;

use super::FileMerge;
use super::VersionInMerge::Committed;
use super::as_git::merge_as_git;
use super::refusal::{
    DriverInputs, as_one_conflict, has_wrong_base, labels_show_mix_up, table_in_driver, texts_show_mix_up,
};
use super::schemas::merged_rules;
use super::unmerged_texts::paired_texts;
use crate::dotsv::merge::without_shared_hunks;
use crate::git::Repo;
use crate::git::merging::Guess;
use crate::merge::{Markers, Merged, Rules, Sides, lines};
use crate::model::{FormatError, Part};
use crate::store;
use crate::store::{Loaded, Replacement, Snapshot, rules};
use crate::support::bytes::{Bytes, SMALL_FILE};
use crate::support::rope::{Rope, write_pieces};
use crate::support::{FileContext, os, parallel};
use crate::table::content::content_of_stored;
use crate::table::sample::sample_of_each;
use crate::table::{Attributes, Error};

/// One call of the merge driver.
pub struct Driver<'a> {
    /// The base may be missing.
    pub files: Sides<&'a Path>,
    /// Where the result goes. For git, that is the ours file.
    pub output: &'a Path,
    /// The table's real path, if git passed one.
    pub path: Option<&'a Path>,
    pub markers: &'a Markers,
}

/// How the driver merged.
pub enum DriverOutcome {
    ByRecord {
        merged: Box<Merged>,
        rules: Box<Rules>,
        /// Why the merge went without its schema.
        schema_error: Option<Error>,
    },
    /// The three files are not three versions of one, so the table can only be merged from its commits.
    Refused,
    /// This error kept it from merging by record.
    ByLine(Error),
    /// This error kept it from merging a plain table by row, so it did what git does without a driver.
    AsGit { error: Error, has_conflicts: bool },
}

/// A table's clean and smudge filter.
struct Filter<'a> {
    repo: &'a Repo,
    /// From the top of the repository.
    path: PathBuf,
}

impl Driver<'_> {
    /// The name of the table.
    pub fn table(&self) -> &Path {
        self.path.unwrap_or(self.files.ours)
    }

    /// Merges, and replaces the output file. After an error that file is untouched.
    pub fn run(&self, repo: Option<&Repo>) -> Result<DriverOutcome, Error> {
        let stored = self.read_files()?;
        let filter = self.filter(repo, &stored)?;
        let texts = match &filter {
            Some(filter) => {
                Sides::try_from_fn(|version| content_of_stored(filter.repo, stored.get(version), &filter.path))?
            }
            None => stored.clone(),
        };
        let is_mixed_up = labels_show_mix_up(self.table(), self.markers) || texts_show_mix_up(self.table(), &texts);
        let (text, outcome) = if is_mixed_up {
            self.refuse(&texts)
        } else {
            self.merge_by_record(repo, &texts, &stored)
                .unwrap_or_else(|error| self.merge_by_line(repo, texts, error))
        };
        match (filter, repo) {
            (Some(filter), _) => self.write_output(&filter.stored_form(&text)?)?,
            (None, Some(repo)) if self.is_worth_storing(&text) => {
                let store = || repo.try_write_blob(&Vec::from_iter(text.pieces()), self.compression());
                parallel::join(|| self.write_output(&text), store).0?;
            }
            (None, _) => self.write_output(&text)?,
        }
        Ok(outcome)
    }

    /// Git's next step is to store the result, and compressing it is the slowest part of a merge. Git skips that for a
    /// blob that is there already.
    fn is_worth_storing(&self, text: &Rope) -> bool {
        let name = self.files.ours.file_name().unwrap_or_default();
        let is_called_by_git = name.as_encoded_bytes().starts_with(b".merge_file_");
        is_called_by_git && text.len() >= SMALL_FILE
    }

    /// Git reads each merged part twice more, to check it out and to count its changed lines. Without compression, a
    /// merge of all parts takes about a tenth less time, and `git gc` compresses them later.
    fn compression(&self) -> Compression {
        match Part::at(self.table()) {
            Some(_) => Compression::none(),
            None => Compression::fast(),
        }
    }

    fn refuse(&self, texts: &Sides<Arc<Bytes>>) -> (Rope, DriverOutcome) {
        let text = Bytes::from(as_one_conflict(texts, self.markers));
        (Rope::whole(text), DriverOutcome::Refused)
    }

    fn merge_by_line(&self, repo: Option<&Repo>, texts: Sides<Arc<Bytes>>, error: Error) -> (Rope, DriverOutcome) {
        if let Some(repo) = repo
            && Attributes::of(repo, self.table()).is_ok_and(|attributes| !attributes.kind.is_dotsv())
            && let Some((text, has_conflicts)) = merge_as_git(repo, &texts, self.markers, rules_out_any_merge(&error))
        {
            return (text, DriverOutcome::AsGit { error, has_conflicts });
        }
        let decoded = texts.map(|text| store::decode(&text).unwrap_or(text));
        let merged = lines::merge(decoded.as_ref().map(|text| &text[..]), self.markers);
        (Rope::whole(Bytes::from(merged.text)), DriverOutcome::ByLine(error))
    }

    fn read_files(&self) -> Result<Sides<Arc<Bytes>>, Error> {
        Ok(Sides {
            base: if self.files.base.exists() {
                store::read_whole(self.files.base)?
            } else {
                Arc::new(Vec::new().into())
            },
            ours: store::read_whole(self.files.ours)?,
            theirs: store::read_whole(self.files.theirs)?,
        })
    }

    /// The filter that the files have gone through, if any.
    fn filter<'a>(&self, repo: Option<&'a Repo>, stored: &Sides<Arc<Bytes>>) -> Result<Option<Filter<'a>>, Error> {
        let (Some(repo), Some(path)) = (repo, self.path) else {
            return Ok(None);
        };
        // `git rerere` is the one caller that hands over text from the work tree, and takes such text back.
        if Attributes::in_driver(repo, path)?.is_filtered && without_shared_hunks(stored).is_none() {
            let path = repo.path_in_repo(path)?;
            Ok(Some(Filter { repo, path }))
        } else {
            Ok(None)
        }
    }

    fn merge_by_record(
        &self,
        repo: Option<&Repo>,
        texts: &Sides<Arc<Bytes>>,
        stored: &Sides<Arc<Bytes>>,
    ) -> Result<(Rope, DriverOutcome), Error> {
        let mut commits = Vec::new();
        let in_repo = repo.and_then(|repo| Some((repo, repo.path_in_repo(self.table()).ok()?)));
        let guesses = repo.map_or(Vec::new(), |repo| repo.guess_merges(&self.markers.labels));
        let sample_of_table = || {
            let (repo, path) = in_repo.as_ref()?;
            sample_around(repo, path, &stored.theirs, &guesses).ok()?
        };
        let mut merge = FileMerge::new(repo, self.table(), self.markers.clone())?;
        merge.sample_of_table = &sample_of_table;
        let rules = if let Some((repo, path)) = &in_repo {
            for guess in &guesses {
                commits.push(guess.theirs);
                commits.extend(guess.ours);
            }
            merged_rules(repo, path, &guesses, stored.as_ref().map(|blob| &blob[..]))
        } else {
            let schema = rules::schema_of(self.table());
            schema.map(|schema| Rules::of(schema.as_ref())).map_err(Error::from)
        };
        // Without its schema the merge only has more conflicts, and the commit hooks insist on a valid one.
        let mut schema_error = None;
        match rules {
            Ok(rules) => merge.options.rules = rules,
            Err(error) => schema_error = Some(error),
        }
        let mut merged = Box::new(merge.run(texts, &commits)?);
        if let Some((repo, path)) = &in_repo
            && merge.kind.is_dotsv()
            && !merge.is_of_merge_bases
        {
            let inputs = DriverInputs {
                path,
                texts,
                their_blob: &stored.theirs,
                markers: self.markers,
                has_conflicts: merged.conflict_count > 0,
            };
            if has_wrong_base(repo, &inputs, &guesses)? {
                return Ok(self.refuse(texts));
            }
        }
        let text = std::mem::take(&mut merged.text);
        let outcome = DriverOutcome::ByRecord {
            merged,
            rules: Box::new(merge.options.rules),
            schema_error,
        };
        Ok((text, outcome))
    }

    fn write_output(&self, stored: &Rope) -> Result<(), Error> {
        Replacement::write(self.output, |file| {
            // With its blocks allotted, ext4 fills the file sooner, and doesn't flush it on renaming. Git only reads it.
            os::allocate(file, stored.len());
            write_pieces(file, stored.pieces())
        })?;
        Ok(())
    }
}

/// A sample of each version of the table that has the part at `path`. `None` unless its three commits are known.
fn sample_around(
    repo: &Repo,
    path: &Path,
    their_blob: &[u8],
    guesses: &[Guess],
) -> Result<Option<Sides<Snapshot>>, Error> {
    let (Some(part), Some(table)) = (Part::at(path), table_in_driver(repo, path, their_blob, guesses)?) else {
        return Ok(None);
    };
    if let [Committed(base), Committed(ours), Committed(theirs)] = table.versions.as_ref().into_array() {
        return Ok(Some(
            sample_of_each(repo, [&base.file, &ours.file, &theirs.file], part)?.into(),
        ));
    }
    // A base that is made from several is only to be had whole.
    let texts = paired_texts(repo, &table)?;
    let read = |version| Loaded::parse("", texts.get(version)).map(|loaded| loaded.snapshot);
    Ok(Sides::try_from_fn(read).ok())
}

fn rules_out_any_merge(error: &Error) -> bool {
    let Error::Store(store::Error::Invalid(located)) = error else {
        return false;
    };
    matches!(&located.error, FormatError::Plain(error) if error.rules_out_any_merge())
}

impl Filter<'_> {
    fn stored_form(&self, text: &Rope) -> Result<Rope, Error> {
        Ok(Rope::whole(
            self.repo.stored_form(&text.joined().spilling()?, &self.path)?,
        ))
    }
}
