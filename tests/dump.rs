//! Dumping tables and loading them.

use crate::support::*;

const FOREIGN: &str = r#"{"format": "hpd-logical-export", "version": 1,
"rows": [
 {"values": [{"type": "uint64", "value": 18446744073709551615}, {"type": "bytes", "value_base64": "AQID"}, {"type": "bool", "value": true}]},
 {"values": [{"type": "uint64", "value": 2}, {"type": "null"}, {"type": "bool", "value": false}]}],
"table": {"name": "things", "schema": {"columns": [
 {"name": "id", "data_type": "uint64", "nullable": false, "primary_key": true}, {"name": "raw", "type": "Bytes"}, {"name": "ok", "dataType": "bool"}]}}}"#;

#[test]
fn a_folder_comes_back_with_its_records_and_schemas() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.schema.toml", "# Ours.\n[fields.name]\nunique = true\n");
    sandbox.write("sales/orders.dotsv", "$A\tn=007\tl=[]\n$B\tl=x\n");
    sandbox.ok("git add .; git commit -qm More; git tsdb dump . -o ../all.json; git tsdb dump . --rev HEAD | cmp - ../all.json");
    sandbox.prints(
        "git tsdb load ../all.json ../new --dry-run; ls ..",
        "../new/sales/orders.dotsv: 2 records\n../new/users.dov: 3 records\nall.json\nwork\n",
    );
    sandbox.ok("git tsdb load - ../new < ../all.json; cmp users.schema.toml ../new/users.schema.toml");
    sandbox.ok("for t in users.dov sales/orders.dotsv; do git tsdb diff --no-index --exit-code $t ../new/$t; done");
}

#[test]
fn a_dump_without_ids_gets_ids_and_a_schema() {
    let sandbox = Sandbox::new();
    sandbox.write("d.json", FOREIGN);
    sandbox.ok("git tsdb load d.json .");
    sandbox.prints(
        "git tsdb filter things.dov --format dov | cut -f2-",
        "id=18446744073709551615\tok=true\traw=AQID\nid=2\tok=false\n",
    );
    sandbox.refuses("git tsdb add things.dov id=2", &["must be unique"]);
    sandbox.refuses("git tsdb add things.dov ok=true", &["id is missing, but required"]);
    sandbox.says(
        0,
        "git tsdb dump things.dov",
        &[
            r#"{"type":"bytes","value_base64":"AQID"}"#,
            r#"{"type":"uint64","value":2}"#,
            r#"{"type":"null"}"#,
        ],
    );
}

#[test]
fn a_bad_dump_creates_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("out/taken.dov", USERS);
    sandbox.link("out/link", "..");
    for (from, to, message) in [
        (
            "\"version\": 1",
            "\"version\": 2",
            "d.json:1: version 2 is not supported",
        ),
        ("hpd-logical", "other", "the format other-export is not supported"),
        (
            "\"bool\", \"value\": false",
            "\"float\", \"value\": 1",
            "d.json:4: the tag float is not supported",
        ),
        (
            "\"uint64\", \"value\": 2",
            "\"string\", \"value\": \"2\"",
            "holds uint64, but this value is tagged 'string'",
        ),
        (
            "{\"type\": \"uint64\", \"value\": 2}",
            "{\"type\": \"null\"}",
            "holds no nulls",
        ),
        ("615", "616", "fits a uint64"),
        ("18446744073709551615", "2", "d.json:4: the key '2' is in row 3 too"),
        ("AQID", "A!", "d.json:3: expected valid base64"),
        (", {\"type\": \"null\"}", "", "as many values"),
        ("things", "taken", "'taken' is taken"),
        ("things", "../things", "can't name a table"),
        ("things", "/things", "can't name a table"),
        ("things", ".git/things", "can't name a table"),
        ("things", "link/things", "can't name a table"),
        ("]}}}", "]}", "not valid JSON"),
    ] {
        sandbox.write("d.json", &FOREIGN.replace(from, to));
        sandbox.refuses("git tsdb load d.json out", &[message]);
        sandbox.prints("ls -A . out", ".:\nd.json\nout\n\nout:\nlink\ntaken.dov\n");
    }
}

#[test]
fn one_bad_table_keeps_the_good_ones_from_being_created() {
    let sandbox = Sandbox::with_users();
    sandbox.write("z.dov", "$A\tn=1\n");
    sandbox.ok("git tsdb dump . | sed 's/\"value\":1}/\"value\":-1}/' > d.json");
    sandbox.refuses("git tsdb load d.json out/deep", &["fits a uint64"]);
    sandbox.prints("ls -A", "d.json\nusers.dov\nz.dov\n");
}

#[test]
fn conflicts_and_unfinished_writes_are_not_dumped() {
    let sandbox = Sandbox::with_users();
    sandbox.write("z.dov", "$A\tn=1\n\n#?20260103100000\n-$A\n");
    sandbox.refuses("git tsdb dump .", &["z.dov: it ends in a write that has not finished"]);
    sandbox.write("z.dov", "<<<<<<< ours\n$A\tn=1\n=======\n>>>>>>> theirs\n");
    sandbox.refuses("git tsdb dump z.dov", &["z.dov:1: unresolved conflict"]);
}
