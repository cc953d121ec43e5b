//! Puts the attributes and ignore rules in the files where git reads them.
//!
//! `.gitattributes` and `.gitignore` are committed, and so reach other clones. The ignore rules also go in
//! `info/exclude`, where they hold on a branch without a `.gitignore`. A bare repository has no files checked out,
//! so its attributes go in `info/attributes`.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::line_file::LineFile;
use super::patterns::{DEFAULT_PATTERNS, TablePattern, ignore_rules};
use super::words::name_of;
use super::{PlainPattern, Stamps, notice, patterns, schema_pattern};
use crate::git::attribute_line::{AttributeLine, write_line};
use crate::git::attribute_value::encoded;
use crate::git::{Error, Repo, items};
use crate::schema;
use crate::store::follow_links;
use crate::support::{os, show};
use crate::table::{Attributes, SCHEMA};

const ATTRIBUTES_FILE: &str = ".gitattributes";
const IGNORE_FILE: &str = ".gitignore";

/// What a step has changed.
#[derive(Default)]
pub struct RuleChanges {
    /// A sentence for each change to a file that must be committed.
    pub to_commit: Vec<String>,
    /// A sentence for each change inside the git folder.
    pub private: Vec<String>,
}

/// Makes `*.dov` and `*.dotsv` files tables, has schemas merged by rule, and upgrades the lines of version 0.1.0.
pub fn install(repo: &Repo) -> Result<RuleChanges, Error> {
    let mut changes = RuleChanges::default();
    if repo.is_bare() {
        let mut attributes = open_info_file(repo, "attributes")?;
        for pattern in TablePattern::defaults() {
            pattern.add_to(&mut attributes);
        }
        for (path, in_head) in attribute_files_in_head(repo)? {
            for pattern in TablePattern::all_in(&in_head, folder_in_repo(&path)) {
                pattern.add_to(&mut attributes);
            }
            for pattern in PlainPattern::all_in(&in_head, folder_in_repo(&path)) {
                pattern.add_to(&mut attributes);
            }
        }
        schema_pattern::add_to(&mut attributes);
        changes.private = attributes.save()?;
        return Ok(changes);
    }
    for path in attribute_files(repo)? {
        let mut attributes = open_in_work_tree(repo, &path)?;
        patterns::upgrade_released_lines(&mut attributes);
        changes.to_commit.extend(save_attributes(attributes)?);
    }
    changes
        .to_commit
        .extend(add_patterns(repo, Path::new(""), &TablePattern::defaults())?);
    changes.to_commit.extend(add_schema_pattern(repo)?);
    changes.private = add_excludes(repo)?;
    Ok(changes)
}

fn add_schema_pattern(repo: &Repo) -> Result<Vec<String>, Error> {
    let mut attributes = open_in_work_tree(repo, Path::new(ATTRIBUTES_FILE))?;
    schema_pattern::add_to(&mut attributes);
    save_attributes(attributes)
}

/// Saves a `.gitattributes`, which colleagues will read.
fn save_attributes(mut attributes: LineFile) -> Result<Vec<String>, Error> {
    notice::keep_in_step(&mut attributes);
    Ok(attributes.save()?)
}

/// Makes the files that match these patterns, in and below the current folder, tables.
pub fn track(repo: &Repo, globs: &[&str], stamps: Stamps) -> Result<RuleChanges, Error> {
    let patterns: Vec<_> = globs.iter().map(|glob| TablePattern::new(glob, stamps)).collect();
    Ok(RuleChanges {
        to_commit: add_patterns(repo, &repo.path_in_repo(Path::new("."))?, &patterns)?,
        private: add_excludes(repo)?,
    })
}

/// Like [`track`], for plain tables.
pub fn track_plain(repo: &Repo, patterns: &[PlainPattern]) -> Result<RuleChanges, Error> {
    let mut attributes = open_in_work_tree(repo, &repo.path_in_repo(Path::new("."))?.join(ATTRIBUTES_FILE))?;
    for pattern in patterns {
        pattern.add_to(&mut attributes);
    }
    Ok(RuleChanges {
        to_commit: save_attributes(attributes)?,
        private: Vec::new(),
    })
}

/// The files that a pattern in the current folder's `.gitattributes` is about, as paths from that folder.
pub fn files_matching(repo: &Repo, glob: &str) -> Result<Vec<PathBuf>, Error> {
    let from_top = patterns::glob_from_top(&repo.path_in_repo(Path::new("."))?, glob.as_bytes());
    let start: &[u8] = if from_top.contains(&b'/') {
        b":(glob)"
    } else {
        b":(glob)**/"
    };
    let pathspec = os::path_from(&[start, from_top.strip_prefix(b"/").unwrap_or(&from_top)].concat());
    let command = repo.git(["ls-files", "-z", "--cached", "--others", "--exclude-standard", "--"]);
    let listed = command.args([pathspec]).run()?;
    let mut files: Vec<PathBuf> = items(&listed)
        .map(|path| repo.path_from_here(&os::path_from(path)))
        .collect();
    files.sort();
    files.dedup();
    files.retain(|file| file.is_file());
    Ok(files)
}

