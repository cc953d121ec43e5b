//! What git's merge driver does with the three versions of a schema file.
//!
//! Any file can have a name like a schema's, and a later version may know more rules. So what can't be read gets the
//! merge that git would have given it.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::as_git::merge_as_git;
use super::file::favor;
use crate::git::Repo;
use crate::merge::schema::{Dispute, MergedSchema, merge, with_markers};
use crate::merge::{Markers, Sides, Version};
use crate::schema::Schema;
use crate::store::{self, Replacement};
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;
use crate::support::{FileContext, show};
use crate::table::Error;
use crate::table::content::content_of_stored;
use crate::text::saved::Saved;

/// One call of the merge driver for a schema.
pub struct SchemaDriver<'a> {
    pub repo: &'a Repo,
    /// The base may be missing.
    pub files: Sides<&'a Path>,
    /// Where the result goes. For git, that is the ours file.
    pub output: &'a Path,
    /// The schema's real path.
    pub path: &'a Path,
    pub markers: &'a Markers,
}

/// How a schema was merged.
pub enum SchemaOutcome {
    /// It is clean if there is no dispute.
    ByRule(Vec<Dispute>),
    /// This error in one version kept it from merging by rule.
    ByLine { error: Error, has_conflicts: bool },
    /// The merge by line had no conflict, but its result has this error.
    Invalid(Error),
}

impl SchemaOutcome {
    /// Whether git may go on without the user.
    pub fn is_clean(&self) -> bool {
        match self {
            Self::ByRule(disputes) => disputes.is_empty(),
            Self::ByLine { has_conflicts, .. } => !has_conflicts,
            Self::Invalid(_) => false,
        }
    }
}

impl SchemaDriver<'_> {
    /// Merges, and replaces the output file. After an error that file is untouched.
    pub fn run(&self) -> Result<SchemaOutcome, Error> {
        let stored = Sides::try_from_fn(|version| self.read(version))?;
        let unreadable = match self.parse_all(&stored) {
            Ok(schemas) => {
                let (text, disputes) = self.merge_by_rule(&schemas, &stored.ours)?;
                self.write_output(&text)?;
                return Ok(SchemaOutcome::ByRule(disputes));
            }
            Err(error) => error,
        };
        // Git hands over the bytes of blobs, so the clear text of an encrypted schema must not go back to it.
        if let Ok(path) = self.repo.path_in_repo(self.path)
            && let Ok(texts) = Sides::try_from_fn(|version| content_of_stored(self.repo, stored.get(version), &path))
            && let Ok(schemas) = self.parse_all(&texts)
        {
            let (text, disputes) = self.merge_by_rule(&schemas, &texts.ours)?;
            self.write_output(&self.repo.stored_form(&text, &path)?)?;
            return Ok(SchemaOutcome::ByRule(disputes));
        }
        self.merge_by_line(&stored, unreadable)
    }

    /// The merged file, in the encoding of `our_file`.
    fn merge_by_rule(&self, schemas: &Sides<Schema>, our_file: &Arc<Bytes>) -> Result<(Bytes, Vec<Dispute>), Error> {
        let (text, disputes) = match merge(schemas.as_ref(), favor(&self.repo.config)?) {
            MergedSchema::Clean(schema) => (schema.text.into_bytes(), Vec::new()),
            MergedSchema::Conflicted { texts, disputes } => (with_markers(&texts, self.markers), disputes),
        };
        let text = Rope::whole(Bytes::from(text));
        let as_ours = Saved::read("", our_file).and_then(|(saved, _)| saved.write("", text.clone()));
        Ok((as_ours.unwrap_or(text).joined().spilling()?, disputes))
    }

    fn merge_by_line(&self, stored: &Sides<Arc<Bytes>>, error: Error) -> Result<SchemaOutcome, Error> {
        // Of a binary file, git keeps ours and reports a conflict.
        let Some((text, has_conflicts)) = merge_as_git(self.repo, stored, self.markers, false) else {
            self.write_output(&stored.ours)?;
            let has_conflicts = true;
            return Ok(SchemaOutcome::ByLine { error, has_conflicts });
        };
        let text = text.joined().spilling()?;
        self.write_output(&text)?;
        let is_a_schema = parse("", &stored.ours).is_ok() || parse("", &stored.theirs).is_ok();
        match parse(&show::path(self.path), &text) {
            Err(error) if is_a_schema && !has_conflicts => Ok(SchemaOutcome::Invalid(error)),
            _ => Ok(SchemaOutcome::ByLine { error, has_conflicts }),
        }
    }

    fn parse_all(&self, texts: &Sides<Arc<Bytes>>) -> Result<Sides<Schema>, Error> {
        Sides::try_from_fn(|version| {
            parse(
                &format!("{} ({})", show::path(self.path), version.name()),
                texts.get(version),
            )
        })
    }

    fn read(&self, version: Version) -> Result<Arc<Bytes>, Error> {
        if version == Version::Base && !self.files.base.exists() {
            return Ok(Arc::new(Vec::new().into()));
        }
        Ok(store::read_whole(self.files.get(version))?)
    }

    fn write_output(&self, stored: &[u8]) -> Result<(), Error> {
        Replacement::write(self.output, |file| file.write_all(stored))?;
        Ok(())
    }
}

fn parse(name: &str, text: &[u8]) -> Result<Schema, Error> {
    Ok(Schema::parse(name, text).map_err(store::Error::from)?)
}
