//! `add`, `set`, `rm`, `import` and `sql --write` on CSV, TSV and JSON Lines files.

use crate::support::*;

/// Runs `git tsdb <command>` on the file `name` with this text, which must then be `expected`.
#[track_caller]
fn assert_writes(name: &str, text: &str, command: &str, expected: &str) {
    let sandbox = Sandbox::with_plain(name, text);
    sandbox.ok(&format!("git tsdb {command}"));
    sandbox.assert_text(name, expected);
}

#[test]
fn every_command_changes_only_the_cells_concerned() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.write("../new.csv", "code,mayor\nOSL,Eva\n");
    let set = CITIES.replace("Bo", "Eva");
    let added = CITIES.replace("OSL", "NAR,Nara,\r\nOSL");
    let deleted = CITIES.replace("OSL,Oslo,Bo\r\n", "");
    for (command, expected) in [
        ("set t.csv OSL mayor=Eva", &set),
        ("set t --where name=Oslo mayor=Eva", &set),
        ("import t.csv ../new.csv", &set),
        ("sql --write \"update t set mayor = 'Eva' where code = 'OSL'\"", &set),
        ("sql --write \"update t set mayor = replace(mayor, 'Bo', 'Eva')\"", &set),
        ("add t.csv code=NAR name=Nara", &added.replace("Nara", "\"Nara\"")),
        (
            "sql --write \"insert into t (code, name) values ('NAR', 'Nara')\"",
            &added.replace("Nara", "\"Nara\""),
        ),
        ("rm t.csv OSL", &deleted),
        ("sql --write \"delete from t where mayor = 'Bo'\"", &deleted),
        ("set t.csv LIM name=Lima", &CITIES.into()),
    ] {
        sandbox.ok(&format!("git tsdb {command} --dry-run"));
        sandbox.assert_text("t.csv", CITIES);
        sandbox.ok(&format!("git tsdb {command}"));
        sandbox.assert_text("t.csv", expected);
        sandbox.ok("git checkout -q t.csv");
        sandbox.assert_clean();
    }
}

#[test]
fn an_update_counts_with_the_cells_of_many_rows() {
    let command = "sql --write 'update t set n = n + 1 where code < 3'";
    assert_writes("t.csv", "code,n\n1,2\n2,1\n3,0\n", command, "code,n\n1,3\n2,2\n3,0\n");
    let lines = |first, second| format!("{{\"code\":1,\"n\":{first}}}\n{{\"code\":2, \"n\": {second}}}\n");
    assert_writes("t.jsonl", &lines(2, 1), command, &lines(3, 2));
}

#[test]
fn a_new_row_is_like_its_neighbours_and_in_its_place() {
    for (text, expected) in [
        ("code,n\nc,1\na,2\nd,3", "code,n\nc,1\na,2\nd,3\nb,=9"),
        ("code,n\na,1\nc,2\nd,3\n", "code,n\na,1\nb,=9\nc,2\nd,3\n"),
        (
            "\"code\";\"n\"\r\n\"a\";\"1\"\r\n",
            "\"code\";\"n\"\r\n\"a\";\"1\"\r\n\"b\";\"=9\"\r\n",
        ),
        ("code ,n\naaa  ,1\n", "code ,n\naaa  ,1\nb    ,=9\n"),
        ("\u{FEFF}code,n\r\n", "\u{FEFF}code,n\r\nb,=9\r\n"),
    ] {
        assert_writes("t.csv", text, "add t.csv code=b n==9", expected);
    }
}

#[test]
fn a_key_of_whole_numbers_is_counted_on() {
    let sandbox = Sandbox::with_plain("t.tsv", "code\tn\n9\ta\n10\tb\n");
    sandbox.prints("git tsdb add t.tsv n=c; tail -n 1 t.tsv", "11\n11\tc\n");
}

