use crate::cli::{Exit, Outcome, writing};
use crate::repo::{Repo, commit, staged};
use crate::store::Settings;

#[derive(Clone, Copy, clap::ValueEnum)]
#[expect(clippy::enum_variant_names, reason = "these are git's names")]
enum Hook {
    PreCommit,
    PreMergeCommit,
    PostCommit,
}

/// Check and compact what is being committed (git calls this)
#[derive(clap::Args)]
#[command(after_long_help = "Example, in a hook manager's configuration:\n  git tsdb hook pre-commit")]
pub struct Args {
    /// The hook that is running
    name: Hook,
}

impl Args {
    pub fn run(self) -> Outcome {
        if !matches!(self.name, Hook::PostCommit) && staged::is_surely_unconcerned() {
            return Ok(Exit::Success);
        }
        let repo = Repo::current()?;
        match self.name {
            Hook::PreCommit => commit::compact_staged(
                &repo,
                &Settings {
                    observer: writing::observe,
                    ..repo.config.store_settings()?
                },
            ),
            Hook::PreMergeCommit => commit::check_staged(&repo),
            Hook::PostCommit => commit::mend_index(&repo),
        }?;
        Ok(Exit::Success)
    }
}
