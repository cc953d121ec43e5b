use super::install::report;
use crate::cli::{Exit, Outcome, manual, message};
use crate::repo::Repo;
use crate::repo::hooks::Hooks;
use crate::repo::setup::{self, Scope};

/// Undo `install`
#[derive(clap::Args)]
#[command(after_long_help = "Databases are not touched.\n\nExample:\n  git tsdb uninstall")]
pub struct Args {
    /// Remove the drivers and the man pages that `install --global` added
    #[arg(long)]
    global: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut changed = false;
        if self.global {
            changed |= report(manual::uninstall());
        } else {
            let repo = Repo::current()?;
            if let Ok(top) = repo.work_dir() {
                changed |= report(Hooks::of(&repo)?.uninstall()?);
                changed |= report(setup::untrack_defaults(&repo.path_from_here(top))?);
            }
        }
        changed |= report(if self.global { Scope::Global } else { Scope::Local }.unconfigure()?);
        if !changed {
            message::note("Not set up; nothing changed.");
        }
        Ok(Exit::Success)
    }
}
