//! Writers of a split table that are killed or suspended, and readers beside writers.
#![cfg(debug_assertions)]

use crate::crash::patched;
use crate::support::*;

const PATCHES: usize = 30;

/// A committed table of four parts, and `a.atv`, which sets the age to 0 in all of them.
fn with_batch() -> Sandbox {
    let sandbox = crate::split::split_repo();
    let patches = (0..PATCHES).map(|number| format!("~{}\tage=0\n", nth_id(number)));
    sandbox.write("../a.atv", &patches.collect::<String>());
    sandbox.ok("git config tsdb.staleAfter 9999");
    sandbox
}

fn kill_at(sandbox: &Sandbox, step: &str, command: &str) {
    sandbox.says(-1, &format!("GIT_TSDB_KILL_AT={step} exec git-tsdb {command}"), &[]);
}

const APPLY: &str = "apply users.dov ../a.atv";

#[test]
fn a_batch_over_many_parts_that_is_killed_at_each_step_is_whole_or_not_at_all() {
    let before = ["turn", "checked", "written", "durable", "planned"];
    let after = ["part-renamed", "renamed", "plan-removed"];
    for step in before.iter().chain(&after) {
        for reads_first in [true, false] {
            let sandbox = with_batch();
            kill_at(&sandbox, step, APPLY);
            let expected = if after.contains(step) { PATCHES } else { 0 };
            if reads_first {
                assert_eq!(patched(&sandbox), expected, "{step}");
            }
            sandbox.ok(&format!("git tsdb set users.dov {} next=1", nth_id(0)));
            assert_eq!(patched(&sandbox), expected, "{step}");
            sandbox.prints("ls -d users.*", "users.dov\nusers.dov.lock\n");
        }
    }
}

#[test]
fn a_reader_that_is_killed_while_it_finishes_a_batch_leaves_that_to_the_next() {
    let sandbox = with_batch();
    kill_at(&sandbox, "part-renamed", APPLY);
    kill_at(&sandbox, "part-renamed", "query users.dov");
    sandbox.says(0, "git tsdb diff --stat", &["30 changed"]);
}

#[test]
fn half_a_batch_is_never_committed_and_never_laid_over_what_git_has_restored() {
    let sandbox = with_batch();
    kill_at(&sandbox, "part-renamed", APPLY);
    sandbox.ok("git add -A");
    for _ in 0..2 {
        sandbox.says(1, "git commit -qm Half", &["only some parts of a write"]);
    }
    sandbox.prints(
        "git commit -qam Whole; git tsdb query users.dov age=0 --count --rev HEAD",
        "30\n",
    );

    let sandbox = with_batch();
    kill_at(&sandbox, "part-renamed", APPLY);
    sandbox.ok("git reset -q --hard");
    assert_eq!(patched(&sandbox), 0);
    sandbox.says(
        0,
        "git tsdb add users.dov a=1; grep -r age=0 users.dov.tsdb-unfinished",
        &["never finished"],
    );

    kill_at(&sandbox, "part-renamed", APPLY);
    sandbox.ok("sed -i s/Person/Typed/ users.dov/03-of-4.dov");
    sandbox.refuses("git tsdb query users.dov", &["was cut short", "users.dov.tsdb-batch"]);
}

#[test]
fn a_suspended_writer_shows_no_half_and_holds_no_reader_up() {
    for (step, expected) in [("planned", 0), ("part-renamed", PATCHES)] {
        let sandbox = with_batch();
        let mut writer = sandbox.spawn(&format!("GIT_TSDB_STOP_AT={step} exec git-tsdb {APPLY}"));
        wait_until(|| sandbox.ok(&format!("ps -o stat= -p {}", writer.pid())).starts_with('T'));
        assert_eq!(patched(&sandbox), expected, "{step}");
        wait_until(|| sandbox.run(&format!("kill -CONT {}", writer.pid())).code != 0 || !writer.is_running());
        assert_eq!((writer.finish().code, patched(&sandbox)), (0, PATCHES));
    }
}

