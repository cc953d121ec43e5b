//! Several statements that are written together or not at all.

use crate::sql::{answers, answers_with_warnings};
use crate::sql_write::{each_kind_of_table, writing};
use crate::support::*;

const BOTH: &str = "update users set age = age + 1; update t set n = (select sum(age) from users)";
const SUMS: &str = "select (select sum(age) from users), sum(n) from t";
const BEFORE: &str = "80,3\n";
const AFTER: &str = "83,166\n";

fn piping(sandbox: &Sandbox, script: &str, flags: &str) -> String {
    sandbox.write("../script", script);
    format!("git tsdb sql {flags} < ../script")
}

#[test]
fn a_statement_sees_the_earlier_ones_and_all_are_written() {
    each_kind_of_table(|sandbox, _| {
        let script =
            format!("begin; {BOTH}; delete from t where n = 83 and sku = 'A1'; select count(*) c from t; commit;");
        sandbox.says(
            0,
            &piping(sandbox, &script, "--write"),
            &["c\n1\n", "3 changed", "1 deleted"],
        );
        answers(sandbox, SUMS, "83,83\n");
        sandbox.says(0, "git tsdb check && git commit -qam Both", &[]);
        sandbox.assert_clean();
    });
}

#[test]
fn a_diff_up_to_the_work_tree_sees_the_transaction() {
    each_kind_of_table(|sandbox, _| {
        let script = "begin; update t set n = 9 where n = 1; select old, new from tsdb_diff('t', 'HEAD'); rollback";
        sandbox.prints(&piping(sandbox, script, "--write --format csv"), "old,new\n1,9\n");
    });
}

#[test]
fn a_transaction_that_fails_or_is_not_committed_changes_no_file() {
    each_kind_of_table(|sandbox, _| {
        let failing = format!("{BOTH}; update t set sku = 'A1'");
        sandbox.refuses(
            &writing(sandbox, &failing),
            &["statement 3 of 3", "A1", "none of its statements"],
        );
        sandbox.refuses(
            &piping(sandbox, &format!("begin; {failing}; commit"), "--write"),
            &["statement 4 of 5"],
        );
        sandbox.refuses(&piping(sandbox, &format!("begin; {BOTH}"), "--write"), &["no `commit`"]);
        sandbox.says(0, &piping(sandbox, &format!("begin; {BOTH}; rollback"), "--write"), &[]);
        sandbox.assert_clean();
        // Without `begin`, each statement from a pipe counts on its own.
        sandbox.says(1, &piping(sandbox, &failing, "--write"), &["statement 3 of 3"]);
        answers(sandbox, SUMS, AFTER);
    });
}

#[test]
fn several_statements_in_an_argument_are_whole_wherever_they_say_begin() {
    let sandbox = Sandbox::with_users();
    for statements in [
        "delete from users; begin; delete from nowhere; commit",
        "begin; delete from users; begin; commit",
        "commit; delete from users; delete from nowhere; commit",
    ] {
        sandbox.refuses(&writing(&sandbox, statements), &["statement 3 of 4"]);
    }
    sandbox.refuses(&writing(&sandbox, "commit"), &["no transaction has begun"]);
}

#[test]
fn a_dry_run_prints_what_the_real_run_does() {
    each_kind_of_table(|sandbox, _| {
        let script =
            "update t set price = 0 where sku = 'A1'; begin; delete from t; rollback; delete from t where price = 0;";
        let said = sandbox
            .says(0, &piping(sandbox, script, "--dry-run"), &["price: 5.00 → 0"])
            .stderr;
        sandbox.assert_clean();
        let real = sandbox
            .says(0, &piping(sandbox, script, "--write"), &["1 changed", "1 deleted"])
            .stderr;
        assert_eq!(
            said.replace("Dry run: ", "").replace("; nothing was written.", ""),
            real
        );
    });
}

/// Each step of a write to two files, and whether a kill there leaves the write to count.
const STEPS: [(&str, bool); 8] = [
    ("turn", false),
    ("prepared", false),
    ("staged", false),
    ("planned", false),
    ("moved-0", true),
    ("moved-1", true),
    ("unplanned", true),
    ("outlasting", true),
];

/// The answer to [`SUMS`], with or without a warning.
fn sums(sandbox: &Sandbox) -> String {
    sandbox
        .says(0, &format!("git tsdb sql --format csv '{SUMS}' | tail -n 1"), &[])
        .stdout
}

fn killed_at(sandbox: &Sandbox, step: &str, statements: &str) {
    sandbox.write("../write", statements);
    sandbox.says(
        137,
        &format!("GIT_TSDB_KILL_AT={step} git-tsdb sql --write \"$(cat ../write)\" || exit $?"),
        &[],
    );
}

