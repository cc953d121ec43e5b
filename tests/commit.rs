//! Compaction on commit.

use crate::support::*;

const CHANGE: &str = "git tsdb set users.dov $A role=admin";

#[track_caller]
fn assert_committed_compact(sandbox: &Sandbox, path: &str) {
    let committed = sandbox.ok(&format!("git cat-file blob HEAD:{path}"));
    assert_has(&committed, &["$A\tage=30\tcity=Tokyo\tname=Alice\trole=admin\n"]);
    assert!(!committed.contains('~'), "{committed}");
}

#[test]
fn every_way_to_commit_a_whole_file_compacts_it_and_leaves_status_clean() {
    for commit in [
        "git add users.dov; git commit -m Role",
        "git commit -am Role",
        "git commit -m Role users.dov",
        "git commit -im Role users.dov",
        "git commit -a --amend --no-edit",
        "mkdir sub; cd sub; git commit -m Role ../users.dov",
        "git update-index --split-index; git commit -am Role",
        "git sparse-checkout set --sparse-index none; git commit -m Role users.dov",
    ] {
        let sandbox = Sandbox::repo();
        sandbox.ok(&format!("{CHANGE}; {commit}"));
        assert_committed_compact(&sandbox, "users.dov");
        sandbox.ok("git diff-index --quiet HEAD");
        sandbox.assert_clean();
    }
}

#[test]
fn a_first_commit_a_rename_and_a_deletion_work() {
    let sandbox = Sandbox::with_users();
    sandbox.ok(&format!(
        "git init -q; git tsdb install; {CHANGE}; git add .; git commit -m First"
    ));
    assert_committed_compact(&sandbox, "users.dov");
    sandbox.ok("git tsdb set users.dov $B role=guest; git mv users.dov people.dov; git commit -am Rename");
    assert_committed_compact(&sandbox, "people.dov");
    sandbox.ok("git rm people.dov; git commit -m Delete");
    sandbox.assert_clean();
}

#[test]
fn unstaged_changes_are_neither_committed_nor_lost() {
    let sandbox = Sandbox::repo();
    let work_tree = sandbox.ok(&format!("{CHANGE}; git add .; git tsdb rm users.dov $B; cat users.dov"));
    sandbox.prints("git commit -qm Role; cat users.dov", &work_tree);
    assert_committed_compact(&sandbox, "users.dov");
    sandbox.prints(
        "git tsdb diff --format atv; git status --porcelain",
        "-$B\n M users.dov\n",
    );
}

#[test]
fn committing_another_path_leaves_a_staged_database_as_it_is() {
    let sandbox = Sandbox::repo();
    let staged = sandbox.ok(&format!("{CHANGE}; echo x > notes; git add .; cat users.dov"));
    sandbox.prints(
        "git commit -qm Notes notes; git cat-file blob :users.dov; git status --porcelain",
        &(staged + "M  users.dov\n"),
    );
}

#[test]
fn an_invalid_staged_database_stops_the_commit() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.dov", "$A\tn=1\n$A\tn=2\n");
    sandbox.ok("git add .");
    sandbox.write("users.dov", USERS);
    sandbox.refuses("git commit -m Bad", &["users.dov:2: ", "two different records"]);
}

#[test]
fn an_aborted_commit_loses_nothing() {
    for commit in ["git commit -a", "git commit users.dov", "git add .; git commit"] {
        let sandbox = Sandbox::repo();
        sandbox.says(1, &format!("{CHANGE}; export GIT_EDITOR=false; {commit}"), &[]);
        sandbox.ok("git commit -am Role");
        assert_committed_compact(&sandbox, "users.dov");
        sandbox.assert_clean();
    }
}

#[test]
fn a_linked_worktree_and_a_submodule_compact_their_own_files() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git worktree add -q ../linked; git -c protocol.file.allow=always submodule add -q \"$PWD\" sub; git -C sub tsdb install");
    for folder in ["../linked", "sub"] {
        sandbox.prints(
            &format!("cd {folder}; {CHANGE}; git commit -qm Role users.dov; git tsdb compact --check; git status -s"),
            "",
        );
    }
    assert_eq!(sandbox.read("users.dov"), expand(USERS));
}

#[test]
fn without_the_binary_only_a_commit_that_touches_a_database_is_stopped() {
    let sandbox = Sandbox::repo();
    let without = "PATH=$(dirname $(command -v git)):/bin";
    sandbox.ok(&format!(
        "{CHANGE}; {without}; echo x > notes; git add notes; git commit -m Notes"
    ));
    sandbox.refuses(&format!("{without}; git commit -am Role"), &["git-tsdb is not on PATH"]);
}
