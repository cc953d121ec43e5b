//! The lines of `.gitattributes` that make files DOTSV tables, and the ignore rules that go with them.
//!
//! A line is changed or removed only as far as it has the words that we wrote.

use std::path::Path;

use bstr::ByteSlice;

use super::line_file::LineFile;
use super::words::{ATTRIBUTES, NO_STAMP, RELEASED_ATTRIBUTES, is_plain};
use crate::git::attribute_line::{AttributeLine, write_line};
use crate::store::SIDECAR_MARK;

/// The files that are tables without being named to `track`.
pub(super) const DEFAULT_PATTERNS: [&str; 2] = ["*.dov", "*.dotsv"];

/// Whether the compact form of a table ends in a stamp.
#[derive(Clone, Copy, PartialEq)]
pub enum Stamps {
    /// It does, unless its line already says otherwise.
    Keep,
    /// It doesn't.
    Drop,
}

/// A pattern of files that are tables.
pub(super) struct TablePattern {
    /// As `.gitattributes` means it, without quotes.
    glob: Vec<u8>,
    stamps: Stamps,
}

impl TablePattern {
    /// A pattern as the user typed it.
    pub fn new(glob: &str, stamps: Stamps) -> Self {
        Self {
            glob: glob.into(),
            stamps,
        }
    }

    /// The [`DEFAULT_PATTERNS`].
    pub fn defaults() -> Vec<Self> {
        DEFAULT_PATTERNS
            .iter()
            .map(|glob| Self::new(glob, Stamps::Keep))
            .collect()
    }

    /// The patterns that a `.gitattributes` in `folder` gives our merge driver, as the top folder would write them.
    pub fn all_in(attributes: &LineFile, folder: &Path) -> Vec<Self> {
        let mut patterns = Vec::new();
        for line in attributes.lines().filter_map(AttributeLine::parse) {
            if line.has("merge=tsdb") && !is_plain(&line) {
                patterns.push(Self {
                    glob: glob_from_top(folder, &line.glob),
                    stamps: if line.has(NO_STAMP) { Stamps::Drop } else { Stamps::Keep },
                });
            }
        }
        patterns
    }

    /// Makes the files tables, unless the last word on this pattern already does.
    pub fn add_to(&self, attributes: &mut LineFile) {
        let mut ours = None;
        for (index, text) in attributes.lines().enumerate() {
            let Some(line) = AttributeLine::parse(text) else {
                continue;
            };
            if line.glob != self.glob {
                continue;
            }
            if line.has("merge=tsdb") && line.has("diff=tsdb") {
                ours = Some(FoundLine {
                    index,
                    text: text.to_vec(),
                    drops_stamp: line.has(NO_STAMP),
                });
            } else if line.sets_merge() {
                ours = None;
            }
        }
        match ours {
            None => attributes.add(&self.line(ATTRIBUTES, self.stamps)),
            Some(found) if self.stamps == Stamps::Drop && !found.drops_stamp => {
                attributes.replace(found.index, &[&found.text, &b" "[..], NO_STAMP.as_bytes()].concat());
            }
            Some(_) => {}
        }
    }

    /// Removes the lines for this pattern that any version of ours has written, and that nobody has edited.
    pub fn remove_from(&self, attributes: &mut LineFile) {
        for words in [ATTRIBUTES, RELEASED_ATTRIBUTES] {
            for stamps in [Stamps::Keep, Stamps::Drop] {
                attributes.remove(|line| line == self.line(words, stamps));
            }
        }
    }

    fn line(&self, attributes: &str, stamps: Stamps) -> Vec<u8> {
        let mut line = write_line(&self.glob, attributes.as_bytes());
        if stamps == Stamps::Drop {
            line.extend_from_slice(format!(" {NO_STAMP}").as_bytes());
        }
        line
    }

    /// The ignore rule for the lock files of these tables.
    fn lock_rule(&self) -> Vec<u8> {
        let start: &[u8] = if self.glob.starts_with(b"#") { b"\\" } else { b"" };
        // Two stars match across folders only as a whole part of the path.
        let end: &[u8] = if self.glob.ends_with(b"/**") {
            b"/*.lock"
        } else {
            b".lock"
        };
        [start, &self.glob, end].concat()
    }
}

/// Our line for a pattern, in a file that is being edited.
struct FoundLine {
    index: usize,
    text: Vec<u8>,
    drops_stamp: bool,
}

/// A pattern in the `.gitattributes` of `folder`, as that of the top folder would write it.
pub(super) fn glob_from_top(folder: &Path, glob: &[u8]) -> Vec<u8> {
    let folder = &crate::support::os::git_bytes(folder)[..];
    if folder.is_empty() {
        return glob.into();
    }
    let mut from_top = vec![b'/'];
    for &byte in folder {
        if b"*?[\\".contains(&byte) {
            from_top.push(b'\\');
        }
        from_top.push(byte);
    }
    // A pattern without a slash matches at any depth.
    let between: &[u8] = if glob.contains(&b'/') { b"/" } else { b"/**/" };
    [&from_top, between, glob.strip_prefix(b"/").unwrap_or(glob)].concat()
}

