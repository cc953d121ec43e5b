//! The work that is timed.

use crate::data::{self, KEYS};
use crate::race::Target::{AtMostTimes, TimesFaster};
use crate::race::{Row, Runner, Solo, run};

const TABLE: &str = "create table t(_uuid text primary key, age integer, city, email, name, status)";
/// `t.dov`, a copy of the records that has been read once, and has no index.
const COPY: &str = "rm -f t.*; cp base.dov t.dov; sleep 0.1; git-tsdb query t.dov x >/dev/null";
const REPO: &str = "rm -rf repo; git init -q repo; cd repo; git tsdb install";
const SAME: &str = "test -s ours.out; cmp ours.out peer.out";

/// `t.db`, the records in SQLite in the order of their key.
fn sqlite() -> String {
    let rows = "tail -n +2 rows.csv | sort > sorted.csv";
    format!("[ -f base.db ] || {{ {rows}; sqlite3 base.db '{TABLE}' '.import --csv sorted.csv t'; }}; cp base.db t.db")
}

fn sqlite_import() -> Runner {
    run(format!("sqlite3 new.db '{TABLE}' '.import --csv --skip 1 rows.csv t'")).after("rm -f new.db")
}

fn is_whole(count: usize) -> String {
    format!(
        "cmp <(head -n -1 new.dov) <(head -n -1 base.dov); [ $(sqlite3 new.db 'select count(*) from t') = {count} ]"
    )
}

pub fn core(count: usize) -> Vec<Row> {
    let (id, [.., email, _, _]) = (data::id(count / 3), data::values(count / 3));
    let both = format!("{COPY}; {}", sqlite());
    let indexes = KEYS.map(|key| format!("create index {key} on t({key});")).concat();
    let pending = "sed \"s/pending/$RUN/\" pending.atv | git-tsdb apply repo/t.dov";
    let files = "for d in $(seq 100); do mkdir $d; for f in $(seq 100); do echo $d $f > $d/$f.txt; done; done";
    let no_hook = "git -C repo -c core.hooksPath=/dev/null commit -qam Edit";
    let set = |age| format!("git-tsdb set t.dov {id} age={age}");
    let update = |age| format!("sqlite3 t.db 'update t set age = {age} where _uuid = \"{id}\"'");
    vec![
        Row {
            work: "merge driver, each side edits 1%",
            setup: String::new(),
            ours: run("git-tsdb merge-driver base.dov a.dov theirs.dov").after("rm -f a.dov; cp ours.dov a.dov"),
            peer_name: "`git merge-file`",
            peer: run("git merge-file b.dov base.dov theirs.dov").after("rm -f b.dov; cp ours.dov b.dov"),
            check: "cmp a.dov b.dov".into(),
            target: TimesFaster(12.0),
        },
        Row {
            work: "diff, 1% edited",
            setup: String::new(),
            ours: run("git-tsdb diff --no-index base.dov ours.dov"),
            peer_name: "`git diff --no-index`",
            peer: run("git diff --no-index base.dov ours.dov").exiting(1),
            check: "cmp <(grep '^~' ours.out | cut -c3-14) <(grep '^+NG' peer.out | cut -c2-13)".into(),
            target: TimesFaster(10.0),
        },
        Row {
            work: "compact 90 pending actions, file not seen before",
            setup: "cat base.dov pending.atv > pending.dov".into(),
            ours: run("git-tsdb compact t.dov").after("rm -f t.*; cp pending.dov t.dov"),
            peer_name: "`dd conv=fsync`",
            peer: run("dd if=pending.dov of=copy bs=1M conv=fsync").after("rm -f copy"),
            check: "[ $(grep -c '^NG.*note=pending' t.dov) = 90 ]; sed 's/\tnote=pending//' t.dov | cmp - base.dov".into(),
            target: AtMostTimes(3.0),
        },
        Row {
            work: "apply all as adds, in random order",
            setup: String::new(),
            ours: run("git-tsdb apply new.dov adds.atv").after("rm -f new.dov*"),
            peer_name: "sqlite3 `.import`, keyed",
            peer: sqlite_import(),
            check: is_whole(count),
            target: TimesFaster(8.0),
        },
        Row {
            work: "`query city=…`, no index",
            setup: COPY.into(),
            ours: run("git-tsdb query t.dov city=City123"),
            peer_name: "`grep -F`",
            peer: run("grep -F city=City123 t.dov"),
            check: "test -s ours.out; cut -f1 peer.out | cmp - ours.out".into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`filter`, numeric and equality, no index",
            setup: both.clone(),
            ours: run("git-tsdb filter t.dov 'nge age 60' 'eq status active'"),
            peer_name: "sqlite3 table scan",
            peer: run("sqlite3 t.db 'select _uuid from t where age >= 60 and status = \"active\"'"),
            check: SAME.into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`records` of one id",
            setup: both.clone(),
            ours: run(format!("git-tsdb records t.dov {id}")),
            peer_name: "sqlite3 select by key",
            peer: run(format!("sqlite3 -json t.db 'select * from t where _uuid = \"{id}\"'")),
            check: "tr -d '[]' < peer.out | cmp - ours.out".into(),
            target: AtMostTimes(1.5),
        },
        Row {
            work: "`set` of one field, durable",
            setup: both.clone(),
            ours: run(set(99)).after(set(98)),
            peer_name: "sqlite3 update by key",
            peer: run(update(99)).after(update(98)),
            check: "cmp <(git-tsdb query t.dov age=99) <(sqlite3 t.db 'select _uuid from t where age = 99'); grep -q age=99 t.dov".into(),
            target: AtMostTimes(1.5),
        },
        Row {
            work: "`query email=…`, index current",
            setup: format!("{both}; git-tsdb relate t.dov; sqlite3 t.db 'create index email on t(email)'"),
            ours: run(format!("git-tsdb query t.dov email={email}")),
            peer_name: "sqlite3 with an index",
            peer: run(format!("sqlite3 t.db 'select _uuid from t where email = \"{email}\"'")),
            check: SAME.into(),
            target: AtMostTimes(1.5),
        },
        Row {
            work: "`relate`",
            setup: both,
            ours: run("git-tsdb relate t.dov").after("rm -f t.*.rtv"),
            peer_name: "sqlite3, five indexes",
            peer: run(format!("sqlite3 t.db 'begin; {indexes} commit'")).after("cp base.db t.db"),
            check: "cmp <(grep ^city t.kv.rtv | cut -f2) <(sqlite3 t.db 'select distinct city from t indexed by city order by 1')".into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`git commit -a` with pending actions",
            setup: format!("{REPO}; cp ../base.dov t.dov; git add .; git commit -qm Start"),
            ours: run("git -C repo commit -qam Edit").after(format!("git-tsdb compact repo/t.dov; {pending}")),
            peer_name: "the same with no hook",
            peer: run(no_hook).after(pending),
            check: "cd repo; [ $(git cat-file blob HEAD~:t.dov | grep -c '^~') = 0 ]; [ $(grep -c '^~' t.dov) = 90 ]".into(),
            target: AtMostTimes(2.0),
        },
        Row {
            work: "a commit of no database, 10,000 files",
            setup: format!("{REPO}; {files}; head -1000 ../base.dov > t.dov; sleep 1; git add .; git commit -qm Start"),
            ours: run("git -C repo commit -qam Edit").after("echo $RUN >> repo/1/1.txt"),
            peer_name: "the same with no hook",
            peer: run(no_hook).after("echo $RUN >> repo/1/1.txt"),
            check: "git -C repo diff --quiet HEAD".into(),
            target: AtMostTimes(1.5),
        },
    ]
}

