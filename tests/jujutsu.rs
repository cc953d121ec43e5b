//! `merge-driver --output`, and with it the real Jujutsu.

use crate::support::*;

#[test]
fn with_an_output_the_three_versions_stay_as_they_are() {
    let sandbox = Sandbox::with_plain("data/t.csv", CITIES);
    for (path, base, ours, theirs, merged) in [
        (
            "data/t.csv",
            "code,a,b\n1,x,y\n",
            "code,a,b\n1,X,y\n",
            "code,a,b\n1,x,Y\n",
            "code,a,b\n1,X,Y\n",
        ),
        (
            "t.schema.toml",
            "",
            "closed = true\n",
            "ordered = true\n",
            "closed = true\nordered = true\n",
        ),
    ] {
        let versions = [("data/base", base), ("data/ours", ours), ("data/theirs", theirs)];
        for (name, text) in versions {
            sandbox.write(name, text);
        }
        sandbox.ok(&format!(
            "cd data; git-tsdb merge-driver --output merged base ours theirs 7 {path}"
        ));
        sandbox.assert_text("data/merged", merged);
        for (name, text) in versions {
            sandbox.assert_text(name, text);
        }
    }
}

#[test]
fn conflicts_go_to_the_output_too_with_no_hint_that_is_for_git() {
    let sandbox = Sandbox::new();
    for (name, value) in [("base", 0), ("ours", 1), ("theirs", 2)] {
        sandbox.write(name, &format!("$A\tn={value}\n"));
    }
    let ran = sandbox.says(
        1,
        "git-tsdb merge-driver --output merged base ours theirs",
        &["field conflict"],
    );
    assert!(!ran.stderr.contains("hint"), "{}", ran.stderr);
    assert_has(&sandbox.read("merged"), &["<<<<<<<", "n=1", "n=2"]);
    sandbox.assert_text("ours", "$A\tn=1\n");
}

#[test]
#[ignore = "needs jj, which .ci/run has"]
fn jj_resolves_with_the_config_that_the_docs_give() {
    let (_, rest) = include_str!("../docs/git.md")
        .split_once("```toml\n[merge-tools")
        .unwrap();
    let config = format!("[merge-tools{}", rest.split_once("```").unwrap().0);
    let sandbox = Sandbox::with_plain("data/t.csv", CITIES);
    sandbox.write(
        "../.config/jj/config.toml",
        &format!("user = {{ name = 'A', email = 'a@example.com' }}\n{config}"),
    );
    sandbox.diverge(
        "git tsdb set users.dov $A age=31; git tsdb set data/t.csv LIM mayor=Di; git tsdb set data/t.csv ROM mayor=Ed",
        "git tsdb set users.dov $A city=Oslo; git tsdb set data/t.csv LIM name=Lim; git tsdb set data/t.csv ROM mayor=Fa",
    );
    let jj = |commands: &str| sandbox.ok(&format!("{}; {commands}", with_newer_tools()));
    assert_eq!(
        jj("jj git init --colocate; jj new main topic; jj resolve --list | wc -l"),
        "2\n"
    );
    assert_eq!(
        jj("cd data; jj resolve --tool tsdb; jj resolve --list | cut -d' ' -f1"),
        "t.csv\n"
    );
    assert_has(&sandbox.users(), &["age=31\tcity=Oslo"]);
    assert_has(
        &sandbox.read("data/t.csv"),
        &["LIM,\"Lim\",Di\r\nOSL,Oslo,Bo\r\n<<<<<<<", "Ed", "Fa"],
    );
}
