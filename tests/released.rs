//! What version 0.1.0 wrote keeps working, and `install` brings it up to date. `fixtures/released` has the files.

use serde_json::{Map, Value};

use crate::support::*;

const FIXTURES: &str = "$PROJECT/fixtures/released";
const OUR_HOOKS: &str = "ls .git/hooks | grep -v sample | xargs";

fn released_clone() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{FIXTURES}/rebuild"));
    sandbox
}

/// A line of JSON may gain members.
fn agrees(released: &str, now: &str) -> bool {
    let Ok(released) = serde_json::from_str::<Map<String, Value>>(released) else {
        return released == now;
    };
    let now: Map<String, Value> = serde_json::from_str(now).unwrap_or_default();
    released.iter().all(|(name, value)| now.get(name) == Some(value))
}

#[test]
fn scripts_get_the_same_output_from_the_files_and_the_set_up_of_the_release() {
    let sandbox = released_clone();
    let released = sandbox.ok(&format!("cat {FIXTURES}/output"));
    let now = sandbox.ok(&format!("{FIXTURES}/replay"));
    for (released_line, line) in released.lines().zip(now.lines()) {
        assert!(
            agrees(released_line, line),
            "{released_line}\nis now\n{line}\nin\n{now}"
        );
    }
    assert_eq!(now.lines().count(), released.lines().count());
}

#[test]
fn doctor_warns_of_a_released_set_up_and_install_upgrades_it() {
    let sandbox = released_clone();
    sandbox.write("data/.gitattributes", "*.db merge=tsdb diff=tsdb text eol=lf\n");
    sandbox.says(
        0,
        "git tsdb doctor",
        &[
            "warn  drivers: `git diff` fails",
            "warn  drivers: with textconv",
            "to remove it, run `git tsdb install`",
            "warn  attributes: the old rules in .gitattributes, data/.gitattributes",
            "warn  ignore rules",
            ".git/hooks/pre-commit, .git/hooks/pre-merge-commit, .git/hooks/post-commit",
        ],
    );
    sandbox.says(
        0,
        "git tsdb install",
        &[
            "updated diff.tsdb.command",
            "removed diff.tsdb.textconv from this clone's config",
            "updated a line to *.table merge=tsdb diff=tsdb text=auto eol=lf whitespace=-trailing-space -tsdb-stamp",
            "data/.gitattributes: updated",
            "updated .git/hooks/pre-commit",
            "removed .git/hooks/post-commit",
        ],
    );
    sandbox.prints(
        "git tsdb doctor | cut -c1-2 | uniq; wc -l < .gitattributes | xargs",
        "ok\n5\n",
    );
    sandbox.prints(OUR_HOOKS, "pre-commit pre-merge-commit prepare-commit-msg\n");
}

#[test]
fn an_upgrade_keeps_edited_scripts_and_gives_back_the_users_post_commit() {
    let sandbox = released_clone();
    sandbox.write(".git/hooks/post-commit.pre-tsdb", "theirs\n");
    sandbox.ok(&format!(
        "cat {FIXTURES}/setup/pre-commit.sourcing > .git/hooks/pre-commit
         sed 's/then \"$0/then lint; \"$0/' {FIXTURES}/setup/pre-merge-commit > .git/hooks/pre-merge-commit"
    ));
    let edited = sandbox.read(".git/hooks/pre-merge-commit");
    sandbox.says(
        0,
        "git tsdb install",
        &["updated .git/hooks/pre-commit", "put your post-commit hook back"],
    );
    sandbox.assert_text(".git/hooks/pre-merge-commit", &edited);
    sandbox.assert_text(".git/hooks/post-commit", "theirs\n");

    sandbox.ok(&format!(
        "(cat {FIXTURES}/setup/post-commit; echo notify) > .git/hooks/post-commit"
    ));
    sandbox.says(0, "git tsdb install", &["post-commit was edited, so it stays"]);
    sandbox.says(0, "git tsdb doctor", &["warn  hooks: git-tsdb no longer needs"]);
    assert_has(&sandbox.read(".git/hooks/post-commit"), &["notify"]);
}

#[test]
fn uninstall_removes_a_released_set_up() {
    let sandbox = released_clone();
    sandbox.prints(
        "git tsdb uninstall; grep -c tsdb .git/config || true; ls .git/hooks | grep -vc sample || true; grep -v '^#' .gitattributes",
        "0\n0\n*.table merge=tsdb diff=tsdb text eol=lf -tsdb-stamp\n",
    );
}

#[test]
fn the_textconv_of_a_released_global_install_is_removed_by_either_install() {
    for install in ["git tsdb install", "git tsdb install --global"] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("git init -q; cat {FIXTURES}/setup/config >> ~/.gitconfig"));
        sandbox.says(0, "git tsdb doctor || true", &["to remove it, run `git tsdb install`"]);
        sandbox.says(0, install, &["removed diff.tsdb.textconv from your global config"]);
        sandbox.says(1, "git config diff.tsdb.textconv", &[]);
    }
}
