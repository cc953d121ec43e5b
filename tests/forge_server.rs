//! The `pre-receive` hook for a server of one's own, through real pushes to a bare repository.

use crate::support::*;

const REPEAT_A_KEY: &str = r"printf 'OSL,Moss,Di\r\n' >> cities.csv; git commit -qam Twice";
const GOOD_EDIT: &str = "git tsdb add users.dov name=Eve; git commit -qam Eve";
const INSTALL: &str = "cp $PROJECT/forge/pre-receive ../server.git/hooks";

/// A clone without hooks, which has `users.dov` and `cities.csv`, and an empty `origin` without our hook.
fn with_empty_server() -> Sandbox {
    let sandbox = Sandbox::with_plain("cities.csv", CITIES);
    sandbox.ok(
        "git config core.hooksPath /dev/null; git init -q --bare ../server.git; git remote add origin ../server.git",
    );
    sandbox
}

/// The server has got `main`, after `history`, and then the hook.
fn with_server(history: &str) -> Sandbox {
    let sandbox = with_empty_server();
    sandbox.ok(&format!("{history}\ngit push -q origin main; {INSTALL}"));
    sandbox
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, script: &str, words: &[&str]) {
    let refs = || sandbox.ok("git ls-remote origin");
    let before = refs();
    assert_has(&sandbox.says(1, script, words).stderr, &["hook declined", "hint: "]);
    assert_eq!(refs(), before);
}

#[test]
fn the_first_push_is_checked_by_the_attributes_that_it_brings() {
    let sandbox = with_empty_server();
    sandbox.ok(&format!("{INSTALL}; {REPEAT_A_KEY}"));
    assert_refused(&sandbox, "git push origin main", &["refs/heads/main", "cities.csv:5"]);
    sandbox.ok("git push -q origin main~:refs/heads/main");
}

#[test]
fn loose_and_packed_objects_are_read_in_quarantine_and_a_refused_push_leaves_none() {
    for limit in [1, 100] {
        let sandbox = with_server("");
        sandbox.ok(&format!("git -C ../server.git config receive.unpackLimit {limit}"));
        sandbox.ok(&format!("{GOOD_EDIT}; git push -q origin main"));
        let files = sandbox.ok("find ../server.git -type f | sort");
        let push = "echo broken >> users.dov; git commit -qam Broken; git push origin main";
        assert_refused(&sandbox, push, &["users.dov:", "broken"]);
        sandbox.prints("find ../server.git -type f | sort", &files);
    }
}

#[test]
fn new_branches_tags_and_forced_pushes_are_checked_and_one_bad_ref_stops_all() {
    let sandbox = with_server(GOOD_EDIT);
    sandbox.ok(&format!(
        "git switch -qc good main~; {GOOD_EDIT} --author='A <a@example.com>'; git tag -am Good v1
        git switch -qc bad main~; {REPEAT_A_KEY}; git tag light; git tag -am Bad v2"
    ));
    for refs in ["bad", "light", "v2", "+bad:main", "good bad v1"] {
        assert_refused(&sandbox, &format!("git push origin {refs}"), &["cities.csv:5"]);
    }
    sandbox
        .ok("git tag file HEAD:cities.csv; git push -q origin good v1 file +good:main; git push -q origin :good :v1");
}

#[test]
fn an_old_error_blocks_no_push_and_a_new_one_beside_it_does() {
    let sandbox = with_server(&format!("git push -q origin main:early; {REPEAT_A_KEY}"));
    sandbox.ok(&format!(
        "git tag v1; git push -q origin v1
        git switch -qc topic; {GOOD_EDIT}; git push -q origin topic topic:main
        git switch -q early; git merge -q --no-ff --no-edit topic; git push -q origin early"
    ));
    assert_refused(&sandbox, &format!("{REPEAT_A_KEY}; git push origin early"), &["OSL"]);
}

#[test]
fn an_error_that_was_fixed_on_the_way_is_let_in_but_no_branch_moves_to_it() {
    let sandbox = with_server("");
    sandbox.ok(&format!(
        "{REPEAT_A_KEY}; git revert --no-edit HEAD; git push -q origin main"
    ));
    assert_refused(&sandbox, "git push origin +main~:main", &["cities.csv:5"]);
}

#[test]
fn losing_the_attribute_hides_no_error_of_the_same_push() {
    let sandbox = with_server("");
    sandbox.ok(&format!(
        "git rm -q .gitattributes; git commit -qm Untrack; {REPEAT_A_KEY}"
    ));
    assert_refused(&sandbox, "git push origin main", &["cities.csv:5"]);
    sandbox.ok("git push -q origin main~:main; git push -q origin main");
}

#[test]
fn a_shared_schema_and_a_key_in_a_schema_hold_on_the_server() {
    for set_up in [
        r"echo 'fields.name.unique = true' > all.schema.toml; git tsdb track 'lists/*.csv' --key id --schema all.schema.toml",
        r#"echo 'key = ["name"]' > lists/a.schema.toml; echo 'lists/*.csv merge=tsdb tsdb-format=csv' >> .gitattributes"#,
    ] {
        let sandbox = with_server("");
        sandbox.ok(&format!(
            r"mkdir lists; printf 'id,name\n1,Ada\n' > lists/a.csv; {set_up}; git add .; git commit -qm Lists
            echo 2,Ada >> lists/a.csv; git commit -qam Twice"
        ));
        assert_refused(&sandbox, "git push origin main", &["lists/a.csv:3"]);
        sandbox.ok("git push -q origin main~:main");
        assert_refused(&sandbox, "git push origin main", &["lists/a.csv:3"]);
    }
}

#[test]
fn a_table_under_a_filter_is_passed_over_and_the_others_are_not() {
    let sandbox = with_server(
        "git tsdb add parts.dov name=Nut; git add .; git tsdb split parts.dov --parts 2; git commit -qm Parts",
    );
    sandbox.ok(
        "git config filter.secret.clean base64; echo 'users.dov filter=secret' >> .gitattributes
        git add --renormalize .; git commit -qm Secret; git push -q origin main",
    );
    let push = "echo broken >> parts.dov/00-of-2.dov; git commit -qam Broken; git push origin main";
    assert_refused(&sandbox, push, &["parts.dov/00-of-2.dov:"]);
}

#[test]
fn a_replacement_of_a_commit_hides_no_error() {
    let sandbox = with_server("");
    sandbox.ok(&format!(
        "{REPEAT_A_KEY}; git tag bad; git reset -q --hard HEAD~; git push -q origin main:refs/replace/$(git rev-parse bad)"
    ));
    assert_refused(&sandbox, "git push origin bad:main", &["cities.csv:5"]);
}

#[test]
fn without_the_program_only_a_deletion_gets_through() {
    let sandbox = with_server("git push -q origin main:old");
    sandbox.ok(&format!(
        "{GOOD_EDIT}; mkdir ../bin; for name in git git-receive-pack mktemp mkdir rm; do ln -s $(command -v $name) ../bin; done
        git config remote.origin.receivepack 'PATH=~/bin git-receive-pack'"
    ));
    assert_refused(&sandbox, "git push origin main", &["no git-tsdb"]);
    sandbox.ok("git push -q origin :old");
}
