//! Bringing a file in, and keeping the database in step with it.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::support::*;

const CLEAN: &str = "code,name,note\n007,Zoë Müller,\"a, \"\"b\"\"\"\n1.10,José Peña,\n3,Françoise,03/04/2026\n";
const FIELDS: &str =
    "code=007\tname=Zoë Müller\tnote=a, \"b\"\ncode=1.10\tname=José Peña\ncode=3\tname=Françoise\tnote=03/04/2026\n";
const SHOW: &str = "git tsdb filter t.dov --format dov | cut -f2-";

#[test]
fn values_are_kept_as_typed_in_the_order_of_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", CLEAN);
    sandbox.says(
        0,
        "git tsdb import t.dov t.csv --class E",
        &["3 added, 0 changed, 0 deleted, 0 unchanged"],
    );
    sandbox.prints(SHOW, FIELDS);
    sandbox.prints("grep -c ^EG t.dov; git tsdb compact --check t.dov", "3\n");
}

#[test]
fn a_newer_copy_changes_only_what_differs() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.csv", CLEAN);
    let no_schema = ["no schema says that the key of t.dov is unique"];
    sandbox.warns("git tsdb import t.dov t.csv --key code", &no_schema);
    sandbox.ok("git add t.dov; git commit -qm Import; touch -d 2020-01-01 t.dov");
    sandbox.says(
        0,
        "git tsdb import t.dov t.csv --key code; date -r t.dov +%Y",
        &["3 unchanged", "2020"],
    );
    sandbox.write("t.csv", "NOTE , Code\n,007\nnew,1.10\nadded,4\n");
    sandbox.says(
        0,
        "git tsdb import t.dov t.csv --key code --prune --dry-run",
        &["+ note: new", "1 added, 2 changed, 1 deleted"],
    );
    sandbox.warns("git diff --quiet; git tsdb import t.dov t.csv --key code", &no_schema);
    sandbox.prints("git tsdb diff --stat", "t.dov: 1 added, 2 changed, 0 deleted\n");
    sandbox.ok("git tsdb import t.dov t.csv --key code --prune");
    sandbox.prints(
        &format!("{SHOW} | sort"),
        "code=007\tname=Zoë Müller\ncode=1.10\tname=José Peña\tnote=new\ncode=4\tnote=added\n",
    );
}

#[test]
fn rows_are_matched_by_id_or_by_several_columns() {
    let sandbox = Sandbox::with_users();
    sandbox.write(
        "t.csv",
        "_uuid,city,name,age\n$A,Kyoto,Alice,30\n,Tokyo,Carol,10\n$D,Tokyo,Dan,\n",
    );
    sandbox.says(
        0,
        "git tsdb import users.dov t.csv --key city --key name --keep-empty",
        &["1 added, 2 changed, 0 deleted, 1 unchanged"],
    );
    assert_has(
        &sandbox.users(),
        &["$A\tage=30\tcity=Kyoto", "$C\tage=10", "$D\tage=\tcity=Tokyo"],
    );
    sandbox.write("t.csv", "city,age\nTokyo,1\n");
    sandbox.refuses(
        "git tsdb import users.dov t.csv --key city",
        &["t.csv:2: ", "matches two records, $C and $D"],
    );
}

