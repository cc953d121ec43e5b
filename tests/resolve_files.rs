//! Tables that git leaves unmerged without markers, because a side deleted or renamed them.

use crate::support::*;

/// Prints the names of the tables in the index.
const STAGED_TABLES: &str = "git ls-files '*.dov' | sed 's,dov/.*,dov,' | uniq";

/// Runs the first command that the last hint of `script` shows.
fn follow_hint(sandbox: &Sandbox, script: &str) -> Ran {
    let said = sandbox.run(script).stderr;
    let hint = said.lines().rfind(|line| line.starts_with("hint: ")).unwrap();
    sandbox.run(hint.split('`').nth(1).unwrap())
}

#[test]
fn a_table_that_one_side_deleted_is_kept_or_deleted_as_chosen() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git tsdb set users.dov $A age=31", "git rm -qr users.dov");
    sandbox.says(1, "git merge topic", &[]);
    for command in ["git tsdb conflicts", "git tsdb status"] {
        sandbox.says(
            0,
            command,
            &[
                "theirs deleted the table",
                "--ours` to keep it",
                "--theirs` to delete it",
            ],
        );
    }
    let listed = "{\"path\":\"users.dov\",\"id\":null,\"kind\":\"table/delete\",\"fields\":{}}\n";
    sandbox.prints("git tsdb conflicts --format jsonl", listed);
    sandbox.refuses("git tsdb resolve users.dov", &["theirs deleted the table"]);

    for (choice, age) in [("ours", 31), ("base", 30)] {
        let script = format!("git tsdb resolve users.dov --{choice}; git show :0:users.dov$PART_A");
        sandbox.says(0, &script, &[&format!("$A\tage={age}\t")]);
        sandbox.says(1, "git merge --abort; git merge topic", &[]);
    }
    sandbox.ok("sed -i s/age=31/age=99/ users.dov$PART_A");
    sandbox.ok("git tsdb resolve users.dov --theirs");
    assert_eq!(sandbox.status(), "D  users.dov\n");
    assert_has(&sandbox.read("users.dov.tsdb-before-resolve"), &["age=99"]);
}

#[test]
fn the_old_name_comes_back_although_its_folder_is_gone() {
    let sandbox = Sandbox::repo();
    sandbox.ok("mkdir old; git mv users.dov old; git commit -qm Move");
    sandbox.diverge("git mv old/users.dov people.dov", "git mv old/users.dov staff.dov");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.prints(
        &format!("git tsdb resolve old/users.dov --base; {STAGED_TABLES}"),
        "old/users.dov\n",
    );
}

#[test]
fn changes_follow_a_table_whose_rename_git_missed() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git mv users.dov people.dov; for id in $A $B $C; do git tsdb set people.dov $id active=true age=1; done",
        "git tsdb set users.dov $A city=Osaka; git tsdb set users.dov $B age=42",
    );
    sandbox.says(1, "git merge topic", &[]);
    let merged = follow_hint(&sandbox, "git tsdb status");
    assert_has(&merged.stderr, &["people.dov: field conflict in $B"]);
    sandbox.prints("git status --porcelain people.dov$PART_B", "UU people.dov$PART_B\n");
    sandbox.ok("git tsdb resolve --theirs; git commit -qm Merge");
    sandbox.assert_missing("users.dov");
    let expected = ["$A\tactive=true\tage=1\tcity=Osaka", "$B\tactive=true\tage=42"];
    assert_has(&sandbox.ok("cat people.dov$PARTS"), &expected);
}

#[test]
fn a_table_that_both_sides_renamed_ends_up_under_one_name() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git mv users.dov people.dov; git tsdb set people.dov $A age=31",
        "git mv users.dov staff.dov; git tsdb set staff.dov $A age=32 city=Osaka",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(
        0,
        "git tsdb conflicts users.dov",
        &["ours renamed users.dov to people.dov, and theirs to staff.dov"],
    );
    assert_eq!(follow_hint(&sandbox, "git tsdb conflicts users.dov").code, 0);
    sandbox.prints(
        &format!("git commit -qm Merge; {STAGED_TABLES}; ls -d *.dov"),
        "people.dov\npeople.dov\n",
    );
    assert_has(&sandbox.read("people.dov"), &["$A\tage=31\tcity=Osaka"]);

    sandbox.says(1, "git reset -q --hard HEAD~; git merge topic", &[]);
    sandbox.prints(&format!("git tsdb resolve --theirs; {STAGED_TABLES}"), "staff.dov\n");
    assert_has(&sandbox.read("staff.dov"), &["$A\tage=32\tcity=Osaka"]);
}

#[test]
fn a_table_that_one_side_deleted_has_no_merge_to_redo() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git tsdb set users.dov $A age=31", "git rm -qr users.dov");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.refuses("git tsdb resolve users.dov --redo", &["nothing to merge again"]);
}
