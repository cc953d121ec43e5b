//! Merging split tables through real git: within one layout, and across two.

use crate::split::{other_part, part_of, repo_with_table, split_repo};
use crate::support::*;

pub fn set(number: usize, fields: &str) -> String {
    format!("git tsdb set users.dov {} {fields}", nth_id(number))
}

pub fn rm(number: usize) -> String {
    format!("git tsdb rm users.dov {}", nth_id(number))
}

/// Makes `users.dov` this many parts, or with 0, one file.
pub fn lay_out(parts: usize) -> String {
    match parts {
        0 => "git tsdb unsplit users.dov".into(),
        _ => format!("git tsdb split users.dov --parts {parts}"),
    }
}

/// The number of parts, or 0.
fn layout(sandbox: &Sandbox) -> usize {
    sandbox
        .ok("git ls-files 'users.dov/*.dov' | wc -l")
        .trim()
        .parse()
        .unwrap()
}

#[test]
fn conflicts_in_several_parts_are_listed_and_resolved_as_in_one_file() {
    let ages = |age: u32| {
        (1..9)
            .map(|number| set(number, &format!("age={age}")))
            .collect::<Vec<_>>()
            .join(";")
    };
    let [one_file, split] = [repo_with_table(), split_repo()].map(|sandbox| {
        sandbox.diverge(
            &format!("{}; {}; {}", ages(1), rm(9), set(10, "a=1")),
            &format!("{}; {}; {}", ages(2), set(9, "a=1"), set(10, "b=2")),
        );
        sandbox.says(1, "git merge topic", &["`git tsdb resolve users.dov"]);
        let script = format!(
            "exec 2>&1; git tsdb status; git tsdb conflicts; git tsdb resolve users.dov {} --theirs
            git tsdb resolve users.dov --where name='Person 0000003' --set age=3; git tsdb conflicts --format jsonl
            git tsdb resolve --ours; git commit -qm Merge; git status --porcelain
            git tsdb unsplit users.dov 2>/dev/null; grep -v '^# 2' users.dov",
            nth_id(7)
        );
        sandbox.ok(&script)
    });
    assert_has(&one_file, &["9 conflicts", "# About seven\n", "\ta=1\tage=30\tb=2\t"]);
    assert_eq!(split, one_file);
}

#[test]
fn a_record_that_gets_a_new_id_moves_to_its_part_and_redo_starts_again() {
    let sandbox = split_repo();
    let add = |name| format!("printf '+$A\\tname={name}\\n+$B\\tname={name}\\n' | git tsdb apply users.dov -");
    sandbox.diverge(&expand(&add("Ours")), &expand(&add("Theirs")));
    sandbox.says(1, "git merge topic", &["add/add"]);
    sandbox.says(0, "git tsdb resolve users.dov $A --ours", &["1 conflict left"]);
    sandbox.says(1, "git tsdb resolve users.dov --redo", &["2 conflicts left"]);
    sandbox.ok("git tsdb resolve users.dov --both; git commit -qm Merge; git tsdb check");
    sandbox.prints("git tsdb query users.dov name=Theirs --count", "2\n");
}

#[test]
fn mergetool_takes_a_part_for_its_table() {
    let sandbox = split_repo();
    sandbox.diverge(&set(1, "age=1"), &set(1, "age=2"));
    sandbox.run("git merge topic");
    sandbox
        .ok("git config mergetool.tsdb.cmd 'git-tsdb resolve --theirs -- \"$MERGED\"'; git mergetool -y --tool=tsdb");
    sandbox.prints("git commit -qm Merge; git tsdb query users.dov age=2 --count", "1\n");
}

