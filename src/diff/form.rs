//! A change in how a file is saved, which changes no record but may break the programs that read it.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

use super::FieldChange;
use crate::model::{Key, Value};
use crate::support::bytes::{Bytes, common_prefix, count_lines, line_start, next_line, without_end};
use crate::support::show::{counted, excerpt};
use crate::text::lines::split_line_end;
use crate::text::saved::Saved;
use crate::text::{code_page, encoding};

/// One side of a file's form.
#[derive(Clone, Copy, PartialEq)]
pub enum Aspect {
    /// CSV, JSON Lines or the like.
    Format,
    Encoding,
    LineEnds,
    Delimiter,
    Quoting,
    Indentation,
    /// The order of the rows.
    Order,
    /// So many rows mean the same in other bytes, as with more quotes or padding, or with 40.0 for 40.
    Spelling(usize),
    /// Nothing else tells why the bytes differ, which they first do on this line.
    Line(usize),
}

/// What an aspect was and is, in words or by an example.
pub struct FormChange {
    pub aspect: Aspect,
    old: String,
    new: String,
}

impl FormChange {
    /// `None` if the old and the new description are the same.
    pub fn of(aspect: Aspect, descriptions: [impl Into<String>; 2]) -> Option<Self> {
        let [old, new] = descriptions.map(Into::into);
        (old != new).then_some(Self { aspect, old, new })
    }

    /// The changes of the encoding and the line ends. Only if the files `may_be_legacy` are they searched for a code page.
    pub fn of_saving(files: [&Arc<Bytes>; 2], may_be_legacy: bool) -> Vec<Self> {
        let mut code_pages = [None; 2];
        if may_be_legacy {
            code_pages = files.map(|file| code_page_of(file));
        }
        if let [Some(old), new] = code_pages {
            // ASCII is valid in any code page. And each is a guess, which a few new words can tip.
            let is_ascii = files[1].is_ascii() && encoding::recognised(files[1]).is_none();
            if is_ascii || (new.is_some_and(|new| new != old) && share_a_word(files)) {
                code_pages = [Some(old); 2];
            }
        }
        let encodings = [0, 1].map(|version| encoding_name(files[version], code_pages[version]));
        let mut changes = Vec::from_iter(Self::of(Aspect::Encoding, encodings));
        if let [Some(old), Some(new)] = files.map(|file| line_end_name(file)) {
            changes.extend(Self::of(Aspect::LineEnds, [old, new]));
        }
        changes
    }

    /// The first line in which two files differ.
    pub fn first_difference(files: [&Arc<Bytes>; 2]) -> Option<Self> {
        /// So much of a long line is shown before the difference.
        const CONTEXT: usize = 20;
        let [old, new] = files.map(|file| Saved::read("", file).map(|(_, text)| text).ok());
        let (old, new) = (old?, new?);
        let at = common_prefix(&old, &new);
        let start = line_start(&old, at);
        let start = if at - start > 3 * CONTEXT { at - CONTEXT } else { start };
        let lines = [&old, &new].map(|text| match &text[start..next_line(text, at)] {
            [] => "(the end of the file)".into(),
            line if split_line_end(line).1.is_empty() => format!("{} (no line end)", excerpt(line)),
            line if split_line_end(line).1.len() > 1 => format!("{} (CRLF)", excerpt(without_end(line))),
            line => excerpt(without_end(line)),
        });
        Self::of(Aspect::Line(1 + count_lines(&old[..at])), lines)
    }

    /// It is shown like a field's.
    pub fn as_field(&self) -> FieldChange<'_> {
        let name = match self.aspect {
            Aspect::Format => "format".into(),
            Aspect::Encoding => "encoding".into(),
            Aspect::LineEnds => "line ends".into(),
            Aspect::Delimiter => "delimiter".into(),
            Aspect::Quoting => "quoting".into(),
            Aspect::Indentation => "indentation".into(),
            Aspect::Order => "order".into(),
            Aspect::Spelling(1) => "spelling of 1 row".into(),
            Aspect::Spelling(rows) => format!("spelling of {}, such as", counted(rows, "row")),
            Aspect::Line(number) => format!("line {number}"),
        };
        FieldChange {
            key: Key::from_text(name.as_bytes()).into_owned(),
            old: Some(Value::from_text(self.old.as_bytes())),
            new: Some(Value::from_text(self.new.as_bytes())),
        }
    }
}

fn code_page_of(file: &[u8]) -> Option<&'static Encoding> {
    match encoding::recognised(file) {
        Some(_) => None,
        None => code_page::likeliest(file),
    }
}

/// Whether the new file has one of the old one's first words that are not ASCII, in the same bytes.
fn share_a_word([old, new]: [&Arc<Bytes>; 2]) -> bool {
    const WORDS_LOOKED_FOR: usize = 20;
    let words = code_page::words(old);
    words
        .take(WORDS_LOOKED_FOR)
        .any(|word| memchr::memmem::find(new, word).is_some())
}

fn encoding_name(file: &[u8], code_page: Option<&'static Encoding>) -> String {
    let name = encoding::recognised(file).or(code_page).unwrap_or(UTF_8).name();
    match encoding::by_mark(file) {
        Some(_) => format!("{name} with a byte-order mark"),
        None => name.into(),
    }
}

/// How the first line ends, if it does.
fn line_end_name(file: &[u8]) -> Option<&'static str> {
    const ENOUGH: usize = 1 << 16;
    let sample = &file[..file.len().min(ENOUGH)];
    let (text, _) = encoding::recognised(file)
        .unwrap_or(UTF_8)
        .decode_without_bom_handling(sample);
    let first_line = &text.as_bytes()[..next_line(text.as_bytes(), 0)];
    match split_line_end(first_line).1 {
        [] if first_line.contains(&b'\r') => Some("CR"),
        [] => None,
        [_] => Some("LF"),
        _ => Some("CRLF"),
    }
}
