//! JSON documents: files that hold one array or object, whose elements or members are the records.
//!
//! A document is [folded](crate::text::json::fold) onto one line, and each record then becomes a line of JSON Lines that
//! keeps all its bytes. So it is read, compared and edited as a plain table is. Only the merge and its conflicts have to
//! know the document around the records.

mod around;
mod conflicts;
mod editor;
mod file;
mod merge;
mod rows;
mod syntax;

use std::path::Path;

pub use file::Document;
pub use rows::INDEX;

use crate::git::AttributeStates;
use crate::git::attribute_value::decoded;
use crate::plain::WantedKey;
use crate::plain::attributes::{FORMAT, MEMBER, wanted_key};

/// The name of the format in attributes and flags, which is also its usual extension.
pub const NAME: &str = "json";

/// What a file's attributes say about it: that it is a document, and where its records are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    /// The members that identify an object in an array.
    pub key: WantedKey,
    /// The names that lead from the top to the records, with dots between them. It is empty if they are at the top.
    pub member: String,
}

impl Spec {
    /// That of a document without attributes.
    pub const GUESSED: Self = Self {
        key: WantedKey::Guessed,
        member: String::new(),
    };

    /// What the attributes say about the file at `path`, if they make it a document.
    pub fn of(path: &Path, states: &AttributeStates) -> Option<Self> {
        let key = wanted_key(states);
        let is_document = match states.value(FORMAT) {
            Some(format) => format.eq_ignore_ascii_case(NAME),
            None => !key.names().is_empty() && is_named_as_one(path),
        };
        is_document.then(|| Self {
            key,
            member: states.value(MEMBER).map(decoded).unwrap_or_default(),
        })
    }
}

/// Whether the extension of `path` is that of a document.
pub fn is_named_as_one(path: &Path) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(NAME) || own.eq_ignore_ascii_case("jsonc"))
}

/// What is left of the `path` to the records below the member `name`. `None` if it doesn't lead through that member.
fn path_below<'p>(path: &'p str, name: &[u8]) -> Option<&'p str> {
    match path.strip_prefix(str::from_utf8(name).ok()?)? {
        _ if path.is_empty() => None,
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    }
}

/// The JSON string that stands for a value on which the merge bases disagree.
fn placeholder() -> Vec<u8> {
    crate::text::json::quoted(&String::from_utf8_lossy(crate::plain::check::DISPUTED))
}
