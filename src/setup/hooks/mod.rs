//! Puts our hook scripts where git runs them, upgrades them, and takes them out again.
//!
//! Nobody else's hook is ever lost. One that is in our way is kept as `<hook>.pre-tsdb`, which our script runs first,
//! and a script of ours that a user has edited is never overwritten or deleted.

pub mod in_config;
mod manager;
mod script;

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::git::{Error, Repo};
use crate::store::Replacement;
use crate::support::{FileContext, os, show, with_suffix};
pub use manager::Manager;
pub use script::Hook;
use script::{Script, read_start};

const KEPT: &str = ".pre-tsdb";
/// pre-commit adds this to the name of a script that is in its way, and goes on running it.
const MOVED_BY_PRE_COMMIT: &str = ".legacy";
/// lefthook adds this, and runs the script no more, but puts it back when it is uninstalled.
const MOVED_BY_LEFTHOOK: &str = ".old";

/// The folder from which git runs a clone's hooks. Each change to it returns sentences that say what was done.
pub struct Hooks<'a> {
    repo: &'a Repo,
    folder: PathBuf,
}

/// A script that we have written, wherever it is now.
struct OurScript {
    hook: Hook,
    path: PathBuf,
    state: Script,
}

impl<'a> Hooks<'a> {
    /// Follows `core.hooksPath`, and finds the main folder from a linked worktree.
    pub fn of(repo: &'a Repo) -> Result<Self, Error> {
        Ok(Self {
            repo,
            folder: repo.git_path("hooks")?,
        })
    }

    /// `core.hooksPath=/dev/null` is how people turn hooks off.
    pub fn are_disabled(&self) -> bool {
        self.folder.exists() && !self.folder.is_dir()
    }

    /// The tool that owns the folder, if one does.
    pub fn manager(&self) -> Option<Manager> {
        Manager::of(&self.folder)
    }

    /// What to add to the configuration of `manager`, so that it runs the hooks that are missing.
    pub fn instructions(&self, manager: &Manager) -> String {
        manager.instructions(self.repo, &self.missing())
    }

    /// The hooks for which git would not run our command.
    pub fn missing(&self) -> Vec<Hook> {
        let runs = |hook| self.runs_from_folder(hook) || in_config::runs(self.repo, hook);
        Hook::NEEDED.into_iter().filter(|&hook| !runs(hook)).collect()
    }

    /// Whether `hook` is left to the folder: that runs it, or it is how the user has turned hooks off.
    pub fn folder_decides(&self, hook: Hook) -> bool {
        self.are_disabled() || self.runs_from_folder(hook)
    }

    /// The file of a `post-commit` hook from version 0.1.0 that has been edited, and so is left in place.
    pub fn edited_post_commit(&self) -> Option<String> {
        let path = self.path(Hook::PostCommit);
        match Script::at(&path, Hook::PostCommit) {
            Script::Edited => Some(self.shown(&path)),
            _ => None,
        }
    }

    /// The files that [`Self::upgrade`] would change.
    pub fn released(&self) -> Vec<String> {
        self.our_scripts()
            .iter()
            .filter(|script| script.state == Script::Released)
            .map(|script| self.shown(&script.path))
            .collect()
    }

    /// Replaces the unedited scripts of version 0.1.0, and removes its `post-commit`.
    pub fn upgrade(&self) -> Result<Vec<String>, Error> {
        let mut changes = Vec::new();
        for script in self.our_scripts() {
            if script.state != Script::Released {
                continue;
            }
            if script.hook == Hook::PostCommit {
                changes.extend(self.remove(&script)?);
            } else {
                executable(&script.path, script.hook.script().as_bytes())?.put_in_place()?;
                changes.push(format!("updated {}", self.shown(&script.path)));
            }
        }
        Ok(changes)
    }

    /// Writes the hooks that are missing. Not for a folder that a manager owns.
    pub fn install(&self) -> Result<Vec<String>, Error> {
        std::fs::create_dir_all(&self.folder).context("create", &self.folder)?;
        let mut changes = Vec::new();
        for hook in Hook::NEEDED {
            let path = self.path(hook);
            match Script::at(&path, hook) {
                Script::Foreign if self.runs_from_folder(hook) => {}
                Script::Foreign | Script::Missing => changes.extend(self.write_hook(hook)?),
                _ if os::is_executable(&path) => {}
                _ => {
                    let text = std::fs::read(&path).context("read", &path)?;
                    executable(&path, &text)?.put_in_place()?;
                    changes.push(format!("made {} executable", self.shown(&path)));
                }
            }
        }
        Ok(changes)
    }

    /// Removes our scripts, and puts back the hooks that were kept.
    pub fn uninstall(&self) -> Result<Vec<String>, Error> {
        let mut changes = Vec::new();
        for script in self.our_scripts() {
            changes.extend(self.remove(&script)?);
        }
        Ok(changes)
    }

