//! Changes a split table: works out the new text of each part concerned, and replaces those that differ.
//!
//! A part is small, so it is always written whole and compact, and never has pending actions of ours.

use std::fs::OpenOptions;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checked::ends_in_comment;
use super::conflicted_text::Section;
use super::distribute::Distributor;
use super::journal::Step;
use super::new_files::{Temporary, create_folder_like, write_durably};
use super::{Folder, PartFile, PartTexts, Parts, half_staged, interleave, journal};
use crate::model::{Part, Records};
use crate::schema::Schema;
use crate::store::queue::Turn;
use crate::store::rewrite::confirm_change;
use crate::store::{Batch, BatchBuilder, Error, Event, Git, Settings, Snapshot, crash};
use crate::support::bytes::Bytes;
use crate::support::os::{Access, Fingerprint};
use crate::support::rope::RopeBuilder;
use crate::support::{FileContext, folder_of, os, parallel, show};

/// One write to a split table, during a turn.
pub(in crate::store) struct SplitWrite<'a> {
    turn: &'a Turn,
    folder: &'a Folder,
    /// The table as the user called it.
    given: &'a Path,
    settings: &'a Settings,
}

/// The parts that a write has replaced, each with its version just after that.
pub(in crate::store) struct Replaced(Vec<(PathBuf, Option<Fingerprint>)>);

impl Replaced {
    /// Whether nothing has touched any of them since.
    pub fn are_untouched(&self) -> bool {
        self.0
            .iter()
            .all(|(path, version)| Fingerprint::of_path(path) == *version)
    }
}

/// A part whose text is to change.
struct Change<'a> {
    old: &'a PartFile,
    new: &'a [u8],
}

/// Whether new texts are known to be valid.
#[derive(Clone, Copy, PartialEq)]
enum Validity {
    Valid,
    Unknown,
}

impl<'a> SplitWrite<'a> {
    /// First settles what a killed writer has left.
    pub fn begin(turn: &'a Turn, folder: &'a Folder, given: &'a Path, settings: &'a Settings) -> Result<Self, Error> {
        let settle = || {
            // While the write is half done, git can still stage that half.
            journal::finish(&folder.path)?;
            half_staged::keep_unfinished_plan(&folder.path, settings.git.as_deref())?;
            journal::clear(&folder.path)
        };
        if journal::folder_of(&folder.path).symlink_metadata().is_ok()
            && let Some(kept_in) = turn.fenced(settle)?
        {
            (settings.observer)(Event::Recovered {
                database: given,
                kept_in: &kept_in,
            });
        }
        Ok(Self {
            turn,
            folder,
            given,
            settings,
        })
    }

    /// Applies `batch`, and gives the records of the parts concerned as they are now.
    pub fn apply(&self, batch: &Batch, schema: Option<&Schema>) -> Result<(Snapshot, Replaced), Error> {
        let ids = batch.ids();
        let parts = self
            .folder
            .read_verified(&Part::of_ids(&ids, self.folder.marker.count))?;
        let before = Snapshot::of_some(interleave(&parts.records_by_part()?).spilling()?, None);
        if ids.is_empty() || ids.iter().any(|&id| before.get(id).is_none()) {
            self.folder.rule_out_misplaced()?;
        }
        let after = Snapshot::of_some(batch.applied_to_records(before.rope(), &self.settings.observer)?, None);
        batch.enforce(schema, &before, &after, || {
            batch.applied_to(&self.folder.verified_parts()?.load()?.snapshot, &|_| {})
        })?;
        crash::step("checked");
        let contents = PartFile::contents(&parts.files)?;
        let footers = contents.iter().map(|content| &content.footer[..]);
        let texts = self.distribute(&after, &parts, footers)?;
        let replaced = self.replace_parts(&parts, &texts, Validity::Valid)?;
        Ok((after, replaced))
    }

