//! Making a long log short: `-n`, `--author`, `--stat`, and a range in `--rev`.

use crate::support::*;

const SUBJECTS: &str = "| sed -n 's/^[0-9a-f]\\{7\\} .*  //p' | xargs";

/// The commits are "Add t.csv", One, Two by Grace, Other, and Three. Two changes the key of a row.
fn with_history() -> Sandbox {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.ok("git tag start; git tsdb set t.csv LIM mayor=Di; git commit -qam One
        sed -i s/LIM/LMA/ t.csv; git tsdb rm t.csv ROM; git commit -qam Two --author='Grace <g@example.com>'
        git commit -q --allow-empty -m Other
        git tsdb sql --write 'alter table t add column size'; git commit -qam Three");
    sandbox
}

#[test]
fn the_options_choose_commits_alone_and_together() {
    let sandbox = with_history();
    for (options, subjects) in [
        ("-n 2", "Three Two"),
        ("--max-count 0", ""),
        ("--author Grace", "Two"),
        ("--author 'g@ex.*com' --author Nobody", "Two"),
        ("--author Tester -n 2", "Three One"),
        ("--rev start..HEAD~2", "Two One"),
        ("--rev start..", "Three Two One"),
        ("--rev 'HEAD~2^!'", "Two"),
        ("--rev HEAD..start", ""),
        ("--rev start.. --field mayor", "Two One"),
        ("LMA --rev start.. -n 1", "Two"),
        // The row's former key shows only in a commit that is left out.
        ("LIM --author Tester", "One Add t.csv"),
        ("ROM --author Nobody", ""),
        ("--field mayor --author Nobody", ""),
    ] {
        sandbox.prints(
            &format!("git tsdb log t.csv {options} {SUBJECTS}"),
            &format!("{subjects}\n"),
        );
    }
}

#[test]
fn a_row_is_followed_through_a_commit_that_is_left_out() {
    let sandbox = with_history();
    sandbox.ok("git tsdb set t.csv LMA mayor=Ed; git commit -qam Four --author='Grace <g@example.com>'");
    sandbox.ok("sed -i s/LMA/LIA/ t.csv; git commit -qam Five --author='Grace <g@example.com>'");
    sandbox.prints(
        &format!("git tsdb log t.csv LMA --author Tester {SUBJECTS}"),
        "One Add t.csv\n",
    );
}

#[test]
fn a_range_hides_no_mistake() {
    let sandbox = with_history();
    sandbox.refuses("git tsdb log t.csv --rev strat..HEAD", &["did you mean 'start'"]);
    sandbox.refuses(
        "git tsdb log t.csv --rev start.. --field mayr",
        &["did you mean 'mayor'"],
    );
    sandbox.refuses("git tsdb log t.csv --rev=--all", &["--all"]);
    sandbox.says(2, "git tsdb log t.csv --rev start...HEAD", &["write A..B"]);
}

#[test]
fn stat_has_two_lines_for_each_commit() {
    with_history().prints(
        "git tsdb log t.csv --stat -n 3 | sed 's/^[0-9a-f].*  //'",
        "Three\n  0 added, 0 changed, 0 deleted; the columns changed\n\
         Two\n  0 added, 1 changed, 1 deleted\nOne\n  0 added, 1 changed, 0 deleted\n",
    );
}

#[test]
fn a_range_shows_the_commits_that_a_merge_brought() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Oslo",
    );
    sandbox.ok("git merge -q topic >&2");
    sandbox.prints(
        &format!("git tsdb log users.dov $A --rev HEAD^..HEAD {SUBJECTS}"),
        "Theirs\n",
    );
}