#[test]
fn a_json_value_takes_the_type_of_the_schema_or_of_the_other_rows() {
    let sandbox = Sandbox::with_plain("t.jsonl", "{\"code\": \"a\", \"zip\": \"99\", \"age\": 3}\n");
    sandbox.write("t.schema.toml", "[fields.ean]\ntype = \"string\"\n");
    sandbox.prints(
        "git tsdb set t.jsonl a age=31 zip=1234 ean=5; git tsdb add t.jsonl age=4 zip=01234 code=b; cat t.jsonl",
        "b\n{\"code\": \"a\", \"zip\": \"1234\", \"age\": 31, \"ean\": \"5\"}\n{\"code\": \"b\", \"zip\": \"01234\", \"age\": 4}\n",
    );
}

#[test]
fn bad_input_names_its_line_and_changes_no_byte() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.write("t.schema.toml", "[fields.name]\nunique = true\npattern = '^[A-Z]'\n");
    for (command, parts) in [
        ("add t.csv code=OSL name=X", ["t.csv:3: ", "has the key 'OSL' already"]),
        ("set t.csv LIM code=OSL", ["t.csv:3: ", "has the key 'OSL' already"]),
        ("set t.csv OSL mayr=X", ["t.csv:3: ", "did you mean 'mayor'"]),
        ("set t.csv OSL name=oslo", ["t.csv:3: ", "does not match"]),
        ("set t.csv OSL name=Rome", ["t.csv:3: ", "must be unique"]),
        ("add t.csv name=X", ["t.csv:1: ", "no value in the key"]),
        (
            "sql --write 'update t set name = lower(name)'",
            ["t.csv:2: ", "does not match"],
        ),
    ] {
        sandbox.refuses(&format!("git tsdb {command}"), &[parts[0], parts[1], "hint: "]);
        sandbox.refuses(&format!("git tsdb {command} --dry-run"), &parts);
    }
    for (bytes, parts) in [
        (&b"code,name\nOSL,Caf\xE9\n"[..], ["t.csv:2: ", "can't be written"]),
        (b"code,name\nOSL,Oslo\nROM,\"Rome\n", ["t.csv:3: ", "never closed"]),
        (
            b"code,name\nOSL,O\n<<<<<<< a\nR,A\n=======\nR,B\n>>>>>>> b\n",
            ["t.csv:3: ", "conflict marker"],
        ),
    ] {
        sandbox.write_bytes("t.csv", bytes);
        sandbox.refuses("git tsdb set t.csv OSL name=T東", &[parts[0], parts[1], "hint: "]);
    }
}

#[test]
fn a_row_may_take_the_key_that_another_gives_up_in_the_same_write() {
    let swap = "sql --write 'update t set code = 3 - code'";
    assert_writes("t.csv", "code,n\n1,a\n2,b\n", swap, "code,n\n2,a\n1,b\n");
}

#[test]
fn new_rows_that_go_in_at_one_place_are_each_held_to_the_schema() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\n1,a\n");
    sandbox.write("t.schema.toml", "[fields.n]\nunique = true\n");
    sandbox.refuses(
        "git tsdb sql --write \"insert into t (code, n) values (2, 'b'), (3, 'b')\"",
        &["record 3: n 'b' must be unique, but 2 has it too"],
    );
}

#[test]
fn a_write_after_which_the_header_would_split_differently_is_refused() {
    // Only the rows show that the semicolon is the delimiter.
    let sandbox = Sandbox::with_plain("t.csv", "code,n;code\n1;2\n3;4\n");
    sandbox.refuses(
        "git tsdb sql --write 'delete from t'",
        &["t.csv:1: ", "would be read in another way", "hint: "],
    );
}

#[test]
fn many_writers_at_once_lose_nothing_and_get_a_number_each() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\n1,0\n");
    let script = "git-tsdb add t.csv n=0; git-tsdb sql --write 'update t set n = n + 1 where code = 1'";
    let writers: Vec<_> = (0..16).map(|_| sandbox.spawn(script)).collect();
    for ran in writers.into_iter().map(Background::finish) {
        assert_eq!(ran.code, 0, "{}", ran.stderr);
    }
    let added: String = (2..=17).map(|number| format!("{number},0\n")).collect();
    sandbox.assert_text("t.csv", &format!("code,n\n1,16\n{added}"));
}

