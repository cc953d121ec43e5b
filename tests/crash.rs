//! Writers that are killed, suspended or out of space. The named steps exist in debug builds only.
#![cfg(debug_assertions)]

use std::time::{Duration, Instant};

use crate::support::*;

/// The number of patches that makes each kind of write, and its steps before and after the batch counts.
const WRITES: [(usize, &[&str], &[&str]); 3] = [
    (1, &["turn", "checked", "stamped"], &["patched"]),
    (50, &["turn", "checked"], &["appended", "synced"]),
    (500, &["turn", "written", "durable"], &["renamed"]),
];

fn with_batch(patches: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &many_records(2000));
    sandbox.write(
        "a.atv",
        &(0..patches)
            .map(|number| format!("~{}\tage=0\n", nth_id(number)))
            .collect::<String>(),
    );
    sandbox
}

pub fn patched(sandbox: &Sandbox) -> usize {
    sandbox
        .ok("git-tsdb query users.dov age=0 --count")
        .trim()
        .parse()
        .unwrap()
}

fn suspended(sandbox: &Sandbox, step: &str) -> Background {
    let writer = sandbox.spawn(&format!("GIT_TSDB_STOP_AT={step} exec git-tsdb apply users.dov a.atv"));
    wait_until(|| sandbox.ok(&format!("ps -o stat= -p {}", writer.pid())).starts_with('T'));
    writer
}

/// Leaves a batch of 50 patches cut after its tenth line, as a power cut could.
fn tear(sandbox: &Sandbox) {
    sandbox.run("GIT_TSDB_KILL_AT=appended git-tsdb apply users.dov a.atv");
    let text = sandbox.read("users.dov");
    sandbox.write("users.dov", &text[..text.find(&format!("~{}", nth_id(10))).unwrap()]);
}

#[test]
fn a_writer_killed_at_each_step_leaves_all_or_none_and_holds_nobody_up() {
    for (patches, before, after) in WRITES {
        for step in before.iter().chain(after) {
            let sandbox = with_batch(patches);
            sandbox.ok("git config --global tsdb.staleAfter 9999");
            sandbox.says(
                -1,
                &format!("GIT_TSDB_KILL_AT={step} exec git-tsdb apply users.dov a.atv"),
                &[],
            );
            let expected = if after.contains(step) { patches } else { 0 };
            assert_eq!(patched(&sandbox), expected, "{step}");
            sandbox.ok(&format!(
                "git tsdb set users.dov {} next=1; git tsdb compact users.dov",
                nth_id(0)
            ));
            assert_eq!(patched(&sandbox), expected, "{step}");
            sandbox.prints("ls users.* | grep -v cache", "users.dov\nusers.dov.lock\n");
        }
    }
}

#[test]
fn a_writer_killed_at_random_moments_leaves_all_or_none() {
    let mut random = fastrand::Rng::with_seed(1);
    for (patches, ..) in WRITES {
        let sandbox = with_batch(patches);
        let started = Instant::now();
        sandbox.ok("exec git-tsdb apply users.dov a.atv");
        let whole = started.elapsed().as_micros() as u64;
        for _ in 0..15 {
            sandbox.write("users.dov", &many_records(2000));
            let mut writer = sandbox.spawn("exec git-tsdb apply users.dov a.atv");
            std::thread::sleep(Duration::from_micros(random.u64(..whole)));
            writer.kill();
            let (is_acknowledged, count) = (writer.finish().code == 0, patched(&sandbox));
            assert!(
                count == patches || count == 0 && !is_acknowledged,
                "{count} of {patches}"
            );
        }
    }
}

#[test]
fn a_write_that_runs_out_of_space_leaves_the_file_as_it_was() {
    for patches in [90, 500] {
        let sandbox = with_batch(patches);
        // In blocks of 1,024 bytes: an append gets part of the way, and a rewrite half.
        let blocks = if patches == 90 {
            many_records(2000).len() / 1024 + 1
        } else {
            40
        };
        // This writes the cache, which the refused command would add otherwise.
        sandbox.ok("git tsdb check users.dov; git tsdb query users.dov age=0");
        sandbox.refuses(
            &format!("ulimit -f {blocks}; git-tsdb apply users.dov a.atv"),
            &["users.dov: File too large", "free some space"],
        );
        sandbox.ok("git tsdb apply users.dov a.atv");
        assert_eq!(patched(&sandbox), patches);
    }
}

