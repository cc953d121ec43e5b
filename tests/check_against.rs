//! `check --against`, for which only the errors count that a commit doesn't have.

use crate::support::*;

const NEW_ONLY: &str = "git tsdb check --against base";
/// As a CI job runs it: on a commit, in a checkout of the other one.
const AS_JOB: &str =
    "git add -A; git commit -qm New --no-verify; new=$(git rev-parse HEAD); git switch -q --detach base
    git tsdb check --rev $new --against base";

/// A repository whose commit `base` has these files, and tracks `t.csv` and `t.json` by `id`.
fn with_base(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb track t.csv --key id; git tsdb track t.json --key id");
    for (name, text) in files {
        sandbox.write(name, text);
    }
    sandbox.ok("git add -A; git commit -qm Base --no-verify; git tag base");
    sandbox
}

#[test]
fn an_old_error_passes_on_any_line_and_another_of_its_kind_fails() {
    let schema = ("t.schema.toml", "[fields.n]\ntype = \"integer\"\n");
    // The file, with an old error, with that error on another line, and with another error in its place.
    for (name, old, moved, other) in [
        ("t.csv", "id,n\n1,1\n1,2\n", "id,n\n0,0\n1,1\n1,3\n", "id,n\n2,1\n2,2\n"),
        (
            "t.csv",
            "id,n\n1,1,1\n",
            "id,n,m\n0,0,0\n1,2,1,1\n",
            "id,n\n1,1\n2,1,1\n",
        ),
        ("t.csv", "id,n\n,1\n", "id,n\n0,0\n,1\n", "id,n\n1,1\n,2\n"),
        ("t.csv", "id,n\n1,x\n", "id,n,m\n0,0,0\n1,x,1\n", "id,n\n1,1\n2,x\n"),
        ("t.dov", "$B\tn=1\nbad\n", "$A\tn=1\n$B\tn=1\nbad\n", "$B\tn=1\nworse\n"),
        (
            "t.dov",
            "$B\tn=1\n$B\tn=2\n",
            "$A\tn=1\n$B\tn=1\n$B\tn=3\n",
            "$A\tn=1\n$A\tn=2\n",
        ),
        (
            "t.json",
            "[{\"id\":1},\n{\"id\":1}]",
            "[{\"id\":0},\n{\"id\":1},\n{\"id\":1,\"n\":2}]",
            "[{\"id\":2},\n{\"id\":2}]",
        ),
    ] {
        let sandbox = with_base(&[(name, old), schema]);
        sandbox.write(name, moved);
        sandbox.says(1, "git tsdb check", &["1 error"]);
        let passed = sandbox.says(0, NEW_ONLY, &["no new error, and 1 old one."]);
        assert_eq!(passed.stdout, "");
        sandbox.write(name, other);
        sandbox.says(1, NEW_ONLY, &[name, ": 1 error."]);
        sandbox.says(1, AS_JOB, &[name, ": 1 error."]);
    }
}

#[test]
fn one_more_of_an_old_error_is_reported_on_its_own_line() {
    let sandbox = with_base(&[("t.csv", "id,n\n1,a\n1,b\n")]);
    sandbox.write("t.csv", "id,n\n1,a\n1,new\n1,b\n");
    let ran = sandbox.says(1, NEW_ONLY, &["t.csv:3:", "1 new error, and 1 old one."]);
    assert!(!ran.stdout.contains("t.csv:4"), "{}", ran.stdout);
}

#[test]
fn two_long_rows_that_start_alike_do_not_share_an_error() {
    let rows = |one: &str, two: &str| format!("note,id,n\n{0},1,{one}\n{0},2,{two}\n", "x".repeat(200));
    let schema = ("t.schema.toml", "[fields.n]\ntype = \"integer\"\n");
    let sandbox = with_base(&[("t.csv", &rows("bad", "5")), schema]);
    sandbox.write("t.csv", &rows("5", "bad"));
    sandbox.says(1, NEW_ONLY, &["t.csv:3:"]);
}

#[test]
fn a_renamed_table_keeps_its_old_errors_and_a_new_table_has_none() {
    let sandbox = with_base(&[("t.dov", "$A\tn=1\n$B\tn=1\nbad\n")]);
    sandbox.ok("mkdir data; git mv t.dov data/u.dov; cd data; git tsdb check --against base ./u.dov");
    sandbox.write("new.dov", "bad\n");
    sandbox.says(1, AS_JOB, &["new.dov:1:", "1 new error, and 1 old one."]);
}

