//! What a change of a table's layout needs from git: that the new files are treated like the old ones, and staged.
//!
//! An attribute on `secret.dov` doesn't reach the files in a folder of that name. Without this check, the parts of an
//! encrypted table would be committed as clear text, and an ignored table would not be ignored any more.

use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};

use crate::git;
use crate::git::attribute_line::write_line;
use crate::git::{AttributeStates, Repo, items, nul_terminated};
use crate::model::{Part, is_split_marker, table_of};
use crate::store::split::Layout;
use crate::support::{SPLIT_MARKER, os, show};
use crate::table::Error;

/// A table that is about to get another layout.
pub struct LayoutChange<'a> {
    repo: &'a Repo,
    /// From the top of the repository.
    table: PathBuf,
    old: Layout,
    new: Layout,
}

impl<'a> LayoutChange<'a> {
    /// For the table that the user called `table`.
    pub fn new(repo: &'a Repo, table: &Path, old: Layout, new: Layout) -> Result<Self, Error> {
        let table = repo.path_in_repo(table)?;
        Ok(Self { repo, table, old, new })
    }

    /// Fails unless git treats the new files like the old ones. `has_comments` says that a marker would hold data.
    pub fn require_same_rules(&self, has_comments: bool) -> Result<(), Error> {
        self.require_same_attributes(has_comments)?;
        self.require_same_ignore_rules()
    }

    /// Fails if the old files have a filter that the new ones would lack. A branch that changed the layout may rightly
    /// have changed other attributes along with it. The old ones were at `old_path`, from the top of the repository.
    pub fn require_filter_kept(&self, old_path: &Path, has_comments: bool) -> Result<(), Error> {
        let filter = BString::from("filter");
        let old = self.repo.attributes(&files_of(old_path, self.old)[..1])?;
        let Some(name) = old[0].0.get(&filter).filter(|name| *name != "unset") else {
            return Ok(());
        };
        let mut new_files = files_of(&self.table, self.new);
        new_files.retain(|file| has_comments || !is_split_marker(file));
        if self
            .repo
            .attributes(&new_files)?
            .iter()
            .all(|new| new.0.get(&filter) == Some(name))
        {
            return Ok(());
        }
        let line = write_line(&self.new_pattern(), &attribute_word(&filter, Some(name)));
        Err(self.other_rules("attributes", ".gitattributes", &line))
    }

    fn require_same_attributes(&self, has_comments: bool) -> Result<(), Error> {
        let mut old_files = files_of(&self.table, self.old);
        old_files.retain(|file| !is_split_marker(file));
        let new_files = files_of(&self.table, self.new);
        let mut old = self.repo.attributes(&old_files)?;
        old.dedup();
        let mut words = Vec::new();
        for (file, AttributeStates(new)) in new_files.iter().zip(self.repo.attributes(&new_files)?) {
            for AttributeStates(old) in &old {
                // The marker is no table, so all that matters is that its comments are as secret as they were.
                let matters = |name: &&BString| !is_split_marker(file) || (has_comments && *name == "filter");
                let differing = old
                    .keys()
                    .chain(new.keys())
                    .filter(|&name| old.get(name) != new.get(name));
                words.extend(
                    differing
                        .filter(matters)
                        .map(|name| attribute_word(name, old.get(name))),
                );
            }
        }
        words.sort();
        words.dedup();
        if words.is_empty() {
            return Ok(());
        }
        let line = write_line(&self.new_pattern(), &bstr::join(" ", words));
        Err(self.other_rules("attributes", ".gitattributes", &line))
    }

    fn require_same_ignore_rules(&self) -> Result<(), Error> {
        let was_ignored = self.ignored(&files_of(&self.table, self.old))?.contains(&true);
        let new_files = files_of(&self.table, self.new);
        if self
            .ignored(&new_files)?
            .iter()
            .all(|&is_ignored| is_ignored == was_ignored)
        {
            return Ok(());
        }
        let line = match (was_ignored, self.new) {
            (true, _) => self.escaped_path(),
            (false, Layout::OneFile) => [b"!", &self.escaped_path()[..]].concat(),
            // A file can't be taken back in while its folder is ignored.
            (false, Layout::Split { .. }) => {
                [b"!", &self.escaped_path()[..], b"\n!", &self.escaped_path(), b"/*"].concat()
            }
        };
        Err(self.other_rules("ignore rules", ".gitignore", &line))
    }

