//! Requests from forks: reviewed without a right to write, and merged into the target only at a maintainer's word.

use super::*;

const FORK: &str = "refs/pull/7/head";
/// The flag that merges the commit of `topic`, as the maintainer has seen it.
const LAND: &str = "--merge-into-target $(git -C ../work rev-parse topic)";

/// Runs `script` on the forge's side before each push.
fn before_a_push(sandbox: &Sandbox, script: &str) {
    let quietly = format!("(unset GIT_DIR GIT_CONFIG_PARAMETERS; cd $HOME/work\n{script}\n) >&2 </dev/null");
    sandbox.write(
        "../receive",
        &format!("#!/bin/sh -e\n{quietly}\nexec git-receive-pack \"$@\"\n"),
    );
    sandbox.ok("chmod +x ../receive; git -C ../runner config remote.origin.receivepack $HOME/receive");
}

#[test]
fn a_fork_is_reviewed_and_no_push_is_tried_even_with_merge() {
    let sandbox = with_fork(AGE, CITY);
    sandbox.ok("git push -q ../forge.git topic:refs/merge-requests/8/head");
    before_a_push(&sandbox, "touch ../pushed");
    let commit = sandbox.ok("git rev-parse topic");
    for arguments in ["main refs/pull/7/head", "--merge main refs/merge-requests/8/head"] {
        sandbox.ok(&format!("rm -f ../summary.md; {JOB} {arguments}"));
        assert_has(&sandbox.read("../summary.md"), &["Oslo", "would merge", commit.trim()]);
    }
    sandbox.assert_missing("../pushed");
}

#[test]
fn a_trial_that_conflicts_is_reported_and_fails_for_a_forges_ref_but_not_for_a_branch() {
    let sandbox = with_request(AGE, "git tsdb set users.dov $A age=32");
    sandbox.ok(&format!("git push -q ../forge.git topic:{FORK}"));
    for (code, request) in [(1, FORK), (0, "topic")] {
        sandbox.says(code, &format!("{JOB} main {request}"), &["has conflicts", "$A"]);
    }
    with_request(AGE, CITY).says(0, &format!("{JOB} main topic"), &["would merge"]);
}

#[test]
fn a_maintainer_merges_the_reviewed_commit_with_the_target_as_first_parent() {
    let sandbox = with_fork(AGE, CITY);
    sandbox.ok(&format!("{JOB} {LAND} main {FORK}"));
    sandbox.prints(
        &format!("cd ../forge.git; git rev-parse main^1 main^2 {FORK}"),
        &sandbox.ok("git rev-parse main topic topic"),
    );
    sandbox.prints(
        "cd ../forge.git; git tsdb query users.dov age=31 city=Oslo --rev main",
        "$A\n",
    );
    let merged = refs(&sandbox);
    sandbox.ok(&format!("{JOB} {LAND} main {FORK}"));
    assert_eq!(refs(&sandbox), merged);
}

#[test]
fn the_target_gets_nothing_but_a_clean_merge_of_one_request_at_its_full_hash() {
    let sandbox = with_fork(AGE, CITY);
    sandbox.ok(&format!(
        "git switch -qc later topic; git tsdb set users.dov $A age=99; git commit -qam Later
        git push -q ../forge.git later:{FORK}"
    ));
    let before = refs(&sandbox);
    sandbox.says(1, &format!("{JOB} {LAND} main {FORK}"), &["Review it again"]);
    let later = "--merge-into-target $(git -C ../work rev-parse later)";
    sandbox.says(1, &format!("{JOB} {later} main {FORK}"), &["has conflicts"]);
    for arguments in [
        format!("--merge-into-target $(git -C ../work rev-parse --short later) main {FORK}"),
        format!("{later} main {FORK} {FORK}"),
        format!("{later} --merge main {FORK}"),
        format!("--merge {later} main {FORK}"),
    ] {
        sandbox.says(2, &format!("{JOB} {arguments}"), &["usage"]);
    }
    let in_request = format!("git -C ../runner checkout -q FETCH_HEAD; {JOB} {later} main {FORK}");
    sandbox.says(1, &in_request, &["must be of the target"]);
    assert_eq!(refs(&sandbox), before);
}

#[test]
fn a_push_to_the_target_during_the_job_is_kept_and_one_to_the_request_is_not_merged() {
    for (rival, code) in [("main", 0), ("main HEAD:refs/pull/7/head -f", 1)] {
        let sandbox = with_fork(AGE, CITY);
        before_a_push(
            &sandbox,
            &format!(
                "[ ! -e ../raced ] || exit 0; touch ../raced
                git tsdb set users.dov $B age=5; git commit -qam Rival; git push -q ../forge.git {rival}"
            ),
        );
        sandbox.says(code, &format!("{JOB} {LAND} main {FORK}"), &[]);
        let place_of_rival = if code == 0 { "main^1" } else { "main" };
        sandbox.prints(
            &format!("git -C ../forge.git rev-parse {place_of_rival}"),
            &sandbox.ok("git rev-parse main"),
        );
    }
}

#[test]
fn a_refused_push_that_changes_a_workflow_says_what_to_do() {
    let sandbox = with_request("mkdir -p .github/workflows; touch .github/workflows/a.yml", CITY);
    before_a_push(&sandbox, "false");
    sandbox.says(
        1,
        &format!("{JOB} --merge main topic"),
        &["could not be pushed", "may write workflows"],
    );
}

#[test]
fn a_requests_attributes_neither_hide_a_change_nor_pick_a_filter_or_a_driver() {
    let sandbox = with_fork(
        "sed -i s/Oslo/Bergen/ cities.csv",
        "sed -i s/Oslo/Moss/ cities.csv; echo '* merge=union filter=other diff=other' > .gitattributes",
    );
    sandbox.ok("cd ../runner; git config merge.renormalize true
        for key in filter.other.clean filter.other.smudge diff.other.textconv; do git config $key 'touch ~/ran'; done");
    sandbox.says(1, &format!("{JOB} {LAND} main {FORK}"), &["has conflicts"]);
    assert_has(&sandbox.read("../summary.md"), &["<code>Moss</code>"]);
    sandbox.assert_missing("../ran");
}

#[test]
fn a_requests_text_is_no_command_in_the_log_and_no_markup_in_the_summary() {
    let sandbox = with_request(
        AGE,
        r"git config core.hooksPath /dev/null; git tsdb set users.dov $A 'city=##[error]cell'
        printf '::error::line\n\302\240::error::space\nx ##[error]old \033[0K\r::error::return\n<h1>big</h1>\n' > '::error::name.dov'",
    );
    sandbox.ok("git -C ../forge.git branch -m topic '<h1>'");
    for job in [JOB, "cd ../runner; $PROJECT/forge/review-tables"] {
        let ran = sandbox.says(1, &format!("{job} main '<h1>'"), &["error::line", "error::name"]);
        let log = ran.stdout + &ran.stderr;
        assert!(!log.contains("##[") && !log.contains(['\r', '\x1b']), "{log}");
        assert!(!log.lines().any(|line| line.trim_start().starts_with("::")), "{log}");
    }
    let summary = sandbox.read("../summary.md");
    for event in Parser::new_ext(&summary, Options::all()) {
        if let Event::Html(html) | Event::InlineHtml(html) = event {
            assert!(!html.contains("h1"), "{summary}");
        }
    }
}