    /// Compacts every part, and moves each record to its own. Says whether anything changed.
    pub fn compact(&self) -> Result<bool, Error> {
        let parts = self.folder.parts()?;
        let mut misplaced = BatchBuilder::new(show::path(self.given));
        let mut in_place = Vec::new();
        let mut footers = Vec::new();
        for file in &parts.files {
            let content = file.content_as_it_stands()?;
            let mut own = RopeBuilder::borrowing([&content.records]);
            if file.content().is_ok() {
                in_place.push(content.records);
            } else {
                for record in content.records.pieces().flat_map(Records) {
                    if file.part.holds(record.id()) {
                        own.push(record.text()).spilling()?;
                    } else {
                        misplaced.push_text(record.id(), 0, record.text())?;
                    }
                }
                in_place.push(own.finish().spilling()?);
            }
            footers.push(content.footer);
        }
        // A record that is in two parts counts once if the two are the same, and is an error otherwise.
        let in_place = interleave(&Vec::from_iter(&in_place)).spilling()?;
        let all = Snapshot::of_some(misplaced.finish()?.applied_to_records(&in_place, &|_| {})?, None);
        let texts = self.distribute(&all, parts, footers.iter().map(Vec::as_slice))?;
        Ok(!self.replace_parts(parts, &texts, Validity::Valid)?.0.is_empty())
    }

    /// Makes the parts hold `table`.
    pub fn replace(&self, table: &Snapshot) -> Result<Replaced, Error> {
        let texts = PartTexts::of_snapshot(table, &self.folder.marker)?;
        self.replace_parts(self.folder.parts()?, &texts, Validity::Valid)
    }

    /// Makes the parts hold `text`, which need not be a valid table.
    pub fn replace_text(&self, text: &Arc<Bytes>) -> Result<Replaced, Error> {
        let texts = PartTexts::of_text(text, &self.folder.marker)?;
        self.replace_parts(self.folder.parts()?, &texts, Validity::Unknown)
    }

