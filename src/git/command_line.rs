//! The command line of a git process, which tells what git is doing where none of its files does.

use std::path::{Component, Path, PathBuf};

use super::repo::Repo;
use crate::support::os;
use crate::support::os::process::Process;

/// A git process.
pub struct GitCommand {
    process: Process,
    /// Such as `merge` or `stash`.
    pub name: String,
    arguments: Vec<String>,
}

/// Who started the merge driver.
pub enum Caller {
    Git(GitCommand),
    /// A user or a script, with files of the work tree.
    Other,
    /// The system doesn't tell.
    Unknown,
}

impl Caller {
    /// Looks at the processes above this one.
    pub fn of_driver() -> Self {
        match GitCommand::running_us() {
            Some(command) => Self::Git(command),
            None if Process::ancestors().any(|process| !process.arguments().is_empty()) => Self::Other,
            None => Self::Unknown,
        }
    }
}

impl GitCommand {
    /// Git starts a driver through a shell, so it is our parent or our grandparent.
    pub(super) fn running_us() -> Option<Self> {
        Process::ancestors().take(2).find_map(Self::of)
    }

    fn of(process: Process) -> Option<Self> {
        let (name, arguments) = subcommand(process.arguments())?;
        Some(Self {
            process,
            name,
            arguments,
        })
    }

    /// A command that is rewriting the work tree at `top`, other than one that has started us and waits for us.
    pub fn rewriting(top: &Path) -> Option<Self> {
        // Git moves to the top of the work tree before it does anything else.
        let at_top = Process::maybe_gits().filter(|process| process.folder().as_deref() == Some(top));
        at_top.filter_map(Self::of).find(|git| {
            works_in_steps(&git.name, &git.arguments) && !Process::ancestors().any(|ancestor| ancestor == git.process)
        })
    }

    /// Whether our side of its merges is the work tree. `tsdb` is a user who runs the driver by hand.
    pub fn merges_into_work_tree(&self) -> bool {
        const COMMANDS: &str = "am apply checkout cherry-pick merge merge-recursive merge-subtree pull rebase rerere \
            restore revert stash switch tsdb";
        COMMANDS.split(' ').any(|command| command == self.name)
    }

    /// Whether a `git merge` above this process was told to keep our tree, or to shift theirs into a folder.
    pub fn merges_in_another_way() -> bool {
        let Some(merge) = Process::ancestors()
            .filter_map(Self::of)
            .find(|git| git.name == "merge")
        else {
            return false;
        };
        let mut words = merge.arguments.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let mut value_of = |short: &str, long: &str| {
                if word == short || word == long {
                    return words.next();
                }
                word.strip_prefix(short)
                    .or_else(|| word.strip_prefix(long)?.strip_prefix('='))
            };
            let strategy = value_of("-s", "--strategy");
            let option = value_of("-X", "--strategy-option");
            if matches!(strategy, Some("ours" | "subtree")) || option.is_some_and(|name| name.starts_with("subtree")) {
                return true;
            }
        }
        false
    }

    /// The arguments that are not options.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &String> {
        self.arguments.iter().filter(|word| !word.starts_with('-'))
    }

    /// The value of an option, given as `--name=value` or as `--name value`.
    pub fn option(&self, name: &str) -> Option<String> {
        let at = self.arguments.iter().position(|word| word.starts_with(name))?;
        match self.arguments[at].split_once('=') {
            Some((_, value)) => Some(value.into()),
            None => self.arguments.get(at + 1).cloned(),
        }
    }
}

impl Repo {
    /// For the merge driver, which git runs at the top of the work tree: the way to `path` from the user's folder.
    pub fn path_from_user(&self, path: &Path) -> PathBuf {
        let Ok(top) = self.work_dir() else {
            return path.into();
        };
        let folder = match shell_folder(top) {
            Some(folder) => folder,
            None if is_run_from_elsewhere() => return top.join(path),
            None => std::env::var_os("GIT_PREFIX").unwrap_or_default().into(),
        };
        let pairs = folder.components().zip(path.components());
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let up = folder.components().skip(shared).map(|_| Component::ParentDir);
        up.chain(path.components().skip(shared)).collect()
    }
}

/// The folder of the user's shell, if it is in the work tree at `top`. Unlike `GIT_PREFIX`, it survives `git pull`.
fn shell_folder(top: &Path) -> Option<PathBuf> {
    let folder = os::real_path(&GitCommand::running_us()?.process.variable("PWD")?).ok()?;
    Some(folder.strip_prefix(top).ok()?.into())
}

/// Whether the user ran `git -C <folder>`, be it the merge itself or a `git pull` that started it.
fn is_run_from_elsewhere() -> bool {
    let mut commands = Process::ancestors().take(3).filter_map(GitCommand::of);
    commands.any(|command| command.process.arguments().contains(&"-C".into()))
}

/// The subcommand in a command line and its arguments, if the program is git.
fn subcommand(command_line: Vec<String>) -> Option<(String, Vec<String>)> {
    const OPTIONS_WITH_A_VALUE: [&str; 5] = ["-c", "-C", "--git-dir", "--work-tree", "--namespace"];
    let mut words = command_line.into_iter().filter(|word| !word.is_empty());
    if Path::new(&words.next()?).file_stem()? != "git" {
        return None;
    }
    loop {
        let word = words.next()?;
        if OPTIONS_WITH_A_VALUE.contains(&word.as_str()) {
            words.next();
        } else if !word.starts_with('-') {
            return Some((word, words.collect()));
        }
    }
}

/// Whether a command lets go of `index.lock` between two steps, and then overwrites files without looking at them again.
fn works_in_steps(name: &str, arguments: &[String]) -> bool {
    const COMMANDS: &str = "stash merge rebase pull am cherry-pick revert checkout switch reset";
    // These two only read, and may sit in a pager for hours.
    let only_reads = name == "stash" && arguments.first().is_some_and(|word| word == "list" || word == "show");
    COMMANDS.split(' ').any(|command| command == name) && !only_reads
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_git_commands_that_rewrite_files_count() {
        for (line, expected) in [
            ("git stash", Some("stash")),
            ("/usr/bin/git -c a=b -C merge --no-pager pull show", Some("pull")),
            ("git stash show -p", None),
            ("git log merge", None),
            ("git", None),
            ("legit merge", None),
        ] {
            let arguments: Vec<String> = line.split(' ').map(String::from).collect();
            let found = super::subcommand(arguments).filter(|(name, arguments)| super::works_in_steps(name, arguments));
            assert_eq!(found.map(|(name, _)| name).as_deref(), expected, "{line}");
        }
    }
}
