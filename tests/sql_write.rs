//! Changing tables in SQL.

use crate::sql::answers;
use crate::support::*;

pub fn writing(sandbox: &Sandbox, statement: &str) -> String {
    sandbox.write("../write", statement);
    "git tsdb sql --write \"$(cat ../write)\"".into()
}

#[test]
fn an_update_changes_only_the_cells_that_it_sets() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.dov",
        "$A\tn=1\tok=true\tp=1.10\ts=\\x5B]\tz=007\n# A comment\n$B\tn=2\tok=false\tp=2.50\tz=12\n\n",
    );
    let update =
        "update t set n = n + 1, ok = not ok, p = coalesce(p, 0), z = nullif(z, 12), copy = p, v = '1.0', w = 2.50";
    sandbox.says(
        0,
        &writing(&sandbox, update),
        &["t.dov: 0 added, 2 changed, 0 deleted", "no record had the field 'copy'"],
    );
    let first = "$A\tcopy=1.10\tn=2\tok=false\tp=1.10\ts=\\x5B]\tv=1.0\tw=2.50\tz=007\n";
    let second = "# A comment\n$B\tcopy=2.50\tn=3\tok=true\tp=2.50\tv=1.0\tw=2.50\n";
    sandbox.prints("git tsdb compact t.dov; head -n 3 t.dov", &format!("{first}{second}"));
    let before = sandbox.read("t.dov");
    sandbox.says(0, &writing(&sandbox, "update t set p = p, s = s"), &["0 changed"]);
    sandbox.assert_text("t.dov", &before);
}

#[test]
fn rows_are_inserted_with_or_without_ids_and_deleted() {
    let sandbox = Sandbox::with_users();
    let with_tags = "insert into users (name, tags) values ('Dan', json_array('a', 'b')), ('Eve', '[1, 2]')";
    sandbox.warns(&writing(&sandbox, with_tags), &["no record had the field 'tags'"]);
    for statement in [
        "insert into users (_uuid, name) values ('$D', 'Flo')",
        "insert or ignore into users (_uuid, name) values ('$A', 'Ignored')",
        "replace into users (_uuid, name) values ('$B', 'Bobby')",
        "with young as (select _uuid from users where age < 10) delete from users where _uuid in young",
    ] {
        sandbox.ok(&writing(&sandbox, statement));
    }
    let rows = "Alice,30,\nBobby,,\nDan,,\"[\"\"a\"\",\"\"b\"\"]\"\nEve,,\"[1, 2]\"\nFlo,,\n";
    answers(&sandbox, "select name, age, tags from users order by name", rows);
    sandbox.prints(
        "git tsdb filter users.dov 'eq tags b' --count; git tsdb query users.dov name=Flo",
        "1\n$D\n",
    );
}

#[test]
fn a_write_can_read_other_tables_and_commits() {
    let sandbox = Sandbox::repo();
    sandbox.write("prices.dov", "$A\tcity=Tokyo\tfare=2.50\n");
    sandbox.ok("git tsdb rm users.dov $B; git tsdb set users.dov $A age=0");
    for statement in [
        r#"insert into users select * from "users@HEAD" where _uuid not in (select _uuid from users)"#,
        r#"update users set age = (select age from "users@HEAD" o where o._uuid = users._uuid)"#,
    ] {
        sandbox.ok(&writing(&sandbox, statement));
    }
    sandbox.ok("git tsdb diff --exit-code");
    let update = "update users set cost = fare from prices where prices.city = users.city";
    sandbox.warns(&writing(&sandbox, update), &["no record had the field 'cost'"]);
    sandbox.prints("git tsdb query users.dov cost=2.50 city=Tokyo", "$A\n$C\n");
}

