//! The shell code in the action and in GitLab's recipe, run with the variables that a forge would set.

use super::*;

/// The block of `yaml` that starts with the line `first`, up to the next line that is indented less.
fn block(yaml: &str, first: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let lines = Vec::from_iter(yaml.lines().skip_while(|line| !line.trim_start().starts_with(first)));
    let inside = lines.iter().take_while(|line| indent(line) >= indent(lines[0]));
    inside.map(|line| format!("{line}\n")).collect()
}

#[test]
fn the_action_hands_its_inputs_to_the_job() {
    let sandbox = with_request(AGE, CITY);
    sandbox.ok("git push -q ../forge.git topic:refs/pull/7/head");
    let step = block(include_str!("../../action.yml"), "arguments=(--");
    let run = |inputs: &str| {
        sandbox.ok(&format!(
            "cd ../runner; export GITHUB_STEP_SUMMARY=~/summary.md; GITHUB_ACTION_PATH=$PROJECT TARGET=main {inputs}\n{step}"
        ))
    };
    run(r"MERGE=true REVIEWED= BRANCHES=$'topic\nrefs/pull/7/head\n'");
    assert_has(&sandbox.read("../summary.md"), &["and pushed that", "would merge"]);
    run("MERGE=false REVIEWED=$(git -C ../work rev-parse topic) BRANCHES=refs/pull/7/head");
    sandbox.prints(
        "git -C ../forge.git rev-parse main^2",
        &sandbox.ok("git rev-parse topic"),
    );
}

#[test]
fn gitlabs_review_serves_a_branch_and_a_fork_from_a_checkout_of_the_target() {
    let step = block(include_str!("../../forge/gitlab-ci.yml"), "remote=origin").replace("/tmp/git-tsdb", "$PROJECT");
    for variables in [
        "CI_COMMIT_BRANCH=topic CI_MERGE_REQUEST_IID=",
        "CI_COMMIT_BRANCH= CI_MERGE_REQUEST_IID=7 CI_MERGE_REQUEST_TARGET_BRANCH_NAME=main CI_PROJECT_ID=2
        CI_MERGE_REQUEST_PROJECT_ID=1 CI_MERGE_REQUEST_PROJECT_URL=~/forge; git remote set-url origin ~/work",
    ] {
        let sandbox = with_request(AGE, &format!("{CITY}; echo '* -merge' >> .gitattributes"));
        sandbox
            .ok("git push -q ../forge.git topic:refs/merge-requests/7/head; git clone -q -b topic ../forge.git ../job");
        sandbox.ok(&format!("cd ../job; CI_DEFAULT_BRANCH=main {variables}\n{step}"));
        assert_has(&sandbox.read("../job/tables.md"), &["Oslo", "would merge"]);
    }
}
