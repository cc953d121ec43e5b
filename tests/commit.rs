//! Compaction on commit.

use crate::support::*;

/// Leaves a pending action.
const CHANGE: &str = r"printf '~%s\trole=admin\n' $A >> users.dov$PART_A";

#[track_caller]
fn assert_committed_compact(sandbox: &Sandbox, path: &str) {
    let committed = sandbox.ok(&format!("git cat-file blob HEAD:{path}$PART_A"));
    assert_has(&committed, &["$A\tage=30\tcity=Tokyo\tname=Alice\trole=admin\n"]);
    assert!(!committed.contains('~'), "{committed}");
}

#[test]
fn every_way_to_commit_a_whole_file_compacts_it_and_leaves_status_clean() {
    for commit in [
        "git add users.dov; git commit -m Role",
        "git commit -am Role",
        "git commit -m Role users.dov",
        "git commit -im Role users.dov",
        "git commit -a --amend --no-edit",
        "mkdir sub; cd sub; git commit -m Role ../users.dov",
        "git update-index --split-index; git commit -am Role",
        "git config core.splitIndex true; git update-index --split-index; git commit -m Role users.dov",
        "git sparse-checkout set --sparse-index --skip-checks users.dov; git commit -m Role users.dov",
    ] {
        let sandbox = Sandbox::repo();
        let said = sandbox.says(0, &format!("{CHANGE}; {commit}"), &[]).stderr;
        assert!(!said.contains("compact"), "{commit}: {said}");
        assert_committed_compact(&sandbox, "users.dov");
        sandbox.ok("git diff-index --quiet HEAD");
        sandbox.assert_clean();
    }
}

#[test]
fn a_first_commit_a_rename_and_a_deletion_work() {
    let sandbox = Sandbox::with_users();
    sandbox.ok(&format!(
        "git init -q; git tsdb install; [ -z \"$PART_A\" ] || git tsdb split users.dov --parts 2
        {CHANGE}; git add .; git commit -m First"
    ));
    assert_committed_compact(&sandbox, "users.dov");
    sandbox.ok("git tsdb set users.dov $B role=guest; git mv users.dov people.dov; git commit -am Rename");
    assert_committed_compact(&sandbox, "people.dov");
    sandbox.ok("git rm -r people.dov; git commit -m Delete");
    sandbox.assert_clean();
}

#[test]
fn unstaged_changes_are_neither_committed_nor_lost() {
    let sandbox = Sandbox::repo();
    let work_tree = sandbox.ok(&format!(
        "{CHANGE}; git add .; git tsdb rm users.dov $A; cat users.dov$PARTS"
    ));
    sandbox.prints("git commit -qm Role; cat users.dov$PARTS", &work_tree);
    assert_committed_compact(&sandbox, "users.dov");
    sandbox.prints(
        "git tsdb diff --format atv; git status --porcelain",
        "-$A\n M users.dov$PART_A\n",
    );
}

#[test]
fn committing_another_path_leaves_a_staged_database_as_it_is() {
    let sandbox = Sandbox::repo();
    let staged = sandbox.ok(&format!("{CHANGE}; echo x > notes; git add .; cat users.dov$PART_A"));
    sandbox.prints(
        "git commit -qm Notes notes; git cat-file blob :users.dov$PART_A; git status --porcelain",
        &(staged + "M  users.dov$PART_A\n"),
    );
}

#[test]
fn an_invalid_staged_database_stops_the_commit() {
    let sandbox = Sandbox::repo();
    sandbox.write(&expand("users.dov$PART_A"), "$A\tn=1\n$A\tn=2\n");
    sandbox.ok("git add .; git restore --source HEAD users.dov");
    sandbox.refuses("git commit -m Bad", &["users.dov$PART_A:2: ", "two different records"]);
}

#[test]
fn an_aborted_commit_loses_nothing() {
    for commit in ["git commit -a", "git commit users.dov", "git add .; git commit"] {
        let sandbox = Sandbox::repo();
        sandbox.says(1, &format!("{CHANGE}; export GIT_EDITOR=false; {commit}"), &[]);
        sandbox.ok("git commit -am Role");
        assert_committed_compact(&sandbox, "users.dov");
        sandbox.assert_clean();
    }
}