#[test]
fn a_suspended_writer_cannot_touch_its_successors_work() {
    let cases = [
        (1, "checked", 1),
        (50, "turn", 1),
        (50, "checked", 1),
        (50, "appended", 0),
        (500, "written", 1),
        (500, "durable", 1),
    ];
    let sandboxes = cases.map(|(patches, ..)| with_batch(patches));
    std::thread::scope(|scope| {
        for ((patches, step, code), sandbox) in cases.into_iter().zip(&sandboxes) {
            scope.spawn(move || {
                sandbox.ok("git config --global tsdb.staleAfter 1");
                let writer = suspended(sandbox, step);
                sandbox.ok(&format!(
                    "git tsdb add users.dov n=1; cp users.dov successor; kill -CONT {}",
                    writer.pid()
                ));
                assert_eq!(writer.finish().code, code, "{step}");
                sandbox.assert_text("users.dov", &sandbox.read("successor"));
                assert_eq!(patched(sandbox), if code == 0 { patches } else { 0 }, "{step}");
            });
        }
    });
}

#[test]
fn a_file_replaced_during_a_write_is_left_alone() {
    for (patches, step) in [(1, "checked"), (50, "checked"), (500, "durable")] {
        let sandbox = with_batch(patches);
        let writer = suspended(&sandbox, step);
        sandbox.write("new", USERS);
        sandbox.ok(&format!("mv new users.dov; kill -CONT {}", writer.pid()));
        assert_has(&writer.finish().stderr, &["changed by another program"]);
        sandbox.assert_text("users.dov", USERS);
    }
}

#[test]
fn half_a_batch_is_never_read_and_the_next_write_sets_it_aside() {
    let sandbox = with_batch(50);
    tear(&sandbox);
    assert_eq!(patched(&sandbox), 0);
    sandbox.says(
        0,
        "git tsdb add users.dov n=1",
        &["never finished", "users.dov.tsdb-unfinished"],
    );
    assert_eq!(
        (
            patched(&sandbox),
            sandbox.read("users.dov.tsdb-unfinished").matches('~').count()
        ),
        (0, 10)
    );
}

#[test]
fn a_commit_after_a_crash_holds_no_half_batch() {
    let sandbox = with_batch(50);
    sandbox.ok("git init -q; git tsdb install");
    tear(&sandbox);
    sandbox.warns(
        "git add .; git commit -qm Crashed",
        &["an earlier write to users.dov never finished"],
    );
    sandbox.prints("git cat-file blob HEAD:users.dov", &many_records(2000));
    sandbox.assert_clean();
}

#[test]
fn recovery_never_touches_a_file_that_was_checked_out_since() {
    let sandbox = with_batch(50);
    sandbox.ok("git init -q; git tsdb install; git add .; git commit -qm Before");
    tear(&sandbox);
    sandbox.write("users.dov", &(many_records(2000) + "+$D\tn=1\n"));
    sandbox.prints(
        "git tsdb set users.dov $D n=2 2>&1; git tsdb query users.dov n=2",
        "$D\n",
    );
}

#[test]
fn a_writer_killed_at_each_step_of_the_queue_holds_nobody_up() {
    let steps = [
        "queue-locked",
        "evicting",
        "queue-written",
        "evicted",
        "swept",
        "pulse",
        "queued",
        "leaving",
        "left",
    ];
    for step in steps {
        let sandbox = Sandbox::with_users();
        // The first leaves a dead entry for the second to evict. A long patience would hide nothing but hang the test.
        sandbox.ok("git config --global tsdb.staleAfter 9999");
        sandbox.says(-1, "GIT_TSDB_KILL_AT=turn exec git-tsdb set users.dov $A n=1", &[]);
        sandbox.says(
            -1,
            &format!("GIT_TSDB_KILL_AT={step} exec git-tsdb set users.dov $A n=2"),
            &[],
        );
        sandbox.prints(
            "timeout 20 git-tsdb set users.dov $A n=3; git-tsdb query users.dov n=3; cat users.dov.lock",
            "$A\n",
        );
    }
}

#[test]
fn a_process_that_keeps_the_lock_file_gets_others_a_message_and_then_an_error() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git config --global tsdb.staleAfter 1");
    sandbox.write("users.dov.lock", "");
    let lock = std::fs::File::open(sandbox.child("users.dov.lock")).unwrap();
    lock.lock().unwrap();
    let ran = sandbox.says(1, "git tsdb set users.dov $A n=1", &["holds users.dov.lock", "hint: "]);
    assert_eq!(ran.stderr.matches("Waiting for another process").count(), 1);
    sandbox.assert_text("users.dov", USERS);
}

