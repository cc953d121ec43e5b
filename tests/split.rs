//! Split tables in the work tree: every command gives what it gives for one file, and bad folders are refused.

use crate::support::*;

/// A table with comments in every place, whose records land in all of four parts.
pub fn commented_table() -> String {
    let records = many_records(40).replace(&nth_id(7), &format!("# About seven\n{}", nth_id(7)));
    format!("# Our people\n{}", records.replace("\n\n", "\n# The end\n\n"))
}

/// A repository in which `users.dov` is [`commented_table`] in one file.
pub fn repo_with_table() -> Sandbox {
    static REPO: Template = Template::new(|| {
        let sandbox = Sandbox::repo();
        sandbox.write("users.dov", &commented_table());
        sandbox.ok("git commit -qam Fill");
        sandbox
    });
    REPO.copy()
}

/// Like [`repo_with_table`], in four parts.
pub fn split_repo() -> Sandbox {
    static REPO: Template = Template::new(|| {
        let sandbox = repo_with_table();
        sandbox.ok("git tsdb split users.dov --parts 4; git commit -qm Split");
        sandbox
    });
    REPO.copy()
}

/// The path of the part that holds `id`.
pub fn part_of(sandbox: &Sandbox, id: &str) -> String {
    sandbox.ok(&format!("grep -l ^{id} users.dov/*.dov")).trim().into()
}

/// A part that doesn't hold `id`.
pub fn other_part(sandbox: &Sandbox, id: &str) -> String {
    let parts = sandbox.ok(&format!("grep -L ^{id} users.dov/*.dov || true"));
    parts.lines().next().unwrap().into()
}

#[test]
fn split_and_unsplit_give_back_the_same_bytes_and_rights() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &commented_table());
    sandbox.says(
        0,
        "chmod 640 users.dov; git tsdb split users.dov --parts 3",
        &["3 parts"],
    );
    sandbox.prints(
        "stat -c '%a %n' users.dov/*; sed 's/^table [0-9a-f]\\{16\\}$/table ID/' users.dov/tsdb-split",
        "640 users.dov/00-of-3.dov\n640 users.dov/01-of-3.dov\n640 users.dov/02-of-3.dov\n640 users.dov/tsdb-split\n\
         git-tsdb split table\nlayout 2\nparts 3\ntable ID\nheader\n# Our people\nfooter\n# The end\n",
    );
    sandbox.says(0, "git tsdb split users.dov/ --parts 64", &["64 parts"]);
    sandbox.says(0, "git tsdb split users.dov", &["64 parts already"]);
    sandbox.prints(
        "ls users.dov | wc -l; git tsdb check users.dov/*.dov; git tsdb unsplit users.dov",
        "65\n",
    );
    assert_eq!(
        without_stamps(&sandbox.read("users.dov")),
        without_stamps(&commented_table())
    );
    sandbox.prints("stat -c '%a' users.dov; ls", "640\nusers.dov\nusers.dov.lock\n");
    sandbox.says(0, "git tsdb split users.dov", &["16 parts"]);
}

fn without_stamps(text: &str) -> String {
    regex::Regex::new(r"# \d{14}\n").unwrap().replace_all(text, "").into()
}