#[test]
fn a_new_rule_or_key_makes_new_errors_of_old_records() {
    let sandbox = with_base(&[("t.csv", "id,n\n1,a\n2,a\n")]);
    sandbox.write("t.schema.toml", "[fields.n]\nunique = true\n");
    sandbox.says(1, NEW_ONLY, &["t.csv:3:", "must be unique"]);
    sandbox.ok("rm t.schema.toml; sed -i 's/tsdb-key=id/tsdb-key=n/' .gitattributes");
    sandbox.says(1, NEW_ONLY, &["t.csv:3:", "is also on line 2"]);
    sandbox.says(1, AS_JOB, &["t.csv:3:", "is also on line 2"]);
}

#[test]
fn a_commit_is_held_to_the_shared_schema_and_the_key_that_it_names_itself() {
    let sandbox = with_base(&[
        ("t.csv", "id,n\n1,a\n2,a\n"),
        ("all.schema.toml", "[fields.n]\nunique = true\n"),
    ]);
    sandbox.ok("echo 't.csv tsdb-schema=all.schema.toml' >> .gitattributes");
    sandbox.says(1, AS_JOB, &["t.csv:3:", "must be unique"]);

    let sandbox = with_base(&[("t.csv", "id,n\n1,a\n2,b\n"), ("t.schema.toml", "key = [\"id\"]\n")]);
    sandbox.ok("sed -i 's/ tsdb-key=id//' .gitattributes; git commit -qam 'Key in the schema'; git tag -f base");
    sandbox.write("t.schema.toml", "key = [\"n\"]\n");
    sandbox.says(0, AS_JOB, &["no error"]);
}

#[test]
fn an_old_broken_line_hides_no_new_violation() {
    let sandbox = with_base(&[
        ("t.dov", "$A\tn=1\nbad\n"),
        ("t.schema.toml", "[fields.n]\ntype = \"integer\"\n"),
    ]);
    sandbox.write("t.dov", "$A\tn=x\nbad\n");
    sandbox.says(1, NEW_ONLY, &["t.dov:1:", "is not of type integer"]);
}

#[test]
fn an_old_error_that_may_hide_others_passes_with_a_warning() {
    for files in [
        [("t.csv", "id,n\n1,\"open\n2,b\n"), ("t.schema.toml", "")],
        [("t.csv", "id,n\n1,a\n"), ("t.schema.toml", "closed = maybe\n")],
    ] {
        with_base(&files).warns(NEW_ONLY, &["an old error keeps t.csv from being checked in full"]);
    }
}

#[test]
fn a_referenced_table_that_is_broken_hides_others_too() {
    let schema = ("t.schema.toml", "[fields.n]\nreferences = \"p.dov\"\n");
    let sandbox = with_base(&[("t.csv", "id,n\n1,$A\n"), ("p.dov", "$A\tn=1\nbad\n"), schema]);
    sandbox.warns(NEW_ONLY, &["an old error keeps t.csv from being checked in full"]);
}

#[test]
fn errors_that_an_old_one_hid_count_as_new_and_a_warning_says_so() {
    let sandbox = with_base(&[("t.csv", "id,n\n1,a\n1,b\n2,\"c\n")]);
    sandbox.write("t.csv", "id,n\n1,a\n1,b\n2,c\n");
    sandbox.says(1, NEW_ONLY, &["errors that it hid count as new", "t.csv:3:"]);
}

#[test]
fn an_untouched_line_keeps_its_error_when_a_guessed_key_changes() {
    let sandbox = with_base(&[
        ("t.csv", "a,n\nx,bad\nx,3\n"),
        ("t.schema.toml", "[fields.n]\ntype = \"integer\"\n"),
    ]);
    sandbox
        .ok("sed -i 's/ tsdb-key=id//' .gitattributes; git commit -qnam Guessed; git tag -f base; echo w,1 >> t.csv");
    sandbox.says(0, NEW_ONLY, &["1 old one"]);
}

#[test]
fn a_schema_that_lost_its_table_earlier_is_an_old_error() {
    let sandbox = with_base(&[("t.dov", "$A\tn=1\n"), ("t.schema.toml", "closed = false\n")]);
    sandbox.ok("git rm -q t.dov; git commit -qm Gone --no-verify");
    sandbox.says(1, NEW_ONLY, &["t.schema.toml:1:"]);
    sandbox.says(0, "git tsdb check --against HEAD", &["1 old one"]);
}

#[test]
fn a_revision_that_does_not_exist_is_refused() {
    Sandbox::repo().refuses("git tsdb check --against nowhere", &["nowhere"]);
}
