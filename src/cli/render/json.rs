//! JSON Lines for scripts.

use std::io::{self, Write};
use std::path::Path;

use crate::diff::{Change, FieldChange};
use crate::exchange::json_out::{write_string, write_untyped};
use crate::format::Value;
use crate::repo::Commit;

/// An object that is being written. Members come in the order given.
pub struct Object<'a, W: Write> {
    out: &'a mut W,
    is_empty: bool,
}

impl<'a, W: Write> Object<'a, W> {
    pub fn new(out: &'a mut W) -> Self {
        Self { out, is_empty: true }
    }

    /// Starts a member, and gives the place to write its value.
    pub fn member(&mut self, name: &str) -> io::Result<&mut W> {
        self.out
            .write_all(if std::mem::take(&mut self.is_empty) { b"{" } else { b"," })?;
        write_string(self.out, name.as_bytes())?;
        self.out.write_all(b":")?;
        Ok(self.out)
    }

    pub fn string(mut self, name: &str, text: impl AsRef<str>) -> io::Result<Self> {
        write_string(self.member(name)?, text.as_ref().as_bytes()).map(|()| self)
    }

    pub fn path(self, path: &Path) -> io::Result<Self> {
        self.string("path", path.to_string_lossy())
    }

    pub fn number(mut self, name: &str, number: usize) -> io::Result<Self> {
        write!(self.member(name)?, "{number}").map(|()| self)
    }

    pub fn value(mut self, name: &str, value: Option<&Value>) -> io::Result<Self> {
        write_untyped(self.member(name)?, value).map(|()| self)
    }

    pub fn change<'f>(self, change: &Change, fields: impl IntoIterator<Item = FieldChange<'f>>) -> io::Result<Self> {
        let mut this = self
            .string("id", change.id.as_str())?
            .string("change", change.kind().name())?;
        let mut all = Object::new(this.member("fields")?);
        for field in fields {
            Object::new(all.member(&field.key.name())?)
                .value("old", field.old.as_ref())?
                .value("new", field.new.as_ref())?
                .close()?;
        }
        all.close().map(|()| this)
    }

    pub fn commit(self, commit: &Commit) -> io::Result<Self> {
        self.string("commit", commit.id.to_string())?
            .string("author", &commit.author)?
            .string("date", &commit.date)
    }

    pub fn close(self) -> io::Result<()> {
        self.out.write_all(if self.is_empty { b"{}" } else { b"}" })
    }

    pub fn end_line(self) -> io::Result<()> {
        self.out.write_all(if self.is_empty { b"{}\n" } else { b"}\n" })
    }
}
