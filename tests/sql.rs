//! Asking questions in SQL.

use crate::support::*;

#[track_caller]
pub fn answers(sandbox: &Sandbox, statement: &str, rows: &str) {
    answers_with_warnings(sandbox, statement, rows, &[]);
}

#[track_caller]
pub fn answers_with_warnings(sandbox: &Sandbox, statement: &str, rows: &str, warnings: &[&str]) {
    sandbox.write("../statement", statement);
    let printed = sandbox.warns(
        "git tsdb sql \"$(cat ../statement)\" --format csv | tail -n +2",
        warnings,
    );
    assert_eq!(printed, expand(rows), "{statement}");
}

#[test]
fn numbers_compare_as_numbers_and_codes_stay_text() {
    let sandbox = Sandbox::with_users();
    answers(
        &sandbox,
        "select name from users where age > 10 order by age desc",
        "Bob\nAlice\n",
    );
    answers(&sandbox, "select name from users where age = '9'", "Carol\n");
    sandbox.write(
        "t.dov",
        "$A\tbig=123456789012345678901234567890\tzip=01234\n$B\tZip=x\tl=[\"a\\x0A\",\"b\"]\tzip=90210\n",
    );
    answers(
        &sandbox,
        "select big, \"zip:2\" from t where \"zip:2\" in ('01234', '90210') order by _uuid",
        "123456789012345678901234567890,01234\n,90210\n",
    );
    answers(&sandbox, "select length(value) from t, json_each(t.l)", "2\n1\n");
    sandbox.prints(
        "git tsdb sql 'select age, age, null n from users limit 1' --format jsonl",
        "{\"age\":30,\"age:2\":30,\"n\":null}\n",
    );
}

#[test]
fn tables_are_joined_across_folders_and_commits() {
    let sandbox = Sandbox::repo();
    sandbox.write("sales/orders.dov", "$A\tuser=$B\n$B\tuser=$B\n$C\tuser=$A\n");
    sandbox.write("broken.dov", "never opened\n");
    sandbox.ok("git tsdb set users.dov $A age=31");
    answers(
        &sandbox,
        r#"select name, count(*) from "sales/orders" o join users u on o.user = u._uuid group by 1"#,
        "Alice,1\nBob,2\n",
    );
    answers(&sandbox, "select count(*) from Orders", "3\n");
    answers(
        &sandbox,
        r#"select o.age, n.age from users n join "users@main" o using (_uuid) where o.age <> n.age"#,
        "30,31\n",
    );
    sandbox.prints("git tsdb sql 'select sum(age) s from users' --rev HEAD", "s\n80\n");
}

#[test]
fn a_join_on_an_equality_finds_what_a_nested_scan_finds() {
    let sandbox = Sandbox::new();
    let values = [
        "1",
        "1.0",
        "01",
        "-0",
        "0",
        "a",
        "A",
        "a\\x20",
        "",
        "1e0",
        "99999999999999999999",
        "[\"1\"]",
    ];
    let table = |values: &[&str]| {
        values
            .iter()
            .enumerate()
            .map(|(at, value)| format!("{}\tv={value}\n", nth_id(at)))
            .collect::<String>()
            + "$A\tw=1\n"
    };
    for (name, values) in [
        ("numbers", &values[..2]),
        ("codes", &values[..]),
        ("mixed", &values[3..]),
    ] {
        sandbox.write(&format!("{name}.dov"), &table(values));
    }
    for (left, right) in [
        ("numbers", "codes"),
        ("codes", "numbers"),
        ("mixed", "codes"),
        ("codes", "mixed"),
        ("numbers", "mixed"),
    ] {
        for test in [
            "a.v = b.v",
            "a.v is b.v",
            "a.v = b.v collate nocase",
            "a.v = b.v collate rtrim",
        ] {
            let ask = |on: &str| {
                sandbox.ok(&format!(
                    "git tsdb sql 'select a._uuid, b._uuid from {left} a cross join {right} b on {on} order by 1, 2'"
                ))
            };
            assert_eq!(ask(test), ask(&format!("coalesce({test}, 0)")), "{left} {right} {test}");
        }
    }
}