#[test]
fn a_statement_that_fails_changes_nothing_and_says_why() {
    let sandbox = Sandbox::with_plain("cities.csv", CITIES);
    sandbox.write(
        "users.schema.toml",
        "fields.age.type = 'integer'\nfields.name.unique = true\n",
    );
    for (statement, reason) in [
        ("update users set age = age / 2.0", "'20.5' is not of type integer"),
        ("update users set name = 'Bob' where age = 9", "must be unique"),
        ("update users set city = iif(age = 9, json('{'), 'x')", "malformed JSON"),
        ("update users set age = null, city = null, name = null", "no field"),
        ("update users set _uuid = '$D' where age = 9", "can't change"),
        ("update users set city = x'FF'", "is no text"),
        ("insert into users (_uuid, age) values ('$D', 1), ('$A', 2)", "$A"),
        ("insert into users (_uuid, age) values (7, 1)", "is not an id"),
        ("insert into users (age) values (null)", "has no value"),
        (
            "insert into users (age) values (1) returning json('{')",
            "malformed JSON",
        ),
        ("update users set years = years + 1", "no record and no schema has"),
        ("update users set city = c.code from cities c", "different values"),
        (
            "insert into users (age) values (1) on conflict (age) do nothing",
            "a field that its schema makes unique",
        ),
        ("update users set city = :town", "--param town="),
        ("update users set city = ?", "needs a name"),
        ("delete from \"users@HEAD\"", "in a commit"),
        ("drop table users", "inserts, updates and deletes"),
        ("attach 'x.db' as x", "inserts, updates and deletes"),
    ] {
        sandbox.refuses(&writing(&sandbox, statement), &[reason]);
    }
    sandbox.refuses("git tsdb sql --write --rev HEAD 'delete from users'", &["in a commit"]);
    sandbox.refuses(
        "git tsdb sql --write --dry-run 'update users set age = city'",
        &["not of type integer"],
    );
}

#[test]
fn a_cell_is_stored_as_it_is_spelled_and_arithmetic_with_fifteen_digits() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.dov",
        "$A\tfine=0.10000000000000000001\tp=11.38\tsame=5.00\tto=3.10\tver=3.10\tw=3.1\n",
    );
    let update = "update t set p = p * 1.1, ver = trim(ver), to = w, w = (select max(fine) from t), same = same * 1";
    sandbox.ok(&writing(&sandbox, &update.replace(" to =", " \"to\" =")));
    answers(
        &sandbox,
        "select p, ver, \"to\", w, same from t",
        "12.518,3.10,3.1,0.10000000000000000001,5.00\n",
    );
}

#[test]
fn a_number_takes_the_place_of_a_truth_value_among_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", "$A\tv=true\n$B\tv=0\n$C\tv=false\n");
    sandbox.says(
        0,
        &writing(&sandbox, "update t set v = 1 where v; update t set v = not not v"),
        &[],
    );
    answers(&sandbox, "select v from t", "1\n0\n0\n");
}

#[test]
fn a_warning_about_a_write_comes_before_the_write() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", "$A\tage=30\n$B\tage=n/a\n");
    let killed = "GIT_TSDB_KILL_AT=written git-tsdb sql --write 'update t set age = age + 1, note = 1' || true";
    sandbox.says(
        0,
        killed,
        &["'age' has text among its numbers", "no record had the field 'note'"],
    );
    sandbox.assert_text("t.dov", "$A\tage=30\n$B\tage=n/a\n");
}

#[test]
fn a_parameter_is_text_and_never_a_part_of_the_statement() {
    let sandbox = Sandbox::with_users();
    sandbox.write("../value", "x'; delete from users; -- \"=:age");
    let update = "update users set city = :city where age = :age and age < :most";
    let given = "--param city=\"$(cat ../value)\" --param age=30 --param :most=100";
    sandbox.says(0, &format!("{} {given}", writing(&sandbox, update)), &["1 changed"]);
    answers(
        &sandbox,
        "select name from users where city like 'x''; delete%\"=:age'",
        "Alice\n",
    );
    sandbox.prints(
        "git tsdb sql 'select count(*) n from (select 1 from users limit :n)' --param n=2",
        "n\n2\n",
    );
}

/// A table `t` with the key `sku`, of each kind.
pub fn each_kind_of_table(test: impl Fn(&Sandbox, &str)) {
    const ROWS: &str = "sku,n,price\nA1,1,5.00\nA2,2,12.00\n";
    const OBJECTS: &str = "{\"sku\":\"A1\",\"n\":1,\"price\":5.00}\n{\"sku\":\"A2\",\"n\":2,\"price\":12.00}\n";
    let import = "git tsdb import t.dov ../rows.csv --key sku --schema";
    for (file, text, setup) in [
        ("t.dov", "", import),
        ("t.dov", "", &format!("{import} && git tsdb split t.dov --parts 4")),
        ("t.csv", ROWS, "git tsdb track t.csv --key sku"),
        ("t.jsonl", OBJECTS, "git tsdb track t.jsonl --key sku"),
    ] {
        let sandbox = Sandbox::repo();
        sandbox.write("../rows.csv", ROWS);
        if !text.is_empty() {
            sandbox.write(file, text);
        }
        sandbox.says(0, &format!("{setup} && git add -A && git commit -qm Table"), &[]);
        test(&sandbox, file);
    }
}

