//! SQL on the columns that real data has: each answer is the one that is meant, or comes with a warning.

use crate::sql::{answers, answers_with_warnings};
use crate::support::*;

/// Writes a table with a record for each of the `rows`, whose fields have spaces between them.
fn write_table(sandbox: &Sandbox, name: &str, rows: &[&str]) {
    let lines = rows
        .iter()
        .enumerate()
        .map(|(at, row)| format!("{}\t{}\n", nth_id(at), row.replace(' ', "\t")));
    sandbox.write(&format!("{name}.dov"), &lines.collect::<String>());
}

/// The warnings of a statement.
fn warnings(sandbox: &Sandbox, statement: &str) -> String {
    sandbox.write("../statement", statement);
    sandbox.says(0, "git-tsdb sql < ../statement", &[]).stderr
}

#[test]
fn a_value_equals_itself_and_nothing_else_whatever_its_column_holds() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "codes", &["code=007", "code=12", "code=+5"]);
    write_table(&sandbox, "orders", &["code=12", "code=7", "code=5"]);
    write_table(&sandbox, "lists", &[r#"all=["12","007"]"#]);
    for statement in [
        "select code from orders join codes using (code)",
        "select code from orders where code in (select code from codes)",
        "select code from codes where code in (select code from orders)",
        "select code from orders intersect select code from codes",
        "select code from codes where code = '12'",
        "select code from codes where '12' = code",
        "select code from codes where code in ('12', '7')",
        "select code from codes where code = substr('x12', 2)",
        "select c from (select code c from codes) where c = '12'",
        "select code from orders where code = '007' or code = '12'",
        "select code from orders, lists, json_each(\"all\") where code = value",
    ] {
        answers(&sandbox, statement, "12\n");
    }
    answers_with_warnings(
        &sandbox,
        "select code from codes, lists, json_each(\"all\") where code = value order by code",
        "007\n12\n",
        &["'code' has text among its numbers"],
    );
}

#[test]
fn codes_are_ordered_among_numbers() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["zip=90210", "zip=01234", "zip=10001"]);
    answers(&sandbox, "select zip from t order by zip", "01234\n10001\n90210\n");
    answers(&sandbox, "select zip z from t order by 1 desc", "90210\n10001\n01234\n");
    answers(
        &sandbox,
        "select zip from t where zip between '01000' and 10001",
        "01234\n10001\n",
    );
    sandbox.prints(
        "git tsdb sql 'select zip from t limit 1' --format jsonl",
        "{\"zip\":\"90210\"}\n",
    );
    assert_eq!(warnings(&sandbox, "select zip from t where zip < 5 order by zip"), "");
    answers(&sandbox, "select min(zip), max(zip) from t", "01234,90210\n");
}

#[test]
fn a_selected_cell_prints_as_it_is_stored() {
    let sandbox = Sandbox::new();
    write_table(
        &sandbox,
        "t",
        &["n=c p=1.10", "n=b p=.05", "n=a p=1e-05", "n=d p=2.00", "n=e p=1.1"],
    );
    write_table(&sandbox, "u", &["q=3.50"]);
    answers(&sandbox, "select p from t order by n", "1e-05\n.05\n1.10\n2.00\n1.1\n");
    answers(
        &sandbox,
        "select p from t where n < 'e' and p <> 1.1 order by p * -1",
        "2.00\n.05\n1e-05\n",
    );
    answers(
        &sandbox,
        "select p from t where p = 2 union select q from u",
        "2.00\n3.50\n",
    );
    answers(&sandbox, "select p + 0 from t where n = 'c'", "1.1\n");
    sandbox.prints(
        "git tsdb sql 'select p from t limit 2' --format jsonl",
        "{\"p\":1.10}\n{\"p\":0.05}\n",
    );
    answers(
        &sandbox,
        "select p from t order by upper(n)",
        "1e-05\n.05\n1.10\n2.00\n1.1\n",
    );
    answers_with_warnings(
        &sandbox,
        "select count(distinct p) from t",
        "4\n",
        &["'p' has both '1.10' and '1.1'"],
    );
    answers(&sandbox, "select count(distinct p || '') from t", "5\n");
}

#[test]
fn true_and_false_are_truth_values() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["n=a ok=true", "n=b ok=false", "n=c ok=TRUE", "n=d"]);
    for test in [
        "ok",
        "t.ok = true",
        "ok is true",
        "ok = 1",
        "coalesce(ok, false)",
        "ok > 0",
        "(ok) and n <> 'x'",
        "(ok or 0)",
        "case when ok then 1 end",
        "iif(ok, 1, 0)",
    ] {
        answers(
            &sandbox,
            &format!("select group_concat(n, '') from t where {test}"),
            "ac\n",
        );
    }
    answers(
        &sandbox,
        "select n, ok from t where not ok or ok = 'true'",
        "a,true\nb,false\n",
    );
    answers(
        &sandbox,
        "select sum(ok), sum(1 - ok) from (select ok from t) where ok is not null",
        "2,1\n",
    );
    assert_has(
        &warnings(&sandbox, "select * from t where n"),
        &["'n' has words, which count as false"],
    );
}

