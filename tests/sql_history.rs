//! `tsdb_diff` and `tsdb_log`.

use crate::sql::{answers, answers_with_warnings};
use crate::support::*;

fn with_history() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tag v1; git tsdb set users.dov $A age=30.50 --unset city; git tsdb rm users.dov $C");
    sandbox.ok("git commit -qam 2026 --author='Bo <b@example.com>'; git tsdb set users.dov $B age=007");
    sandbox
}

#[test]
fn a_diff_has_a_row_for_each_changed_field() {
    let sandbox = with_history();
    let rows = "$A,modified,age,30,30.50\n$A,modified,city,Tokyo,\n$C,deleted,age,9,\n$C,deleted,city,Tokyo,\n$C,deleted,name,Carol,\n";
    answers(&sandbox, "select * from tsdb_diff('users', 'v1', 'main')", rows);
    answers(&sandbox, "select old, new from tsdb_diff('users', 'HEAD')", "41,007\n");
    answers(
        &sandbox,
        "select new from tsdb_diff('users', 'v1') where field = 'age' and old = '30' order by +field",
        "30.50\n",
    );
    answers(
        &sandbox,
        "select name, count(*) from users u cross join tsdb_diff('users', 'v1') d using (_uuid) group by 1",
        "Alice,2\nBob,1\n",
    );
    sandbox.write("new.dov", "$A\tn=1\n");
    answers(&sandbox, "select change from tsdb_diff('new', 'HEAD')", "added\n");
    sandbox.refuses(
        "git tsdb sql \"select * from tsdb_diff('users')\"",
        &["lacks an argument"],
    );
    sandbox.refuses(
        "git tsdb sql \"select * from tsdb_diff('usres', 'v1')\"",
        &["did you mean 'users'"],
    );
    sandbox.refuses(
        "git tsdb sql \"select * from tsdb_diff('users', 'mian')\"",
        &["did you mean 'main'"],
    );
}

#[test]
fn a_log_says_who_changed_each_field_and_a_condition_only_narrows_it() {
    let sandbox = with_history();
    let commit = sandbox.ok("git log -1 --format=%H,%aI").replace("Z\n", "+00:00\n");
    answers_with_warnings(
        &sandbox,
        "select author, subject, commit_id, date from tsdb_log('users') where new > old",
        &format!("Bo,2026,{commit}"),
        &["'old' has text among its numbers", "'new' has text among its numbers"],
    );
    answers(
        &sandbox,
        "select count(*) from tsdb_log('users') where subject = '2026'",
        "5\n",
    );
    for condition in [
        "{}_uuid = '$A'",
        "{}field = 'age' and {}_uuid = '$C'",
        "{}field in ('age', 'name')",
        "{}_uuid = 'x'",
        "{}_uuid = '$B' or {}field = 'city'",
    ] {
        // A plus sign hides the column from us.
        let [narrowed, whole] = ["", "+"].map(|sign| {
            sandbox.ok(&format!(
                "git tsdb sql \"select * from tsdb_log('users') where {} order by _uuid, field, subject\"",
                condition.replace("{}", sign)
            ))
        });
        assert_eq!(narrowed, whole, "{condition}");
    }
    let undo = "update users set age = old from tsdb_log('users') l where l._uuid = users._uuid and field = 'age' and author = 'Bo'";
    sandbox.prints(
        &format!("git tsdb sql --write \"{undo}\"; git tsdb query users.dov age=30"),
        "$A\n",
    );
}

#[test]
fn the_rows_of_a_plain_table_go_by_their_key() {
    let sandbox = Sandbox::with_plain("cities.csv", CITIES);
    sandbox.write("cities.csv", &CITIES.replace("Bo", "Di").replace("ROM", "12"));
    sandbox.ok("git commit -qam Elect");
    answers(
        &sandbox,
        "select _uuid, old, new from tsdb_diff('cities', 'HEAD~') where field = 'mayor' and change = 'modified'",
        "OSL,Bo,Di\n",
    );
    answers(
        &sandbox,
        "select new from tsdb_log('cities') where _uuid = 'OSL' and field = 'mayor'",
        "Di\nBo\n",
    );
    answers(
        &sandbox,
        "select distinct mayor from cities join tsdb_log('cities') on _uuid = code where _uuid = '12'",
        "Cy\n",
    );
}
