//! `install`, `uninstall`, `track` and `doctor`.

use crate::support::*;

#[test]
fn install_can_be_repeated_and_uninstall_undoes_it() {
    let sandbox = Sandbox::new();
    let state = "ls -A . .git/hooks; cat .git/config .gitignore .git/info/exclude";
    let before = sandbox.ok(&format!("git init -q; echo build > .gitignore; {state}"));
    sandbox.says(
        1,
        "git tsdb doctor",
        &[
            "FAULT drivers",
            "FAULT attributes",
            "FAULT ignore rules",
            "FAULT hooks",
            "git tsdb install",
        ],
    );
    sandbox.says(
        0,
        "git tsdb install",
        &[
            "set merge.tsdb.driver",
            "*.dov merge=tsdb diff=tsdb text=auto eol=lf whitespace=-trailing-space",
            "hint: commit .gitattributes",
            "wrote .git/hooks/pre-commit",
        ],
    );
    sandbox.says(0, "git tsdb install; git tsdb doctor", &["nothing changed"]);
    sandbox.assert_missing(".git/hooks/post-commit");
    sandbox.warns("git tsdb install --textconv", &["can lose unstaged edits"]);
    sandbox.prints(&format!("git tsdb uninstall; {state}"), &before);
    sandbox.says(0, "git tsdb uninstall", &["Not set up"]);
}

#[test]
fn a_global_install_touches_no_repository() {
    let sandbox = Sandbox::new();
    sandbox.ok("git init -q; git tsdb install --global; git config --global merge.tsdb.driver");
    sandbox.assert_clean();
    sandbox.says(
        1,
        "git tsdb uninstall --global; git config merge.tsdb.driver",
        &["unset merge.tsdb.driver"],
    );
}

#[test]
fn someone_elses_hook_keeps_running_can_refuse_and_comes_back() {
    let sandbox = Sandbox::with_users();
    let hook = "#!/bin/sh\necho \"theirs ran as $(basename \"$0\")\"\ntest ! -e stop\n";
    sandbox.ok("git init -q");
    sandbox.write(".git/hooks/pre-commit", hook);
    sandbox
        .ok("chmod +x .git/hooks/pre-commit; git tsdb install; git tsdb install; git tsdb rm users.dov $A; git add .");
    sandbox.says(1, "touch stop; git commit -m One", &["theirs ran as pre-commit\n"]);
    sandbox.says(
        0,
        "rm stop; git commit -m One; git tsdb compact --check",
        &["theirs ran"],
    );
    sandbox.prints("git tsdb uninstall; cat .git/hooks/pre-commit", hook);
}

#[test]
fn hooks_go_where_core_hooks_path_says() {
    let sandbox = Sandbox::with_users();
    sandbox.ok(
        "git init -q; git config core.hooksPath 'my hooks'; mkdir sub; (cd sub; git tsdb install; git tsdb doctor)",
    );
    sandbox.ok("test -x 'my hooks/pre-commit'; git tsdb rm users.dov $A; git add .; git commit -m One; git tsdb compact --check");
}

/// Writes an executable script.
fn write_hook(sandbox: &Sandbox, path: &str, script: &str) {
    sandbox.write(path, script);
    sandbox.ok(&format!("chmod +x '{path}'"));
}

#[test]
fn a_kept_hook_has_its_name_arguments_input_and_neighbours() {
    let sandbox = Sandbox::new();
    sandbox.ok("git init -q");
    sandbox.write(".git/hooks/.settings", "hidden\n");
    sandbox.write(".git/hooks/pre-commit.d/check", "found\n");
    sandbox.write("top", "above\n");
    let script = r#"#!/bin/sh
        basename "$(readlink -f "$0")"; cd "$(dirname "$0")"; echo "$@"; cat - .settings ../../top
        find pre-commit.d -type f -exec cat {} +; echo made > log; exit 7"#;
    write_hook(&sandbox, ".git/hooks/pre-commit", script);
    let ran = sandbox.says(7, "git tsdb install; echo input | .git/hooks/pre-commit one two", &[]);
    assert_eq!(ran.stdout, "pre-commit\none two\ninput\nhidden\nabove\nfound\n");
    sandbox.prints("cat .git/hooks/log; ls -d .git/hooks*", "made\n.git/hooks\n");
}

