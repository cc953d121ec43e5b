//! Writers and readers while git is at work on the same files, and the rights of the files that we make.

use crate::support::*;

#[test]
fn no_acknowledged_write_is_lost_to_a_loop_of_switch_stash_and_merge() {
    let sandbox = Sandbox::repo();
    // The branches differ in the table, so every switch and merge rewrites it. Git may refuse any step.
    let mut git = sandbox.spawn(
        "git branch other; set +e
         for round in $(seq 12); do
             git commit -qam Main; git switch -q other; sleep 0.02
             git commit -qam Other; git stash -q; git switch -q main; sleep 0.02
             git stash -q; git merge -q --no-edit other; sleep 0.02
         done 2>/dev/null; touch ../done",
    );
    let writers = [1, 2].map(|writer| {
        sandbox.spawn(&format!(
            "until [ -e ../done ]; do git-tsdb add users.dov writer={writer} || true; done"
        ))
    });
    wait_until(|| !git.is_running());
    let acknowledged: String = writers.into_iter().map(|writer| writer.finish().stdout).collect();
    let versions = sandbox.ok(
        "git tsdb query users.dov; for commit in main other $(git stash list --format=%H); do git tsdb query users.dov --rev $commit; done",
    );
    let lost: Vec<&str> = acknowledged.lines().filter(|id| !versions.contains(id)).collect();
    assert_eq!(lost, [""; 0]);
    assert!(acknowledged.lines().count() > 10, "the writers hardly got a turn");
    sandbox.prints("git tsdb query users.dov name --count", "3\n");
}

#[test]
fn a_write_and_a_read_in_the_gap_of_a_checkout_wait_for_the_whole_table() {
    for gap in ["true", ": > $part", "head -1 ../whole > $part"] {
        let sandbox = Sandbox::repo();
        sandbox.ok(&format!(
            "part=users.dov$PART_A; cp $part ../whole; touch .git/index.lock; rm $part; {gap}"
        ));
        let writer = sandbox.spawn("git-tsdb add users.dov n=1");
        let reader = sandbox.spawn("git-tsdb query users.dov name --count");
        sandbox.ok("sleep 0.3; cp ../whole users.dov$PART_A; rm .git/index.lock");
        assert_eq!(
            (writer.finish().code, reader.finish().stdout.as_str()),
            (0, "3\n"),
            "{gap}"
        );
        sandbox.prints("git tsdb query users.dov --count", "4\n");
    }
}

#[test]
fn a_write_gives_up_on_a_lock_that_stays_and_names_it_while_reads_and_hooks_go_on() {
    let sandbox = Sandbox::repo();
    sandbox.write(
        ".git/hooks/prepare-commit-msg",
        "#!/bin/sh\ntest -e .git/index.lock && git-tsdb add log.dov n=1\n",
    );
    sandbox.ok("chmod +x .git/hooks/*; git tsdb set users.dov $A n=1; git commit -qam Hooked");
    sandbox.assert_exists("log.dov");
    sandbox.prints("touch .git/index.lock; git tsdb query users.dov --count", "3\n");
    sandbox.refuses(
        "git tsdb set users.dov $A n=2",
        &["Waiting, because git holds", ".git/index.lock"],
    );
}

#[test]
fn a_write_waits_for_a_git_command_between_its_steps_unless_that_command_started_it() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A n=1; git commit -qam One");
    sandbox.ok("git rebase -q HEAD~1 --exec 'git-tsdb add other.dov n=1'");
    let rebase = sandbox
        .spawn("git rebase -q HEAD~1 --exec 'touch ../paused; until [ -e ../go ]; do touch .git; sleep 0.02; done'");
    wait_until(|| sandbox.child("../paused").exists());
    let mut writer = sandbox.spawn("git-tsdb set users.dov $B n=2");
    sandbox.ok("sleep 0.3");
    let has_waited = writer.is_running();
    sandbox.ok("touch ../go");
    assert_eq!((has_waited, rebase.finish().code, writer.finish().code), (true, 0, 0));
}

