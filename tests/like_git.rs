//! Where git has an answer, ours is the same. Git itself gives the expected answer wherever it can.

use crate::support::*;

/// Three commits: users are added, Alice moves to Lima, and Bob to Oslo.
fn three_commits() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A city=Lima; git commit -qam Lima
                git tsdb set users.dov $B city=Oslo; git commit -qam Oslo");
    sandbox
}

#[track_caller]
fn assert_same(sandbox: &Sandbox, ours: &str, gits: &str) {
    let expected = sandbox.ok(gits);
    assert_ne!(expected, "", "{gits}");
    assert_eq!(sandbox.ok(ours), expected, "{ours}");
}

/// A command that prints one member of each JSON line, without repeats.
fn member(name: &str) -> String {
    format!(r#"sed -E 's/.*"{name}":"([^"]*)".*/\1/' | uniq"#)
}

/// Whether the next write, which is too long for its line, was compacted at once: `tsdb.compactThreshold=0` was obeyed.
const COMPACTS: &str = "git-tsdb add $TABLE n=1 >/dev/null; if grep -q '^+' $TABLE; then echo no; else echo yes; fi";

#[test]
fn a_repository_that_git_refuses_for_its_owner_is_not_obeyed() {
    let sandbox = Sandbox::repo();
    sandbox.write("../outside.dov", USERS);
    sandbox.link("out.dov", "../outside.dov");
    sandbox.link("in.dov", "users.dov");
    sandbox.ok("git config tsdb.compactThreshold 0");
    let as_stranger = "export GIT_TEST_ASSUME_DIFFERENT_OWNER=1 TABLE=users.dov";
    sandbox.says(128, &format!("{as_stranger}; git status"), &["dubious ownership"]);
    for command in ["log users.dov", "status", "query users.dov --rev HEAD", "install"] {
        sandbox.says(
            1,
            &format!("{as_stranger}; git-tsdb {command}"),
            &["dubious ownership", "safe.directory"],
        );
    }
    sandbox.prints(
        &format!("{as_stranger}; {COMPACTS}; git-tsdb set in.dov $A n=2"),
        "no\n",
    );
    sandbox.refuses(&format!("{as_stranger}; git-tsdb set out.dov $A n=2"), &["git refuses"]);
    sandbox.ok("mv users.dov ../aside; touch .git/index.lock");
    let mut writer = sandbox.spawn(&format!("{as_stranger}; git-tsdb add sers.dov n=1"));
    sandbox.ok("sleep 0.3");
    assert!(writer.is_running());
    sandbox.ok("rm .git/index.lock");
    assert_eq!(writer.finish().code, 0);
    sandbox.refuses(
        &format!("{as_stranger}; git-tsdb add users.dov n=1"),
        &["git tracks it"],
    );
    sandbox.ok("mv ../aside users.dov");
    sandbox.prints(
        &format!("git config --global safe.directory \"$PWD\"; {as_stranger}; {COMPACTS}"),
        "yes\n",
    );
}

#[test]
fn a_bare_repository_needs_naming_where_git_says_so() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git clone -q --bare . ../bare.git; git config --global safe.bareRepository explicit");
    let count = "git-tsdb query users.dov --rev HEAD --count";
    sandbox.says(1, &format!("cd ../bare.git; {count}"), &["safe.bareRepository"]);
    sandbox.prints(&format!("cd ../bare.git; GIT_DIR=. {count}"), "3\n");
}

#[test]
fn tracked_files_that_look_like_a_git_directory_are_data() {
    let sandbox = Sandbox::repo();
    sandbox.write("sub/t.dov", USERS);
    sandbox.write("sub/HEAD", "ref: refs/heads/main\n");
    sandbox.write(
        "sub/config",
        "[core]\nrepositoryformatversion = 0\nbare = false\nworktree = .\nfsmonitor = touch ../obeyed\n[tsdb]\ncompactThreshold = 0\n",
    );
    sandbox.ok("mkdir sub/objects sub/refs; touch sub/objects/k sub/refs/k; git add .; git commit -qm Planted");
    sandbox.prints(&format!("cd sub; TABLE=t.dov; {COMPACTS}"), "no\n");
    sandbox.prints(
        "cd sub; git-tsdb diff --stat -- t.dov; git-tsdb tables >/dev/null; test ! -e ../obeyed",
        "sub/t.dov: 1 added, 0 changed, 0 deleted\n",
    );
    // One that isn't tracked is the user's own.
    sandbox.prints(
        "git clone -q --bare . own.git; cd own.git; git-tsdb query sub/t.dov --rev main --count",
        "3\n",
    );
}

