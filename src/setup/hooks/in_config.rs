//! Hooks that git runs from its config, as it can from version 2.54 on. In the global config they reach every clone.
//!
//! Git runs them before the script in the hooks folder. So where that folder runs ours too, the one from the config steps
//! aside: a commit is checked once, and after the user's own hook has had its turn.

use std::path::Path;

use bstr::ByteSlice;

use super::Hook;
use crate::git::{Git, Repo, items};

/// The commands below set this variable, which tells `git tsdb hook` who has started it.
const FROM_CONFIG: &str = "GIT_TSDB_HOOK_FROM_CONFIG";
const FIRST_GIT: (u32, u32) = (2, 54);

/// Whether the git on `PATH` runs hooks from its config.
pub fn is_supported() -> bool {
    let printed = Git::new(Path::new("."), ["version"]).line().unwrap_or_default();
    version_in(&printed.to_str_lossy()).is_some_and(|version| version >= FIRST_GIT)
}

/// The first two numbers of a line such as `git version 2.54.0.windows.1`.
fn version_in(line: &str) -> Option<(u32, u32)> {
    let mut numbers = line.strip_prefix("git version ")?.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}

/// Whether this process is a hook that git has started from the config that we wrote.
pub fn is_this_process() -> bool {
    std::env::var_os(FROM_CONFIG).is_some()
}

/// The keys and the shell scripts or names that they get. A hook without a command is fatal, so that comes first.
pub fn settings() -> Vec<(String, String)> {
    let mut settings = Vec::new();
    for hook in Hook::NEEDED {
        let name = hook.name();
        let script = match hook {
            Hook::PrepareCommitMsg => include_str!("../../../hooks/from-config-prepare-commit-msg").into(),
            _ => include_str!("../../../hooks/from-config").replace("pre-commit", name),
        };
        settings.push((format!("hook.tsdb-{name}.command"), script));
        settings.push((format!("hook.tsdb-{name}.event"), name.into()));
    }
    settings
}

/// Whether git runs our command for `hook` from the config that holds in `repo`, under whichever name.
pub(super) fn runs(repo: &Repo, hook: Hook) -> bool {
    if !repo.config.has_section("hook") {
        return false;
    }
    // An older git has no such command. A newer one puts a word before the name of a hook that is turned off.
    let Ok(names) = repo.git(["hook", "list", "-z", hook.name()]).run() else {
        return false;
    };
    let mut commands = items(&names).filter_map(|name| repo.config.get(&format!("hook.{}.command", name.as_bstr())));
    commands.any(|command| hook.is_called_in(command))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_is_read_whoever_built_git() {
        assert_eq!(version_in("git version 2.54.0.windows.1"), Some((2, 54)));
        assert_eq!(version_in("git version 2.39.5 (Apple Git-154)"), Some((2, 39)));
        assert_eq!(version_in("hub version 2.14"), None);
    }
}
