//! Reads and writes blobs through a file's clean and smudge filter, such as that of Git LFS or git-crypt.
//!
//! Git runs the filters, so the result is always git's own. Clear text is never stored as a blob here.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use super::{Error, ObjectId, Repo};
use crate::store::Loaded;
use crate::support::bytes::{Bytes, Spool};
use crate::support::{FileContext, os};

fn path_flag(path: &Path) -> OsString {
    let mut flag = OsString::from("--path=");
    flag.push(os::os_string(&os::git_bytes(path)));
    flag
}

fn is_table(text: &Arc<Bytes>) -> bool {
    Loaded::parse("", text).is_ok()
}

impl Repo {
    /// Whether the blobs of the file at `path`, from the top of the repository, differ from its text.
    pub fn is_filtered(&self, path: &Path) -> Result<bool, Error> {
        if !self.config.may_have_section("filter") {
            return Ok(false);
        }
        Ok(self.attributes_in_repo(path)?.is_filtered)
    }

    /// The text that `blob` stands for, as a version of the file at `path`, from the top of the repository.
    pub fn content(&self, blob: ObjectId, path: &Path) -> Result<Arc<Bytes>, Error> {
        if !self.is_filtered(path)? {
            return self.blob(blob);
        }
        let smudged = self.smudge(blob, path);
        if smudged.as_ref().is_ok_and(is_table) {
            return smudged;
        }
        // A version from before the filter was set up is stored as it is, and some filters mangle such a one.
        let stored = self.blob(blob)?;
        if !stored.is_empty() && is_table(&stored) {
            Ok(stored)
        } else {
            smudged
        }
    }

    /// Stores `text` as git would store it for the file at `path`, from the top of the repository.
    pub fn write_content(&self, text: &[u8], path: &Path) -> Result<ObjectId, Error> {
        if !self.is_filtered(path)? {
            return self.write_blob(text);
        }
        let command = self.git(["hash-object", "-w", "--stdin"]).args([path_flag(path)]);
        let Some(charset) = self.attributes_in_repo(path)?.encoding else {
            return command.feed_for_id(text);
        };
        // A filter expects what the work tree would hold.
        let mut encoded = Spool::default();
        charset.encode(text, &mut encoded).context("write", path)?;
        command.feed_for_id(&encoded.finish().spilling()?)
    }

    /// Like [`Self::content`], for the bytes of a blob, which is what git hands to a merge driver.
    pub fn content_of_stored(&self, stored: &Arc<Bytes>, path: &Path) -> Result<Arc<Bytes>, Error> {
        if stored.is_empty() || !self.is_filtered(path)? {
            return Ok(Arc::clone(stored));
        }
        self.content(self.write_blob(stored)?, path)
    }

    /// The bytes that git would store for `text`, which is what a merge driver must hand back.
    pub fn stored_form(&self, text: &[u8], path: &Path) -> Result<Arc<Bytes>, Error> {
        self.blob(self.write_content(text, path)?)
    }

    fn smudge(&self, blob: ObjectId, path: &Path) -> Result<Arc<Bytes>, Error> {
        let command = self
            .git(["cat-file", "--filters"])
            .args([path_flag(path), blob.to_string().into()]);
        let checked_out = command.run()?;
        match self.attributes_in_repo(path)?.encoding {
            Some(charset) => Ok(Arc::new(Bytes::decoded(&checked_out, &charset).context("read", path)?)),
            None => Ok(Arc::new(checked_out)),
        }
    }
}
