//! Tables in Git LFS, on a runner that has downloaded none of them.

use super::*;

/// `main`, `topic` and a fork's request with the commit of `topic` are in `../forge.git`, with their LFS objects.
fn with_lfs_request(theirs: &str) -> Sandbox {
    let sandbox = Sandbox::with_users();
    sandbox.write("cities.csv", CITIES);
    sandbox.ok(
        "git init -q; git lfs install --local; git lfs track '*.dov' '*.csv' '*.png'; git tsdb install
        git tsdb track cities.csv --key code; git add .; git commit -qm Base",
    );
    sandbox.diverge(
        &format!("{AGE}; sed -i s/Bo/Di/ cities.csv; echo picture > a.png"),
        &format!("{CITY}; sed -i s/Oslo/Moss/ cities.csv; {theirs}"),
    );
    sandbox.ok(
        "git init -q --bare ../forge.git; git remote add origin file://$HOME/forge.git
        git -c lfs.url=file://$HOME/forge.git push -q origin main topic topic:refs/pull/7/head
        git clone -q file://$HOME/forge.git ../runner",
    );
    sandbox
}

#[track_caller]
fn assert_a_clone_has_the_merge(sandbox: &Sandbox, branch: &str) {
    sandbox.says(
        0,
        &format!(
            "git lfs install --skip-repo; git clone -q -c lfs.url=file://$HOME/forge.git -b {branch} ../forge.git ../later
            cat ../later/users.dov ../later/cities.csv"
        ),
        &["age=31\tcity=Oslo", "OSL,Moss,Di"],
    );
}

#[test]
#[ignore = "needs git-lfs"]
fn the_objects_of_a_merge_are_uploaded_to_the_remote_that_was_named() {
    let sandbox = with_lfs_request("");
    sandbox.ok("git lfs install --skip-repo --skip-smudge; cd ../runner; git config lfs.fetchexclude '*'
        git remote add hub file://$HOME/forge.git; git init -q --bare ../empty; git remote set-url origin file://$HOME/empty");
    sandbox.ok(&format!(
        "export GIT_LFS_SKIP_SMUDGE=1; {JOB} --remote hub --merge main topic"
    ));
    assert_has(&sandbox.read("../summary.md"), &["<code>Moss</code>"]);
    assert_a_clone_has_the_merge(&sandbox, "topic");
}

#[test]
#[ignore = "needs git-lfs"]
fn a_forks_objects_are_read_and_merged_whatever_its_lfsconfig_says() {
    let sandbox = with_lfs_request("git init -q --bare ../other; git config -f .lfsconfig lfs.url file://$HOME/other");
    sandbox.ok(&format!(
        "{JOB} --merge-into-target $(git -C ../work rev-parse topic) main refs/pull/7/head"
    ));
    sandbox.prints("find ../other -path '*lfs/objects/*' -type f", "");
    assert_a_clone_has_the_merge(&sandbox, "main");
}

#[test]
#[ignore = "needs git-lfs"]
fn an_object_that_the_forge_lacks_stops_a_merge_though_a_review_may_read_it_from_another_remote() {
    let sandbox = with_lfs_request("");
    sandbox.ok("cp -r ../forge.git ../fork.git
        find ../forge.git/lfs -name $(git show topic:users.dov | sed -n 's/^oid sha256://p') -delete");
    sandbox.ok("git -C ../runner remote add fork file://$HOME/fork.git");
    let before = refs(&sandbox);
    sandbox.says(1, &format!("{JOB} --merge main topic"), &["could not be read"]);
    assert_eq!(refs(&sandbox), before);
    sandbox.says(0, &format!("{JOB} main refs/pull/7/head"), &["would merge"]);
}
