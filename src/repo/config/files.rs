//! Reads config files without starting git, which would take longer than a small write does.
//!
//! This is only a short cut. It gives up on anything that it might read differently from git, and git is then asked.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{Setting, canonical};
use crate::repo::git::is_true_in_environment;
use crate::repo::location::Location;
use crate::support::os;

/// All settings, or `None` if git must be asked.
pub(super) fn read(repository: Option<&Location>) -> Option<Vec<Setting>> {
    // These are how `git -c key=value` and its like reach us.
    if variable("GIT_CONFIG_PARAMETERS").is_some() || variable("GIT_CONFIG_COUNT").is_some() {
        return None;
    }
    // Git for Windows has its own ways to find the home folder.
    if cfg!(windows) && variable("HOME").is_none() {
        return None;
    }
    let mut paths = system_files()?;
    paths.extend(global_files());
    paths.extend(repository.map(|repository| repository.common_dir.join("config")));
    let mut settings = Vec::new();
    for path in paths {
        match std::fs::read(path) {
            Ok(text) => parse(&text, &mut settings)?,
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(_) => return None,
        }
    }
    Some(settings)
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from)
}

/// `None` if there is a file that may or may not be the one: git's choice was made when it was compiled.
fn system_files() -> Option<Vec<PathBuf>> {
    const USUAL: &str = "/etc/gitconfig";
    if is_true_in_environment("GIT_CONFIG_NOSYSTEM") {
        return Some(Vec::new());
    }
    if let Some(path) = variable("GIT_CONFIG_SYSTEM") {
        return Some(vec![path]);
    }
    let search_path = variable("PATH")?;
    let git = std::env::split_paths(&search_path)
        .map(|folder| folder.join("git"))
        .find(|git| os::is_executable(git))?;
    let git = os::real_path(&git).ok()?;
    // Git puts `<prefix>/lib/git-core` or `<prefix>/libexec/git-core` first on the PATH of its subcommands.
    let depth = if git.parent()?.ends_with("git-core") { 3 } else { 2 };
    let prefix = git.ancestors().nth(depth)?;
    if cfg!(target_os = "linux") && prefix == Path::new("/usr") {
        return Some(vec![USUAL.into()]);
    }
    let has_none = cfg!(target_os = "linux") && !Path::new(USUAL).exists() && !prefix.join("etc/gitconfig").exists();
    if has_none { Some(Vec::new()) } else { None }
}

fn global_files() -> Vec<PathBuf> {
    if let Some(path) = variable("GIT_CONFIG_GLOBAL") {
        return vec![path];
    }
    let in_home = variable("HOME").map(|home| home.join(".gitconfig"));
    user_file("config").into_iter().chain(in_home).collect()
}

/// A file in the user's own folder for git, which is usually `~/.config/git`.
pub(in crate::repo) fn user_file(name: &str) -> Option<PathBuf> {
    let folder = match variable("XDG_CONFIG_HOME") {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => variable("HOME")?.join(".config"),
    };
    Some(folder.join("git").join(name))
}

/// Adds the settings of one file. `None` if git must read it.
fn parse(text: &[u8], settings: &mut Vec<Setting>) -> Option<()> {
    let source = gix::config::file::Metadata::api();
    let file = gix::config::File::from_bytes_no_includes(text, source, Default::default()).ok()?;
    for section in file.sections() {
        let header = section.header();
        let name = header.name().to_string().to_ascii_lowercase();
        if header.is_legacy() || name.starts_with("include") {
            return None;
        }
        let prefix = match header.subsection_name() {
            Some(subsection) => format!("{name}.{subsection}"),
            None => name,
        };
        for (key, value) in section.body() {
            let key = canonical(&format!("{prefix}.{key}"));
            // An empty value means false, and no value means true, but gix gives both as empty.
            if value.is_empty() || key == "extensions.worktreeconfig" {
                return None;
            }
            settings.push(Setting {
                key,
                value: value.to_string(),
            });
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::repo::git::Git;

    fn ours(text: &str) -> Option<Vec<Setting>> {
        let mut settings = Vec::new();
        parse(text.as_bytes(), &mut settings).map(|()| settings)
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
        assert_eq!(ours(text), Some(gits));
    }

    #[test]
    fn anything_unusual_is_left_to_git() {
        for text in [
            "[include]\npath = other",
            "[includeIf \"gitdir:~/\"]\npath = other",
            "[color]\nui",
            "[Filter.Old]\nclean = cat",
            "[extensions]\nworktreeConfig = true",
            "[broken",
        ] {
            assert_eq!(ours(text), None, "{text}");
        }
    }
}