#[test]
fn a_commit_that_stages_half_of_a_running_write_stops_even_if_the_write_ends_before_the_hook() {
    let sandbox = with_batch();
    let writer = sandbox.spawn(&format!("GIT_TSDB_STOP_AT=part-renamed exec git-tsdb {APPLY}"));
    let pid = writer.pid();
    wait_until(|| sandbox.ok(&format!("ps -o stat= -p {pid}")).starts_with('T'));
    // The user's own hook runs first. It lets the writer go on until that waits for git, and so has left the queue.
    let hook =
        format!("#!/bin/sh\nwhile ls users.dov.tsdb-*.alive >/dev/null 2>&1; do kill -CONT {pid}; sleep 0.01; done\n");
    sandbox.write(".git/hooks/pre-commit.pre-tsdb", &hook);
    sandbox.ok("chmod +x .git/hooks/pre-commit.pre-tsdb");
    sandbox.says(1, "git commit -qam Half", &["only some parts of a write"]);
    assert_eq!(writer.finish().code, 0);
    sandbox.prints(
        "git commit -qam Whole; git tsdb query users.dov age=0 --count --rev HEAD",
        "30\n",
    );
    sandbox.prints(
        "git tsdb add users.dov a=1 >&2; ls -d users.*",
        "users.dov\nusers.dov.lock\n",
    );
}

#[test]
fn half_a_running_write_that_was_added_is_refused_after_later_writes_until_it_is_added_again() {
    let other_write = "git tsdb sql --write 'update users set next = 1'";
    // The first part keeps what was staged, and the others get their old text back.
    let undo_the_rest = "git restore users.dov";
    for (later, warnings) in [
        (other_write, &["no record had the field 'next'"][..]),
        (undo_the_rest, &[]),
    ] {
        let sandbox = with_batch();
        let mut writer = sandbox.spawn(&format!("GIT_TSDB_STOP_AT=part-renamed exec git-tsdb {APPLY}"));
        wait_until(|| sandbox.ok(&format!("ps -o stat= -p {}", writer.pid())).starts_with('T'));
        sandbox.ok("git add users.dov");
        wait_until(|| sandbox.run(&format!("kill -CONT {}", writer.pid())).code != 0 || !writer.is_running());
        assert_eq!(writer.finish().code, 0);
        sandbox.warns(later, warnings);
        if later == other_write {
            sandbox.says(1, "git commit -qm Half", &["only some parts of a write"]);
        }
        sandbox.ok("git add users.dov; git commit -qm 'As in the work tree'");
        sandbox.prints("ls -d users.*", "users.dov\nusers.dov.lock\n");
    }
}

#[test]
fn half_a_killed_write_is_refused_after_the_next_write_and_only_if_it_is_staged() {
    let sandbox = with_batch();
    kill_at(&sandbox, "part-renamed", APPLY);
    sandbox.ok("git add -A; git tsdb add users.dov a=1");
    sandbox.says(1, "git commit -qm Half", &["only some parts of a write"]);

    sandbox.ok("git add -A");
    kill_at(&sandbox, "part-renamed", "sql --write 'update users set age = 1'");
    sandbox.prints(
        "git commit -qm Whole; git tsdb query users.dov age=0 --count --rev HEAD",
        "30\n",
    );
}

#[test]
fn a_write_that_took_effect_is_never_one_to_try_again() {
    let sandbox = with_batch();
    sandbox.says(
        0,
        &format!("GIT_TSDB_FAIL_AT=later-rename git-tsdb {APPLY}"),
        &["is saved"],
    );
    assert_eq!(patched(&sandbox), PATCHES);

    let import = "printf 'a\\n1\\n' | GIT_TSDB_FAIL_AT=sync git-tsdb import users.dov - --format csv";
    for (command, count) in [
        (import, "41\n"),
        ("GIT_TSDB_FAIL_AT=sync git-tsdb unsplit users.dov", "41\n"),
        (
            "git config tsdb.compactThreshold 0; GIT_TSDB_FAIL_AT=sync git-tsdb add users.dov a=2",
            "42\n",
        ),
    ] {
        sandbox.says(1, command, &["has the change", "don't repeat"]);
        sandbox.prints("git tsdb query users.dov --count", count);
    }
}

