//! Merges with a schema. The rules of each policy are in `fixtures/merge/`.

use crate::support::*;

/// Ours gives Alice an email, and theirs adds Dan with the same one.
fn contested() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("users.schema.toml", "[fields.email]\nunique = true\npattern = '@'\n");
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox.diverge(
        "git tsdb set users.dov $A email=a@x",
        "printf '+%s\\temail=a@x\\tname=Dan\\n~%s\\tage=31\\n' $D $A | git tsdb apply users.dov",
    );
    sandbox
}

#[test]
fn a_unique_conflict_is_listed_and_settled_like_the_others() {
    for (choice, holders, count) in [
        ("--ours", "$A\n", 3),
        ("--theirs", "$D\n", 4),
        ("--base", "", 3),
        ("--key email --theirs", "$D\n", 4),
        ("$D --set email=d@x", "$A\n", 4),
        ("$A --theirs", "$D\n", 4),
    ] {
        let sandbox = contested();
        sandbox.says(
            1,
            "git merge topic",
            &["unique conflict in $A", "unique conflict in $D"],
        );
        let listed = r#""id":"$D","kind":"unique","fields":{"email":{"base":null,"ours":null,"theirs":"a@x"}}"#;
        sandbox.says(0, "git tsdb conflicts --format jsonl", &[listed]);
        sandbox.prints(
            &format!("git tsdb resolve users.dov {choice}; git commit -qm Merge; git tsdb query users.dov email=a@x"),
            holders,
        );
        assert_eq!(sandbox.users().lines().count(), count, "{choice}");
    }
}

#[test]
fn a_resolution_that_breaks_the_schema_is_refused() {
    let sandbox = contested();
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb resolve users.dov $A --ours", &["1 conflict left"]);
    sandbox.refuses("git tsdb resolve users.dov $D --theirs", &["must be unique"]);
    sandbox.refuses("git tsdb resolve users.dov $D --set email=none", &["does not match"]);
    let mut terminal = sandbox.terminal("git tsdb resolve users.dov");
    for (answer, reply) in [("t", "must be unique"), ("e", "New value for email"), ("d@x", "staged")] {
        terminal.send_line(answer).unwrap();
        terminal.exp_string(reply).unwrap();
    }
    assert_has(
        &sandbox.users(),
        &["$A\tage=31\tcity=Tokyo\temail=a@x", "$D\temail=d@x"],
    );
}

#[test]
fn favor_settles_unique_conflicts() {
    contested().prints(
        "git -c tsdb.favor=theirs merge -q topic >&2; git tsdb query users.dov email=a@x",
        "$D\n",
    );
}

#[test]
fn a_broken_reference_stops_the_merge_commit() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.schema.toml", "fields.team.references = 'teams.dov'");
    sandbox.write("teams.dov", "$A\tname=Red\n$B\tname=Blue\n\n");
    sandbox.ok("git add .; git commit -qm Teams");
    sandbox.diverge("git tsdb set users.dov $C team=$B", "git tsdb rm teams.dov $B");
    sandbox.says(
        1,
        "git merge topic",
        &["record $C: team '$B' references no record in teams.dov"],
    );
    sandbox.says(1, "git commit -qm Anyway", &["references no record"]);
    sandbox.ok("git tsdb restore teams.dov $B; git commit -qam Merge; git rev-parse HEAD^2; git tsdb check");
}

#[test]
fn the_driver_sees_our_schema_and_the_hook_the_merged_one() {
    for (policy_on, code) in [("ours", 0), ("theirs", 1)] {
        let sandbox = Sandbox::repo();
        let side = |name, age| {
            format!(
                "git tsdb set users.dov $A age={age}; [ {name} != {policy_on} ] || echo \"fields.age.merge = 'max'\" > users.schema.toml"
            )
        };
        sandbox.diverge(&side("ours", 32), &side("theirs", 33));
        sandbox.says(code, "git merge topic", &[]);
    }
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=old",
        "echo \"fields.age.type = 'integer'\" > users.schema.toml",
    );
    sandbox.says(1, "git merge topic", &["age 'old' is not of type integer"]);
}