#[test]
fn a_kept_hook_may_be_a_relative_link() {
    let sandbox = Sandbox::new();
    write_hook(
        &sandbox,
        "scripts/all-hooks",
        "#!/bin/sh\necho \"ran as ${0##*/}\"; exit 1\n",
    );
    sandbox.ok("git init -q");
    sandbox.link(".git/hooks/pre-commit", "../../scripts/all-hooks");
    sandbox.ok("git tsdb install; git add .");
    sandbox.says(1, "git commit -m One", &["ran as pre-commit\n"]);
    sandbox.prints(
        "git tsdb uninstall; readlink .git/hooks/pre-commit",
        "../../scripts/all-hooks\n",
    );
}

#[test]
fn a_second_foreign_hook_never_overwrites_the_kept_one() {
    let sandbox = Sandbox::new();
    sandbox.ok("git init -q");
    for _ in 0..2 {
        write_hook(&sandbox, ".git/hooks/pre-commit", "first\n");
        sandbox.says(0, "git tsdb install", &["pre-commit.pre-tsdb; it still runs"]);
    }
    write_hook(&sandbox, ".git/hooks/pre-commit", "second\n");
    sandbox.refuses("git tsdb install", &["both someone else's hooks"]);
    sandbox.prints("cat .git/hooks/pre-commit{,.pre-tsdb}", "second\nfirst\n");
}

#[test]
fn a_hook_that_calls_us_is_left_alone_unless_the_call_is_a_comment() {
    let sandbox = Sandbox::new();
    sandbox.ok("git init -q");
    write_hook(&sandbox, ".git/hooks/pre-commit", "git tsdb hook pre-commit\n");
    write_hook(
        &sandbox,
        ".git/hooks/pre-merge-commit",
        "# git tsdb hook pre-merge-commit\n",
    );
    sandbox.prints(
        "git tsdb install; git tsdb doctor >&2; ls .git/hooks/*.pre-tsdb",
        ".git/hooks/pre-merge-commit.pre-tsdb\n",
    );
}