pub fn exchange(count: usize) -> Vec<Row> {
    let id = data::id(500);
    let with_schema = "rm -f s.*; cp base.dov s.dov; printf '[fields.email]\\nunique = true\\n' > s.schema.toml";
    let grouped = "select city, count(*) from t group by city";
    let folder = |name, tables| {
        format!(
            "rm -rf {name}; mkdir {name}; head -1000 base.dov > {name}/t.dov; for t in $(seq {tables}); do head -9 base.dov > {name}/t$t.dov; done"
        )
    };
    let set = |table: &str, age| format!("git-tsdb set {table} {id} age={age}");
    vec![
        Row {
            work: "import CSV rows with ids, in random order",
            setup: String::new(),
            ours: run("git-tsdb import new.dov rows.csv").after("rm -f new.dov*").capped(),
            peer_name: "sqlite3 `.import`, keyed",
            peer: sqlite_import(),
            check: is_whole(count),
            target: TimesFaster(4.0),
        },
        Row {
            work: "import CSV rows by `--key email`",
            setup: "cut -d, -f2- rows.csv > plain.csv".into(),
            ours: run("git-tsdb import new.dov plain.csv --key email").after("rm -f new.dov*").capped(),
            peer_name: "sqlite3 `.import`, keyed",
            peer: run("sqlite3 new.db 'create table t(age integer, city, email text primary key, name, status)' '.import --csv --skip 1 plain.csv t'").after("rm -f new.db"),
            check: "git-tsdb export new.dov | cut -d, -f2- | cmp - plain.csv; sqlite3 -csv new.db 'select * from t' | tr -d '\"\\r' | cmp - <(tail -n +2 plain.csv)".into(),
            target: TimesFaster(4.0),
        },
        Row {
            work: "export as CSV",
            setup: format!("{COPY}; {}", sqlite()),
            ours: run("git-tsdb export t.dov").capped(),
            peer_name: "`sqlite3 -csv`",
            peer: run("sqlite3 -csv -header t.db 'select * from t'"),
            check: "tr -d '\"\\r' < peer.out | cmp - ours.out".into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`check` with one unique field",
            setup: format!("{COPY}; {with_schema}"),
            ours: run("git-tsdb check s.dov"),
            peer_name: "without a schema",
            peer: run("git-tsdb check t.dov"),
            check: "cmp ours.err peer.err; sed -n '1s/^N/Z/p' base.dov >> s.dov; git-tsdb check s.dov | grep -q 'must be unique'".into(),
            target: AtMostTimes(3.0),
        },
        Row {
            work: "`set` beside a unique field",
            setup: format!("{with_schema}; head -1000 base.dov | cat - <(echo) > few.dov; cp s.schema.toml few.schema.toml"),
            ours: run(set("s.dov", 99)).after(set("s.dov", 98)),
            peer_name: "at 1,000 records",
            peer: run(set("few.dov", 99)).after(set("few.dov", 98)),
            check: "cmp <(git-tsdb query s.dov age=99) <(git-tsdb query few.dov age=99)".into(),
            target: AtMostTimes(1.5),
        },
        Row {
            work: "`sql`, a grouped count",
            setup: COPY.into(),
            ours: run(format!("git-tsdb sql --format csv '{grouped}'")),
            peer_name: "sqlite3, import and ask",
            peer: run(format!("sqlite3 -csv -header :memory: '.import --csv rows.csv t' '{grouped}'")),
            check: "tr -d '\\r' < peer.out | cmp - ours.out".into(),
            target: TimesFaster(5.0),
        },
        Row {
            work: "import four files into four tables",
            setup: format!("for f in 1 2 3 4; do (head -1 rows.csv; tail -n +$((f * {0} - {0} + 2)) rows.csv | head -{0}) > q$f.csv; done", count / 4),
            ours: run("git-tsdb import four q1.csv q2.csv q3.csv q4.csv").after("rm -rf four"),
            peer_name: "one after another",
            peer: run("sh -ec 'for f in 1 2 3 4; do git-tsdb import turn/ q$f.csv; done'").after("rm -rf turn"),
            check: "for f in 1 2 3 4; do git-tsdb diff --no-index --exit-code four/q$f.dov turn/q$f.dov; done".into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`sql` on one table of 4,096",
            setup: format!("{}; {}", folder("many", 4095), folder("two", 1)),
            ours: run(format!("env -C many git-tsdb sql '{grouped}'")),
            peer_name: "on one of two",
            peer: run(format!("env -C two git-tsdb sql '{grouped}'")),
            check: SAME.into(),
            target: AtMostTimes(2.0),
        },
    ]
}