#[test]
fn a_script_cannot_tell_the_two_layouts_apart() {
    let (seven, nine, new) = (nth_id(7), nth_id(9), nth_id(100));
    let script = format!(
        r#"set +e; exec 2>&1; export GIT_AUTHOR_DATE='2026-01-01T00:00:00Z'
        show() {{ echo "== $*"; "$@"; echo "exit $?"; }}
        printf 'fields.name.unique = true\nfields.age.type = "integer"\n' > users.schema.toml
        printf '+{new}\tname=New\n~{seven}\tage=1\n-{nine}\n' > ../a.atv
        printf 'name,age\nPerson 0000003,77\n' > ../a.csv
        show git tsdb apply users.dov ../a.atv
        show git tsdb apply users.dov ../a.atv
        show git tsdb set users.dov {seven} name=New
        show git tsdb set users.dov {seven} age=old
        show git tsdb set users.dov {nine} age=2
        show git tsdb set users.dov --where name=New age=5
        show git tsdb rm users.dov --where age=21
        show git tsdb import users.dov ../a.csv --key name
        show git tsdb sql --write 'update users set age = age + 1 where age > 55'
        git tsdb compact users.dov 2>/dev/null
        show git tsdb status
        show git tsdb diff
        show git tsdb diff --stat --key nmae
        show git tsdb diff --key name --format jsonl
        git add .; show git tsdb diff --cached --format atv
        git commit -qm Edit; show git tsdb show --format jsonl
        show git tsdb restore users.dov {nine} --source HEAD~
        for rev in '' '--rev HEAD~'; do
            show git tsdb query users.dov age=22 $rev
            show git tsdb filter users.dov 'ngt age 40' --sort age --format csv $rev
            show git tsdb filter users.dov 'ngt name 40' --count $rev
            show git tsdb records users.dov {seven} {new} $A $rev
            show git tsdb export users.dov --format jsonl $rev
            show git tsdb describe users.dov $rev
            show git tsdb tables $rev
            show git tsdb check $rev
            show git tsdb dump $rev
            show git tsdb sql 'select count(*), sum(age) from users' $rev
        done
        show git tsdb log users.dov
        show git tsdb log users.dov {seven}
        show git tsdb log users.dov $A
        show git tsdb blame users.dov
        show git tsdb blame users.dov {seven}
        show git tsdb blame users.dov {seven} --rev HEAD~
        show git tsdb sql "select field, old, new from tsdb_diff('users', 'HEAD~', 'HEAD')"
        show git tsdb relate users.dov; cat users.kv.rtv
        show git tsdb query users.dov name=New
        printf 'name\tNew\n' > ../q.qtv; show tsdb --query ../q.qtv users.dov
        printf -- '-{new}\n' > ../b.atv; show tsdb users.dov ../b.atv; show tsdb --query ../q.qtv users.dov"#
    );
    let varying = regex::Regex::new(r"\b([0-9a-f]{7}|\d{14})\b").unwrap();
    let [one_file, split] = [repo_with_table(), split_repo()].map(|sandbox| {
        let printed = without_stamps(&sandbox.run(&script).stdout);
        varying.replace_all(&printed, "…").into_owned()
    });
    assert!(one_file.matches("exit 0").count() > 35, "{one_file}");
    for (one_file, split) in one_file.split("\n== ").zip(split.split("\n== ")) {
        assert_eq!(split, one_file);
    }
}

#[test]
fn a_damaged_folder_is_an_error_and_never_fewer_records() {
    let seven = nth_id(7);
    for (damage, words) in [
        ("rm users.dov/02-of-4.dov", &["users.dov/02-of-4.dov", "is missing"]),
        ("rm users.dov/tsdb-split", &["users.dov/tsdb-split", "is missing"]),
        (
            "echo > users.dov/notes.dov",
            &["users.dov/notes.dov", "none of its parts"],
        ),
        (
            "echo > users.dov/04-of-8.dov",
            &["users.dov/04-of-8.dov", "none of its parts"],
        ),
        (
            "ln -sf 00-of-4.dov users.dov/01-of-4.dov",
            &["01-of-4.dov", "split table"],
        ),
        (
            "sed -i s/parts.4/parts/ users.dov/tsdb-split",
            &["tsdb-split:3", "damaged"],
        ),
        (": > users.dov/tsdb-split", &["tsdb-split:1", "damaged"]),
        (
            "sed -i s/layout.2/layout\\ 3/ users.dov/tsdb-split",
            &["layout 3", "upgrade"],
        ),
    ] {
        let sandbox = split_repo();
        sandbox.ok(damage);
        for command in [
            "query users.dov age=27".into(),
            format!("records users.dov {seven}"),
            format!("set users.dov {seven} age=1"),
            "unsplit users.dov".into(),
        ] {
            sandbox.refuses(&format!("git-tsdb {command}"), words);
        }
        sandbox.says(1, "git-tsdb check", words);
        sandbox.says(1, "git add -A; git commit -qm Damaged", words);
        sandbox.says(
            1,
            "git commit -qnm Damaged; git-tsdb export users.dov --format csv --rev HEAD",
            words,
        );
    }
}

