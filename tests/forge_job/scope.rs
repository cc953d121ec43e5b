//! What a request answers for: its own changes to tables, and its own errors.

use super::*;

const NO_HOOKS: &str = "git config core.hooksPath /dev/null";

/// Like [`with_request`], where both branches start with a repeated key in `cities.csv`.
fn with_old_error(ours: &str, theirs: &str) -> Sandbox {
    let sandbox = Sandbox::with_plain("cities.csv", CITIES);
    sandbox.ok(&format!(
        r"{NO_HOOKS}; printf 'ROM,Roma,Ed\r\n' >> cities.csv; git commit -qam Twice"
    ));
    sandbox.diverge(ours, theirs);
    sandbox.ok(PUBLISH);
    sandbox
}

#[test]
fn an_old_error_fails_no_request_even_after_the_target_has_fixed_it() {
    for ours in [AGE, "sed -i /Roma/d cities.csv"] {
        let sandbox = with_old_error(ours, "sed -i s/Bo/Di/ cities.csv");
        sandbox.says(0, &format!("{JOB} --merge main topic"), &["and pushed that"]);
    }
    let sandbox = with_old_error(AGE, r"printf 'LIM,Lima,Fy\r\n' >> cities.csv");
    sandbox.says(1, &format!("{JOB} main topic"), &["The tables have errors", "LIM"]);
}

#[test]
fn an_error_that_the_target_has_gained_is_not_the_requests() {
    let sandbox = with_request(&format!("{NO_HOOKS}; echo broken > b.dov"), CITY);
    sandbox.says(0, &format!("{JOB} --merge main topic"), &["and pushed that"]);
}

#[test]
fn a_request_that_mends_a_broken_table_is_shown_by_line_and_merged() {
    let sandbox = Sandbox::repo();
    sandbox.ok(&format!(
        "{NO_HOOKS}; echo broken > b.dov; git add .; git commit -qm Broken"
    ));
    sandbox.diverge(AGE, "echo $A$'\\tname=Di' > b.dov");
    sandbox.ok(PUBLISH);
    sandbox.says(0, &format!("{JOB} --merge main topic"), &["and pushed that"]);
    assert_has(&sandbox.read("../summary.md"), &["1 line changed", "name=Di"]);
}

#[test]
fn an_old_error_that_may_hide_new_ones_is_mentioned() {
    let sandbox = Sandbox::repo();
    sandbox.ok(&format!(
        "{NO_HOOKS}; echo '[oops' > users.schema.toml; git add .; git commit -qm Oops; rm users.schema.toml"
    ));
    sandbox.ok(&format!(
        "git switch -qc topic; {CITY}; git checkout users.schema.toml; git commit -qam Oslo; git switch -q main; {PUBLISH}"
    ));
    sandbox.says(0, &format!("{JOB} main topic"), &["there are warnings", "users.dov"]);
}

#[test]
fn an_older_program_without_against_still_serves_the_job() {
    let sandbox = with_request(AGE, CITY);
    let real = sandbox.ok("command -v git-tsdb");
    sandbox.write(
        "../old/git-tsdb",
        &format!(
            "#!/bin/sh\ncase \"$*\" in *--help) exit;; *--against*) exit 2;; esac\nexec {} \"$@\"\n",
            real.trim()
        ),
    );
    let job = format!("chmod +x ../old/*; PATH=~/old:$PATH; {JOB} --merge main topic");
    sandbox.says(0, &job, &["and pushed that"]);
}

#[test]
fn a_branch_without_tables_is_left_alone_even_if_it_conflicts() {
    let sandbox = with_request(
        &format!("{AGE}; echo one > notes.csv"),
        "echo two > notes.csv; echo '*.png binary' >> .gitattributes",
    );
    sandbox.ok(
        "git switch -q --orphan pages; echo hi > index.html; git add index.html; git commit -qm Pages
        git push -q ../forge.git pages topic:refs/pull/7/head",
    );
    let before = refs(&sandbox);
    let ran = sandbox.says(0, &format!("{JOB} --merge main topic pages refs/pull/7/head"), &[]);
    assert_eq!(ran.stderr.matches("left alone").count(), 3);
    assert_eq!(refs(&sandbox), before);
    sandbox.ok("git checkout main cities.csv; git commit -qm Cities; git push -q ../forge.git pages");
    sandbox.says(1, &format!("{JOB} main pages"), &["no history in common"]);
}

#[test]
fn every_way_to_touch_a_table_counts() {
    for theirs in [
        "echo 'fields.name.unique = true' > users.schema.toml",
        "git rm -q cities.csv",
        "git mv cities.csv towns.txt",
        "mkdir 'a b'; cp -r users.dov 'a b/é.dov'",
        "git tsdb track notes.csv --key id; echo id > notes.csv",
        "sed -i /cities/d .gitattributes",
    ] {
        let sandbox = with_request(AGE, theirs);
        let from_a_folder = "mkdir ../runner/sub; cd ../runner/sub; $PROJECT/forge/review-tables --merge main topic";
        sandbox.says(0, from_a_folder, &["and pushed that"]);
    }
}
