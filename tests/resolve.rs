//! `conflicts` and `resolve`.

use crate::support::*;

/// A field conflict on two keys of `$A`, modify/delete on `$B`, and add/add on `$D`.
fn diverged() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("../ours.atv", "~$A\tage=31\tcity=Kyoto\n~$B\tage=42\n+$D\tname=Dan\n");
    sandbox.write(
        "../theirs.atv",
        "~$A\tage=32\tcity=Osaka\trole=admin\n-$B\n+$D\tname=Dora\n",
    );
    sandbox.diverge("tsdb users.dov ../ours.atv", "tsdb users.dov ../theirs.atv");
    sandbox
}

fn conflicted() -> Sandbox {
    let sandbox = diverged();
    sandbox.says(1, "git merge topic", &[]);
    sandbox
}

#[test]
fn conflicts_are_listed_for_people_and_scripts() {
    let sandbox = conflicted();
    sandbox.says(
        0,
        "git tsdb conflicts; git tsdb status",
        &[
            "modify/delete conflict in $B (Bob)",
            "add/add conflict in $D",
            "3 conflicts",
        ],
    );
    let fields =
        r#""age":{"base":"30","ours":"31","theirs":"32"},"city":{"base":"Tokyo","ours":"Kyoto","theirs":"Osaka"}"#;
    let first = format!("{{\"path\":\"users.dov\",\"id\":\"$A\",\"kind\":\"field\",\"fields\":{{{fields}}}}}\n");
    sandbox.prints("git tsdb conflicts --format jsonl | sed -n 1p", &first);
}

#[test]
fn a_whole_file_takes_one_side_and_keeps_what_merged() {
    let sandbox = conflicted();
    for (side, first, rest) in [
        ("ours", "age=31\tcity=Kyoto", "$B\n$C\n$D\n"),
        ("theirs", "age=32\tcity=Osaka", "$C\n$D\n"),
        ("base", "age=30\tcity=Tokyo", "$B\n$C\n"),
    ] {
        sandbox.prints(
            &format!("git checkout -q --merge users.dov; git tsdb resolve users.dov --{side}; git tsdb filter users.dov 'nohas role'"),
            rest,
        );
        assert_has(&sandbox.users(), &[&format!("$A\t{first}\tname=Alice\trole=admin\n")]);
    }
}

#[test]
fn fields_and_records_are_settled_one_by_one_and_hand_edits_stay() {
    let sandbox = conflicted();
    sandbox.ok("sed -i s/Carol/Caroline/ users.dov$PART_B");
    sandbox.says(
        0,
        "git tsdb resolve users.dov $A --key age --theirs",
        &["3 conflicts left"],
    );
    sandbox.says(
        0,
        "git tsdb resolve users.dov $A --set city=Nara; git tsdb resolve users.dov $B --theirs",
        &["1 conflict left"],
    );
    assert_eq!(sandbox.status(), "UU users.dov\n");
    let new_id = sandbox
        .says(0, "git tsdb resolve users.dov --both", &["staged", "git commit"])
        .stdout;
    sandbox.prints("git tsdb query users.dov Dora; git commit -q --no-edit", &new_id);
    assert_has(
        &sandbox.users(),
        &["$A\tage=32\tcity=Nara\tname=Alice\trole=admin\n$C\tage=9\tcity=Tokyo\tname=Caroline\n$D\tname=Dan\n"],
    );
    sandbox.assert_clean();
}

#[test]
fn a_choice_that_fits_no_conflict_is_refused() {
    let sandbox = conflicted();
    sandbox.refuses(
        "git tsdb resolve users.dov $C --ours",
        &["no record $C in the conflicts"],
    );
    sandbox.refuses(
        "git tsdb resolve users.dov --key ctiy --ours",
        &["did you mean 'city'?"],
    );
    sandbox.refuses("git tsdb resolve users.dov $A --both", &["add/add"]);
    sandbox.says(2, "git tsdb resolve users.dov", &["--ours"]);
}

#[test]
fn the_printed_hints_alone_lead_from_a_conflict_to_a_commit() {
    let sandbox = diverged();
    let mut said = sandbox.says(1, "git merge topic", &[]).stderr;
    for _ in 0..2 {
        let hint = said.lines().rfind(|line| line.starts_with("hint: ")).unwrap();
        said = sandbox.says(0, hint.rsplit('`').nth(1).unwrap(), &[]).stderr;
    }
    sandbox.prints("git rev-list --merges --count HEAD; git status --porcelain", "1\n");
}

