//! The lines of `.gitattributes` that make files plain tables, such as `*.csv merge=tsdb tsdb-format=csv tsdb-key=id`.
//!
//! Such a line says nothing about line ends, which are the user's, and needs no ignore rule.

use std::path::Path;

use super::line_file::LineFile;
use super::patterns::glob_from_top;
use super::words::{ATTRIBUTES, NO_STAMP, RELEASED_ATTRIBUTES, is_about_plain_tables, is_plain, name_of};
use crate::git::attribute_line::{AttributeLine, write_line};
use crate::git::attribute_value::encoded;
use crate::plain::WantedKey;
use crate::plain::attributes::{FORMAT, KEY, MEMBER, write_key};

const MERGE: &[u8] = b"merge=tsdb";
const DIFF: &[u8] = b"diff=tsdb";

/// A pattern of files that are plain tables.
pub struct PlainPattern {
    glob: Vec<u8>,
    /// Our attributes for it.
    words: Vec<Vec<u8>>,
}

impl PlainPattern {
    /// What isn't given here stays as an earlier `track` of the same pattern has set it.
    pub fn new(glob: &str, format: Option<&str>, key: &WantedKey, member: Option<&str>, uses_our_diff: bool) -> Self {
        let mut words = vec![MERGE.to_vec()];
        if let Some(format) = format {
            words.push(format!("{FORMAT}={format}").into());
        }
        match key {
            WantedKey::Named(names) => words.push(format!("{KEY}={}", write_key(names)).into()),
            WantedKey::NoKey => words.push(format!("-{KEY}").into()),
            WantedKey::Guessed => {}
        }
        if let Some(member) = member {
            words.push(format!("{MEMBER}={}", encoded(member)).into());
        }
        if uses_our_diff {
            words.push(DIFF.into());
        }
        Self {
            glob: glob.into(),
            words,
        }
    }

    /// The patterns in the `.gitattributes` of `folder`, as the top folder would write them.
    pub(super) fn all_in(attributes: &LineFile, folder: &Path) -> Vec<Self> {
        let mut patterns = Vec::new();
        for line in attributes.lines().filter_map(AttributeLine::parse).filter(is_plain) {
            let ours = line
                .words()
                .filter(|word| *word == MERGE || is_about_plain_tables(word));
            patterns.push(Self {
                glob: glob_from_top(folder, &line.glob),
                words: ours.map(Vec::from).collect(),
            });
        }
        patterns
    }

    /// Adds a line, or updates ours if that is the last word on this pattern.
    pub(super) fn add_to(&self, attributes: &mut LineFile) {
        let mut last = None;
        for (index, text) in attributes.lines().enumerate() {
            if let Some(line) = AttributeLine::parse(text)
                && line.glob == self.glob
                && (line.sets_merge() || is_plain(&line))
            {
                last = Some((index, line));
            }
        }
        let Some((index, line)) = last.filter(|(_, line)| line.has("merge=tsdb") || !line.sets_merge()) else {
            return attributes.add(&self.line());
        };
        let words = self.words_in_place_of(&line);
        if !line.words().eq(words.iter().map(Vec::as_slice)) {
            attributes.replace(index, &write_line(&self.glob, &words.join(&b' ')));
        }
    }

    /// The words of `line` with ours in them. Those that were there for DOTSV go, and the user's own stay.
    fn words_in_place_of(&self, line: &AttributeLine) -> Vec<Vec<u8>> {
        let mut words: Vec<Vec<u8>> = line.words().map(Vec::from).collect();
        if !is_plain(line) {
            let for_dotsv = [ATTRIBUTES, RELEASED_ATTRIBUTES, NO_STAMP].join(" ");
            words.retain(|word| for_dotsv.split(' ').all(|ours| ours.as_bytes() != word));
        }
        for new in &self.words {
            match words.iter_mut().rfind(|old| name_of(old) == name_of(new)) {
                Some(old) => old.clone_from(new),
                None => words.push(new.clone()),
            }
        }
        words
    }

    /// Removes the line that [`Self::add_to`] adds.
    pub(super) fn remove_from(&self, attributes: &mut LineFile) {
        attributes.remove(|line| line == self.line());
    }

    fn line(&self) -> Vec<u8> {
        write_line(&self.glob, &self.words.join(&b' '))
    }
}
