//! A unique value that a merge repeats in two parts, which no driver sees together.

use crate::support::*;

/// `$A` and `$B` are in different parts, and so are `$C` and `$D`.
fn with_unique_emails(ours: &str, theirs: &str) -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "echo 'fields.email.unique = true' > users.schema.toml; git tsdb rm users.dov $C
        git tsdb split users.dov --parts 2; git add .; git commit -qm Split",
    );
    sandbox.diverge(ours, theirs);
    sandbox
}

#[test]
fn a_repeat_stops_each_way_to_join_two_sides_and_is_resolved_like_any_conflict() {
    for (start, finish, winner) in [
        ("git merge topic", "git commit -qm Merge", "$A"),
        (
            "git merge --squash topic; git commit -qm Squash",
            "git commit -qm Squash",
            "$A",
        ),
        ("git cherry-pick topic", "git cherry-pick --continue", "$A"),
        ("git rebase topic", "git rebase --continue", "$B"),
    ] {
        let sandbox = with_unique_emails(
            "git tsdb set users.dov $A email=a@x age=1",
            "git tsdb set users.dov $B email=a@x age=1",
        );
        let stopped = sandbox.run(start);
        assert_ne!(stopped.code, 0, "{start}");
        assert_has(&stopped.stderr, &["must be unique", "`git tsdb resolve users.dov`"]);
        sandbox.says(0, "git tsdb status", &["repeated a unique value"]);
        sandbox.says(
            0,
            "git tsdb conflicts",
            &["unique conflict in $A", "unique conflict in $B"],
        );
        sandbox.prints(
            &format!(
                "git tsdb resolve --ours; {finish} >&2; git tsdb check
                git tsdb query users.dov email=a@x --rev HEAD; git tsdb query users.dov age=1 --count"
            ),
            &format!("{winner}\n2\n"),
        );
        sandbox.prints("git status --porcelain --branch", "## main\n");
    }
}

#[test]
fn a_record_that_both_sides_added_is_kept_once() {
    let add = |id| format!(r"printf '+%s\temail=d@x\n' {id} | git tsdb apply users.dov -");
    let sandbox = with_unique_emails(&add("$C"), &add("$D"));
    sandbox.says(1, "git merge topic", &["`git tsdb resolve users.dov`"]);
    sandbox.prints(
        "git tsdb resolve; git commit -qm Merge; git tsdb query users.dov email=d@x --rev HEAD",
        "$C\n",
    );
}

#[test]
fn a_value_that_one_side_moved_to_another_part_is_no_repeat() {
    let sandbox = with_unique_emails("git tsdb set users.dov $A email=a@x", "touch other");
    sandbox.ok("git merge topic; git branch -D topic");
    sandbox.diverge(
        "git tsdb set users.dov $A email=b@x; git tsdb set users.dov $B email=a@x",
        "git tsdb set users.dov $A age=1; git tsdb set users.dov $B age=1",
    );
    sandbox.prints(
        "git merge -q topic >&2; git tsdb query users.dov email=a@x age=1",
        "$B\n",
    );
}
