//! `apply`, `add`, `set`, `rm`, `id` and `compact`.

use crate::support::*;

#[test]
fn apply_creates_a_database_and_each_action_sees_those_before_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.atv",
        "# a comment\n+$B\tname=Bob\n\n+$A\tname=A\tr=x\tr=y\n~$A\tname=\\x00\n-$B\n!$C\tn=1\n",
    );
    sandbox.ok("git tsdb apply users.dov a.atv");
    assert_eq!(sandbox.users(), expand("$A\tr=[\"x\",\"y\"]\n$C\tn=1\n"));
    assert_has(&sandbox.read("users.dov"), &["\n-$B\n+$C\tn=1\n# "]);
}

#[test]
fn a_batch_with_one_bad_action_changes_nothing() {
    let sandbox = Sandbox::with_users();
    for (action, message) in [
        ("+$B\tx=1", "already exists"),
        ("$D\tx=1", "does not start with +, -, ~ or !"),
        (" ~$B\tx=1", "starts with a space or a tab"),
        ("-$D", "no record $D"),
        ("~$D\tx=1", "no record $D"),
        ("~$B\tage=\\x00\tcity=\\x00\tname=\\x00", "with no field"),
    ] {
        sandbox.write("a.atv", &format!("~$A\tage=31\n{action}\n"));
        sandbox.refuses("git tsdb apply users.dov a.atv", &["a.atv:2: ", message, action]);
    }
}

#[test]
fn a_dry_run_prints_the_changes_and_writes_nothing() {
    let sandbox = Sandbox::with_users();
    sandbox.prints(
        r#"printf "~$A\tage=31\n" | git tsdb apply users.dov --dry-run"#,
        "~ $A  Alice\n    age: 30 → 31\n",
    );
    sandbox.assert_text("users.dov", USERS);
}

#[test]
fn arguments_are_literal_and_a_repeated_key_makes_an_array() {
    let sandbox = Sandbox::new();
    let id = sandbox.ok(r#"git tsdb add users.dov 'path=C:\new=1 ' r=b r=a 'list=["x"]' --class E"#);
    assert!(id.starts_with("EG"));
    let fields = r#""list":"[\"x\"]","path":"C:\\new=1 ","r":["b","a"]"#;
    sandbox.prints(
        &format!("git tsdb records users.dov {id}"),
        &format!("{{\"_uuid\":\"{}\",{fields}}}\n", id.trim()),
    );
}

#[test]
fn set_and_rm_change_only_what_they_name() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git tsdb set users.dov $A email=a@example.com --unset city; git tsdb rm users.dov $B $C");
    assert_eq!(sandbox.users(), expand("$A\tage=30\temail=a@example.com\tname=Alice\n"));
    sandbox.refuses("git tsdb set users.dov $D age=1", &["no record $D", "did you mean $A?"]);
    sandbox.refuses("git tsdb set user.dov $A age=1", &["did you mean users.dov?"]);
}

#[test]
fn a_patch_that_fits_is_made_in_place_and_a_longer_one_is_appended() {
    let sandbox = Sandbox::with_users();
    let inode = sandbox.ok("ls -i users.dov");
    sandbox.ok("git tsdb set users.dov $A city=Nara; git tsdb set users.dov $B city=Marseille");
    assert_has(
        &sandbox.read("users.dov"),
        &["city=Nara\tname=Alice \n", "city=Paris", "\n~$B\tcity=Marseille\n# "],
    );
    sandbox.prints("ls -i users.dov", &inode);
}

#[test]
fn passing_the_threshold_compacts() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git config tsdb.compactThreshold 2; git tsdb add users.dov n=1; git tsdb add users.dov n=2");
    sandbox.says(1, "git tsdb compact --check", &["users.dov"]);
    sandbox.prints("git tsdb add users.dov n=3 >/dev/null; git tsdb compact --check", "");
    sandbox.refuses(
        "git -c tsdb.compactThreshold=many tsdb add users.dov n=4",
        &["tsdb.compactThreshold is 'many'"],
    );
}

#[test]
fn compaction_keeps_comments_and_the_stamp_and_leaves_a_compact_file_alone() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "users.dov",
        "# top\n$A\tb=1\ta=2  \n# of B\n$B\ta=1\n# of C\n$C\ta=1\n\n-$B\n# why\n# 20260103100000\n",
    );
    sandbox.says(0, "git tsdb compact users.dov", &["Compacted: users.dov"]);
    sandbox.assert_text(
        "users.dov",
        "# top\n$A\ta=2\tb=1\n# of C\n$C\ta=1\n\n# 20260103100000\n",
    );
    sandbox.prints(
        "git tsdb compact users.dov 2>&1; ls -i users.dov",
        &sandbox.ok("ls -i users.dov"),
    );
}

#[test]
fn ids_are_distinct_and_decode() {
    let sandbox = Sandbox::new();
    sandbox.prints("git tsdb id -n 9000 | sort -u | grep -c '^NG'", "9000\n");
    sandbox.prints(
        "git tsdb id --decode NGk26c9d0K01",
        "class  N\ntime   2026-03-10 04:00:45 +08:00\norder  01\n",
    );
}

