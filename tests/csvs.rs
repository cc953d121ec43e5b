//! csvs datasets, in and out.

use crate::support::*;

/// In the form that export writes. `event` and `person` lead to each other, and `person` to itself.
const DATASET: [(&str, &str); 7] = [
    (".csvs.csv", "csvs,0.0.2\n"),
    (
        "_-_.csv",
        "event,date\nevent,person\nevent,unused\nperson,event\nperson,person\n",
    ),
    ("event-date.csv", "\"a, \"\"b\"\"\",\nparty,one\\ntwo\n"),
    ("event-person.csv", "party,zoe\nparty,ann\nwalk,ann\n"),
    ("event-unused.csv", ""),
    ("person-event.csv", "ann,walk\n"),
    ("person-person.csv", "ann,zoe\n"),
];

fn with_dataset() -> Sandbox {
    let sandbox = Sandbox::new();
    DATASET
        .iter()
        .for_each(|(name, text)| sandbox.write(&format!("in/{name}"), text));
    sandbox
}

#[test]
fn a_dataset_becomes_linked_tables_and_comes_back() {
    let sandbox = with_dataset();
    sandbox.ok(
        "git tsdb import data in; git tsdb check data 2>&1 | grep '2 tables'; git tsdb export data --format csvs -o out; diff -r in out",
    );
    let events =
        "date=\tevent=a, \"b\"\ndate=one\\x0Atwo\tevent=party\tperson=[\"zoe\",\"ann\"]\nevent=walk\tperson=ann\n";
    sandbox.prints("git tsdb filter data/event.dov --format dov | cut -f2-", events);
    assert_has(
        &sandbox.read("data/event.schema.toml"),
        &["references = \"person.dov#person\"", "unique = true"],
    );
    sandbox.says(
        0,
        "git tsdb import data in",
        &["0 changed, 0 deleted, 3 unchanged", "0 changed, 0 deleted, 2 unchanged"],
    );
}

#[test]
fn loose_lines_and_the_newer_marker_are_read() {
    let sandbox = with_dataset();
    sandbox.write("in/.csvs.csv", "version,0.0.4\nid,1234\n");
    sandbox.write("in/event-date.csv", "walk,a,b\r\n\r\nparty\r\n");
    sandbox.refuses("git tsdb import t.dov in", &["--base with one of event, person"]);
    sandbox.warns("git tsdb import t.dov in --base event", &["left out person"]);
    let exported = sandbox.warns(
        "git tsdb export t.dov --fields event,date | cut -d, -f2-",
        &["a value is empty, not absent"],
    );
    assert_eq!(exported, "event,date\nparty,\nwalk,\"a,b\"\n");
}

#[test]
fn a_bad_dataset_is_refused() {
    for (name, text, message) in [
        (".csvs.csv", "csvs,9\n", "version 9 is not supported"),
        ("_-_.csv", "event,date\n../x,y\n", "_-_.csv:2: '../x' can't name"),
        ("event-date.csv", "a,\"open\n", "event-date.csv:1: a quote opens"),
    ] {
        let sandbox = with_dataset();
        sandbox.write(&format!("in/{name}"), text);
        sandbox.refuses("git tsdb import data in", &[message]);
    }
}

#[test]
fn export_reports_what_csvs_cannot_carry() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", "$A\tone=[\"a\"]\tpath=C:\\\\new\n");
    sandbox.says(
        0,
        "git tsdb export t.dov --format csvs -o out",
        &["an array of one", "a backslash before an n", "$A"],
    );
    sandbox.refuses("git tsdb export t.dov --format csvs -o .", &["not a csvs dataset"]);
}

