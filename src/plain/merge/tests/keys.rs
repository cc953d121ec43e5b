//! Which row of one version is which row of another.

use super::*;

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
fn an_edit_follows_a_changed_key_and_two_new_keys_are_a_conflict() {
    let base = "k,a,b/1,x,y/2,p,q/";
    let ours = "k,a,b/7,x,y/2,p,q/";
    csv().gives_both_ways([base, ours, "k,a,b/1,X,y/2,p,q/"], "k,a,b/7,X,y/2,p,q/");
    let expected = format!("k,a,b/{}2,p,q/", hunk("7,x,y", "1,x,y", "8,x,y"));
    csv().gives([base, ours, "k,a,b/8,x,y/2,p,q/"], &expected);
    let expected = format!(
        "k,a,b/2,p,q/{}",
        because("unsure which row it is in theirs", &hunk("7,x,y", "1,x,y", "8,x,y"))
    );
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
    // No key gets in more often than a side has it.
    let expected = format!("k,a/1,x/{}", hunk("1,o", "", "1,t"));
    csv().gives(["k,a/1,x/", "k,a/1,x/1,o/", "k,a/1,x/1,t/"], &expected);
    csv().gives(["k,a/,x/", "k,a/,x/,o/", "k,a/,x/,t/"], "k,a/,x/,o/,t/");
}

#[test]
fn rows_that_may_not_be_the_same_row_are_not_merged_by_cell() {
    let texts = ["k,a,b/1,x,y/1,x,z/", "k,a,b/1,x,N/", "k,a,b/1,T,y/1,x,z/"];
    assert!(csv().of(texts).unwrap().contains("<<<<<<<"));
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
    assert_eq!(merged(["true,4", "5,4", "true,5"]), None);
}

/// Tables in which the rows are alike but for their keys.
fn lists(keys: [&str; 3]) -> [String; 3] {
    keys.map(|keys| format!("k,a,b/{},x,y/", keys.replace(' ', ",x,y/")))
}

#[test]
fn in_a_list_of_like_rows_a_deletion_and_an_addition_are_no_changed_key() {
    for (keys, expected) in [
        (["a b c d e", "x a b d e", "a b d e y"], "x a b d e y"),
        (["a b c", "a b x y", "a b v w"], "a b v w x y"),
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
    let conflict = because("unsure which row it is in theirs", &conflict);
    assert!(
        merged.contains(&conflict) && merged.matches("<<<<<<<").count() == 1,
        "{merged}"
    );
}

#[test]
fn a_changed_key_is_told_by_its_place_though_one_more_cell_changed() {
    let texts = ["k,a,b,c/1,x,y,z/", "k,a,b,c/7,x,y,Z/", "k,a,b,c/8,x,y,z/"];
    csv().gives(texts, &format!("k,a,b,c/{}", hunk("7,x,y,Z", "1,x,y,z", "8,x,y,Z")));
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