#[test]
fn the_schema_beside_the_folder_rules_each_part_and_the_whole() {
    let sandbox = repo_with_table();
    sandbox.write(
        "users.schema.toml",
        "fields.name.unique = true\nfields.age = { type = 'integer', merge = 'max' }\n",
    );
    sandbox.ok(&lay_out(4));
    sandbox.ok("git add .; git commit -qm Split");
    let other = other_part(&sandbox, &nth_id(1));
    let in_other = sandbox.ok(&format!("grep -m1 ^N {other} | cut -f1"));
    let clash = format!("git tsdb set users.dov {} name=Same", in_other.trim());
    sandbox.diverge(&set(1, "age=70 name=Same"), &format!("{}; {clash}", set(1, "age=80")));
    sandbox.says(1, "git merge topic", &["must be unique", "-of-4.dov:"]);
    sandbox.ok(&format!("{}; git commit -qam Merge", set(1, "name=Other")));
    sandbox.prints("git tsdb query users.dov age=80 name=Other --count", "1\n");

    sandbox.ok(&format!(
        "sed -i s/name=Other/name=Same/ {}; git commit -qnam Clash",
        part_of(&sandbox, &nth_id(1))
    ));
    sandbox.says(1, "git tsdb check", &["must be unique", "-of-4.dov:"]);
}

/// Each side deletes a record and edits one. With few parts, git takes one of them for the renamed table.
#[test]
fn no_merge_across_layouts_passes_or_brings_a_deleted_record_back() {
    let edits = |first: usize| format!("{}; {}", rm(first), set(30, &format!("f{first}=x")));
    for (base, ours, theirs, merged) in [
        (0, 2, 0, 2),
        (0, 0, 1, 1),
        (0, 8, 0, 8),
        (0, 0, 8, 8),
        (1, 0, 1, 0),
        (2, 2, 0, 0),
        (8, 0, 8, 0),
        (2, 4, 2, 4),
        (8, 8, 3, 3),
        (0, 4, 4, 4),
        (0, 2, 8, 2),
        (4, 0, 8, 0),
        (8, 0, 0, 0),
        (1, 4, 0, 4),
    ] {
        println!("{base} {ours} {theirs}");
        let sandbox = repo_with_table();
        // An older git doesn't tell the driver that one file has become a single part, and the two merge as one.
        if [base, ours, theirs].contains(&1) && !sandbox.has_git(44) {
            continue;
        }
        sandbox.ok(&format!("{}; git commit -qm Base --allow-empty", lay_out(base)));
        sandbox.diverge(
            &format!("{}; {}", edits(1), lay_out(ours)),
            &format!("{}; {}", edits(2), lay_out(theirs)),
        );
        sandbox.says(1, "git merge topic", &[]);
        sandbox.says(0, "git tsdb conflicts", &["users.dov: table/layout conflict"]);
        sandbox.says(0, "git tsdb resolve users.dov", &["no conflict is left; staged"]);
        sandbox.ok("git commit -qm Merge");
        sandbox.ok("git tsdb check");
        sandbox.assert_clean();
        assert_eq!(layout(&sandbox), merged);
        sandbox.prints(
            "git tsdb query users.dov --count; git tsdb query users.dov f1=x f2=x --count; grep -rh '^# [A-Z]' users.dov | sort",
            "38\n1\n# About seven\n# Our people\n# The end\n",
        );
    }
}

#[test]
fn every_command_that_merges_is_resolved_across_layouts_and_keeps_real_conflicts() {
    for (start, finish) in [
        ("git rebase main topic", "git rebase --continue"),
        ("git cherry-pick topic", "git cherry-pick --continue"),
        ("git merge --squash topic", "git commit -qm Squash"),
        (
            "git switch -q topic; git reset -q HEAD~; git stash -q; git switch -q main; git stash pop",
            "git commit -qm Pop",
        ),
        (
            "git -c merge.tsdb.driver='git merge-file %A %O %B' merge topic",
            "git commit -qm Merge",
        ),
    ] {
        let sandbox = repo_with_table();
        sandbox.diverge(
            &format!("{}; {}", set(1, "age=1"), lay_out(2)),
            &format!("{}; {}", set(1, "age=2"), rm(2)),
        );
        sandbox.says(1, start, &[]);
        sandbox.says(1, "git tsdb resolve", &["newer layout", "1 conflict left"]);
        sandbox.says(0, "git tsdb conflicts", &["field conflict"]);
        sandbox.ok(&format!("git tsdb resolve --theirs; {finish}"));
        sandbox.assert_clean();
        sandbox.prints(
            "git tsdb query users.dov --count; git tsdb query users.dov age=2 --count",
            "39\n1\n",
        );
        assert_eq!(layout(&sandbox), 2, "{start}");
    }
}

