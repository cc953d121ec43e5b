//! A clone without blobs fetches what a command needs in a few requests.

use crate::support::*;

/// A repository that serves partial clones. Its table has 8 parts, and 12 commits have changed all of them.
fn serving() -> Sandbox {
    let sandbox = crate::split::split_repo();
    sandbox.ok("git tsdb split users.dov --parts 8; git commit -qm 'More parts'
        for age in $(seq 12); do git tsdb sql --write \"update users set age = $age\"; git commit -qam $age; done
        git config uploadpack.allowFilter true; git config uploadpack.allowAnySHA1InWant true");
    sandbox
}

const CLONE: &str = "git clone -q --filter=blob:none file://$PWD ../clone; cd ../clone";

#[test]
fn parts_and_versions_are_fetched_together() {
    let sandbox = serving();
    let id = nth_id(0);
    for command in [
        "diff HEAD~4 HEAD~2".into(),
        "query users.dov --rev HEAD~3".into(),
        "log users.dov".into(),
        format!("log users.dov {id}"),
        format!("blame users.dov {id}"),
    ] {
        let whole = sandbox.ok(&format!("git tsdb {command}"));
        let traced = format!("rm -rf ../clone ../trace; {CLONE}; GIT_TRACE=$PWD/../trace git tsdb {command}");
        sandbox.prints(&traced, &whole);
        let fetches = sandbox.read("../trace").matches("built-in: git fetch").count();
        assert!((1..=4).contains(&fetches), "{fetches} fetches for {command}");
    }
}

#[test]
fn a_remote_that_is_gone_is_an_error_and_no_empty_table() {
    let sandbox = serving();
    let script = format!("{CLONE}; git remote set-url origin ../gone; git tsdb query users.dov --rev HEAD~3");
    assert_eq!(sandbox.says(1, &script, &["gone"]).stdout, "");
}