#[test]
fn edits_of_our_script_survive_install_and_uninstall() {
    let sandbox = Sandbox::new();
    sandbox
        .ok("git init -q; git tsdb install; echo '# first' >> .git/hooks/pre-commit; chmod -x .git/hooks/pre-commit");
    sandbox.says(
        1,
        "git tsdb doctor",
        &["FAULT hooks: git does not run ours for: pre-commit\n"],
    );
    sandbox.says(
        0,
        "git tsdb install; git tsdb doctor",
        &["made .git/hooks/pre-commit executable"],
    );
    sandbox.says(0, "git tsdb uninstall", &["because it was edited"]);
    sandbox.prints(
        "git tsdb install; echo '# second' >> .git/hooks/pre-commit; git tsdb uninstall
         for file in .git/hooks/*.edited; do tail -1 $file; done",
        "# first\n# second\n",
    );
}

#[test]
fn a_hooks_folder_that_other_clones_share_keeps_our_hooks() {
    for share in [
        "git config --global core.hooksPath \"$PWD/.git/hooks\"",
        "git config core.hooksPath ~/shared",
        "mv .git/hooks ~/shared; ln -s ~/shared .git/hooks",
    ] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("git init -q; {share}"));
        let folder = sandbox.ok("git rev-parse --git-path hooks").trim().to_owned();
        write_hook(&sandbox, &format!("{folder}/pre-commit"), "theirs\n");
        let list = format!("ls {folder}/ | grep -v sample | xargs");
        let said = sandbox.ok(&format!(
            "git tsdb install; echo '# mine' >> {folder}/pre-merge-commit; git tsdb uninstall 2>&1"
        ));
        sandbox.prints(
            &list,
            "pre-commit pre-commit.pre-tsdb pre-merge-commit prepare-commit-msg\n",
        );
        let hinted = said.split('`').nth(1).unwrap();
        sandbox.prints(
            &format!("{hinted}; {list}; cat {folder}/pre-commit; git tsdb uninstall 2>&1"),
            "pre-commit pre-merge-commit.edited\ntheirs\nNot set up; nothing changed.\n",
        );
    }
}

#[test]
fn a_relative_hooks_folder_is_the_clones_own_even_if_it_is_set_globally() {
    let sandbox = Sandbox::new();
    sandbox.prints(
        "git init -q; git config --global core.hooksPath hooks; git tsdb install; git tsdb uninstall; ls hooks",
        "",
    );
}

#[test]
fn with_hooks_turned_off_install_warns_and_doctor_fails() {
    let sandbox = Sandbox::new();
    sandbox.says(
        0,
        "git init -q; git config core.hooksPath /dev/null; git tsdb install",
        &["warning: core.hooksPath is not a folder"],
    );
    sandbox.says(1, "git tsdb doctor", &["FAULT hooks: core.hooksPath"]);
}

const LEFTHOOK_SCRIPT: &str = "#!/bin/sh\nlefthook run\n";
const PRE_COMMIT_SCRIPT: &str = "#!/bin/sh\n# File generated by pre-commit\n";

/// A repository whose two commit hooks, in `folder`, are a manager's `script`.
fn managed(folder: &str, script: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("git init -q --template=; git config core.hooksPath {folder}"));
    for hook in ["pre-commit", "pre-merge-commit", "prepare-commit-msg"] {
        write_hook(&sandbox, &format!("{folder}/{hook}"), script);
    }
    sandbox
}

#[test]
fn under_husky_install_prints_lines_for_the_users_scripts() {
    let lines = "# in .husky/pre-commit\ngit tsdb hook pre-commit\n# in .husky/pre-merge-commit\n";
    managed(".husky", "#!/bin/sh\n").says(0, "git tsdb install", &["husky manages", lines]);
    managed(".husky", "#!/bin/sh\n").says(
        0,
        "rm .husky/pre-commit; git tsdb install",
        &["# then run: chmod +x .husky/pre-commit\n"],
    );
    managed("web/_", "").says(0, "touch web/_/husky.sh; git tsdb install", &["# in web/pre-commit\n"]);
    managed("web/_", "").says(0, "git tsdb install", &["wrote web/_/pre-commit"]);

    let sandbox = managed(".husky/_", "");
    sandbox.says(0, "touch .husky/_/h; git tsdb install", &[lines]);
    sandbox.prints("cat .husky/_/*", "");
    sandbox.write(".lintstagedrc", "'*.dov': git tsdb hook pre-commit\n");
    sandbox.says(1, "git tsdb doctor", &["FAULT hooks", "add the lines that it prints"]);
    sandbox.says(
        0,
        "echo lint-staged > .husky/pre-commit; git tsdb doctor",
        &["warn  hooks: git does not run ours for: pre-merge-commit"],
    );
    sandbox.says(
        0,
        "for hook in pre-merge-commit prepare-commit-msg; do echo git tsdb hook $hook > .husky/$hook; done
         git tsdb install",
        &["nothing changed"],
    );
}

#[test]
fn under_lefthook_install_prints_lines_for_a_file_that_has_room() {
    let sandbox = managed(".git/hooks", LEFTHOOK_SCRIPT);
    let block = "\npre-commit:\n  commands:\n    tsdb:\n      run: git tsdb hook pre-commit\n";
    for (prepare, place) in [
        ("true", "lefthook.yml"),
        ("echo 'pre-push:' > .lefthook.yaml", ".lefthook.yaml"),
        (
            "echo 'pre-commit:' > .lefthook.yaml",
            "lefthook-local.yml (to share it, merge it into .lefthook.yaml)",
        ),
        (
            "touch lefthook-local.toml",
            ".lefthook.yaml (merge it with the pre-commit that is there)",
        ),
    ] {
        sandbox.says(
            0,
            &format!("{prepare}; git tsdb install"),
            &[
                "lefthook manages",
                &format!("# in {place}{block}"),
                "# then run: lefthook install",
            ],
        );
    }
    sandbox.write(
        "lefthook-local.toml",
        "git tsdb hook pre-commit\ngit tsdb hook pre-merge-commit\ngit tsdb hook prepare-commit-msg\n",
    );
    sandbox.says(0, "git tsdb install", &["nothing changed"]);
    sandbox.prints("cat .git/hooks/*", &LEFTHOOK_SCRIPT.repeat(3));
}

#[test]
fn under_pre_commit_install_prints_the_entries_that_are_missing() {
    let sandbox = managed(".git/hooks", PRE_COMMIT_SCRIPT);
    let entries = "\nrepos:\n- repo: local\n  hooks:\n    - id: git-tsdb\n";
    sandbox.says(0, "git tsdb install", &["pre-commit manages", entries, "verbose: true"]);

    let config = "# repo: git-tsdb-merge\nrepos:\n  - repo: ours\n    hooks:\n      - id: git-tsdb\n";
    sandbox.write(".pre-commit-config.yaml", config);
    let entries = "of repos)\n  - repo: local\n    hooks:\n      - id: git-tsdb-merge\n";
    sandbox.says(0, "git tsdb install", &[entries, "[prepare-commit-msg]\n# then run"]);

    sandbox.write(
        ".pre-commit-config.yaml",
        &format!("{config}      - {{id: git-tsdb-merge}}\n      - id: git-tsdb-pick\n"),
    );
    sandbox.says(0, "git tsdb install", &["nothing changed"]);
    sandbox.says(
        0,
        "rm .git/hooks/pre-merge-commit; git tsdb install",
        &["lines:\n\n# then run: pre-commit install -t pre-commit -t pre-merge-commit -t prepare-commit-msg\n"],
    );
    sandbox.prints("cat .git/hooks/*", &PRE_COMMIT_SCRIPT.repeat(2));
}

#[test]
fn our_script_is_found_where_a_manager_has_moved_it() {
    for (suffix, script, doctor) in [("legacy", PRE_COMMIT_SCRIPT, 0), ("old", LEFTHOOK_SCRIPT, 1)] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!(
            "git init -q --template=; git tsdb install; mv .git/hooks/pre-commit{{,.{suffix}}}"
        ));
        write_hook(&sandbox, ".git/hooks/pre-commit", script);
        sandbox.says(doctor, "git tsdb doctor", &[]);
        sandbox.prints("git tsdb uninstall; cat .git/hooks/*", script);
    }
}

#[test]
fn other_lines_keep_their_bytes() {
    let texts: [&[u8]; 4] = [
        b"\xEF\xBB\xBF*.png binary\r\n# caf\xE9\n*.jpg binary\r\n",
        b"*.png binary\r\n*.jpg binary",
        b"*.png binary",
        b"\xEF\xBB\xBF",
    ];
    for text in texts {
        let sandbox = Sandbox::new();
        sandbox.write_bytes(".gitattributes", text);
        sandbox.write_bytes(".gitignore", text);
        sandbox.ok("git init -q; git tsdb install; git tsdb doctor");
        let installed = std::fs::read(sandbox.child(".gitattributes")).unwrap();
        assert!(installed.starts_with(text));
        assert_eq!(
            sandbox.read(".gitignore").contains("*.dov.lock\r\n"),
            text.contains(&b'\r')
        );
        sandbox.ok("git tsdb uninstall");
        for name in [".gitattributes", ".gitignore"] {
            sandbox.assert_bytes(name, text);
        }
    }
}

#[test]
fn a_link_is_followed_in_the_git_folder_but_not_in_the_work_tree() {
    let sandbox = Sandbox::new();
    sandbox.ok("git init -q");
    sandbox.write("../target", "mine\n");
    sandbox.link(".gitignore", "../target");
    sandbox.says(1, "git tsdb install", &["symbolic link"]);
    sandbox.prints("cat ~/target; ls -A", "mine\n.git\n.gitignore\n");
    sandbox.ok("rm .gitignore; mkdir sub; ln -s ~/target sub/.gitattributes; ln -sf ~/target .git/info/exclude");
    sandbox.says(0, "git tsdb install 2>/dev/null; cat ~/target", &["mine\n*.dov.lock\n"]);
}

#[test]
fn our_files_stay_ignored_on_a_branch_without_gitignore() {
    let sandbox = Sandbox::repo();
    sandbox.ok("mkdir data; cd data; git tsdb track '*.db'; git tsdb add t.db n=1; git add ..; git commit -qm More");
    let use_pages = "git tsdb rm users.dov $A; git tsdb add data/t.db n=2 >&2; git tsdb relate users.dov
                     git commit -qam Edit; git switch -q --orphan pages; git status --porcelain";
    sandbox.prints(
        &format!("git clone -q . ../clone; cd ../clone; git tsdb install; {use_pages}"),
        "",
    );
    sandbox.prints(use_pages, "");
}

#[test]
fn a_bare_repository_merges_by_record_after_install() {
    let sandbox = Sandbox::repo();
    sandbox.ok("mkdir data; cp users.dov data/t.db; cd data; git tsdb track '*.db'; git add ..; git commit -qm More");
    sandbox.diverge(
        "for table in users.dov data/t.db; do git tsdb set $table $A age=31; done",
        "for table in users.dov data/t.db; do git tsdb set $table $A city=Oslo; done",
    );
    sandbox.says(
        0,
        "git clone -q --bare . ../bare; cd ../bare; git tsdb install; git merge-tree --write-tree main topic; git tsdb doctor",
        &["info/attributes: added /data/**/*.db merge=tsdb", "ok    attributes"],
    );
    sandbox.says(
        1,
        "cd ../bare; git tsdb uninstall; test ! -e info/attributes || exit 2; git tsdb doctor",
        &["warn  attributes: `git merge-tree`"],
    );
    sandbox.says(
        0,
        "git init -q --bare ../empty; git -C ../empty tsdb install",
        &["added *.dov"],
    );
}

