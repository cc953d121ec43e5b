//! Shell scripts that several rows share: those that set work up, and those that check its answer.
//!
//! An expected answer comes from the generated files and the standard text tools, and never from git-tsdb.

use crate::track::{Runner, run};

/// Makes `t.dov`, a copy of the records that has been read once, and has no index.
pub const COPY: &str = "rm -f t.*; cp base.dov t.dov; sleep 0.1; git-tsdb query t.dov x >/dev/null";

/// Fails unless we printed something, and the peer printed the same.
pub const SAME_OUTPUT: &str = "test -s ours.out; cmp ours.out peer.out";

/// Fails unless `new.dov` has just the generated records.
pub const HAS_ALL_RECORDS: &str = "cmp <(head -n -1 new.dov) <(head -n -1 base.dov)";

/// Room for the whole table, in place of the default of 2 MB.
pub const SQLITE_CACHE: &str = "pragma cache_size = -250000";

/// The statement that makes a table for the records.
pub const SQLITE_TABLE: &str = "create table t(_uuid text primary key, age integer, city, email, name, status)";

/// Makes `t.dov` as [`COPY`] does, and `t.db`, the same records in SQLite in the order of their key.
pub fn copy_for_both() -> String {
    let sort = "tail -n +2 rows.csv | sort > sorted.csv";
    let import = format!("sqlite3 base.db '{SQLITE_TABLE}' '.import --csv sorted.csv t'");
    format!("{COPY}; [ -f base.db ] || {{ {sort}; {import}; }}; cp base.db t.db")
}

/// Imports all rows into `new.db`.
pub fn sqlite_import() -> Runner {
    run(format!(
        "sqlite3 new.db '{SQLITE_CACHE}' '{SQLITE_TABLE}' '.import --csv --skip 1 rows.csv t'"
    ))
    .after("rm -f new.db")
}

/// Fails unless `new.dov` has the generated records, and `new.db` as many.
pub fn both_have_all_records(count: usize) -> String {
    format!("{HAS_ALL_RECORDS}; [ $(sqlite3 new.db 'select count(*) from t') = {count} ]")
}

/// Runs the awk `program` on each generated record, with a variable for its id and for each of its fields.
pub fn awk(program: &str) -> String {
    let variables = "{ id = $1; age = $3; city = $5; email = $7; name = $9; status = $11 }";
    format!(r"grep ^NG base.dov | awk -F '[\t=]' '{variables} {program}'")
}

/// Fails unless the script `found` prints something, and the script `expected` prints the same.
pub fn same(found: &str, expected: &str) -> String {
    format!("({found}) > found.txt; test -s found.txt; ({expected}) | cmp - found.txt; rm found.txt")
}

/// Fails unless we printed what the script `expected` prints.
pub fn prints(expected: &str) -> String {
    same("cat ours.out", expected)
}

/// Fails unless the key-and-value index `file` gives the right id for every email.
pub fn indexes_emails(file: &str) -> String {
    let expected = format!("{} | sort", awk(r#"{ print email "\t" id }"#));
    same(&format!("grep ^email {file} | cut -f2,3"), &expected)
}
