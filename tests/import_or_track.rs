//! A file has the same cells whether it is imported or read as a plain table, however it was saved.

use serde_json::{Value, json};

use crate::support::*;

const IMPORT: &str = "git tsdb import copy.dov $file; git tsdb filter copy.dov --format jsonl";
const TRACK: &str = "git tsdb track $file --key code; git tsdb filter $file --format jsonl";

/// The cells of each row. The id is left out, since only an import makes one up.
fn rows(printed: &str) -> Value {
    let mut rows: Vec<Value> = printed
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    for row in &mut rows {
        row.as_object_mut().unwrap().remove("_uuid");
    }
    rows.into()
}

/// The file has the columns `code` and `note`, and the rows `A` and `B` with these notes.
#[track_caller]
fn check(name: &str, bytes: impl AsRef<[u8]>, notes: [&str; 2], import_warnings: &[&str]) {
    let sandbox = Sandbox::repo();
    sandbox.write_bytes(name, &bytes);
    let imported = rows(&sandbox.warns(&format!("file={name}; {IMPORT}"), import_warnings));
    let tracked = rows(&sandbox.ok(&format!("file={name}; {TRACK}")));
    let expected = json!([{ "code": "A", "note": notes[0] }, { "code": "B", "note": notes[1] }]);
    assert!(
        imported == expected && tracked == expected,
        "{name}: {}\nimported: {imported}\ntracked:  {tracked}\nexpected: {expected}",
        bytes.as_ref().escape_ascii()
    );
}

const SIMPLE: &str = "code,note\nA,Zoë\nB,café crème\n";
const SIMPLE_NOTES: [&str; 2] = ["Zoë", "café crème"];

#[test]
fn line_ends_and_a_byte_order_mark_are_in_no_cell() {
    for text in [
        SIMPLE.into(),
        SIMPLE.trim_end().into(),
        SIMPLE.replace('\n', "\r\n"),
        SIMPLE.replace('\n', "\r"),
        format!("\u{FEFF}{SIMPLE}"),
        format!("\u{FEFF}{}", SIMPLE.replace("code", "\"code\"").replace('\n', "\r\n")),
    ] {
        check("t.csv", text, SIMPLE_NOTES, &[]);
    }
}

#[test]
fn a_comma_is_text_beside_another_delimiter() {
    for (name, delimiter) in [("t.csv", ';'), ("t.csv", '\t'), ("t.csv", '|'), ("t.tsv", '\t')] {
        let text = format!("code{delimiter}note\nA{delimiter}one, two\nB{delimiter}three\n");
        check(name, text, ["one, two", "three"], &[]);
    }
}

#[test]
fn a_sep_line_names_the_delimiter() {
    for start in ["", "\u{FEFF}"] {
        let text = format!("{start}sep=;\r\ncode;note\r\nA;a,b,c\r\nB;d,e,f\r\n");
        check("t.csv", text, ["a,b,c", "d,e,f"], &[]);
    }
}

#[test]
fn quotes_hold_delimiters_and_doubled_quotes() {
    let text = "\"code\",\"note\"\n\"A\",\"one, two\"\n\"B\",\"say \"\"hi\"\"\"\n";
    for (name, delimiter) in [("t.csv", ","), ("t.csv", ";"), ("t.tsv", "\t")] {
        let notes = [&format!("one{delimiter} two"), "say \"hi\""];
        check(name, text.replace(',', delimiter), notes, &[]);
    }
}

#[test]
fn quotes_hold_line_breaks() {
    let text = "code,note\nA,\"one\ntwo\"\nB,\"three\n\nfour\"\n";
    check("t.csv", text, ["one\ntwo", "three\n\nfour"], &[]);

    // As Excel saves it.
    check(
        "t.csv",
        "code,note\r\nA,\"one\ntwo\"\r\nB,three\r\n",
        ["one\ntwo", "three"],
        &[],
    );
}

#[test]
fn a_quote_or_a_backslash_that_escapes_nothing_is_text() {
    check(
        "t.tsv",
        "code\tnote\nA\t15\" screen\nB\t\"Big\" one\n",
        ["15\" screen", "\"Big\" one"],
        &["kept the quotes as data"],
    );
    check(
        "t.csv",
        "code,note\nA,\"C:\\temp\\\"\nB,D:\\new\n",
        ["C:\\temp\\", "D:\\new"],
        &[],
    );
}

#[test]
fn utf_16_is_decoded_in_either_byte_order() {
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        for (name, delimiter) in [("t.csv", ","), ("t.tsv", "\t")] {
            let text = "\u{FEFF}code,note\r\nA,Zoë\r\nB,東京 🗼\r\n".replace(',', delimiter);
            let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
            check(name, bytes, ["Zoë", "東京 🗼"], &[]);
        }
    }
}

#[test]
fn windows_1252_is_decoded() {
    let bytes = b"code;note\r\nA;caf\xE9 cr\xE8me \xE0 5 \x80\r\nB;l\x92\xE9t\xE9 \xE0 Gen\xE8ve\r\n";
    check(
        "t.csv",
        bytes,
        ["café crème à 5 €", "l’été à Genève"],
        &["windows-1252"],
    );
}

#[test]
fn quotes_escaped_by_a_backslash_give_the_same_cells_or_a_refusal() {
    for (cell, note) in [
        (r#""say \"hi\" now""#, r#"say "hi" now"#),
        (r#""say \"hi\", then go""#, r#"say "hi", then go"#),
    ] {
        let sandbox = Sandbox::repo();
        sandbox.write("t.csv", &format!("code,note\nA,{cell}\nB,plain\n"));
        let expected = json!([{ "code": "A", "note": note }, { "code": "B", "note": "plain" }]);
        for script in [IMPORT, TRACK] {
            let ran = sandbox.run(&format!("file=t.csv; {script}"));
            if ran.code == 0 {
                assert_eq!(rows(&ran.stdout), expected, "{script}\n{}", ran.stderr);
            } else {
                assert_has(&ran.stderr, &["error: ", "t.csv", "quote", "hint: "]);
                assert_eq!((ran.code, ran.stdout.as_str()), (1, ""));
            }
        }
    }
}

/// Git may convert the line ends of a tracked file, also inside its cells, and that must not read as a change.
#[test]
fn only_import_keeps_a_crlf_in_a_cell() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.csv", "code,note\r\nA,\"one\r\ntwo\"\r\n");
    let [imported, tracked] = [IMPORT, TRACK].map(|script| rows(&sandbox.ok(&format!("file=t.csv; {script}"))));
    assert_eq!([&imported[0]["note"], &tracked[0]["note"]], ["one\r\ntwo", "one\ntwo"]);
}
