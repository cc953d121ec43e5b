//! The rules `minimum` and `maximum`, and the type `datetime`.

use crate::support::*;

fn with_rules(rules: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.schema.toml", &format!("[fields.x]\n{rules}\n"));
    sandbox
}

#[test]
fn a_write_keeps_within_the_limits() {
    for (rules, good, bad) in [
        (
            "type = 'integer'\nminimum = -1_000\nmaximum = +9",
            "-1000 9",
            "-1001 10",
        ),
        (
            "minimum = 0.1\nmaximum = 1e3",
            ".10 1E+3",
            "0.09999999999999999999 1000.5 many",
        ),
        ("maximum = '9007199254740992'", "9007199254740992", "9007199254740993"),
        ("type = 'array'\nmaximum = 3", "3", "4"),
        (
            "type = 'date'\nminimum = 2026-01-01\nmaximum = '2026-12-31'",
            "2026-01-01 2026-12-31",
            "2025-12-31 2027-01-01",
        ),
        (
            "type = 'datetime'\nmaximum = 2026-12-31",
            "2026-12-31T23:59:59-05:00",
            "2027-01-01T00:00",
        ),
        (
            "type = 'datetime'\nminimum = 2026-03-01T10:00:00+02:00",
            "2026-03-01T08:00Z 2026-03-01T10:00",
            "2026-03-01T16:59:59.9+09:00 2026-03-01T09:59",
        ),
        (
            "type = 'datetime'",
            "2026-03-01T10:00:00.5+0900 '2026-03-01 10:00'",
            "2026-03-01 2026-02-30T10:00 2026-03-01T25:00 20260301100000 '2026-03-01T10:00Z[UTC]'",
        ),
    ] {
        let sandbox = with_rules(rules);
        sandbox.ok(&format!(
            "for x in {good}; do git tsdb add t.dov \"x=$x\"; done; git tsdb check t.dov"
        ));
        for value in bad.split(' ') {
            sandbox.refuses(&format!("git tsdb add t.dov x={value}"), &["or change the schema"]);
        }
    }
}

#[test]
fn check_names_the_line_and_the_limit() {
    let sandbox = Sandbox::with_plain("t.csv", "code,x\na,0\nb,5\nc,10\nd,\n");
    sandbox.write("t.schema.toml", "[fields.x]\nminimum = 1\nmaximum = 9\n");
    let parts = [
        "t.csv:2:",
        "'0' is less than the minimum of 1",
        "t.csv:4:",
        "greater than the maximum of 9",
        "2 errors",
    ];
    sandbox.says(1, "git tsdb check", &parts);
}

#[test]
fn a_limit_that_makes_no_sense_is_an_error_with_its_line() {
    for (rules, error) in [
        ("minimum = 'low'", ":2: expected a number, a date or a datetime"),
        ("maximum = inf", ":2: expected a number"),
        ("maximum = 10:00:00", ":2: expected a number"),
        (
            "minimum = 1\ntype = 'string'",
            ":2: the minimum is a number, and the field is of type string",
        ),
        (
            "type = 'date'\nmaximum = 2026",
            ":3: the maximum is a number, and the field is of type date",
        ),
        (
            "minimum = 2\nmaximum = 1",
            ":3: the minimum is greater than the maximum",
        ),
        (
            "minimum = 2\nmaximum = 2026-01-01",
            ":3: one of the minimum and the maximum is a number",
        ),
    ] {
        with_rules(rules).refuses("git tsdb add t.dov y=1", &[&format!("t.schema.toml{error}")]);
    }
}

#[test]
fn a_datetime_is_a_json_string_and_merges_by_its_instant() {
    let sandbox = Sandbox::with_plain("t.jsonl", "{\"code\":\"a\"}\n");
    sandbox.write("t.schema.toml", "[fields.at]\ntype = 'datetime'\nmerge = 'max'\n");
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox.diverge(
        "git tsdb set t.jsonl a at=2026-03-01T10:00+09:00",
        "git tsdb set t.jsonl a at=2026-03-01T02:00Z",
    );
    sandbox.prints(
        "git merge -q topic >/dev/null; git tsdb check; cat t.jsonl",
        "{\"code\":\"a\",\"at\":\"2026-03-01T02:00Z\"}\n",
    );
}
