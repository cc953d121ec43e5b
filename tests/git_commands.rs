//! Git's other ways to merge, and its other kinds of repository.

use crate::merge::CLASH;
use crate::support::*;

const MERGED: &str = "$A\tage=31\tcity=Osaka\tname=Alice\n";

fn diverged(init_flags: &str) -> Sandbox {
    let sandbox = Sandbox::repo_with(init_flags);
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Osaka",
    );
    sandbox
}

#[track_caller]
fn merges(script: &str) -> Sandbox {
    let sandbox = diverged("");
    sandbox.ok(&format!("{script}; git tsdb compact --check"));
    assert_has(&sandbox.read("users.dov"), &[MERGED]);
    sandbox
}

#[test]
fn rebase() {
    merges("git rebase topic").assert_clean();
}

#[test]
fn cherry_pick() {
    merges("git cherry-pick topic").assert_clean();
}

#[test]
fn squash_merge() {
    merges("git merge --squash topic; git commit -m Squashed").assert_clean();
}

#[test]
fn a_mailed_patch() {
    merges("git format-patch -1 topic --stdout | git am -3").assert_clean();
}

#[test]
fn stash_pop() {
    merges("git switch -d main~; git tsdb set users.dov $A city=Osaka; git stash; git switch main; git stash pop");
}

#[test]
fn revert_of_an_older_commit() {
    merges("git tsdb set users.dov $A name=X; git commit -am X; git cherry-pick topic; git revert HEAD~")
        .assert_clean();
}

#[test]
fn merge_tree() {
    assert_has(
        &diverged("").ok("git cat-file blob $(git merge-tree --write-tree main topic):users.dov"),
        &[MERGED],
    );
}

#[test]
fn rerere_repeats_a_resolution() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(CLASH[0], CLASH[1]);
    sandbox.says(
        1,
        "git config rerere.enabled true; git merge topic",
        &["Recorded preimage"],
    );
    sandbox.ok("git tsdb resolve users.dov --set city=Nara; git commit --no-edit; git reset --hard HEAD~");
    sandbox.says(1, "git merge topic", &["using previous resolution"]);
    assert_has(&sandbox.users(), &["$A\tage=31\tcity=Nara\t"]);
}

#[test]
fn a_database_renamed_on_one_side() {
    let sandbox = diverged("");
    sandbox.ok("git mv users.dov people.dov; git commit -m Rename; git switch -qc plain main~2; git mv users.dov people.dov; git commit -m Rename");
    sandbox.ok("git merge topic; git merge main");
    assert_has(&sandbox.read("people.dov"), &[MERGED]);
}

#[track_caller]
fn works_whole(sandbox: &Sandbox) {
    sandbox.ok("git merge topic; git tsdb set users.dov $B role=guest; git commit -m Role users.dov; git tsdb compact --check; git tsdb doctor");
    sandbox.assert_clean();
    sandbox.says(
        0,
        "git tsdb log users.dov $A --key city",
        &["Theirs", "city: Tokyo → Osaka"],
    );
    sandbox.says(0, "git tsdb blame users.dov $A", &["Topic Author  city: Osaka"]);
    sandbox.prints(
        "git tsdb query users.dov city=Osaka --rev topic; git tsdb diff HEAD~ --format atv",
        "$A\n~$B\trole=guest\n",
    );
}

#[test]
fn sha256() {
    works_whole(&diverged("--object-format=sha256"));
}

#[test]
fn reftable() {
    if Sandbox::new().has_git(45) {
        works_whole(&diverged("--ref-format=reftable"));
    } else {
        eprintln!("skipped: this git has no reftable");
    }
}

#[test]
fn a_shallow_clone_credits_its_oldest_commit() {
    let sandbox = diverged("");
    sandbox.ok(r#"git clone -q --depth 1 "file://$PWD" ../shallow"#);
    sandbox.prints(
        r#"cd ../shallow; git tsdb blame users.dov --format jsonl | grep -c "$(git rev-parse HEAD)""#,
        "9\n",
    );
    sandbox.says(0, "cd ../shallow; git tsdb log users.dov $B", &["Ours\n+ $B"]);
}

#[test]
fn a_bare_repository_is_read_with_rev() {
    let sandbox = diverged("");
    sandbox.ok("git clone -q --bare . ../bare");
    sandbox.prints(
        "cd ../bare; git tsdb query users.dov city=Osaka --rev topic; git tsdb check --rev main",
        "$A\n",
    );
    sandbox.prints(
        "cd ../bare; git tsdb diff main...topic --stat",
        "users.dov: 0 added, 1 changed, 0 deleted\n",
    );
    sandbox.says(
        0,
        "cd ../bare; git tsdb log users.dov; git tsdb blame users.dov",
        &["age: 30 → 31", "Tester  age: 31"],
    );
}