#[test]
fn a_linked_worktree_and_a_submodule_compact_their_own_files() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git worktree add -q ../linked; git -c protocol.file.allow=always submodule add -q \"$PWD\" sub; git -C sub tsdb install");
    for folder in ["../linked", "sub"] {
        sandbox.prints(
            &format!("cd {folder}; {CHANGE}; git commit -qm Role users.dov; git tsdb compact --check; git status -s"),
            "",
        );
    }
    sandbox.ok("git diff --quiet HEAD users.dov");
}

#[test]
fn without_the_binary_only_a_commit_that_touches_a_database_is_stopped() {
    let sandbox = Sandbox::repo();
    let without = "PATH=$(dirname $(command -v git)):/bin";
    sandbox.ok(&format!(
        "{CHANGE}; {without}; echo x > notes; git add notes; git commit -m Notes"
    ));
    sandbox.refuses(&format!("{without}; git commit -am Role"), &["git-tsdb is not on PATH"]);
}

#[test]
fn a_table_keeps_its_mode_and_its_flags_in_the_index() {
    for (prepare, listed) in [
        ("chmod +x data/t.dov$PART_A; git add .", "H 100755"),
        ("git update-index --assume-unchanged data/t.dov$PART_A", "h 100644"),
        (
            "git sparse-checkout set --sparse-index other; test ! -e data/t.dov",
            "S 100644",
        ),
    ] {
        let sandbox = Sandbox::repo();
        sandbox.prints(
            &format!(
                "{CHANGE}; mkdir data; cp -R users.dov data/t.dov; git add .; {prepare}; git commit -qm More
                 git ls-files -vs data/t.dov$PART_A | cut -c1-8; git status --porcelain"
            ),
            &format!("{listed}\n"),
        );
        assert_committed_compact(&sandbox, "data/t.dov");
    }
}

#[test]
fn only_a_plain_writable_file_that_was_staged_is_replaced_in_the_work_tree() {
    for after_staging in ["chmod a-w $file", "mv $file ~/real; ln -s ~/real $file"] {
        let sandbox = Sandbox::repo();
        let before = sandbox.ok(&format!(
            "{CHANGE}; git add .; file=users.dov$PART_A; {after_staging}; cat $file"
        ));
        sandbox.prints("git commit -qm Role; cat users.dov$PART_A", &before);
        assert_committed_compact(&sandbox, "users.dov");
    }
}

#[test]
fn a_table_saved_with_crlf_is_compacted_in_the_work_tree_too() {
    let sandbox = Sandbox::repo();
    sandbox.ok(CHANGE);
    let file = expand("users.dov$PART_A");
    sandbox.write(&file, &sandbox.read(&file).replace('\n', "\r\n"));
    sandbox.warns(
        "git commit -qam Role; git cat-file blob HEAD:users.dov$PART_A | cmp - users.dov$PART_A",
        &["CRLF will be replaced by LF"],
    );
    assert_committed_compact(&sandbox, "users.dov");
}

#[test]
fn a_comment_that_compaction_drops_is_printed_once() {
    let sandbox = Sandbox::repo();
    let said = sandbox.ok("echo '# ask Bob' >> users.dov$PART_A; mkdir sub; cd sub; git commit -qam Note 2>&1");
    assert_has(&said, &["compacting ../users.dov$PART_A dropped"]);
    assert_eq!(said.matches("# ask Bob").count(), 1, "{said}");
}

#[test]
fn the_hook_says_when_compaction_undoes_all_that_was_staged() {
    let sandbox = Sandbox::repo();
    sandbox.says(
        0,
        "echo >> users.dov$PART_A; git commit -am Blank",
        &["compaction undid all"],
    );
    sandbox.prints(
        "echo >> users.dov$PART_A; echo x > notes; git add .; git commit -qm More 2>&1",
        "",
    );
}

