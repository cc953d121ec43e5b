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
    let sandbox = contested();
    for (choice, holders) in [
        ("--ours", "$A\n"),
        ("--theirs", "$D\n"),
        ("--base", ""),
        ("--key email --theirs", "$D\n"),
        ("$D --set email=d@x", "$A\n"),
        ("$A --theirs", "$D\n"),
    ] {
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
        assert_has(&sandbox.users(), &["$A\tage=31\t", "name=Dan"]);
        sandbox.ok("git reset -q --hard HEAD~");
    }
}

#[test]
fn a_typed_value_that_breaks_the_schema_is_refused_and_asked_for_again() {
    let sandbox = contested();
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb resolve users.dov $A --set email=new@x", &["staged"]);
    sandbox.says(
        0,
        "git checkout --merge users.dov; git tsdb resolve $A --ours",
        &["1 conflict left"],
    );
    sandbox.refuses("git tsdb resolve users.dov $D --set email=none", &["does not match"]);
    let mut terminal = sandbox.terminal("git tsdb resolve users.dov");
    for (answer, reply) in [
        ("e", "New value"),
        ("none", "does not match"),
        ("e", "New value"),
        ("d@x", "staged"),
    ] {
        terminal.send_line(answer).unwrap();
        terminal.exp_string(reply).unwrap();
    }
    assert_has(
        &sandbox.users(),
        &["$A\tage=31\tcity=Tokyo\temail=a@x", "$D\temail=d@x"],
    );
}

/// A repository whose table has this schema.
fn with_schema(schema: &str) -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("users.schema.toml", schema);
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox
}

#[test]
fn a_choice_that_makes_a_new_clash_shows_it_as_a_conflict() {
    let sandbox = with_schema("fields.name.unique = true");
    sandbox.diverge(
        "git tsdb set users.dov $A name=Al",
        "git tsdb set users.dov $A name=Ally; git tsdb set users.dov $B name=Al age=42",
    );
    sandbox.says(1, "git merge topic", &["field conflict in $A"]);
    sandbox.refuses("git tsdb resolve --set name=Carol", &["must be unique, but $C has it"]);
    sandbox.says(
        1,
        "git tsdb resolve --ours",
        &["new conflict in $A, $B", "2 conflicts left"],
    );
    sandbox.says(
        0,
        "git tsdb conflicts; git status -s",
        &["unique conflict in $B", "UU users.dov"],
    );
    sandbox.says(0, "git tsdb resolve --ours", &["staged"]);
    assert_has(&sandbox.users(), &["name=Al\n$B\tage=42\tcity=Paris\tname=Bob\n"]);
}

#[test]
fn a_record_that_needs_its_unique_field_is_dropped_and_that_is_said() {
    let sandbox = with_schema("fields.name = { unique = true, required = true }");
    sandbox.diverge(
        "git tsdb set users.dov $A name=Dan",
        "printf '+%s\\tage=1\\tname=Dan\\n' $D | git tsdb apply users.dov",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb resolve --ours", &["dropped 1 record", "$D", "staged"]);
    sandbox.prints("git tsdb query users.dov name=Dan", "$A\n");
}

#[test]
fn nothing_is_staged_while_it_breaks_the_schema() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=old",
        "git tsdb set users.dov $A age=31; echo \"fields.age.type = 'integer'\" > users.schema.toml",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(
        1,
        "git tsdb resolve --ours",
        &["was not staged", "users.dov$LINE_A: record $A: age 'old'"],
    );
    sandbox.says(0, "git status -s", &["UU users.dov"]);
    sandbox.says(
        0,
        "git tsdb set users.dov $A age=99; git tsdb resolve users.dov",
        &["staged"],
    );
}

#[test]
fn twins_are_only_folded_while_no_schema_on_either_side_refers_to_the_table() {
    let sandbox = with_schema("fields.name.unique = true");
    sandbox.diverge(
        "printf '+NGk26cHcv005\\tname=Dan\\n' | git tsdb apply users.dov",
        "printf '+%s\\tname=Dan\\n' $D | git tsdb apply users.dov",
    );
    sandbox.says(
        0,
        "git merge topic; git reset --hard HEAD~",
        &["NGk26cHcv005 was folded into $D"],
    );
    sandbox.ok(
        "git switch -q topic; mkdir shop; echo \"fields.buyer.references = '../users.dov'\" > shop/orders.schema.toml
        git add .; git commit -qm Orders; git switch -q main",
    );
    sandbox.says(1, "git merge topic", &["unique conflict in $D"]);
}