/// Every command on working-tree files, with its set-up. Git's own memory is not ours to cap.
pub fn capped(count: usize) -> Vec<Solo> {
    let timed = core(count)
        .into_iter()
        .take(11)
        .chain(exchange(count).into_iter().take(6));
    let cap = |runner: Runner| {
        if runner.command.starts_with("git-tsdb") {
            runner.capped()
        } else {
            runner
        }
    };
    let others = [
        ("`plane`", "plane t.dov", "rm -f t.*.ptv"),
        ("`check`", "check t.dov", ""),
        ("`filter --sort`", "filter t.dov --sort email", ""),
        ("export as JSON Lines", "export t.dov -o rows.jsonl", "rm -f rows.jsonl"),
        (
            "import JSON Lines, unchanged",
            "import t.dov rows.jsonl",
            "[ -f rows.jsonl ] || git-tsdb export t.dov -o rows.jsonl",
        ),
        ("`describe`", "describe t.dov", ""),
        (
            "`sql`, a join on email",
            "sql 'select count(*) from t a join t b using (email)'",
            "",
        ),
        ("`dump`", "dump t.dov -o dump.json", "rm -f dump.json"),
        (
            "`load`",
            "load dump.json loaded",
            "rm -rf loaded; [ -f dump.json ] || git-tsdb dump t.dov -o dump.json",
        ),
        ("`textconv`", "textconv t.dov", ""),
    ];
    let others = others.map(|(work, command, prepare)| {
        (
            work,
            COPY.into(),
            run(format!("git-tsdb {command}")).after(prepare).capped(),
        )
    });
    timed
        .map(|row| (row.work, row.setup, cap(row.ours)))
        .chain(others)
        .collect()
}
