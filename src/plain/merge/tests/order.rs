//! The order of rows, and the lines that are no rows.

use super::*;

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
fn a_column_with_one_value_is_not_the_one_that_a_file_is_sorted_by() {
    let base: String = (10..30)
        .map(|number| format!("k{},same,{number}/", number * 7 % 20))
        .collect();
    let [base, ours, theirs] = ["", "a,same,40/", "b,same,35/"].map(|added| format!("k,c,v/{base}{added}"));
    csv().gives_both_ways([&base, &ours, &theirs], &format!("{base}b,same,35/a,same,40/"));
}

#[test]
fn the_column_that_a_file_is_sorted_by_may_repeat_its_values() {
    let base: String = (10..30)
        .map(|number| format!("k{},{}/", number * 7 % 20, number / 2))
        .collect();
    let [base, ours, theirs] = ["", "a,40/", "b,35/"].map(|added| format!("k,v/{base}{added}"));
    csv().gives_both_ways([&base, &ours, &theirs], &format!("{base}b,35/a,40/"));
}
