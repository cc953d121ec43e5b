//! The `core` group: merging, comparing, searching and writing one large table, and committing it.

use crate::data::{KEYS, PENDING, Person};
use crate::race::Row;
use crate::race::Target::{AtMostTimes, TimesFaster};
use crate::scripts::{
    COPY, HAS_ALL_RECORDS, SAME_OUTPUT, awk, both_have_all_records, copy_for_both, indexes_emails, prints, same,
    sqlite_import,
};
use crate::track::{Runner, run};

const NEW_REPO: &str = "rm -rf repo; git init -q repo; cd repo; git tsdb install";
const COMMIT: &str = "git -C repo commit -qam Edit";
const COMMIT_WITHOUT_HOOK: &str = "git -C repo -c core.hooksPath=/dev/null commit -qam Edit";

/// The rows for a table of `count` records.
pub fn all(count: usize) -> Vec<Row> {
    let person = Person::new(count / 3);
    vec![
        merge(),
        diff(),
        compact(),
        apply(count),
        query_by_scanning(),
        filter(),
        records(&person),
        set_in_place(&person.id),
        set_by_appending(&person.id),
        set_by_compacting(&person.id),
        set_by_key(&person),
        query_with_index(&person),
        relate(count),
        commit_pending_actions(),
        commit_other_files(),
    ]
}

fn merge() -> Row {
    Row {
        work: "merge driver, each side edits 1%",
        setup: String::new(),
        ours: run("git-tsdb merge-driver base.dov a.dov theirs.dov").after("rm -f a.dov; cp ours.dov a.dov"),
        peer_name: "`git merge-file`",
        peer: run("git merge-file b.dov base.dov theirs.dov").after("rm -f b.dov; cp ours.dov b.dov"),
        check: "cmp a.dov b.dov".into(),
        check_alone: Some("cmp a.dov merged.dov".into()),
        target: TimesFaster(12.0),
    }
}

fn diff() -> Row {
    let changed_ids = "grep '^~' ours.out | cut -c3-14";
    Row {
        work: "diff, 1% edited",
        setup: String::new(),
        ours: run("git-tsdb diff --no-index base.dov ours.dov"),
        peer_name: "`git diff --no-index`",
        peer: run("git diff --no-index base.dov ours.dov").exiting(1),
        check: same(changed_ids, "grep '^+NG' peer.out | cut -c2-13"),
        check_alone: Some(same(
            changed_ids,
            "comm -13 <(grep ^NG base.dov) <(grep ^NG ours.dov) | cut -f1",
        )),
        target: TimesFaster(10.0),
    }
}

/// The least that rewriting the table can cost.
fn durable_copy() -> Runner {
    run("dd if=pending.dov of=copy bs=1M conv=fsync").after("rm -f copy")
}

fn compact() -> Row {
    let has_notes = format!("[ $(grep -c '^NG.*note=pending' t.dov) = {PENDING} ]");
    let check = format!("{has_notes}; sed 's/\tnote=pending//' t.dov | cmp - base.dov");
    Row {
        work: "compact 90 pending actions, file not seen before",
        setup: "cat base.dov pending.atv > pending.dov".into(),
        ours: run("git-tsdb compact t.dov").after("rm -f t.*; cp pending.dov t.dov"),
        peer_name: "`dd conv=fsync`",
        peer: durable_copy(),
        check: check.clone(),
        check_alone: Some(check),
        target: AtMostTimes(3.0),
    }
}

fn apply(count: usize) -> Row {
    Row {
        work: "apply all as adds, in random order",
        setup: String::new(),
        ours: run("git-tsdb apply new.dov adds.atv").after("rm -f new.dov*"),
        peer_name: "sqlite3 `.import`, keyed",
        peer: sqlite_import(),
        check: both_have_all_records(count),
        check_alone: Some(HAS_ALL_RECORDS.into()),
        target: TimesFaster(8.0),
    }
}

fn query_by_scanning() -> Row {
    Row {
        work: "`query city=…`, no index",
        setup: COPY.into(),
        ours: run("git-tsdb query t.dov city=City123"),
        peer_name: "`grep -F`",
        peer: run("grep -F city=City123 t.dov"),
        check: prints("cut -f1 peer.out"),
        check_alone: Some(prints("grep -F city=City123 base.dov | cut -f1")),
        target: TimesFaster(1.0),
    }
}

