//! Reads and writes blobs through a file's clean and smudge filter, such as that of Git LFS or git-crypt.
//!
//! Git runs the filters, so the result is always git's own. Clear text is never stored as a blob here.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use super::{AttributeStates, Error, ObjectId, Repo};
use crate::support::bytes::{Bytes, Spool};
use crate::support::{FileContext, os};

fn path_flag(path: &Path) -> OsString {
    let mut flag = OsString::from("--path=");
    flag.push(os::os_string(&os::git_bytes(path)));
    flag
}

impl Repo {
    /// Whether the blobs of the file at `path`, from the top of the repository, differ from its text.
    pub fn is_filtered(&self, path: &Path) -> Result<bool, Error> {
        if !self.config.may_have_section("filter") {
            return Ok(false);
        }
        Ok(self.has_filter(&self.attributes_of(path)?))
    }

    /// Whether `states` name a filter that this clone has set up.
    pub fn has_filter(&self, states: &AttributeStates) -> bool {
        states
            .value("filter")
            .is_some_and(|name| self.config.has_section(&format!("filter.{name}")))
    }

    /// The bytes that git would store for `text`, which is what a merge driver must hand back.
    pub fn stored_form(&self, text: &[u8], path: &Path) -> Result<Arc<Bytes>, Error> {
        self.blob(self.write_content(text, path)?)
    }

    /// Stores `text` as git would store it for the file at `path`, from the top of the repository.
    pub fn write_content(&self, text: &[u8], path: &Path) -> Result<ObjectId, Error> {
        if !self.is_filtered(path)? {
            return self.write_blob(text);
        }
        let command = self.git(["hash-object", "-w", "--stdin"]).args([path_flag(path)]);
        let Some(charset) = self.attributes_of(path)?.encoding() else {
            return command.feed_for_id(text);
        };
        // A filter expects what the work tree would hold.
        let mut encoded = Spool::default();
        charset.encode(text, &mut encoded).context("write", path)?;
        command.feed_for_id(&encoded.finish().spilling()?)
    }

    /// What checking `blob` out at `path` would give, in UTF-8.
    pub fn smudge(&self, blob: ObjectId, path: &Path) -> Result<Arc<Bytes>, Error> {
        let command = self
            .git(["cat-file", "--filters"])
            .args([path_flag(path), blob.to_string().into()]);
        let checked_out = command.run()?;
        match self.attributes_of(path)?.encoding() {
            Some(charset) => Ok(Arc::new(Bytes::decoded(&checked_out, &charset).context("read", path)?)),
            None => Ok(Arc::new(checked_out)),
        }
    }
}
