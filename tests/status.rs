//! `status` for some tables only, and for scripts.

use crate::support::*;

#[test]
fn paths_name_tables_or_folders_from_where_the_user_stands() {
    let sandbox = Sandbox::with_plain("data/t.csv", CITIES);
    sandbox.prints("git tsdb status data", "data/t.csv: clean\n");
    sandbox.prints("git tsdb status users", "users.dov: clean\n");
    sandbox.prints("git tsdb status users.dov$PART_A", "users.dov: clean\n");
    sandbox.prints(
        "cd data; git tsdb status .; git tsdb status ../users.dov",
        "t.csv: clean\n../users.dov: clean\n",
    );
    sandbox.says(0, "rm data/t.csv; git tsdb status data/t.csv", &["3 deleted"]);
    sandbox.refuses("git tsdb status user.dov", &["did you mean"]);
    sandbox.refuses(
        "git tsdb status .gitignore",
        &["git doesn't take .gitignore for a table"],
    );
}

#[test]
fn json_has_a_line_for_each_table_with_its_path_from_the_top() {
    let sandbox = Sandbox::with_plain("data/t.csv", CITIES);
    sandbox.ok("git tsdb rm data/t.csv LIM; git add .; git tsdb set data/t.csv OSL mayor=Di; echo bad > new.dov");
    sandbox.prints(
        "cd data; git tsdb status --format jsonl",
        r#"{"path":"data/t.csv","staged":{"added":0,"changed":0,"deleted":1,"columns":false},"unstaged":{"added":0,"changed":1,"deleted":0,"columns":false},"untracked":null,"pending":0,"conflicts":0}
{"path":"new.dov","staged":null,"unstaged":null,"untracked":null,"pending":0,"conflicts":0,"invalid":"../new.dov:1: 'bad' is not an id"}
{"path":"users.dov","staged":null,"unstaged":null,"untracked":null,"pending":0,"conflicts":0}
"#,
    );
}

#[test]
fn json_counts_conflicts() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git tsdb set users.dov $A age=31", "git tsdb set users.dov $A age=32");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(0, "git tsdb status --format jsonl", &[r#""conflicts":1}"#]);
}