#[test]
fn a_row_whose_key_is_taken_is_ignored_or_replaces_or_updates() {
    each_kind_of_table(|sandbox, _| {
        let upsert = "insert into t (sku, n) values ('A1', 10), ('A3', 3), ('A3', 4), ('A2', 0) \
            on conflict (sku) do update set n = n + excluded.n where excluded.n > 0";
        for (statement, tally, rows) in [
            (upsert, "1 added, 1 changed", "A1,11,5.00\nA2,2,12.00\nA3,7,\n"),
            (
                "insert or ignore into t (sku, n) values ('A2', 9), ('A4', 4), ('A4', 5)",
                "1 added, 0 changed",
                "A1,11,5.00\nA2,2,12.00\nA3,7,\nA4,4,\n",
            ),
            (
                "replace into t (sku, price) values ('A2', 1.50)",
                "0 added, 1 changed",
                "A1,11,5.00\nA2,,1.50\nA3,7,\nA4,4,\n",
            ),
            // The first row frees the key that the second takes.
            (
                "insert into t (sku) values ('A4'), ('A4') on conflict do update set sku = 'A5'",
                "1 added, 1 changed",
                "A1,11,5.00\nA2,,1.50\nA3,7,\nA4,,\nA5,4,\n",
            ),
        ] {
            sandbox.says(0, &writing(sandbox, statement), &[tally]);
            answers(sandbox, "select sku, n, price from t order by sku", rows);
        }
        let clash = "insert into t (sku) values ('A1') on conflict (sku) do update set sku = 'A2'";
        sandbox.refuses(&writing(sandbox, clash), &["A2"]);
    });
}

#[test]
fn returning_gives_the_rows_that_were_written() {
    each_kind_of_table(|sandbox, _| {
        for (statement, rows) in [
            (
                "update t set n = n * 2 where price > 6 returning sku, n, price as p",
                "sku,n,p\nA2,4,12.00\n",
            ),
            (
                "insert into t (sku, price) values ('A3', 2.50) returning t.sku || '!' s, price",
                "s,price\nA3!,2.50\n",
            ),
            ("delete from t where n = 1 returning price", "price\n5.00\n"),
        ] {
            sandbox.prints(
                &format!("{} --format csv 2>/dev/null", writing(sandbox, statement)),
                rows,
            );
        }
    });
    let sandbox = Sandbox::repo();
    let insert = writing(&sandbox, "insert into users (name) values ('Dan') returning _uuid");
    let id = sandbox.ok(&format!("{insert} --format csv 2>/dev/null | tail -n 1"));
    sandbox.prints("git tsdb query users.dov name=Dan", &id);
    sandbox.write("notes.csv", "id,text\n1,a\n7,b\n");
    sandbox.says(0, "git tsdb track notes.csv --key id", &[]);
    let insert = writing(&sandbox, "insert into notes (text) values ('c') returning *");
    sandbox.prints(&format!("{insert} --format csv 2>/dev/null"), "id,text\n8,c\n");
}

#[test]
fn a_dry_run_prints_the_diff() {
    let sandbox = Sandbox::with_users();
    let script = "git tsdb sql --write --dry-run 'update users set age = age + 1 where age > 40'";
    sandbox.says(0, script, &["age: 41 → 42", "1 changed", "nothing was written"]);
    sandbox.prints("ls -A; cat users.dov", &format!("users.dov\n{USERS}"));
}

#[test]
fn many_processes_that_count_up_lose_nothing() {
    let sandbox = Sandbox::with_users();
    let count_up = "git-tsdb sql --write 'update users set age = age + 1 where age < 30'";
    sandbox.ok(&format!(
        "for n in $(seq 16); do {count_up} & jobs+=($!); done; for job in ${{jobs[@]}}; do wait $job; done"
    ));
    sandbox.prints("git tsdb query users.dov age=25", "$C\n");
}