#[test]
fn textconv_is_set_only_on_request_and_someone_elses_is_left_alone() {
    let sandbox = Sandbox::repo();
    let saved_patch_applies = "git tsdb set users.dov $A role=admin; git diff --no-ext-diff > ../patch
                               git checkout -q users.dov; git apply --check ../patch";
    sandbox.ok(saved_patch_applies);
    sandbox.says(
        0,
        "git tsdb install --textconv",
        &["set diff.tsdb.textconv", "warning: ", "lefthook"],
    );
    sandbox.says(0, "git tsdb install", &["removed diff.tsdb.textconv"]);
    sandbox.ok(saved_patch_applies);
    sandbox.says(
        0,
        "git tsdb install --global --textconv; git tsdb install; git tsdb doctor",
        &["run `git tsdb install --global && git tsdb install`"],
    );
    sandbox.prints(
        "git config diff.tsdb.textconv mine; git tsdb install; git tsdb uninstall; git config diff.tsdb.textconv",
        "mine\n",
    );
}

const WITHOUT_THE_BINARY: &str = "mkdir -p ~/bin; ln -sf \"$(command -v git)\" ~/bin; PATH=~/bin";

#[test]
fn without_the_binary_diffs_and_history_show_lines() {
    let sandbox = Sandbox::repo();
    sandbox.warns("git tsdb install --textconv", &["can lose unstaged edits"]);
    sandbox.ok("git mv users.dov people.dov; git tsdb set people.dov $A role=admin");
    sandbox.says(
        0,
        &format!("{WITHOUT_THE_BINARY}; git diff HEAD; git log -p"),
        &[
            "diff --tsdb a/users.dov b/people.dov\nshown by line, because git-tsdb is not on PATH\n@@",
            "\n+~$A\trole=admin\n",
            "\n+$B\tage=41\tcity=Paris\tname=Bob\n",
        ],
    );
    sandbox.says(
        1,
        &format!("tool=$(command -v git-tsdb); {WITHOUT_THE_BINARY}; $tool doctor"),
        &["FAULT binary"],
    );
}

