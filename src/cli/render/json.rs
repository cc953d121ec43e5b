//! JSON Lines for scripts. Members may be added to an object, but none may be removed or change its meaning.

use std::io::{self, Write};
use std::path::Path;

use crate::diff::{Change, FieldChange};
use crate::git::Commit;
use crate::model::Value;
use crate::model::json::write_untyped;
use crate::text::json::write_string;

/// An object that is being written. Members come in the order given.
pub struct Object<'a, W: Write> {
    out: &'a mut W,
    is_empty: bool,
}

impl<'a, W: Write> Object<'a, W> {
    /// An object with no member yet. Nothing is written until it gets one, or is closed.
    pub fn new(out: &'a mut W) -> Self {
        Self { out, is_empty: true }
    }

    /// Starts a member, and gives the place to write its value.
    pub fn member(&mut self, name: &str) -> io::Result<&mut W> {
        self.out.write_all(if self.is_empty { b"{" } else { b"," })?;
        self.is_empty = false;
        write_string(self.out, name.as_bytes())?;
        self.out.write_all(b":")?;
        Ok(self.out)
    }

    /// Adds a string.
    pub fn string(mut self, name: &str, text: impl AsRef<str>) -> io::Result<Self> {
        write_string(self.member(name)?, text.as_ref().as_bytes())?;
        Ok(self)
    }

    /// Adds the member "path".
    pub fn path(self, path: &Path) -> io::Result<Self> {
        self.string("path", path.to_string_lossy())
    }

    /// Adds a number.
    pub fn number(mut self, name: &str, number: usize) -> io::Result<Self> {
        write!(self.member(name)?, "{number}")?;
        Ok(self)
    }

    /// Adds `true` or `false`.
    pub fn boolean(mut self, name: &str, holds: bool) -> io::Result<Self> {
        write!(self.member(name)?, "{holds}")?;
        Ok(self)
    }

    /// Adds a field's value: a string, an array of strings, or `null` for none.
    pub fn value(mut self, name: &str, value: Option<&Value>) -> io::Result<Self> {
        write_untyped(self.member(name)?, value)?;
        Ok(self)
    }

    /// Adds the members "id", "change" and "fields", and "key" if the record has one.
    pub fn change<'f>(
        mut self,
        change: &Change,
        fields: impl IntoIterator<Item = FieldChange<'f>>,
    ) -> io::Result<Self> {
        write_string(self.member("id")?, &change.name())?;
        self.string("change", change.kind().name())?
            .fields(fields)?
            .optional("key", change.key_value())
    }

    /// Adds a string, or no member at all.
    pub fn optional(self, name: &str, text: Option<String>) -> io::Result<Self> {
        match text {
            Some(text) => self.string(name, text),
            None => Ok(self),
        }
    }

    /// Like [`Self::change`], for the columns of a plain table. The id is `null`.
    pub fn columns<'f>(self, fields: impl IntoIterator<Item = FieldChange<'f>>) -> io::Result<Self> {
        self.value("id", None)?.string("change", "columns")?.fields(fields)
    }

    fn fields<'f>(mut self, fields: impl IntoIterator<Item = FieldChange<'f>>) -> io::Result<Self> {
        let mut all = Object::new(self.member("fields")?);
        for mut field in fields {
            tell_apart(&mut [&mut field.old, &mut field.new]);
            Object::new(all.member(&field.key.name())?)
                .value("old", field.old.as_ref())?
                .value("new", field.new.as_ref())?
                .close()?;
        }
        all.close()?;
        Ok(self)
    }

    /// Adds the members "commit", "author" and "date".
    pub fn commit(self, commit: &Commit) -> io::Result<Self> {
        self.string("commit", commit.id.to_string())?
            .string("author", &commit.author)?
            .string("date", &commit.date)
    }

    /// Ends an object that is inside another.
    pub fn close(self) -> io::Result<()> {
        self.out.write_all(if self.is_empty { b"{}" } else { b"}" })
    }

    /// Ends an object that is a line of its own.
    pub fn end_line(self) -> io::Result<()> {
        self.out.write_all(if self.is_empty { b"{}\n" } else { b"}\n" })
    }
}

/// In JSON Lines, `"1"` may become `1`. Such a string then keeps its quotes, or the values would seem to be equal.
pub fn tell_apart(values: &mut [&mut Option<Value>]) {
    let strings: Vec<&Value> = values
        .iter()
        .filter_map(|value| value.as_ref())
        .filter(|value| !value.is_array())
        .collect();
    if !strings
        .iter()
        .any(|one| strings.iter().any(|other| one != other && one.text() == other.text()))
    {
        return;
    }
    for value in values.iter_mut().filter_map(|value| value.as_mut()) {
        if value.is_text_in_disguise() {
            *value = Value::from_text(&super::shown(value)).into_owned();
        }
    }
}
