//! `git tsdb uninstall`: undoes `install`, and says what it changed.

use super::install::Report;
use crate::cli::{CommandError, Exit, Outcome, manual, message};
use crate::git::Repo;
use crate::setup;
use crate::setup::Scope;
use crate::setup::hooks::Hooks;

/// Undo `install`
#[derive(clap::Args)]
#[command(
    after_long_help = "Tables are not touched. A hooks folder that other clones share keeps its hooks.\n\n\
                       Example:\n  git tsdb uninstall"
)]
pub struct Args {
    /// Remove the drivers, the hooks and the man pages that `install --global` added
    #[arg(long)]
    global: bool,
}

impl Args {
    /// The drivers go last, so that attributes never name a driver that is gone.
    pub fn run(self) -> Outcome {
        let mut report = Report::default();
        if self.global {
            report.print(&manual::uninstall());
            report.print(&Scope::Global.unconfigure()?);
        } else {
            let repo = Repo::current()?;
            if !repo.is_bare() {
                uninstall_hooks(&Hooks::of(&repo)?, &mut report)?;
            }
            let rules = setup::uninstall(&repo)?;
            report.print(&rules.to_commit);
            report.print(&rules.private);
            report.print(&Scope::Local(&repo).unconfigure()?);
        }
        if !report.has_news {
            message::note("Not set up; nothing changed.");
        }
        Ok(Exit::Success)
    }
}

fn uninstall_hooks(hooks: &Hooks, report: &mut Report) -> Result<(), CommandError> {
    if !hooks.are_shared()? {
        report.print(&hooks.uninstall()?);
    } else if let Some(command) = hooks.removal_command() {
        message::note("Other clones may share the hooks folder, so the hooks stay in it.");
        message::hint(format!("to remove them for all clones, run `{command}`"));
    }
    Ok(())
}
