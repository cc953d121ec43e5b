//! `git tsdb hook`: what the commit hooks run, whether git or a hook manager starts them.

use std::ffi::OsString;

use crate::cli::render::conflict;
use crate::cli::{CommandError, Exit, Outcome, message, writing};
use crate::git::Repo;
use crate::model::table_of;
use crate::ops::commit::{Notice, Obstacle, staged};
use crate::ops::{commit, resolve};
use crate::setup::hooks::{Hook, Hooks, in_config};
use crate::support::{Hint, show};

/// Check and compact what is being committed (git calls this)
#[derive(clap::Args)]
#[command(after_long_help = "Example, in a hook manager's configuration:\n  git tsdb hook pre-commit")]
pub struct Args {
    /// The hook that is running
    name: Hook,
    /// Ignored, because every staged table is checked; lint-staged adds file names here
    #[arg(value_name = "FILE")]
    _files: Vec<OsString>,
}

impl Args {
    /// Fails, and so stops the commit, if a staged table is not fit to commit.
    pub fn run(self) -> Outcome {
        if in_config::is_this_process() && Hooks::of(&Repo::current()?)?.folder_decides(self.name) {
            return Ok(Exit::Success);
        }
        match self.name {
            Hook::PostCommit => return Ok(Exit::Success),
            Hook::PrepareCommitMsg => return check_pick(),
            Hook::PreCommit | Hook::PreMergeCommit => {}
        }
        commit::refuse_wrong_merge()?;
        if staged::is_surely_unconcerned() {
            return Ok(Exit::Success);
        }
        let repo = Repo::current()?;
        let checked = if self.name == Hook::PreCommit {
            commit::compact_staged(&repo, writing::observe)
        } else {
            commit::check_staged(&repo)
        };
        match checked {
            Ok(notices) => {
                notices.into_iter().for_each(report);
                Ok(Exit::Success)
            }
            Err(error) => {
                let exit = CommandError::from(error).report();
                step_for_repeats(&repo).into_iter().for_each(message::hint);
                Ok(exit)
            }
        }
    }
}

/// The next step, if the fault is one that the driver would have caught in one file.
fn step_for_repeats(repo: &Repo) -> Option<String> {
    let tables = resolve::tables_with_repeats_across_parts(repo).ok()?;
    let table = repo.path_in_repo(tables.first()?).ok()?;
    Some(conflict::repeats_step(&repo.path_from_user(&table)))
}

/// Git only says that a hook failed, so this tells the ways on.
fn check_pick() -> Outcome {
    const WITHOUT_HOOKS: &str = "git -c core.hooksPath=/dev/null commit";
    if !commit::may_be_a_pick() {
        return Ok(Exit::Success);
    }
    let repo = Repo::current()?;
    let Some(theirs) = repo.picked_commit() else {
        return Ok(Exit::Success);
    };
    if let Err(error) = commit::refuse_wrong_merge() {
        let exit = CommandError::from(error).report();
        message::hint(format!("to keep what git has made of it, run `{WITHOUT_HOOKS}`"));
        return Ok(exit);
    }
    if staged::is_surely_unconcerned() {
        return Ok(Exit::Success);
    }
    let Err(error) = commit::check_pick(&repo, theirs) else {
        return Ok(Exit::Success);
    };
    let exit = CommandError::from(error).report();
    message::note("Neither side had this fault, so nothing was committed. The result is staged.");
    if let Some(step) = step_for_repeats(&repo) {
        message::hint(step);
        return Ok(exit);
    }
    message::hint(format!(
        "fix it and run `git commit -a`; --no-verify doesn't skip this check, but `{WITHOUT_HOOKS}` does"
    ));
    match repo.operation() {
        Some("rebase") => message::hint(
            "then run `git rebase --continue`. Git tries the same commit once more, so if your fix changed its rows, \
             first delete its line with `git rebase --edit-todo`",
        ),
        Some(command) if repo.has_more_to_pick() => message::hint(format!("then run `git {command} --continue`")),
        _ => {}
    }
    // Git keeps no record of a single revert, so there is none to abort.
    let way_back = repo
        .operation()
        .map_or("reset --merge".into(), |command| format!("{command} --abort"));
    message::hint(format!("to go back instead, run `git {way_back}`"));
    Ok(exit)
}

fn report(notice: Notice) {
    match notice {
        Notice::NotChecked(path) => message::warning(format!(
            "{} was not checked, because it is encrypted or not fetched in this clone",
            show::path(&path)
        )),
        Notice::LeftAsStaged(path, obstacle) => {
            let reason = match obstacle {
                Obstacle::EditsPutAside => "the tool that runs this hook has put unstaged edits of it aside",
                Obstacle::EditsMayBePutAside => "the tool that runs this hook may have put unstaged edits of it aside",
                Obstacle::LossyFilter => "its filter does not give the compact text back unchanged",
            };
            message::note(format!(
                "{} is valid, and is committed as staged. It was not compacted, because {reason}.",
                show::path(&path)
            ));
            message::hint(format!(
                "the table works as it is; to compact it later, run `git tsdb compact {}`",
                show::shell_path(table_of(&path))
            ));
        }
        Notice::Large(path, len) => message::hint(format!(
            "{} has a file of {} MB, which git stores whole for every edit; `git tsdb split {}` makes small files of it",
            show::path(&path),
            len / 1_000_000,
            show::shell_path(&path)
        )),
        Notice::Orphan(error) => {
            message::warning(error.to_string());
            error.hint().into_iter().for_each(message::hint);
        }
        Notice::NothingLeft => {
            message::warning("compaction undid all that was staged, so the files are the same as in the last commit");
        }
    }
}
