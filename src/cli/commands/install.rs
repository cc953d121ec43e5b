//! `git tsdb install`: sets up a clone, or upgrades its set-up, and says what it changed.

use crate::cli::{CommandError, Exit, Outcome, manual, message};
use crate::git::Repo;
use crate::setup;
use crate::setup::Scope;
use crate::setup::hooks::{Hooks, in_config};

/// Why textconv is not set by default.
pub const TEXTCONV_RISK: &str = "with textconv, the patches that lefthook and lint-staged save can't be applied again, so they can lose unstaged edits";

/// Set up this clone: drivers, attributes, ignore rules and hooks
#[derive(clap::Args)]
#[command(
    after_long_help = "Run it once in each clone, and again after you upgrade git-tsdb. It is safe to repeat.\n\n\
                       Example:\n  git tsdb install"
)]
pub struct Args {
    /// Set the drivers for every clone, and from git 2.54 on the hooks; add the man pages; touch no repository
    #[arg(long)]
    global: bool,
    /// Only add the man pages, which `git tsdb --help` shows
    #[arg(long, conflicts_with = "global")]
    man: bool,
    /// Make `git show` and `git log -p` print one field a line; not safe with lefthook or lint-staged
    #[arg(long, conflicts_with = "man")]
    textconv: bool,
}

/// Prints the changes that set-up steps make, as each step ends.
#[derive(Default)]
pub struct Report {
    /// Whether anything has been printed.
    pub has_news: bool,
}

impl Report {
    /// Prints one line for each change.
    pub fn print(&mut self, changes: &[String]) {
        for change in changes {
            message::note(change);
            self.has_news = true;
        }
    }
}

impl Args {
    /// Succeeds even where a hook manager leaves a step to the user.
    pub fn run(self) -> Outcome {
        let mut report = Report::default();
        if self.man {
            report.print(&manual::install()?);
        } else if self.global {
            self.install_for_all_clones(&mut report)?;
        } else {
            self.install_here(&mut report)?;
        }
        if !report.has_news {
            message::note("Already set up; nothing changed.");
        }
        if self.textconv {
            message::warning(TEXTCONV_RISK);
            let flag = if self.global { " --global" } else { "" };
            message::hint(format!("`git tsdb install{flag}` removes it again"));
        }
        if !setup::is_on_path() {
            message::warning("git-tsdb is not on PATH, so git will not find it");
        }
        Ok(Exit::Success)
    }

    fn install_for_all_clones(&self, report: &mut Report) -> Result<(), CommandError> {
        report.print(&Scope::Global.configure(self.textconv)?);
        let has_hooks = in_config::is_supported();
        if has_hooks {
            report.print(&Scope::Global.configure_hooks()?);
        }
        match manual::install() {
            Ok(changes) => report.print(&changes),
            // The binary may lie where only root can write, and the drivers work without the pages.
            Err(error) => message::warning(format!("the man pages were not installed: {error}")),
        }
        if has_hooks {
            message::hint("every clone now merges, diffs and checks its tables by record, with no step of its own");
        } else {
            message::hint(
                "every clone now merges and diffs its tables by record; to check and compact them at each commit, \
                 a clone still needs the hooks that `git tsdb install` adds there, or git 2.54 and this command again",
            );
        }
        Ok(())
    }

    fn install_here(&self, report: &mut Report) -> Result<(), CommandError> {
        let repo = Repo::current()?;
        report.print(&Scope::Local(&repo).configure(self.textconv)?);
        let rules = setup::install(&repo)?;
        report.print(&rules.to_commit);
        report.print(&rules.private);
        if !repo.is_bare() {
            install_hooks(&Hooks::of(&repo)?, report)?;
        }
        if !rules.to_commit.is_empty() {
            message::hint("commit .gitattributes and .gitignore; in other clones, run `git tsdb install` once");
        }
        Ok(())
    }
}

fn install_hooks(hooks: &Hooks, report: &mut Report) -> Result<(), CommandError> {
    if hooks.are_disabled() {
        message::warning("core.hooksPath is not a folder, so commits will not be checked or compacted");
        return Ok(());
    }
    report.print(&hooks.upgrade()?);
    match hooks.manager() {
        None => report.print(&hooks.install()?),
        Some(_) if hooks.missing().is_empty() => {}
        Some(manager) => report.print(&[format!(
            "{} manages the hooks here, so they are unchanged. Add these lines:\n\n{}",
            manager.name(),
            hooks.instructions(&manager)
        )]),
    }
    if let Some(file) = hooks.edited_post_commit() {
        message::warning(format!(
            "{file} was edited, so it stays; git-tsdb no longer needs it, and `git lfs install` fails while it is there"
        ));
    }
    Ok(())
}