#[test]
fn both_takes_their_references_along_or_is_refused() {
    let sandbox = Sandbox::repo();
    sandbox.write("../ours.atv", "+$D\tname=Dan\n~$A\tboss=$D\n");
    sandbox.write(
        "../theirs.atv",
        "+$D\tboss=$D\tname=Dora\n~$B\tfriends=[\"$A\",\"$D\"]\n",
    );
    sandbox.diverge("tsdb users.dov ../ours.atv", "tsdb users.dov ../theirs.atv");
    sandbox.says(1, "git merge topic", &[]);
    let new = sandbox.ok("git tsdb resolve --both");
    let new = new.trim();
    let moved = [
        format!("friends=[\"$A\",\"{new}\"]"),
        format!("{new}\tboss={new}\tname=Dora"),
    ];
    assert_has(&sandbox.users(), &["boss=$D\tcity=Tokyo", &moved[0], &moved[1]]);

    sandbox.ok("git merge --abort; git switch -q topic; git tsdb add orders.dov buyer=$D
        echo \"fields.buyer.references = 'users.dov'\" > orders.schema.toml; git add .; git commit -qm Orders; git switch -q main");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.refuses("git tsdb resolve --both", &["can't get a new id", "orders.dov"]);
}

#[test]
fn both_is_refused_while_a_reference_could_mean_either_record() {
    let sandbox = Sandbox::repo();
    sandbox.write("../ours.atv", "+$D\tname=Dan\n~$A\tboss=$D\n~$B\tage=1\n");
    sandbox.write("../theirs.atv", "+$D\tname=Dora\n~$A\tboss=$D\n~$B\tage=2\tboss=$D\n");
    sandbox.diverge("tsdb users.dov ../ours.atv", "tsdb users.dov ../theirs.atv");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.refuses("git tsdb resolve --both", &["resolve that record first"]);
    sandbox.ok("git tsdb resolve $B --ours");
    sandbox.refuses("git tsdb resolve --both", &["record $A in users.dov may refer to it"]);
}

#[test]
fn a_policy_that_is_unsure_of_the_month_says_so() {
    let sandbox = with_schema("merge = 'latest:at'");
    sandbox.diverge(
        "git tsdb set users.dov $A at=20261201120000",
        "git tsdb set users.dov $A at=20261102120000",
    );
    sandbox.says(1, "git merge topic", &["can't tell which at is later"]);
    sandbox.says(0, "git tsdb conflicts", &["day or the month first"]);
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

const MAX_AGE: &str = "echo \"fields.age.merge = 'max'\" > users.schema.toml";

#[test]
fn a_policy_that_arrives_with_the_merge_applies_to_it() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=32",
        &format!("git tsdb set users.dov $A age=33; {MAX_AGE}"),
    );
    sandbox.ok("git tag start; git switch -q topic; git commit -q --allow-empty -m Empty; git tag second; git reset -q --hard HEAD~");
    for command in [
        "git merge topic",
        "git cherry-pick topic",
        "git cherry-pick --allow-empty start..second",
        "git switch -q --detach topic; git rebase start",
        "git switch -q --detach start~; git restore -s topic -SW .; git stash; git switch -q --detach start; git stash pop",
    ] {
        sandbox.ok(&format!("git switch -qf --detach start; {command}"));
        assert_has(&sandbox.users(), &["$A\tage=33\t"]);
    }
    sandbox.ok("git switch -qf --detach start~; git merge-tree --write-tree main topic");
    sandbox.ok(
        "git clone -q --bare . ../bare; cd ../bare; git config include.path \"$PWD/../work/.git/config\"
        git config core.bare true; echo '*.dov merge=tsdb' > info/attributes; git merge-tree --write-tree main topic",
    );
}

#[test]
fn a_policy_of_a_later_pick_does_not_apply_to_an_earlier_one() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=32",
        &format!("git tsdb set users.dov $A age=33; {MAX_AGE}"),
    );
    sandbox.ok("git switch -q topic; sed -i s/max/min/ users.schema.toml; git commit -qam Min; git switch -q main");
    // Like git before 2.44, this passes no labels that would name the commit.
    sandbox.ok("git -c merge.tsdb.driver='git-tsdb merge-driver -- %O %A %B %L %P' cherry-pick topic~ topic");
    assert_has(&sandbox.users(), &["$A\tage=33\t"]);
}

#[test]
fn a_table_that_our_side_renamed_merges_under_our_schema() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=32; git mv users.dov people.dov; echo \"merge = 'min'\" > people.schema.toml",
        &format!("git tsdb set users.dov $A age=33; {MAX_AGE}"),
    );
    sandbox.says(0, "git merge topic; cat people.dov$PARTS", &["$A\tage=32\t"]);
}