#[test]
fn without_the_binary_a_merge_hints_at_a_command_that_works_from_a_subfolder() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git mv users.dov 'my users.dov'; git commit -qm Rename; mkdir sub");
    sandbox.diverge(
        "git tsdb set 'my users.dov' $A age=31",
        "git tsdb set 'my users.dov' $A city=Oslo",
    );
    let said = sandbox
        .says(1, &format!("cd sub; {WITHOUT_THE_BINARY}; git merge topic"), &[])
        .stderr;
    let (_, hinted) = said.lines().find_map(|line| line.split_once("then run: ")).unwrap();
    sandbox.prints(
        &format!("cd sub; {hinted} >&2; git tsdb query '../my users.dov' age=31 city=Oslo"),
        "$A\n",
    );
}

#[test]
fn difftool_starts_the_users_tool() {
    let sandbox = Sandbox::repo();
    sandbox.prints(
        "git tsdb set users.dov $A role=admin; git difftool -y -x 'grep -h admin'",
        "~$A\trole=admin\n",
    );
    sandbox.says(128, "git difftool -y --trust-exit-code -x false", &[]);
}

#[test]
fn doctor_finds_a_changed_driver_and_a_bad_setting() {
    let sandbox = Sandbox::repo();
    sandbox.says(
        1,
        "git config merge.tsdb.driver true; git config tsdb.favor me; git tsdb doctor",
        &[
            "in git config: merge.tsdb.driver\n",
            "FAULT settings: git config tsdb.favor",
        ],
    );
}