#[test]
fn what_editors_and_windows_leave_is_no_damage() {
    let sandbox = split_repo();
    let before = sandbox.users();
    sandbox.ok(
        "cd users.dov; sed -i '1s/^/\\xEF\\xBB\\xBF/; s/$/\\r/' *; touch .DS_Store .00-of-4.dov.swp 00-of-4.dov.orig",
    );
    assert_eq!(sandbox.users(), before);
    sandbox.refuses("git tsdb unsplit users.dov", &["would be lost"]);
    sandbox.says(1, "git tsdb compact --check", &["users.dov"]);
    sandbox.ok("git tsdb compact; git diff --quiet -- '*.dov/*.dov'");
    sandbox.refuses("git tsdb add users.dov/00-of-4.dov a=1", &["name the table: users.dov"]);
    sandbox.refuses(
        "cd users.dov; git tsdb add new.dov a=1",
        &["name the table: ../users.dov"],
    );
}

#[test]
fn a_record_in_the_wrong_part_is_found_and_moved_and_never_committed() {
    let sandbox = Sandbox::repo();
    // Large enough for the parts that were verified to be remembered.
    sandbox.write("users.dov", &many_records(30_000));
    sandbox.ok("git tsdb split users.dov --parts 4; git commit -qm Split; git tsdb relate users.dov");
    let id = nth_id(7);
    let (own, other) = (part_of(&sandbox, &id), other_part(&sandbox, &id));
    sandbox.ok(&format!("grep ^{id} {own} >> {other}; sed -i /^{id}/d {own}"));
    let words = [&format!("{other}:"), "wrong part", &own["users.dov/".len()..]];
    // The first read also notes in a cache which parts it has verified.
    sandbox.says(1, &format!("git-tsdb records users.dov {id}"), &words);
    for command in [
        format!("records users.dov {id}"),
        format!("set users.dov {id} age=1"),
        "query users.dov age=27".into(),
        "diff".into(),
    ] {
        sandbox.refuses(&format!("git-tsdb {command}"), &words);
    }
    sandbox.says(1, "git tsdb check", &words);
    sandbox.says(1, "git commit -qam Misplaced", &words);
    sandbox.ok("git tsdb compact users.dov");
    sandbox.assert_clean();

    sandbox.ok(&format!("printf '{id}\\tage=0\\n' >> {other}"));
    sandbox.refuses("git tsdb compact users.dov", &["two different records"]);
}

#[test]
fn a_table_is_not_split_or_joined_out_of_its_filter() {
    let sandbox = repo_with_table();
    sandbox.ok(
        "git config filter.rot.clean 'tr a-z n-za-m'; git config filter.rot.smudge 'tr a-z n-za-m'
        echo 'users.dov filter=rot' >> .gitattributes; git add --renormalize .; git commit -qm Hide",
    );
    let before = sandbox.users();
    let split = "git tsdb split users.dov --parts 4";
    sandbox.refuses(split, &["same attributes", "\n/users.dov/** filter=rot\n"]);
    // The marker holds the comments, so it needs the filter too.
    sandbox.ok("echo 'users.dov/*.dov filter=rot' >> .gitattributes");
    sandbox.refuses(split, &["\n/users.dov/** filter=rot\n"]);
    sandbox.ok(&format!(
        "sed -i '/rot/d' .gitattributes; printf '/users.dov filter=rot\\n/users.dov/** filter=rot\\n' >> .gitattributes
        {split}; git commit -qam Split; git tsdb set users.dov {} name=Secret; git commit -qam Edit",
        nth_id(7)
    ));
    sandbox.says(1, "git grep -e Person -e people -e Secret HEAD HEAD~", &[]);
    sandbox.prints("git tsdb filter users.dov --format dov --rev HEAD~", &before);
    sandbox.says(0, "git tsdb show", &["Secret"]);
    sandbox.ok("sed -i '/dov filter/d' .gitattributes");
    sandbox.refuses("git tsdb unsplit users.dov", &["\n/users.dov filter=rot\n"]);
}