    /// Whether other clones may run their hooks from this folder too.
    pub fn are_shared(&self) -> Result<bool, Error> {
        let is_set_for_all_clones = self
            .repo
            .git(["config", "--show-scope", "--type=path", "--get", "core.hooksPath"])
            .line()
            .is_ok_and(|line| line.starts_with(b"global\t/") || line.starts_with(b"system\t/"));
        let common_dir = self
            .repo
            .git(["rev-parse", "--path-format=absolute", "--git-common-dir"])
            .line()?;
        // Git has resolved symbolic links in these paths, so a link to a shared folder counts as outside.
        let is_inside =
            self.folder.starts_with(os::path_from(&common_dir)) || self.folder.starts_with(self.repo.work_dir()?);
        Ok(is_set_for_all_clones || !is_inside)
    }

    /// A shell command that takes our scripts out by hand, or `None` if the folder has none.
    pub fn removal_command(&self) -> Option<String> {
        let mut steps = Vec::new();
        for script in self.our_scripts() {
            let path = show::shell_path(&script.path);
            if script.state == Script::Edited {
                let backup = free_name(&script.path, ".edited");
                steps.push(format!("mv {path} {}", show::shell_path(&backup)));
            } else {
                steps.push(format!("rm {path}"));
            }
            let kept = self.kept(script.hook);
            if is_there(&kept) {
                steps.push(format!("mv {} {path}", show::shell_path(&kept)));
            }
        }
        if steps.is_empty() {
            None
        } else {
            Some(steps.join(" && "))
        }
    }

    fn runs_from_folder(&self, hook: Hook) -> bool {
        let path = self.path(hook);
        if !os::is_executable(&path) {
            return false;
        }
        if hook.is_called_in(&read_start(&path)) {
            return true;
        }
        let moved = with_suffix(&path, MOVED_BY_PRE_COMMIT);
        match self.manager() {
            Some(Manager::PreCommit) if hook.is_called_in(&read_start(&moved)) => true,
            Some(manager) => manager.is_configured(self.repo, hook),
            None => false,
        }
    }

    fn our_scripts(&self) -> Vec<OurScript> {
        let mut scripts = Vec::new();
        for hook in Hook::ALL {
            for suffix in ["", MOVED_BY_PRE_COMMIT, MOVED_BY_LEFTHOOK] {
                let path = with_suffix(&self.path(hook), suffix);
                let state = Script::at(&path, hook);
                if matches!(state, Script::Current | Script::Released | Script::Edited) {
                    scripts.push(OurScript { hook, path, state });
                }
            }
        }
        scripts
    }

    fn write_hook(&self, hook: Hook) -> Result<Vec<String>, Error> {
        let path = self.path(hook);
        let kept = self.kept(hook);
        let mut changes = Vec::new();
        // Ours is written out first, so that a full disk can't leave the other hook moved away and not running.
        let mut ours = executable(&path, hook.script().as_bytes())?;
        if is_there(&path) {
            // A tool that installs its hook again overwrites ours with the script that we have kept already.
            if is_there(&kept) && std::fs::read(&kept).ok() != std::fs::read(&path).ok() {
                return Err(Error::TwoHooks(
                    self.repo.path_from_here(&path),
                    self.repo.path_from_here(&kept),
                ));
            }
            std::fs::rename(&path, &kept).context("rename", &path)?;
            let effect = if os::is_executable(&kept) {
                "; it still runs"
            } else {
                ""
            };
            changes.push(format!(
                "kept your {} hook as {}{effect}",
                hook.name(),
                self.shown(&kept)
            ));
        }
        ours.put_in_place()?;
        changes.push(format!("wrote {}", self.shown(&path)));
        Ok(changes)
    }

    fn remove(&self, script: &OurScript) -> Result<Vec<String>, Error> {
        let path = &script.path;
        let mut changes = Vec::new();
        if script.state == Script::Edited {
            let backup = free_name(path, ".edited");
            std::fs::rename(path, &backup).context("rename", path)?;
            changes.push(format!(
                "moved {} to {}, because it was edited",
                self.shown(path),
                self.shown(&backup)
            ));
        } else {
            std::fs::remove_file(path).context("remove", path)?;
            changes.push(format!("removed {}", self.shown(path)));
        }
        let kept = self.kept(script.hook);
        if is_there(&kept) {
            std::fs::rename(&kept, path).context("rename", &kept)?;
            changes.push(format!("put your {} hook back", script.hook.name()));
        }
        Ok(changes)
    }

    fn path(&self, hook: Hook) -> PathBuf {
        self.folder.join(hook.name())
    }

    fn kept(&self, hook: Hook) -> PathBuf {
        with_suffix(&self.path(hook), KEPT)
    }

    fn shown(&self, path: &Path) -> String {
        show::path(&self.repo.path_from_here(path))
    }
}

/// An executable file with this text, ready to take the name `path`.
fn executable(path: &Path, text: &[u8]) -> Result<Replacement, Error> {
    let mut new = Replacement::of(path)?;
    new.file.write_all(text).context("write", path)?;
    os::make_executable(&new.file).context("write", path)?;
    Ok(new)
}

/// Unlike `exists`, this is true of a link that leads nowhere.
fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// `path` with `suffix` added as often as it takes to name no file.
fn free_name(path: &Path, suffix: &str) -> PathBuf {
    let mut name = with_suffix(path, suffix);
    while is_there(&name) {
        name = with_suffix(&name, suffix);
    }
    name
}
