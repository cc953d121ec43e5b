//! `together` and `ordered` in a schema.

use super::*;

#[test]
fn fields_that_belong_together_merge_as_one_value() {
    let together = || csv().with_schema("together = [['amount', 'unit']]");
    let table = |row: &str| format!("k,amount,unit,note/{row}/");
    let [base, more, other_unit] = ["1,100,USD,", "1,120,USD,", "1,100,CAD,paid"].map(table);
    let conflict = because(
        "the fields merge together",
        &hunk("1,120,USD,paid", "1,100,USD,", "1,100,CAD,paid"),
    );
    together().gives([&base, &more, &other_unit], &format!("k,amount,unit,note/{conflict}"));
    together()
        .favoring(Side::Ours)
        .gives([&base, &more, &other_unit], &table("1,120,USD,paid"));
    together().gives_both_ways([&base, &more, &table("1,100,USD,paid")], &table("1,120,USD,paid"));
    together().gives_both_ways([&base, &more, &table("1,120,USD,paid")], &table("1,120,USD,paid"));
    csv()
        .with_schema("together = true")
        .stops([&base, &more, &table("1,100,USD,paid")], "together");
}

#[test]
fn only_latest_settles_fields_that_belong_together() {
    let texts = [
        r#"{"k":1,"a":1,"b":1,"at":1}/"#,
        r#"{"k":1,"a":5,"b":1,"at":3}/"#,
        r#"{"k":1,"a":2,"b":2,"at":2}/"#,
    ];
    jsonl()
        .with_schema("together = true\nmerge = 'latest:at'")
        .gives_both_ways(texts, texts[1]);
    jsonl()
        .with_schema("together = [['a', 'b']]\nmerge = 'max'")
        .stops(texts, "together");
}

#[test]
fn a_new_key_is_no_part_of_a_record_that_belongs_together() {
    let texts = ["k,a,b/1,x,y/2,p,q/", "k,a,b/7,x,y/2,p,q/", "k,a,b/1,x,Y/2,p,q/"];
    csv()
        .with_schema("together = true")
        .gives_both_ways(texts, "k,a,b/7,x,Y/2,p,q/");
}

/// A table with one row for each letter.
fn rules(letters: &str) -> String {
    format!("k,v/{}", rows(letters))
}

fn rows(letters: &str) -> String {
    letters
        .chars()
        .map(|letter| format!("{letter},{letter}{letter}/"))
        .collect()
}

#[test]
fn where_order_matters_rows_in_one_place_are_a_conflict_about_their_order() {
    let ordered = || csv().with_schema("ordered = true");
    let texts = ["ab", "aYb", "aXb"].map(rules);
    let texts = texts.each_ref().map(String::as_str);
    let conflict = format!(
        "<<<<<<< o/{}||||||| b (the order matters)/=======/{}>>>>>>> t/",
        rows("YX"),
        rows("XY")
    );
    ordered().gives(texts, &format!("{}{conflict}{}", rules("a"), rows("b")));
    ordered().favoring(Side::Theirs).gives(texts, &rules("aXYb"));

    for [base, ours, theirs] in [
        ["abcd", "adbc", "aXbcd"],
        ["abcde", "bcade", "bcdae"],
        ["abc", "aXbc", "abXc"],
        ["abc", "bac", "acb"],
        ["abcde", "acbde", "abdce"],
        ["a", "aX", "Y"],
        ["abcde", "aebcd", "adbce"],
    ] {
        ordered().stops([&rules(base), &rules(ours), &rules(theirs)], "the order matters");
    }
}

#[test]
fn where_order_matters_changes_in_other_places_merge() {
    for [base, ours, theirs, expected] in [
        ["abc", "Xabc", "abYc", "XabYc"],
        ["abc", "aXbc", "aXbc", "aXbc"],
        ["abcd", "ad", "abcdY", "adY"],
        ["abcd", "acd", "abd", "ad"],
        ["abcdefg", "bacdefg", "abcdegf", "bacdegf"],
    ] {
        csv()
            .with_schema("ordered = true")
            .gives_both_ways([&rules(base), &rules(ours), &rules(theirs)], &rules(expected));
    }
}

#[test]
fn a_conflict_of_order_hides_no_other() {
    let texts = [
        "k,n/1,Ann/2,Bob/3,Cy/4,Di/",
        "k,n/1,Zed/2,Ann/3,Bob/4,Cy/5,Di/6,Eve/",
        "k,n/1,Ann/2,Bob/3,Cy/4,Di/5,Flo/7,Gus/",
    ];
    let ordered = csv().with_schema("ordered = true");
    ordered.stops(texts, "has the key on another row");
    ordered.stops(texts, "the order matters");
}
