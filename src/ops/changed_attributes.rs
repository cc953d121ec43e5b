//! The `.gitattributes` files that are not the same in the two states of a diff. They say which files are tables, and
//! with which key and schema, so a change to one can drop a rule or hide a table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::RulesPair;
use super::table_pair::{RuleFile, is_unmerged, text_of};
use crate::diff::FieldChange;
use crate::git::attribute_line::AttributeLine;
use crate::git::{FileChange, ObjectId, Repo};
use crate::model::{Key, Value};
use crate::table::{Attributes, Error};

const FILE_NAME: &str = ".gitattributes";

fn is_of_attributes(file: &FileChange) -> bool {
    file.old_path.ends_with(FILE_NAME) || file.path.ends_with(FILE_NAME)
}

/// Those among the changed `files` in which a pattern has gained or lost one of our attributes.
pub(super) fn attribute_pairs(repo: &Repo, files: &[FileChange]) -> Result<Vec<RulesPair>, Error> {
    let mut pairs = Vec::new();
    for file in files {
        if !is_of_attributes(file) || is_unmerged(&file.path, files) {
            continue;
        }
        let old = our_attributes(repo, &file.old_path, file.old)?;
        let new = our_attributes(repo, &file.path, file.new)?;
        let as_value = |words: &Vec<String>| Value::from_text(words.join(" ").as_bytes()).into_owned();
        let mut rules = Vec::new();
        for pattern in BTreeSet::from_iter(old.keys().chain(new.keys())) {
            if old.get(pattern) != new.get(pattern) {
                rules.push(FieldChange {
                    key: Key::from_text(pattern).into_owned(),
                    old: old.get(pattern).map(as_value),
                    new: new.get(pattern).map(as_value),
                });
            }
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

/// The attributes with our name in them, by pattern, in one version of a file. Under another name, it gives none.
fn our_attributes(repo: &Repo, path: &Path, blob: Option<ObjectId>) -> Result<BTreeMap<Vec<u8>, Vec<String>>, Error> {
    let mut by_pattern: BTreeMap<Vec<u8>, Vec<String>> = BTreeMap::new();
    if !path.ends_with(FILE_NAME) {
        return Ok(by_pattern);
    }
    let Some(text) = text_of(repo, path, blob)? else {
        return Ok(by_pattern);
    };
    for line in text.lines().filter_map(AttributeLine::parse) {
        for word in line.words().filter(|word| word.contains_str("tsdb")) {
            by_pattern
                .entry(line.glob.clone())
                .or_default()
                .push(word.to_str_lossy().into_owned());
        }
    }
    Ok(by_pattern)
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
