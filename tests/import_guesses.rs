//! Text files as people and programs write them. Each guess is either sure, or says which flag settles it.

use crate::support::*;

/// Imports a file into a new table. `fields` has `/` between records and a space between fields, and `~` for a space.
/// The warnings must hold `warning`, and if that is empty, there must be none.
#[track_caller]
fn check(sandbox: &Sandbox, name_and_flags: &str, text: &str, fields: &str, warning: &str) {
    let name = name_and_flags.split(' ').next().unwrap();
    sandbox.write(name, text);
    let script = format!("rm -f t.dov; git-tsdb import t.dov {name_and_flags}; git-tsdb filter t.dov --format dov");
    let ran = sandbox.says(0, &script, &[warning]);
    let records = ran
        .stdout
        .lines()
        .map(|line| line[13..].replace(' ', "~").replace('\t', " "));
    assert_eq!(records.collect::<Vec<_>>().join("/"), fields, "{text}\n{}", ran.stderr);
    assert_eq!(
        ran.stderr.contains("warning"),
        !warning.is_empty(),
        "{text}\n{}",
        ran.stderr
    );
}

#[test]
fn a_title_is_told_from_the_header() {
    let sandbox = Sandbox::new();
    for title in [
        "Staff list, March 2026\n\n",
        ",Staff list\n",
        ",,Staff list\n\n",
        "\"Source\",\"World Bank\",\n\n\"Updated\",\"2026-01-01\",\n\n",
        "Staff list\nAs of,2026-03-01\n",
        &"A line of the preface\n".repeat(20),
    ] {
        let text = format!("{title}name,city,team\nAda,Lima,x\nBo,Oslo,y\n");
        check(
            &sandbox,
            "t.csv",
            &text,
            "city=Lima name=Ada team=x/city=Oslo name=Bo team=y",
            "--header-row",
        );
    }
    let text = "Staff list, March 2026\n\nname,city\nAda,Lima\n";
    check(
        &sandbox,
        "t.csv",
        text,
        "city=Lima name=Ada",
        "took row 3 as the header",
    );
    check(
        &sandbox,
        "t.csv",
        "Staff list, March\nname,age\nAda,3\n",
        "age=3 name=Ada",
        "took row 2",
    );
    check(
        &sandbox,
        "t.csv",
        "Sales\narea;2025\nNorth;7\n",
        "2025=7 area=North",
        "took row 2",
    );
    check(
        &sandbox,
        "t.csv --key k --schema",
        "Staff,March\nk,v\na,b\n",
        "k=a v=b",
        "took row 2",
    );
    sandbox.ok("rm t.schema.toml");
    check(
        &sandbox,
        "t.csv --header-row 2",
        "\"Open, and junk\nk,v\na,b\n",
        "k=a v=b",
        "",
    );
    check(
        &sandbox,
        "t.csv",
        "a,b\n\nc,d\ne,f\n",
        "a=c b=d/a=e b=f",
        "if it is a title, pass --header-row 3",
    );
    check(
        &sandbox,
        "t.csv",
        "a,b\nm,kg\n1,2\n3,4\n",
        "a=m b=kg/a=1 b=2/a=3 b=4",
        "pass --header-row 2",
    );
    check(&sandbox, "t.csv", "a,b\n\nc,d\n\ne,f\n", "a=c b=d/a=e b=f", "");
}

#[test]
fn a_first_row_that_looks_like_data_is_warned_of() {
    let sandbox = Sandbox::new();
    for (first, second) in [
        ("1", "2"),
        ("2026-01-01", "2026-03-29"),
        ("A-17", "A-9"),
        ("a@b.org", "c@d.org"),
        ("true", "FALSE"),
        ("Lima", "Lima"),
    ] {
        let text = format!("Ada,{first}\nBo,{second}\n");
        sandbox.write("t.csv", &text);
        sandbox.says(0, "git tsdb import guess.dov t.csv; rm guess.dov", &["--no-header"]);
        check(
            &sandbox,
            "t.csv --no-header",
            &text,
            &format!("A=Ada B={first}/A=Bo B={second}"),
            "",
        );
    }
    check(&sandbox, "t.csv", "1,2\n", "", "--no-header");
    for text in ["7,8\n7,8\n", "2024-05-06\nremark\nanother\n"] {
        sandbox.write("t.csv", text);
        sandbox.says(0, "git tsdb import guess.dov t.csv; rm -f guess.dov", &["--no-header"]);
    }
    check(
        &sandbox,
        "t.csv --header-row 1",
        "area,2025\nNorth,7\n",
        "2025=7 area=North",
        "",
    );
    check(
        &sandbox,
        "t.csv --no-header",
        &format!("{}z,aa\n", ",".repeat(25)),
        "AA=aa Z=z",
        "",
    );
}

