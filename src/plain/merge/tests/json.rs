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
        r#"{"k":1,"n":"Ada","a":1,"a":2}"#,
        r#"{"k":1,"n":"Ada","a":3,"a":2}"#,
        r#"{"k":1,"n":"Ada","a":1,"a":4}"#,
    ];
    let texts = [base, ours, theirs].map(|line| format!("{line}/"));
    jsonl().gives(texts.each_ref().map(String::as_str), &hunk(ours, base, theirs));
}

/// The member `a` after merging three values of it, in which `'` stands for a quote. `None` is a conflict.
fn merged_member(values: [&str; 3]) -> Option<String> {
    let lines = values.map(|value| format!(r#"{{"k":1,"a":{}}}/"#, value.replace('\'', "\"")));
    let merged = jsonl().of(lines.each_ref().map(String::as_str)).unwrap();
    Some(
        merged
            .strip_prefix(r#"{"k":1,"a":"#)?
            .strip_suffix("}/")?
            .replace('"', "'"),
    )
}

#[test]
fn an_array_is_a_list_and_no_set() {
    for values in [
        ["['run']", "['run','--jobs','4']", "['run','--retries','4']"],
        ["['a','b']", "['a','-j','4','b']", "['a','b','-r','4']"],
        ["[]", "[10.5,20.5]", "[11.5,21.5]"],
        ["[[0,0]]", "[[0,0],[10.5,20.5]]", "[[0,0],[11.5,21.5]]"],
        ["[{'x':0}]", "[{'x':0},{'x':1}]", "[{'x':0},{'x':2}]"],
    ] {
        assert_eq!(merged_member(values), None, "{values:?}");
    }
    assert_eq!(
        merged_member(["['a']", "['a','c']", "['a','b']"]).unwrap(),
        "['a','b','c']"
    );
    assert_eq!(merged_member(["[1,2]", "[0,1,2,3]", "[1,2,3]"]).unwrap(), "[0,1,2,3]");

    let table = |array: &str| format!("k,a/1,\"[{}]\"/", array.replace('\'', "\"\""));
    let texts = ["'run'", "'run','-j','4'", "'run','-r','4'"].map(table);
    csv().stops(texts.each_ref().map(String::as_str), "-j");
}

#[test]
fn objects_in_an_array_merge_as_rows_do() {
    let base = "[{'id':1,'n':'Ada','q':1}, {'id':2,'n':'Bo','q':1}, {'id':3,'n':'Cy','q':1}]";
    let edited = base.replace("'Cy','q':1", "'Cy','q':9");
    for changed in [
        base.replace("Cy", "Cyd"),
        base.replace("]", ", {'id':4,'n':'Di','q':1}]"),
        "[{'id':3,'n':'Cy','q':1}, {'id':1,'n':'Ada','q':1}]".into(),
        "[{'id':1,'n':'Bo','q':1}, {'id':2,'n':'Cy','q':1}]".into(),
    ] {
        let expected = changed
            .replace("'Cy','q':1", "'Cy','q':9")
            .replace("'Cyd','q':1", "'Cyd','q':9");
        assert_eq!(merged_member([base, &changed, &edited]).unwrap(), expected);
    }
    assert_eq!(merged_member([base, "[{'id':1,'n':'Ada','q':1}]", &edited]), None);
    let rescaled = base.replace("'q':1", "'q':100");
    assert_eq!(
        merged_member([base, &rescaled, &base.replace("]", ", {'id':4,'n':'Di','q':3}]")]),
        None
    );
    assert_eq!(merged_member(["[]", "[{'id':1,'n':'a'}]", "[{'id':1,'n':'b'}]"]), None);
    assert_eq!(
        merged_member(["[]", "[{'part_id':1}]", "[{'part_id':2}]"]).unwrap(),
        "[{'part_id':1},{'part_id':2}]"
    );
}

#[test]
fn a_clash_in_one_object_of_an_array_leaves_the_others_merged() {
    let line = |p: u8, q: u8| format!(r#"{{"k":1,"a":[{{"id":"p","n":{p}}},{{"id":"q","n":{q}}}]}}"#);
    let texts = [line(1, 1), line(2, 1), line(3, 5)].map(|line| line + "/");
    jsonl().gives(
        texts.each_ref().map(String::as_str),
        &hunk(&line(2, 5), &line(1, 1), &line(3, 5)),
    );
}

#[test]
fn a_member_that_was_renamed_or_removed_in_every_line_is_a_column() {
    let lines = |text: &str| text.replace('\'', "\"");
    let base = lines("{'k':1,'a':'x'}/{'k':2,'a':'y'}/{'k':3,'a':'z'}/");
    let edited = base.replace('y', "Y") + &lines("{'k':4, 'a' : 'w'}/");
    for (old, new) in [("\"a\"", "\"b\""), ("\"k\"", "\"key\"")] {
        jsonl().gives_both_ways([&base, &base.replace(old, new), &edited], &edited.replace(old, new));
    }
    jsonl().leaves_to_git(
        [&base, &base.replace('a', "b"), &base.replace('a', "c")],
        "another name",
    );

    let added = base.clone() + &lines("{'k':4,'a':'w'}/");
    jsonl().stops(
        [&base, &lines("{'k':1}/{'k':2}/{'k':3}/"), &added],
        "a column was removed",
    );
}