/// Removes what [`install`] adds. Patterns that were named to [`track`] stay.
pub fn uninstall(repo: &Repo) -> Result<RuleChanges, Error> {
    let mut changes = RuleChanges::default();
    if repo.is_bare() {
        let mut attributes = open_info_file(repo, "attributes")?;
        for pattern in TablePattern::all_in(&attributes, Path::new("")) {
            pattern.remove_from(&mut attributes);
        }
        for pattern in PlainPattern::all_in(&attributes, Path::new("")) {
            pattern.remove_from(&mut attributes);
        }
        schema_pattern::remove_from(&mut attributes);
        changes.private = attributes.save()?;
        return Ok(changes);
    }
    // This comes first, because it learns the patterns from the attributes.
    let excluded = ignore_rules(&patterns_in_work_tree(repo)?);
    changes.private = remove_rules(open_info_file(repo, "exclude")?, &excluded)?;

    let defaults = TablePattern::defaults();
    let mut attributes = open_in_work_tree(repo, Path::new(ATTRIBUTES_FILE))?;
    for pattern in &defaults {
        pattern.remove_from(&mut attributes);
    }
    schema_pattern::remove_from(&mut attributes);
    changes.to_commit = save_attributes(attributes)?;
    let ignores = open_in_work_tree(repo, Path::new(IGNORE_FILE))?;
    changes
        .to_commit
        .extend(remove_rules(ignores, &ignore_rules(&defaults))?);
    Ok(changes)
}

/// `folder` is from the top of the repository.
fn add_patterns(repo: &Repo, folder: &Path, patterns: &[TablePattern]) -> Result<Vec<String>, Error> {
    // Both are opened first, so that neither is changed if one can't be read.
    let mut attributes = open_in_work_tree(repo, &folder.join(ATTRIBUTES_FILE))?;
    let ignores = open_in_work_tree(repo, &folder.join(IGNORE_FILE))?;
    for pattern in patterns {
        pattern.add_to(&mut attributes);
    }
    let mut changes = save_attributes(attributes)?;
    changes.extend(add_rules(ignores, &ignore_rules(patterns))?);
    Ok(changes)
}

fn add_excludes(repo: &Repo) -> Result<Vec<String>, Error> {
    let rules = ignore_rules(&patterns_in_work_tree(repo)?);
    add_rules(open_info_file(repo, "exclude")?, &rules)
}

fn add_rules(mut file: LineFile, rules: &[Vec<u8>]) -> Result<Vec<String>, Error> {
    for rule in rules {
        if !file.has(rule) {
            file.add(rule);
        }
    }
    Ok(file.save()?)
}

fn remove_rules(mut file: LineFile, rules: &[Vec<u8>]) -> Result<Vec<String>, Error> {
    file.remove(|line| rules.iter().any(|rule| rule == line));
    Ok(file.save()?)
}

/// `path` is from the top of the repository. A file outside a sparse checkout is read from the index, as git reads it.
/// Started afresh, it would lose its lines with the next commit.
fn open_in_work_tree(repo: &Repo, path: &Path) -> Result<LineFile, Error> {
    let file = repo.path_from_here(path);
    if file.symlink_metadata().is_err()
        && is_outside_checkout(repo, path)?
        && let Some(entry) = repo.entries_of(&[path])?.first()
    {
        return Ok(LineFile::parse(&file, &repo.blob(entry.blob)?));
    }
    Ok(LineFile::open(&file)?)
}

fn is_outside_checkout(repo: &Repo, path: &Path) -> Result<bool, Error> {
    let listed = repo.git(["ls-files", "-t"]).paths([path]).run()?;
    Ok(listed.starts_with(b"S"))
}

/// A link here is the user's own, and git follows it.
fn open_info_file(repo: &Repo, name: &str) -> Result<LineFile, Error> {
    let path = repo.git_path("info")?.join(name);
    Ok(LineFile::open(&follow_links(&repo.path_from_here(&path)))?)
}

/// Each `.gitattributes` that git reads in the work tree, from the top of the repository.
fn attribute_files(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    let listed = repo
        .git(["ls-files", "-z", "--cached", "--others", "--exclude-standard"])
        .args(["--", ":(glob)**/.gitattributes"])
        .run()?;
    let mut paths: Vec<PathBuf> = items(&listed).map(os::path_from).collect();
    // The one at the top may be ignored, and so not be listed.
    paths.push(ATTRIBUTES_FILE.into());
    paths.sort();
    paths.dedup();
    paths.retain(|path| !os::is_symlink(&repo.path_from_here(path)));
    Ok(paths)
}

