//! The lock queue, and readers beside writers.

use crate::support::*;

/// Puts an entry into the queue as tsdb 0.6 would, `age` seconds ago.
fn enqueue(sandbox: &Sandbox, status: &str, ids: &str, age: u32) {
    sandbox.ok(&format!(
        r#"printf "{status}\td9e0f1a2b3c4d5e6\t{ids}\t$(($(date +%s) - {age}))\n" > users.dov.lock"#
    ));
}

fn wait_for_waiters(sandbox: &Sandbox, count: usize) {
    wait_until(|| sandbox.read("users.dov.lock").matches("WAIT").count() == count);
}

#[test]
fn sixty_four_writers_at_once_lose_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &many_records(2000));
    // A patch in place and two appends each, so compaction happens among them.
    let script = |n| {
        format!(
            "git-tsdb set users.dov {0} age=0; git-tsdb add users.dov new={n}; git-tsdb set users.dov {0} seen=yes",
            nth_id(n)
        )
    };
    let writers: Vec<_> = (0..64).map(|number| sandbox.spawn(&script(number))).collect();
    for ran in writers.into_iter().map(Background::finish) {
        assert_eq!(ran.code, 0, "{}", ran.stderr);
    }
    sandbox.prints(
        "for c in age=0 new seen; do git tsdb query users.dov $c --count; done; cat users.dov.lock",
        "64\n64\n64\n",
    );
}

#[test]
fn overlapping_ids_are_refused_at_once() {
    let sandbox = Sandbox::with_users();
    for (status, meaning) in [("EXEC", "running"), ("WAIT", "queued")] {
        enqueue(&sandbox, status, "$A,$B", 0);
        let message = format!(
            "error: conflict with process d9e0f1a2b3c4d5e6\n  overlapping UUIDs: $B\n  status: {status} ({meaning})\n  action: aborted, not queued\n"
        );
        sandbox.refuses("git tsdb rm users.dov $B $C", &[&message]);
    }
}

#[test]
fn waiting_writers_go_first_come_first_served() {
    let sandbox = Sandbox::with_users();
    enqueue(&sandbox, "EXEC", "$A", 0);
    let queue = |turn: usize| {
        let writer = sandbox.spawn(&format!("git-tsdb set users.dov $A turn={turn} --wait"));
        wait_for_waiters(&sandbox, turn);
        writer
    };
    let writers: Vec<_> = (1..=4).map(queue).collect();
    sandbox.assert_text("users.dov", USERS);
    // Only the time is overwritten, with one that is long past: the waiters may be writing too.
    sandbox.ok("printf 1000 | dd of=users.dov.lock bs=1 seek=35 conv=notrunc");
    assert!(writers.into_iter().all(|writer| writer.finish().code == 0));
    sandbox.prints("grep -o 'turn=.' users.dov", "turn=1\nturn=2\nturn=3\nturn=4\n");
}

#[test]
fn a_stale_entry_is_evicted_whether_it_runs_or_waits() {
    let sandbox = Sandbox::repo();
    enqueue(&sandbox, "EXEC", "$A", 31);
    sandbox.prints("git tsdb set users.dov $A age=1; cat users.dov.lock", "");
    enqueue(&sandbox, "WAIT", "$A", 5);
    sandbox.refuses("git tsdb set users.dov $A age=2", &["conflict with process"]);
    sandbox.prints(
        "git config tsdb.staleAfter 3; git tsdb set users.dov $A age=2; cat users.dov.lock",
        "",
    );
}

#[cfg(debug_assertions)]
#[test]
fn the_heartbeat_keeps_a_slow_writer_in_the_queue() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git config --global tsdb.staleAfter 2");
    let mut slow = sandbox.spawn("GIT_TSDB_SLEEP_AT=turn exec git-tsdb set users.dov $A age=1");
    wait_until(|| sandbox.read("users.dov.lock").starts_with("EXEC"));
    let time = || {
        sandbox
            .read("users.dov.lock")
            .trim_end()
            .rsplit('\t')
            .next()
            .unwrap()
            .parse::<u64>()
            .unwrap_or(0)
    };
    let first = time();
    wait_until(|| time() > first + 2);
    sandbox.refuses("git tsdb set users.dov $A age=2", &["EXEC (running)"]);
    assert!(slow.is_running());
}

#[test]
fn readers_beside_writers_see_only_whole_batches() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &many_records(2000));
    let batch = |round| {
        (0..30)
            .map(|number| format!("~{}\tround={round}\n", nth_id(number * 60)))
            .collect::<String>()
    };
    (0..40).for_each(|round| sandbox.write(&format!("{round}.atv"), &batch(round)));
    sandbox.ok("git tsdb apply users.dov 0.atv");
    let mut writer = sandbox.spawn("for round in $(seq 39); do git-tsdb apply users.dov $round.atv; done");
    let mut rounds = std::collections::BTreeSet::new();
    while writer.is_running() {
        let seen = sandbox.ok("git-tsdb query users.dov round --format dov | cut -f4 | uniq -c");
        assert!(
            seen.trim_start().starts_with("30 round=") && seen.lines().count() == 1,
            "{seen}"
        );
        rounds.insert(seen);
    }
    assert_eq!(writer.finish().code, 0);
    assert!(rounds.len() > 1);
}

/// A reader that has begun, and stays blocked on its output until the file `go` exists.
fn blocked_reader(sandbox: &Sandbox) -> Background {
    sandbox.write("users.dov", &many_records(50_000));
    let consumer = "{ head -c1; touch begun; until test -e go; do sleep 0.01; done; cat; }";
    let reader = sandbox.spawn(&format!("git-tsdb filter users.dov --format dov | {consumer} > seen"));
    wait_until(|| sandbox.child("begun").exists());
    reader
}

#[test]
fn a_reader_keeps_its_state_while_a_patch_is_made_and_holds_nobody_up() {
    let sandbox = Sandbox::new();
    let reader = blocked_reader(&sandbox);
    sandbox.prints(
        &format!(
            "git tsdb set users.dov {} age=0; git tsdb query users.dov age=0 --count; touch go",
            nth_id(49_999)
        ),
        "1\n",
    );
    assert_eq!(reader.finish().code, 0);
    assert!(many_records(50_000).starts_with(&(sandbox.read("seen") + "\n#")));
}

#[test]
fn a_reader_that_finds_a_patch_under_way_keeps_its_state_too() {
    let sandbox = Sandbox::new();
    let records = many_records(50_000);
    sandbox.write("users.dov", &records);
    let file = std::fs::OpenOptions::new()
        .write(true)
        .open(sandbox.child("users.dov"))
        .unwrap();
    file.lock().unwrap();
    let reader = blocked_reader(&sandbox);
    let last_age = records.rfind("age=").unwrap() + "age=".len();
    std::os::unix::fs::FileExt::write_all_at(&file, b"11", last_age as u64).unwrap();
    sandbox.write("go", "");
    assert_eq!(reader.finish().code, 0);
    assert!(records.starts_with(&(sandbox.read("seen") + "\n#")));
}

#[test]
fn a_file_that_shrinks_under_a_reader_gives_an_error_unless_that_has_a_copy() {
    let sandbox = Sandbox::new();
    let reader = blocked_reader(&sandbox);
    sandbox.ok(": > users.dov; touch go");
    let ran = reader.finish();
    if cfg!(feature = "portable") {
        return assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
    }
    assert_eq!(ran.code, 1);
    assert_has(&ran.stderr, &["error: a file shrank", "hint: "]);
}