    /// The new texts of `parts`, which are to hold just `records`, and each to end in its own footer.
    fn distribute<'f>(
        &self,
        records: &Snapshot,
        parts: &Parts,
        footers: impl Iterator<Item = &'f [u8]>,
    ) -> Result<PartTexts, Error> {
        let mut texts = Distributor::default();
        match &parts.files[..] {
            [only] => {
                for run in records.rope().pieces() {
                    texts.push(only.part, Section::Records, run).spilling()?;
                }
            }
            _ => texts.push_records(records.records(), parts.marker.count).spilling()?,
        }
        for (file, footer) in parts.files.iter().zip(footers) {
            texts.push(file.part, Section::Records, footer).spilling()?;
        }
        Ok(texts
            .finish(&parts.marker, parts.files.iter().map(|file| file.part))
            .spilling()?)
    }

    fn replace_parts(&self, old: &Parts, new: &PartTexts, validity: Validity) -> Result<Replaced, Error> {
        let changes: Vec<Change> = old
            .files
            .iter()
            .zip(&new.0)
            .map(|(old, new)| Change { old, new })
            .filter(|change| change.old.text[..] != *change.new)
            .collect();
        let sealed = match &changes[..] {
            [] => Vec::new(),
            [only] => vec![self.replace_one(only)?],
            _ => self.replace_several(&changes)?,
        };
        let checked_writer = self.folder.checked_writer().filter(|_| validity == Validity::Valid);
        let mut replaced = Vec::new();
        for (change, sealed) in changes.iter().zip(sealed) {
            let version = self.folder.version_of(change.old.part);
            if let (Some(checked_writer), Some(version), Some(sealed)) = (&checked_writer, version, sealed)
                && (version.identity, version.modified) == (sealed.identity, sealed.modified)
                && !ends_in_comment(change.new)
            {
                checked_writer.remember(change.old.part, version);
            }
            replaced.push((self.path_of(change), version));
            self.report_dropped(change);
        }
        Ok(Replaced(replaced))
    }

    fn report_dropped(&self, change: &Change) {
        let dropped = match change.old.content() {
            Ok(content) => content.dropped.clone(),
            Err(_) => change
                .old
                .content_as_it_stands()
                .map_or(Vec::new(), |content| content.dropped),
        };
        if !dropped.is_empty() {
            (self.settings.observer)(Event::DroppedComments {
                database: &self.given.join(change.old.part.name()),
                comments: &dropped,
            });
        }
    }

    fn path_of(&self, change: &Change) -> PathBuf {
        self.folder.path.join(change.old.part.name())
    }

    /// Writes a new part at `temporary`, with the rights of the old one, and gives its sealed version.
    fn prepare(&self, change: &Change, temporary: &Path) -> Result<Option<Fingerprint>, Error> {
        let target = self.path_of(change);
        // A rename would replace a part that the user has made read-only.
        OpenOptions::new().write(true).open(&target).context("write", &target)?;
        Ok(write_durably(temporary, change.new, Access::of_path(&target).as_ref()).context("write", &target)?)
    }

    /// Runs `rename` during the turn, unless another program has changed one of the parts since they were read.
    fn commit(&self, changes: &[Change], rename: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
        crash::step("durable");
        drop(self.folder.wait_at_gate(os::try_lock));
        self.turn.fenced(|| {
            if !changes.iter().all(|change| self.folder.is_current(change.old)) {
                return Err(Error::ChangedMeanwhile(self.given.into()));
            }
            rename()
        })?;
        crash::step("renamed");
        // Only now are the new names durable, and the write may be acknowledged.
        confirm_change(&self.folder.path, self.given)
    }

    /// One rename is whole or not at all by itself.
    fn replace_one(&self, change: &Change) -> Result<Option<Fingerprint>, Error> {
        let temporary = Temporary(self.turn.temporary_path());
        let sealed = self.prepare(change, &temporary.0)?;
        let target = self.path_of(change);
        self.commit(std::slice::from_ref(change), || {
            Ok(os::rename(&temporary.0, &target).context("replace", &target)?)
        })?;
        Ok(sealed)
    }

    fn replace_several(&self, changes: &[Change]) -> Result<Vec<Option<Fingerprint>>, Error> {
        let table = &self.folder.path;
        let steps: Vec<Step> = changes
            .iter()
            .map(|change| Step::new(change.old.part, &change.old.text, change.new))
            .collect();
        let temporary = Temporary(self.turn.temporary_path());
        // Whoever may write the table must be able to finish this write.
        create_folder_like(&temporary.0, table).context("write", self.given)?;
        let sealed = parallel::map(changes.iter().zip(&steps), |(change, step)| {
            self.prepare(change, &temporary.0.join(step.waiting_name()))
        });
        let sealed = sealed.into_iter().collect::<Result<Vec<_>, _>>()?;
        let plan: String = steps.iter().map(Step::line).collect();
        let access = Access::beside(table);
        write_durably(&temporary.0.join(journal::PLAN), plan.as_bytes(), access.as_ref())
            .context("write", self.given)?;
        os::sync_folder(&temporary.0).context("write", self.given)?;

        let git = self.settings.git.as_deref();
        let index_before = git.map(Git::index_version);
        let mut delay = None;
        self.commit(changes, || {
            os::rename(&temporary.0, &journal::folder_of(table)).context("write", self.given)?;
            // The plan must be durable before the first rename, or a power cut could leave that rename alone.
            os::sync_folder(folder_of(table)).context("write", self.given)?;
            crash::step("planned");
            steps[0].carry_out(table)?;
            // That has decided the write. Whoever comes next makes any rename that fails now.
            let rest = |step: &Step| {
                crash::failure("later-rename").context("replace", table)?;
                step.carry_out(table)
            };
            delay = steps[1..].iter().try_for_each(rest).err();
            Ok(())
        })?;
        if let Some(cause) = &delay {
            (self.settings.observer)(Event::Delayed {
                database: self.given,
                cause,
            });
            return Ok(sealed);
        }
        // In this order, a git that ends between the two looks is seen too.
        let has_met_git = git.and_then(Git::activity).is_some() || git.map(Git::index_version) != index_before;
        // The write is whole. If this fails, or we have been evicted since, our successor removes the plan.
        let _ = self.turn.fenced(|| {
            if has_met_git {
                half_staged::keep_plan(table, &plan)?;
            }
            journal::remove(table)
        });
        Ok(sealed)
    }
}