    /// Whether each of `files` is ignored, or would be if it existed.
    fn ignored(&self, files: &[PathBuf]) -> Result<Vec<bool>, Error> {
        // `./` keeps a name from being taken for the magic of a pathspec.
        let paths: Vec<PathBuf> = files.iter().map(|file| Path::new(".").join(file)).collect();
        let command = self.repo.git([
            "check-ignore",
            "-z",
            "--no-index",
            "--verbose",
            "--non-matching",
            "--stdin",
        ]);
        let out = match command.feed(&nul_terminated(paths.iter().map(PathBuf::as_path))) {
            // Git fails without a word if none is.
            Err(git::Error::Git { message, .. }) if message.is_empty() => return Ok(vec![false; files.len()]),
            out => out?,
        };
        let mut ignored = Vec::new();
        for (&[_source, _line, pattern, _path], file) in Vec::from_iter(items(&out)).as_chunks().0.iter().zip(files) {
            let is_match = !pattern.is_empty() && !pattern.starts_with(b"!");
            ignored.push(match file.parent().filter(|folder| *folder != "") {
                // A pattern for folders may match only because the table still is one.
                folder if *file == self.table && pattern.ends_with(b"/") => match folder {
                    Some(folder) => self.ignored(&[folder.into()])?[0],
                    None => false,
                },
                _ => is_match,
            });
        }
        Ok(ignored)
    }

    /// A pattern for just the table's path.
    fn escaped_path(&self) -> Vec<u8> {
        let mut pattern = vec![b'/'];
        for &byte in os::git_bytes(&self.table).iter() {
            if b"*?[\\".contains(&byte) {
                pattern.push(b'\\');
            }
            pattern.push(byte);
        }
        pattern
    }

    /// A pattern for just the new files.
    fn new_pattern(&self) -> Vec<u8> {
        match self.new {
            Layout::OneFile => self.escaped_path(),
            Layout::Split { .. } => [&self.escaped_path()[..], b"/**"].concat(),
        }
    }

    fn other_rules(&self, kind: &'static str, file: &str, line: &[u8]) -> Error {
        Error::OtherRules {
            table: self.repo.path_from_here(&self.table),
            kind,
            file: self.repo.path_from_here(Path::new(file)),
            line: show::printable_lines(line).into(),
        }
    }

    /// Whether git has the table in its index.
    pub fn is_tracked(&self) -> Result<bool, Error> {
        let entries = self.repo.entries_of(&[&self.table])?;
        Ok(entries.iter().any(|entry| table_of(&entry.path) == self.table))
    }

    /// Stages the new files in place of the old ones, as `git mv` does. Otherwise `git commit -a` would see only that
    /// the old ones are gone.
    pub fn stage(&self) -> Result<(), Error> {
        let command = self.repo.git(["add", "--all", "--force", "--sparse"]);
        command.paths([&self.table]).run()?;
        Ok(())
    }
}

/// The files that `table` has in `layout`.
fn files_of(table: &Path, layout: Layout) -> Vec<PathBuf> {
    let Layout::Split { count, .. } = layout else {
        return vec![table.into()];
    };
    let parts = Part::all(count).map(|part| table.join(part.name()));
    parts.chain([table.join(SPLIT_MARKER)]).collect()
}

/// What gives the attribute `name` this `state` in a line of `.gitattributes`.
fn attribute_word(name: &[u8], state: Option<&BString>) -> Vec<u8> {
    match state.map(|state| state.as_bytes()) {
        None => [b"!", name].concat(),
        Some(b"set") => name.into(),
        Some(b"unset") => [b"-", name].concat(),
        Some(value) => [name, b"=", value].concat(),
    }
}