fn folder_in_repo(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The default patterns, and all others that the work tree gives our merge driver.
fn patterns_in_work_tree(repo: &Repo) -> Result<Vec<TablePattern>, Error> {
    let mut patterns = TablePattern::defaults();
    for path in attribute_files(repo)? {
        let attributes = open_in_work_tree(repo, &path)?;
        patterns.extend(TablePattern::all_in(&attributes, folder_in_repo(&path)));
    }
    Ok(patterns)
}

/// Each `.gitattributes` in `HEAD`, with its path from the top of the repository.
fn attribute_files_in_head(repo: &Repo) -> Result<Vec<(PathBuf, LineFile)>, Error> {
    let mut files = Vec::new();
    let Some(head) = repo.try_resolve("HEAD") else {
        return Ok(files);
    };
    let commit = repo.commit(head)?;
    for path in repo.files_at(head)? {
        if path.ends_with(ATTRIBUTES_FILE)
            && let Some(blob) = repo.blob_at(&commit, &path)?
        {
            let attributes = LineFile::parse(&path, &repo.blob(blob)?);
            files.push((path, attributes));
        }
    }
    Ok(files)
}

/// Whether a bare repository has attributes of its own that name our merge driver.
pub fn is_merged_by_record_when_bare(repo: &Repo) -> Result<bool, Error> {
    let attributes = open_info_file(repo, "attributes")?;
    Ok(!TablePattern::all_in(&attributes, Path::new("")).is_empty())
}

/// The `.gitattributes` files that have a line of version 0.1.0, as paths from the current folder.
pub fn files_with_released_attributes(repo: &Repo) -> Result<Vec<String>, Error> {
    let mut found = Vec::new();
    for path in attribute_files(repo)? {
        if patterns::has_released_lines(&open_in_work_tree(repo, &path)?) {
            found.push(show::path(&repo.path_from_here(&path)));
        }
    }
    Ok(found)
}

/// Whether our files would show on a branch without a `.gitignore`.
pub fn lacks_excludes(repo: &Repo) -> Result<bool, Error> {
    let excludes = open_info_file(repo, "exclude")?;
    let rules = ignore_rules(&patterns_in_work_tree(repo)?);
    Ok(!rules.iter().all(|rule| excludes.has(rule)))
}

/// Of a sample name for each kind of file that we leave beside a table, those that git doesn't ignore.
pub fn unignored(repo: &Repo) -> Vec<String> {
    let mut shown = Vec::new();
    for rule in ignore_rules(&TablePattern::defaults()) {
        let sample = rule.to_str_lossy().replace('*', "x");
        let check = repo.git(["check-ignore", "--quiet", "--no-index", "--", &sample]);
        if check.run().is_err() {
            shown.push(sample);
        }
    }
    shown
}

/// The tracked files that end in `.dov` or `.dotsv`, and the patterns for those, that git would merge by line.
pub fn merged_by_line(repo: &Repo) -> Result<Vec<String>, Error> {
    let listed = repo.git(["ls-files", "-z", "--"]).args(DEFAULT_PATTERNS).run()?;
    let mut paths: Vec<PathBuf> = DEFAULT_PATTERNS.iter().map(PathBuf::from).collect();
    paths.extend(items(&listed).map(os::path_from));
    let attributes = Attributes::of_all(repo, paths.iter().map(PathBuf::as_path))?;
    Ok(paths
        .iter()
        .zip(attributes)
        .filter(|(_, found)| !found.is_table)
        .map(|(path, _)| show::path(path))
        .collect())
}

/// The tracked schemas for which no attribute names a merge driver, as paths from the current folder.
pub fn schemas_merged_by_line(repo: &Repo) -> Result<Vec<String>, Error> {
    let entries = repo.entries_matching(&[format!(":(attr:!merge)*.{}", schema::EXTENSION)])?;
    let mut paths = Vec::from_iter(
        entries
            .iter()
            .map(|entry| show::path(&repo.path_from_here(&entry.path))),
    );
    paths.dedup();
    Ok(paths)
}

/// Gives the files of these patterns the schema at `path`, which is from the top of the repository.
pub fn share_schema(repo: &Repo, globs: &[&str], path: &Path) -> Result<Vec<String>, Error> {
    let mut attributes = open_in_work_tree(repo, &repo.path_in_repo(Path::new("."))?.join(ATTRIBUTES_FILE))?;
    let word = format!("{SCHEMA}={}", encoded(&String::from_utf8_lossy(&os::git_bytes(path))));
    for glob in globs {
        let line = write_line(glob.as_bytes(), word.as_bytes());
        let is_earlier_choice = |text: &[u8]| {
            AttributeLine::parse(text).is_some_and(|old| {
                old.glob == glob.as_bytes() && old.words().all(|word| name_of(word) == SCHEMA.as_bytes())
            })
        };
        attributes.remove(|text| text != line && is_earlier_choice(text));
        if !attributes.lines().any(|text| text == line) {
            attributes.add(&line);
        }
    }
    let mut changes = save_attributes(attributes)?;
    changes.extend(add_schema_pattern(repo)?);
    Ok(changes)
}
