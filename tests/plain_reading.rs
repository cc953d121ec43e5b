//! Searching, exporting and checking plain tables, and SQL over them.

use crate::support::*;

#[test]
fn searches_print_keys_and_the_columns_in_the_order_of_the_file() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.prints("git tsdb filter t.csv 'ne mayor Bo'", "LIM\nROM\n");
    sandbox.prints(
        "git tsdb query t.csv Oslo --format table",
        "code  name  mayor\nOSL   Oslo  Bo\n",
    );
    sandbox.prints(
        "git tsdb query t.csv --fields mayor,code --sort mayor --limit 1 --format csv",
        "mayor,code\nAna,LIM\n",
    );
    let oslo = "{\"_uuid\":\"OSL\",\"code\":\"OSL\",\"name\":\"Oslo\",\"mayor\":\"Bo\"}\n";
    for command in [
        "query t.csv Bo --format jsonl",
        "query t.csv Bo | git tsdb records t.csv",
        "records t.csv --where mayor=Bo",
        "records t.csv OSL --rev HEAD",
    ] {
        sandbox.prints(&format!("git tsdb {command}"), oslo);
    }
    sandbox.prints(
        "git tsdb records t.csv X OSL",
        &format!("{{\"_uuid\":\"X\",\"_missing\":true}}\n{oslo}"),
    );
    sandbox.says(2, "git tsdb query t.csv --format dov", &["have no ids"]);
    sandbox.says(0, "git tsdb describe t.csv", &["[fields.mayor]"]);
    sandbox.prints("git status --porcelain --ignored", "");
}

#[test]
fn an_export_has_the_files_own_columns_and_types() {
    let line = r#"{"code":"1","_uuid":"x","n":1.50,"none":null,"o":{"a":[1]}}"#;
    let sandbox = Sandbox::with_plain(
        "t.jsonl",
        &format!("{line}\n{{\"code\":2,\"n\":NaN,\"late\":\"=1\"}}\n"),
    );
    sandbox.prints(
        "git tsdb export t.jsonl --format jsonl",
        &format!("{line}\n{{\"code\":2,\"n\":\"NaN\",\"late\":\"=1\"}}\n"),
    );
    sandbox.prints(
        "git tsdb export t.jsonl 'eq code 1' --fields n,code --format json",
        "[\n{\"code\":\"1\",\"n\":1.50}\n]\n",
    );
    let as_csv = "code,_uuid,n,none,o,late\n1,x,1.50,,\"{\"\"a\"\":[1]}\",\n2,,NaN,,,'=1\n";
    sandbox.prints("git tsdb export t.jsonl", as_csv);
    sandbox.says(
        0,
        "git tsdb records t.jsonl 1",
        &[r#"{"_uuid":"1","code":"1","_uuid:2":"x","#],
    );
    let through_a_workbook =
        "git tsdb export t.jsonl --fields code,late -o ../t.xlsx; git tsdb import new.dov ../t.xlsx
        git tsdb export new.dov --sort code --raw | cut -d, -f2-";
    sandbox.prints(through_a_workbook, "code,late\n1,\n2,=1\n");
}

#[test]
fn sql_joins_plain_tables_at_any_commit_with_dotsv() {
    let sandbox = Sandbox::repo();
    sandbox.write("lists/ru.csv", "city,_row,size\nTokyo,a,9\nParis,b,10\n");
    sandbox
        .ok("git add .; git commit -qm Before; git tsdb track 'lists/*.csv' --key city; sed -i s/10/11/ lists/ru.csv");
    let sql = |statement: &str| sandbox.ok(&format!("git tsdb sql '{statement}' --format csv"));
    assert_eq!(
        sql("select * from ru where size > 9 or _row = char(97)"),
        "city,_row,size\nTokyo,a,9\nParis,b,11\n"
    );
    let join = r#"select u.name, o.size, n.size from users u join "lists/ru@HEAD" o using (city) join "lists/ru.csv" n using (city) where age > 40"#;
    assert_eq!(sql(join), "name,size,size\nBob,10,11\n");
    assert_eq!(sql("select size from ru order by city"), "size\n11\n9\n");
    sandbox.prints("git tsdb tables", "table     records\nlists/ru  2\nusers     3\n");
    sandbox.prints(
        "cp users.dov lists/ru.dov; git tsdb tables lists",
        "table   records\nru.csv  2\nru      3\n",
    );
    // The attributes of a commit count where today's say nothing.
    sandbox.prints(
        "git commit -qam Track; git rm -q lists/ru.csv .gitattributes; git tsdb query lists/ru.csv size=11 --rev HEAD",
        "Paris\n",
    );
}

#[test]
fn check_reports_each_fault_with_its_line() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.says(0, "git tsdb check", &["Checked 2 tables: no error"]);
    sandbox.write(
        "t.csv",
        "code,name,n\nA,\"two\nlines\",1\n\nB,short\nA,again,x\n,no key,1\n,no key,2\n",
    );
    sandbox.write("t.schema.toml", "[fields.n]\ntype = 'integer'");
    let faults = [
        "t.csv:5: the row has 2 cells, and the header has 3",
        "t.csv:6: the key 'A' is also on line 2",
        "t.csv:6: record A: n 'x'",
        "t.csv:7: the row has no value in the key",
        "5 errors",
    ];
    sandbox.says(1, "git tsdb check", &faults);
    sandbox.says(0, "git tsdb check --rev HEAD", &["no error"]);
    for (text, fault) in [
        ("name\nx\n", "t.csv:1: the key column 'code' is missing"),
        ("code,n\nA,1\nB,\"1\n", "t.csv:3: the quote"),
        ("code,n\n>>>>>>> topic\n", "t.csv:2: "),
    ] {
        sandbox.write("t.csv", text);
        sandbox.says(1, "git tsdb check t.csv", &[fault, "1 error"]);
    }
    sandbox.says(0, "git tsdb status", &["invalid"]);
    sandbox.write("u.jsonl", "{\"id\":1}\n[]\n{\"id\":2}\n");
    sandbox.says(
        1,
        "git tsdb track u.jsonl --key id; git tsdb check u.jsonl",
        &["u.jsonl:2: the line is not a JSON object"],
    );
}

#[test]
fn carriage_returns_in_quoted_cells_end_no_line() {
    let sandbox = Sandbox::new();
    sandbox.write("old.csv", "k,\"h\r\"\n\"a\r\",\"one\r\"\n");
    sandbox.write("new.csv", "k,\"h\r\"\n\"a\r\",\"two\r\"\"\"\n");
    sandbox.says(0, "git tsdb diff --no-index old.csv new.csv --stat", &["1 changed"]);
}
