//! The `sql` group: six statements, beside DuckDB on the same rows as a CSV file, and a migration.

use crate::data::Person;
use crate::race::Target::AtMostTimes;
use crate::race::{self, Row};
use crate::scripts::{COPY, prints};
use crate::track::{Track, run};

/// No statement should take more than this many times DuckDB's time.
const WORST_RATIO: f64 = 1.25;
/// Nor should the geometric mean be above this.
const WORST_MEAN: f64 = 0.7;

/// Times the statements, and prints the geometric mean of the ratios.
pub fn run_in(track: &Track) {
    let by_email = format!("select * from t where email = '{}'", Person::new(500).email);
    let statements = [
        (
            "`group by city` with a sum",
            "select city, sum(age) from t group by city order by city",
        ),
        (
            "a filtered count",
            "select count(*) from t where age >= 60 and status = 'active'",
        ),
        ("one row by email", &by_email),
        (
            "a self-join on email",
            "select count(*) from t a join t b using (email)",
        ),
        (
            "the top ten by two columns",
            "select name, age from t order by age desc, name limit 10",
        ),
        ("`count(distinct name)`", "select count(distinct name) from t"),
    ];
    let ratios = race::run_rows(track, &statements.map(|(work, statement)| row(work, statement)));
    if ratios.len() == statements.len() {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let verdict = if mean > WORST_MEAN { ", **missed**" } else { "" };
        println!("| Geometric mean | | | | {mean:.2}× its time | ≤ {WORST_MEAN}{verdict} |");
    }
    race::run_rows(track, &[rename()]);
}

/// The renamed column sorts first and not last, so every record is put in a new order. The schema changes with it.
fn rename() -> Row {
    let reset = "rm -f t.*; cp pending.dov t.dov; echo '[fields.status]' > t.schema.toml";
    let moved = r"sed -E 's/^(\w+)(.*)\tstatus=(\w+)$/\1\taccount=\3\2/' c.dov";
    Row {
        work: "rename a column, with its schema",
        setup: "cat base.dov pending.atv > pending.dov".into(),
        ours: run("git-tsdb sql --write 'alter table t rename column status to account'")
            .after(reset)
            .capped(),
        peer_name: "`compact`",
        peer: run("git-tsdb compact c.dov").after("rm -f c.*; cp pending.dov c.dov"),
        check: format!("grep -q fields.account t.schema.toml; cmp <(head -n -1 t.dov) <({moved} | head -n -1)"),
        check_alone: None,
        target: AtMostTimes(3.0),
    }
}

fn row(work: &'static str, statement: &str) -> Row {
    // A table that is read twice is loaded once, which is what DuckDB does with a `with`.
    let on_csv = format!("with t as (select * from 'rows.csv') {statement}");
    Row {
        work,
        // PyPI's `duckdb` is a launcher in Python, whose start must not be timed.
        setup: format!(r#"{COPY}; ln -sf "$(python3 -c 'import duckdb_cli as d; print(d.__path__[0])')/duckdb" ."#),
        ours: run(format!(r#"git-tsdb sql --format csv "{statement}""#)).capped(),
        peer_name: "DuckDB",
        peer: run(format!(r#"./duckdb -csv -noheader -c "{on_csv}""#)),
        check: format!(
            "sed -i 1d ours.out; test -s ours.out; {}",
            prints(r#"tr -d '"\r' < peer.out"#)
        ),
        check_alone: None,
        target: AtMostTimes(WORST_RATIO),
    }
}
