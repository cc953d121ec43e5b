//! Merges in which a rename meets a change of layout, or git builds its base from several commits.

use crate::split::{repo_with_table, split_repo};
use crate::split_merge::{lay_out, rm, set};
use crate::support::*;

const RENAME: &str = "git mv users.dov people.dov";

/// Record number `first` is deleted, and one that both sides edit gets a field.
fn edits(first: usize) -> String {
    format!("{}; {}", rm(first), set(30, &format!("f{first}=x")))
}

/// The last commit has one table, called `name`, with the [`edits`] of 1 and 2.
#[track_caller]
fn assert_merged_as(sandbox: &Sandbox, name: &str) {
    sandbox.assert_clean();
    sandbox.prints(
        &format!("git tsdb check; ls -d *.dov; git tsdb query {name} --count; git tsdb query {name} f1=x f2=x --count"),
        &format!("{name}\n38\n1\n"),
    );
}

#[test]
fn a_rename_that_meets_any_layout_ends_as_one_table_with_the_edits_of_both() {
    for (base, ours, theirs) in [
        (0, 4, 0),
        (0, 0, 4),
        (0, 4, 4),
        (4, 0, 4),
        (4, 4, 0),
        (4, 2, 8),
        (4, 0, 0),
        (4, 4, 4),
    ] {
        for their_rename in ["true", RENAME] {
            println!("{base} {ours} {theirs} {their_rename}");
            let sandbox = repo_with_table();
            sandbox.ok(&format!("{}; git commit -qm Base --allow-empty", lay_out(base)));
            sandbox.diverge(
                &format!("{}; git add .; {}; {RENAME}", edits(1), lay_out(ours)),
                &format!("{}; git add .; {}; {their_rename}", edits(2), lay_out(theirs)),
            );
            sandbox.ok("git merge topic || { git tsdb resolve; git commit -qm Merge; }");
            assert_merged_as(&sandbox, "people.dov");
        }
    }
}

/// To git, both sides have deleted the file, and each has added a folder. It calls no driver, and sees no conflict.
#[test]
fn the_hooks_stop_every_commit_that_would_leave_one_table_as_two() {
    for (start, finish) in [
        ("git merge topic", "git commit -qm Merge"),
        ("git cherry-pick topic", "git cherry-pick --continue"),
        ("git rebase topic", "git rebase --continue"),
        (
            "git merge --squash topic; git commit -qm Squash",
            "git commit -qm Squash",
        ),
    ] {
        let sandbox = repo_with_table();
        sandbox.diverge(
            &format!("{}; {}; {RENAME}", edits(1), lay_out(8)),
            &format!("{}; {}", edits(2), lay_out(8)),
        );
        let stopped = sandbox.run(start);
        assert_ne!(stopped.code, 0, "{start}");
        assert_has(&stopped.stderr, &["`git tsdb resolve people.dov`"]);
        sandbox.says(0, "git tsdb status", &["also been called users.dov"]);
        sandbox.ok(&format!("git tsdb resolve people.dov; {finish}"));
        assert_merged_as(&sandbox, "people.dov");
    }
}

#[test]
fn a_merge_that_is_told_to_keep_our_side_is_not_stopped() {
    let sandbox = repo_with_table();
    sandbox.diverge(
        &format!("{}; {RENAME}", lay_out(8)),
        &format!("{}; {}", rm(2), lay_out(8)),
    );
    sandbox.ok("git merge -s ours topic; git diff --quiet HEAD~");
}

#[test]
fn a_split_table_that_got_two_new_names_keeps_the_edits_of_both_under_the_chosen_one() {
    for (choice, name) in [
        ("--ours", "people.dov"),
        ("--theirs", "staff.dov"),
        ("--base", "users.dov"),
        ("--into staff.dov", "staff.dov"),
    ] {
        let sandbox = split_repo();
        sandbox.diverge(
            &format!("{}; {RENAME}", edits(1)),
            &format!("{}; {}; git mv users.dov staff.dov", edits(2), lay_out(2)),
        );
        sandbox.says(1, "git merge topic", &[]);
        sandbox.says(
            1,
            "git tsdb resolve",
            &["table/rename", "to people.dov, and theirs to staff.dov"],
        );
        sandbox.ok(&format!("git tsdb resolve users.dov {choice}; git commit -qm Merge"));
        assert_merged_as(&sandbox, name);
    }
}