#[test]
fn the_repository_is_found_as_git_finds_it() {
    let sandbox = three_commits();
    sandbox.make_folder("a/b");
    sandbox.make_folder("../elsewhere");
    sandbox.link("../link", "work");
    sandbox.ok("git worktree add -q ../linked HEAD~2");
    let city = "--rev HEAD city=Lima --count";
    sandbox.prints(&format!("cd a/b; git-tsdb query ../../users.dov {city}"), "1\n");
    sandbox.prints(&format!("git-tsdb query ../link/users.dov {city}"), "1\n");
    sandbox.prints(&format!("cd ../linked; git-tsdb query users.dov {city}"), "0\n");
    let named = "cd ../elsewhere; export GIT_DIR=../work/.git GIT_WORK_TREE=../work";
    sandbox.prints(
        &format!("{named}; git-tsdb query ../work/users.dov {city}; git-tsdb check"),
        "1\n",
    );
    sandbox.refuses(
        "cd a/b; GIT_CEILING_DIRECTORIES=$PWD/.. git-tsdb status",
        &["not in a git repository"],
    );
    sandbox.ok("cp -R users.dov ../elsewhere; git config core.worktree \"$PWD/../elsewhere\"");
    sandbox.prints(&format!("git-tsdb query ../elsewhere/users.dov {city}"), "1\n");
}

#[test]
fn config_is_read_from_every_place_that_git_reads() {
    let sandbox = Sandbox::repo();
    sandbox.write("../zero", "[TSDB]\n\tcompactthreshold = 0k\n");
    for (set_up, expected) in [
        ("", "no"),
        ("git config include.path ../../zero", "yes"),
        ("git config --global includeIf.onbranch:main.path ~/zero", "yes"),
        ("git config --global includeIf.onbranch:other.path ~/zero", "no"),
        ("mkdir -p ~/.config/git; cp ~/zero ~/.config/git/config", "yes"),
        (
            "mkdir -p ~/x/git; cp ~/zero ~/x/git/config; export XDG_CONFIG_HOME=~/x",
            "yes",
        ),
        ("export GIT_CONFIG_GLOBAL=~/zero", "yes"),
        ("export GIT_CONFIG_SYSTEM=~/zero", "no"),
        ("export GIT_CONFIG_SYSTEM=~/zero GIT_CONFIG_NOSYSTEM=0", "yes"),
        (
            "export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=tsdb.compactThreshold GIT_CONFIG_VALUE_0=0",
            "yes",
        ),
        (
            "export GIT_CONFIG_PARAMETERS=\"'a.b'='c' 'TSDB.compactthreshold'='0'\"",
            "yes",
        ),
        ("export GIT_CONFIG_PARAMETERS=\"'include.path'='$HOME/zero'\"", "yes"),
        (
            "git config --global include.path outer; git config -f ~/outer include.path zero",
            "yes",
        ),
        ("export GIT_CONFIG_PARAMETERS=\"'tsdb.compactThreshold=0'\"", "yes"),
        (
            "git config extensions.worktreeConfig true; git config --worktree tsdb.compactThreshold 0",
            "yes",
        ),
        (
            "git config --global tsdb.compactThreshold 0; git config tsdb.compactThreshold 1k",
            "no",
        ),
    ] {
        let gits = "if [ \"$(git config --int tsdb.compactThreshold)\" = 0 ]; then echo yes; else echo no; fi";
        let script = format!(
            "cp .git/config ~/local; cp ~/.gitconfig ~/global; TABLE=users.dov
             ({set_up}\n{gits}; {COMPACTS})
             cp ~/local .git/config; cp ~/global ~/.gitconfig; rm -rf ~/.config"
        );
        assert_eq!(sandbox.ok(&script), format!("{expected}\n{expected}\n"), "{set_up}");
    }
}

