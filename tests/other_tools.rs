//! Beside the real pre-commit, lefthook, lint-staged, husky, Git LFS and git-crypt.
//!
//! These tests are ignored by default. `.ci/run` installs the tools, puts them on `PATH`, and runs them.

use crate::picks::{assert_stops_at_the_van, diverge_at_a_depot};
use crate::support::*;

const COMMITTED: &str = "git cat-file --filters HEAD:users.dov";

/// A repository with `users.dov` and `notes`, where `set_up` has installed a hook manager and we are not installed.
fn managed_by(set_up: &str) -> Sandbox {
    let sandbox = Sandbox::with_users();
    sandbox.ok(&format!("git init -q; echo one > notes\n{set_up}"));
    sandbox
}

/// Does what `install` prints, as a user would: appends each part to the file that it names, and runs the commands.
fn follow_instructions(sandbox: &Sandbox) {
    let said = sandbox.says(0, "git tsdb install", &["manages the hooks here"]).stderr;
    let (_, instructions) = said.split_once("Add these lines:\n\n").unwrap();
    let mut file = "";
    for line in instructions.lines().take_while(|line| !line.is_empty()) {
        if let Some(place) = line.strip_prefix("# in ") {
            file = place.split(" (").next().unwrap();
        } else if let Some(command) = line.strip_prefix("# then run: ") {
            sandbox.ok(command);
        } else {
            sandbox.write(file, &format!("{}{line}\n", sandbox.read(file)));
        }
    }
    sandbox.prints("git tsdb doctor | cut -c1-2 | uniq", "ok\n");
    sandbox.ok("git add .; git commit -qnm Start");
}

/// Every way to commit a whole table compacts it, while another file has unstaged edits. A broken one is refused.
#[track_caller]
fn assert_whole_tables_are_compacted(sandbox: &Sandbox) {
    let commits = [
        "git add users.dov; git commit -qm Whole",
        "git commit -qm Whole users.dov",
    ];
    for (number, commit) in commits.iter().enumerate() {
        sandbox.ok(&format!(
            "echo unstaged > notes; git tsdb set users.dov $A whole{number}=$RANDOM; {commit}"
        ));
        sandbox.prints("git status --porcelain; cat notes", " M notes\nunstaged\n");
        sandbox.ok(&format!("git tsdb compact --check; {COMMITTED} | cmp - users.dov"));
    }
    sandbox.ok(
        "git tsdb set users.dov $A all=$RANDOM; echo $RANDOM > notes; git commit -qam All; git tsdb compact --check",
    );
    sandbox.assert_clean();
    sandbox.says(1, "echo oops >> users.dov; git commit -qam Broken", &["users.dov:"]);
    sandbox.ok("git reset -q --hard");
}