#[test]
fn work_in_the_folder_is_kept_when_layouts_are_merged() {
    let sandbox = repo_with_table();
    sandbox.diverge(&lay_out(8), &rm(2));
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(
        0,
        &format!("{}; git tsdb resolve", set(3, "name=Typed")),
        &["users.dov.tsdb-before-resolve"],
    );
    sandbox.ok("grep -r Typed users.dov.tsdb-before-resolve");
}

#[test]
fn a_split_table_that_one_side_deleted_is_kept_whole_or_deleted_whole() {
    for (choice, files, warnings) in [("--theirs", 4, &[][..]), ("--ours", 0, &["no tracked file is a table"])] {
        let sandbox = split_repo();
        sandbox.diverge("git rm -qr users.dov", &rm(2));
        sandbox.says(1, "git merge topic", &[]);
        sandbox.says(1, "git tsdb resolve", &["table/delete"]);
        sandbox.ok(&format!("git tsdb resolve users.dov {choice}; git commit -qm Merge"));
        sandbox.warns("git tsdb check", warnings);
        sandbox.assert_clean();
        assert_eq!(layout(&sandbox), files);
    }
}

#[test]
fn a_renamed_split_table_takes_the_edits_of_the_other_side() {
    let sandbox = split_repo();
    sandbox.diverge(
        &format!("{}; git mv users.dov people.dov", set(1, "a=1")),
        &set(1, "b=2"),
    );
    sandbox.prints(
        "git merge -q topic >/dev/null; git tsdb query people.dov a=1 b=2 --count",
        "1\n",
    );
}

/// Each side merges the other's first commit, so there are two merge bases, and they have different layouts.
#[test]
fn a_criss_cross_over_a_change_of_layout_stops_until_it_is_merged_by_record() {
    for (base, later_edit) in [(0, "touch other".into()), (4, set(2, "age=0"))] {
        let sandbox = repo_with_table();
        sandbox.ok(&format!("{}; git commit -qm Base --allow-empty", lay_out(base)));
        sandbox.diverge(
            &lay_out(8),
            &format!("git tsdb add users.dov name=Brief; {}", set(1, "age=99")),
        );
        sandbox.ok(&format!(
            "git tag split; merge() {{ git merge $1 || git tsdb resolve; git commit -qm Merge; }}
            merge topic; {later_edit}; git add .; git commit -qm Later; git switch -q topic; merge split
            git tsdb rm users.dov --where name=Brief; {}; git commit -qam Undo; git switch -q main",
            set(1, "age=21")
        ));
        for _ in 0..2 {
            sandbox.says(
                1,
                "git reset -q --hard; git merge topic",
                &["git tsdb resolve users.dov"],
            );
            sandbox.says(1, "git commit -qam Merge", &[]);
            sandbox.ok("git tsdb resolve");
        }
        sandbox.prints(
            "git commit -qm Merge; git tsdb query users.dov --count; git tsdb query users.dov age=99 --count",
            "40\n0\n",
        );
    }
}

