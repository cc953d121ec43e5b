//! Runs the scenarios of other files again, with the table of [`Sandbox::repo`] split.

use std::process::Command;

use crate::support::*;

const MODULES: [&str; 22] = [
    "beside_git",
    "by_name",
    "check_against",
    "commit",
    "diff",
    "forge_job",
    "git_commands",
    "history",
    "like_git",
    "log_options",
    "merge",
    "merge_filters",
    "resolve",
    "resolve_files",
    "review",
    "schema",
    "schema_merge",
    "sql",
    "sql_history",
    "sql_write",
    "status",
    "words",
];

/// The scenarios that only hold for one file, and why.
const ONLY_FOR_ONE_FILE: &str = include_str!("one_file_scenarios.txt");

#[test]
#[ignore = "runs much of the suite a second time; .ci/run does"]
fn the_scenarios_hold_for_a_split_table_too() {
    let this_program = || Command::new(std::env::current_exe().unwrap());
    let listed = String::from_utf8(this_program().arg("--list").output().unwrap().stdout).unwrap();
    let all: Vec<&str> = listed.lines().filter_map(|line| line.strip_suffix(": test")).collect();
    let mut names = all.clone();
    names.retain(|name| MODULES.contains(&name.split("::").next().unwrap()));
    for left_out in ONLY_FOR_ONE_FILE.lines().filter(|line| line.contains("::")) {
        assert!(all.contains(&left_out), "there is no test {left_out}");
        names.retain(|name| *name != left_out);
    }
    assert!(names.len() > 100);
    let ran = this_program()
        .arg("--exact")
        .args(names)
        .env(SPLIT_VARIABLE, "1")
        .output()
        .unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stdout));
}
