//! The merge driver: each rule from `fixtures/merge`, then its place in `git merge`.

use crate::support::*;

/// A case is a folder: `base.dov`, `ours.dov`, `theirs.dov`, `expected.dov`, and perhaps `case.schema.toml`.
#[test]
fn each_fixture_merges_as_expected_from_either_side() {
    let sandbox = Sandbox::new();
    let cases = sandbox.ok(r#"ls "$PROJECT/fixtures/merge""#);
    assert!(cases.lines().count() > 20);
    for case in cases.lines() {
        let merge = |ours, theirs| {
            let script = format!(
                r#"rm -f ./*; cp "$PROJECT"/fixtures/merge/{case}/* .; git-tsdb merge-driver base.dov {ours} {theirs} 7 case.dov"#
            );
            (sandbox.run(&script).code, sandbox.read(ours))
        };
        let (merged, expected) = (merge("ours.dov", "theirs.dov"), sandbox.read("expected.dov"));
        assert_eq!(merged, (expected.contains("<<<<<<<").into(), expected), "{case}");
        let swapped = merge("theirs.dov", "ours.dov");
        assert!(
            if merged.0 == 0 {
                swapped == merged
            } else {
                swapped.0 == 1
            },
            "{case}, swapped"
        );
    }
}

pub const CLASH: [&str; 2] = [
    "git tsdb set users.dov $A city=Kyoto age=31",
    "git tsdb set users.dov $A city=Osaka; git tsdb rm users.dov $B",
];

#[test]
fn edits_to_different_fields_and_records_merge_by_themselves() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Osaka; git tsdb rm users.dov $B",
    );
    sandbox.ok("git merge topic; git tsdb compact --check");
    assert_eq!(
        sandbox.users(),
        expand("$A\tage=31\tcity=Osaka\tname=Alice\n$C\tage=9\tcity=Tokyo\tname=Carol\n")
    );
    sandbox.assert_clean();
}

#[test]
fn a_clash_is_marked_around_its_record_at_gits_size() {
    let sandbox = Sandbox::repo();
    sandbox.ok("echo '*.dov conflict-marker-size=9' >> .gitattributes; git commit -qam Size");
    sandbox.diverge(CLASH[0], CLASH[1]);
    sandbox.says(
        1,
        "git merge topic",
        &[
            "$A",
            "city: base Tokyo | ours Kyoto | theirs Osaka",
            "git tsdb resolve users.dov",
        ],
    );
    let [ours, theirs] = if sandbox.has_git(44) {
        ["HEAD", "topic"]
    } else {
        ["ours", "theirs"]
    };
    let (first, last) = (
        format!("<<<<<<<<< {ours}\n$A\tage=31\tcity=Kyoto"),
        format!("\n>>>>>>>>> {theirs}\n"),
    );
    assert_has(
        &sandbox.read("users.dov"),
        &[&first, "\n=========\n$A\tage=31\tcity=Osaka", &last],
    );
    sandbox.refuses(
        "git commit -am Merge",
        &["users.dov$LINE_A: unresolved conflict marker"],
    );
    sandbox.ok("sed -i '/^</d; /^|/,/^>/d' users.dov$PART_A; git tsdb compact --check; git commit -am Merge");
    sandbox.prints("git tsdb query users.dov", "$A\n$C\n");
}

#[test]
fn only_the_first_twenty_conflicts_are_printed() {
    let sandbox = Sandbox::new();
    for side in ["base", "ours", "theirs"] {
        sandbox.write(side, &many_records(25).replace("Person", side));
    }
    let ran = sandbox.says(
        1,
        "git tsdb merge-driver base ours theirs 7 users.dov %S %X %Y",
        &["5 more conflicts (25 in all)"],
    );
    assert_eq!(
        (
            ran.stderr.matches("field conflict").count(),
            sandbox.read("ours").matches(">>>>>>> theirs\n").count()
        ),
        (20, 25)
    );
}

#[test]
fn favor_settles_only_what_clashes() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(CLASH[0], CLASH[1]);
    sandbox.ok("git -c tsdb.favor=theirs merge topic");
    assert_has(&sandbox.users(), &["$A\tage=31\tcity=Osaka\tname=Alice\n$C"]);
}

