//! Merges of a schema file itself, through git. How each rule merges is tested in `src/merge/schema/`.

use crate::support::*;

const FILE: &str = "users.schema.toml";
const BASE: &str = "columns = [\"name\"]\n\n[fields.age]\ntype = \"integer\"\n";

fn repo() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write(FILE, BASE);
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox
}

fn with_field(name: &str) -> String {
    let columns = BASE.replace("\"name\"", &format!("\"name\", \"{name}\""));
    format!("{columns}\n# The {name}\n[fields.{name}]\n")
}

fn each_side_adds_a_field() -> Sandbox {
    let sandbox = repo();
    sandbox.diverge_in(FILE, &with_field("colour"), &with_field("origin"));
    sandbox
}

const BOTH: &str = "columns = [\"name\", \"colour\", \"origin\"]\n\n[fields.age]\ntype = \"integer\"\n\n\
                    # The colour\n[fields.colour]\n\n# The origin\n[fields.origin]\n";

#[test]
fn two_new_fields_merge_clean_and_the_schema_is_no_table() {
    let sandbox = each_side_adds_a_field();
    sandbox.prints("git merge -q topic >/dev/null; cat users.schema.toml", BOTH);
    sandbox.says(0, "git tsdb check", &["Checked 1 table: no error"]);
    sandbox.ok("git reset -q --hard HEAD~; git clone -q --bare . ../bare.git; git rebase -q topic");
    sandbox.prints(
        "cd ../bare.git; git tsdb install; git show $(git merge-tree --write-tree main topic):users.schema.toml",
        BOTH,
    );
}

#[test]
fn a_file_keeps_its_encoding_and_its_filter() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "git config filter.b.clean base64; git config filter.b.smudge 'base64 -d'
        echo '*.toml filter=b' >> .gitattributes",
    );
    let windows = |text: &str| format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    sandbox.write(FILE, &windows(BASE));
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox.diverge_in(FILE, &windows(&with_field("colour")), &windows(&with_field("origin")));
    sandbox.prints(
        "git merge -q topic >/dev/null; git show :users.schema.toml | base64 -d",
        &windows(BOTH),
    );
}

#[test]
fn a_conflict_says_why_and_resolve_does_not_say_commit() {
    let sandbox = repo();
    sandbox.diverge(
        "echo 'maximum = 90' >> users.schema.toml; git tsdb set users.dov $A age=1",
        "echo 'maximum = 99' >> users.schema.toml; git tsdb set users.dov $A age=2",
    );
    let reason = "users.schema.toml: conflict in `maximum` of the field 'age': ours says 90, and theirs says 99";
    sandbox.says(1, "git merge topic", &[reason]);
    sandbox.refuses(
        "git tsdb resolve users.schema.toml --ours",
        &["is a schema", "in an editor"],
    );
    sandbox.says(0, "git tsdb conflicts", &["git add users.schema.toml"]);
    let ran = sandbox.says(
        0,
        "git checkout --ours users.schema.toml; git tsdb resolve --theirs",
        &["staged", "git add users.schema.toml"],
    );
    assert!(!ran.stderr.contains("git commit"), "{}", ran.stderr);
    sandbox.says(0, "git tsdb resolve", &["No table has", "git add users.schema.toml"]);
    sandbox.prints(
        "git merge --abort; git -c tsdb.favor=theirs merge -q topic >/dev/null; tail -1 users.schema.toml",
        "maximum = 99\n",
    );
}

#[test]
fn rules_that_are_not_valid_together_stop_the_merge() {
    let sandbox = Sandbox::repo();
    let base = "[fields.size]\ntype = \"integer\"\n# one\n# two\n";
    sandbox.write(FILE, base);
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox.diverge_in(
        FILE,
        &base.replace("]\n", "]\nminimum = 9\n"),
        &format!("{base}maximum = 5\n"),
    );
    sandbox.says(
        1,
        "git merge --no-verify topic",
        &["the minimum is greater than the maximum"],
    );
    sandbox.prints("grep -c '^<<<<<<<' users.schema.toml", "2\n");
}

#[test]
fn what_cannot_be_read_is_merged_by_line() {
    let sandbox = repo();
    sandbox.write("app.schema.toml", "a = 1\nb = 2\nc = 3\n");
    sandbox.ok("git add .; git commit -qm Other");
    sandbox.diverge_in("app.schema.toml", "a = 0\nb = 2\nc = 3\n", "a = 1\nb = 2\nc = 4\n");
    let merged = sandbox.warns(
        "git merge -q topic >/dev/null; cat app.schema.toml",
        &["merged by line"],
    );
    assert_eq!(merged, "a = 0\nb = 2\nc = 4\n");

    sandbox.ok(
        "git switch -q topic; echo 'typo = 1' >> users.schema.toml; git commit -qam Typo --no-verify
        git switch -q main; sed -i.old 1d users.schema.toml; git commit -qam Columns",
    );
    sandbox.says(1, "git merge --no-verify topic", &["not a valid schema", "typo"]);
}

#[test]
fn a_table_is_merged_under_the_policy_that_followed_a_rename() {
    let sandbox = repo();
    let rename = "sed -i.old s/fields.age/fields.years/ users.schema.toml; rm *.old; echo 'was = [\"age\"]' >> users.schema.toml";
    sandbox.diverge(
        &format!("{rename}; git tsdb set users.dov $A years=40"),
        "echo 'merge = \"max\"' >> users.schema.toml; git tsdb set users.dov $A years=41",
    );
    sandbox.prints(
        "git merge -q topic >/dev/null; git tsdb query users.dov years=41",
        "$A\n",
    );
}

#[test]
fn an_earlier_set_up_keeps_working_and_doctor_names_the_upgrade() {
    let sandbox = each_side_adds_a_field();
    sandbox.ok("git config --unset merge.tsdb_schema.driver");
    sandbox.says(0, "git tsdb doctor", &["warn  drivers: git merges schemas by line"]);
    sandbox.says(1, "git merge topic", &["CONFLICT"]);
    sandbox.ok("git merge --abort; sed -i.old /schema/d .gitattributes");
    sandbox.says(0, "git tsdb doctor", &["no merge=tsdb_schema for: users.schema.toml"]);
    sandbox.says(
        0,
        "git tsdb install; git tsdb doctor",
        &["ok    drivers", "ok    attributes"],
    );
    sandbox.prints(
        "git tsdb uninstall; git config --get-regexp tsdb || test ! -e .gitattributes",
        "",
    );
}

#[test]
fn without_the_binary_a_schema_gets_the_merge_of_git() {
    let sandbox = repo();
    sandbox.diverge_in(
        FILE,
        &format!("closed = false\n{BASE}"),
        &format!("{BASE}maximum = 99\n"),
    );
    sandbox.write("../bin/git-tsdb", "#!/bin/sh\nexit 2\n");
    let merged = sandbox.warns(
        "chmod +x ../bin/git-tsdb; PATH=$PWD/../bin:$PATH git -c core.hooksPath=/dev/null merge -q topic >/dev/null
        cat users.schema.toml",
        &["merged by line"],
    );
    assert_eq!(merged, format!("closed = false\n{BASE}maximum = 99\n"));
}