#[test]
fn a_load_killed_at_each_step_creates_all_tables_or_none() {
    for (folder, step, counts) in [
        ("new/deep", "prepared", false),
        ("new/deep", "planned", false),
        ("new/deep", "moved", true),
        ("old", "prepared", false),
        ("old", "planned", false),
        ("old", "moved", true),
    ] {
        // Each kind of next command finishes the load.
        for next in [
            "git tsdb tables",
            "git tsdb query $F/users.dov",
            "git tsdb add $F/other.dov n=1; rm $F/other.dov*",
        ] {
            if !counts && next != "git tsdb tables" {
                continue;
            }
            let sandbox = Sandbox::new();
            sandbox.write("../data/users.dov", USERS);
            sandbox.write("../data/users.schema.toml", "closed = false\n");
            sandbox.write("../data/sub/teams.dov", USERS);
            sandbox.ok("mkdir old; git tsdb dump ../data -o ../d.json");
            sandbox.says(
                -1,
                &format!("GIT_TSDB_KILL_AT={step} exec git-tsdb load ../d.json {folder}"),
                &[],
            );
            sandbox.ok(&format!("F={folder}; {next}"));
            if !counts {
                sandbox.prints("git tsdb tables", "");
                sandbox.ok(&format!("git tsdb load ../d.json {folder}"));
            }
            let expected =
                ["sub/teams.dov", "users.dov", "users.schema.toml"].map(|file| format!("./{folder}/{file}\n"));
            sandbox.prints(
                "find . -type f ! -name plan ! -name .tsdb-lock | sort",
                &expected.concat(),
            );
        }
    }
}

#[test]
fn a_writer_that_died_while_it_waited_turns_nobody_away() {
    let sandbox = with_batch(1);
    sandbox.ok("git config --global tsdb.staleAfter 9999");
    let first = suspended(&sandbox, "checked");
    let set = format!("git-tsdb set users.dov {} n=1", nth_id(5));
    sandbox.says(-1, &format!("GIT_TSDB_KILL_AT=queued exec {set}"), &[]);
    let dead = sandbox.read("users.dov.lock");
    let mut next = sandbox.spawn(&set);
    wait_until(|| sandbox.read("users.dov.lock") != dead || !next.is_running());
    sandbox.ok(&format!("kill -CONT {}", first.pid()));
    assert_eq!((first.finish().code, next.finish().code), (0, 0));
}

#[test]
fn a_compaction_keeps_a_write_that_came_after_it_read_the_table() {
    let sandbox = with_batch(50);
    sandbox.ok(&format!(
        "sed -i '1s/$/ /' users.dov; git tsdb query users.dov {} --count",
        nth_id(0)
    ));
    let writer = suspended(&sandbox, "turn");
    let compaction = sandbox.spawn("exec git-tsdb compact users.dov --wait");
    wait_until(|| sandbox.read("users.dov.lock").lines().count() == 2);
    sandbox.ok(&format!("kill -CONT {}", writer.pid()));
    assert_eq!((writer.finish().code, compaction.finish().code), (0, 0));
    assert_eq!(patched(&sandbox), 50);
    sandbox.ok("git tsdb compact --check users.dov");
}

#[test]
fn the_lines_of_every_unfinished_write_are_kept() {
    let sandbox = with_batch(50);
    for number in 0..2 {
        sandbox.ok("git tsdb compact users.dov");
        tear(&sandbox);
        sandbox.says(
            0,
            &format!("git tsdb set users.dov {} n=1", nth_id(100 + number)),
            &["never finished"],
        );
    }
    sandbox.prints(&format!("cat users.dov.*unfinished | grep -c '~{}'", nth_id(9)), "2\n");
}

#[test]
fn a_line_typed_below_an_unfinished_write_is_never_dropped() {
    let sandbox = with_batch(50);
    tear(&sandbox);
    sandbox.ok("echo '# mine' >> users.dov");
    let set = format!("git tsdb set users.dov {} n=1", nth_id(0));
    let typed = sandbox.read("users.dov");
    // The first try also clears the dead writer out of the queue.
    sandbox.says(1, &set, &["below a write that never finished"]);
    sandbox.refuses(&set, &["below a write that never finished"]);
    sandbox.assert_text("users.dov", &typed);
}

/// A folder `old`, and a dump of two tables to load into it.
fn with_dump() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("../data/a.dov", USERS);
    sandbox.write("../data/b.dov", USERS);
    sandbox.ok("mkdir old; git tsdb dump ../data -o ../d.json");
    sandbox
}

#[test]
fn a_load_whose_name_is_taken_meanwhile_creates_nothing() {
    for taken in ["a.dov", "b.dov"] {
        let sandbox = with_dump();
        let load = sandbox.spawn("GIT_TSDB_STOP_AT=planned exec git-tsdb load ../d.json old");
        wait_until(|| sandbox.ok(&format!("ps -o stat= -p {}", load.pid())).starts_with('T'));
        sandbox.ok(&format!("echo mine > old/{taken}; kill -CONT {}", load.pid()));
        assert_eq!(load.finish().code, 1);
        sandbox.prints("grep -r '' old", &format!("old/{taken}:mine\n"));
    }
}

#[test]
fn finishing_a_killed_load_overwrites_no_file() {
    let sandbox = with_dump();
    sandbox.says(-1, "GIT_TSDB_KILL_AT=moved exec git-tsdb load ../d.json old", &[]);
    sandbox.ok("for name in a b; do [ -e old/$name.dov ] || echo '# mine' > old/$name.dov; done; git tsdb tables old");
    sandbox.prints(
        "cat old/?.dov | grep -c mine; cat old/*from-load | grep -c Alice",
        "1\n1\n",
    );
}