fn filter() -> Row {
    Row {
        work: "`filter`, numeric and equality, no index",
        setup: copy_for_both(),
        ours: run("git-tsdb filter t.dov 'nge age 60' 'eq status active'"),
        peer_name: "sqlite3 table scan",
        peer: run(r#"sqlite3 t.db 'select _uuid from t where age >= 60 and status = "active"'"#),
        check: SAME_OUTPUT.into(),
        check_alone: Some(prints(&awk(r#"age >= 60 && status == "active" { print id }"#))),
        target: TimesFaster(1.0),
    }
}

fn records(person: &Person) -> Row {
    let id = &person.id;
    let json = person.json("_uuid");
    Row {
        work: "`records` of one id",
        setup: copy_for_both(),
        ours: run(format!("git-tsdb records t.dov {id}")),
        peer_name: "sqlite3 select by key",
        peer: run(format!(r#"sqlite3 -json t.db 'select * from t where _uuid = "{id}"'"#)),
        check: prints("tr -d '[]' < peer.out"),
        check_alone: Some(prints(&format!("echo '{json}'"))),
        target: AtMostTimes(1.5),
    }
}

/// Changes one field in SQLite. The run before it puts another value there, so that there is something to write.
fn sqlite_update(id: &str) -> Runner {
    let [before, timed] =
        [98, 99].map(|age| format!(r#"sqlite3 t.db 'update t set age = {age} where _uuid = "{id}"'"#));
    run(timed).after(before)
}

/// Fails unless [`sqlite_update`] did its work.
fn sqlite_is_updated(id: &str) -> String {
    format!("[ $(sqlite3 t.db 'select _uuid from t where age = 99') = {id} ]")
}

/// The new value is as long as the old, so the line is overwritten.
fn set_in_place(id: &str) -> Row {
    let is_patched = format!("[ $(grep -P '^NG.*\tage=99\t' t.dov | cut -f1) = {id} ]; [ $(grep -c '^~' t.dov) = 0 ]");
    Row {
        work: "`set` of one field, durable",
        setup: copy_for_both(),
        ours: run(format!("git-tsdb set t.dov {id} age=99")).after(format!("git-tsdb set t.dov {id} age=98")),
        peer_name: "sqlite3 update by key",
        peer: sqlite_update(id),
        check: format!("{is_patched}; {}", sqlite_is_updated(id)),
        check_alone: Some(is_patched),
        target: AtMostTimes(1.5),
    }
}

/// A new field doesn't fit in the line, so an action is appended.
fn set_by_appending(id: &str) -> Row {
    // Well before the pending actions would cause a compaction, the table is put back.
    let put_back = "cp base.dov t.dov; sleep 0.1; git-tsdb query t.dov x >/dev/null";
    let start_over = format!("[ $(tail -n 200 t.dov | grep -c '^~') -lt 80 ] || {{ {put_back}; }}");
    let last_action = same("tail -n 2 t.dov | head -n 1", &format!("echo '~{id}\tnote=appended'"));
    let is_appended = format!("{last_action}; [ $(git-tsdb query t.dov note=appended) = {id} ]");
    Row {
        work: "`set` that appends an action",
        setup: copy_for_both(),
        ours: run(format!("git-tsdb set t.dov {id} note=appended"))
            .after(format!("{start_over}; git-tsdb set t.dov {id} note=before")),
        peer_name: "sqlite3 update by key",
        peer: sqlite_update(id),
        check: format!("{is_appended}; {}", sqlite_is_updated(id)),
        check_alone: Some(is_appended),
        target: AtMostTimes(1.5),
    }
}

/// The table has as many pending actions as `tsdb.compactThreshold` allows, so one more rewrites it.
fn set_by_compacting(id: &str) -> Row {
    const THRESHOLD: usize = 100;
    let has_changes = format!("[ $(grep -c '^NG.*note=pending' t.dov) = {PENDING} ]; grep -q '^{id}.*zone=new' t.dov");
    let without_changes = "sed 's/\tnote=pending//; s/\tzone=new//' t.dov | head -n -1";
    let check = format!("{has_changes}; {}", same(without_changes, "head -n -1 base.dov"));
    Row {
        work: "`set` that compacts the table",
        setup: format!(
            "(cat base.dov; cat pending.atv pending.atv | head -n {THRESHOLD}; tail -n 1 base.dov) > pending.dov"
        ),
        ours: run(format!("git-tsdb set t.dov {id} zone=new")).after(COPY.replace("base.dov", "pending.dov")),
        peer_name: "`dd conv=fsync`",
        peer: durable_copy(),
        check: check.clone(),
        check_alone: Some(check),
        target: AtMostTimes(3.0),
    }
}

/// Every write makes the index stale, so each run starts from a new one.
fn set_by_key(Person { id, email, .. }: &Person) -> Row {
    let start_over = format!("git-tsdb set keyed.dov {id} age=98; git-tsdb relate keyed.dov");
    let is_patched = |file| format!("[ $(git-tsdb query {file} age=99) = {id} ]");
    Row {
        work: "`set` by key, index current",
        setup:
            r#"for name in keyed unkeyed; do cp base.dov $name.dov; echo 'key = ["email"]' > $name.schema.toml; done"#
                .into(),
        ours: run(format!("git-tsdb set keyed.dov {email} age=99")).after(&start_over),
        peer_name: "`set` by id",
        peer: run(format!("git-tsdb set unkeyed.dov {id} age=99")).after(start_over.replace("keyed", "unkeyed")),
        check: format!("{}; {}", is_patched("keyed.dov"), is_patched("unkeyed.dov")),
        check_alone: None,
        target: AtMostTimes(2.0),
    }
}

fn query_with_index(Person { id, email, .. }: &Person) -> Row {
    Row {
        work: "`query email=…`, index current",
        setup: format!(
            "{}; git-tsdb relate t.dov; sqlite3 t.db 'create index email on t(email)'",
            copy_for_both()
        ),
        ours: run(format!("git-tsdb query t.dov email={email}")),
        peer_name: "sqlite3 with an index",
        peer: run(format!(r#"sqlite3 t.db 'select _uuid from t where email = "{email}"'"#)),
        check: SAME_OUTPUT.into(),
        check_alone: Some(prints(&format!("echo {id}"))),
        target: AtMostTimes(1.5),
    }
}

fn relate(count: usize) -> Row {
    let indexes = KEYS.map(|key| format!("create index {key} on t({key});")).concat();
    let other_files =
        format!("[ $(grep -c @example.com t.vk.rtv) = {count} ]; [ $(grep -c ^NG t.uuid.rtv) = {count} ]");
    Row {
        work: "`relate`",
        setup: copy_for_both(),
        ours: run("git-tsdb relate t.dov").after("rm -f t.*.rtv"),
        peer_name: "sqlite3, five indexes",
        peer: run(format!("sqlite3 t.db 'begin; {indexes} commit'")).after("cp base.db t.db"),
        check: same(
            "grep ^city t.kv.rtv | cut -f2",
            "sqlite3 t.db 'select distinct city from t indexed by city order by 1'",
        ),
        check_alone: Some(format!("{}; {other_files}", indexes_emails("t.kv.rtv"))),
        target: TimesFaster(1.0),
    }
}

fn commit_pending_actions() -> Row {
    let add_pending = r#"sed "s/pending/$RUN/" pending.atv | git-tsdb apply repo/t.dov"#;
    let is_compact = format!("cd repo; [ $(grep -c '^~' t.dov) = 0 ]; [ $(grep -c '^NG.*note=' t.dov) = {PENDING} ]");
    let last_commit = "git -C repo cat-file blob HEAD:t.dov";
    Row {
        work: "`git commit -a` with pending actions",
        setup: format!("{NEW_REPO}; cp ../base.dov t.dov; git add .; git commit -qm Start"),
        ours: run(COMMIT).after(format!("git-tsdb compact repo/t.dov; {add_pending}")),
        peer_name: "the same with no hook",
        peer: run(COMMIT_WITHOUT_HOOK).after(add_pending),
        check: format!(
            "cd repo; [ $(git cat-file blob HEAD~:t.dov | grep -c '^~') = 0 ]; [ $(grep -c '^~' t.dov) = {PENDING} ]"
        ),
        check_alone: Some(format!("{last_commit} | cmp - repo/t.dov; {is_compact}")),
        target: AtMostTimes(2.0),
    }
}

fn commit_other_files() -> Row {
    let files = "for d in $(seq 100); do mkdir $d; for f in $(seq 100); do echo $d $f > $d/$f.txt; done; done";
    let edit = "echo $RUN >> repo/1/1.txt";
    Row {
        work: "a commit of no database, 10,000 files",
        setup: format!("{NEW_REPO}; {files}; head -1000 ../base.dov > t.dov; sleep 1; git add .; git commit -qm Start"),
        ours: run(COMMIT).after(edit),
        peer_name: "the same with no hook",
        peer: run(COMMIT_WITHOUT_HOOK).after(edit),
        check: "git -C repo diff --quiet HEAD".into(),
        check_alone: None,
        target: AtMostTimes(1.5),
    }
}
