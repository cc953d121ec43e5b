//! `git tsdb diff`, `status`, and the two diff drivers.

use crate::support::*;

const CHANGES: &str = "\
diff --tsdb a/users.dov b/users.dov
~ $A  Alice
  - age: 30
    city: Tokyo → New Tokyo
  + role: admin
- $B  Bob
    age: 41
    city: Paris
    name: Bob
+ $D  Notes
    title: Notes
";

fn changed() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write(
        "../a.atv",
        "~$A\tage=\\x00\tcity=New Tokyo\trole=admin\n-$B\n+$D\ttitle=Notes\n",
    );
    sandbox.ok("git tsdb apply users.dov ../a.atv");
    sandbox
}

#[test]
fn git_diff_and_our_diff_show_records_and_fields() {
    let sandbox = changed();
    for command in [
        "git diff",
        "git tsdb diff",
        "git add .; git tsdb diff --cached",
        "git commit -qm X; git tsdb diff HEAD~..HEAD",
    ] {
        sandbox.prints(command, CHANGES);
    }
    sandbox.prints("git tsdb diff HEAD~ HEAD -- .gitignore; git tsdb diff --exit-code", "");
    sandbox.says(
        1,
        "git tsdb diff HEAD~ --exit-code --stat",
        &["users.dov: 1 added, 1 changed, 1 deleted"],
    );
}

#[test]
fn changed_words_are_highlighted_on_a_terminal_unless_colour_is_off() {
    let sandbox = changed();
    assert_has(
        &sandbox.screen("git diff"),
        &["\x1b[7m\x1b[32mNew \x1b[0m\x1b[32mTokyo"],
    );
    assert_eq!(sandbox.screen("NO_COLOR=1 git diff"), sandbox.ok("git diff"));
    assert_eq!(sandbox.screen("git -c color.ui=never tsdb diff"), expand(CHANGES));
    assert_has(
        &sandbox.screen("git -c core.pager='sed s/^/paged:/' tsdb diff --stat"),
        &["paged:users.dov"],
    );
}

#[test]
fn compaction_alone_changes_no_record() {
    let sandbox = Sandbox::repo();
    sandbox.ok(r"printf '~%s\trole=admin\n' $A >> users.dov$PART_A");
    sandbox.says(0, "git add .; git tsdb compact; git diff", &["no record changed"]);
    sandbox.prints("git tsdb diff --exit-code", "");
}

#[test]
fn textconv_serves_show_and_pickaxe() {
    let sandbox = changed();
    sandbox.says(
        0,
        "git tsdb install --textconv; git commit -qam Moved; git show",
        &["\n-$A\tcity=Tokyo\n+$A\tcity=New Tokyo\n"],
    );
    sandbox.prints(r#"git log --format=%s -S"$(printf "$A\trole")""#, "Moved\n");
}

#[test]
fn the_drivers_show_the_lines_of_a_broken_file_and_follow_a_rename() {
    let sandbox = Sandbox::repo();
    sandbox.says(
        0,
        "git mv users.dov people.dov; git diff HEAD",
        &["diff --tsdb a/users.dov b/people.dov\nno record changed"],
    );
    sandbox.says(0, "echo oops >> people.dov; git diff", &["shown by line", "\n+oops\n"]);
    sandbox.says(0, "git commit -qnam Broken; git show", &["\n+oops\n"]);
}

#[test]
fn json_lines_can_be_limited_to_one_key() {
    let line = r#"{"path":"users.dov","id":"$A","change":"modified","fields":{"role":{"old":null,"new":"admin"}}}"#;
    changed().prints("git tsdb diff --format jsonl --key role", &format!("{line}\n"));
}

#[test]
fn a_patch_turns_the_old_version_into_the_new_outside_a_repository_too() {
    let sandbox = changed();
    sandbox.write("../old.dov", USERS);
    let patch = "git tsdb diff --no-index old.dov work/users.dov";
    sandbox.prints(
        &format!("cd ..; {patch} --format atv | git tsdb apply old.dov; {patch} --exit-code"),
        "",
    );
}

#[test]
fn data_stays_text_in_the_page_which_loads_nothing() {
    let sandbox = Sandbox::repo();
    let page =
        sandbox.ok(r#"git tsdb set users.dov $A 'name=Alice <img src=x>' '"><b>=1'; git tsdb diff --format html"#);
    assert_has(
        &page,
        &[
            "Alice<ins> &#60;img src=x&#62;</ins>",
            "&#34;&#62;&#60;b&#62;",
            "1 changed",
            "default-src 'none'",
        ],
    );
    assert!(!page.contains("<img") && !page.contains("http:") && !page.contains("https:"));
}

#[test]
fn an_unknown_revision_or_key_gets_a_suggestion() {
    let sandbox = changed();
    sandbox.refuses(
        "git tsdb diff mian",
        &["unknown revision 'mian'", "did you mean 'main'?"],
    );
    sandbox.refuses("git tsdb diff --key ctiy", &["did you mean 'city'?"]);
    sandbox.refuses("git tsdb query user.dov x --rev main", &["did you mean 'users.dov'?"]);
}

#[test]
fn status_counts_what_is_staged_unstaged_and_pending() {
    let sandbox = changed();
    sandbox.ok("git add .; git tsdb rm users.dov $C");
    let status = "users.dov\n  staged     1 added, 1 changed, 1 deleted\n  unstaged   0 added, 0 changed, 1 deleted\n  pending    4 actions\n";
    sandbox.prints("git tsdb status", status);
    sandbox.prints("git commit -qam X; git tsdb status", "users.dov: clean\n");
}

#[test]
fn a_table_that_was_renamed_and_then_edited_is_read_from_the_work_tree() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git mv users.dov people.dov; git tsdb set people.dov $A age=31");
    sandbox.says(0, "git tsdb diff HEAD", &["a/users.dov b/people.dov", "age: 30 → 31"]);
}

#[test]
fn the_driver_does_not_open_a_version_that_does_not_exist() {
    let sandbox = Sandbox::with_users();
    for (versions, line) in [
        ("no/such . . users.dov 0 100644", "+ $A"),
        ("users.dov 0 100644 no/such . .", "- $A"),
    ] {
        sandbox.says(0, &format!("git tsdb diff-driver -- users.dov {versions}"), &[line]);
    }
}
