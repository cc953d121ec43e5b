//! The labels that keep any two parts from being equal, and tables in layout 1, which have none.

use crate::split::split_repo;
use crate::split_merge::{lay_out, rm, set};
use crate::support::*;

const FIXTURES: &str = "$PROJECT/fixtures/released/layout-1";
/// Prints each blob that two files of the commits so far share, though they are not one part of one table.
const SHARED_BLOBS: &str = "git rev-list --all | xargs -n1 git ls-tree -r | cut -d' ' -f3 | grep dov/ | sort -u \
                            | cut -f1 | uniq -d";

/// A repository with the released table of eight parts, most of them blank, and the version `base` committed.
fn with_layout_1() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok(&format!("{}; git add .; git commit -qm Released", released("base")));
    sandbox
}

fn released(version: &str) -> String {
    format!("rm -r users.dov; cp -R {FIXTURES}/{version}.dov users.dov")
}

#[track_caller]
fn assert_is_released(sandbox: &Sandbox, version: &str) {
    sandbox.ok(&format!("diff -r users.dov {FIXTURES}/{version}.dov"));
}

#[test]
fn no_two_parts_are_equal_in_a_table_its_other_layouts_or_another_table() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "for parts in 8 16; do git tsdb split users.dov --parts $parts; git commit -qm Split; done
        echo > empty.dov; git tsdb split empty.dov; git add .; git commit -qm Empty",
    );
    sandbox.prints(SHARED_BLOBS, "");
    // A table that takes the old name of a renamed one is another table.
    sandbox.ok("git mv empty.dov old.dov; echo > empty.dov; git tsdb split empty.dov");
    sandbox.prints("cat *.dov/tsdb-split | grep ^table | sort -u | wc -l | xargs", "3\n");
}

#[test]
fn a_label_is_no_comment_of_the_table_and_one_that_was_lost_comes_back() {
    let sandbox = split_repo();
    sandbox.says(1, "git tsdb dump users.dov | grep 'git-tsdb part'", &[]);
    for damage in [
        "sed -i 1d users.dov/01-of-4.dov",
        "sed -i '1s/01-of/02-of/' users.dov/01-of-4.dov",
        "sed -i '1s/table .*/table 0123456789abcdef/' users.dov/01-of-4.dov",
        "sed -i '1{h;d};2G' users.dov/01-of-4.dov",
    ] {
        for (repair, warnings) in [
            ("git tsdb compact", &[][..]),
            (
                "git commit -qam Edit --allow-empty",
                &["compaction undid all that was staged"],
            ),
        ] {
            let script = format!("{damage}; git tsdb diff; {repair}; git diff --stat HEAD@{{0}}");
            assert_eq!(sandbox.warns(&script, warnings), "", "{script}");
            sandbox.ok("git show HEAD:users.dov/01-of-4.dov | head -1 | grep -q 'part 01-of-4 of table'");
        }
    }
}

#[test]
fn doctor_finds_a_copy_with_the_id_of_its_original_and_split_gives_it_its_own() {
    let sandbox = split_repo();
    sandbox.says(
        0,
        "cp -R users.dov zoo.dov; git add .; git tsdb doctor",
        &["have the same id", "`git tsdb split zoo.dov`"],
    );
    sandbox.ok("git tsdb split zoo.dov; git commit -qm Copy; git tsdb diff --no-index users.dov zoo.dov --exit-code");
    sandbox.says(0, "git tsdb doctor", &["ok    split tables"]);
    sandbox.prints(SHARED_BLOBS, "");
}

#[test]
fn layout_1_is_read_and_written_as_the_release_did() {
    let sandbox = with_layout_1();
    sandbox.prints("git tsdb check; git tsdb query users.dov city=Lima", "$A\n");
    sandbox.ok("git tsdb set users.dov $A city=Rome; git tsdb rm users.dov $B; git commit -qam Ours");
    assert_is_released(&sandbox, "ours");
    sandbox.says(0, "git tsdb log users.dov $A", &["Lima → Rome"]);
}

#[test]
fn layout_1_merges_as_the_release_did_and_its_conflicts_are_resolved() {
    let sandbox = with_layout_1();
    sandbox.diverge(&released("ours"), &released("theirs"));
    sandbox.ok("git merge topic");
    assert_is_released(&sandbox, "merged");

    sandbox.ok(&released("conflicted"));
    sandbox.says(0, "git tsdb conflicts", &["base Lima | ours Rome | theirs Oslo"]);
    sandbox.prints(
        "git tsdb resolve users.dov --theirs; git tsdb query users.dov city=Oslo",
        "$A\n",
    );
}

#[test]
fn split_upgrades_layout_1_and_a_branch_from_before_still_merges() {
    for (ours, theirs) in [
        ("git tsdb split users.dov", "true"),
        ("true", "git tsdb split users.dov"),
    ] {
        let sandbox = with_layout_1();
        sandbox.says(0, "git tsdb doctor", &["has layout 1", "`git tsdb split users.dov`"]);
        sandbox.diverge(
            &format!("{}; git add .; {ours}", released("ours")),
            &format!("{}; git add .; {theirs}", released("theirs")),
        );
        sandbox.ok(&format!(
            "git merge topic; git tsdb diff --no-index users.dov {FIXTURES}/merged.dov --exit-code"
        ));
        sandbox.prints("grep -l '^# git-tsdb part' users.dov/*.dov | wc -l | xargs", "8\n");
        sandbox.says(0, "git tsdb doctor", &["ok    split tables"]);
    }
    let sandbox = with_layout_1();
    sandbox.says(
        0,
        "git tsdb split users.dov",
        &["8 parts", "needs git-tsdb 0.2.0 or later"],
    );
    sandbox.prints("git tsdb diff HEAD", "");
}

/// Git takes a blank part of the deleted table for renamed to one of the new table, and carries their record along.
#[test]
fn in_layout_1_a_new_record_never_ends_up_in_another_table() {
    let sandbox = with_layout_1();
    sandbox.diverge(
        &format!("git rm -qr users.dov; cp -R {FIXTURES}/base.dov pets.dov; git tsdb rm pets.dov $A $B $C"),
        r"printf '+%s\tname=Dan\n' $D | git tsdb apply users.dov -",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.prints("git tsdb query pets.dov --count --rev HEAD", "0\n");
}

/// Without labels, their part would be blank after the deletion, and so equal to a blank part in another layout.
#[test]
fn a_record_that_was_deleted_beside_a_change_of_layout_stays_deleted() {
    let sandbox = split_repo();
    sandbox.ok(&format!("{}; git commit -qm Many", lay_out(64)));
    sandbox.diverge(&lay_out(128), &format!("{}; {}", rm(1), set(2, "a=1")));
    sandbox.says(1, "git merge topic", &[]);
    sandbox.prints(
        "git tsdb resolve; git commit -qm Merge; git tsdb query users.dov --count",
        "39\n",
    );
}
