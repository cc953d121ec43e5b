//! `diff`, `show`, `status`, `log`, `blame` and `restore` on plain tables.

use crate::support::*;

fn commit(sandbox: &Sandbox, subject: &str, text: &str) {
    sandbox.write("t.csv", text);
    sandbox.ok(&format!(
        "git commit -qam {subject} --author='{subject} <a@example.com>'"
    ));
}

/// Each commit's author is named like its subject.
fn with_history() -> Sandbox {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    commit(&sandbox, "Edit", &CITIES.replace("Bo", "Di"));
    commit(
        &sandbox,
        "Resave",
        "\u{FEFF}code;name;mayor\nROM;Rome;Cy\nOSL;\"Oslo\";Di\nLIM;Lima;Ana",
    );
    commit(
        &sandbox,
        "Columns",
        "code,name,head,size\nROM,Rome,Cy,\nOSL,Oslo,Di,7\nLIM,Lima,Ana,9\n",
    );
    commit(
        &sandbox,
        "Delete",
        "code,name,head,size\nROM,Rome,Cy,\nLIM,Lima,Ana,9\n",
    );
    sandbox
}

#[test]
fn a_resave_changes_no_row_and_a_change_of_columns_shows_once() {
    let sandbox = with_history();
    sandbox.prints(
        "git tsdb diff --exit-code HEAD~3 HEAD~2 --stat; git tsdb show HEAD~2 --format jsonl",
        "t.csv: 0 added, 0 changed, 0 deleted; the form changed\n",
    );
    let columns = "~ header\n    columns: [\"code\",\"name\",\"mayor\"] → [\"code\",\"name\",\"head\",\"size\"]\n";
    sandbox.prints(
        "git tsdb show HEAD~1 | sed -n '/^~ header/,$p'",
        &format!("{columns}+ column size\n    OSL: 7\n    LIM: 9\n"),
    );
    sandbox.prints(
        "git tsdb show HEAD~1 --stat",
        "t.csv: 0 added, 0 changed, 0 deleted; the columns changed; the form changed\n",
    );
    sandbox.says(
        0,
        "git tsdb show HEAD~1 --format jsonl",
        &[r#"{"path":"t.csv","id":null,"change":"columns","fields":{"columns":{"old":["code""#],
    );
    sandbox.says(0, "git tsdb show HEAD~1 --key size", &["~ OSL  Oslo\n  + size: 7\n"]);
    sandbox.says(2, "git tsdb show --format atv", &["a patch of actions is for DOTSV"]);
    sandbox.prints("git reset -q --soft HEAD~2; sed -i s/Cy/Zed/ t.csv; git tsdb status | head -n 3",
        "t.csv\n  staged     0 added, 0 changed, 1 deleted; the columns changed\n  unstaged   0 added, 1 changed, 0 deleted\n");
}

#[test]
fn a_key_stays_text_in_every_output() {
    let sandbox = Sandbox::with_plain("t.csv", "code,v\n<b>\x1B[2J\",1\n,1\n");
    sandbox.ok("sed -i s/,1/,2/ t.csv");
    sandbox.says(
        0,
        "git tsdb diff --format jsonl",
        &[r#""id":"<b>\u001b[2J\"","change":"modified""#],
    );
    for command in ["diff", "diff --format html", "query t.csv", "blame t.csv", "log t.csv"] {
        let printed = sandbox.ok(&format!("git tsdb {command}"));
        assert!(printed.contains("[2J") && !printed.contains('\x1B'), "{printed}");
    }
    sandbox.says(
        0,
        "git tsdb diff --format html",
        &["<code>&#60;b&#62;", "<code>(no key)</code>"],
    );
}

#[test]
fn titles_comments_and_types_are_changes_too() {
    let sandbox = Sandbox::with_plain("t.csv", "Old title\n\ncode,v\n# one\nA,1\n");
    sandbox.write("t.csv", "New title\n\ncode,v\n# two\nA,1\n");
    sandbox.says(0, "git tsdb diff", &["Old title → New title", "# one → # two"]);
    let sandbox = Sandbox::with_plain(
        "t.jsonl",
        "{\"code\":1,\"a\":\"1\",\"b\":null,\"c\":{\"x\":1.0,\"y\":2}}\n",
    );
    sandbox.write("t.jsonl", "{\"c\": {\"y\": 2, \"x\": 1}, \"code\": 1, \"a\": 1}\n");
    sandbox.prints(
        "git tsdb diff",
        "diff --tsdb a/t.jsonl b/t.jsonl\n~ 1\n    a: \"1\" → 1\n  - b: null\n",
    );
    sandbox.says(0, "git tsdb diff --format jsonl", &[r#""a":{"old":"\"1\"","new":"1"}"#]);
    sandbox.says(0, "git tsdb log t.jsonl --where a=1", &["+ 1\n"]);
}

#[test]
fn two_files_outside_a_repository_are_compared_by_row() {
    let sandbox = Sandbox::new();
    sandbox.write("old.csv", CITIES);
    sandbox.write("new.csv", &CITIES.replace("Bo", "Di"));
    sandbox.says(
        0,
        "git tsdb diff --no-index old.csv new.csv",
        &["~ OSL  Oslo\n    mayor: Bo → Di\n"],
    );
}

#[test]
fn log_follows_a_row_through_a_resave_a_renamed_column_and_its_deletion() {
    let sandbox = with_history();
    let subjects = |arguments: &str| {
        sandbox.ok(&format!(
            "git tsdb log t.csv {arguments} | awk '/^[0-9a-f]+ / {{ printf \"%s \", $3 }}'"
        ))
    };
    assert_eq!(subjects(""), "Delete Columns Edit Tester ");
    assert_eq!(subjects("ROM"), "Tester ");
    assert_eq!(subjects("OSL"), "Delete Columns Edit Tester ");
    assert_eq!(subjects("--where name=Oslo --key head"), "Delete Edit Tester ");
    sandbox.says(
        0,
        "git tsdb log t.csv --format jsonl",
        &[r#""id":null,"change":"columns""#, r#""head":{"old":"Bo","new":"Di"}"#],
    );
    sandbox.refuses(
        "git tsdb log t.csv RON",
        &["no record with the key 'RON'", "did you mean 'ROM'?"],
    );
}

#[test]
fn blame_credits_each_cell_and_follows_a_renamed_file() {
    let sandbox = with_history();
    let authors = |arguments: &str| {
        sandbox.ok(&format!(
            "git tsdb blame {arguments} | awk '/^ / {{ printf \"%s %s \", $3, $4 }}'"
        ))
    };
    assert_eq!(
        authors("t.csv OSL --rev HEAD^"),
        "Tester code: Tester name: Edit head: Columns size: "
    );
    sandbox.ok("git tsdb track u.csv --key code; git mv t.csv u.csv; sed -i 's/$/\\r/' u.csv; git commit -qam Move; sed -i s/Ana/Zed/ u.csv");
    assert_eq!(
        authors("u.csv --where head=Zed"),
        "Tester code: Tester name: Not committed Columns size: "
    );
    sandbox.says(
        0,
        "git tsdb blame u.csv --format jsonl",
        &[r#"{"id":"ROM","key":"code","value":"ROM""#],
    );
    sandbox.refuses("git tsdb blame u.csv OSL", &["no record with the key 'OSL'"]);
}

#[test]
fn restore_brings_back_rows_and_cells_in_todays_shape() {
    let sandbox = with_history();
    sandbox.write("t.csv", "code,name,head,size\nROM, Roma,Zed,3\nLIM,Lima,Ana,9");
    sandbox.says(
        0,
        "git tsdb restore t.csv OSL LIM --source HEAD~4",
        &["Restored 1 record"],
    );
    sandbox.ok("git tsdb restore t.csv --where head=Zed --key head");
    sandbox.assert_text(
        "t.csv",
        "code,name,head,size\nROM, Roma,Cy,3\nLIM,Lima,Ana,9\nOSL,Oslo,Bo,",
    );
    sandbox.ok("git tsdb restore t.csv ROM");
    sandbox.refuses("git tsdb restore t.csv OSL", &["it was added later"]);
    sandbox.refuses("git tsdb restore t.csv ROM --key hed", &["did you mean 'head'?"]);
    sandbox.refuses("git tsdb restore t.csv RON", &["did you mean 'ROM'?"]);
    sandbox.assert_text(
        "t.csv",
        "code,name,head,size\nROM,Rome,Cy,\nLIM,Lima,Ana,9\nOSL,Oslo,Bo,",
    );
    sandbox.ok("sed -i /ROM/d t.csv");
    sandbox.refuses("git tsdb restore t.csv ROM --key name", &["has been deleted"]);
    sandbox.prints(
        "git tsdb restore t.csv ROM; head -n 2 t.csv; git status --porcelain --ignored",
        "code,name,head,size\nROM,Rome,Cy,\n M t.csv\n",
    );
}

#[test]
fn restore_changes_one_member_of_a_json_line() {
    let sandbox = Sandbox::with_plain("t.jsonl", "{\"code\": \"a\", \"n\": 1.50, \"o\": {\"x\": 1}}\n");
    sandbox.write("t.jsonl", "{\"code\": \"a\", \"n\": 2, \"new\": true}\n");
    sandbox.prints(
        "git tsdb restore t.jsonl a --key o --key new; cat t.jsonl",
        "{\"code\": \"a\", \"n\": 2, \"o\": {\"x\": 1}}\n",
    );
}

#[test]
fn a_key_of_several_columns_is_typed_as_in_csv() {
    let table = |value| format!("land,city,n\nPeru,\"Lima, Centro\",{value}\nPeru,Cusco,0\n");
    let sandbox = Sandbox::repo();
    sandbox.write("t.csv", &table("base"));
    sandbox.ok("git tsdb track t.csv --key land --key city; git add .; git commit -qm Base");
    sandbox.diverge_in("t.csv", &table("ours"), &table("theirs"));
    sandbox.says(1, "git merge topic", &[r#"conflict in Peru,"Lima, Centro""#]);
    let typed = r#"'"Peru", "Lima, Centro"'"#;
    for (command, shown) in [
        ("resolve --theirs t.csv", "staged"),
        ("records t.csv", r#""n":"theirs""#),
        ("log t.csv", "base → ours"),
        ("blame t.csv", "n: theirs"),
        ("restore t.csv", "Restored 1 record"),
    ] {
        sandbox.says(0, &format!("git tsdb {command} {typed}"), &[shown]);
    }
}

#[test]
fn a_plain_table_that_was_renamed_to_be_tracked_was_one_before() {
    let sandbox = Sandbox::repo();
    sandbox.write("old.txt", CITIES);
    sandbox.ok(
        "git add .; git commit -qm Old; git tsdb track t.csv --key code; git mv old.txt t.csv; sed -i s/Bo/Di/ t.csv",
    );
    sandbox.says(
        0,
        "git tsdb diff HEAD",
        &["a/old.txt b/t.csv\n~ OSL  Oslo\n    mayor: Bo → Di\n"],
    );
}

#[test]
fn another_table_with_the_same_keys_is_not_taken_for_the_old_name() {
    let sandbox = Sandbox::with_plain("t.csv", "code,name\n1,Ada\n2,Bo\n");
    sandbox.write("u.csv", "code,price\n1,10\n2,20\n");
    sandbox.ok("git tsdb track u.csv --key code; git rm -q t.csv; git add .; git commit -qm Prices");
    assert!(!sandbox.ok("git tsdb log u.csv").contains("Ada"));
}

#[test]
fn a_restored_row_gets_the_encoding_of_the_file() {
    let sandbox = Sandbox::with_plain("t.csv", "code,name\n1,Zoë à Genève\n2,東京\n3,Crème brûlée\n");
    sandbox.write_bytes("t.csv", b"code,name\n3,Cr\xE8me br\xFBl\xE9e\n");
    sandbox.refuses("git tsdb restore t.csv 2", &["can't be written"]);
    sandbox.ok(r"git tsdb restore t.csv 1; grep -q $'^1,Zo\xEB \xE0 ' t.csv");
    sandbox.write("t.csv", "");
    sandbox.refuses("git tsdb restore t.csv 1", &["no header"]);
}
