//! Cells that one side or both changed, and the policies for them.

use super::*;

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
fn favoring_the_side_without_a_row_drops_it() {
    csv()
        .favoring(Side::Ours)
        .gives(["k,a/1,x/2,y/", "k,a/2,y/", "k,a/1,X/2,y/"], "k,a/2,y/");
    let required = csv().with_schema("[fields.a]\nunique = true\nrequired = true");
    required
        .favoring(Side::Ours)
        .gives(["k,a/1,x/", "k,a/1,n/", "k,a/1,x/2,n/"], "k,a/1,n/");
}