pub fn answer(terminal: &mut rexpect::session::PtySession, steps: &[(&str, &str)]) -> String {
    for (shown, typed) in steps {
        terminal.exp_string(shown).unwrap();
        terminal.send_line(typed).unwrap();
    }
    terminal.exp_eof().unwrap()
}

#[test]
fn the_walk_shows_who_changed_each_side_and_quitting_keeps_the_choices() {
    let sandbox = conflicted();
    let walk = || sandbox.terminal("NO_COLOR=1 git tsdb resolve users.dov");
    let steps = [
        ("age: 32  (Topic Author, 20", "t"),
        ("city: Osaka", "e"),
        ("New value", "Nara"),
        ("theirs deleted it", "q"),
    ];
    assert_has(&answer(&mut walk(), &steps), &["2 conflicts left"]);
    assert_has(
        &sandbox.read("users.dov"),
        &["$A\tage=32\tcity=Nara\tname=Alice\trole=admin\n<<<<<<<"],
    );
    assert_has(
        &answer(&mut walk(), &[("[q]uit?", "o"), ("[k]eep both", "k")]),
        &["Theirs is now NG", "staged"],
    );
    sandbox.prints("git tsdb filter users.dov --count", "5\n");
    assert_eq!(sandbox.status(), "M  users.dov\n");
}

#[test]
fn in_a_rebase_the_walk_says_which_side_is_the_users() {
    let sandbox = diverged();
    let own_work = ["theirs is your own work", "users.dov --theirs` to keep your own work"];
    sandbox.says(1, "git rebase topic", &own_work);
    sandbox.says(0, "git tsdb conflicts", &own_work);
    let steps = [
        ("theirs  age: 31  (Tester", "t"),
        ("your own work", "t"),
        ("deleted it", "t"),
        ("[k]eep both", "t"),
    ];
    assert_has(
        &answer(&mut sandbox.terminal("NO_COLOR=1 git tsdb resolve users.dov"), &steps),
        &["git rebase --continue"],
    );
    sandbox.prints("git rebase --continue >&2; git tsdb query users.dov Kyoto", "$A\n");
}

#[test]
fn it_serves_as_a_mergetool() {
    let sandbox = conflicted();
    answer(
        &mut sandbox.terminal("git mergetool --tool=tsdb"),
        &[("[q]uit?", "t"); 4],
    );
    sandbox.prints(
        "git commit -q --no-edit; git tsdb query users.dov Osaka Dora --union --rev HEAD",
        "$A\n$D\n",
    );
}

#[test]
fn a_merge_that_git_made_by_line_is_redone_from_the_index() {
    let sandbox = diverged();
    sandbox.says(1, "git config --remove-section merge.tsdb; git merge topic", &[]);
    sandbox.refuses("git tsdb resolve users.dov --ours", &["merged by line", "--redo"]);
    let steps = [("Redo the merge", "y"), ("[q]uit?", "q")];
    assert_has(
        &answer(&mut sandbox.terminal("git tsdb resolve users.dov"), &steps),
        &["3 conflicts left"],
    );
    sandbox.ok("git checkout --merge users.dov; git tsdb resolve users.dov --redo --ours");
    assert_has(&sandbox.users(), &["$A\tage=31\tcity=Kyoto\tname=Alice\trole=admin\n"]);
}

#[test]
fn after_a_stash_pop_theirs_is_the_users_own_work() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A age=31; git stash -q; git tsdb set users.dov $A age=32; git commit -qam Age");
    sandbox.says(1, "git stash pop", &["your own work from the stash"]);
    sandbox.says(0, "git tsdb conflicts", &["your own work from the stash"]);
    sandbox.says(0, "git tsdb resolve --theirs", &["git stash drop"]);
    assert_has(&sandbox.users(), &["$A\tage=31\t"]);
}

#[test]
fn with_the_markers_gone_a_choice_comes_from_the_index_or_is_refused() {
    let sandbox = conflicted();
    sandbox.ok("git checkout -q --ours users.dov");
    sandbox.says(
        0,
        "git tsdb status; git tsdb conflicts",
        &["not staged", "still has it as unmerged"],
    );
    sandbox.says(
        0,
        "git tsdb resolve users.dov --theirs; git show :users.dov$PART_A",
        &["$A\tage=32\tcity=Osaka"],
    );
    sandbox.says(0, "git tsdb resolve users.dov --ours", &["changed nothing"]);

    sandbox.ok("git checkout -q --merge users.dov; git checkout -q --ours users.dov; git tsdb set users.dov $C age=10");
    sandbox.refuses(
        "git tsdb resolve users.dov --theirs",
        &["no conflict markers left", "--redo"],
    );
    sandbox.says(
        0,
        "git tsdb resolve users.dov; git show :users.dov$PART_B",
        &["staged", "$C\tage=10"],
    );
}

