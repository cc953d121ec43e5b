//! Quotes mean the same to an import and in a tracked file, and nothing is written that would read differently.

use crate::support::*;

const HEADER: &str = "code,note,city\n";
const ESCAPED: &str = "1,\"say \\\"hi\\\", then go\",Lima\n";
const PATH: &str = "3,\"C:\\\\a, b\",Rome\n";

fn table(rows: &[&str]) -> String {
    format!("{HEADER}{}", rows.concat())
}

#[test]
fn a_tracked_file_reads_as_its_import_does() {
    for text in [
        table(&[ESCAPED, PATH]),
        table(&["1,\"a\\\" b,\nc\",Lima\n"]),
        "code\tnote\tcity\n1\t\"a\\\"\tb\"\tLima\n".into(),
        "'code','note','city'\n1,'it''s, \"so',Lima\n".into(),
    ] {
        let sandbox = Sandbox::with_plain("t.csv", &text);
        let select = |table| format!("git tsdb sql --format csv 'select code, note, city from {table}'");
        sandbox.warns("git tsdb import u.dov t.csv", &["--quoting"]);
        let imported = sandbox.ok(&select("u"));
        assert_has(&imported, &[",Lima"]);
        sandbox.prints(&select("t"), &imported);
    }
}

#[test]
fn a_stray_quote_does_not_hide_the_backslashes_of_other_rows() {
    let sandbox = Sandbox::with_plain("t.csv", &table(&[ESCAPED, "2,\"5\" disk,Oslo\n"]));
    sandbox.prints("git tsdb sql --format csv 'select city from t'", "city\nLima\nOslo\n");
    sandbox.refuses(
        "git tsdb import u.dov t.csv",
        &["t.csv:3: text follows a closing quote"],
    );
}

#[test]
fn a_merge_keeps_backslashes_unless_a_side_changed_the_quoting() {
    let other = "2,x,Oslo\n";
    let added = "4,\"\\\"4\\\"\",Bern\n";
    let doubled = ESCAPED.replace("\\\"", "\"\"");
    for (ours, theirs, merged) in [
        (
            table(&[&ESCAPED.replace("Lima", "Quito"), other]),
            table(&[&ESCAPED.replace("go", "stay"), other]),
            table(&[&ESCAPED.replace("Lima", "Quito").replace("go", "stay"), other]),
        ),
        (table(&[other]), table(&[ESCAPED, other, added]), table(&[other, added])),
        (
            table(&[&doubled, other]),
            table(&[ESCAPED, other, PATH, added]),
            table(&[&doubled, other, "3,\"C:\\a, b\",Rome\n4,\"\"\"4\"\"\",Bern\n"]),
        ),
    ] {
        let sandbox = Sandbox::with_plain("t.csv", &table(&[ESCAPED, other]));
        sandbox.diverge_in("t.csv", &ours, &theirs);
        sandbox.ok("git merge topic");
        assert_eq!(sandbox.read("t.csv"), merged);
    }
}

#[test]
fn a_new_column_is_named_in_the_quoting_of_the_result() {
    let sandbox = Sandbox::with_plain("t.csv", "code,a\n1,\"\\\"\"\n");
    sandbox.diverge_in("t.csv", "code,a\n1,\"\"\"\"\n", "code,a,\"b\\\"\"\n1,\"\\\"\",x\n");
    sandbox.ok("git merge topic");
    assert_eq!(sandbox.read("t.csv"), "code,a,\"b\"\"\"\n1,\"\"\"\",x\n");
}

#[test]
fn a_conflict_is_read_with_the_backslashes_that_only_their_line_shows() {
    let sandbox = Sandbox::with_plain("t.csv", &table(&["1,x,Lima\n"]));
    sandbox.diverge_in("t.csv", &table(&["1,y,Lima\n"]), &table(&[ESCAPED]));
    sandbox.says(1, "git merge topic", &[]);
    assert_has(&sandbox.run("git tsdb conflicts").stdout, &["say \"hi\", then go"]);
    sandbox.ok("git tsdb resolve --theirs");
    assert_eq!(sandbox.read("t.csv"), table(&[ESCAPED]));
}

#[test]
fn a_merge_stops_if_nothing_would_show_what_its_backslashes_mean() {
    let second = ESCAPED.replace("1,", "2,");
    let sandbox = Sandbox::with_plain("t.csv", &table(&[ESCAPED, PATH, &second]));
    sandbox.diverge_in("t.csv", &table(&[PATH, &second]), &table(&[ESCAPED, PATH]));
    sandbox.says(1, "git merge topic", &["no longer show how its cells are quoted"]);
}

#[test]
fn a_restored_row_reads_back_or_is_refused() {
    let sandbox = Sandbox::with_plain("t.csv", &table(&[ESCAPED, "2,x,Oslo\n"]));
    let restore = |code, rows: &[&str]| {
        sandbox.write("t.csv", &table(rows));
        format!("git tsdb restore t.csv {code} --source HEAD")
    };
    sandbox.ok(&restore(1, &[]));
    assert_eq!(sandbox.read("t.csv"), table(&[ESCAPED]));
    sandbox.ok(&restore(1, &[PATH]));
    assert_eq!(sandbox.read("t.csv"), table(&[&ESCAPED.replace("\\\"", "\"\""), PATH]));
    sandbox.refuses(
        &restore(2, &["2,\"\\\"x\\\"\",Oslo\n", PATH]),
        &["t.csv:3: ", "no longer show"],
    );
}

#[test]
fn an_open_quote_in_a_pipe_is_refused_at_the_limit_unless_it_is_data() {
    let sandbox = Sandbox::new();
    let import = |start, line, flags| {
        format!(
            "{{ printf '{start}'; head -n 60000 < <(yes '{line}'$(printf %01000d 0)) && touch drained; }} \
             | git tsdb import t.dov - {flags}"
        )
    };
    for (start, line, flags) in [
        (r#"a,b\n1,""#, "y", "--format csv"),
        (r#"a;b\n1;""#, r#"""y"#, ""),
        (r#"a\tb\n1\t""#, r#"\"y"#, "--quoting backslash"),
    ] {
        let script = import(start, line, flags);
        sandbox.refuses(&script, &["stdin:2: ", "is not closed"]);
        sandbox.ok("test ! -e drained");
    }
    sandbox.run(&import(r#"a\tb\n1\t""#, "y", "--key c"));
    sandbox.ok("test -e drained");
}
