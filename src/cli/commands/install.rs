use crate::cli::{CommandError, Exit, Outcome, manual, message};
use crate::repo::Repo;
use crate::repo::hooks::Hooks;
use crate::repo::setup::{self, Scope};

/// Set up this clone: drivers, attributes, ignore rules and hooks
#[derive(clap::Args)]
#[command(after_long_help = "Run it once in each clone. It can be repeated.\n\nExample:\n  git tsdb install")]
pub struct Args {
    /// Set the drivers for every clone and add the man pages; touch no repository
    #[arg(long)]
    global: bool,
    /// Only add the man pages, which `git tsdb --help` shows
    #[arg(long, conflicts_with = "global")]
    man: bool,
}

/// Prints what a step changed, and says whether it changed anything.
pub fn report(changes: Vec<String>) -> bool {
    changes.iter().for_each(message::note);
    !changes.is_empty()
}

impl Args {
    pub fn run(self) -> Outcome {
        let changed = if self.man {
            report(manual::install()?)
        } else if self.global {
            // The binary may lie where only root can write, and the drivers work without the pages.
            let pages = manual::install().inspect_err(|error| message::warning(format!("no man pages: {error}")));
            report([Scope::Global.configure()?, pages.unwrap_or_default()].concat())
        } else {
            install_here()?
        };
        if !changed {
            message::note("Already set up; nothing changed.");
        }
        if !super::doctor::is_on_path() {
            message::warning("git-tsdb is not on PATH, so git will not find it");
        }
        Ok(Exit::Success)
    }
}

fn install_here() -> Result<bool, CommandError> {
    let repo = Repo::current()?;
    let mut changed = report(Scope::Local.configure()?);
    let Ok(top) = repo.work_dir() else { return Ok(changed) };
    let files_changed = report(setup::track(&repo.path_from_here(top), &setup::PATTERNS, false)?);
    let hooks = Hooks::of(&repo)?;
    match hooks.manager() {
        _ if hooks.are_disabled() => {
            message::warning("core.hooksPath is not a folder, so commits will not be checked or compacted")
        }
        Some(_) if hooks.missing()?.is_empty() => {}
        Some(manager) => {
            message::note(format!(
                "{} manages the hooks here, so they are unchanged. Add these lines:\n\n{}",
                manager.name(),
                manager.instructions()
            ));
            changed = true;
        }
        None => changed |= report(hooks.install()?),
    }
    if files_changed {
        message::hint("commit .gitattributes and .gitignore; in other clones, run `git tsdb install` once");
    }
    Ok(changed || files_changed)
}
