//! The config, attributes and ignore rules that `install` writes. Each function says what it changed.

use std::fs::OpenOptions;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use super::git::Git;
use super::{Config, Error, Repo};
use crate::store::{Replacement, SIDECAR_MARK};
use crate::support::{FileContext, FileError, os, text};

pub const PATTERNS: [&str; 2] = ["*.dov", "*.dotsv"];
const ATTRIBUTES: &str = "merge=tsdb diff=tsdb text eol=lf";
const NO_STAMP: &str = "-tsdb-stamp";

/// In the order of writing. A name without a driver makes every merge fail, so the driver is first in and last out.
pub fn settings() -> [(&'static str, String); 6] {
    [
        (
            "merge.tsdb.driver",
            include_str!("../../hooks/merge-driver").trim_end().replace('\n', " "),
        ),
        ("merge.tsdb.name", "DOTSV merge by record and field".into()),
        ("diff.tsdb.command", "git-tsdb diff-driver --".into()),
        ("diff.tsdb.textconv", "git-tsdb textconv --".into()),
        ("mergetool.tsdb.cmd", r#"git-tsdb resolve -- "$MERGED""#.into()),
        ("mergetool.tsdb.trustExitCode", "true".into()),
    ]
}

#[derive(Clone, Copy)]
pub enum Scope {
    Local,
    Global,
}

impl Scope {
    fn config(self, args: &[&str]) -> Git {
        Git::new(
            Path::new("."),
            [
                "config",
                if matches!(self, Self::Local) {
                    "--local"
                } else {
                    "--global"
                },
            ],
        )
        .args(args)
    }

    pub fn configure(self) -> Result<Vec<String>, Error> {
        let present = Config::listed(self.config(&["--list", "-z"]));
        let needed = settings()
            .into_iter()
            .filter(|(key, value)| present.get(key) != Some(value));
        needed
            .map(|(key, value)| {
                self.config(&["--replace-all", key, &value])
                    .run()
                    .map(|_| format!("set {key}"))
            })
            .collect()
    }

    pub fn unconfigure(self) -> Result<Vec<String>, Error> {
        let present = Config::listed(self.config(&["--list", "-z"]));
        let set = settings()
            .into_iter()
            .rev()
            .filter(|(key, _)| present.get(key).is_some());
        set.map(|(key, _)| self.config(&["--unset-all", key]).run().map(|_| format!("unset {key}")))
            .collect()
    }
}

/// The text of a `.gitattributes` or `.gitignore`; empty if there is none. Like git, it doesn't follow a link.
pub(super) fn read_lines(path: &Path) -> Result<String, FileError> {
    let mut text = String::new();
    match os::open_own(path, OpenOptions::new().read(true)).and_then(|mut file| file.read_to_string(&mut text)) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).context("read", path),
        _ => Ok(text),
    }
}

/// Lets `edit` change the lines of a file, which is removed when none is left.
fn edit_lines(path: &Path, edit: impl FnOnce(&mut Vec<String>)) -> Result<Vec<String>, Error> {
    let text = read_lines(path)?;
    let before: Vec<String> = text.lines().map(String::from).collect();
    let mut after = before.clone();
    edit(&mut after);
    let name = text::path(path.strip_prefix(".").unwrap_or(path));
    let only_in = |these: &[String], others: &[String], verb| -> Vec<String> {
        these
            .iter()
            .filter(|line| !others.contains(line))
            .map(|line| format!("{name}: {verb} {line}"))
            .collect()
    };
    if after.is_empty() && !before.is_empty() {
        std::fs::remove_file(path).context("remove", path)?;
    } else if after != before {
        let end = if text.contains("\r\n") { "\r\n" } else { "\n" };
        Replacement::write(path, |file| file.write_all((after.join(end) + end).as_bytes()))?;
    }
    Ok([only_in(&before, &after, "removed"), only_in(&after, &before, "added")].concat())
}

