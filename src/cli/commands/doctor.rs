use std::io::Write;

use crate::cli::out::Out;
use crate::cli::render::{NEW, OLD, PLAIN};
use crate::cli::{Exit, Outcome};
use crate::repo::hooks::Hooks;
use crate::repo::{Repo, setup};
use crate::support::{Hint, os};

const INSTALL: &str = "run `git tsdb install`";

/// Check the set-up, and say how to mend each fault
#[derive(clap::Args)]
#[command(after_long_help = "Exits 1 if there is a fault.\n\nExample:\n  git tsdb doctor")]
pub struct Args {}

pub fn is_on_path() -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|folder| os::is_executable(&folder.join("git-tsdb")))
}

/// What is wrong and how to mend it, if `faulty` names anything.
fn fault(faulty: &[impl AsRef<str>], what: &str, remedy: &str) -> Option<(String, String)> {
    let names: Vec<&str> = faulty.iter().map(AsRef::as_ref).take(10).collect();
    (!names.is_empty()).then(|| (format!("{what}: {}", names.join(", ")), remedy.into()))
}

impl Args {
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let is_wrong = |(key, value): &(&str, String)| repo.config.get(key) != Some(value);
        let wrong: Vec<_> = setup::settings()
            .into_iter()
            .filter(is_wrong)
            .map(|(key, _)| key)
            .collect();
        let bad_setting = repo.config.store_settings().err().or(repo.config.favor().err());
        let mut checks = vec![
            (
                "binary",
                (!is_on_path()).then(|| ("git-tsdb is not on PATH".into(), "add its folder to PATH".into())),
            ),
            ("drivers", fault(&wrong, "missing or changed in git config", INSTALL)),
            (
                "settings",
                bad_setting.map(|error| (error.to_string(), error.hint().unwrap_or_default())),
            ),
        ];
        if !repo.is_bare() {
            let hooks = Hooks::of(&repo)?;
            let remedy = if hooks.are_disabled() {
                "unset core.hooksPath, then run `git tsdb install`"
            } else {
                INSTALL
            };
            checks.extend([
                (
                    "attributes",
                    fault(
                        &setup::merged_by_line(&repo)?,
                        "no merge=tsdb for",
                        "run `git tsdb install`, or remove the rule that overrides it",
                    ),
                ),
                (
                    "ignore rules",
                    fault(&setup::unignored(&repo), "git would show files such as", INSTALL),
                ),
                ("hooks", fault(&hooks.missing()?, "git does not run ours for", remedy)),
            ]);
        }
        let mut out = Out::new();
        for (name, fault) in &checks {
            out.paint(
                if fault.is_some() { OLD } else { NEW },
                if fault.is_some() { "FAULT " } else { "ok    " },
            )?;
            out.paint(
                PLAIN,
                fault
                    .as_ref()
                    .map_or_else(|| name.to_string(), |(what, _)| format!("{name}: {what}")),
            )?;
            fault
                .iter()
                .try_for_each(|(_, remedy)| write!(out, "\n      hint: {remedy}"))?;
            writeln!(out)?;
        }
        out.finish()
            .map(|_| Exit::failure_if(checks.iter().any(|(_, fault)| fault.is_some())))
    }
}