#[test]
fn track_refuses_a_pattern_that_git_cannot_use() {
    let sandbox = Sandbox::repo();
    for pattern in ["''", "'!a'", "../a", "data/", "$'a\\nb'"] {
        sandbox.says(
            2,
            &format!("git tsdb track '*.db' {pattern}"),
            &["can't use the pattern"],
        );
    }
    sandbox.says(0, "git tsdb track './*.dov'", &["Already tracked"]);
    sandbox.assert_clean();
}

#[test]
fn the_attribute_makes_a_database_not_the_extension() {
    let sandbox = Sandbox::repo();
    sandbox.write("my data/a.db", "$B\tn=2\n$A\tn=1\n");
    sandbox.write("plain.dov", "not a database\n");
    sandbox
        .ok("git tsdb track 'my data/*.db'; echo 'plain.dov !merge' >> .gitattributes; git add .; git commit -m More");
    sandbox.prints("git cat-file blob 'HEAD:my data/a.db'", "$A\tn=1\n$B\tn=2\n\n");
    sandbox.assert_clean();
    sandbox.says(1, "git tsdb doctor", &["no merge=tsdb for: plain.dov"]);
    sandbox.ok("git tsdb track plain.dov; git tsdb doctor");
}

#[test]
fn a_write_in_a_fresh_clone_hints_at_install() {
    let sandbox = Sandbox::repo();
    sandbox.says(
        0,
        "git clone -q . ../clone; cd ../clone; git tsdb rm users.dov $A",
        &["hint: ", "git tsdb install"],
    );
    sandbox.prints("git tsdb rm users.dov $A 2>&1", "");
}

#[test]
fn attributes_outside_a_sparse_checkout_are_not_started_afresh() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "echo '*.png binary' >> .gitattributes; git commit -qam Images; git sparse-checkout set --no-cone /users.dov",
    );
    sandbox.says(0, "git tsdb install", &["nothing changed"]);
    sandbox.assert_missing(".gitattributes");
    sandbox.prints("git tsdb uninstall; cat .gitattributes .gitignore", "*.png binary\n");
    sandbox.prints(
        "git sparse-checkout disable; git checkout -q .; rm .gitattributes; git tsdb install; grep -c . .gitattributes",
        "4\n",
    );
}

#[test]
fn our_attributes_start_with_one_comment_for_colleagues_which_goes_with_them() {
    const COMMENT: &str = "# These tables merge by record with git-tsdb. Install it";
    let sandbox = Sandbox::new();
    sandbox.write(".gitattributes", "*.png binary\r\n");
    sandbox.ok("git init -q; git tsdb install; git tsdb track '*.csv' --key id; git tsdb install");
    let attributes = sandbox.read(".gitattributes");
    assert!(
        attributes.starts_with(&format!("*.png binary\r\n{COMMENT}")),
        "{attributes}"
    );
    assert_has(&attributes, &["`git tsdb install`.\r\n*.dov"]);
    assert_eq!(attributes.matches('#').count(), 1);
    sandbox.ok("sed -i /csv/d .gitattributes; git tsdb uninstall");
    sandbox.assert_text(".gitattributes", "*.png binary\r\n");

    // A colleague's `install` changes no file of a project that was set up without the comment.
    sandbox.ok("git tsdb install; sed -i '/^#/d' .gitattributes; git add .; git commit -qm Start; git tsdb install");
    sandbox.assert_clean();
}