#[test]
fn a_merge_across_layouts_never_stages_a_filtered_table_as_clear_text() {
    let sandbox = repo_with_table();
    sandbox.ok("git config filter.coded.clean base64; git config filter.coded.smudge 'base64 -d'");
    sandbox.diverge(
        &format!(
            "echo 'users.dov filter=coded' >> .gitattributes; {}",
            set(1, "a=secret")
        ),
        &lay_out(4),
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.refuses("git tsdb resolve", &["\n/users.dov/** filter=coded\n"]);
    sandbox.ok("echo '/users.dov/** filter=coded' >> .gitattributes; git tsdb resolve; git commit -qam Merge");
    sandbox.says(1, "git grep secret HEAD", &[]);
    sandbox.prints(
        "git tsdb query users.dov a=secret --rev HEAD",
        &format!("{}\n", nth_id(1)),
    );
}

#[test]
fn a_table_that_was_renamed_and_split_at_once_takes_the_edits_of_the_other_side() {
    let sandbox = repo_with_table();
    sandbox.diverge(
        "git mv users.dov people.dov; git tsdb split people.dov --parts 1",
        &rm(2),
    );
    if sandbox.has_git(44) {
        sandbox.says(1, "git merge topic", &["git tsdb resolve people.dov"]);
        sandbox.ok("git tsdb resolve people.dov; git commit -qm Merge");
    } else {
        sandbox.ok("git merge topic");
    }
    sandbox.prints("git tsdb query people.dov --count --rev HEAD", "39\n");
}

#[test]
fn a_stash_in_a_third_layout_is_merged() {
    let sandbox = split_repo();
    sandbox.ok(&format!(
        "{}; {}; git stash -q; {}; git commit -qm Eight",
        lay_out(2),
        rm(2),
        lay_out(8)
    ));
    sandbox.says(1, "git stash pop", &[]);
    sandbox.prints(
        "git tsdb resolve; git commit -qm Pop; git tsdb query users.dov --count",
        "39\n",
    );
    sandbox.assert_clean();
}

#[test]
fn an_edit_in_another_part_outlasts_a_merge_that_is_resolved_and_aborted() {
    let sandbox = split_repo();
    sandbox.diverge(&set(1, "age=1"), &set(1, "age=2"));
    sandbox.ok(&format!("sed -i s/Person/Typed/ {}", other_part(&sandbox, &nth_id(1))));
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb resolve --theirs", &["users.dov.tsdb-before-staging"]);
    sandbox.ok("git merge --abort; grep -q Typed users.dov.tsdb-before-staging");
}

#[test]
fn a_stash_that_is_popped_during_a_rebase_is_not_taken_for_the_rebased_commit() {
    let sandbox = repo_with_table();
    sandbox.ok(&format!(
        "{}; git stash -q; {}; git commit -qm Split; {}; git commit -qam Edit
        GIT_SEQUENCE_EDITOR='sed -i s/^pick/edit/' git rebase -i HEAD~",
        rm(2),
        lay_out(8),
        set(1, "a=1")
    ));
    sandbox.says(1, "git stash pop", &[]);
    sandbox.prints("git tsdb resolve; git tsdb query users.dov --count", "39\n");
}

#[test]
fn a_comment_above_the_first_record_of_a_part_stays_with_that_record() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb rm users.dov $A; git tsdb split users.dov --parts 1; git commit -qm Split");
    sandbox.diverge(
        "sed -i '1a # About Bob' users.dov/00-of-1.dov",
        r#"printf "+$A\tname=Al\n" | git tsdb apply users.dov -"#,
    );
    sandbox.prints(
        "git merge -q topic >&2; sed -n 2,3p users.dov/00-of-1.dov",
        "$A\tname=Al\n# About Bob\n",
    );
    sandbox.says(
        0,
        "echo '# Below' >> users.dov/00-of-1.dov; git tsdb unsplit users.dov",
        &["dropped", "# Below"],
    );
}

/// Git before 2.44 passes no labels, so there only the texts can show that a part has met another layout.
#[test]
fn the_driver_refuses_a_part_without_a_base_or_with_a_record_of_another_part() {
    let sandbox = split_repo();
    let part = part_of(&sandbox, &nth_id(1));
    let other = other_part(&sandbox, &nth_id(1));
    let merge = |base: &str, theirs: &str| {
        format!(
            "cat {base} > ../base; cp {part} ../ours; cat {theirs} > ../theirs
            git-tsdb merge-driver -- ../base ../ours ../theirs 7 {part}"
        )
    };
    sandbox.ok(&merge(&part, &part));
    sandbox.says(1, &merge("/dev/null", &part), &["in the same layout"]);
    sandbox.says(1, &merge(&part, &other), &["in the same layout"]);
}