#[test]
fn files_as_people_save_them_give_the_same_records() {
    let sandbox = Sandbox::new();
    let separated = |by: &str| CLEAN.replace(',', by).replace(&format!("a{by} "), "a, ");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', ",,\n\n,,,,\n"),
        CLEAN.replace("code,name,", " code , name\u{A0},"),
        CLEAN.replace(",\"a", ", \"a"),
        separated(";"),
        separated("|"),
        format!("sep=:\n{}", separated(":")),
    ];
    let check = |saved: &[u8], warnings: &[&str]| {
        sandbox.write_bytes("t.csv", saved);
        let read = sandbox.warns(
            &format!("rm -f t.dov; git tsdb import t.dov - < t.csv; {SHOW}"),
            warnings,
        );
        assert_eq!(read, FIELDS, "{}", String::from_utf8_lossy(saved));
    };
    for text in texts {
        check(text.as_bytes(), &[]);
    }
    for (text, warning) in [
        (format!("Staff list\n{}", separated("\t")), "took row 2 as the header"),
        (format!("Staff list,,\n,,\n{CLEAN}"), "took row 3 as the header"),
        (format!("Staff, March 2026\n\n{CLEAN}"), "took row 3 as the header"),
    ] {
        check(text.as_bytes(), &[warning]);
    }
    check(&utf16(CLEAN), &[]);
    check(&utf16(&format!("\u{FEFF}{CLEAN}")), &[]);
    check(&encoding_rs::WINDOWS_1252.encode(CLEAN).0, &["read as windows-1252"]);
    sandbox.write("t.csv", &CLEAN.replace("007,", " 007 ,  "));
    sandbox.says(0, "git tsdb import padded.dov t.csv", &["--trim"]);
    sandbox.prints(&format!("rm t.dov; git tsdb import t.dov t.csv --trim; {SHOW}"), FIELDS);
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let sandbox = Sandbox::new();
    for (file, flag, fields) in [
        (&b"a;b,c\n1;2,3\n"[..], "--delimiter ';'", "a=1\tb,c=2,3\n"),
        (
            b"city\n\x93\x8C\x8B\x9E\x93\x73\n",
            "--encoding shift_jis",
            "city=東京都\n",
        ),
        (
            b"name\nSmith,J\nDoe,J\n",
            "--header-row 1 --delimiter tab",
            "name=Smith,J\nname=Doe,J\n",
        ),
        (b"Sales\narea;1,5\nNorth;7\n", "--header-row 2", "1,5=7\tarea=North\n"),
        (b"Staff,x\na,b,c\nd,e,f\n", "--header-row 2", "a=d\tb=e\tc=f\n"),
        (b"a,b\n\"x\" y,z\n", "--quoting none", "a=\"x\" y\tb=z\n"),
        (br#"{"a":[{"x":1}],"b":[{"y":2}]}"#, "--member b", "y=2\n"),
    ] {
        sandbox.write_bytes("t.csv", file);
        sandbox.refuses("git tsdb import t.dov t.csv", &[flag.split(' ').next().unwrap()]);
        sandbox.prints(&format!("git tsdb import t.dov t.csv {flag}; {SHOW}; rm t.dov"), fields);
    }
}

#[test]
fn json_keeps_digits_arrays_and_deeper_text() {
    let sandbox = Sandbox::new();
    let object = r#"{"n":1.10,"big":123456789012345678901234567890,"ok":true,"no":null,"e":"","l":[1,"a"],"s":"[]","d":{"x":[null," "]}}"#;
    let fields =
        "big=123456789012345678901234567890\td={\"x\":[null,\" \"]}\te=\tl=[\"1\",\"a\"]\tn=1.10\tok=true\ts=\\x5B]\n";
    for (name, text, warnings) in [
        ("t.jsonl", format!("{object}\n\n"), &[][..]),
        ("t.json", format!("[\n{}\n]", object.replace(':', ":\r\n  ")), &[]),
        ("t", object.into(), &["as a field of one record"]),
    ] {
        sandbox.write(name, &text);
        sandbox.warns(&format!("git tsdb import t.dov {name}"), warnings);
        sandbox.prints(&format!("{SHOW}; rm t.dov"), fields);
    }
}