#[test]
fn the_whitespace_check_of_gits_sample_hook_accepts_padding_and_the_blank_line() {
    let sandbox = Sandbox::with_users();
    sandbox.write(".git/hooks/pre-commit", "#!/bin/sh\nexec git diff --cached --check\n");
    sandbox.ok("chmod +x .git/hooks/pre-commit; git init -q; git tsdb install; git add .; git commit -qm Start");
    sandbox.ok("git tsdb set users.dov $A city=Pisa; grep -q ' $' users.dov; git commit -qam Padded");
    sandbox.write("bare.dov", "$A\tn=1\n\n");
    sandbox.ok("git add .; git commit -qm 'Ends in a blank line'");
}

/// Stages a change of `table`, and saves a second change in `patch`, as the tools that put edits aside do.
fn put_aside(table: &str, patch: &str) -> String {
    format!(
        "printf '~%s\\trole=admin\\n' $A >> '{table}'$PART_A; git add .; printf '+%s\\tname=Dan\\n' $D >> '{table}'$PART_A
         patch={patch}; mkdir -p \"$(dirname \"$patch\")\"
         git diff --binary --no-ext-diff > \"$patch\"; git checkout -q ."
    )
}

const LEFT_AS_STAGED: &str = "committed as staged. It was not compacted, because the tool that runs this hook has put";

#[test]
fn a_table_with_edits_put_aside_is_left_as_staged_and_the_patch_still_applies() {
    for (patch, environment) in [
        (".git/lint-staged_unstaged.patch", ""),
        (".git/info/lefthook-unstaged.patch", ""),
        ("~/.cache/pre-commit/patch17-$$", "PRE_COMMIT=1 PRE_COMMIT_HOME="),
        ("~/cache/pre-commit/patch17-$$", "PRE_COMMIT=1 XDG_CACHE_HOME=~/cache"),
        ("~/store/patch17-$$", "PRE_COMMIT=1 PRE_COMMIT_HOME=~/store"),
    ] {
        let sandbox = Sandbox::repo();
        let script = format!(
            "{}; cp -R users.dov other.dov; printf '+%s\\tname=Eve\\n' $D >> other.dov$PART_A; git add other.dov
             {environment} git commit -qm Half; git apply \"$patch\"",
            put_aside("users.dov", patch)
        );
        sandbox.says(0, &script, &[LEFT_AS_STAGED, "`git tsdb compact users.dov`"]);
        sandbox.prints("git tsdb diff --format atv", "+$D\tname=Dan\n");
        assert_committed_compact(&sandbox, "other.dov");
    }
}

#[test]
fn a_new_patch_counts_by_its_path_and_an_old_one_only_by_its_blob() {
    const AGE_THE_PATCH: &str = "touch -t 200101010000 .git/saved.patch";
    for table in ["users.dov", "my zoë.dov"] {
        let sandbox = Sandbox::repo();
        sandbox.ok(&format!("test -e '{table}' || cp -R users.dov '{table}'"));
        sandbox.ok(&put_aside(table, ".git/saved.patch"));
        sandbox.says(
            0,
            &format!("{AGE_THE_PATCH}; git tsdb hook pre-commit"),
            &[LEFT_AS_STAGED],
        );
        // Another hook has changed the table since the patch was saved.
        sandbox.ok(&format!(
            "printf '~%s\\tage=30\\n' $A >> '{table}'$PART_A; git add .; touch .git/saved.patch"
        ));
        sandbox.says(0, "git tsdb hook pre-commit", &[LEFT_AS_STAGED]);
        sandbox.prints(&format!("{AGE_THE_PATCH}; git commit -qm Whole 2>&1"), "");
        assert_committed_compact(&sandbox, &format!("'{table}'"));
    }
}

#[test]
fn patches_of_other_runs_and_other_files_do_not_stop_compaction() {
    let sandbox = Sandbox::repo();
    sandbox.ok(&put_aside("users.dov", "~/.cache/pre-commit/patch17-$$"));
    sandbox.ok("cp ~/.cache/pre-commit/patch* .git/saved.txt; mkdir .git/folder.patch; rm -r .git/info");
    sandbox.prints("PRE_COMMIT=1 git commit -qm Whole 2>&1", "");
    assert_committed_compact(&sandbox, "users.dov");
}