#[cfg(debug_assertions)]
#[test]
fn a_killed_writer_leaves_all_or_none_and_holds_nobody_up() {
    for (step, mayor) in [("turn", "Bo"), ("written", "Bo"), ("durable", "Bo"), ("renamed", "Eva")] {
        let sandbox = Sandbox::with_plain("t.csv", CITIES);
        sandbox.ok("git config --global tsdb.staleAfter 9999");
        sandbox.says(
            -1,
            &format!("GIT_TSDB_KILL_AT={step} exec git-tsdb set t.csv OSL mayor=Eva"),
            &[],
        );
        sandbox.assert_text("t.csv", &CITIES.replace("Bo", mayor));
        sandbox.prints("git tsdb set t.csv ROM mayor=Di; git status --porcelain", " M t.csv\n");
    }
}

#[test]
fn a_full_disk_leaves_the_file_as_it_was() {
    let rows: String = (0..2000).map(|number| format!("{number},x\n")).collect();
    let sandbox = Sandbox::with_plain("t.csv", &format!("code,n\n{rows}"));
    sandbox.refuses(
        "ulimit -f 4; git-tsdb set t.csv 7 n=y",
        &["File too large", "free some space"],
    );
}

#[test]
fn a_write_in_the_gap_of_a_checkout_waits_for_the_whole_file() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.ok("touch .git/index.lock; mv t.csv ../whole; head -n 2 ../whole > t.csv");
    let writer = sandbox.spawn("git-tsdb set t.csv LIM mayor=Eva");
    sandbox.ok("sleep 0.3; cp ../whole t.csv; rm .git/index.lock");
    assert_eq!(writer.finish().code, 0);
    sandbox.assert_text("t.csv", &CITIES.replace("Ana", "Eva"));
}

#[test]
fn one_schema_holds_for_many_files_unless_a_file_has_its_own() {
    let sandbox = Sandbox::repo();
    sandbox.write(
        "lists/list.schema.toml",
        "key = [\"code\"]\n[fields.n]\ntype = \"integer\"\nmerge = \"max\"\n",
    );
    sandbox.write("lists/a.csv", "n,code\n1,x\n2,y\n");
    sandbox.write("lists/b.csv", "n,code\nz,x\n");
    sandbox.ok("git tsdb track 'lists/*.csv' --schema lists/list.schema.toml; git add .");
    sandbox.says(1, "git tsdb check", &["lists/b.csv:2: ", "1 error"]);
    sandbox.says(1, "git commit -qm Lists", &["lists/b.csv:2: "]);
    sandbox.refuses("git tsdb set lists/a.csv x n=z", &["not of type integer"]);
    sandbox.ok("echo 'closed = false' > lists/b.schema.toml; git add .; git commit -qm Lists");
    sandbox.diverge("git tsdb set lists/a.csv x n=5", "git tsdb set lists/a.csv x n=7");
    sandbox.prints("git merge -q topic >/dev/null; cat lists/a.csv", "n,code\n7,x\n2,y\n");
}

#[test]
fn a_key_in_the_schema_must_agree_with_the_attribute() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.write("t.schema.toml", "key = [\"name\"]\n");
    sandbox.refuses(
        "git tsdb set t.csv OSL mayor=Eva",
        &["the key 'code'", "the schema names 'name'"],
    );
    sandbox.says(1, "git tsdb check t.csv", &["the schema names 'name'"]);
}

#[test]
fn an_import_of_json_keeps_its_types() {
    let old = "{\"code\":1,\"sizes\":[1, 2],\"note\":null}\n";
    let new = "{\"code\":2,\"sizes\":[1,\"2\",true],\"zip\":\"12345\"}\n";
    let sandbox = Sandbox::with_plain("t.jsonl", old);
    sandbox.write("../new.jsonl", new);
    sandbox.ok("git tsdb export t.jsonl -o ../own.jsonl; git tsdb import t.jsonl ../own.jsonl --prune --against HEAD");
    sandbox.assert_text("t.jsonl", old);
    sandbox.ok("git tsdb import t.jsonl ../new.jsonl");
    sandbox.assert_text("t.jsonl", &[old, new].concat());
}
