//! A rebase, a cherry-pick and a revert stop at a fault that they make, and at no other.

use crate::support::*;

/// Depots and the vans that refer to them. `main` has closed depot 2, and `topic` has put a van there.
pub fn diverge_at_a_depot(sandbox: &Sandbox) {
    sandbox.write("depots.csv", "id,name\n1,north\n2,south\n");
    sandbox.write("vans.csv", "id,depot\n1,1\n");
    sandbox.write("vans.schema.toml", "[fields.depot]\nreferences = 'depots.csv#id'\n");
    sandbox.ok("git tsdb track '*.csv' --key id; git add .; git commit -qm Depots");
    sandbox.diverge("sed -i '$d' depots.csv", "echo 2,2 >> vans.csv");
}

/// The command must stop at the van, and commit nothing.
#[track_caller]
pub fn assert_stops_at_the_van(sandbox: &Sandbox, command: &str) -> String {
    let ran = sandbox.run(&format!("{command} 2>&1"));
    assert_ne!(ran.code, 0, "{command}");
    assert_has(&ran.stdout, &["vans.csv:3: ", "Neither side had this fault"]);
    sandbox.ok("git tsdb check --rev HEAD");
    ran.stdout
}

fn with_depots() -> Sandbox {
    let sandbox = Sandbox::repo();
    diverge_at_a_depot(&sandbox);
    sandbox
}

#[test]
fn a_cherry_pick_stops_and_goes_on_once_the_fault_is_fixed() {
    let sandbox = with_depots();
    assert_stops_at_the_van(&sandbox, "git cherry-pick topic");
    sandbox.says(1, "git cherry-pick --continue", &["vans.csv:3: "]);
    sandbox.ok("sed -i s/2,2/2,1/ vans.csv; git commit -qa; git tsdb check");
    sandbox.prints("git log -1 --format='%an: %s'", "Topic Author: Theirs\n");
}

#[test]
fn the_way_past_the_check_that_the_message_names_works() {
    let sandbox = with_depots();
    let said = assert_stops_at_the_van(&sandbox, "git cherry-pick topic");
    assert_stops_at_the_van(&sandbox, "git commit --no-verify");
    let (_, rest) = said.split_once("but `").unwrap();
    sandbox.ok(rest.split('`').next().unwrap());
    sandbox.prints("git show HEAD:vans.csv", "id,depot\n1,1\n2,2\n");
}

#[test]
fn a_rebase_stops_and_ends_by_the_steps_that_the_message_names() {
    for fix in [
        "echo 2,south >> depots.csv; git commit -qa",
        "sed -i s/2,2/2,1/ vans.csv; git commit -qa; GIT_SEQUENCE_EDITOR='sed -i 1d' git rebase --edit-todo",
    ] {
        let sandbox = with_depots();
        let said = assert_stops_at_the_van(&sandbox, "git rebase main topic");
        assert_has(
            &said,
            &["git commit -a", "git rebase --continue", "git rebase --edit-todo"],
        );
        sandbox.ok(&format!("{fix}; git rebase --continue; git tsdb check"));
        sandbox.prints(
            "git branch --show-current; git log --format=%s main..",
            "topic\nTheirs\n",
        );
    }
}

#[test]
fn a_revert_stops_alone_and_in_a_series() {
    for command in [
        "git revert --no-edit HEAD~",
        "git revert -e HEAD~",
        "git revert --no-edit HEAD~ HEAD",
    ] {
        let sandbox = with_depots();
        sandbox.ok("echo 2,east >> depots.csv; git commit -qam East; git cherry-pick topic");
        let said = assert_stops_at_the_van(&sandbox, command);
        let (_, way_back) = said.split_once("go back instead, run `").unwrap();
        sandbox.ok(way_back.split('`').next().unwrap());
        sandbox.assert_clean();
    }
}

#[test]
fn a_series_of_picks_and_a_rebased_merge_stop_too() {
    let sandbox = with_depots();
    sandbox.ok("git switch -q topic; echo > notes; git add .; git commit -qm Notes; git switch -q main");
    let said = assert_stops_at_the_van(&sandbox, "git cherry-pick ..topic");
    assert_has(&said, &["git cherry-pick --continue"]);
    sandbox.ok("git cherry-pick --abort; git switch -qc joined main~; git merge -q --no-ff topic");
    assert_stops_at_the_van(&sandbox, "git rebase --rebase-merges main");
}

#[test]
fn a_rule_that_one_side_added_stops_a_pick_of_dotsv() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "echo 'fields.name.unique = true' > users.schema.toml",
        "git tsdb set users.dov $B name=Alice",
    );
    sandbox.says(0, "! git cherry-pick topic", &["must be unique", "Neither side"]);
}

#[test]
fn one_value_in_two_parts_of_a_split_table_stops_a_pick() {
    let sandbox = crate::split::split_repo();
    sandbox.ok("echo 'fields.badge.unique = true' > users.schema.toml; git add .; git commit -qm Badges");
    let ours = nth_id(0);
    let theirs = sandbox.ok(&format!(
        "grep -m1 ^N {} | head -c 12",
        crate::split::other_part(&sandbox, &ours)
    ));
    let [ours, theirs] = [ours, theirs].map(|id| format!("git tsdb set users.dov {id} badge=7"));
    sandbox.diverge(&ours, &theirs);
    sandbox.says(
        0,
        "! git cherry-pick topic",
        &["must be unique", "Neither side", "`git tsdb resolve users.dov`"],
    );
}

#[test]
fn faults_that_a_side_had_are_let_through() {
    let sandbox = with_depots();
    sandbox.ok("echo 3,7 >> vans.csv; git commit -qnam 'Our fault'
         git switch -qc old main~2; sed -i '2i 0,8' vans.csv; echo '<<<<<<< x' > more.csv; echo oops > more.dov
         git add .; git commit -qnm 'Their faults'; git rebase -q main");
    sandbox.prints("cat vans.csv", "id,depot\n0,8\n1,1\n3,7\n");
    sandbox.says(0, "! git cherry-pick topic", &["depot '2'"]);
}

#[test]
fn a_merge_and_an_ordinary_commit_still_obey_no_verify_and_start_no_program() {
    let sandbox = with_depots();
    sandbox.ok("git merge -q --no-verify topic");
    sandbox.write("../bin/git-tsdb", "#!/bin/sh\nexit 1\n");
    sandbox.ok("chmod +x ../bin/*; echo 3,9 >> vans.csv; PATH=../bin:$PATH git commit -qnam More");
}

#[test]
fn a_clone_without_the_hook_gets_a_warning_and_keeps_its_own() {
    let sandbox = with_depots();
    sandbox.write(".git/hooks/prepare-commit-msg", "#!/bin/sh\necho Ticket 7 >> \"$1\"\n");
    sandbox.says(
        0,
        "chmod +x .git/hooks/*; git tsdb doctor",
        &["warn  hooks: git does not run ours for: prepare-commit-msg"],
    );
    sandbox.says(
        0,
        "git tsdb install; git commit -q --allow-empty -m Mine; git log -1",
        &["Ticket 7"],
    );
    assert_stops_at_the_van(&sandbox, "git cherry-pick topic");
}