#[test]
fn a_bad_setting_is_named() {
    let sandbox = Sandbox::repo();
    for setting in ["tsdb.compactThreshold=many", "tsdb.staleAfter=0"] {
        sandbox.refuses(
            &format!("git -c {setting} tsdb add users.dov n=1"),
            &[setting.split('=').next().unwrap()],
        );
    }
}

#[test]
fn diff_takes_revisions_as_git_diff_does() {
    let sandbox = three_commits();
    sandbox.ok(
        "git switch -qc side HEAD~1; git tsdb set users.dov $C city=Pisa; git commit -qam Pisa; git tag -a v1 -m v1
                git switch -q main; git tsdb set users.dov $A city=Rome",
    );
    for revisions in [
        "HEAD^!",
        "HEAD^-",
        "main..side",
        "main...side",
        "side...",
        "v1",
        "':/Lima' HEAD",
        "@{-1} HEAD^{tree}",
        "HEAD~2:users.dov$PART_A HEAD:users.dov$PART_A",
    ] {
        let ours = format!("git tsdb diff {revisions} --format jsonl | {}", member("id"));
        let gits = format!("git diff --no-ext-diff {revisions} | grep -o '^+NGk[0-9a-zA-Z]*' | cut -c2- | sort");
        assert_same(&sandbox, &ours, &gits);
    }
    sandbox.prints("git tsdb query users.dov city=Oslo --rev ':/Oslo'", "$B\n");
    sandbox.says(2, "git tsdb diff HEAD HEAD~1 HEAD~2", &["too many revisions"]);
    sandbox.says(2, "git tsdb diff --cached HEAD HEAD~1", &["too many revisions"]);
    sandbox.refuses("git tsdb diff main...sdie", &["did you mean 'side'"]);
}

#[test]
fn show_prints_one_commit_as_diff_does() {
    let sandbox = three_commits();
    assert_same(&sandbox, "git tsdb show", "git tsdb diff HEAD~1 HEAD");
    assert_same(
        &sandbox,
        "git tsdb show users.dov --format jsonl",
        "git tsdb diff HEAD~1 HEAD --format jsonl",
    );
    sandbox.prints(
        "git tsdb show HEAD~2 --stat -- users.dov",
        "users.dov: 3 added, 0 changed, 0 deleted\n",
    );
    sandbox.prints("git tsdb show -- .gitignore", "");
    sandbox.prints("git tsdb show -- ':!users.dov'", "");
    sandbox.refuses("git tsdb show -- user.dov", &["did you mean users.dov"]);
    assert_has(
        &sandbox.screen("NO_COLOR=1 git tsdb show HEAD~1"),
        &["Tester  Lima\n\ndiff --tsdb"],
    );
    sandbox.diverge("git tsdb set users.dov $A n=1", "git tsdb set users.dov $C n=2");
    sandbox.says(0, "git merge -q topic; git tsdb show >/dev/null", &["first parent"]);
    assert_same(&sandbox, "git tsdb show", "git tsdb diff HEAD^1 HEAD");
    assert_same(&sandbox, "git tsdb diff HEAD^!", "git tsdb diff HEAD^1 HEAD");
}