#[test]
fn our_order_and_groups_are_those_of_sqlite() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let values = "1 1.0 -1.5 -2 0 -0.0 10 9 9007199254740993 9007199254740992 9007199254740992.0 -9223372036854775808 \
        a a\\x00 B 東 fourteen-bytes fourteen-bytes\\x00 fourteen-bytes-b fourteen-bytes-a [] \\x5B] ";
    let values: Vec<&str> = values.split(' ').collect();
    // Large enough to be sorted in several stretches.
    let record = |number| {
        format!(
            "{}\tpad={:500}x\t{}={}\n",
            nth_id(number),
            "",
            if number % 9 == 0 { "w" } else { "v" },
            random.choice(&values).unwrap()
        )
    };
    sandbox.write("t.dov", &(0..6000).map(record).collect::<String>());
    let both = ["which are one number to SQL", "has text among its numbers"];
    for (statement, warnings) in [
        ("select count(*), min(_uuid) from t group by {}", &both[..1]),
        ("select count(distinct {}) from t", &both[..1]),
        (
            "select hex(cast(v + 0 as real)), hex(ltrim(v, '-.0123456789e+')) from t order by {}",
            &both[1..],
        ),
    ] {
        let ask = |column, warnings| {
            let statement = statement.replace("{}", column);
            sandbox.warns(
                &format!("git tsdb sql --format csv \"{statement}\" | tail -n +2"),
                warnings,
            )
        };
        // A plus sign hides the column from our scan.
        assert!(ask("v", warnings) == ask("+v", warnings), "{statement}");
    }
}

#[test]
fn a_large_join_is_not_quadratic() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", &many_records(20_000));
    // A nested scan would be 400 million steps, far past this much processor time.
    sandbox.ok("git tsdb sql --write \"update t set price = substr(name, -5) * 1 || '.50'\" 2>/dev/null");
    for from in [
        "t a join t b using (price)",
        "(select * from t limit 99999) a left join (select * from t limit 99999) b on a.price = b.price",
    ] {
        let count = format!("ulimit -t 8; git tsdb sql 'select count(b.name) n from {from}'");
        sandbox.prints(&count, "n\n20000\n");
    }
    for on in [
        "a.name = b.name",
        "a._uuid = b._uuid",
        "a.name = b.name and b.age = a.age",
        "b.age = a.age and a.name = b.name",
    ] {
        sandbox.prints(
            &format!("ulimit -t 8; git tsdb sql 'select count(*) n from t a join t b on {on}'"),
            "n\n20000\n",
        );
    }
}

#[test]
fn nothing_can_be_written_or_attached() {
    let sandbox = Sandbox::with_users();
    for statement in [
        "delete from users",
        "update users set age = 1",
        "insert into users (age) values (1)",
        "drop table users",
        "create table x (a)",
        "attach 'x.db' as x",
        "vacuum into 'x.db'",
        "pragma user_version = 1",
        "savepoint one",
        "alter table users rename to x",
    ] {
        sandbox.refuses(&format!("git tsdb sql \"{statement}\""), &["only reads"]);
    }
    sandbox.refuses(
        "git tsdb sql 'begin; delete from users'",
        &["statement 2 of 2", "only reads"],
    );
    sandbox.refuses("git tsdb sql \"select load_extension('x')\" --format jsonl", &[]);
    sandbox.prints("ls -A", "users.dov\n");
}

#[test]
fn a_mistyped_name_gets_a_suggestion() {
    let sandbox = Sandbox::repo();
    sandbox.write("../outside.dov", USERS);
    sandbox.refuses("git tsdb sql 'select * from usres'", &["did you mean 'users'"]);
    sandbox.refuses("git tsdb sql 'select \"ctiy\" from users'", &["did you mean 'city'"]);
    sandbox.refuses("git tsdb sql 'select * from \"users@mian\"'", &["did you mean 'main'"]);
    sandbox.refuses("git tsdb sql 'select * from \"../outside\"'", &["no table"]);
}

#[test]
fn tables_lists_a_folder_now_or_in_a_commit() {
    let sandbox = Sandbox::repo();
    sandbox.write("sales/orders.db", "$A\tn=1\n");
    sandbox.ok("git tsdb track '*.db'; git add .; git commit -qm Orders; git tsdb rm users.dov $A");
    sandbox.prints(
        "git tsdb tables",
        "table            records\nsales/orders.db  1\nusers            2\n",
    );
    sandbox.prints(
        "cd sales; git tsdb tables .. --rev HEAD~ --format jsonl",
        "{\"table\":\"users\",\"path\":\"../users.dov\",\"records\":3}\n",
    );
    answers(&sandbox, "select n from orders", "1\n");
}
