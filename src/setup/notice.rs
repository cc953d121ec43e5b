//! The comment above our lines in `.gitattributes`. Git merges by line without a word in a clone that is not set up, so
//! this is all that a colleague finds there.

use super::line_file::LineFile;
use crate::git::attribute_line::AttributeLine;

/// How the comment of any version starts.
const START: &str = "# These tables merge by record with git-tsdb.";
const REST: &str = "Install it (version 0.2.0 or later), and run `git tsdb install`.";

fn is_notice(line: &[u8]) -> bool {
    line.starts_with(START.as_bytes())
}

fn names_a_driver(line: &[u8]) -> bool {
    AttributeLine::parse(line).is_some_and(|line| line.has("merge=tsdb") || line.has("merge=tsdb_schema"))
}

/// Adds or removes the comment, as the other edits of `attributes` call for. A file without edits stays as it is.
pub(super) fn keep_in_step(attributes: &mut LineFile) {
    if !attributes.is_changed() {
        return;
    }
    let first = attributes.lines().position(names_a_driver);
    let has_notice = attributes.lines().any(is_notice);
    match first {
        None => attributes.remove(is_notice),
        Some(_) if has_notice => {}
        Some(index) => attributes.insert(index, format!("{START} {REST}").as_bytes()),
    }
}