/// Commits half of the edits of a table, and returns what the commit said.
#[track_caller]
fn commit_half(sandbox: &Sandbox) -> String {
    let before = sandbox.ok("git tsdb set users.dov $A staged=yes; git add users.dov
         git tsdb set users.dov $B unstaged=yes; echo two >> notes; cat users.dov notes");
    let said = sandbox.ok("git commit -m Half 2>&1");
    sandbox.prints("cat users.dov notes", &before);
    sandbox.prints("git status --porcelain; git stash list", " M notes\n M users.dov\n");
    let committed = sandbox.ok(COMMITTED);
    assert!(
        committed.contains("\tstaged=yes") && !committed.contains("unstaged"),
        "{committed}"
    );
    said
}

/// For a tool that puts unstaged edits aside. Whole tables come last, beside any patch that the tool has left behind.
#[track_caller]
fn assert_no_edit_is_lost(sandbox: &Sandbox) {
    assert_has(
        &commit_half(sandbox),
        &["users.dov is valid, and is committed as staged"],
    );
    assert_whole_tables_are_compacted(sandbox);
}

#[track_caller]
fn assert_picks_are_checked(sandbox: &Sandbox) {
    diverge_at_a_depot(sandbox);
    assert_stops_at_the_van(sandbox, "git cherry-pick topic");
    assert_stops_at_the_van(sandbox, "git cherry-pick --abort; git rebase main topic");
}

#[test]
#[ignore = "needs pre-commit"]
fn under_pre_commit() {
    let sandbox = managed_by(
        "printf 'repos:\n  - repo: local\n    hooks:\n      - {id: a, name: a, entry: \"true\", language: system}\n' \
         > .pre-commit-config.yaml; pre-commit install",
    );
    follow_instructions(&sandbox);
    assert_no_edit_is_lost(&sandbox);
    assert_picks_are_checked(&sandbox);
}

#[test]
#[ignore = "needs pre-commit"]
fn pre_commit_installed_after_us_goes_on_running_our_hook() {
    let sandbox = managed_by("git tsdb install; echo 'repos: []' > .pre-commit-config.yaml; pre-commit install");
    sandbox.prints(
        "git add .; git commit -qnm Start; git tsdb doctor | cut -c1-2 | uniq",
        "ok\n",
    );
    commit_half(&sandbox);
    assert_whole_tables_are_compacted(&sandbox);
}

#[test]
#[ignore = "needs lefthook"]
fn under_lefthook() {
    let sandbox =
        managed_by("printf 'pre-commit:\n  jobs:\n    - run: touch ../ran\n' > lefthook.yml; lefthook install");
    follow_instructions(&sandbox);
    assert_no_edit_is_lost(&sandbox);
    sandbox.assert_exists("../ran");
    assert_picks_are_checked(&sandbox);
}

#[test]
#[ignore = "needs lefthook"]
fn under_lefthook_in_a_linked_worktree() {
    let sandbox = managed_by("printf 'pre-merge-commit:\n  jobs:\n    - run: date\n' > lefthook.yml; lefthook install");
    follow_instructions(&sandbox);
    sandbox.ok("cd ..; mv work main; git -C main add -f lefthook*; git -C main commit -qn --allow-empty -m More; git -C main worktree add -q ../work");
    assert_no_edit_is_lost(&sandbox);
}

#[test]
#[ignore = "needs husky"]
fn under_husky() {
    let sandbox = managed_by("husky");
    follow_instructions(&sandbox);
    commit_half(&sandbox);
    assert!(!sandbox.ok(COMMITTED).contains('~'));
    assert_whole_tables_are_compacted(&sandbox);
    assert_picks_are_checked(&sandbox);
}

#[test]
#[ignore = "needs husky and lint-staged"]
fn under_lint_staged() {
    let sandbox = managed_by(
        r#"husky; echo 'lint-staged --verbose' > .husky/pre-commit
           echo '{"*.dov": "git tsdb hook pre-commit", "users.*": "git tsdb hook pre-commit"}' > .lintstagedrc.json"#,
    );
    follow_instructions(&sandbox);
    sandbox.assert_text(".husky/pre-commit", "lint-staged --verbose\n");
    assert_no_edit_is_lost(&sandbox);
}

/// For a table whose blobs go through a filter.
#[track_caller]
fn assert_commits_merges_and_has_history(sandbox: &Sandbox) {
    sandbox.ok("git add .; git commit -qm Start");
    commit_half(sandbox);
    assert!(!sandbox.ok(COMMITTED).contains('~'));
    assert_whole_tables_are_compacted(sandbox);
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Oslo",
    );
    sandbox.says(0, "git merge topic; git diff HEAD~1", &["city: Tokyo → Oslo"]);
    sandbox.assert_clean();
    sandbox.prints("git tsdb query users.dov age=31 city=Oslo --rev HEAD", "$A\n");
    sandbox.says(0, "git tsdb log users.dov $A --key city", &["Theirs", "Tokyo → Oslo"]);
}

#[test]
#[ignore = "needs git-lfs"]
fn with_git_lfs() {
    let sandbox =
        managed_by("git tsdb install; git lfs install; git lfs track '*.dov'; git tsdb install; git tsdb doctor");
    assert_commits_merges_and_has_history(&sandbox);
    sandbox.says(0, "git cat-file blob HEAD:users.dov", &["version https://git-lfs"]);
    sandbox.ok("git lfs fsck");
}

#[test]
#[ignore = "needs git-crypt"]
fn with_git_crypt() {
    let sandbox = managed_by(
        "git tsdb install; git-crypt init; printf '[fields.age]\ntype = \"integer\"\n' > users.schema.toml
         echo 'users.* filter=git-crypt' >> .gitattributes",
    );
    assert_commits_merges_and_has_history(&sandbox);
    sandbox.prints(
        "git cat-file --batch-all-objects --batch | grep -ac Alice || true",
        "0\n",
    );
    sandbox.says(
        1,
        "printf '~%s\tage=old\n' $A >> users.dov; git commit -qam Old",
        &["integer"],
    );
    sandbox.says(
        0,
        "git reset -q --hard; git-crypt lock; git mv users.dov users.dotsv; git commit -m Rename",
        &["users.dotsv was not checked"],
    );
}
