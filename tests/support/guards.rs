//! The helpers fail when they should. If they didn't, no other test would notice.

use super::Sandbox;

const WARN: &str = "git tsdb filter users.dov 'nlt city 5'";

#[test]
#[should_panic(expected = "an unexpected warning: 'nlt city 5' skipped")]
fn ok_fails_on_a_warning() {
    Sandbox::with_users().ok(WARN);
}

#[test]
#[should_panic(expected = "\"skipped\" is not in")]
fn warns_fails_without_its_warning() {
    Sandbox::with_users().warns("git tsdb filter users.dov", &["skipped"]);
}

#[test]
#[should_panic(expected = "an unexpected warning: 'nlt name 5' skipped")]
fn warns_fails_on_another_warning() {
    Sandbox::with_users().warns(&format!("{WARN} 'nlt name 5' --union"), &["nlt city 5"]);
}

#[test]
#[should_panic(expected = r#"["added new.lock", "changed notes/edited", "removed gone"]"#)]
fn refuses_fails_on_any_change_to_the_work_tree() {
    let sandbox = Sandbox::with_users();
    sandbox.write("notes/edited", "one");
    sandbox.write("gone", "");
    let changes = "echo held > new.lock; printf two > notes/edited; rm gone";
    sandbox.refuses(&format!("{changes}; git tsdb rm users.dov $D"), &["$D"]);
}