#[test]
fn an_unmerged_table_whose_file_was_removed_comes_back_from_the_index() {
    let sandbox = conflicted();
    sandbox.says(
        0,
        "rm -r users.dov; git tsdb conflicts",
        &["users.dov --redo` brings it back"],
    );
    sandbox.says(1, "git tsdb resolve users.dov --redo", &["3 conflicts left"]);
}

#[test]
fn each_redo_keeps_its_own_backup() {
    let sandbox = conflicted();
    for work in ["first", "second"] {
        sandbox.says(
            1,
            &format!("sed -i s/Carol/{work}/ users.dov$PART_B; git tsdb resolve --redo"),
            &["3 conflicts left"],
        );
    }
    assert_has(&sandbox.read("users.dov.tsdb-before-redo"), &["first"]);
    assert_has(&sandbox.read("users.dov.tsdb-before-redo-2"), &["second"]);
}

#[test]
fn an_edit_between_the_markers_is_never_overridden() {
    let sandbox = conflicted();
    sandbox.ok("sed -i '/Kyoto/s/admin/owner/; s/Kyoto/Nara/' users.dov$PART_A");
    sandbox.refuses(
        "git tsdb resolve --theirs",
        &["'city' of $A was edited by hand", "$A --ours"],
    );
    sandbox.ok("git tsdb resolve $A --key city --ours; git tsdb resolve --theirs");
    assert_has(&sandbox.users(), &["$A\tage=32\tcity=Nara\tname=Alice\trole=owner\n"]);
}

#[test]
fn where_stands_for_the_id_of_exactly_one_conflict() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "for id in $A $C; do git tsdb set users.dov $id age=1; done",
        "for id in $A $C; do git tsdb set users.dov $id age=2; done",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.refuses(
        "git tsdb resolve --where city=Tokyo --ours",
        &["more than one", "$A or $C"],
    );
    sandbox.refuses("git tsdb resolve --where name=Bob --ours", &["no record"]);
    sandbox.refuses("git tsdb resolve users.dov Carol --ours", &["--where name=Carol"]);
    sandbox.refuses("git tsdb resolve name=Carol --ours", &["--where name=Carol"]);
    sandbox.ok("git tsdb resolve --where city=Tokyo --where name=Carol --theirs; git tsdb resolve --ours");
    assert_has(&sandbox.users(), &["$A\tage=1\t", "$C\tage=2\t"]);
}

#[test]
fn the_walk_can_skip_go_back_to_the_base_and_edit_an_array() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A tags=a tags=b; git commit -qam Tags");
    sandbox.diverge(
        "git tsdb set users.dov $A age=31 city=Kyoto tags=a tags=x",
        "git tsdb set users.dov $A age=32 city=Osaka tags=a tags=y",
    );
    sandbox.says(1, "git merge topic", &[]);
    let steps = [
        ("age: 32", "s"),
        ("city: Osaka", "b"),
        ("tags: ", "e"),
        ("New value", "[x"),
        ("not an array", "x, y"),
    ];
    assert_has(
        &answer(&mut sandbox.terminal("git tsdb resolve"), &steps),
        &["1 conflict left"],
    );
    sandbox.ok("git tsdb resolve --ours");
    assert_has(
        &sandbox.users(),
        &["$A\tage=31\tcity=Tokyo\tname=Alice\ttags=[\"x\",\"y\"]\n"],
    );
}

#[test]
fn hints_work_in_the_folder_where_the_user_pulled() {
    let sandbox = diverged();
    sandbox.says(
        1,
        "mkdir notes; cd notes; git pull --no-rebase . topic",
        &["`git tsdb resolve ../users.dov --ours`"],
    );
    let from_outside = "git merge --abort; cd ..; git -C work merge topic";
    sandbox.says(1, from_outside, &["/work/users.dov --ours`"]);
    // Git prints paths from the top of the work tree.
    sandbox.says(
        0,
        "cd notes; git tsdb resolve users.dov --ours",
        &["../users.dov: no conflict is left; staged"],
    );
}