#[test]
fn replace_refs_and_grafts_change_history_as_they_do_for_git() {
    let sandbox = three_commits();
    let ours = format!("git tsdb log users.dov --format jsonl | {}", member("subject"));
    sandbox.ok("git replace --graft HEAD HEAD~2");
    for set_up in [
        "",
        "export GIT_NO_REPLACE_OBJECTS=1",
        "git pack-refs --all; rm -rf .git/refs/replace",
        "git config core.useReplaceRefs false",
    ] {
        assert_same(
            &sandbox,
            &format!("{set_up}\n{ours}"),
            &format!("{set_up}\ngit log --format=%s"),
        );
    }
    sandbox.ok("git config core.useReplaceRefs true
                git replace $(git rev-parse HEAD:users.dov$PART_B) $(git show HEAD:users.dov$PART_B | sed s/Oslo/Rome/ | git hash-object -w --stdin)");
    sandbox.prints("git tsdb query users.dov city=Rome --rev HEAD", "$B\n");
    sandbox.says(0, "git tsdb log users.dov $B", &["Paris → Rome"]);
    sandbox.prints("git --no-replace-objects tsdb query users.dov city=Rome --rev HEAD", "");
}

#[test]
fn authors_and_subjects_read_as_in_git_log() {
    let sandbox = Sandbox::repo();
    sandbox.ok(r"git tsdb set users.dov $A city=Lima
                 git -c i18n.commitEncoding=ISO-8859-1 commit -qam $'Caf\xe9\nau lait' --author=$'Ren\xe9 <r@example.com>'");
    sandbox.write("../elsewhere", "Other Name <tester@example.com>\n");
    for set_up in [
        "",
        "echo 'Proper Name <tester@example.com>' > .mailmap",
        "git config mailmap.file ~/elsewhere",
        "rm .mailmap",
    ] {
        let authors = format!("{set_up}\ngit tsdb log users.dov --format jsonl | {}", member("author"));
        let ours = sandbox.ok(&authors);
        assert_eq!(ours, sandbox.ok("git log --format=%aN"), "{set_up}");
    }
    assert_same(
        &sandbox,
        &format!("git tsdb log users.dov --format jsonl | {}", member("subject")),
        "git log --format=%s",
    );
    sandbox.says(0, "git -c log.mailmap=false tsdb log users.dov $B", &["Tester"]);
    sandbox.says(0, "git -c log.mailmap=false tsdb blame users.dov $B", &["Other Name"]);
}

#[test]
fn the_edge_of_a_shallow_clone_is_marked() {
    let sandbox = three_commits();
    assert_eq!(sandbox.run("git tsdb log users.dov").stderr, "");
    sandbox.ok("git clone -q --depth 2 file://$PWD ../shallow");
    sandbox.prints(
        "cd ../shallow; git tsdb blame users.dov $B --format jsonl | grep -n '\"boundary\":true' | cut -d: -f1",
        "1\n3\n",
    );
    sandbox.prints(
        "cd ../shallow; git tsdb blame users.dov $B | cut -c1-2",
        "NG\n ^\n  \n ^\n",
    );
    sandbox.says(0, "cd ../shallow; git tsdb log users.dov", &["shallow clone"]);
    sandbox.says(0, "cd ../shallow; git tsdb show HEAD~1", &["shallow clone"]);
    sandbox.refuses("cd ../shallow; git tsdb diff HEAD~2", &["git fetch --unshallow"]);
}

#[test]
fn a_table_outside_a_sparse_checkout_is_read_from_the_index_and_never_started_afresh() {
    for flags in ["--sparse-index", "--no-sparse-index"] {
        let sandbox = Sandbox::repo();
        sandbox.write("data/t.dov", USERS);
        sandbox.write("data/t.schema.toml", "[fields.age]\ntype = \"integer\"\n");
        sandbox.ok(&format!("git add .; git commit -qm Data; git tsdb dump data -o ../d.json; git sparse-checkout set --cone {flags} other"));
        sandbox.prints(
            "git tsdb diff; git tsdb diff HEAD; git tsdb compact; git tsdb query data/t.dov --count",
            "3\n",
        );
        sandbox.prints(
            "git tsdb sql 'select count(*) n from t' --format csv; git tsdb describe data/t.dov | head -1",
            "n\n3\n[fields.age]\n",
        );
        sandbox.says(
            0,
            "git tsdb check; git tsdb tables data",
            &["Checked 2 tables", "t      3"],
        );
        sandbox.refuses("git tsdb add data/t.dov n=1", &["git tracks it"]);
        sandbox.refuses("git tsdb load ../d.json data", &["git tracks it"]);
        let hint = sandbox
            .run("mkdir other; cd other; git tsdb set ../data/t.dov $A n=1")
            .stderr;
        sandbox.ok(&format!("cd other; {}", hint.split('`').nth(1).unwrap()));
        sandbox.ok("git sparse-checkout set --no-cone /.gitattributes");
        let hint = sandbox.run("git tsdb add data/t.dov n=1").stderr;
        sandbox.ok(hint.split('`').nth(1).unwrap());
        sandbox.assert_missing("data/t.schema.toml");
        sandbox.refuses("git tsdb set data/t.dov $A age=old", &["is not of type integer"]);
        sandbox.prints(
            "git tsdb set data/t.dov $A age=5; git tsdb query data/t.dov --count",
            "3\n",
        );
    }
}

#[test]
fn a_linked_table_has_the_history_and_the_schema_of_its_target() {
    let sandbox = three_commits();
    sandbox.write("users.schema.toml", "closed = false\n");
    sandbox.write("../outside.dov", USERS);
    sandbox.make_folder("d");
    sandbox.link("d/now.dov", "../users.dov");
    sandbox.link("out.dov", "../outside.dov");
    sandbox.ok("git add .; git commit -qm Links");
    sandbox.link("own.dov", "users.dov");
    for link in ["d/now.dov", "own.dov"] {
        assert_same(&sandbox, &format!("git tsdb log {link}"), "git tsdb log users.dov");
        sandbox.prints(
            &format!("git tsdb query {link} city=Oslo --rev HEAD; git tsdb describe {link} --rev HEAD"),
            "$B\nclosed = false\n",
        );
    }
    sandbox.refuses("git tsdb log out.dov", &["outside the repository"]);
    sandbox.prints("rm d/now.dov; git tsdb query d/now.dov city=Oslo --rev HEAD; git tsdb tables --rev HEAD --format jsonl | wc -l", "$B\n1\n");
}

#[test]
fn tables_are_known_by_the_attributes_of_their_commit_or_by_their_name() {
    let sandbox = Sandbox::with_users();
    sandbox.write("old.db", USERS);
    sandbox.write("new.tbl", USERS);
    sandbox.write(".gitattributes", "*.db merge=tsdb\n");
    sandbox.ok("git init -q; git add .; git commit -qm One; git clone -q --bare . ../bare.git; echo '*.tbl merge=tsdb' > .gitattributes");
    let paths = member("path");
    sandbox.prints(
        &format!("git tsdb tables --rev HEAD --format jsonl | {paths}"),
        "new.tbl\nold.db\nusers.dov\n",
    );
    sandbox.prints(
        &format!("cd ../bare.git; git tsdb tables --rev HEAD --format jsonl | {paths}"),
        "old.db\nusers.dov\n",
    );
    sandbox.says(1, "echo junk >> users.dov; git tsdb check", &["users.dov:6"]);
}

#[test]
fn history_is_read_through_a_filter_even_from_before_it() {
    let sandbox = three_commits();
    sandbox.ok(
        "git config filter.coded.clean base64; git config filter.coded.smudge 'base64 -d'
                git config filter.coded.required true; echo users.dov$PART_A filter=coded >> .gitattributes
                git tsdb set users.dov $A city=Quito; git commit -qam Quito
                git show HEAD:users.dov$PART_A | base64 -d | grep -q Quito",
    );
    sandbox.says(0, "git tsdb log users.dov $A", &["Lima → Quito", "Tokyo → Lima"]);
    sandbox.prints(
        "git tsdb query users.dov city=Quito --rev HEAD; git tsdb show --stat",
        "$A\nusers.dov: 0 added, 1 changed, 0 deleted\n",
    );
}

#[test]
fn a_table_is_read_and_written_in_its_working_tree_encoding() {
    for (encoding, iconv) in [
        ("ISO-8859-1", "ISO-8859-1"),
        ("UTF-16LE", "UTF-16LE"),
        ("UTF-16LE-BOM", "UTF-16"),
    ] {
        let sandbox = Sandbox::repo();
        sandbox.ok(&format!(
            "echo '*.dov working-tree-encoding={encoding}' >> .gitattributes; rm users.dov; git checkout -q users.dov
             git tsdb set users.dov $A city=Zürich; git tsdb relate users.dov; git tsdb dump users.dov | git tsdb load - copy
             for file in users.dov copy/users.dov; do iconv -f {iconv} -t UTF-8 $file | grep -q Zürich; done
             git tsdb compact --check; git tsdb check; git tsdb diff --no-index users.dov copy/users.dov --exit-code"
        ));
        sandbox.says(0, "git tsdb diff", &["Tokyo → Zürich"]);
        sandbox.prints(
            "git commit -qam Zürich; git tsdb query users.dov city=Zürich; git show HEAD:users.dov | grep -c Zürich",
            "$A\n1\n",
        );
        if encoding == "ISO-8859-1" {
            sandbox.says(1, "git tsdb set users.dov $A city=東京", &["can't be converted"]);
            sandbox.prints("git status --porcelain users.dov", "");
        }
    }
}

#[test]
fn colour_follows_gits_settings() {
    let sandbox = three_commits();
    for set_up in [
        "",
        "git config color.ui false",
        "git config color.ui never; git config color.diff auto",
        "git config color.diff never",
        "printf '[color]\\nui\\n' >> .git/config",
        "unset TERM",
        "TERM=dumb",
        "export GIT_PAGER='cat -'",
        "export GIT_PAGER='cat -'; git config color.pager false",
    ] {
        let screen = sandbox.screen(&format!(
            "cp .git/config ~/saved; {set_up}\ngit log -1 --oneline; echo ---; git tsdb log users.dov $B; cp ~/saved .git/config"
        ));
        let (gits, ours) = screen.split_once("---").unwrap();
        assert_eq!(ours.contains('\x1B'), gits.contains('\x1B'), "{set_up}\n{screen}");
    }
    assert!(sandbox.ok("git -c color.ui=always tsdb show").contains('\x1B'));
    assert!(
        !sandbox
            .ok("git -c color.ui=always tsdb show --format jsonl; git -c color.ui=true tsdb show")
            .contains('\x1B')
    );
}

#[test]
fn the_pager_is_the_one_that_git_would_start() {
    let sandbox = three_commits();
    let pager = "'sed s/^/chosen:/'";
    for set_up in [
        format!("export PAGER={pager}"),
        format!("git config core.pager {pager}"),
        format!("git config core.pager {pager}; git config pager.log false"),
        format!("git config core.pager {pager}; git config pager.log true; git config pager.diff false"),
        format!("git config core.pager cat; git config pager.log {pager}"),
        format!("git config pager.log {pager}; export GIT_PAGER=cat"),
        format!("git config core.pager {pager}; export GIT_PAGER="),
    ] {
        let screen = sandbox.screen(&format!(
            "cp .git/config ~/saved; {set_up}\ngit log -1; echo ---; git tsdb log users.dov; cp ~/saved .git/config"
        ));
        let (gits, ours) = screen.split_once("---").unwrap();
        assert_eq!(ours.contains("chosen:"), gits.contains("chosen:"), "{set_up}\n{screen}");
    }
}

#[test]
fn hints_about_a_table_in_a_submodule_work_from_the_outer_repository() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "git clone -q . ../inner; git -c protocol.file.allow=always submodule -q add ~/inner m; git commit -qm Sub",
    );
    sandbox.refuses("git tsdb log m/users.dov", &["run the command in m"]);
    for script in [
        "git tsdb set m/users.dov $A n=1",
        "rm -r m/users.dov; git tsdb add m/users.dov n=1",
    ] {
        sandbox.ok(sandbox.run(script).stderr.split('`').nth(1).unwrap());
    }
    sandbox.prints(
        "git tsdb set m/users.dov $A n=2 2>&1; cd m; git tsdb diff --stat",
        "users.dov: 0 added, 1 changed, 0 deleted\n",
    );
}

#[test]
fn a_file_that_is_there_counts_though_a_sparse_checkout_leaves_it_out() {
    let sandbox = Sandbox::repo();
    sandbox.write("data/t.dov", USERS);
    sandbox.ok("git add .; git commit -qm Data; git sparse-checkout set --cone other");
    sandbox.ok("git config sparse.expectFilesOutsideOfPatterns true");
    sandbox.write("data/t.dov", "$D\tname=Dan\n");
    sandbox.prints("git tsdb query data/t.dov", "$D\n");
}

#[test]
fn status_finds_a_table_in_a_folder_that_is_untracked_as_a_whole() {
    let sandbox = Sandbox::repo();
    sandbox.write("new/t.dov", USERS);
    sandbox.says(0, "git tsdb status", &["new/t.dov\n  untracked  3 added"]);
}
