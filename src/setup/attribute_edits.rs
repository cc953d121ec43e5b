//! Keeps the attributes of a table true when it gets another name, or its key does.
//!
//! A line that names just that table is edited. A line with a wildcard is for other files too, so it stays, and the table
//! gets a line of its own with what differs.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};

use super::line_file::LineFile;
use super::words::name_of;
use crate::git::Repo;
use crate::git::attribute_line::{AttributeLine, write_line};
use crate::plain::attributes::{KEY, write_key};
use crate::store::FileWrite;
use crate::support::{folder_of, os};
use crate::table::Error;

const FILE_NAME: &str = ".gitattributes";

/// Files of attributes with edits that have not been saved, by their paths from the top of the repository.
#[derive(Default)]
pub struct AttributeEdits(BTreeMap<PathBuf, LineFile>);

impl AttributeEdits {
    /// Gives the table that was at `old` the same attributes at `new`, which is in the same folder. If an attribute names
    /// its key, that becomes `new_key`, if there is one.
    pub fn follow(&mut self, repo: &Repo, old: &Path, new: &Path, new_key: Option<&[String]>) -> Result<(), Error> {
        let (old, new) = (repo.path_in_repo(old)?, repo.path_in_repo(new)?);
        let mut wanted = repo.attributes_of(&old)?.0;
        if let (Some(names), Some(key)) = (new_key, wanted.get_mut(KEY.as_bytes())) {
            *key = write_key(names).into();
            // That file goes before all others, and is not shared with the commit.
            let own = repo.git_path("info/attributes")?;
            if LineFile::open(&own)?.lines().any(|line| line.contains_str(KEY)) {
                return Err(Error::KeyInOwnAttributes(own));
            }
        }
        let of_old = repo.attributes_of(&old)?.0;
        let mut got = repo.attributes_of(&new)?.0;
        let mut nearest = None;
        for folder in old.ancestors().skip(1) {
            if !repo.path_from_here(&folder.join(FILE_NAME)).exists() && !folder.as_os_str().is_empty() {
                continue;
            }
            nearest.get_or_insert(folder);
            let file = self.open(repo, folder)?;
            let lines = Vec::from_iter(file.lines().map(Vec::from));
            for (index, text) in lines.iter().enumerate() {
                let Some(line) = AttributeLine::parse(text).filter(|line| names_only(repo, folder, &line.glob, &old))
                else {
                    continue;
                };
                let mut words = Vec::from_iter(line.words().map(Vec::from));
                for word in &mut words {
                    // A word that a later line overrides has no say, and is left as it is.
                    let name = BString::from(name_of(word));
                    if of_old
                        .get(&name)
                        .is_some_and(|state| spelled(&name, Some(state)) == *word)
                    {
                        *word = spelled(&name, wanted.get(&name));
                        got.insert(name.clone(), wanted[&name].clone());
                    }
                }
                let glob = renamed(&line.glob, &old, &new);
                if glob != line.glob || !line.words().eq(words.iter().map(Vec::as_slice)) {
                    file.replace(index, &write_line(&glob, &words.join(&b' ')));
                }
            }
        }
        let mut names = Vec::from_iter(
            wanted
                .keys()
                .chain(got.keys().filter(|name| !wanted.contains_key(*name))),
        );
        names.retain(|name| wanted.get(*name) != got.get(*name));
        if let (Some(folder), false) = (nearest, names.is_empty()) {
            let words = Vec::from_iter(names.into_iter().map(|name| spelled(name, wanted.get(name))));
            let glob = [b"/", &escaped(new.strip_prefix(folder).unwrap_or(&new))[..]].concat();
            self.open(repo, folder)?.add(&write_line(&glob, &words.join(&b' ')));
        }
        Ok(())
    }

    fn open(&mut self, repo: &Repo, folder: &Path) -> Result<&mut LineFile, Error> {
        let path = folder.join(FILE_NAME);
        Ok(match self.0.entry(path.clone()) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(free) => free.insert(LineFile::open(&repo.path_from_here(&path))?),
        })
    }

    /// The files that have changed.
    pub fn into_writes(self) -> impl Iterator<Item = FileWrite> {
        self.0.into_values().filter_map(LineFile::into_write)
    }
}

/// Whether `glob`, in the attributes of `folder`, matches the `table` and no other file.
fn names_only(repo: &Repo, folder: &Path, glob: &[u8], table: &Path) -> bool {
    let from_folder = escaped(table.strip_prefix(folder).unwrap_or(table));
    let glob = glob.strip_suffix(b"/**").or(glob.strip_suffix(b"/*")).unwrap_or(glob);
    if glob.contains(&b'/') {
        return glob.strip_prefix(b"/").unwrap_or(glob) == from_folder;
    }
    // A pattern without a slash matches at any depth.
    let name = Path::new(table.file_name().unwrap_or_default());
    glob == escaped(name) && !has_namesake(repo, folder, table)
}

/// Whether git knows another file below `folder` that is called as the `table` is.
fn has_namesake(repo: &Repo, folder: &Path, table: &Path) -> bool {
    let Ok(listed) = repo
        .git(["ls-files", "-z", "--cached", "--others", "--exclude-standard"])
        .run()
    else {
        return true;
    };
    let mut paths = listed.split_str("\0").map(os::path_from);
    paths.any(|path| {
        path.starts_with(folder) && path.file_name() == table.file_name() && folder_of(&path) != folder_of(table)
    })
}

/// `glob`, which names the table at `old`, for that at `new`.
fn renamed(glob: &[u8], old: &Path, new: &Path) -> Vec<u8> {
    let [old, new] = [old, new].map(|path| escaped(Path::new(path.file_name().unwrap_or_default())));
    match glob.rsplit_once_str(&old) {
        Some((before, after)) => [before, &new, after].concat(),
        None => glob.into(),
    }
}

/// The pattern that matches just `path`.
fn escaped(path: &Path) -> Vec<u8> {
    let mut glob = Vec::new();
    for &byte in os::git_bytes(path).iter() {
        if b"*?[\\".contains(&byte) || byte == b'!' && glob.is_empty() {
            glob.push(b'\\');
        }
        glob.push(byte);
    }
    glob
}

/// The word that gives the attribute `name` this `state`, as `git check-attr` prints it, or none.
fn spelled(name: &[u8], state: Option<&BString>) -> Vec<u8> {
    match state.map(|state| state.as_slice()) {
        None => [b"!", name].concat(),
        Some(b"set") => name.into(),
        Some(b"unset") => [b"-", name].concat(),
        Some(value) => [name, b"=", value].concat(),
    }
}
