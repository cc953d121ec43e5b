//! Reads config files without starting git, which would take longer than a small write does.
//!
//! This is only a short cut. Of a file that git may or may not read, such as an included one, it notes only which keys
//! are set there, and git is asked when one of those is wanted. It gives up on anything that it can't read as git does.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::setting::{Setting, canonical};
use crate::git::Location;
use crate::git::process::is_true_in_environment;
use crate::support::{folder_of, os};

/// What the files say.
#[derive(Clone, Default)]
pub(super) struct ParsedConfig {
    /// In the order read.
    pub settings: Vec<Setting>,
    /// The keys of which only git knows the value.
    pub unsure_keys: Vec<String>,
}

/// Whether git reads a file.
#[derive(Clone, Copy, PartialEq)]
enum Read {
    Surely,
    /// It depends on a condition, or on how git was compiled.
    Perhaps {
        /// Through how many includes it was reached.
        depth: usize,
    },
}

/// `None` if git must be asked for every key.
pub(super) fn read(repository: Option<&Location>) -> Option<ParsedConfig> {
    // Git for Windows has its own ways to find the home folder.
    if cfg!(windows) && variable("HOME").is_none() {
        return None;
    }
    let mut files = system_files()?;
    files.extend(global_files().into_iter().map(|path| (path, Read::Surely)));
    if let Some(repository) = repository {
        files.push((repository.common_dir.join("config"), Read::Surely));
        files.push((repository.git_dir.join("config.worktree"), Read::Perhaps { depth: 0 }));
    }
    let mut reading = ParsedConfig {
        settings: Vec::new(),
        unsure_keys: keys_in_environment()?,
    };
    for (path, read) in files {
        reading.add_file(&path, read)?;
    }
    Some(reading)
}

/// At least the keys that `git -c key=value` and its like have set.
fn keys_in_environment() -> Option<Vec<String>> {
    let mut keys = Vec::new();
    if let Some(parameters) = std::env::var_os("GIT_CONFIG_PARAMETERS") {
        // Each is `'key'='value'` or `'key=value'`. A backslash stands before a quote that is part of one.
        let parameters = parameters.to_str().filter(|text| !text.contains('\\'))?;
        for quoted in parameters.split('\'') {
            keys.push(canonical(quoted));
            keys.extend(quoted.split_once('=').map(|(key, _)| canonical(key.trim())));
        }
    }
    for (name, key) in std::env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"GIT_CONFIG_KEY_") {
            keys.push(canonical(key.to_str()?));
        }
    }
    if keys.iter().any(|key| is_include(key)) {
        return None;
    }
    Some(keys)
}

fn is_include(key: &str) -> bool {
    key == "include.path" || (key.starts_with("includeif.") && key.ends_with(".path"))
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from)
}

/// The files that may be the one for the whole system. Git's choice was made when it was compiled.
fn system_files() -> Option<Vec<(PathBuf, Read)>> {
    const USUAL: &str = "/etc/gitconfig";
    if is_true_in_environment("GIT_CONFIG_NOSYSTEM") {
        return Some(Vec::new());
    }
    if let Some(path) = variable("GIT_CONFIG_SYSTEM") {
        return Some(vec![(path, Read::Surely)]);
    }
    if !cfg!(target_os = "linux") {
        return None;
    }
    let search_path = variable("PATH")?;
    let git = std::env::split_paths(&search_path)
        .map(|folder| folder.join("git"))
        .find(|git| os::is_executable(git))?;
    let git = os::real_path(&git).ok()?;
    // Git puts `<prefix>/lib/git-core` or `<prefix>/libexec/git-core` first on the PATH of its subcommands.
    let depth = if git.parent()?.ends_with("git-core") { 3 } else { 2 };
    let prefix = git.ancestors().nth(depth)?;
    if prefix == Path::new("/usr") {
        return Some(vec![(USUAL.into(), Read::Surely)]);
    }
    // Homebrew's is in a folder above the prefix.
    let candidates = prefix.ancestors().map(|folder| folder.join("etc/gitconfig"));
    Some(candidates.map(|path| (path, Read::Perhaps { depth: 0 })).collect())
}

