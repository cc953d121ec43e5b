//! What the files that match a pattern look like.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;

use crate::cli::CommandError;
use crate::document::Document;
use crate::model::has_table_extension;
use crate::plain::Format;
use crate::store::Loaded;
use crate::support::show::quoted;
use crate::syntax::TableText;
use crate::text::encoding::bom_len;
use crate::text::json::Container;
use crate::{document, store};

/// No more of a pattern's files than this are read.
pub const FILES_LOOKED_AT: usize = 10;

/// A value of `--format`.
#[derive(Clone, Copy, PartialEq)]
pub enum FileFormat {
    Plain(Format),
    Document,
}

impl FileFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain(format) => format.name(),
            Self::Document => document::NAME,
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Plain(format) => format.title(),
            Self::Document => "JSON",
        }
    }
}

/// A pattern that the user typed, and the files that match it now.
pub struct Pattern<'a> {
    pub glob: &'a str,
    pub files: Vec<PathBuf>,
    /// The columns that were named as the key.
    pub key: &'a [String],
}

impl Pattern<'_> {
    /// The first file that is no DOTSV and looks like a plain table or a document, and its likely format.
    pub fn first_plain_file(&self) -> Option<(&Path, FileFormat)> {
        let files = self.files.iter().filter(|file| !has_table_extension(file));
        for file in files.take(FILES_LOOKED_AT) {
            let Ok(bytes) = store::read_whole(file) else { continue };
            if Loaded::parse("", &bytes).is_ok() {
                continue;
            }
            let text = TableText::new("", Arc::clone(&bytes));
            let is_document =
                Document::parse(&text, &document::Spec::GUESSED).is_ok_and(|read| read.require_records().is_ok());
            // One object on one line is JSON Lines too. If it has the key, it is a row.
            let is_row = Container::object(&bytes)
                .is_some_and(|row| self.key.iter().any(|name| row.member(name.as_bytes()).is_some()));
            let is_one_line = !bytes.trim_ascii().contains(&b'\n');
            match Format::likely(file, &bytes) {
                _ if is_document
                    && Format::of_path(file).is_none()
                    && (!is_one_line || document::is_named_as_one(file) && !is_row) =>
                {
                    return Some((file, FileFormat::Document));
                }
                Some(format @ Format::Jsonl) => return Some((file, FileFormat::Plain(format))),
                _ if document::is_named_as_one(file) => return Some((file, FileFormat::Document)),
                Some(format) => return Some((file, FileFormat::Plain(format))),
                None => {}
            }
        }
        None
    }

    /// Whether its files are JSON documents. If none shows what it is, the name tells.
    pub fn is_of_documents(&self) -> bool {
        let has_records = |file: &PathBuf| {
            let loaded = store::read_whole(file).and_then(|bytes| Loaded::parse("", &bytes));
            loaded.is_ok_and(|loaded| loaded.snapshot.records().next().is_some())
        };
        match self.first_plain_file() {
            Some((_, format)) => format == FileFormat::Document,
            None => {
                document::is_named_as_one(Path::new(self.glob))
                    && !self.files.iter().take(FILES_LOOKED_AT).any(has_records)
            }
        }
    }

    pub fn refuse_yaml(&self) -> Result<(), CommandError> {
        let extension = Path::new(self.glob).extension().unwrap_or_default();
        if !["yml", "yaml"].iter().any(|yaml| extension.eq_ignore_ascii_case(yaml)) {
            return Ok(());
        }
        Err(CommandError::usage(
            format!("{} names YAML, which is not offered", quoted(self.glob)),
            "git goes on merging it by line; tables are DOTSV, CSV, TSV, JSON Lines or JSON",
        ))
    }
}

/// Whether not even the first line of `file` that says something is one of DOTSV. A table may have a fault further down.
pub fn is_no_dotsv(file: &Path) -> bool {
    let text = store::read_whole(file).and_then(|bytes| store::decode(&bytes));
    let Ok(text) = text else { return false };
    let mut lines = text[bom_len(&text)..].lines().map(<[u8]>::trim_ascii);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with(b"#"));
    !has_table_extension(file)
        && first
            .is_some_and(|line| !(line.contains(&b'\t') && line.contains(&b'=')) && Loaded::parse("", &text).is_err())
}
