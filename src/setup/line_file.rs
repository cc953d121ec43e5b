//! Edits a file of lines that belongs to the user, such as `.gitattributes` or `.gitignore`.
//!
//! The lines that we don't change keep their bytes, whatever their encoding and line ends. So does a byte-order mark,
//! and a file that lacks a final line feed goes on lacking one. Removing the lines that we added gives the old file.

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::store::{FileWrite, Replacement};
use crate::support::{FileContext, FileError, folder_of, os, show};
use crate::text::encoding::bom_len;

/// Like git, this doesn't follow a link, which could have come with the repository and lead anywhere.
fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    match os::open_own_to_read(path).and_then(|mut file| file.read_to_end(&mut bytes)) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).context("read", path),
        _ => Ok(bytes),
    }
}

struct Line {
    text: Vec<u8>,
    end: &'static [u8],
}

/// A file with edits that have not been saved yet.
pub(super) struct LineFile {
    path: PathBuf,
    /// Its bytes before the edits.
    stored: Vec<u8>,
    byte_order_mark: Vec<u8>,
    lines: Vec<Line>,
    /// The end of the last line is left out on saving.
    lacks_final_line_end: bool,
    changes: Vec<String>,
}

impl LineFile {
    /// A missing file has no lines.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        Ok(Self::parse(path, &read_bytes(path)?))
    }

    /// The file at `path`, as if it held `bytes`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Self {
        let (byte_order_mark, body) = bytes.split_at(bom_len(bytes));
        let mut file = Self {
            path: path.into(),
            stored: bytes.into(),
            byte_order_mark: byte_order_mark.into(),
            lines: Vec::new(),
            lacks_final_line_end: false,
            changes: Vec::new(),
        };
        for written in body.lines_with_terminator() {
            let line = if let Some(text) = written.strip_suffix(b"\r\n") {
                Line::new(text, b"\r\n")
            } else if let Some(text) = written.strip_suffix(b"\n") {
                Line::new(text, b"\n")
            } else {
                file.lacks_final_line_end = true;
                Line::new(written, file.latest_line_end())
            };
            file.lines.push(line);
        }
        file
    }

    /// The lines, without their ends.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.lines.iter().map(|line| line.text.as_slice())
    }

    /// Whether a line is exactly `text`.
    pub fn has(&self, text: &[u8]) -> bool {
        self.lines().any(|line| line == text)
    }

    /// Adds a line at the end.
    pub fn add(&mut self, text: &[u8]) {
        self.note("added", text);
        self.lines.push(Line::new(text, self.latest_line_end()));
    }

    /// Adds a comment above the line at `index`, counted from 0. It is no change to tell the user of.
    pub fn insert(&mut self, index: usize, comment: &[u8]) {
        self.lines.insert(index, Line::new(comment, self.lines[index].end));
    }

    /// Whether there are edits to save.
    pub fn is_changed(&self) -> bool {
        !self.changes.is_empty()
    }

    /// Gives the line at `index`, counted from 0, another text.
    pub fn replace(&mut self, index: usize, text: &[u8]) {
        self.note("updated a line to", text);
        self.lines[index].text = text.into();
    }

    /// Removes the lines that `is_ours` picks.
    pub fn remove(&mut self, is_ours: impl Fn(&[u8]) -> bool) {
        for line in std::mem::take(&mut self.lines) {
            if is_ours(&line.text) {
                self.note("removed", &line.text);
            } else {
                self.lines.push(line);
            }
        }
    }

    /// Writes the file if it was changed, or removes it if nothing is left. Returns a sentence for each change.
    pub fn save(self) -> Result<Vec<String>, FileError> {
        if self.changes.is_empty() {
            return Ok(self.changes);
        }
        let bytes = self.to_bytes();
        if bytes.is_empty() && self.path.exists() {
            std::fs::remove_file(&self.path).context("remove", &self.path)?;
        } else {
            let folder = folder_of(&self.path);
            std::fs::create_dir_all(folder).context("create", folder)?;
            Replacement::write(&self.path, |file| file.write_all(&bytes))?;
        }
        Ok(self.changes)
    }

    /// What is to be written, by someone else. `None` if it was not changed.
    pub fn into_write(self) -> Option<FileWrite> {
        (!self.changes.is_empty()).then(|| FileWrite {
            new: Some(self.to_bytes()),
            old: self.path.exists().then_some(self.stored),
            path: self.path,
        })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.byte_order_mark.clone();
        for line in &self.lines {
            bytes.extend_from_slice(&line.text);
            bytes.extend_from_slice(line.end);
        }
        if self.lacks_final_line_end
            && let Some(last) = self.lines.last()
        {
            bytes.truncate(bytes.len() - last.end.len());
        }
        bytes
    }

    fn latest_line_end(&self) -> &'static [u8] {
        self.lines.last().map_or(b"\n", |line| line.end)
    }

    fn note(&mut self, what: &str, line: &[u8]) {
        self.changes
            .push(format!("{}: {what} {}", show::path(&self.path), show::printable(line)));
    }
}

impl Line {
    fn new(text: &[u8], end: &'static [u8]) -> Self {
        Self { text: text.into(), end }
    }
}
