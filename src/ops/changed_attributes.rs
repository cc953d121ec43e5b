//! The `.gitattributes` files that are not the same in the two states of a diff. They say which files are tables, and
//! with which key and schema, so a change to one can drop a rule or hide a table.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bstr::ByteSlice;

use super::RulesPair;
use super::table_pair::{RuleFile, text_of};
use crate::diff::FieldChange;
use crate::git::attribute_line::AttributeLine;
use crate::git::{FileChange, Repo};
use crate::model::{Key, Value};
use crate::table::{Attributes, Error};

fn is_of_attributes(file: &FileChange) -> bool {
    [&file.old_path, &file.path]
        .iter()
        .any(|path| path.ends_with(".gitattributes"))
}

/// Those among the changed `files` in which a pattern has gained or lost one of our attributes.
pub(super) fn attribute_pairs(repo: &Repo, files: &[FileChange]) -> Result<Vec<RulesPair>, Error> {
    let is_unmerged = |path: &PathBuf| files.iter().any(|file| file.path == *path && file.is_unmerged);
    let mut pairs = Vec::new();
    for file in files
        .iter()
        .filter(|file| is_of_attributes(file) && !is_unmerged(&file.path))
    {
        let mut by_pattern: BTreeMap<Vec<u8>, [Vec<String>; 2]> = BTreeMap::new();
        for (version, (path, blob)) in [(&file.old_path, file.old), (&file.path, file.new)]
            .into_iter()
            .enumerate()
        {
            let Some(text) = text_of(repo, path, blob.filter(|_| path.ends_with(".gitattributes")))? else {
                continue;
            };
            for line in text.lines().filter_map(AttributeLine::parse) {
                let ours = line.words().filter(|word| word.contains_str("tsdb"));
                let ours = Vec::from_iter(ours.map(|word| word.to_str_lossy().into_owned()));
                by_pattern.entry(line.glob).or_default()[version].extend(ours);
            }
        }
        let as_value =
            |words: Vec<String>| (!words.is_empty()).then(|| Value::from_text(words.join(" ").as_bytes()).into_owned());
        let mut rules = Vec::new();
        for (pattern, [old, new]) in by_pattern.into_iter().filter(|(_, [old, new])| old != new) {
            rules.push(FieldChange {
                key: Key::from_text(&pattern).into_owned(),
                old: as_value(old),
                new: as_value(new),
            });
        }
        if !rules.is_empty() {
            pairs.push(RulesPair {
                kind: RuleFile::Attributes,
                old_path: file.old_path.clone(),
                path: file.path.clone(),
                rules,
            });
        }
    }
    Ok(pairs)
}

/// The attributes of the old and the new path of each of `files`. They are those of the work tree, but a file that is only
/// a table in one of the compared `revisions` has that one's.
pub(super) fn attributes_of(repo: &Repo, files: &[FileChange], revisions: &[String]) -> Result<Vec<Attributes>, Error> {
    let paths = Vec::from_iter(files.iter().flat_map(|file| [file.old_path.clone(), file.path.clone()]));
    let mut attributes = Attributes::of_all(repo, paths.iter().map(PathBuf::as_path))?;
    if !files.iter().any(is_of_attributes) {
        return Ok(attributes);
    }
    for commit in repo.commits_named(revisions)? {
        for (known, then) in attributes.iter_mut().zip(Attributes::at(repo, commit, &paths)?) {
            if !known.is_table && then.is_table {
                *known = then;
            }
        }
    }
    Ok(attributes)
}