#[test]
#[ignore = "needs Node and the npm client: .ci/run installs it and sets CSVS_CLIENT"]
fn the_npm_client_reads_what_we_write_and_writes_what_we_read() {
    let sandbox = Sandbox::new();
    sandbox.ok(r#"git tsdb add event.dov event=walk date='a, "b"' who=zoe who=ann; git tsdb add event.dov event=Party date=$'one\ntwo'"#);
    sandbox.ok(
        "git tsdb add who.dov who=ann age=30; mkdir data; mv *.dov data; git tsdb export data --format csvs -o out",
    );
    sandbox.write(
        "client.mjs",
        r#"import fs from "node:fs";
        import { selectRecord, updateRecord } from "@fetsorn/csvs-js";
        const dataset = { fs, dir: "out", bare: true };
        console.log(JSON.stringify(await selectRecord({ ...dataset, query: { _: "event" } })));
        await updateRecord({ ...dataset, query: { _: "event", event: "new, one", date: "x\n\"y\"", who: ["bo", "cy"] } });"#,
    );
    let client = std::env::var("CSVS_CLIENT").expect("the folder in which npm installed the client");
    let read: serde_json::Value =
        serde_json::from_str(&sandbox.ok(&format!("ln -s '{client}/node_modules' .; node client.mjs"))).unwrap();
    let expected = serde_json::json!([
        { "_": "event", "event": "Party", "date": "one\ntwo" },
        { "_": "event", "event": "walk", "date": "a, \"b\"", "who": ["zoe", { "_": "who", "who": "ann", "age": "30" }] },
    ]);
    assert_eq!(read, expected);
    sandbox.says(
        0,
        "git tsdb import data/event.dov out",
        &["1 added, 0 changed, 0 deleted, 2 unchanged"],
    );
    sandbox.prints(
        "git tsdb query data/event.dov 'event=new, one' --format dov | cut -f2-",
        "date=x\\x0A\"y\"\tevent=new, one\twho=[\"bo\",\"cy\"]\n",
    );
}

#[test]
fn prose_and_names_with_underscores_come_back() {
    let sandbox = with_dataset();
    sandbox.write(
        "in/_-_.csv",
        &format!(
            "_a,b_\n{}event_tag,_a\n",
            DATASET[1].1.replace("person,event\nperson,person\n", "")
        ),
    );
    sandbox.ok("rm in/person-*");
    for (name, text) in [
        ("_a-b_.csv", "k,v\n"),
        ("event_tag-_a.csv", "t,k\n"),
        ("@/party", "Loud.\n"),
        ("@/a%2Eb.en-GB", ""),
    ] {
        sandbox.write(&format!("in/{name}"), text);
    }
    sandbox
        .ok("git tsdb import data in; git tsdb check data; git tsdb export data --format csvs -o out; diff -r in out");
    sandbox.ok("git tsdb set data/csvs-prose.dov --where file=party file=../party");
    sandbox.refuses(
        "git tsdb export data --format csvs -o other",
        &["'../party' can't name a file"],
    );
}

#[test]
fn one_collection_keeps_its_unused_leaves_and_says_what_it_leaves_behind() {
    let sandbox = with_dataset();
    sandbox.write("in/@/party", "Loud.");
    sandbox.write("in/event-lost.csv", "party,x\n");
    sandbox.says(
        0,
        "git tsdb import event.dov in",
        &["left out person, csvs-prose", "left out 'event-lost.csv'"],
    );
    sandbox.prints(
        "git tsdb export event.dov --format csvs -o out; cat out/_-_.csv",
        "event,date\nevent,person\nevent,unused\n",
    );
    let script =
        "cp -r in before; git tsdb export event.dov --fields event,date --format csvs -o in; diff -r before in";
    sandbox.says(0, script, &["left 'event-person.csv' as it is"]);
}

#[test]
fn export_warns_of_tablets_that_are_one_file_on_other_systems() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", "$A\tName=one\tname=two\n");
    sandbox.says(
        0,
        "git tsdb export t.dov --format csvs -o out",
        &["'t-Name.csv' and 't-name.csv' differ only in case"],
    );
}