/// Does what a checkout does up to its first part, from a commit in which the batch was applied.
fn half_checked_out() -> Sandbox {
    let sandbox = with_batch();
    sandbox.ok(&format!(
        "git tsdb {APPLY}; cp -R users.dov ../new; git restore users.dov"
    ));
    sandbox.ok("touch .git/index.lock; mv ../new/00-of-4.dov users.dov");
    // The checkout has been stuck for some time.
    sandbox.ok("touch -t 202001010000 .git/index.lock; touch -t 202001010001 users.dov");
    sandbox
}

#[test]
fn a_reader_waits_for_the_rest_of_a_checkout() {
    for between_parts in ["true", "rm users.dov/01-of-4.dov; touch -t 202001010001 users.dov"] {
        let sandbox = half_checked_out();
        sandbox.ok(between_parts);
        let reader = sandbox.spawn("exec git-tsdb query users.dov age=0 --count");
        sandbox.ok("sleep 0.5; mv ../new/*.dov users.dov; rm .git/index.lock");
        assert_eq!(reader.finish().stdout, "30\n", "{between_parts}");
    }
}

#[test]
fn a_checkout_that_never_ends_stops_readers_but_an_open_editor_does_not() {
    let sandbox = half_checked_out();
    let path = sandbox.child("users.dov");
    let library = std::thread::spawn(move || git_tsdb::Database::open(path).is_err());
    sandbox.refuses("git tsdb query users.dov", &["still checking out", "index.lock"]);
    assert!(library.join().unwrap());
    for lock in [
        "echo filled > .git/index.lock; touch users.dov",
        ": > .git/index.lock; touch -t 202001010001 users.dov",
    ] {
        sandbox.prints(&format!("{lock}; git tsdb query users.dov --count"), "40\n");
    }
}

#[test]
fn readers_see_one_state_while_batches_land() {
    let sandbox = with_batch();
    sandbox.ok("git tsdb split users.dov --parts 32; git tsdb sql --write 'update users set age = 0'");
    let count_up = "for n in $(seq 15); do git-tsdb sql --write 'update users set age = age + 1'; done";
    let mut writers = [(); 2].map(|()| sandbox.spawn(count_up));
    while writers.iter_mut().any(Background::is_running) {
        sandbox.prints("git-tsdb filter users.dov --format dov | cut -f2 | uniq | wc -l", "1\n");
    }
    assert_eq!(writers.map(|writer| writer.finish().code), [0, 0]);
    sandbox.prints("git tsdb query users.dov age=30 --count", "40\n");
}

#[test]
fn a_change_of_layout_that_is_killed_at_each_step_keeps_every_record() {
    let in_one_step: &[&str] = &["turn", "written", "durable", "renamed"];
    for (variable, steps) in [
        ("", in_one_step),
        ("GIT_TSDB_NO_EXCHANGE=1", &["waiting", "vacated", "renamed"]),
    ] {
        for step in steps {
            let sandbox = Sandbox::with_users();
            let before = sandbox.users();
            for command in [
                "split users.dov --parts 2",
                "split users.dov --parts 3",
                "unsplit users.dov",
            ] {
                sandbox.says(
                    -1,
                    &format!("{variable} GIT_TSDB_KILL_AT={step} exec git-tsdb {command}"),
                    &[],
                );
                assert_eq!(sandbox.users(), before, "{step}");
                sandbox.ok(&format!("{variable} git-tsdb {command}"));
                assert_eq!(sandbox.users(), before, "{step}");
                sandbox.prints("ls -A", "users.dov\nusers.dov.lock\n");
            }
        }
    }
}

#[test]
fn a_change_of_layout_that_was_killed_never_brings_a_deleted_table_back() {
    let sandbox = Sandbox::with_users();
    sandbox.says(
        -1,
        "GIT_TSDB_NO_EXCHANGE=1 GIT_TSDB_KILL_AT=waiting exec git-tsdb split users.dov",
        &[],
    );
    sandbox.prints(
        "rm users.dov; git tsdb add users.dov a=1 >&2; git tsdb query users.dov --count",
        "1\n",
    );
}