#[test]
fn writes_keep_the_mode_and_follow_a_symlinked_database() {
    let sandbox = Sandbox::with_users();
    sandbox.link("link.dov", "users.dov");
    sandbox.ok("chmod 640 users.dov; git tsdb rm link.dov $A $B; git tsdb compact link.dov");
    sandbox.prints(
        "test -L link.dov; ls -l users.dov | cut -c1-10; git tsdb filter users.dov",
        "-rw-r-----\n$C\n",
    );
}

#[test]
fn a_symlink_planted_at_one_of_our_names_is_never_written_through() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &many_records(2000));
    sandbox.write("victim", "untouched");
    for ending in ["dov.lock", "dov.tsdb-cache", "dov.tsdb-relate", "kv.rtv", "kt.ptv"] {
        sandbox.link(&format!("users.{ending}"), "victim");
    }
    sandbox.refuses("git tsdb add users.dov n=1", &["users.dov.lock", "symbolic link"]);
    sandbox.ok("rm users.dov.lock; git tsdb add users.dov n=1; git tsdb relate users.dov; git tsdb plane users.dov");
    sandbox.prints("cat victim; git tsdb query users.dov n=1 --count", "untouched1\n");
}

/// Counted in bytes and page faults, not in time.
#[cfg(target_os = "linux")]
#[test]
#[cfg(not(feature = "portable"))]
fn a_small_write_reads_and_writes_little_of_a_large_file() {
    let sandbox = Sandbox::new();
    let cost = |records| {
        sandbox.write("users.dov", &many_records(records));
        sandbox.ok("git tsdb add users.dov n=1");
        let script = format!(
            "git-tsdb set users.dov {} 'name=A much longer name'; grep wchar /proc/$$/io | cut -d' ' -f2; cut -d' ' -f11 /proc/$$/stat",
            nth_id(7)
        );
        sandbox
            .ok(&script)
            .lines()
            .map(|number| number.parse().unwrap())
            .collect::<Vec<usize>>()
    };
    let (small, large) = (cost(2000), cost(400_000));
    assert!(large[0] < 4096, "{} bytes were written", large[0]);
    assert!(
        large[1] < small[1] + 100,
        "page faults rose from {} to {}",
        small[1],
        large[1]
    );
}

#[test]
fn a_large_batch_shows_progress_on_a_terminal_only() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.atv",
        &(0..50_000)
            .rev()
            .map(|number| format!("+{}\tn={number:09}\n", nth_id(number)))
            .collect::<String>(),
    );
    assert_has(&sandbox.screen("git tsdb apply one.dov a.atv"), &["Reading", "%"]);
    sandbox.prints(
        "git tsdb apply two.dov a.atv 2>&1; git tsdb filter two.dov --count",
        "50000\n",
    );
}

#[test]
fn ids_from_a_loop_of_commands_differ() {
    Sandbox::new().prints("for _ in $(seq 150); do git-tsdb id; done | sort -u | wc -l", "150\n");
}

#[test]
fn imports_share_no_id_with_each_other_or_with_deleted_records() {
    let sandbox = Sandbox::new();
    sandbox.prints(
        "(echo n; seq 3000) > a.csv; printf 'n\\n1\\n' > one.csv
         git tsdb import a.dov a.csv & git tsdb import b.dov a.csv; wait; git tsdb query a.dov > ids; git tsdb query b.dov >> ids
         git tsdb import a.dov one.csv --key n --prune; git tsdb import a.dov a.csv; git tsdb query a.dov >> ids; sort -u ids | wc -l",
        "9000\n",
    );
}

#[test]
fn compaction_prints_the_comments_that_it_drops() {
    let sandbox = Sandbox::with_users();
    for command in [
        "git tsdb compact users.dov",
        "git -c tsdb.compactThreshold=0 tsdb add users.dov n=1",
    ] {
        sandbox.says(
            0,
            &format!("echo '# ask Bob' >> users.dov; {command}"),
            &["dropped these comments", "# ask Bob"],
        );
    }
}

#[test]
fn tabs_that_a_spreadsheet_adds_to_short_actions_are_ignored() {
    let sandbox = Sandbox::new();
    sandbox.write("a.atv", "+$A\tn=1\tm=2\n+$B\tn=3\t\n-$A\t\t\n");
    sandbox.ok("git tsdb apply users.dov a.atv");
    assert_eq!(sandbox.users(), expand("$B\tn=3\n"));
}

#[test]
fn a_table_is_read_from_a_pipe() {
    let sandbox = Sandbox::with_users();
    sandbox.prints(
        "cat users.dov | git tsdb query - name=Bob; git tsdb query <(cat users.dov) name=Bob",
        "$B\n$B\n",
    );
    sandbox.make_folder("folder.dov");
    sandbox.refuses("git tsdb query folder.dov", &["folder.dov"]);
}

#[test]
fn the_library_writes_outside_a_repository() {
    let sandbox = Sandbox::with_users();
    git_tsdb::apply(sandbox.child("users.dov"), expand("-$A\n").as_bytes()).unwrap();
    sandbox.prints("git tsdb query users.dov", "$B\n$C\n");
}

#[test]
fn only_a_clone_whose_attributes_ask_for_the_driver_is_told_to_install_it() {
    let sandbox = Sandbox::with_users();
    assert_eq!(
        sandbox
            .says(0, "git init -q; git tsdb set users.dov $A age=1", &[])
            .stderr,
        ""
    );
    sandbox.write(".gitattributes", "*.dov merge=tsdb\n");
    sandbox.says(0, "git tsdb set users.dov $A age=2", &["would merge tables by line"]);
}