#[test]
fn a_table_is_not_split_or_joined_across_an_ignore_rule() {
    let sandbox = Sandbox::repo();
    sandbox.ok("cp users.dov secret.dov; git tsdb split secret.dov --parts 2; echo 'secret.dov/' >> .gitignore");
    sandbox.refuses("git tsdb unsplit secret.dov", &["same ignore rules", "\n/secret.dov\n"]);
    sandbox.ok("echo /secret.dov >> .gitignore; git tsdb unsplit secret.dov; git check-ignore secret.dov");
    sandbox.ok("echo '*-of-*' >> .gitignore");
    sandbox.refuses("git tsdb split users.dov", &["\n!/users.dov\n!/users.dov/*\n"]);
    sandbox.ok("printf '!/users.dov\\n!/users.dov/*\\n' >> .gitignore; git tsdb split users.dov");
}

#[test]
fn a_commit_never_takes_a_new_layout_for_a_deletion() {
    let sandbox = repo_with_table();
    sandbox.ok("git tsdb split users.dov --parts 4; git reset -q");
    sandbox.prints("git tsdb diff", "");
    sandbox.says(
        1,
        "git rm -q --cached users.dov; git commit -qm Lost",
        &["git add users.dov"],
    );
    sandbox.ok("git add users.dov; git commit -qm Split; git rm -qr --cached users.dov; git commit -qm Untrack");
    sandbox.says(0, "git tsdb status", &["untracked  40 added"]);
}

#[test]
fn history_sees_through_every_change_of_layout_and_of_name() {
    let sandbox = repo_with_table();
    let id = nth_id(7);
    let changes = [
        "split users.dov --parts 2",
        "split users.dov --parts 5",
        "unsplit users.dov",
        "split users.dov",
    ];
    for (age, change) in changes.iter().enumerate() {
        sandbox.prints(
            &format!("git tsdb {change}; git tsdb diff HEAD; git commit -qm Layout; git tsdb show"),
            "",
        );
        sandbox.ok(&format!(
            "git tsdb set users.dov {id} age={age}; git commit -qam Age{age}"
        ));
    }
    for number in 20..25 {
        sandbox.ok(&format!(
            "git tsdb rm users.dov {}; git commit -qam Remove",
            nth_id(number)
        ));
    }
    sandbox.says(
        0,
        "git mv users.dov people.dov; git tsdb status",
        &["no record changed (was users.dov)"],
    );
    sandbox.ok("git commit -qm Rename");
    let log = "select subject, count(*) from tsdb_log('people') where subject != 'Add users'";
    sandbox.prints(
        &format!("git tsdb sql --format csv \"{log} group by 1\""),
        "subject,count(*)\nAge0,1\nAge1,1\nAge2,1\nAge3,1\nFill,90\nRemove,10\n",
    );
    sandbox.prints(
        &format!("git tsdb log people.dov {id} --format jsonl | grep -o '\"subject\":\"[^\"]*' | cut -c12- | uniq"),
        "Age3\nAge2\nAge1\nAge0\nFill\n",
    );
    sandbox.prints(
        &format!("git tsdb blame people.dov {id} | tail -n +2 | cut -c3-9 | xargs -n1 git log -1 --format=%s"),
        "Age3\nFill\n",
    );
    for paths in ["", "'*.dov'", "':(glob)*.dov'"] {
        let diff = format!("git tsdb diff --stat HEAD~14 HEAD~6 -- {paths}");
        sandbox.prints(&diff, "users.dov: 0 added, 1 changed, 0 deleted\n");
    }
}