#[test]
fn a_schema_with_conflicts_of_its_own_settles_nothing_and_is_resolved_first() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=32; echo \"fields.age.merge = 'min'\" > users.schema.toml",
        &format!("git tsdb set users.dov $A age=33; {MAX_AGE}"),
    );
    sandbox.says(1, "git merge topic", &["field conflict in $A"]);
    sandbox.refuses(
        "git tsdb resolve --ours",
        &["users.schema.toml has conflicts of its own"],
    );
}

#[test]
fn in_a_bare_repository_the_schema_of_head_counts_if_no_other_is_known() {
    let sandbox = with_schema("fields.age.merge = 'max'");
    sandbox.ok(
        "git clone -q --bare . ../bare; for age in 30 31 32; do sed s/=30/=$age/ users.dov$PART_A > ../bare/$age; done",
    );
    sandbox.says(
        0,
        "cd ../bare; git tsdb merge-driver 30 31 32 7 users.dov$PART_A; cat 31",
        &["$A\tage=32\t"],
    );
}

#[test]
fn a_policy_that_a_revert_brings_back_applies_to_it() {
    let sandbox = with_schema("fields.age.merge = 'max'");
    sandbox.ok("git rm -q users.schema.toml; git tsdb set users.dov $A age=20; git commit -qam Twenty");
    sandbox.ok("git tsdb set users.dov $A age=25; git commit -qam Later; git revert HEAD~");
    assert_has(&sandbox.users(), &["$A\tage=30\t"]);
}

#[test]
fn a_policy_that_the_other_side_removes_does_not_apply() {
    let sandbox = with_schema("fields.age.merge = 'max'");
    sandbox.diverge(
        "git tsdb set users.dov $A age=32",
        "git tsdb set users.dov $A age=33; git rm -q users.schema.toml",
    );
    sandbox.says(1, "git merge topic", &["field conflict in $A"]);
}

#[test]
fn our_policy_applies_outside_a_sparse_checkout() {
    let sandbox = Sandbox::repo();
    sandbox.ok("mkdir data; git mv users.dov data; git commit -qm Move");
    sandbox.diverge(
        &format!("(cd data; git tsdb set users.dov $A age=34; {MAX_AGE})"),
        "git tsdb set data/users.dov $A age=33",
    );
    sandbox.prints(
        "git sparse-checkout set other; git tsdb status",
        "data/users.dov: clean\n",
    );
    sandbox.says(
        0,
        "git merge topic; git show HEAD:data/users.dov$PART_A",
        &["$A\tage=34\t"],
    );
}

#[test]
fn a_clean_merge_is_checked_against_the_merged_schema() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=old",
        "echo \"fields.age.type = 'integer'\" > users.schema.toml",
    );
    sandbox.says(1, "git merge topic", &["age 'old' is not of type integer"]);
}

#[test]
fn merge_tree_reads_the_schema_of_the_base_that_it_is_given() {
    let sandbox = with_schema("[fields.age]\nmerge = 'max'\n");
    if !sandbox.has_git(40) {
        return;
    }
    sandbox.diverge(
        "git tsdb set users.dov $A age=32",
        "git tsdb set users.dov $A age=33; git rm -q users.schema.toml",
    );
    // Theirs has removed the policy. Seen from a base that never had it, ours has added it.
    sandbox.says(1, "git merge-tree --write-tree main topic", &["field conflict"]);
    for option in ["--merge-base=main~2", "--merge-base main~2"] {
        sandbox.ok(&format!("git merge-tree --write-tree {option} main topic"));
    }
}

#[test]
fn a_merge_goes_on_without_a_schema_that_cannot_be_read() {
    let sandbox = Sandbox::with_users();
    sandbox.write("users.schema.toml", "[broken");
    sandbox.ok("cp users.dov base; sed s/Bob/Rob/ base > theirs; sed -i s/Paris/Rome/ users.dov");
    sandbox.says(
        0,
        "git tsdb merge-driver base users.dov theirs; cat users.dov",
        &["without the schema", "city=Rome\tname=Rob"],
    );
}

#[test]
fn no_policy_of_a_third_branch_settles_a_replay_or_a_remerge_diff() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git tsdb set users.dov $A age=5", "git tsdb set users.dov $A age=7");
    sandbox.ok("git -c tsdb.favor=ours merge -q topic; git switch -qc third main~2
         echo 'fields.age.merge = \"max\"' > users.schema.toml; git add .; git commit -qm Max");
    sandbox.says(0, "git show --remerge-diff main", &["remerge CONFLICT"]);
    if sandbox.has_git(44) {
        sandbox.says(1, "git replay --onto main~ main~2..topic", &["ours 5 | theirs 7"]);
    }
}
