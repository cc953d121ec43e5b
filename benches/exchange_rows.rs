//! The `exchange` group: import, export, schemas and SQL.

use crate::data;
use crate::race::Row;
use crate::race::Target::{AtMostTimes, TimesFaster};
use crate::scripts::{
    COPY, HAS_ALL_RECORDS, SAME_OUTPUT, awk, both_have_all_records, copy_for_both, prints, same, sqlite_import,
};
use crate::track::{Runner, run};

/// Makes `s.dov`, a copy of the records whose emails must be unique.
const COPY_WITH_SCHEMA: &str =
    r"rm -f s.*; cp base.dov s.dov; printf '[fields.email]\nunique = true\n' > s.schema.toml";
const GROUPED_COUNT: &str = "select city, count(*) from t group by city";

/// The rows for a table of `count` records.
pub fn all(count: usize) -> Vec<Row> {
    vec![
        import_with_ids(count),
        import_by_key(),
        import_parquet(count),
        load(),
        export(),
        check_unique(),
        set_beside_unique(),
        grouped_count(),
        import_four_files(count),
        sql_among_many_tables(),
    ]
}

fn import_with_ids(count: usize) -> Row {
    Row {
        work: "import CSV rows with ids, in random order",
        setup: String::new(),
        ours: run("git-tsdb import new.dov rows.csv").after("rm -f new.dov*").capped(),
        peer_name: "sqlite3 `.import`, keyed",
        peer: sqlite_import(),
        check: both_have_all_records(count),
        check_alone: Some(HAS_ALL_RECORDS.into()),
        target: TimesFaster(4.0),
    }
}