fn global_files() -> Vec<PathBuf> {
    if let Some(path) = variable("GIT_CONFIG_GLOBAL") {
        return vec![path];
    }
    let in_home = variable("HOME").map(|home| home.join(".gitconfig"));
    user_file("config").into_iter().chain(in_home).collect()
}

/// A file in the user's own folder for git, which is usually `~/.config/git`.
pub(in crate::git) fn user_file(name: &str) -> Option<PathBuf> {
    let folder = match variable("XDG_CONFIG_HOME") {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => variable("HOME")?.join(".config"),
    };
    Some(folder.join("git").join(name))
}

impl ParsedConfig {
    fn add_file(&mut self, path: &Path, read: Read) -> Option<()> {
        match std::fs::read(path) {
            Ok(text) => self.add_text(&text, folder_of(path), read),
            Err(error) if error.kind() == ErrorKind::NotFound => Some(()),
            Err(_) => None,
        }
    }

    /// Adds the `text` of a file in `folder`. `None` if git must read it.
    fn add_text(&mut self, text: &[u8], folder: &Path, read: Read) -> Option<()> {
        let source = gix::config::file::Metadata::api();
        let file = gix::config::File::from_bytes_no_includes(text, source, Default::default()).ok()?;
        for section in file.sections() {
            let header = section.header();
            if header.is_legacy() {
                return None;
            }
            let prefix = match header.subsection_name() {
                Some(subsection) => format!("{}.{subsection}", header.name()),
                None => header.name().to_string(),
            };
            for (key, value) in section.body() {
                let key = canonical(&format!("{prefix}.{key}"));
                if is_include(&key) {
                    self.add_included(str::from_utf8(&value).ok()?, folder, read)?;
                }
                // An empty value means false, and no value means true, but gix gives both as empty.
                if read == Read::Surely && !value.is_empty() {
                    let value = value.to_string();
                    self.settings.push(Setting { key, value });
                } else {
                    self.unsure_keys.push(key);
                }
            }
        }
        Some(())
    }

    /// Adds the file that one in `folder`, which git reads in the way `including`, has named as `path`.
    fn add_included(&mut self, path: &str, folder: &Path, including: Read) -> Option<()> {
        const GITS_DEEPEST: usize = 10;
        let depth = match including {
            Read::Surely => 1,
            Read::Perhaps { depth } => depth + 1,
        };
        let path = match path.strip_prefix("~/") {
            Some(rest) => variable("HOME")?.join(rest),
            // Another user's home, git's own folder, or a form that a later git may add.
            None if path.starts_with(['~', '%', ':']) => return None,
            None => folder.join(path),
        };
        if depth > GITS_DEEPEST {
            return None;
        }
        self.add_file(&path, Read::Perhaps { depth })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::git::Git;

    fn ours(text: &str, folder: &Path) -> Option<ParsedConfig> {
        let mut reading = ParsedConfig::default();
        reading.add_text(text.as_bytes(), folder, Read::Surely)?;
        Some(reading)
    }

    #[test]
    fn what_is_read_without_git_is_what_git_reads() {
        let text =
            "[Core] Pager = \"less -S\" ; why\r\n[filter \"A.b\"]\n\tclean = a\\\"b\\\\ \\\n c # d\n[core]\npager=x";
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let command = Git::new(Path::new("/"), ["config", "--list", "-z", "--file"]).args([file.path()]);
        let gits = super::super::list(command);
        assert_eq!(gits.len(), 3);
        assert_eq!(ours(text, Path::new("")).unwrap().settings, gits);
    }

    #[test]
    fn the_keys_of_an_included_file_and_those_without_a_value_are_left_to_git() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("work"), "[User]\nName = Ada\n[include]\npath = gone").unwrap();
        let reading = ours("[includeIf \"gitdir:~/\"]\npath = work\n[color]\nui", folder.path()).unwrap();
        assert_eq!(reading.unsure_keys, ["user.name", "include.path", "color.ui"]);
    }

    #[test]
    fn anything_unusual_leaves_every_key_to_git() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("circle"), "[include]\npath = circle").unwrap();
        for text in [
            "[include]\npath = circle",
            "[include]\npath = %(prefix)/other",
            "[include]\npath = ~root/other",
            "[Filter.Old]\nclean = cat",
            "[broken",
        ] {
            assert!(ours(text, folder.path()).is_none(), "{text}");
        }
    }
}
