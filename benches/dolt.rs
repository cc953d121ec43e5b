//! The `dolt` group: a split table in git, beside DoltLite, a database that keeps its rows in a tree of hashes.

use crate::data::Amount;
use crate::race::{self, Row, Target};
use crate::scripts::{SQLITE_CACHE, SQLITE_TABLE, same};
use crate::track::{Runner, Track, run};
use crate::whole_commands::{IDS_IN_OUR_DIFF, Moment::Warm, Repository::Split};

const CLIENT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/doltlite.c");
/// Prints the folder of the Python package, without loading it.
const PACKAGE: &str = "import importlib.util as u; print(u.find_spec(\"doltlite\").submodule_search_locations[0])";

/// Makes the database and the repository if need be, and times their rows.
pub fn run_in(track: &Track, count: usize) {
    Split.make(track, count);
    track.shell(&format!(
        "ln -sf \"$(python3 -c '{PACKAGE}')/_lib/libdoltlite.so\" libdoltlite.so.0
        cc -O2 -o doltlite '{CLIENT}' libdoltlite.so.0 -Wl,-rpath,\"$PWD\""
    ));
    track.once("DoltLite database", || {
        track.shell(&format!("rm -f dolt.db; {}", loading("dolt.db")));
        for branch in ["ten-ours", "ten-theirs", "many-ours", "many-theirs"] {
            let checkout = format!("\"select dolt_checkout('-b', '{branch}', 'main')\"");
            track.shell(&updating("dolt.db", &checkout, branch, COMMIT));
        }
    });
    race::run_rows(
        track,
        &[
            load(),
            commit(Amount::Ten, "ten edits: commit"),
            diff(Amount::Ten, "ten edits: diff"),
            merge(Amount::Ten, "ten edits a side: merge"),
            commit(Amount::Many, "1% edited: commit"),
            diff(Amount::Many, "1% edited: diff"),
            merge(Amount::Many, "1% edited a side: merge"),
        ],
    );
}

const COMMIT: &str = "\"select dolt_commit('-A', '-m', 'Edit')\"";

fn loading(database: &str) -> String {
    format!("./doltlite {database} '{SQLITE_CACHE}' '{SQLITE_TABLE}' begin @rows.csv commit {COMMIT}")
}

/// A script that makes the edits of `branch`, between the arguments `before` and `after`.
fn updating(database: &str, before: &str, branch: &str, after: &str) -> String {
    let statements = format!(r#"sed -E "s/~(.*)\t(.*)=(.*)/update t set \2 = '\3' where _uuid = '\1'/" {branch}.atv"#);
    format!(
        r#"mapfile -t edits < <({statements}); ./doltlite {database} {before} begin "${{edits[@]}}" commit {after}"#
    )
}

/// Fails unless `new.db` has the records of `edits`, committed, after the arguments `before`.
fn dolt_has_committed(before: &str, edits: &str) -> String {
    let rows = format!("./doltlite new.db {before} 'select * from t order by 1' 'select * from dolt_status' | grep ,");
    same(&rows, &format!(r"grep ^NG {edits}.dov | sed -E 's/\t[a-z]+=/,/g'"))
}

fn row(work: &'static str, ours: Runner, peer: Runner, check: String) -> Row {
    Row {
        work,
        setup: String::new(),
        ours,
        peer_name: "DoltLite",
        peer,
        check,
        check_alone: None,
        target: Target::None,
    }
}

fn load() -> Row {
    let steps = "cd repo; git-tsdb import t.dov ../rows.csv; git-tsdb split t.dov; git add .; git commit -qm Load";
    let ours = run(format!("sh -ec '{steps}'")).after("rm -rf repo; git init -q repo; cd repo; git tsdb install");
    let has_all = same("git -C repo grep -h ^NG HEAD -- t.dov | sort", "grep ^NG base.dov");
    row(
        "load a CSV file, and commit",
        ours,
        run(loading("new.db")).after("rm -f new.db"),
        format!("{has_all}; {}", dolt_has_committed("", "base")),
    )
}

fn commit(amount: Amount, work: &'static str) -> Row {
    let edit = updating("new.db", "", &format!("{}-ours", amount.name()), "");
    let edits = match amount {
        Amount::Ten => "ten-ours",
        Amount::Many => "ours",
    };
    row(
        work,
        Split.commit(amount, Warm),
        run(format!("./doltlite new.db {COMMIT}")).after(format!("cp dolt.db new.db; {edit}")),
        format!("{}; {}", Split.has_committed(edits), dolt_has_committed("", edits)),
    )
}

fn diff(amount: Amount, work: &'static str) -> Row {
    let statement = format!("select * from dolt_diff_t('main', '{}-ours')", amount.name());
    row(
        work,
        Split.diff(amount),
        run(format!("./doltlite dolt.db \"{statement}\"")),
        same(IDS_IN_OUR_DIFF, "cut -d, -f1 peer.out"),
    )
}

fn merge(amount: Amount, work: &'static str) -> Row {
    let name = amount.name();
    let checkout = format!("\"select dolt_checkout('{name}-ours')\"");
    let merged = amount.merged_file();
    row(
        work,
        Split.merge(amount, Warm),
        run(format!(
            "./doltlite new.db {checkout} \"select dolt_merge('{name}-theirs')\""
        ))
        .after("cp dolt.db new.db"),
        format!(
            "{}; {}",
            Split.has_committed(merged),
            dolt_has_committed(&checkout, merged)
        ),
    )
}