#[test]
fn a_table_is_left_as_staged_when_the_patches_cannot_be_read() {
    let sandbox = Sandbox::repo();
    let staged = sandbox.ok(&format!("{CHANGE}; git add .; cat users.dov$PART_A"));
    let mut hooks = vec![
        "PRE_COMMIT=1 git tsdb hook pre-commit users.dov",
        "ln -s gone .git/lost.patch; git tsdb hook pre-commit; rm .git/lost.patch",
        "mv .git/info ..; touch .git/info; git tsdb hook pre-commit; rm .git/info",
    ];
    if cfg!(target_os = "linux") {
        hooks
            .push("mkdir -p ~/.cache/pre-commit; (exec -a prek bash -c 'PRE_COMMIT=1 git tsdb hook pre-commit; true')");
    }
    for hook in hooks {
        sandbox.says(0, hook, &["may have put unstaged edits of it aside"]);
    }
    sandbox.prints("git cat-file blob :users.dov$PART_A", &staged);
}

#[test]
fn half_a_batch_is_dropped_by_compaction_or_else_stops_the_commit() {
    let sandbox = Sandbox::repo();
    sandbox.write("data/t.dov", &(USERS.replace("# 2", "#?2") + "-$A\n~$B\tcity=Li"));
    let hint = "`git tsdb compact t.dov && git add t.dov`";
    sandbox.refuses(
        "git add .; cd data; PRE_COMMIT=1 git commit -qm Torn",
        &["never finished", hint],
    );
    sandbox.refuses("git tsdb hook pre-merge-commit", &["data/t.dov ends in a write"]);
    sandbox.says(0, "git commit -qm Whole", &["never finished; its lines were moved"]);
    sandbox.prints(
        "git tsdb query data/t.dov name --rev HEAD --count; git tsdb compact --check",
        "3\n",
    );
}

#[test]
fn hooks_that_run_at_the_same_time_all_succeed() {
    let sandbox = Sandbox::repo();
    sandbox.ok(&format!(
        "{CHANGE}; git add .; seq 6 | xargs -P6 -n1 git tsdb hook pre-commit; git commit -qnm Role"
    ));
    assert_committed_compact(&sandbox, "users.dov");
}

#[test]
fn a_filtered_table_and_schema_are_checked_and_never_stored_as_clear_text() {
    let sandbox = Sandbox::with_users();
    sandbox.write("users.schema.toml", "[fields.age]\ntype = \"integer\"\n");
    sandbox.ok(&format!(
        "git init -q; git tsdb install; echo 'users.* filter=secret' >> .gitattributes
         git config filter.secret.clean base64; git config filter.secret.smudge 'base64 -d'
         {CHANGE}; git add .; git commit -qm Secret; git tsdb compact --check
         git cat-file --filters HEAD:users.dov | cmp - users.dov"
    ));
    sandbox.assert_clean();
    sandbox.prints(
        "git cat-file --batch-all-objects --batch | grep -ac Alice || true",
        "0\n",
    );
    sandbox.refuses(
        "cp users.dov ../good
         printf '~%s\tage=old\n' $A >> users.dov; git add .; cp ../good users.dov; git commit -qm Old",
        &["users.dov:", "integer"],
    );
}

#[test]
fn a_table_whose_filter_would_change_the_compact_text_is_left_as_staged() {
    let sandbox = Sandbox::repo();
    sandbox.says(
        0,
        &format!(
            "echo users.dov$PART_A filter=lossy >> .gitattributes; git config filter.lossy.clean \"sed 's/Alice.role.*/X/'\"
             {CHANGE}; git commit -qam Role"
        ),
        &["its filter does not give the compact text back"],
    );
    sandbox.prints("git tsdb query users.dov name=Alice role=admin --rev HEAD", "$A\n");
}