fn import_by_key() -> Row {
    let table = "create table t(age integer, city, email text primary key, name, status)";
    let rows = "tail -n +2 plain.csv";
    let ours_is_right = same(r"grep ^NG new.dov | cut -f2- | sed -E 's/[a-z]+=//g; s/\t/,/g'", rows);
    let peer_is_right = same(r#"sqlite3 -csv new.db 'select * from t' | tr -d '"\r'"#, rows);
    Row {
        work: "import CSV rows by `--key email`",
        setup: "cut -d, -f2- rows.csv > plain.csv".into(),
        ours: run("git-tsdb import new.dov plain.csv --key email")
            .after("rm -f new.dov*")
            .capped(),
        peer_name: "sqlite3 `.import`, keyed",
        peer: run(format!("sqlite3 new.db '{table}' '.import --csv --skip 1 plain.csv t'")).after("rm -f new.db"),
        check: format!("{ours_is_right}; {peer_is_right}"),
        check_alone: Some(ours_is_right),
        target: TimesFaster(4.0),
    }
}

/// Both files hold the rows of `rows.csv`, in an order that has nothing to do with their ids.
fn import_parquet(count: usize) -> Row {
    let export = "git-tsdb export base.dov --sort email -o";
    let is_right = |table| same(&format!("grep ^NG {table}"), &format!("head -{count} base.dov"));
    Row {
        work: "import Parquet",
        setup: format!("{export} same.parquet; {export} same.csv"),
        ours: run("git-tsdb import new.dov same.parquet")
            .after("rm -f new.dov*")
            .capped(),
        peer_name: "the same rows as CSV",
        peer: run("git-tsdb import other.dov same.csv").after("rm -f other.dov*"),
        check: format!("{}; {}", is_right("new.dov"), is_right("other.dov")),
        check_alone: Some(is_right("new.dov")),
        target: AtMostTimes(1.0),
    }
}

fn load() -> Row {
    let is_right = same("grep ^NG loaded/t.dov", "grep ^NG base.dov");
    Row {
        work: "`load`",
        setup: format!("{COPY}; git-tsdb dump t.dov -o dump.json"),
        ours: run("git-tsdb load dump.json loaded").after("rm -rf loaded").capped(),
        peer_name: "`dump`",
        peer: run("git-tsdb dump t.dov -o again.json").after("rm -f again.json"),
        check: format!("{is_right}; cmp dump.json again.json"),
        check_alone: Some(is_right),
        target: AtMostTimes(3.0),
    }
}

fn export() -> Row {
    Row {
        work: "export as CSV",
        setup: copy_for_both(),
        ours: run("git-tsdb export t.dov").capped(),
        peer_name: "`sqlite3 -csv`",
        peer: run("sqlite3 -csv -header t.db 'select * from t'"),
        check: prints(r#"tr -d '"\r' < peer.out"#),
        check_alone: Some(prints("head -n 1 rows.csv; tail -n +2 rows.csv | sort")),
        target: TimesFaster(1.0),
    }
}

fn check_unique() -> Row {
    // A valid table gives no output, so only a planted repeat shows that the rule was applied.
    let finds_repeat = "sed -n '1s/^N/Z/p' base.dov >> s.dov; git-tsdb check s.dov | grep -q 'must be unique'";
    Row {
        work: "`check` with one unique field",
        setup: format!("{COPY}; {COPY_WITH_SCHEMA}"),
        ours: run("git-tsdb check s.dov"),
        peer_name: "without a schema",
        peer: run("git-tsdb check t.dov"),
        check: format!("cmp ours.err peer.err; {finds_repeat}"),
        check_alone: Some(format!("test ! -s ours.out; {finds_repeat}")),
        target: AtMostTimes(3.0),
    }
}

fn set_beside_unique() -> Row {
    let id = data::id(500);
    let small_copy = "head -1000 base.dov | cat - <(echo) > few.dov; cp s.schema.toml few.schema.toml";
    let is_set = format!("[ $(git-tsdb query s.dov age=99) = {id} ]");
    Row {
        work: "`set` beside a unique field",
        setup: format!("{COPY_WITH_SCHEMA}; {small_copy}"),
        ours: set_age("s.dov", &id),
        peer_name: "at 1,000 records",
        peer: set_age("few.dov", &id),
        check: format!("{is_set}; [ $(git-tsdb query few.dov age=99) = {id} ]"),
        check_alone: Some(is_set),
        target: AtMostTimes(1.5),
    }
}

fn set_age(table: &str, id: &str) -> Runner {
    run(format!("git-tsdb set {table} {id} age=99")).after(format!("git-tsdb set {table} {id} age=98"))
}

fn grouped_count() -> Row {
    let counts = awk(r#"{ count[city]++ } END { for (city in count) print city "," count[city] }"#);
    Row {
        work: "`sql`, a grouped count",
        setup: COPY.into(),
        ours: run(format!("git-tsdb sql --format csv '{GROUPED_COUNT}'")),
        peer_name: "sqlite3, import and ask",
        peer: run(format!(
            "sqlite3 -csv -header :memory: '.import --csv rows.csv t' '{GROUPED_COUNT}'"
        )),
        check: prints(r"tr -d '\r' < peer.out"),
        check_alone: Some(prints(&format!("echo 'city,count(*)'; {counts} | sort"))),
        target: TimesFaster(5.0),
    }
}

fn import_four_files(count: usize) -> Row {
    let size = count / 4;
    let quarter = format!("head -1 rows.csv; tail -n +$(((f - 1) * {size} + 2)) rows.csv | head -{size}");
    Row {
        work: "import four files into four tables",
        setup: format!("for f in 1 2 3 4; do ({quarter}) > q$f.csv; done"),
        ours: run("git-tsdb import four q1.csv q2.csv q3.csv q4.csv").after("rm -rf four"),
        peer_name: "one after another",
        peer: run("sh -ec 'for f in 1 2 3 4; do git-tsdb import turn/ q$f.csv; done'").after("rm -rf turn"),
        check: "for f in 1 2 3 4; do git-tsdb diff --no-index --exit-code four/q$f.dov turn/q$f.dov; done".into(),
        check_alone: None,
        target: TimesFaster(1.0),
    }
}

fn sql_among_many_tables() -> Row {
    Row {
        work: "`sql` on one table of 4,096",
        setup: format!("{}; {}", folder_of_tables("many", 4095), folder_of_tables("two", 1)),
        ours: run(format!("env -C many git-tsdb sql '{GROUPED_COUNT}'")),
        peer_name: "on one of two",
        peer: run(format!("env -C two git-tsdb sql '{GROUPED_COUNT}'")),
        check: SAME_OUTPUT.into(),
        check_alone: None,
        target: AtMostTimes(2.0),
    }
}

/// Makes a folder with the table `t` of 1,000 records, and a number of small `others`.
fn folder_of_tables(name: &str, others: usize) -> String {
    let small_tables = format!("for t in $(seq {others}); do head -9 base.dov > {name}/t$t.dov; done");
    format!("rm -rf {name}; mkdir {name}; head -1000 base.dov > {name}/t.dov; {small_tables}")
}
