//! One small case for each rule. In the texts, `/` ends a line.

use std::sync::Arc;

use crate::merge::{Markers, Options, Rules, Side, Sides};
use crate::plain::{Format, Spec};
use crate::schema::Schema;
use crate::support::bytes::Bytes;

/// How a case is merged.
struct Merge {
    spec: Spec,
    options: Options,
    is_of_merge_bases: bool,
}

fn merge_of(format: Format, key: &[&str]) -> Merge {
    Merge {
        spec: Spec {
            format,
            key: key.iter().map(|name| name.to_string()).collect(),
        },
        options: Options {
            markers: Markers {
                labels: Sides::from(["b", "o", "t"]).map(String::from),
                ..Markers::default()
            },
            ..Options::default()
        },
        is_of_merge_bases: false,
    }
}

fn csv() -> Merge {
    merge_of(Format::Csv, &["k"])
}

fn jsonl() -> Merge {
    merge_of(Format::Jsonl, &["k"])
}

/// The markers around one conflict, with each of its lines given without its end.
fn hunk(ours: &str, base: &str, theirs: &str) -> String {
    let [ours, base, theirs] = [ours, base, theirs].map(|line| {
        if line.is_empty() {
            String::new()
        } else {
            format!("{line}/")
        }
    });
    format!("<<<<<<< o/{ours}||||||| b/{base}=======/{theirs}>>>>>>> t/")
}

impl Merge {
    fn with_schema(mut self, schema: &str) -> Self {
        self.options.rules = Rules::of(Some(&Schema::parse("schema", schema.as_bytes()).unwrap()));
        self
    }

    fn favoring(mut self, side: Side) -> Self {
        self.options.favor = Some(side);
        self
    }

    fn of_bytes(&self, files: [&[u8]; 3]) -> Result<Vec<u8>, String> {
        let files = Sides::from(files).map(|file| Arc::new(Bytes::from(file.to_vec())));
        let names = Sides::from(["base", "ours", "theirs"]).map(String::from);
        match super::merge(&names, &files, &self.spec, &self.options, self.is_of_merge_bases) {
            Ok(merged) => Ok(merged.text.joined().unwrap().to_vec()),
            Err(error) => Err(error.to_string()),
        }
    }

    fn of(&self, texts: [&str; 3]) -> Result<String, String> {
        let files = texts.map(|text| text.replace('/', "\n"));
        let merged = self.of_bytes(files.each_ref().map(|file| file.as_bytes()))?;
        Ok(String::from_utf8(merged).unwrap().replace('\n', "/"))
    }

    #[track_caller]
    fn gives(&self, texts: [&str; 3], expected: &str) {
        assert_eq!(self.of(texts).unwrap(), expected);
    }

    /// It must not matter which side is ours.
    #[track_caller]
    fn gives_both_ways(&self, [base, ours, theirs]: [&str; 3], expected: &str) {
        self.gives([base, ours, theirs], expected);
        self.gives([base, theirs, ours], expected);
    }