#[test]
fn a_new_table_is_not_taken_for_one_that_was_deleted_with_it() {
    let sandbox = split_repo();
    sandbox.diverge(
        "git rm -qr users.dov; git tsdb add pets.dov name=Rex; git tsdb split pets.dov --parts 4",
        &rm(2),
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb conflicts", &["users.dov: table/delete"]);
    sandbox.prints(
        "git tsdb resolve users.dov --theirs; git tsdb query users.dov --count; git tsdb query pets.dov --count",
        "39\n1\n",
    );
}

/// Each side merges the other's first commit. Git's base for the next merge lacks the record `Brief`, which one side has
/// deleted since.
#[test]
fn a_squash_over_two_bases_in_different_layouts_brings_no_record_back() {
    for later_edit in ["touch other".into(), set(2, "age=0")] {
        let sandbox = split_repo();
        sandbox.diverge(&lay_out(8), "git tsdb add users.dov name=Brief");
        sandbox.ok(&format!(
            "git tag split; merge() {{ git merge $1 || git tsdb resolve; git commit -qm Merge; }}
            merge topic; {later_edit}; git add .; git commit -qm Later; git switch -q topic; merge split
            git tsdb rm users.dov --where name=Brief; git commit -qam Undo; git switch -q main"
        ));
        sandbox.says(
            1,
            "git merge --squash topic; git commit -qm Squash",
            &["git tsdb resolve users.dov"],
        );
        sandbox.prints(
            "git tsdb resolve; git commit -qm Squash; git tsdb query users.dov --count --rev HEAD",
            "40\n",
        );
    }
}

#[test]
fn a_table_that_is_kept_as_ours_by_choice_can_be_committed() {
    for way in [
        "git merge -s ours --no-commit topic",
        "git merge --squash topic; git restore -SW .; touch other; git add other",
    ] {
        let sandbox = repo_with_table();
        sandbox.diverge(
            &format!("{}; {}", rm(1), lay_out(8)),
            &format!("{}; {}; {RENAME}", rm(2), lay_out(8)),
        );
        sandbox.ok(&format!(
            "{way}; git commit -qm Ours; git diff --quiet HEAD~ -- '*.dov*'"
        ));
    }
}

#[test]
fn two_extracts_of_a_table_are_not_that_table_under_two_names() {
    let sandbox = repo_with_table();
    let extract = |end: &str, name: &str| format!("grep ^NG users.dov | {end} -4 > {name}; git rm -q users.dov");
    sandbox.diverge(&extract("head", "staff.dov"), &extract("tail", "guests.dov"));
    sandbox.prints("git merge -q topic; cat staff.dov guests.dov | grep -c ^NG", "8\n");
}

#[test]
fn a_tracked_file_that_is_named_like_one_that_git_moves_aside_stays() {
    let sandbox = repo_with_table();
    sandbox.ok("cp users.dov users.dov~old; git add -f users.dov~old; git commit -qm Backup");
    sandbox.diverge(&format!("{}; {}", edits(1), lay_out(4)), &edits(2));
    sandbox.says(1, "git merge topic", &[]);
    sandbox.ok("git tsdb resolve; git commit -qm Merge; git diff --quiet HEAD~ -- users.dov~old");
    assert_merged_as(&sandbox, "users.dov");
}

#[test]
fn an_edit_that_was_only_staged_when_a_stash_met_another_layout_is_kept() {
    let sandbox = split_repo();
    sandbox.ok(&format!(
        "{}; git stash -q; {}; git commit -qm Join; {}; git add users.dov",
        set(1, "a=stashed"),
        lay_out(0),
        set(2, "a=staged")
    ));
    sandbox.says(1, "git stash pop", &[]);
    sandbox.says(0, "git tsdb resolve", &["users.dov.tsdb-"]);
    sandbox.ok("grep -q a=stashed users.dov; grep -rq a=staged users.dov*");
}

/// Every record changes between the base and the renamed table, so only the commit of the rename shows it.
#[test]
fn a_rename_that_git_takes_for_a_deletion_is_named_in_the_hint() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        &format!("{RENAME}; git commit -qm Rename; git tsdb rm people.dov $A $B $C; git tsdb add people.dov name=New"),
        "git tsdb add users.dov name=Theirs",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(
        0,
        "git tsdb conflicts",
        &["`git tsdb resolve users.dov --into people.dov`"],
    );
}

#[test]
fn a_stash_that_has_left_two_tables_is_merged_by_picking_it() {
    let renamed_and_edited = format!("{RENAME}; {}", edits(2).replace("users", "people"));
    for (stashed, committed) in [
        (format!("{}; git add .", edits(2)), format!("{}; {RENAME}", edits(1))),
        // The stash's second parent has the rename already.
        (renamed_and_edited, edits(1)),
    ] {
        let sandbox = repo_with_table();
        let split = lay_out(8);
        sandbox.ok(&format!(
            "{split}; {stashed}; git stash -q; git tag stashed stash; {split}; {committed}; git commit -qam Ours"
        ));
        sandbox.ok("git stash pop; test -d users.dov -a -d people.dov; git reset -q --hard");
        assert_ne!(sandbox.run("git cherry-pick -m 1 stashed").code, 0);
        sandbox.ok("git tsdb resolve; git cherry-pick --continue");
        assert_merged_as(&sandbox, "people.dov");
    }
}

/// The two bases differ in their layouts, but git's merge is right.
#[test]
fn an_edit_between_a_squash_and_its_commit_is_not_taken_for_a_wrong_merge() {
    let sandbox = split_repo();
    sandbox.diverge(&lay_out(8), &set(1, "a=1"));
    sandbox.ok(&format!(
        "git tag split; merge() {{ git merge $1 || git tsdb resolve; git commit -qm Merge; }}
        merge topic; {}; git commit -qam Later; git switch -q topic; merge split; git switch -q main
        git merge --squash topic; {}; {}; git commit -qam Squash",
        set(2, "a=2"),
        set(3, "a=3"),
        rm(4)
    ));
}
