//! Columns that a side added, removed, renamed or moved.

use super::*;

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
fn both_sides_may_remove_one_column_but_not_give_two_the_same_name() {
    csv().gives(["k,a,b/1,x,y/", "k,b/1,y/", "k,b/1,Y/"], "k,b/1,Y/");
    csv().leaves_to_git(
        ["k,a,b/1,x,y/", "k,n,b/1,x,y/", "k,a,n/1,x,y/"],
        "two of them are called 'n'",
    );
}

#[test]
fn the_lines_above_the_header_survive_a_change_of_columns() {
    let texts = ["# one/# 2/k,a/1,x/", "# one/# 2/k,a,b/1,x,y/", "# one/# two/k,a/1,X/"];
    csv().gives_both_ways(texts, "# one/# two/k,a,b/1,X,y/");
}