#[test]
fn a_kill_at_any_step_leaves_all_tables_as_before_or_all_as_after() {
    each_kind_of_table(|sandbox, _| {
        for (step, counts) in STEPS {
            killed_at(sandbox, step, BOTH);
            assert_eq!(sums(sandbox), if counts { AFTER } else { BEFORE }, "{step}");
            sandbox.says(0, "git tsdb check && git reset -q --hard", &[]);
        }
        sandbox.says(0, &writing(sandbox, BOTH), &[]);
        sandbox.prints("ls -A | grep -c tsdb-load || true", "0\n");
    });
}

#[test]
fn a_kill_at_any_step_leaves_a_migration_whole_or_undone() {
    const MIGRATION: &str = "alter table t rename column sku to code; alter table t rename to parts";
    each_kind_of_table(|sandbox, file| {
        sandbox.write("users.schema.toml", &format!("fields.part.references = '{file}#sku'\n"));
        sandbox.ok("git add -A && git commit -qm Refer");
        let files =
            "git ls-files -z --cached --others --exclude-standard | xargs -0 ls -d 2>/dev/null | xargs grep -v '^# 2'";
        sandbox.says(0, &writing(sandbox, MIGRATION), &[]);
        let after = sandbox.ok(&format!("{files} || true"));
        // A table, two schemas, and either the attributes or the old name of its schema.
        for step in (0..4).map(|number| format!("moved-{number}")) {
            sandbox.ok("git reset -q --hard && git clean -fdq");
            killed_at(sandbox, &step, MIGRATION);
            if step == "moved-0" {
                sandbox.says(137, "GIT_TSDB_KILL_AT=recovered git-tsdb status || exit $?", &[]);
            }
            let select = "select code from parts order by 1";
            answers_with_warnings(sandbox, select, "A1\nA2\n", &["was cut short"]);
            assert_eq!(sandbox.ok(&format!("{files} || true")), after, "{file} at {step}");
        }
    });
}

#[test]
fn any_reader_or_writer_finishes_a_transaction_that_was_cut_short() {
    let sandbox = Sandbox::repo();
    sandbox.write("sub/t.dov", "$A\tn=1\n$B\tn=2\n");
    sandbox.ok("git add -A && git commit -qm Table");
    for command in [
        "git tsdb status",
        "cd .. && tsdb --query /dev/null \"$OLDPWD/sub/t.dov\"",
        "cd .. && git tsdb set \"$OLDPWD/sub/t.dov\" $A other=1",
        "git commit -qam Half",
    ] {
        killed_at(&sandbox, "moved-0", BOTH);
        sandbox.prints("grep -c n=83 sub/t.dov || true", "0\n");
        sandbox.run(command);
        sandbox.prints(
            "grep -c n=83 sub/t.dov; git log -1 --format=%s; git reset -q --hard",
            "2\nTable\n",
        );
    }
}

#[test]
fn a_transaction_that_was_cut_short_is_not_finished_on_files_that_have_changed_since() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.dov", "$A\tn=1\n$B\tn=2\n");
    sandbox.ok("git add -A && git commit -qm Table");
    killed_at(&sandbox, "moved-0", BOTH);
    sandbox.ok("git reset -q --hard");
    assert_eq!(sums(&sandbox), BEFORE);

    killed_at(&sandbox, "moved-0", BOTH);
    sandbox.write("t.dov", "$A\tn=7\n");
    sandbox.says(
        1,
        "git tsdb status",
        &["was cut short", "transaction.tsdb-unfinished-2"],
    );
    answers(&sandbox, SUMS, "83,7\n");
    sandbox.prints("grep -c n=83 transaction.tsdb-unfinished-2/files/t.dov", "2\n");
}

#[test]
fn a_rename_that_fails_is_taken_back_or_finished_later() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.dov", "$A\tn=1\n$B\tn=2\n");
    sandbox.ok("git add -A && git commit -qm Table");
    let failing = |step, statements| format!("GIT_TSDB_FAIL_AT={step} {}", writing(&sandbox, statements));
    sandbox.says(1, &failing("move-1", "alter table t rename to u"), &["cannot create"]);
    sandbox.assert_clean();
    sandbox.says(
        1,
        &failing("move-1", BOTH),
        &["not all its files are in place", "don't repeat"],
    );
    assert_eq!(sums(&sandbox), AFTER);
}

#[test]
fn transactions_that_take_two_tables_in_either_order_neither_hang_nor_lose_a_write() {
    let sandbox = Sandbox::repo();
    sandbox.write("a.dov", "$A\tn=0\n");
    sandbox.write("b.dov", "$A\tn=0\n");
    let [a, b] = ["a", "b"].map(|table| format!("update {table} set n = n + 1"));
    sandbox.ok(&format!(
        "for n in 1 2 3 4; do for sql in '{a}; {b}' '{b}; {a}' '{a}'; do git-tsdb sql --write \"$sql\" 2>/dev/null & jobs+=($!); done; done
        for job in ${{jobs[@]}}; do wait $job; done"
    ));
    answers(&sandbox, "select a.n, b.n from a, b", "12,8\n");
}

#[test]
fn a_statement_without_an_end_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("{ yes 'select 1' || true; } | git-tsdb sql", &["longer than 32 MiB"]);
}
