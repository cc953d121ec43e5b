//! Hooks in git's config, which `install --global` sets from git 2.54 on.

use crate::support::*;

const BREAK: &str = "echo bad > bad.dov; git add .";

/// A fresh clone, of a user who has run `install --global` with a new git, and nothing else.
struct FreshClone(Sandbox);

impl FreshClone {
    fn new() -> Self {
        let clone = Self(Sandbox::repo());
        clone.says(
            0,
            "git clone -q . ../clone; cp $(command -v git-tsdb) ..; ../git-tsdb install --global",
            &["no step of its own"],
        );
        clone
    }

    /// Runs `script` with the new git, in the clone once there is one.
    #[track_caller]
    fn says(&self, code: i32, script: &str, parts: &[&str]) -> Ran {
        let script = format!("{}; cd ../clone 2>/dev/null || true; {script}", with_newer_tools());
        self.0.says(code, &script, parts)
    }
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn a_fresh_clone_checks_and_compacts_with_no_step() {
    let clone = FreshClone::new();
    clone.says(0, "git tsdb doctor", &["ok    hooks"]);
    clone.says(
        0,
        "git tsdb set users.dov $A role=admin; git commit -qam Role; git tsdb compact --check",
        &[],
    );
    clone.0.prints("git -C ../clone status --porcelain", "");
    clone.says(1, &format!("{BREAK}; git commit -qm Bad"), &["'bad' is not an id"]);
    clone.says(0, "git -c core.hooksPath=/dev/null commit -qm Bad", &[]);
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn a_merge_and_a_pick_are_checked_too() {
    let clone = FreshClone::new();
    clone.says(
        0,
        r#"printf '[fields.id]\nreferences = "users.dov"\n' > pets.schema.toml
        git tsdb add pets.dov id=$B; git add .; git commit -qm Pets
        git switch -qc topic; git tsdb rm users.dov $A; git commit -qam Gone
        git switch -q main; git tsdb add pets.dov id=$A; git commit -qam Pet"#,
        &[],
    );
    clone.says(1, "git merge topic", &["references no record"]);
    clone.says(
        0,
        "git merge --abort; ! git cherry-pick topic",
        &["Neither side had this fault"],
    );
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn beside_our_scripts_a_commit_is_checked_once_and_after_the_users_hook() {
    let clone = FreshClone::new();
    let own_hook = r"printf '#!/bin/sh\necho mine >&2\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit";
    clone.says(0, &format!("{own_hook}; git tsdb install"), &[]);
    let said = clone.says(1, &format!("{BREAK}; git commit -qm Bad"), &[]).stderr;
    assert!(
        said.starts_with("mine\n") && said.matches("error: ").count() == 1,
        "{said}"
    );
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn doctor_knows_a_hook_that_is_turned_off_or_has_another_name() {
    let clone = FreshClone::new();
    let missing = ["git does not run ours for: pre-commit", "git tsdb install --global"];
    clone.says(
        1,
        "git config hook.tsdb-pre-commit.enabled false; git tsdb doctor",
        &missing,
    );
    let own = "git config hook.mine.command 'git tsdb hook pre-commit'; git config hook.mine.event pre-commit";
    clone.says(0, &format!("{own}; git tsdb doctor"), &["ok    hooks"]);
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn other_commits_go_ahead_without_the_binary_and_in_repositories_without_tables() {
    let clone = FreshClone::new();
    let no_binary = format!("PATH=/usr/bin:/bin; {}", with_newer_tools());
    clone.says(
        0,
        &format!("{no_binary}; echo a > notes; git add .; git commit -qm Notes"),
        &[],
    );
    clone.says(
        1,
        &format!("{no_binary}; {BREAK}; git commit -qm Bad"),
        &["git-tsdb is not on PATH"],
    );
    let elsewhere = "git init -q ../other; cd ../other; echo a > a.dov; echo b > b.schema.toml";
    let ran = clone.says(0, &format!("{elsewhere}; git add .; git commit -qm First"), &[]);
    assert_eq!(ran.stderr, "");
}

#[test]
#[ignore = "needs git 2.54, which .ci/run has"]
fn uninstall_takes_the_hooks_out_of_the_config() {
    let clone = FreshClone::new();
    clone.says(
        0,
        "../git-tsdb uninstall --global; ! grep tsdb ~/.gitconfig",
        &["unset hook.tsdb-pre-commit.event"],
    );
}

#[test]
fn an_older_git_gets_no_hooks_in_its_config_and_doctor_counts_none() {
    let sandbox = Sandbox::repo();
    if sandbox.has_git(54) {
        return;
    }
    sandbox.says(
        0,
        "cp $(command -v git-tsdb) ..; ../git-tsdb install --global; ! grep hook ~/.gitconfig",
        &["git 2.54"],
    );
    let own = "git config hook.mine.command 'git tsdb hook pre-commit'; git config hook.mine.event pre-commit";
    sandbox.says(
        1,
        &format!("rm .git/hooks/pre-commit; {own}; git tsdb doctor"),
        &["git does not run ours"],
    );
}