#[test]
fn a_tracked_table_that_is_missing_is_not_started_afresh_until_git_forgets_it() {
    let sandbox = Sandbox::repo();
    sandbox.write("a.atv", "+$D\tn=1\n");
    sandbox.write("a.csv", "n\n");
    sandbox.ok("rm -r users.dov");
    for command in [
        "git tsdb add users.dov n=1",
        "tsdb users.dov a.atv",
        "tsdb --compact users.dov",
        "git tsdb import users.dov a.csv",
    ] {
        sandbox.refuses(command, &["git tracks it"]);
    }
    let error = git_tsdb::apply(sandbox.child("users.dov"), &b""[..]).unwrap_err();
    assert_has(&error.to_string(), &["git tracks it"]);
    let hint = sandbox.run("git tsdb add users.dov n=1").stderr;
    sandbox.ok(hint.split('`').nth(3).unwrap());
    sandbox.prints("tsdb users.dov a.atv; git tsdb query users.dov", "$D\n");
}

#[cfg(debug_assertions)]
#[test]
fn a_write_that_git_overtakes_fails_unless_its_records_survive() {
    const SAVE_AGAIN: &str = "for file in users.dov$PARTS; do cp $file new; mv new $file; done";
    for (write, meanwhile, code) in [
        ("set users.dov $A note=longer", "git checkout -q users.dov", 1),
        ("set users.dov $A note=longer", SAVE_AGAIN, 0),
        ("import users.dov ../a.csv", "git checkout -q users.dov", 1),
        ("import users.dov ../a.csv", SAVE_AGAIN, 0),
    ] {
        let sandbox = Sandbox::repo();
        sandbox.write("../a.csv", "name\nDora\n");
        let writer = sandbox.spawn(&format!("GIT_TSDB_STOP_AT=outlasting exec git-tsdb {write}"));
        wait_until(|| sandbox.ok(&format!("ps -o stat= -p {}", writer.pid())).starts_with('T'));
        sandbox.ok(&format!("{meanwhile}; kill -CONT {}", writer.pid()));
        let ran = writer.finish();
        assert_eq!(
            (ran.code, ran.stderr.contains("may have undone")),
            (code, code == 1),
            "{write}; {meanwhile}"
        );
    }
}

#[test]
fn a_hard_linked_backup_is_never_written_through() {
    let sandbox = Sandbox::with_users();
    for write in ["set users.dov $A age=31", "add users.dov n=1"] {
        sandbox.ok(&format!("ln -f users.dov backup; cp users.dov before; git tsdb {write}; cmp backup before; ! cmp -s users.dov before"));
    }
}

#[test]
fn the_files_beside_a_table_have_its_rights() {
    for mode in ["600", "660"] {
        let sandbox = Sandbox::new();
        sandbox.write("users.dov", &many_records(2000));
        sandbox.prints(
            &format!(
                "umask 022; chmod {mode} users.dov; git tsdb add users.dov n=1 >/dev/null; git tsdb compact users.dov
                 git tsdb relate users.dov; git tsdb plane users.dov; test $(ls | wc -l) -gt 10; stat -c %a * | sort -u"
            ),
            &format!("{mode}\n"),
        );
    }
}

#[test]
#[ignore = "needs setfacl and a file system with ACLs: .ci/run installs it"]
fn a_rewrite_keeps_the_acl_and_gains_none_from_the_folder() {
    let sandbox = Sandbox::with_users();
    sandbox.ok(
        "chmod 600 users.dov; cp -p users.dov private.dov; setfacl -m u:12345:rw users.dov; setfacl -d -m u:23456:r .",
    );
    for (table, index) in [("users.dov", "users.kv.rtv"), ("private.dov", "private.kv.rtv")] {
        let before = sandbox.ok(&format!("getfacl -cn {table}"));
        sandbox.ok(&format!(
            "git tsdb add {table} n=1; git tsdb compact {table}; git tsdb relate {table}"
        ));
        for file in [table, index, &format!("{table}.lock")] {
            assert_eq!(sandbox.ok(&format!("getfacl -cn {file}")), before, "{file}");
        }
    }
}
