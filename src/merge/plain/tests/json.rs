//! The members and elements of JSON Lines.

use super::*;

#[test]
fn json_merges_by_member_and_element_and_keeps_its_spelling() {
    for (texts, expected) in [
        (
            [
                r#""o":{"a":1,"b":1}"#,
                r#""o":{"a":1.50,"b":1}"#,
                r#""o":{"a":1,"b":"\u00e9","c":[]}"#,
            ],
            r#""o":{"a":1.50,"b":"\u00e9","c":[]}"#,
        ),
        (
            [
                r#""a": [1, {"x": 2}]"#,
                r#""a": [0, 1, {"x": 2}]"#,
                r#""a": [1, {"x": 2}, 3]"#,
            ],
            r#""a": [0, 1, {"x": 2}, 3]"#,
        ),
        ([r#""a":1,"b":1"#, r#""a":null,"b":1"#, r#""a":1"#], r#""a":null"#),
        ([r#""a":1,"b":1"#, r#""b":1,"a":1"#, r#""a":2,"b":1"#], r#""b":1,"a":2"#),
        (
            [r#""a":1.0,"b":1"#, r#""a":1,"b":2"#, r#""a":3,"b":1"#],
            r#""a":3,"b":2"#,
        ),
        (
            [r#""z":0"#, r#""z":0,"o":{"a":1}"#, r#""z":0,"o":{"a":1,"b":2}"#],
            r#""z":0,"o":{"a":1,"b":2}"#,
        ),
    ] {
        let line = |members| format!("{{\"k\":1,{members}}}/");
        jsonl().gives_both_ways(texts.map(line).each_ref().map(String::as_str), &line(expected));
    }
}

#[test]
fn in_json_null_is_not_absence_and_a_string_is_no_number() {
    for [ours, theirs] in [
        [r#"{"k":1,"a":null}"#, r#"{"k":1}"#],
        [r#"{"k":1,"a":"2"}"#, r#"{"k":1,"a":2}"#],
    ] {
        let base = r#"{"k":1,"a":1}"#;
        jsonl().gives(
            [base, ours, theirs]
                .map(|line| format!("{line}/"))
                .each_ref()
                .map(String::as_str),
            &hunk(ours, base, theirs),
        );
    }
}

#[test]
fn a_table_policy_settles_only_what_clashes_inside_nested_json() {
    let texts = [
        r#"{"k":1,"at":1,"o":{"a":1,"b":1}}/"#,
        r#"{"k":1,"at":2,"o":{"a":2,"b":2}}/"#,
        r#"{"k":1,"at":3,"o":{"a":3,"b":1}}/"#,
    ];
    let latest = jsonl().with_schema("merge = 'latest:at'");
    latest.gives_both_ways(texts, r#"{"k":1,"at":3,"o":{"a":3,"b":2}}/"#);
}

#[test]
fn a_line_that_is_no_object_is_matched_by_its_text() {
    let table = |lines: &str| format!(r#"{{"k":1}}/{{"k":2}}/{{"k":3}}/{lines}"#);
    let texts = ["[1]/7/", "7/8/", "[1]/7/8/"].map(table);
    jsonl().gives_both_ways(texts.each_ref().map(String::as_str), &table("7/8/"));
}

#[test]
fn a_table_policy_may_combine_the_lines_of_a_json_string() {
    let line = |text: &str| format!(r#"{{"k":1,"t":"{}"}}/"#, text.replace(' ', r"\n"));
    let texts = ["a b c", "A b c", "a b C"].map(line);
    jsonl()
        .with_schema("merge = 'text'")
        .gives(texts.each_ref().map(String::as_str), &line("A b C"));
}

#[test]
fn an_object_with_a_name_twice_is_merged_only_whole() {
    let [base, ours, theirs] = [
        r#"{"k":1,"a":1,"a":2}"#,
        r#"{"k":1,"a":3,"a":2}"#,
        r#"{"k":1,"a":1,"a":4}"#,
    ];
    let texts = [base, ours, theirs].map(|line| format!("{line}/"));
    jsonl().gives(texts.each_ref().map(String::as_str), &hunk(ours, base, theirs));
}
