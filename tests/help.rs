//! Help, man pages and completions.

use crate::support::*;

#[test]
fn every_way_of_asking_for_help_works() {
    let sandbox = Sandbox::new();
    for (command, text) in [
        ("", "Set up:"),
        ("-h", "Set up:"),
        ("help import", "--key"),
        ("import --help", "Examples:"),
    ] {
        sandbox.says(0, &format!("git tsdb {command}"), &[text]);
    }
    sandbox.says(2, "git tsdb improt", &["import"]);
}

#[test]
fn the_short_help_has_few_commands_and_the_long_one_and_the_man_page_have_all() {
    let sandbox = Sandbox::new();
    let commands = |arguments: &str| {
        let listed = sandbox.ok(&format!("git tsdb {arguments} | grep -o '^  [a-z][a-z-]*'"));
        Vec::from_iter(listed.split_whitespace().map(String::from))
    };
    let (few, all) = (commands("-h"), commands("help --all"));
    assert!(few.len() <= 24 && !few.contains(&"hook".into()), "{few:?}");
    assert_eq!(all.len(), 38);
    let page = include_str!("../man/man1/git-tsdb.1").replace("\\-", "-");
    for command in all {
        assert_has(&page, &[&format!("git-tsdb-{command}")]);
        sandbox.says(
            0,
            &format!("git tsdb help {command}"),
            &[&format!("Usage: git tsdb {command}")],
        );
    }
}

#[test]
fn install_puts_the_pages_where_man_looks_and_uninstall_takes_them_away() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir bin; cp $(command -v git-tsdb) bin");
    sandbox.says(
        0,
        "bin/git-tsdb install --man; git config --global --get merge.tsdb.driver || echo no driver",
        &["man pages in", "no driver"],
    );
    sandbox.ok("cmp share/man/man1/git-tsdb.1 $PROJECT/man/man1/git-tsdb.1");
    sandbox.assert_exists("share/man/man5/dotsv.5");
    sandbox.prints("bin/git-tsdb uninstall --global; find share -type f", "");
    sandbox.ok("bin/git-tsdb install --global");
    sandbox.assert_exists("share/man/man1/git-tsdb-sql.1");
}

#[test]
fn the_pages_go_beside_the_link_that_is_on_path() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir -p tool/bin local/bin; cp $(command -v git-tsdb) tool/bin; tool/bin/git-tsdb install --man");
    sandbox.ok("ln -s $PWD/tool/bin/git-tsdb local/bin");
    sandbox.ok("PATH=$PWD/local/bin:$PATH; git tsdb install --man");
    sandbox.assert_exists("local/share/man/man1/git-tsdb.1");
    sandbox.prints(
        "PATH=$PWD/local/bin:$PATH; git tsdb uninstall --global; find local/share tool/share -type f",
        "",
    );
}

#[test]
fn bash_completes_after_git_tsdb() {
    let sandbox = Sandbox::new();
    // As git's own completion calls it.
    let complete = |words: &str, at: usize| {
        format!(
            "set +u; source <(git tsdb completions bash); words=({words}); cword={at}; __git_cmd_idx=1; cur=${{words[cword]}}; prev=${{words[cword-1]}}; _git_tsdb; echo ${{COMPREPLY[@]}}"
        )
    };
    sandbox.prints(&complete("git tsdb res", 2), "restore resolve\n");
    sandbox.prints(&complete("git tsdb diff --format h", 4), "html\n");
    sandbox.prints(&complete("git tsdb diff --no", 3), "--no-index\n");
    sandbox.says(
        0,
        "git tsdb completions zsh; git tsdb completions fish",
        &["#compdef git-tsdb", "complete -c git-tsdb"],
    );
}