#[test]
fn only_the_parts_concerned_are_read() {
    let sandbox = split_repo();
    let id = nth_id(7);
    let other = other_part(&sandbox, &id);
    // With its blob gone and its text spoilt, any reading of this part would fail.
    sandbox.ok(&format!(
        "git tsdb set users.dov {id} age=1; git commit -qam One; git update-index --assume-unchanged {other}
        blob=$(git rev-parse HEAD:{other}); mv .git/objects/${{blob:0:2}}/${{blob:2}} ../blob; echo spoilt > {other}"
    ));
    sandbox.says(
        0,
        &format!("git tsdb set users.dov {id} age=2; git tsdb diff"),
        &["1 → 2"],
    );
    sandbox.says(0, "git add -u; git tsdb hook pre-commit; git tsdb show", &["27 → 1"]);
    sandbox.says(0, &format!("git tsdb log users.dov {id}"), &["27 → 1"]);
    sandbox.says(0, &format!("git tsdb blame users.dov {id}"), &["Not committed"]);
}

#[test]
fn a_table_of_many_parts_needs_few_open_files() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.dov", &many_records(30_000));
    sandbox.prints(
        "ulimit -n 64; git tsdb split users.dov --parts 200; git commit -qm Split
        git tsdb sql --write 'update users set age = 0 where age = 20'; git commit -qam Edit
        git tsdb query users.dov age=0 --count; git tsdb query users.dov age=20 --count --rev HEAD~",
        "600\n600\n",
    );
}

#[test]
fn a_sparse_checkout_reads_the_table_from_the_index_and_never_starts_it_afresh() {
    let sandbox = split_repo();
    let before = sandbox.users();
    sandbox.ok("git sparse-checkout set --no-cone /.git*");
    sandbox.assert_missing("users.dov");
    assert_eq!(sandbox.users(), before);
    sandbox.refuses("git tsdb add users.dov a=1", &["outside the sparse checkout"]);
}

#[test]
fn the_library_reads_and_writes_it_by_its_name() {
    let sandbox = split_repo();
    let path = sandbox.child("users.dov");
    let before = git_tsdb::Database::open(&path).unwrap();
    git_tsdb::apply(&path, format!("-{}\n-{}\n", nth_id(1), nth_id(2)).as_bytes()).unwrap();
    let ids: Vec<String> = git_tsdb::Database::open(&path)
        .unwrap()
        .records()
        .map(|record| record.id())
        .collect();
    assert_eq!(ids, Vec::from_iter([0].into_iter().chain(3..40).map(nth_id)));
    assert_eq!(before.records().count(), 40);
}

#[test]
fn the_hook_suggests_splitting_a_file_past_50_megabytes() {
    let sandbox = Sandbox::repo();
    let table = |count| (0..count).map(|number| format!("{}\tv={}\n", nth_id(number), "x".repeat(999_000)));
    sandbox.write_bytes("users.dov", table(51).collect::<String>() + "\n");
    sandbox.says(
        0,
        "git -c core.compression=0 commit -qam Large",
        &["`git tsdb split users.dov`"],
    );
}

#[test]
fn a_backup_of_a_split_table_is_no_table() {
    let sandbox = split_repo();
    let before = sandbox.ok("git tsdb tables");
    sandbox.prints(
        "cp -R users.dov users.dov.tsdb-before-resolve; git tsdb tables",
        &before,
    );
}

#[test]
fn a_hidden_file_that_keeps_a_removed_tables_folder_is_named() {
    let sandbox = split_repo();
    sandbox.ok("touch users.dov/.DS_Store; git rm -qr users.dov");
    sandbox.refuses("git tsdb add users.dov a=1", &[".DS_Store", "remove it"]);
}
