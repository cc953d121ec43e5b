//! Changing tables in SQL.

use crate::sql::answers;
use crate::support::*;

fn writing(sandbox: &Sandbox, statement: &str) -> String {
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
        ("insert into users (age) values (1) returning _uuid", "not supported"),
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