    #[track_caller]
    fn leaves_to_git(&self, texts: [&str; 3], reason: &str) {
        let error = self.of(texts).unwrap_err();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn each_cell_keeps_the_bytes_of_its_side() {
    csv().gives_both_ways(
        ["k,a,b/1, x ,y/", "k,a,b/1,  \"X\",y/", "k,a,b/1, x ,Y  /"],
        "k,a,b/1,  \"X\",Y  /",
    );
    csv().gives_both_ways(["k,a,b/1,x,y/", "k,a,b/1,\"x/x\",y/", "k,a,b/1,x/"], "k,a,b/1,\"x/x\"/");
}

#[test]
fn a_respelling_stays_unless_the_other_side_changed_or_deleted_the_row() {
    let base = "k,a,b/1,x,y/2,x,y/3,x,y/4,x,y/";
    let respelled = "k,a,b/1,\"x\",y/2,\"x\",y/3,\"x\",y/4,\"x\",y/";
    csv().gives_both_ways(
        [base, respelled, "k,a,b/1,x,y/2,X,y/4,x,Y/"],
        "k,a,b/1,\"x\",y/2,X,y/4,\"x\",Y/",
    );
    csv().gives(["k,a/1,x/", "k,a/1, x/", "k,a/1,\"x\"/"], "k,a/1, x/");
}

#[test]
fn a_conflict_has_the_cells_that_merged_on_both_lines() {
    let texts = [
        "k,a,b,c/1,x,y,z/2,,,/",
        "k,a,b,c/1,X,o,z/2,,,/",
        "k,a,b,c/1,x,t,Z/2,,,/",
    ];
    csv().gives(
        texts,
        &format!("k,a,b,c/{}2,,,/", hunk("1,X,o,Z", "1,x,y,z", "1,X,t,Z")),
    );
    csv().favoring(Side::Theirs).gives(texts, "k,a,b,c/1,X,t,Z/2,,,/");
}

#[test]
fn a_column_change_is_done_to_the_other_sides_rows() {
    let base = "k,a,b/1,x,y/2,p,q/";
    let edited = "k,a,b/1,X,y/2,p,q/3,m,/";
    for (changed, expected) in [
        ("k,n,a,b/1,new,x,y/2,,p,q/", "k,n,a,b/1,new,X,y/2,,p,q/3,,m,/"),
        ("k,a/1,x/2,p/", "k,a/1,X/2,p/3,m/"),
        ("k,renamed,b/1,x,y/2,p,q/", "k,renamed,b/1,X,y/2,p,q/3,m,/"),
        ("b,a,k/y,x,1/q,p,2/", "b,a,k/y,X,1/q,p,2/,m,3/"),
        ("key,a,b/1,x,y/2,p,q/", "key,a,b/1,X,y/2,p,q/3,m,/"),
        ("k,A,b/1,x,y/2,P,q/", "k,A,b/1,X,y/2,P,q/3,m,/"),
        ("k,a,b,n/1,x,y/2,p,q/", "k,a,b,n/1,X,y/2,p,q/3,m,/"),
    ] {
        csv().gives_both_ways([base, changed, edited], expected);
    }
    csv().gives(["k,a/1,x/", "k,a,o/1,x,O/", "k,a,t/1,x,T/"], "k,a,o,t/1,x,O,T/");
}

#[test]
fn a_rename_is_told_by_the_rows_that_stay_whatever_else_changed_in_them() {
    let texts = [
        "k,a,b/1,x,y/2,p,q/3,r,s/4,t,u/",
        "k,n,b/1,x,Y/",
        "k,a,b/1,X,y/2,p,q/3,r,s/4,t,u/",
    ];
    csv().gives_both_ways(texts, "k,n,b/1,X,Y/");
    // With other values in it, it is another column.
    csv().gives_both_ways(["k,a/1,x/2,y/", "k,n/1,p/2,q/", "k,a/1,x/2,y/3,/"], "k,n/1,p/2,q/3,/");
}

#[test]
fn a_new_value_in_a_removed_column_is_a_conflict() {
    let texts = ["k,a,b/1,x,y/2,p,q/", "k,a/1,x/2,p/", "k,a,b/1,x,Y/2,P,q/"];
    let conflict = hunk("1,x,", "1,x,y", "1,x,Y").replace(" b/", " b (a column was removed by ours)/");
    csv().gives(texts, &format!("k,a,b/{conflict}2,P,q/"));
    csv().favoring(Side::Ours).gives(texts, "k,a/1,x/2,P/");
    csv().favoring(Side::Theirs).gives(texts, "k,a,b/1,x,Y/2,P,q/");
    csv().gives(
        [texts[0], "k,a/1,x/", "k,a,b/1,x,Y/2,p,/"],
        &format!("k,a,b/{conflict}"),
    );
}

#[test]
fn two_names_for_one_column_are_a_conflict_in_the_header() {
    let texts = ["k,a/1,x/", "k,o/1,x/", "k,t/1,x/2,y/"];
    csv().gives(texts, &format!("{}1,x/2,y/", hunk("k,o", "k,a", "k,t")));
    csv().favoring(Side::Theirs).gives(texts, "k,t/1,x/2,y/");
}

#[test]
fn the_order_of_the_side_that_sorted_is_kept() {
    let texts = ["k,a/3,c/1,a/2,b/", "k,a/1,a/2,b/3,c/", "k,a/3,C/1,a/7,n/2,b/"];
    csv().gives_both_ways(texts, "k,a/1,a/7,n/2,b/3,C/");
}

#[test]
fn rows_added_in_one_place_keep_a_sorted_file_sorted() {
    for (base, first, second) in [
        ("7/8", "9", "10"),
        ("10/9", "91", "a"),
        ("0x09/0x0a", "0xf", "0x10"),
        ("r9/r10", "r11", "r100"),
        ("a/B", "c", "D"),
        ("z/y/x", "b", "a"),
    ] {
        let table = |keys: &str| format!("k,v/{},v/", keys.replace('/', ",v/"));
        let texts = [base, &format!("{base}/{second}"), &format!("{base}/{first}")].map(table);
        csv().gives_both_ways(
            texts.each_ref().map(String::as_str),
            &table(&format!("{base}/{first}/{second}")),
        );
    }
    csv().gives(
        ["k,v/b,1/c,1/a,1/", "k,v/b,1/c,1/a,1/z,1/", "k,v/b,1/c,1/a,1/d,1/"],
        "k,v/b,1/c,1/a,1/z,1/d,1/",
    );
}

#[test]
fn a_long_file_may_be_sorted_by_any_column() {
    let base: String = (10..30)
        .map(|number| format!("k{},{number}/", number * 7 % 20))
        .collect();
    let [base, ours, theirs] = ["", "a,40/", "b,35/"].map(|added| format!("k,v/{base}{added}"));
    csv().gives([&base, &ours, &theirs], &format!("{base}b,35/a,40/"));
}

#[test]
fn a_comment_goes_with_the_row_below_it() {
    let texts = ["k,v/a,1/b,1/", "k,v/a,1/b,1/# d/d,1/", "k,v/a,1/b,1/# c/c,1/"];
    csv().gives_both_ways(texts, "k,v/a,1/b,1/# c/c,1/# d/d,1/");
    csv().gives(["k,v/a,1/", "k,v/a,1//", "k,v/a,2//"], "k,v/a,2//");
}

#[test]
fn one_key_added_on_both_sides_is_one_row_or_a_conflict() {
    csv().gives(
        ["k,v/a,1/b,1/", "k,v/x,9/a,1/b,1/", "k,v/a,1/b,1/x,\"9\"/"],
        "k,v/x,9/a,1/b,1/",
    );
    let expected = format!("k,v/{}a,1/b,1/", hunk("x,8", "", "x,9"));
    csv().gives(["k,v/a,1/b,1/", "k,v/x,8/a,1/b,1/", "k,v/a,1/b,1/x,9/"], &expected);
    csv().gives(["", "k,v/a,1/", "k,v/b,2/a,1/"], "k,v/b,2/a,1/");
}

#[test]
fn a_changed_key_conflicts_with_any_other_change_of_its_row() {
    let base = "k,a,b/1,x,y/2,p,q/";
    let ours = "k,a,b/7,x,y/2,p,q/";
    let expected = format!("k,a,b/{}7,x,y/2,p,q/", hunk("", "1,x,y", "1,X,y"));
    csv().gives([base, ours, "k,a,b/1,X,y/2,p,q/"], &expected);
    let expected = format!("k,a,b/{}2,p,q/", hunk("7,x,y", "1,x,y", "8,x,y"));
    csv().gives([base, ours, "k,a,b/8,x,y/2,p,q/"], &expected);
    let expected = format!("k,a,b/2,p,q/{}", hunk("7,x,y", "1,x,y", "8,x,y"));
    csv().gives([base, ours, "k,a,b/2,p,q/8,x,y/"], &expected);
    csv().gives([base, ours, ours], ours);
    // Rows that only take the place of the old one are new rows.
    csv().gives(
        [base, "k,a,b/7,m,n/2,p,q/", "k,a,b/8,r,s/2,p,q/"],
        "k,a,b/7,m,n/8,r,s/2,p,q/",
    );
}

#[test]
fn rows_that_share_a_key_or_have_none_are_matched_by_content_and_order() {
    for key in ["1", ""] {
        let texts = [
            "k,a,b,c/K,x,y,z/K,p,q,r/",
            "k,a,b,c/K,p,q,R/K,X,y,z/",
            "k,a,b,c/K,x,Y,z/K,P,q,r/",
        ];
        let texts = texts.map(|text| text.replace('K', key));
        csv().gives_both_ways(
            texts.each_ref().map(String::as_str),
            &"k,a,b,c/K,P,q,R/K,X,Y,z/".replace('K', key),
        );
    }
    // Each side deletes another copy.
    csv().gives(["k,a/1,x/2,y/1,x/", "k,a/2,y/1,x/", "k,a/1,x/2,y/"], "k,a/2,y/1,x/");
    // A file that repeats a key has room for more rows with it.
    csv().gives(["k,a/1,x/", "k,a/1,x/1,o/", "k,a/1,x/1,t/"], "k,a/1,x/1,o/1,t/");
}

#[test]
fn rows_that_may_not_be_the_same_row_are_not_merged_by_cell() {
    let texts = ["k,a,b/1,x,y/1,x,z/", "k,a,b/1,x,N/", "k,a,b/1,T,y/1,x,z/"];
    assert!(csv().of(texts).unwrap().contains("<<<<<<<"));
}

#[test]
fn titles_comments_and_ragged_rows_stay_where_they_are() {
    let table = |title, a, b| format!("{title}//k,a,b/1,{a}/# note//2,p,q,{b}/");
    let texts = [
        table("Prices", "x", "extra"),
        table("New prices", "X", "extra"),
        table("Prices", "x", "more"),
    ];
    csv().gives_both_ways(texts.each_ref().map(String::as_str), &table("New prices", "X", "more"));
    let texts = ["# b/k,a/1,x/", "# o/k,a/1,x/", "# t/k,a/1,y/"];
    csv().gives(texts, &format!("{}k,a/1,y/", hunk("# o", "# b", "# t")));
}

#[test]
fn a_file_that_mixes_line_ends_stays_mixed() {
    csv().gives_both_ways(
        [
            "k,a,b/1,x,y\r/2,p,q/",
            "k,a,b/1,X,y\r/2,p,q/",
            "k,a,b/1,x,Y\r/2,p,q/3,,\r/",
        ],
        "k,a,b/1,X,Y\r/2,p,q/3,,\r/",
    );
}

#[test]
fn a_new_delimiter_gives_the_other_sides_cells_the_quotes_that_they_need() {
    csv().gives_both_ways(
        ["k,a/1,x/", "k;a/1;x/", "k,a/1,x;y/2,\"p,q\"/"],
        "k;a/1;\"x;y\"/2;\"p,q\"/",
    );
}

#[test]
fn a_quote_is_data_in_tsv_that_is_not_quoted() {
    let texts = [
        "k\ta\tb/1\t\"x\ty/2\tp\tq/",
        "k\ta\tb/1\t\"x\tY/2\tp\tq/",
        "k\ta\tb/1\t\"x\ty/2\tp\"\tq/",
    ];
    merge_of(Format::Tsv, &["k"]).gives_both_ways(texts, "k\ta\tb/1\t\"x\tY/2\tp\"\tq/");
}

#[test]
fn bytes_that_are_not_utf8_pass_through() {
    let files: [&[u8]; 3] = [
        b"k,a,b\n\xE9,x,y\n",
        b"k,a,b\n\xE9,\xFF\x81,y\n",
        b"k,a,b\n\xE9,x,\xC3\xA9\n",
    ];
    assert_eq!(csv().of_bytes(files).unwrap(), b"k,a,b\n\xE9,\xFF\x81,\xC3\xA9\n");
}

#[test]
fn without_a_key_it_is_the_fewest_leading_columns_that_are_unique() {
    let guessed = merge_of(Format::Csv, &[]);
    let texts = [
        "c,y,a,b/x,1,p,q/x,2,p,q/",
        "c,y,a,b/x,2,P,q/x,1,p,q/",
        "c,y,a,b/x,1,p,q/x,2,p,Q/",
    ];
    guessed.gives_both_ways(texts, "c,y,a,b/x,2,P,Q/x,1,p,q/");
    let texts = [
        r#"{"n":1,"id":1,"m":1}/"#,
        r#"{"n":2,"id":1,"m":1}/"#,
        r#"{"n":1,"id":1,"m":2}/"#,
    ];
    merge_of(Format::Jsonl, &[]).gives(texts, r#"{"n":2,"id":1,"m":2}/"#);
}

#[test]
fn policies_and_arrays_work_as_for_dotsv() {
    let latest = csv().with_schema("merge = 'latest:at'\n[fields.n]\nmerge = 'max'");
    let texts = [
        "k,s,n,at/1,a,1,2026-01-01/",
        "k,s,n,at/1,b, 10,2026-01-02/",
        "k,s,n,at/1,c,9,2026-01-03/",
    ];
    latest.gives_both_ways(texts, "k,s,n,at/1,c, 10,2026-01-03/");
    let table = |array: &str| format!("k,a/1,\"[{}]\"/", array.replace('\'', "\"\""));
    let texts = ["'x','y'", "'w','x','y'", "'x'"].map(table);
    csv().gives_both_ways(texts.each_ref().map(String::as_str), &table("'w','x'"));
}

#[test]
fn one_unique_value_from_each_side_is_a_conflict_on_both_rows() {
    let unique = || csv().with_schema("[fields.a]\nunique = true");
    let texts = ["k,a/1,x/", "k,a/1,n/", "k,a/1,x/2,n/"];
    let merged = unique().of(texts).unwrap();
    assert_eq!(merged.matches("<<<<<<<").count(), 2, "{merged}");
    unique().favoring(Side::Ours).gives(texts, "k,a/1,n/2,/");
    unique().favoring(Side::Theirs).gives(texts, "k,a/1,x/2,n/");
    unique().gives(["k,a/1,x/", "k,a/1,n/", "k,a/1,x/2,m/"], "k,a/1,n/2,m/");
}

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
fn a_merge_of_merge_bases_has_no_markers_and_agrees_with_neither_side() {
    let mut of_bases = csv();
    of_bases.is_of_merge_bases = true;
    let base = of_bases.of(["k,a,b/1,x,y/", "k,a,b/1,o,Y/", "k,a,b/1,t,y/"]).unwrap();
    assert_eq!(base, "k,a,b/1,(in conflict between the merge bases),Y/");
    assert!(
        csv()
            .of([&base, "k,a,b/1,o,Y/", "k,a,b/1,t,Y/"])
            .unwrap()
            .contains("<<<<<<<")
    );
    csv().gives([&base, "k,a,b/1,o,Y/", "k,a,b/1,o,Z/"], "k,a,b/1,o,Z/");
}

#[test]
fn a_version_that_is_no_table_is_left_to_git_with_its_line() {
    let good = "k,a/1,x/2,y/";
    csv().leaves_to_git([good, "k,a/1,x/2,\"y/3,z/", good], "ours:3: the quote");
    csv().leaves_to_git([good, good, "n,m/7,8/"], "theirs:1: the key column 'k' is missing");
    csv().leaves_to_git([good, "", good], "ours:1: the file has no header");
    csv().leaves_to_git([good, good, "k,a/\0"], "theirs:2: this is binary");
    csv().leaves_to_git([good, &format!("{good}{}", hunk("3,a", "", "3,b")), good], "ours:4: ");
    csv().leaves_to_git([good, "k/1/2/", "k,n/1,x/2,y/"], "renamed the column 'a'");
    csv().leaves_to_git([good, "k,a,a/1,x,/2,y,/", good], "two of them are called 'a'");
    merge_of(Format::Csv, &[]).leaves_to_git(["1,x/2,y/", "0,w/1,x/2,y/", "1,x/2,z/"], "whether it is a header");
    jsonl().leaves_to_git(
        [r#"{"k":1}/"#, "{/\"k\":1/}/", r#"{"k":2}/"#],
        "ours:1: this is not JSON Lines",
    );
}

#[test]
fn numbers_that_may_be_a_point_merge_only_if_their_places_agree() {
    let merged = |arrays: [&str; 3]| {
        let lines = arrays.map(|array| format!(r#"{{"k":1,"a":[{array}]}}"#));
        let merged = jsonl().of(lines.each_ref().map(String::as_str)).unwrap();
        merged.strip_prefix(r#"{"k":1,"a":"#).map(String::from)
    };
    assert_eq!(merged(["0,0", "1,0", "0,2"]).unwrap(), "[1,2]}");
    assert_eq!(merged(["3,4", "1,4", "3,2"]).unwrap(), "[1,2]}");
    assert_eq!(merged(["3,4", "5,4", "3,5"]), None);
    assert_eq!(merged(["1,2,3", "2,3,4", "1,3,5"]), None);
    assert_eq!(merged(["3,4", "4", "3,4,5"]).unwrap(), "[4,5]}");
    assert_eq!(merged(["true,4", "5,4", "true,5"]).unwrap(), "[5]}");
}

/// Tables in which the rows are alike but for their keys.
fn lists(keys: [&str; 3]) -> [String; 3] {
    keys.map(|keys| format!("k,a,b/{},x,y/", keys.replace(' ', ",x,y/")))
}

#[test]
fn in_a_list_of_like_rows_a_deletion_and_an_addition_are_no_changed_key() {
    for (keys, expected) in [
        (["a b c d e", "x a b d e", "a b d e y"], "x a b d e y"),
        (["a b c", "a b x y", "a b z"], "a b x y z"),
        (
            ["a http:bcd e", "x a https:bcd e", "a https:bcd e y"],
            "x a https:bcd e y",
        ),
    ] {
        csv().gives(lists(keys).each_ref().map(String::as_str), &lists([expected; 3])[0]);
    }
}

#[test]
fn among_many_changed_keys_each_is_paired_with_the_one_most_like_it() {
    let keys = |start: &str| Vec::from_iter((10..60).map(|number| format!("{start}:site{number}.org"))).join(" ");
    let theirs = keys("http").replace("site47.org", "site47.org.uk");
    let texts = lists([&keys("http"), &(keys("https") + " new"), &theirs]);
    let merged = csv().of(texts.each_ref().map(String::as_str)).unwrap();
    let conflict = hunk("https:site47.org,x,y", "http:site47.org,x,y", "http:site47.org.uk,x,y");
    assert!(
        merged.contains(&conflict) && merged.matches("<<<<<<<").count() == 1,
        "{merged}"
    );
}

#[test]
fn a_changed_key_is_told_by_its_place_though_one_more_cell_changed() {
    let texts = ["k,a,b,c/1,x,y,z/", "k,a,b,c/7,x,y,Z/", "k,a,b,c/8,x,y,z/"];
    csv().gives(texts, &format!("k,a,b,c/{}", hunk("7,x,y,Z", "1,x,y,z", "8,x,y,Z")));
    csv().gives(["k,a,b/1,x,y/", "k,a,b/7,x,Y/", "k,a,b/8,x,y/"], "k,a,b/7,x,Y/8,x,y/");
}

#[test]
fn a_new_row_with_a_repeated_key_is_not_the_deleted_one() {
    let base = "k,a/0,old/1,q/0,other/2,r/";
    let without = "k,a/1,q/0,other/2,r/";
    csv().gives_both_ways(
        [base, "k,a/1,q/0,other/2,r/0,new/", without],
        "k,a/1,q/0,other/2,r/0,new/",
    );
    // In the old row's place it is that row, and so is the only row with its key.
    assert!(
        csv()
            .of([base, "k,a/0,new/1,q/0,other/2,r/", without])
            .unwrap()
            .contains("<<<<<<<")
    );
    assert!(
        csv()
            .of([base, "k,a/0,old/0,other/2,r/1,new/", "k,a/0,old/0,other/2,r/"])
            .unwrap()
            .contains("<<<<<<<")
    );
}

#[test]
fn a_header_that_was_only_put_right_moves_no_cell() {
    for (old, new) in [
        ("k,a", "k,a,b"),
        ("k,b,a", "k,a,b"),
        ("k,b", "k,a,b"),
        ("k,a,b", "k,a"),
        ("a,k,b", "k,a,b"),
    ] {
        let texts = [
            format!("{old}/1,x,y/2,p,q/"),
            format!("{new}/1,x,y/2,p,q/"),
            format!("{old}/1,x,Y/3,m,n/"),
        ];
        csv().gives_both_ways(texts.each_ref().map(String::as_str), &format!("{new}/1,x,Y/3,m,n/"));
    }
    // Rows that read the same under both headers don't show whether the columns have moved.
    csv().gives_both_ways(
        ["k,a,b/1,,/2,,/3,x,/", "k,b,a/1,,/2,,/3,,x/", "k,a,b/1,y,/2,,/3,x,/"],
        "k,b,a/1,,y/2,,/3,,x/",
    );
}

#[test]
fn a_column_of_few_values_is_not_renamed_by_chance() {
    let texts = [
        "k,paid/1,no/2,no/3,yes/",
        "k,banned/1,no/2,no/3,no/",
        "k,paid/1,yes/2,no/3,yes/",
    ];
    assert!(csv().of(texts).unwrap().contains("a column was removed by ours"));
    csv().gives(["k,a/1,x/2,y/", "k,n/1,x/2,Y/", "k,a/1,X/2,y/"], "k,n/1,X/2,Y/");
}

#[test]
fn each_new_section_keeps_its_blank_line() {
    csv().gives(
        ["k,v/b,1/a,1/", "k,v/b,1/a,1//X,/x,1/", "k,v/b,1/a,1//Y,/y,1/"],
        "k,v/b,1/a,1//X,/x,1//Y,/y,1/",
    );
    csv().gives(
        ["k,v/b,1/a,1/", "k,v/b,1/a,1//# n/x,1/", "k,v/b,1/a,1//# n/c,1/"],
        "k,v/b,1/a,1//# n/x,1/c,1/",
    );
}

#[test]
fn a_few_changed_line_ends_are_no_new_style() {
    let base = "k,a\r/1,x\r/2,x\r/3,x/4,x/";
    let texts = [base, &base.replacen('\r', "", 1), &format!("{base}5,x\r/")];
    csv().gives_both_ways(texts, "k,a/1,x\r/2,x\r/3,x/4,x/5,x\r/");
    csv().gives_both_ways(
        ["k,a\r/1,x\r/", "k,a\r\r/1,x\r\r/", "k,a\r/1,x\r/2,y\r/"],
        "k,a\r\r/1,x\r\r/2,y\r\r/",
    );
}

#[test]
fn stray_returns_and_a_second_byte_order_mark_are_kept() {
    csv().gives_both_ways(
        ["k,a\r/1,x\r/2,y\r", "k,a\r/1,X\r/2,y\r", "k,a\r/1,x\r/2,y\r"],
        "k,a\r/1,X\r/2,y\r",
    );
    csv().gives_both_ways(
        ["k,a\r/1,x\r", "k,a\r/1,X\r", "k,a\r/1,x\r/2,y\r/"],
        "k,a\r/1,X\r/2,y\r/",
    );
    csv().gives_both_ways(["k,a\rb/1,x/", "k,a\rb/1,X/", "k,a\rb/1,x/2,y/"], "k,a\rb/1,X/2,y/");
    let texts = ["a,k/x,1/", "a,k\r/x,1\r/", "a,k/X,1/"].map(|text| format!("\u{FEFF}\u{FEFF}{text}"));
    csv().gives_both_ways(texts.each_ref().map(String::as_str), "\u{FEFF}\u{FEFF}a,k\r/X,1\r/");
}

#[test]
fn a_table_of_one_column_takes_the_delimiter_of_the_side_that_has_more() {
    csv().gives_both_ways(["k/1/", "k;a/1;x/", "k/1/2,5/"], "k;a/1;x/2,5;/");
}

#[test]
fn the_lines_above_the_header_merge_by_line() {
    csv().gives_both_ways(
        ["# a/# -/# b/k,v/1,x/", "# A/# -/# b/k,v/1,x/", "# a/# -/# B/k,v/1,x/"],
        "# A/# -/# B/k,v/1,x/",
    );
    let mut of_bases = csv();
    of_bases.is_of_merge_bases = true;
    of_bases.gives(["k,b/1,x/", "k,o/1,x/", "k,t/1,x/"], "k,b/1,x/");
    of_bases.gives(["k,v/1,x/", "# o/k,v/1,x/", "# t/k,v/1,x/"], "# o/k,v/1,x/");
}

#[test]
fn a_header_may_start_like_a_comment() {
    let guessed = merge_of(Format::Csv, &[]);
    guessed.gives_both_ways(["#,a/1,x/", "#,a,b/1,x,y/", "#,a/1,x/2,z/"], "#,a,b/1,x,y/2,z,/");
    guessed.gives_both_ways(
        ["#note/n,a/1,x/", "#note/n,a,b/1,x,y/", "#note/n,a/1,x/2,z/"],
        "#note/n,a,b/1,x,y/2,z,/",
    );
}

#[test]
fn a_guess_from_the_rows_does_not_give_two_versions_other_headers() {
    let texts = ["k;n,a/1;x,y/", "k;n,a/1;x,y/2;p/3;q/4;r/", "k;n,a/1;x,Y/5,s/6,t/7,u/"];
    let merged = merge_of(Format::Csv, &[]).of(texts).unwrap();
    assert_eq!(merged, "k;n,a/1;x,Y/2;p/3;q/4;r/5,s/6,t/7,u/");
}

#[test]
fn both_sides_may_remove_one_column_but_not_give_two_the_same_name() {
    csv().gives(["k,a,b/1,x,y/", "k,b/1,y/", "k,b/1,Y/"], "k,b/1,Y/");
    csv().leaves_to_git(
        ["k,a,b/1,x,y/", "k,n,b/1,x,y/", "k,a,n/1,x,y/"],
        "two of them are called 'n'",
    );
}

#[test]
fn favoring_the_side_without_a_row_drops_it() {
    csv()
        .favoring(Side::Ours)
        .gives(["k,a/1,x/2,y/", "k,a/2,y/", "k,a/1,X/2,y/"], "k,a/2,y/");
    let required = csv().with_schema("[fields.a]\nunique = true\nrequired = true");
    required
        .favoring(Side::Ours)
        .gives(["k,a/1,x/", "k,a/1,n/", "k,a/1,x/2,n/"], "k,a/1,n/");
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

#[test]
fn a_file_is_converted_only_where_a_side_did_and_every_letter_fits() {
    let in_utf8 = "k,a\n1,Zoë à Genève\n".as_bytes();
    let in_latin1: &[u8] = b"k,a\n1,Zo\xEB \xE0 Gen\xE8ve\n";
    let with_kanji = [in_utf8, "2,東京\n".as_bytes()].concat();
    let error = csv().of_bytes([in_utf8, in_latin1, &with_kanji]).unwrap_err();
    assert!(error.contains("can't be written"), "{error}");

    let with_stray_byte = [in_utf8, b"2,\xE9\n"].concat();
    let merged = csv().of_bytes([in_utf8, &with_stray_byte, &[in_utf8, b"3,x\n"].concat()]);
    assert_eq!(merged.unwrap(), [&with_stray_byte[..], b"3,x\n"].concat());

    // A side that has only ASCII left doesn't undo the other's conversion.
    let added = [in_utf8, "2,é\n".as_bytes()].concat();
    assert_eq!(
        csv().of_bytes([in_latin1, b"k,a\n1,x\n", &added]).unwrap(),
        "k,a\n1,x\n2,é\n".as_bytes()
    );
}

#[test]
fn the_lines_above_the_header_survive_a_change_of_columns() {
    let texts = ["# one/# 2/k,a/1,x/", "# one/# 2/k,a,b/1,x,y/", "# one/# two/k,a/1,X/"];
    csv().gives_both_ways(texts, "# one/# two/k,a,b/1,X,y/");
}