#[test]
fn what_this_clone_cannot_decrypt_or_has_not_fetched_is_committed_unchecked() {
    let sandbox = Sandbox::repo();
    sandbox.write("secret.dov", "\0GITCRYPT\0noise");
    sandbox.write("secret.schema.toml", "[fields.name]\nrequired = true\n");
    sandbox.write("large.dov", "version https://git-lfs.github.com/spec/v1\n");
    sandbox.write("large.schema.toml", "\0GITCRYPT\0noise");
    sandbox.write("users.schema.toml", "[fields.city]\nreferences = \"secret.dov\"\n");
    sandbox.says(
        0,
        "git add .; git tsdb hook pre-merge-commit",
        &["secret.dov was not checked", "large.dov was not checked"],
    );
    sandbox.says(0, "git commit -qm Sealed", &["secret.dov was not checked"]);
    sandbox.ok("echo 'type = \"integer\"' >> users.schema.toml");
    sandbox.refuses("git commit -qam Typed", &["users.dov$LINE_A"]);
}

#[test]
fn a_broken_schema_stops_only_commits_of_its_own_table() {
    let sandbox = Sandbox::repo();
    sandbox.write("other.dov", USERS);
    sandbox.write("other.schema.toml", "[fields\n");
    sandbox.ok(&format!(
        "git add .; git commit -qnm Broken; {CHANGE}; git commit -qam Role"
    ));
    sandbox.says(
        1,
        "git tsdb rm users.dov $B; echo >> other.dov; git commit -qam Other",
        &["other.schema.toml:1"],
    );
}

#[test]
fn a_table_in_another_encoding_is_committed_as_utf8_and_shown_by_field() {
    for encoding in ["UTF-16LE", "ISO-8859-1"] {
        let sandbox = Sandbox::repo();
        sandbox.write("../text", "$B\tname=Zoë\n$A\tname=Åsa\n");
        sandbox.ok(&format!(
            "mkdir data; echo 't.dov working-tree-encoding={encoding}' > data/.gitattributes
             iconv -f UTF-8 -t {encoding} ../text > data/t.dov; git add .; git commit -qm Encoded"
        ));
        let compact = "$A\tname=Åsa\n$B\tname=Zoë\n\n";
        sandbox.prints("git cat-file blob HEAD:data/t.dov", compact);
        sandbox.prints(
            &format!("iconv -f {encoding} -t UTF-8 data/t.dov; git status -s"),
            compact,
        );
        sandbox.says(0, "git show --ext-diff", &["+ $B  Zoë"]);
        sandbox.says(
            0,
            "git tsdb install --textconv; git show",
            &["+$A\tname=Åsa\n+$B\tname=Zoë\n"],
        );
        sandbox.says(
            0,
            &format!("echo Øops | iconv -f UTF-8 -t {encoding} >> data/t.dov; git diff"),
            &["shown by line", "+Øops"],
        );
    }
}

#[test]
fn a_merge_that_calls_the_pre_commit_hook_is_only_checked() {
    let sandbox = Sandbox::repo();
    sandbox.write(".git/hooks/pre-merge-commit.pre-tsdb", "exec .git/hooks/pre-commit\n");
    sandbox.write(
        ".git/hooks/post-merge",
        "git status --porcelain > ../status; echo \"+$D\tname=Dan\" >> users.dov$PART_A; git add .; git commit -qm After\n",
    );
    sandbox.ok(&format!(
        "chmod +x .git/hooks/*; git switch -qc topic; {CHANGE}; git commit -qnam Pending; git switch -q main
         git merge --no-ff topic"
    ));
    sandbox.assert_text("../status", "");
    assert_committed_compact(&sandbox, "users.dov");
}

#[test]
fn a_table_in_the_last_folder_of_a_sparse_index_is_committed_once() {
    let sandbox = Sandbox::repo();
    sandbox.prints(
        &format!(
            "{CHANGE}; mkdir zoo; git mv users.dov zoo; git add .; git sparse-checkout set --sparse-index other
            git commit -qm Move; git status --porcelain; git ls-tree --name-only HEAD | grep zoo"
        ),
        "zoo\n",
    );
    assert_committed_compact(&sandbox, "zoo/users.dov");
}