#[test]
fn short_rows_and_repeated_or_missing_names_lose_no_cell() {
    let sandbox = Sandbox::new();
    for (text, fields, warning) in [
        (
            "a,b,c\nx,y\np,q,r\n",
            "a=x b=y/a=p b=q c=r",
            "1 row (row 2) with fewer cells",
        ),
        (
            "a,b,b\nx,y,z\np,,q\nr,,\n",
            r#"a=x b=["y","z"]/a=p b=["q"]/a=r"#,
            "made an array",
        ),
        (
            "a,b\nx,y\na,b\np,q\n",
            "a=x b=y/a=p b=q",
            "1 repeat (row 3) of the header",
        ),
        ("a,,c\nx,y,z\n", "B=y a=x c=z", "by their letters: 'B'"),
        (",name\n0,Ada\n1,Bo\n", "index=0 name=Ada/index=1 name=Bo", ""),
        (
            "\"\",\"a\",\"b\"\n\"x\",\"p\",\"q\"\n\"y\",\"r\",\"s\"\n",
            "a=p b=q index=x/a=r b=s index=y",
            "",
        ),
        (",index\nx,1\ny,2\n", "index=1 index:1=x/index=2 index:1=y", ""),
        (
            "\"a\" \"b\"\n\"x\" 1 2\n\"y\" 3 4\n",
            "a=1 b=2 index=x/a=3 b=4 index=y",
            "one cell short",
        ),
    ] {
        check(&sandbox, "t.csv", text, fields, warning);
    }
    sandbox.write("t.csv", "name,Name\nAda,Bo\n");
    sandbox.write("t.dov", "$A\tname=Cy\n");
    sandbox.prints(
        "git tsdb import t.dov t.csv --prune; git tsdb filter t.dov --format dov | cut -f2-",
        "Name=Bo\tname=Ada\n",
    );
}

#[test]
fn what_may_be_a_comment_names_the_flag() {
    let sandbox = Sandbox::new();
    let text = "# Made by hand, \"so far\n#\na,b\nx,y\n# a remark\n#tag\n";
    check(
        &sandbox,
        "t.csv",
        text,
        "a=x b=y/a=#tag",
        "1 comment (row 5); pass --comment",
    );
    check(
        &sandbox,
        "t.csv",
        "a,b\nx,y\n#tag\n",
        "a=x b=y/a=#tag",
        "pass --comment '#'",
    );
    for line_end in ["\n", "\r"] {
        let text = format!("{text}\"#1\",z\n").replace('\n', line_end);
        check(&sandbox, "t.csv --comment '#'", &text, "a=x b=y/a=#1 b=z", "");
    }
    check(&sandbox, "t.csv --comment none", "a,b\n# x,y\n", "a=#~x b=y", "");
    check(&sandbox, "t.csv", "#,b\nx,y\n", "#=x b=y", "");
    check(&sandbox, "t.csv", "# x,y\n1,2\n", "#~x=1 y=2", "");
}

#[test]
fn in_tsv_a_quote_is_data_unless_the_file_is_quoted_as_csv() {
    let sandbox = Sandbox::new();
    for (rows, fields, warning) in [
        (
            "x\t\"big\ny\tplain\nz\t15\"\n",
            "a=x b=\"big/a=y b=plain/a=z b=15\"",
            "--quoting double",
        ),
        ("x\t\"big\" screen\n", "a=x b=\"big\"~screen", "--quoting double"),
        ("x\t\"word\"\n", "a=x b=\"word\"", "--quoting double"),
        (
            "x\t\"p\"\"q\"\ny\t15\"\n",
            "a=x b=\"p\"\"q\"/a=y b=15\"",
            "--quoting double",
        ),
        ("x\t15\"\n", "a=x b=15\"", ""),
        ("x\t\"p\"\"q\"\ny\t\"r\"\n", "a=x b=p\"q/a=y b=r", ""),
        ("x\t\"p\nq\"\n", r"a=x b=p\x0Aq", ""),
        ("x\t\"p, q\"\n", "a=x b=p,~q", "--quoting none"),
    ] {
        check(&sandbox, "t.tsv", &format!("a\tb\n{rows}"), fields, warning);
    }
    check(&sandbox, "t.tsv", "\"a\"\t\"b\"\n\"x\"\t\"y\"\n", "a=x b=y", "");
    check(
        &sandbox,
        "t.tsv --quoting double",
        "a\tb\nx\t\"word\"\n",
        "a=x b=word",
        "",
    );
}

