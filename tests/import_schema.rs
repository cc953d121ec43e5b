//! `import --schema`: what came in goes out the same, and the key holds across branches.

use crate::support::*;

#[test]
fn every_way_out_follows_the_order_of_the_columns() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "name,unused,area\nLima,,2672\n");
    sandbox.says(0, "git tsdb import t.dov t.csv --schema", &["Wrote t.schema.toml."]);
    sandbox.ok("git tsdb set t.dov --where name=Lima added=x");
    for command in [
        "export t.dov",
        "query t.dov --format csv",
        "sql 'select * from t' --format csv",
    ] {
        sandbox.prints(
            &format!("git tsdb {command} | cut -d, -f2-"),
            "name,unused,area,added\nLima,,2672,x\n",
        );
    }
    sandbox.prints(
        "git tsdb export t.dov --format jsonl | cut -d, -f2-",
        "\"name\":\"Lima\",\"area\":2672,\"added\":\"x\"}\n",
    );
    sandbox.says(0, "git tsdb query t.dov --format table", &["name  unused  area  added"]);
    for format in ["xlsx", "parquet"] {
        sandbox.ok(&format!(
            "git tsdb export t.dov -o t.{format}; git tsdb import {format}.dov t.{format} --schema"
        ));
        assert_has(
            &sandbox.read(&format!("{format}.schema.toml")),
            &[r#"["name", "unused", "area", "added"]"#],
        );
    }
}

#[test]
fn json_values_go_out_with_the_types_that_they_came_in_with() {
    let sandbox = Sandbox::new();
    let rows = [
        r#""zip":"12345","ok":"true","n":5,"p":1e-05,"at":20260101120000,"mixed":5,"yes":true}"#,
        r#""zip":"54321","ok":"false","n":6,"p":0.5,"at":20260101120001,"mixed":"n/a","yes":false}"#,
    ];
    sandbox.write("t.jsonl", &format!("{{{}\n{{{}\n", rows[0], rows[1]));
    let script = "git tsdb import t.dov t.jsonl --schema; git tsdb export t.dov --format jsonl | cut -d, -f2-";
    sandbox.prints(script, &(rows.join("\n") + "\n"));
}

#[test]
fn a_schema_that_is_there_stays_and_one_that_the_table_would_break_is_not_written() {
    let sandbox = Sandbox::with_users();
    sandbox.write("t.csv", "city,size\nParis,2\n");
    sandbox.refuses(
        "git tsdb import users.dov t.csv --key city --schema",
        &["'Tokyo' must be unique"],
    );
    sandbox.assert_missing("users.schema.toml");
    sandbox.write("users.schema.toml", "closed = false\n");
    sandbox.says(
        0,
        "git tsdb import users.dov t.csv --key city --schema",
        &["stays as it is", "1 changed"],
    );
    sandbox.assert_text("users.schema.toml", "closed = false\n");
}

#[test]
fn a_key_that_no_schema_calls_unique_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "k,v\na,x\n");
    sandbox.says(
        0,
        "git tsdb import t.dov t.csv --key k",
        &["two branches would be there twice", "--schema"],
    );
    let script =
        "git tsdb import u.dov t.csv --key k --schema; echo b,y >> t.csv; git tsdb import u.dov t.csv --key k --key v";
    assert!(
        !sandbox
            .says(0, script, &["1 added, 0 changed, 0 deleted, 1 unchanged"])
            .stderr
            .contains("warning")
    );
}

const IMPORT: &str = "git tsdb import seats.dov - --key row --key seat";

fn with_seats() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok(&format!(
        "printf 'row,seat,who\nA,1,Ada\nA,2,Bo\nB,1,Cy\n' | {IMPORT} --schema; git add .; git commit -qm Seats"
    ));
    sandbox
}

#[test]
fn a_key_of_several_columns_is_unique_as_a_whole() {
    let sandbox = with_seats();
    assert_has(&sandbox.read("seats.schema.toml"), &[r#"key = ["row", "seat"]"#]);
    sandbox.ok("git tsdb add seats.dov row=B seat=2; git tsdb check");
    sandbox.refuses(
        "git tsdb set seats.dov --where who=Cy row=A",
        &["row with seat", "must be unique"],
    );
    sandbox.says(
        1,
        "echo '+NGk26cHcv009\trow=A\tseat=2' >> seats.dov; git tsdb check",
        &["must be unique"],
    );
    sandbox.write("seats.schema.toml", "unique = ['row']\n");
    sandbox.says(1, "git tsdb describe seats.dov", &["two fields or more"]);
}

#[test]
fn one_new_row_imported_on_two_branches_is_there_once() {
    let sandbox = with_seats();
    let import = format!("printf 'row,seat,who\nB,2,Di\n' | {IMPORT}");
    sandbox.diverge(&import, &import);
    sandbox.prints(
        "git merge -q topic > /dev/null; git tsdb query seats.dov who=Di --count",
        "1\n",
    );
}

#[test]
fn two_records_that_come_to_share_such_a_key_are_a_conflict_over_what_changed() {
    for (side, expected) in [
        ("ours", "A,1,Ada\nA,2,Bo\nB,2,Cy\n"),
        ("theirs", "A,1,Ada\nB,1,Cy\nB,2,Bo\n"),
    ] {
        let sandbox = with_seats();
        sandbox.diverge(
            "git tsdb set seats.dov --where who=Cy seat=2",
            "git tsdb set seats.dov --where who=Bo row=B",
        );
        sandbox.says(1, "git merge topic", &["unique"]);
        sandbox.ok(&format!("git tsdb resolve seats.dov --{side}; git tsdb check"));
        sandbox.prints("git tsdb export seats.dov | tail -n +2 | cut -d, -f2- | sort", expected);
    }
}