/// The rules that hide the lock, temporary, cache and index files of these tables.
pub(super) fn ignore_rules(patterns: &[TablePattern]) -> Vec<Vec<u8>> {
    let mut rules: Vec<Vec<u8>> = patterns.iter().map(TablePattern::lock_rule).collect();
    rules.push(format!("*{SIDECAR_MARK}*").into());
    rules.push("*.rtv".into());
    rules.push("*.ptv".into());
    rules
}

/// Whether a line has the attributes that version 0.1.0 wrote.
pub(super) fn has_released_lines(attributes: &LineFile) -> bool {
    attributes.lines().any(|line| upgraded(line).is_some())
}

/// Gives such lines today's attributes. Whatever the user has added to them stays.
pub(super) fn upgrade_released_lines(attributes: &mut LineFile) {
    let upgrades: Vec<Option<Vec<u8>>> = attributes.lines().map(upgraded).collect();
    for (index, upgrade) in upgrades.into_iter().enumerate() {
        if let Some(line) = upgrade {
            attributes.replace(index, &line);
        }
    }
}

fn upgraded(line: &[u8]) -> Option<Vec<u8>> {
    if AttributeLine::parse(line)?.has("eol=lf") && line.contains_str(RELEASED_ATTRIBUTES) {
        Some(line.replace(RELEASED_ATTRIBUTES, ATTRIBUTES))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(text: &str) -> LineFile {
        LineFile::parse(Path::new("attributes"), text.as_bytes())
    }

    fn lock_rules(folder: &str, text: &str) -> Vec<String> {
        TablePattern::all_in(&file(text), Path::new(folder))
            .iter()
            .map(|pattern| pattern.lock_rule().to_str_lossy().into_owned())
            .collect()
    }

    #[test]
    fn lock_rules_are_written_from_the_top_of_the_repository() {
        let text = "*.db merge=tsdb\n /a.db\tmerge=tsdb\n\"b c/**\" merge=tsdb\n";
        assert_eq!(lock_rules("", text), ["*.db.lock", "/a.db.lock", "b c/**/*.lock"]);
        assert_eq!(
            lock_rules("x[1]", text),
            [r"/x\[1]/**/*.db.lock", r"/x\[1]/a.db.lock", r"/x\[1]/b c/**/*.lock"]
        );
        assert_eq!(lock_rules("", "\"#a\" merge=tsdb"), [r"\#a.lock"]);
    }

    #[test]
    fn comments_macros_and_other_drivers_name_no_tables() {
        let text = "#*.a merge=tsdb\n[attr]table merge=tsdb\n*.b merge=union\n\n\"open merge=tsdb\n";
        assert_eq!(lock_rules("", text), [""; 0]);
    }

    #[test]
    fn a_pattern_is_quoted_where_git_needs_it() {
        for (glob, spelled) in [("a.db", "a.db"), ("#a", "\"#a\""), ("a\t\"\\b", r#""a\t\"\\b""#)] {
            let mut attributes = file("");
            for _ in 0..2 {
                TablePattern::new(glob, Stamps::Drop).add_to(&mut attributes);
            }
            let expected = format!("{spelled} {ATTRIBUTES} {NO_STAMP}");
            assert_eq!(attributes.lines().collect::<Vec<_>>(), [expected.as_bytes()]);
        }
    }

    #[test]
    fn a_line_is_added_only_if_ours_is_not_the_last_word_on_the_pattern() {
        for (later, count) in [
            ("*.db filter=lfs merge=lfs", 3),
            ("*.db binary", 3),
            ("*.db -merge", 3),
            ("*.db merge=tsdb", 3),
            ("*.db filter=crypt", 2),
            ("*.png binary", 2),
        ] {
            let mut attributes = file(&format!("*.db {ATTRIBUTES}\n{later}\n"));
            TablePattern::new("*.db", Stamps::Keep).add_to(&mut attributes);
            assert_eq!(attributes.lines().count(), count, "{later}");
        }
    }

    #[test]
    fn an_upgrade_keeps_added_attributes_and_leaves_comments_alone() {
        let comment = format!("# *.db {RELEASED_ATTRIBUTES}");
        let mut attributes = file(&format!("{comment}\n*.db {RELEASED_ATTRIBUTES} filter=x\n*.c eol=lf\n"));
        assert!(has_released_lines(&attributes));
        upgrade_released_lines(&mut attributes);
        assert!(!has_released_lines(&attributes));
        let expected = [comment, format!("*.db {ATTRIBUTES} filter=x"), "*.c eol=lf".into()];
        assert!(attributes.lines().eq(expected.iter().map(String::as_bytes)));
    }
}