#[test]
fn other_quotes_and_delimiters_are_read_or_named() {
    let sandbox = Sandbox::new();
    for (text, fields, warning) in [
        ("a,b\nx,\"say \\\"hi\\\"\"\n", "a=x b=say~\"hi\"", "--quoting"),
        ("'a','b'\n'x, y','it''s'\n", "a=x,~y b=it's", "--quoting"),
        ("a,b\nx,\"big\ny,15\"\n", r"a=x b=big\x0Ay,15", "pass --quoting none"),
        (
            "a;b, c;d\nx;1,5;y\n",
            "a=x b,~c=1,5 d=y",
            "if ',' does, pass --delimiter",
        ),
        ("a:b\nx:y\n", "a:b=x:y", "if ':' separates several"),
        ("a b c\nx 1 2\n", "a=x b=1 c=2", "took a space"),
    ] {
        check(&sandbox, "t.txt", text, fields, warning);
    }
}

#[test]
fn json_of_each_shape_becomes_rows() {
    let sandbox = Sandbox::new();
    let rows = "a=x b=007/a=y";
    for (name, text, warning) in [
        ("t.json", r#"[["a","b"],["x","007"],["y",null]]"#, ""),
        ("t.jsonl", "[\"a\",\"b\"]\n[\"x\",\"007\"]\n[\"y\"]\n", ""),
        (
            "t.csv",
            r#"[{"a":"x","b":"007"},{},{"a":"y"}]"#,
            "1 object (row 2) without any value",
        ),
        (
            "t.json",
            r#"{"n":2,"items":[{"a":"x","b":"007"},{"a":"y"}]}"#,
            "the member 'items'",
        ),
        (
            "t.json",
            r#"{"r":{"docs":[{"a":"x","b":"007"},{"a":"y"}]},"n":2}"#,
            "the member 'r.docs'",
        ),
        (
            "t.json --member r.two",
            r#"{"r":{"one":[{"z":1}],"two":[{"a":"x","b":"007"},{"a":"y"}]}}"#,
            "",
        ),
        (
            "t.json",
            r#"{"range":"A1","values":[["a","b"],["x","007"],["y"]]}"#,
            "the member 'values'",
        ),
        ("t.json", r#"{"a":["x","y"],"b":["007",null]}"#, "as a column; --shape"),
    ] {
        check(&sandbox, name, text, rows, warning);
    }
    let keyed = r#"{"ada":{"n":1},"bo":{"n":2}}"#;
    check(&sandbox, "t.json", keyed, "index=ada n=1/index=bo n=2", "as a record");
    check(&sandbox, "t.json --shape columns", keyed, "ada=1 bo=2 index=n", "");
    check(
        &sandbox,
        "t.json --shape fields",
        keyed,
        r#"ada={"n":1} bo={"n":2}"#,
        "",
    );
    check(&sandbox, "t.json", r#"{"a":1,"b":["x"]}"#, r#"a=1 b=["x"]"#, "--shape");
    check(&sandbox, "t.json", "[[1,2],[3,4]]", "1=3 2=4", "--no-header");
    check(&sandbox, "t.json", r#"["x",2]"#, "value=x/value=2", "'value'");
}

#[test]
fn a_file_of_another_kind_is_named_and_refused() {
    let sandbox = Sandbox::new();
    for (name, text, kind) in [
        ("t.yml", "a,b\n", "YAML"),
        ("t.txt", "# People\n- name: Ada\n  city: Lima, Peru\n", "YAML"),
        ("t", "people:\n  - name: Ada\n", "YAML"),
        ("t.csv", "\u{FEFF}<?xml version=\"1.0\"?>\n<a/>\n", "XML"),
        ("t.csv", "<people>\n<p name=\"Ada\"/>\n", "XML"),
        ("t.xls", "\n<!DOCTYPE html>\n<table>", "HTML"),
        ("t.xlsx", "<html>Not found</html>", "HTML"),
        ("t.csv", "SQLite format 3\0\x10\0", "an SQLite database"),
        ("t", "%PDF-1.7\n", "a PDF file"),
        ("t.csv", "a,b\x02\x03\0\x04\n", "a binary file"),
        ("t.txt", "| a | b |\n|---|---|\n| 1 | 2 |\n", "a table that is drawn"),
        (
            "t.parquet",
            "version https://git-lfs.github.com/spec/v1\n",
            "a Git LFS pointer",
        ),
        ("t.txt", USERS, "a DOTSV table"),
    ] {
        sandbox.write(name, text);
        sandbox.refuses(
            &format!("git tsdb import t.dov {name}"),
            &[&format!("{name}: this is {kind}")],
        );
    }
    check(&sandbox, "t.yml --format csv", "a,b\nx,y\n", "a=x b=y", "");
    check(&sandbox, "t.xls", "a\tb\nx\ty\n", "a=x b=y", "");
    check(
        &sandbox,
        "t.csv",
        "Source: census\nArea: all\na,b\nx,y\n",
        "a=x b=y",
        "--header-row",
    );
}