fn ignored(patterns: &[&str]) -> Vec<String> {
    let locks = patterns
        .iter()
        .map(|pattern| format!("{}{pattern}.lock", if pattern.starts_with('#') { "\\" } else { "" }));
    locks
        .chain([format!("*{SIDECAR_MARK}*"), "*.rtv".into(), "*.ptv".into()])
        .collect()
}

/// A pattern as `.gitattributes` spells it.
fn spelled(pattern: &str) -> String {
    if pattern.contains([' ', '\t', '"']) || pattern.starts_with('#') {
        format!(
            "\"{}\"",
            pattern.replace('\\', r"\\").replace('"', "\\\"").replace('\t', r"\t")
        )
    } else {
        pattern.into()
    }
}

/// Makes the files in and below `folder` that match these patterns databases.
pub fn track(folder: &Path, patterns: &[&str], no_stamp: bool) -> Result<Vec<String>, Error> {
    let attributes = edit_lines(&folder.join(".gitattributes"), |lines| {
        for pattern in patterns.iter().map(|pattern| spelled(pattern)) {
            let has = |line: &str, attribute| line.split_whitespace().any(|word| word == attribute);
            let is_ours = |line: &String| {
                line.strip_prefix(&pattern).is_some_and(|rest| {
                    rest.starts_with([' ', '\t']) && has(rest, "merge=tsdb") && has(rest, "diff=tsdb")
                })
            };
            let at = lines.iter().rposition(is_ours).unwrap_or_else(|| {
                lines.push(format!("{pattern} {ATTRIBUTES}"));
                lines.len() - 1
            });
            if no_stamp && !has(&lines[at], NO_STAMP) {
                lines[at] = format!("{} {NO_STAMP}", lines[at]);
            }
        }
    })?;
    let ignores = edit_lines(&folder.join(".gitignore"), |lines| {
        let missing: Vec<_> = ignored(patterns)
            .into_iter()
            .filter(|rule| !lines.contains(rule))
            .collect();
        lines.extend(missing);
    })?;
    Ok([attributes, ignores].concat())
}

/// Removes what `track` added for the default patterns.
pub fn untrack_defaults(folder: &Path) -> Result<Vec<String>, Error> {
    let ours = PATTERNS.map(|pattern| format!("{pattern} {ATTRIBUTES}"));
    let is_ours = |line: &String| {
        ours.iter()
            .any(|ours| line.trim_end_matches(NO_STAMP).trim_end() == ours)
    };
    let attributes = edit_lines(&folder.join(".gitattributes"), |lines| {
        lines.retain(|line| !is_ours(line))
    })?;
    let ignores = edit_lines(&folder.join(".gitignore"), |lines| {
        lines.retain(|line| !ignored(&PATTERNS).contains(line))
    })?;
    Ok([attributes, ignores].concat())
}

/// Of a sample name for each kind of file that we leave beside a database, those that git doesn't ignore.
pub fn unignored(repo: &Repo) -> Vec<String> {
    let samples = ignored(&PATTERNS).into_iter().map(|rule| rule.replace('*', "x"));
    samples
        .filter(|name| {
            repo.git(["check-ignore", "--quiet", "--no-index", "--", name])
                .run()
                .is_err()
        })
        .collect()
}

/// The tracked files that end in `.dov` or `.dotsv`, and a sample name for each, that git would merge by line.
pub fn merged_by_line(repo: &Repo) -> Result<Vec<String>, Error> {
    let listed = repo.git(["ls-files", "-z", "--"]).args(PATTERNS).run()?;
    let paths: Vec<_> = PATTERNS
        .iter()
        .map(Into::into)
        .chain(super::git::items(&listed).map(os::path_from))
        .collect();
    let attributes = repo.attributes(paths.iter().map(std::path::PathBuf::as_path))?;
    Ok(paths
        .iter()
        .zip(attributes)
        .filter(|(_, found)| !found.is_database)
        .map(|(path, _)| text::path(path))
        .collect())
}