#[test]
fn without_a_table_every_unmerged_one_is_resolved() {
    let sandbox = Sandbox::repo();
    sandbox.ok("cp -R users.dov more.dov; git add .; git commit -qm More");
    sandbox.diverge(
        "for db in *.dov; do git tsdb set $db $A age=1; done",
        "for db in *.dov; do git tsdb set $db $A age=2; done",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(2, "git tsdb resolve $A --ours", &["more.dov, users.dov"]);
    sandbox.prints(
        "git tsdb resolve --theirs; git status --porcelain",
        "M  more.dov$PART_A\nM  users.dov$PART_A\n",
    );
    sandbox.says(0, "git tsdb resolve", &["No table has conflicts"]);
}

#[test]
fn a_table_that_was_staged_with_its_markers_is_found_and_staged_again() {
    let sandbox = conflicted();
    sandbox.says(
        0,
        "git add .; git tsdb resolve --theirs",
        &["no conflict is left; staged"],
    );
    sandbox.prints(
        "git diff --quiet; git show :users.dov$PART_A | grep -c -e Osaka -e '<<<'",
        "1\n",
    );
}

#[test]
fn a_table_without_conflicts_is_left_as_it_is() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A note=pending; echo '# mine' >> users.dov$PART_A; cp -R users.dov ../before
                git tsdb resolve users.dov --theirs; git tsdb resolve --ours; diff -r users.dov ../before; git diff --cached --quiet");
    sandbox.ok("cp users.dov$PART_A bad; echo junk >> bad");
    sandbox.refuses("git tsdb resolve bad", &["bad:"]);
}

#[test]
fn uncommitted_work_that_a_switch_carries_along_is_called_the_users_own() {
    let sandbox = diverged();
    let own = ["is in no commit", "--theirs` to keep your own work"];
    let switched = sandbox.says(0, "git tsdb set users.dov $A city=Mine; git switch -m topic", &[]);
    if sandbox.ok("git stash list").is_empty() {
        assert_has(&switched.stderr, &own);
        sandbox.says(0, "git tsdb conflicts", &own);
        sandbox.says(0, "git tsdb resolve --theirs", &["now staged on this branch"]);
    } else {
        // Git 2.56 carries the work along in a stash.
        sandbox.says(0, "git tsdb conflicts", &["your own work from the stash", own[1]]);
        sandbox.says(0, "git tsdb resolve --theirs", &["git stash drop"]);
    }
    sandbox.prints("git tsdb query users.dov city=Mine", "$A\n");
}

#[test]
fn theirs_is_not_called_the_users_own_in_a_squash_or_in_a_merge_that_a_rebase_makes_anew() {
    let sandbox = diverged();
    for script in [
        "git switch -q --detach topic~1; git switch -q main; git merge --squash topic",
        "git checkout --merge users.dov; false",
        "git reset -q --hard; git -c tsdb.favor=ours merge -q topic; git rebase -r --force-rebase topic~1",
    ] {
        let said = sandbox.says(
            0,
            &format!("({script}) 2>&1 || git tsdb conflicts 2>&1"),
            &["--ours` (or --theirs)"],
        );
        assert!(!said.stdout.contains("own work"), "{script}\n{}", said.stdout);
    }
}

#[test]
fn a_flag_that_says_nothing_about_these_conflicts_is_refused() {
    let sandbox = conflicted();
    for (arguments, parts) in [
        ("--set cty=Nara", ["is about those fields", "did you mean 'city'?"]),
        ("--set unheard-of=1", ["is about those fields", "name the record's id"]),
        ("$B --key age --ours", ["field by field", "leave out --field"]),
        ("--into other.dov", ["one side deleted", "git tsdb conflicts"]),
    ] {
        sandbox.refuses(&format!("git tsdb resolve users.dov {arguments}"), &parts);
    }
    sandbox.refuses(
        "git add users.dov; git tsdb resolve users.dov --redo",
        &["holds no merge", "git checkout --merge"],
    );
}

#[test]
fn a_comment_that_compaction_drops_with_the_last_conflict_is_shown() {
    let sandbox = conflicted();
    sandbox.ok(r#"printf '# why\n~%s\tage=10\n' $C >> users.dov$PART_B"#);
    sandbox.says(0, "git tsdb resolve --ours", &["dropped these comments", "# why"]);
}
