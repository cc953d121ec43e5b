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
        sandbox.says(1, "git commit -qm Half", &["never finished"]);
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