#[test]
fn a_workbook_gives_iso_dates_and_asks_which_sheet() {
    let (sandbox, mut workbook) = (Sandbox::new(), Workbook::new());
    let sheet = workbook.add_worksheet().set_name("Staff").unwrap();
    sheet
        .write(0, 1, "Staff list")
        .unwrap()
        .write_row(2, 1, ["code", "day", "at", "n", "ok"])
        .unwrap();
    for (column, text, format) in [
        (2, "2026-04-03", "dd/mm/yyyy"),
        (3, "2026-04-03T09:30:00", "d/m/yy h:mm"),
    ] {
        sheet
            .write_with_format(
                3,
                column,
                ExcelDateTime::parse_from_str(text).unwrap(),
                &Format::new().set_num_format(format),
            )
            .unwrap();
    }
    sheet
        .write(3, 1, "007")
        .unwrap()
        .write(3, 4, 1234567890123.5)
        .unwrap()
        .write(3, 5, true)
        .unwrap();
    workbook.add_worksheet().write(0, 0, "other").unwrap();
    workbook.save(sandbox.child("t.xlsx")).unwrap();
    sandbox.says(
        0,
        "git tsdb import new.dov t.xlsx",
        &["read the sheet 'Staff', and left out Sheet2; --sheet"],
    );
    sandbox.refuses("git tsdb import new.dov t.xlsx", &["--sheet with one of Staff, Sheet2"]);
    sandbox.refuses("git tsdb import t.dov t.xlsx --sheet Staf", &["did you mean 'Staff'"]);
    let fields = "at=2026-04-03T09:30:00\tcode=007\tday=2026-04-03\tn=1234567890123.5\tok=true\n";
    sandbox.warns(
        "cat t.xlsx | git tsdb import t.dov - --sheet staff",
        &["took row 3 as the header"],
    );
    sandbox.prints(SHOW, fields);
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let sandbox = Sandbox::new();
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file(
            "xl/sharedStrings.xml",
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
    std::io::Write::write_all(&mut archive, &vec![b' '; (64 << 20) + 1]).unwrap();
    sandbox.write_bytes("t.xlsx", archive.finish().unwrap().into_inner());
    sandbox.refuses("git tsdb import t.dov t.xlsx", &["past the limit"]);
}

#[test]
fn a_bad_file_gives_its_row_and_changes_nothing() {
    let sandbox = Sandbox::with_users();
    let long = format!("name,x\nA,1\nB,{}\n", "x".repeat(17 << 20));
    for (name, text, parts) in [
        (
            "t.csv",
            "name,age\nA,1\nB,2,3\n",
            [":3: ", "3 cells, and the header has 2"],
        ),
        (
            "t.csv",
            "name,age\r\n\"A\r\nA\",1\r\n\r\nB,2,3\r\n",
            [":5: ", "the header has 2"],
        ),
        ("t.csv", "_uuid,name,_uuid\n$A,1,$B\n", [":1: ", "'_uuid' occurs twice"]),
        ("t.csv", "name,age\n<<<<<<< HEAD\nA,1\n", [":2: ", "conflict marker"]),
        ("t.csv", "name,age\nA,1\nB,2\nA,3\n", [":4: ", "'A' is in row 2 too"]),
        ("t.csv", "name,age\nA,1\n,2\n", [":3: ", "no value for the key 'name'"]),
        ("t.csv", "nmae,age\nA,1\n", [":1: ", "did you mean 'nmae'"]),
        ("t.csv", "name,age\nA,\"1\nB,2\n", [":2: ", "is not closed"]),
        ("t.csv", "name,age\nA,\"1\"x\n", [":2: ", "follows a closing quote"]),
        ("t.csv", "_uuid,name\n7,A\n", [":2: ", "'7' is not an id"]),
        ("t.csv", "_uuid,name\n$D,A\n$D,B\n", [":3: ", "$D is in row 2 too"]),
        ("t.csv", "", [": ", "no header"]),
        ("t.csv", &long, [":3: ", "limit of 16 MiB"]),
        ("t.jsonl", "{\"name\":\"A\"}\n{\"name\":}\n", [":2: ", "not valid JSON"]),
        ("t.jsonl", "{\"name\":\"A\"}\n7\n", [":2: ", "expected an object"]),
        ("t.json", "[\n{\"name\":1,\"name\":2}]", [":2: ", "occurs twice"]),
        ("t.xlsx", "name\n", [": ", "not a readable workbook"]),
    ] {
        sandbox.write(name, text);
        sandbox.refuses(
            &format!("git tsdb import users.dov {name} --key name"),
            &[&format!("{name}{}", parts[0]), parts[1]],
        );
    }
    sandbox.write_bytes("t.csv", b"name\nZo\xC3\xAB\nJos\xE9\n");
    sandbox.refuses("git tsdb import users.dov t.csv", &["t.csv:3: ", "not UTF-8"]);
    sandbox.write_bytes("t.json", b"[{\"name\":\"Zo\xC3\xAB\"},{\"name\":\"Jos\xE9\"}]");
    sandbox.refuses("git tsdb import users.dov t.json", &["t.json:1: ", "not UTF-8"]);
    sandbox.write("t.json", "");
    sandbox.refuses("git tsdb import users.dov t.json", &["the file is empty"]);
    sandbox.refuses(
        "echo name | git tsdb import users.dov - --prune",
        &["would delete every record"],
    );
    sandbox.says(2, "git tsdb import t.csv users.dov", &["the table comes first"]);
}

#[test]
fn several_files_become_several_tables() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", CLEAN);
    sandbox.write("b.jsonl", "{\"n\":1}\n");
    sandbox.write("c.csv", "a,b\n1,2,3\n");
    sandbox.refuses("git tsdb import data a.csv b.jsonl c.csv", &["c.csv:2: "]);
    sandbox.prints(
        "git tsdb import data a.csv b.jsonl; git tsdb tables data",
        "table  records\na      3\nb      1\n",
    );
}

