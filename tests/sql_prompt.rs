//! `sql` without a statement: a prompt on a terminal, and a reader of statements from a pipe.

use crate::support::*;

#[test]
fn the_prompt_completes_names_survives_errors_and_remembers_statements() {
    let sandbox = Sandbox::with_users();
    let mut terminal = sandbox.terminal("git tsdb sql --format csv");
    // Each answer is waited for before the next line is typed, as a person would.
    for (typed, answer) in [
        ("select upper(na\t) from us\t\rwhere age = 9;", "CAROL"),
        ("select * from nowhere;", "there is no table"),
        (".tables", "users"),
        ("select 6 * 7;", "42"),
    ] {
        terminal.exp_string("sql> ").unwrap();
        terminal.send_line(typed).unwrap();
        terminal.exp_string(answer).unwrap();
    }
    terminal.exp_string("sql> ").unwrap();
    terminal.send_control('d').unwrap();
    terminal.exp_eof().unwrap();

    let mut terminal = sandbox.terminal("git tsdb sql --format csv");
    terminal.exp_string("sql> ").unwrap();
    let arrow_up = "\x1B[A";
    terminal.send_line(arrow_up).unwrap();
    terminal.exp_string("42").unwrap();
    terminal.exp_string("sql> ").unwrap();
    terminal.send_line(".quit").unwrap();
    terminal.exp_eof().unwrap();
    sandbox.prints("ls -A", "users.dov\n");
}

#[test]
fn at_the_prompt_a_transaction_outlives_a_statement_that_fails() {
    let sandbox = Sandbox::with_users();
    let mut terminal = sandbox.terminal("git tsdb sql --write --format csv");
    for (prompt, typed, answer) in [
        ("sql> ", "begin; update users set age = 1;", "Not committed yet"),
        ("sql*> ", "alter table users add must not null;", "required"),
        ("sql*> ", "commit;", "3 changed"),
        ("sql> ", "begin; delete from users;", "Not committed yet"),
        ("sql*> ", ".quit", "none of it was written"),
    ] {
        terminal.exp_string(prompt).unwrap();
        terminal.send_line(typed).unwrap();
        terminal.exp_string(answer).unwrap();
    }
    terminal.exp_eof().unwrap();
    crate::sql::answers(&sandbox, "select sum(age) from users", "3\n");
    sandbox.assert_missing("users.schema.toml");
}

#[test]
fn statements_from_a_pipe_run_in_turn_until_one_fails() {
    let sandbox = Sandbox::with_users();
    sandbox.write(
        "a.sql",
        "\u{FEFF}-- One; two\r\nupdate users set city = 'a;b';;\r\nselect distinct city /* ; */ from users",
    );
    sandbox.prints("git tsdb sql --write < a.sql", "city\na;b\n");
    sandbox.refuses(
        "echo 'select nobody; delete from users;' | git tsdb sql --write",
        &["statement 1 of 2: no such column"],
    );
    sandbox.refuses("git tsdb sql < /dev/null", &["there is no statement"]);
}
