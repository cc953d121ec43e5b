//! A commit as `git log` describes it: in UTF-8, and with the author's name from `.mailmap`.

use bstr::ByteSlice;
use gix::objs::{CommitRef, Kind};

use super::{Error, ObjectId, Repo};
use crate::support::bytes::Bytes;
use crate::support::os::Charset;

/// What we show of a commit, and the ids that lead on from it.
#[derive(Clone)]
pub struct Commit {
    /// Its hash.
    pub id: ObjectId,
    pub tree: ObjectId,
    /// The name of its author, as the commit has it.
    pub author: String,
    email: String,
    /// When it was authored, in ISO 8601 with the author's offset.
    pub date: String,
    /// The first paragraph of its message, on one line.
    pub subject: String,
}

impl Commit {
    /// Stands for changes in the work tree, as in `git blame`. `like` gives the length of its null id.
    pub fn uncommitted(like: ObjectId) -> Self {
        let id = like.kind().null();
        Self {
            id,
            tree: id,
            author: "Not committed yet".into(),
            email: String::new(),
            date: jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string(),
            subject: String::new(),
        }
    }
}

/// Text from a commit whose header names this `encoding`.
fn decoded(text: &[u8], encoding: Option<&Charset>) -> String {
    match encoding.and_then(|charset| Bytes::decoded(text, charset).ok()) {
        Some(utf8) => utf8.to_str_lossy().into(),
        None => text.to_str_lossy().into(),
    }
}

impl Repo {
    /// The commit with this id. To show it to a user, take [`Self::commit_with_mailmap`].
    pub fn commit(&self, id: ObjectId) -> Result<Commit, Error> {
        let data = self.object(Kind::Commit, id)?;
        let parsed = CommitRef::from_bytes(&data, id.kind()).map_err(|_| Error::Damaged(id))?;
        let encoding = parsed.encoding.and_then(|name| Charset::named(&name.to_str_lossy()));
        let author = parsed.author().unwrap_or_default();
        let time = author.time().ok();
        let date = time.and_then(|time| time.format(gix::date::time::format::ISO8601_STRICT).ok());
        Ok(Commit {
            id,
            tree: parsed.tree(),
            author: decoded(author.name.trim_ascii(), encoding.as_ref()),
            email: decoded(author.email, encoding.as_ref()),
            date: date.unwrap_or_default(),
            subject: decoded(&parsed.message_summary(), encoding.as_ref()),
        })
    }

    /// Like [`Self::commit`], with the author's name as `.mailmap` corrects it.
    pub fn commit_with_mailmap(&self, id: ObjectId) -> Result<Commit, Error> {
        let mut commit = self.commit(id)?;
        let contact = format!("{} <{}>\n", commit.author, commit.email);
        let mut known = self.known_authors.borrow_mut();
        let name = known
            .entry(contact)
            .or_insert_with_key(|contact| self.mapped_name(contact).unwrap_or(commit.author));
        commit.author = name.clone();
        Ok(commit)
    }

    fn mapped_name(&self, contact: &str) -> Option<String> {
        // A bare repository has its mailmap in HEAD.
        let is_without_file = self.work_dir().is_ok_and(|top| !top.join(".mailmap").exists());
        if is_without_file && !self.config.has_section("mailmap") {
            return None;
        }
        let mapped = self.git(["check-mailmap", "--stdin"]).feed(contact.as_bytes()).ok()?;
        let (name, _email) = mapped.split_once_str(" <")?;
        Some(name.to_str_lossy().into())
    }
}