#[test]
fn a_large_import_shows_progress_on_a_terminal() {
    let sandbox = Sandbox::new();
    assert_has(
        &sandbox.screen("seq 100000 > t.csv; git tsdb import t.dov t.csv"),
        &["Reading", "99999 added"],
    );
}

#[test]
fn the_first_twenty_bad_rows_are_listed_in_order_whichever_step_finds_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.schema.toml",
        "fields.n.type = 'integer'\nfields.mail.unique = true\n",
    );
    let rows = "k,n,mail\na,1,m\nb,high,\na,2,\nc,3,m\n,4,\nd,5,,6\ne,6,\n".to_owned() + &"x,1,2,3\n".repeat(30);
    sandbox.write("t.csv", &rows);
    let said = sandbox
        .says(1, "git tsdb import t.dov t.csv --key k", &["… and 15 more"])
        .stderr;
    let listed: Vec<&str> = said.lines().filter_map(|line| line.strip_prefix("t.csv:")).collect();
    let reasons = [
        "not of type integer",
        "is in row 2 too",
        "must be unique",
        "no value for the key",
        "has 4 cells",
    ];
    for ((line, number), reason) in listed.iter().zip(3..).zip(reasons) {
        assert!(
            line.starts_with(&format!("{number}: ")) && line.contains(reason),
            "{said}"
        );
    }
    assert!(listed.len() == 20 && listed[19].starts_with("23: "), "{said}");
    sandbox.assert_missing("t.dov");

    sandbox.write("t.jsonl", "{\"k\":\n{\"k\":1}\n7\n{\"k\":2}\n{k}\n");
    sandbox.refuses(
        "git tsdb import u.dov t.jsonl",
        &["t.jsonl:3: expected an object", "t.jsonl:5: not valid"],
    );
    sandbox.write("t.csv", "a,b\n\"1\"x,2\n3,4\n5,\"6\"y\n");
    sandbox.refuses(
        "git tsdb import u.dov t.csv",
        &["t.csv:2: text follows", "t.csv:4: text follows"],
    );
}

#[test]
fn keys_that_only_look_alike_stay_apart_with_a_warning() {
    let sandbox = Sandbox::new();
    for (one, other) in [("Ada", "ada"), ("Ada", "Ada "), ("Zo\u{EB}", "Zoe\u{308}")] {
        sandbox.write("one.csv", &format!("k,n\n{one},1\nBo,2\n"));
        sandbox.write("other.csv", &format!("k,n\n{other},1\n"));
        sandbox.write("both.csv", &format!("k,n\n{one},1\nBo,2\n{other},3\n"));
        sandbox.says(
            0,
            "rm -f t.dov; git tsdb import t.dov both.csv --key k",
            &["count as two keys", "3 added"],
        );
        let alone = sandbox.says(0, "rm t.dov; git tsdb import t.dov one.csv --key k", &[]);
        assert!(!alone.stderr.contains("two keys"));
        sandbox.says(
            0,
            "git tsdb import t.dov other.csv --key k",
            &["in row 2 differs", "1 added"],
        );
    }
}