#[test]
fn what_would_surprise_is_warned_of_and_nothing_else_is() {
    let sandbox = Sandbox::new();
    let big = "big=123456789012345678901234567890";
    write_table(
        &sandbox,
        "t",
        &[
            "age=30 fine=0.10000000000000000001",
            "age=n/a fine=0.1",
            &format!("age= {big}"),
        ],
    );
    for statement in [
        "select count(*) from t where age > 60",
        "select * from t where 60 <= coalesce(age, 0)",
        "select avg(age) from t",
        "select max(age) from t",
        "select age + 1 from t",
        "select age a from t order by a",
        "select * from t order by 2",
    ] {
        assert_has(
            &warnings(&sandbox, statement),
            &["the column 'age' has text among its numbers"],
        );
    }
    for statement in [
        "select * from t",
        "select age, count(*) from t where age <> 'x' group by age order by 2",
        "select avg(age) from t where typeof(age) <> 'text'",
    ] {
        assert_eq!(warnings(&sandbox, statement), "", "{statement}");
    }
    assert_has(
        &warnings(&sandbox, "select 1 from t where big > 5"),
        &["'big' has numbers past 64 bits"],
    );
    assert_has(
        &warnings(&sandbox, "select count(distinct fine) from t"),
        &["'fine' has both"],
    );
}

#[test]
fn a_number_that_the_schema_calls_a_string_is_warned_of_where_it_is_compared_as_a_number() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["n=a ver=3.10", "n=b ver=3.1"]);
    sandbox.write("t.schema.toml", "fields.ver.type = 'string'\n");
    answers(&sandbox, "select n from t where ver = '3.1'", "b\n");
    answers_with_warnings(
        &sandbox,
        "select n from t where ver = 3.1",
        "a\nb\n",
        &["'ver' is a string in its schema"],
    );
    answers_with_warnings(
        &sandbox,
        "select n + 1 from t",
        "1\n1\n",
        &["'n' has text, of which arithmetic"],
    );
}

#[test]
fn a_row_that_equals_no_other_keeps_its_spellings_and_a_string_equals_only_its_own() {
    let sandbox = Sandbox::new();
    write_table(
        &sandbox,
        "t",
        &["n=a ver=3.10", "n=b ver=3.1", "n=c ver=1.0", "n=d ver=1"],
    );
    let all = "a,3.10\nb,3.1\nc,1.0\nd,1\n";
    answers(&sandbox, "select distinct n, ver from t", all);
    answers(
        &sandbox,
        "select n, ver from t union select n, ver from t order by 1",
        all,
    );
    answers(
        &sandbox,
        "select ver from t where n = 'a' except select '3.1'",
        "3.10\n",
    );
    answers(&sandbox, "select ver from t where n = 'a' except select '3.10'", "");
    let strings = "select count(*) from (select '1.1' union select '1.10' union select ver from t where n = 'a')";
    answers(&sandbox, strings, "3\n");
}

#[test]
fn a_whole_number_past_64_bits_keeps_its_digits_in_a_statement_too() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["v=1"]);
    sandbox.ok("git tsdb sql --write 'update t set v = 12345678901234567890' 2>/dev/null");
    answers(
        &sandbox,
        "select v from t where v = 12345678901234567890",
        "12345678901234567890\n",
    );
    answers(
        &sandbox,
        "select 5 < 12345678901234567890, 12345678901234567890 / 1e19 > 1",
        "1,1\n",
    );
}

#[test]
fn saving_an_inferred_schema_changes_no_result() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["a=30 p=.5 z=007", "a=9 p=1.10 z=12", "a=n/a p=2 z=5"]);
    let ask =
        "git tsdb sql --format jsonl 'select *, typeof(a), typeof(z) from t where a > 10 or z = 12 order by a, p'";
    let before = sandbox.ok(ask);
    assert_eq!(sandbox.ok(&format!("git tsdb describe t.dov --write; {ask}")), before);
}

#[test]
fn the_math_functions_and_regexp_are_there() {
    let sandbox = Sandbox::with_users();
    let sums = "sqrt(16), pow(2, 10), floor(-2.5), ceil(7), log(1000), log(2, 8), mod(7, 4), round(degrees(pi())), ln(0), sqrt('x')";
    answers(&sandbox, &format!("select {sums}"), "4,1024,-3,7,3,3,3,180,,\n");
    answers(
        &sandbox,
        "select name from users where name regexp '^[AB]' and age not regexp '^4'",
        "Alice\n",
    );
    sandbox.refuses(
        "git tsdb sql \"select 'a' regexp '('\" --format jsonl",
        &["unclosed group"],
    );
}

#[test]
fn filter_and_sort_take_the_same_numbers_and_the_drop_in_does_not() {
    let sandbox = Sandbox::new();
    write_table(&sandbox, "t", &["p=0.5", "p=.05", "p=1e-05", "p=12e45"]);
    for _with_index in [false, true] {
        let sorted = sandbox.warns(
            "git tsdb filter t.dov 'nlt p 1E-1' --sort p --format dov | cut -f2",
            &["skipped 1 record"],
        );
        assert_eq!(sorted, "p=1e-05\np=.05\n");
        sandbox.says(
            0,
            "git tsdb filter t.dov 'nlt p 0.1' --count",
            &["2\n", "skipped 1 record"],
        );
        sandbox.says(
            0,
            "printf 'nlt\tp\t0.1\n' | tsdb --filter - t.dov | wc -l",
            &["0\n", "skipped 3 record"],
        );
    }
}
