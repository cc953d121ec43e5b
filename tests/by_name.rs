//! Naming a record with `--where`, and listing a table.

use crate::support::*;

#[test]
fn a_query_without_criteria_lists_every_record_and_on_a_terminal_as_a_table() {
    let sandbox = Sandbox::with_users();
    sandbox.prints("git tsdb query users.dov", "$A\n$B\n$C\n");
    assert_has(
        &sandbox.screen("git tsdb query users.dov"),
        &["_uuid", "$B  41   Paris  Bob"],
    );
    assert_eq!(sandbox.screen("git tsdb query users.dov name=Bob"), expand("$B\n"));
}

#[test]
fn where_stands_for_the_id_in_every_command() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov --where name=Bob city=Oslo age=42; git tsdb set users.dov --unset age --where name=Alice
                git tsdb rm users.dov --where city=Tokyo --where age=9; git commit -qam Edits");
    assert_eq!(
        sandbox.users(),
        expand("$A\tcity=Tokyo\tname=Alice\n$B\tage=42\tcity=Oslo\tname=Bob\n")
    );
    for command in ["records", "log", "blame"] {
        assert_eq!(
            sandbox.ok(&format!("git tsdb {command} users.dov --where name=Bob")),
            sandbox.ok(&format!("git tsdb {command} users.dov $B"))
        );
    }
    // A deleted record is found by the values that it had, and a changed one by its old or its new value.
    sandbox.says(0, "git tsdb log users.dov --where name=Carol", &["- $C", "+ $C"]);
    sandbox.ok("git tsdb restore users.dov --source HEAD~1 --where name=Carol
                git tsdb restore users.dov --source HEAD~1 --where city=Oslo --key city");
    sandbox.prints(
        "git tsdb query users.dov city=Paris age=42; git tsdb query users.dov age=9",
        "$B\n$C\n",
    );
    sandbox.says(
        0,
        "git tsdb set users.dov $B name=Robert; git tsdb log users.dov --where name=Robert",
        &["Paris → Oslo"],
    );
}

#[test]
fn where_must_match_exactly_one_record_in_a_write() {
    let sandbox = Sandbox::repo();
    for command in ["set users.dov n=1", "rm users.dov", "restore users.dov"] {
        sandbox.refuses(
            &format!("git tsdb {command} --where city=Tokyo"),
            &["2 records", "$A or $C"],
        );
    }
    for command in ["records", "log", "blame"] {
        let shown = sandbox.ok(&format!("git tsdb {command} users.dov --where city=Tokyo"));
        assert_has(&shown, &["$A", "$C"]);
        assert!(!shown.contains("Bob"), "{shown}");
    }
    for command in [
        "set users.dov n=1",
        "rm users.dov",
        "records users.dov",
        "log users.dov",
        "blame users.dov",
        "restore users.dov",
    ] {
        sandbox.refuses(
            &format!("git tsdb {command} --where name=Alcie"),
            &["no record", "did you mean 'Alice'"],
        );
    }
    sandbox.refuses("git tsdb rm users.dov --where nmae=Bob", &["did you mean 'name'"]);
    sandbox.refuses(
        "git tsdb rm users.dov --where name=Bob --where age=9",
        &["`git tsdb query users.dov --format table`"],
    );
    for command in [
        "set users.dov $A n=1",
        "set users.dov",
        "rm users.dov $A",
        "log users.dov $A",
        "rm users.dov --where Bob",
    ] {
        sandbox.says(2, &format!("git tsdb {command} --where name=Bob"), &["error: "]);
    }
}

#[test]
fn a_word_that_is_no_id_gets_a_hint_to_where() {
    let sandbox = Sandbox::repo();
    for command in [
        "set users.dov Bob n=1",
        "rm users.dov Bob",
        "records users.dov Bob",
        "log users.dov name=Bob",
        "blame users.dov Bob",
        "restore users.dov Bob",
    ] {
        sandbox.refuses(&format!("git tsdb {command}"), &["is not an id", "--where name=Bob"]);
    }
}

#[test]
fn a_write_to_a_tables_name_without_its_ending_starts_no_stray_file_in_silence() {
    let sandbox = Sandbox::with_users();
    sandbox.write("a.atv", "+$D\tn=1\n");
    sandbox.write("a.csv", "n\n1\n");
    for command in [
        "add users n=1",
        "apply users a.atv",
        "import users a.csv",
        "set users $A n=1",
    ] {
        let before = sandbox.users();
        sandbox.ok(&format!("git tsdb {command}"));
        assert_ne!(sandbox.users(), before);
        sandbox.assert_missing("users");
        sandbox.assert_missing("users.lock");
    }
    sandbox.says(0, "tsdb users a.atv", &["users is a new file beside users.dov"]);
    sandbox.assert_exists("users");
}