#[test]
fn an_unreadable_side_is_merged_by_line_and_both_sides_stay() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git switch -qc topic; echo oops >> users.dov$PART_A; git commit -qnam Broken; git switch -q main");
    sandbox.ok("git tsdb set users.dov $A city=Kyoto; git commit -qam Kyoto");
    let line = sandbox.ok("git show topic:users.dov$PART_A").lines().count();
    let error = format!("users.dov$PART_A (theirs):{line}: 'oops' is not an id");
    sandbox.says(1, "git merge topic", &[&error, "merged by line"]);
    assert_has(&sandbox.read("users.dov"), &["Kyoto", "oops"]);
}

#[test]
fn without_the_binary_both_sides_end_up_in_the_file() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(CLASH[0], CLASH[1]);
    sandbox.says(
        1,
        "PATH=$(dirname $(command -v git)):/bin; git merge topic",
        &["git-tsdb is missing", "resolve --redo"],
    );
    assert_has(&sandbox.read("users.dov"), &["<<<<<<< ours", "Kyoto", "Osaka"]);
}

#[test]
fn what_a_criss_cross_base_left_in_dispute_conflicts_unless_both_sides_agree() {
    for (their_choice, code) in [("ours", 1), ("theirs", 0)] {
        let sandbox = Sandbox::repo();
        sandbox.diverge(CLASH[0], CLASH[1]);
        sandbox.ok("git tag first; git -c tsdb.favor=ours merge topic; git tsdb set users.dov $A name=Alicia; git commit -am Name");
        sandbox.ok(&format!("git switch topic; git -c tsdb.favor={their_choice} merge first; git tsdb set users.dov $A age=32; git commit -am Age"));
        sandbox.prints("git switch -q main; git merge-base --all main topic | grep -c .", "2\n");
        sandbox.says(code, "git merge topic", &[]);
        sandbox.ok("git tsdb resolve users.dov --ours");
        assert_has(&sandbox.users(), &["$A\tage=32\tcity=Kyoto\tname=Alicia\n$C"]);
    }
}

#[test]
fn a_database_added_on_both_sides_merges_from_an_empty_base() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        r#"printf "+$A\tn=1\n" | tsdb new.dov -"#,
        r#"printf "+$B\tn=2\n" | tsdb new.dov -"#,
    );
    sandbox.prints("git merge topic >&2; git tsdb filter new.dov", "$A\n$B\n");
}

#[test]
fn three_merge_bases_that_disagree_leave_only_their_record_in_dispute() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "for n in 1 2 3; do git switch -qc base$n main; git tsdb set users.dov $A age=$n; git commit -qam $n; done",
    );
    for (branch, favor, edit) in [("left", "ours", "mine=1"), ("right", "theirs", "yours=2")] {
        sandbox.ok(&format!("git switch -qc {branch} base1; for n in 2 3; do git -c tsdb.favor={favor} merge -q -m {branch} base$n; done"));
        sandbox.ok(&format!("git tsdb set users.dov $B {edit}; git commit -qam Edit"));
    }
    sandbox.prints("git merge-base --all left right | wc -l", "3\n");
    let merge = sandbox.says(1, "git merge left", &["conflict in $A", "ours 3 | theirs 1"]);
    assert!(!merge.stderr.contains("by line"), "{}", merge.stderr);
    sandbox.ok("git tsdb resolve users.dov $A --ours; git commit -qm Merge");
    assert_has(&sandbox.users(), &["$A\tage=3\t", "mine=1\tname=Bob\tyours=2"]);
}

#[test]
fn an_octopus_merge_runs_no_driver() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "for key in a b; do git switch -qc $key main; git tsdb set users.dov $A $key=1; git commit -qam $key; done",
    );
    sandbox.says(
        1,
        "git switch -q main; git commit -q --allow-empty -m Main; git merge a b",
        &[],
    );
    sandbox.says(0, "git tsdb conflicts", &["merged by line"]);
}
