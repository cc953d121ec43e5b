//! A schema whose table is gone, and references to a table that can't be read.

use crate::support::*;

fn repo() -> Sandbox {
    let sandbox = Sandbox::with_plain("t.csv", "code,x\na,1\n");
    sandbox.ok("echo '[fields.x]' | tee users.schema.toml > t.schema.toml; git add .; git commit -qm Schemas");
    sandbox
}

#[test]
fn the_hook_and_check_report_a_schema_that_was_left_behind() {
    for (change, name) in [
        ("git mv users.dov people.dov", "users"),
        ("mkdir old; git mv users.dov old", "users"),
        ("git rm -q t.csv", "t"),
    ] {
        let sandbox = repo();
        sandbox.ok(change);
        let parts = [
            &format!("{name}.schema.toml"),
            "which is gone",
            &format!("'alter table {name} rename to NEW'"),
        ];
        sandbox.refuses("git commit -qm Move", &parts);
        sandbox.says(1, "git tsdb check", &parts);
        sandbox.ok("git commit -qm Move --no-verify; git commit -qm Later --allow-empty; git tsdb check --rev HEAD~2");
        for check in ["", ".", "--rev HEAD", "--format jsonl", "--format github"] {
            sandbox.says(1, &format!("git tsdb check {check}"), &parts);
        }
        sandbox.ok(&format!(
            "git rm -q {name}.schema.toml; git commit -qm Tidy; git tsdb check"
        ));
    }
}

#[test]
fn a_schema_that_still_has_a_table_is_not_reported() {
    for change in [
        "git mv users.dov people.dov; git mv users.schema.toml people.schema.toml",
        "git mv t.csv t.tsv",
        "git rm -qr --cached users.dov; echo users.dov >> .gitignore",
        "git mv t.csv u.csv; git tsdb track u.csv --schema t.schema.toml; git add .",
        "echo 'title = 1' > app.schema.toml; git add .",
    ] {
        repo().ok(&format!("{change}; git commit -qm Change; git tsdb check"));
    }
}

#[test]
fn a_schema_that_is_ahead_of_its_table_only_gets_a_warning() {
    let sandbox = repo();
    sandbox.write("soon.schema.toml", "[fields.x]\n");
    sandbox.ok("git add .; git commit -qm Soon");
    sandbox.warns("git tsdb check", &["soon.schema.toml is the schema of no table"]);
}

#[test]
fn a_merge_warns_if_one_side_renamed_the_table_that_the_other_gave_a_schema() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git mv users.dov people.dov", "echo '[fields.x]' > users.schema.toml");
    sandbox.warns("git merge topic", &["the schema of users.dov, which is gone"]);
}

#[test]
fn a_table_that_cannot_be_read_is_one_error() {
    let sandbox = Sandbox::with_plain("t.csv", "code,x,y\na,,1\nb,2,3\nc,4,5\n");
    sandbox.write(
        "t.schema.toml",
        "fields.x.references = 'no.dov'\nfields.y.references = 'no.dov#code'\n",
    );
    sandbox.says(
        1,
        "git tsdb check",
        &["t.csv:3:", "in no.dov, which can't be read", ": 1 error."],
    );
}

#[test]
fn the_summary_of_check_has_a_line_of_its_own() {
    let sandbox = repo();
    sandbox.write("t.schema.toml", "[fields.x");
    sandbox.says(
        1,
        "git tsdb check 2>&1",
        &["to start from\nChecked 2 tables: 1 error.\n"],
    );
}
