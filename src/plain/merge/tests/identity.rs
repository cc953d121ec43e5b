//! Keys that were renumbered, respelled, swapped or given to another row.

use super::*;

const PEOPLE: &str = "k,name,state/1,Ada,open/2,Bo,open/3,Cy,open/4,Di,open/";
const WITHOUT_BO: &str = "k,name,state/1,Ada,open/2,Cy,open/3,Di,open/";

fn with_cy_banned(table: &str) -> String {
    table.replace("Cy,open", "Cy,banned")
}

#[test]
fn an_edit_follows_its_row_through_a_renumbering() {
    for renumbered in [
        WITHOUT_BO,
        "k,name,state/1,Ada,open/2,Al,open/3,Bo,open/4,Cy,open/5,Di,open/",
        "k,name,state/1,Di,open/2,Cy,open/3,Bo,open/4,Ada,open/",
        "k,name,state/1,Ada,open/3,Bo,open/2,Cy,open/4,Di,open/",
        "k,name,state/1.0,Ada,open/2.0,Cy,open/3.0,Di,open/",
    ] {
        for merge in [csv(), merge_of(Format::Csv, &[])] {
            merge.gives_both_ways(
                [PEOPLE, renumbered, &with_cy_banned(PEOPLE)],
                &with_cy_banned(renumbered),
            );
        }
    }
}

#[test]
fn a_row_is_followed_though_its_side_has_edited_it_too() {
    let base = "k,name,city,n/1,Ada,Lima,0/2,Bo,Oslo,0/3,Cy,Rome,0/4,Di,Lima,0/";
    let renumbered = "k,name,city,n/1,Bo,Oslo,0/2,Cy,Kyiv,0/3,Di,Lima,0/";
    let edited = base.replace("Rome,0", "Rome,1");
    csv().gives_both_ways([base, renumbered, &edited], &renumbered.replace("Kyiv,0", "Kyiv,1"));
}

#[test]
fn a_deleted_row_stays_deleted_through_a_renumbering() {
    let without_di = PEOPLE.replace("4,Di,open/", "");
    csv().gives_both_ways([PEOPLE, WITHOUT_BO, &without_di], "k,name,state/1,Ada,open/2,Cy,open/");
    // One changed key is somebody's edit of that row.
    csv().stops([PEOPLE, &PEOPLE.replace("4,Di", "9,Di"), &without_di], "9,Di");
}

#[test]
fn values_that_pass_from_row_to_row_do_not_take_the_edits_along() {
    let base = "k,rank,note/Ada,1,/Bo,2,/Cy,3,/Di,4,/";
    let overtaken = "k,rank,note/Di,1,/Ada,2,/Bo,3,/Cy,4,/";
    csv().gives_both_ways(
        [base, overtaken, &base.replace("Bo,2,", "Bo,2,ill")],
        &overtaken.replace("Bo,3,", "Bo,3,ill"),
    );
    let base = "k,rank,prize,note/1,1,900,/2,2,500,/3,3,200,/";
    csv().stops(
        [
            base,
            "k,rank,prize,note/3,1,900,/1,2,500,/2,3,200,/",
            &base.replace("500,", "500,ill"),
        ],
        "unsure which row",
    );
    // Two names that swap their places look just like two rows that swap their keys and places.
    let swapped = "k,name,state/1,Ada,open/2,Cy,open/3,Bo,open/4,Di,open/";
    csv().stops([PEOPLE, swapped, &with_cy_banned(PEOPLE)], "unsure which row");
}

#[test]
fn in_a_table_too_short_to_show_names_a_shifted_value_is_a_conflict() {
    let base = "k,state,note/1,open,/2,closed,/";
    let shifted = "k,state,note/1,closed,/";
    csv().stops([base, shifted, "k,state,note/1,open,/2,closed,x/"], "unsure which row");
    csv().stops([base, shifted, "k,state,note/1,open,/"], "unsure which row");
}

#[test]
fn a_key_that_keeps_nothing_distinctive_may_name_another_thing() {
    let base = "k,name,city,born,note/1,Ada,Lima,1990,/2,Bo,Oslo,1931,/3,Cy,Oslo,1970,/";
    let noted = base.replace("1931,", "1931,dead");
    let replaced = base.replace("Bo,Oslo,1931", "Zed,Oslo,2001");
    let conflict = hunk("2,Zed,Oslo,2001,", "2,Bo,Oslo,1931,", "2,Bo,Oslo,1931,dead");
    let conflict = because("ours may have given the key to another row", &conflict);
    csv().gives([base, &replaced, &noted], &base.replace("2,Bo,Oslo,1931,/", &conflict));

    let moved = base.replace("Bo,Oslo,1931", "Bo,Rome,2001");
    csv().gives_both_ways([base, &moved, &noted], &moved.replace("2001,", "2001,dead"));
    let longer = base.replace("Bo,Oslo,1931", "Bo Berg,Rome,2001");
    csv().gives_both_ways([base, &longer, &noted], &longer.replace("2001,", "2001,dead"));
    let vouched = csv().with_schema("merge = 'latest:born'");
    vouched.gives_both_ways([base, &replaced, &noted], &replaced.replace("2001,", "2001,dead"));
    csv()
        .with_schema("merge = 'whole'")
        .stops([base, &replaced, &noted], "another row");
}

#[test]
fn new_figures_leave_a_row_itself_where_its_other_cells_are_rare_together() {
    // Three rows have each name, and a price is as rare as can be.
    let row = |k: usize| format!("{k},part {},maker {},{k}.25,{k},/", k % 100, k % 12);
    let base = format!(
        "k,name,maker,price,stock,note/{}",
        String::from_iter((100..400).map(row))
    );
    let noted = base.replace(",250.25,250,/", ",250.25,250,sold/");
    let repriced = base.replace(",250.25,250,/", ",9.99,3,/");
    csv().gives_both_ways(
        [&base, &repriced, &noted],
        &base.replace(",250.25,250,/", ",9.99,3,sold/"),
    );
    let renamed = repriced.replace("250,part 50,", "250,part 51,");
    csv().stops([&base, &renamed, &noted], "another row");
}

#[test]
fn cells_that_always_go_together_are_no_rarer_than_one_of_them() {
    // Twenty rows have each station, and its city says nothing more.
    let row = |k: usize| format!("{k},station {0},city {0},{k}5,{k}.25,/", k % 20);
    let base = format!(
        "k,station,city,day,value,note/{}",
        String::from_iter((100..500).map(row))
    );
    let noted = base.replace(",2505,250.25,/", ",2505,250.25,faulty/");
    let replaced = base.replace(",2505,250.25,/", ",7,1.5,/");
    csv().stops([&base, &replaced, &noted], "another row");
}

#[test]
fn twins_are_followed_where_their_neighbours_show_their_place() {
    let base = "k,name,n/1,Ada,0/2,Bo,0/3,Kim,0/4,Cy,0/5,Di,0/6,Kim,0/7,Ed,0/8,Flo,0/";
    let renumbered = "k,name,n/1,Bo,0/2,Kim,0/3,Cy,0/4,Di,0/5,Kim,0/6,Ed,0/7,Flo,0/";
    csv().gives_both_ways(
        [base, renumbered, &base.replace("6,Kim,0", "6,Kim,1")],
        &renumbered.replace("5,Kim,0", "5,Kim,1"),
    );
}

#[test]
fn a_twin_with_the_same_bytes_is_not_trusted_after_a_renumbering() {
    let base = "k,name,n/1,Ada,0/2,Kim,0/3,Kim,0/4,Bo,0/5,Cy,0/6,Di,0/7,Ed,0/";
    let renumbered = "k,name,n/1,Ada,0/2,Kim,0/3,Bo,0/4,Cy,0/5,Di,0/6,Ed,0/";
    csv().stops(
        [base, renumbered, &base.replace("2,Kim,0", "2,Kim,1")],
        "unsure which row",
    );
    // The other side may have deleted the other twin.
    csv().stops([base, renumbered, &base.replace("3,Kim,0/", "")], "unsure which row");
    csv().gives([base, renumbered, renumbered], renumbered);
}

/// A table of one letter and an empty note in each row, which is numbered from 1.
fn lettered(letters: &str) -> String {
    let rows = letters
        .chars()
        .zip(1..)
        .map(|(letter, number)| format!("{number},{letter},/"));
    format!("k,a,note/{}", String::from_iter(rows))
}

#[test]
fn rows_that_nothing_tells_apart_conflict_after_a_shift_or_a_sort_but_not_after_edits() {
    let base = lettered("aababbabab");
    let noted = base.replace("/6,b,", "/6,b,x");
    csv().stops([&base, &lettered("aaabbabab"), &noted], "unsure which row");
    csv().stops([&base, &lettered("bbbbbaaaaa"), &noted], "unsure which row");
    let edited = lettered("bababbabaa");
    csv().gives_both_ways([&base, &edited, &noted], &edited.replace("/6,b,", "/6,b,x"));
}

#[test]
fn respelled_keys_are_followed_among_rows_that_are_all_alike() {
    let list = |keys: [&str; 3], note: &str| format!("k,a,b/{},x,/{},x,{note}/{},x,/", keys[0], keys[1], keys[2]);
    for (old, new) in [
        (["007", "008", "010"], ["7", "8", "10"]),
        (["1", "2", "3"], ["1.0", "2.0", "3.0"]),
        (["ab", "cd", "ef"], ["AB", "CD", "EF"]),
        (
            ["http:a.org", "http:b.org", "http:c.org"],
            ["https:a.org", "https:b.org", "https:c.org"],
        ),
        (["a.org.", "b.org.", "c.org."], ["a.org", "b.org", "c.org"]),
    ] {
        csv().gives_both_ways([&list(old, ""), &list(new, ""), &list(old, "y")], &list(new, "y"));
        let without_second = |keys: [&str; 3]| format!("k,a,b/{},x,/{},x,/", keys[0], keys[2]);
        csv().gives_both_ways(
            [&list(old, ""), &list(new, ""), &without_second(old)],
            &without_second(new),
        );
    }
}

#[test]
fn a_row_that_may_have_a_new_key_does_not_come_back_unasked() {
    let base = "k,a/ann.org,x/bob.org,x/cyd.org,x/dot.org,x/";
    let deleted = base.replace("bob.org,x/", "");
    csv().stops([base, &base.replace("bob", "zed"), &deleted], "unsure which row");
    csv().stops(
        [
            base,
            &format!("{deleted}www.bob.org,x/").replace("www.", "w."),
            &deleted,
        ],
        "unsure which row",
    );
    csv().stops([base, "k,a/9,x/8,x/7,x/", &deleted], "unsure which row");
    // Both sides may make the same change.
    let changed = base.replace("bob", "zed");
    csv().gives_both_ways(
        [base, &changed, &format!("{changed}eve.org,x/")],
        &format!("{changed}eve.org,x/"),
    );
}

#[test]
fn no_key_gets_in_more_often_than_a_side_has_it() {
    let inserted = "k,name,state/1,Al,open/2,Ada,open/3,Bo,open/4,Cy,open/5,Di,open/";
    let conflict = because("ours has the key on another row", &hunk("", "", "5,Ed,open"));
    csv().gives(
        [PEOPLE, inserted, &format!("{PEOPLE}5,Ed,open/")],
        &format!("{inserted}{conflict}"),
    );

    let texts = [
        PEOPLE,
        &PEOPLE.replace("1,Ada", "7,Ada"),
        &PEOPLE.replace("4,Di", "7,Di"),
    ];
    assert_eq!(
        csv().of(texts).unwrap().matches("has the key on another row").count(),
        2
    );
    csv().favoring(Side::Ours).gives(texts, texts[1]);

    csv().stops(
        ["k,a/1,x/2,y/", "k,a/1.0,x/2.0,y/4.0,p/", "k,a/1,x/2,y/4,q/"],
        "added under two keys",
    );
    csv().gives(
        ["k,a/1,x/2,y/", "k,a/1,x/2,y/4.0,p/", "k,a/1,x/2,y/4,q/"],
        "k,a/1,x/2,y/4.0,p/4,q/",
    );
}

#[test]
fn a_few_old_repeats_do_not_widen_a_guessed_key() {
    let base = "k,name/1,Ada/2,Bo/2,Bob/3,Cy/";
    let expected = format!("{base}{}", hunk("4,Di", "", "4,Ed"));
    merge_of(Format::Csv, &[]).gives([base, &format!("{base}4,Di/"), &format!("{base}4,Ed/")], &expected);
    let base = "k,year/a,1/a,2/b,1/b,2/";
    let texts = [base, &format!("{base}c,1/"), &format!("{base}c,2/")];
    merge_of(Format::Csv, &[]).gives(texts, &format!("{base}c,1/c,2/"));
}

#[test]
fn without_a_key_rows_are_known_by_their_cells() {
    let mut keyless = csv();
    keyless.spec.key = WantedKey::NoKey;
    let base = "day,who,n/1,Ada,5/2,Bo,5/3,Cy,5/";
    let texts = [
        base,
        "day,who,n/3,Cy,5/1,Ada,5/9,Bo,5/4,Di,5/",
        "day,who,n/1,Ada,5/2,Bo,7/3,Cy,5/4,Ed,5/",
    ];
    keyless.gives(texts, "day,who,n/3,Cy,5/4,Ed,5/1,Ada,5/9,Bo,7/4,Di,5/");
    let texts = [base, &base.replace("2,Bo", "8,Zed"), &base.replace("Bo,5", "Bo,7")];
    keyless.stops(texts, "unsure which row");
}

#[test]
fn a_long_table_is_judged_by_a_sample_and_followed_whole() {
    let table = |numbers: &mut dyn Iterator<Item = usize>, banned: usize| {
        let rows = numbers
            .zip(1..)
            .map(|(number, key)| format!("{key},user{number},{}/", u8::from(number == banned)));
        format!("k,name,banned/{}", String::from_iter(rows))
    };
    let texts = [
        &table(&mut (0..3000), 3000)[..],
        &table(&mut (1..3000), 3000),
        &table(&mut (0..3000), 2222),
    ];
    assert!(csv().of(texts).unwrap() == table(&mut (1..3000), 2222));
}

#[test]
fn a_key_that_is_no_row_number_is_not_outvoted_by_values_that_passed_on() {
    let base = "k,room,ext,note/Ann,A1,101,/Bob,B2,102,/Cy,C3,103,/";
    let noted = base.replace("102,", "102,nuts");
    let without_bob = base.replace("Bob,B2,102,/", "");
    for changed in [
        "k,room,ext,note/Ann,A1,101,/Cy,C3,103,/Dee,B2,102,/",
        "k,room,ext,note/Ann,A1,101,/Cy,B2,102,/",
        "k,room,ext,note/Ann,B2,102,/Bob,A1,101,/Cy,C3,103,/",
    ] {
        csv().stops([base, changed, &noted], "nuts");
        csv().stops([base, changed, &without_bob], "Bob");
    }
    csv().stops(
        [
            base,
            "k,room,ext,note/Ann,A1,101,/Dee,B2,102,/Eve,C3,103,/",
            &without_bob,
        ],
        "Dee",
    );
    // Here the rows have stayed, and the keys have changed places.
    let swapped = "k,room,ext,note/Bob,A1,101,/Ann,B2,102,/Cy,C3,103,/";
    csv().gives_both_ways([base, swapped, &noted], &swapped.replace("102,", "102,nuts"));

    let rota = |who: [&str; 4]| {
        format!(
            "k,who,note/1-5,{},/1-12,{},/1-19,{},/1-26,{},/",
            who[0], who[1], who[2], who[3]
        )
    };
    let base = rota(["Ann", "Bob", "Cy", "Dan"]);
    csv().stops(
        [
            &base,
            &rota(["Ann", "Cy", "Dan", "Eve"]),
            &base.replace("Cy,", "Cy,holiday"),
        ],
        "holiday",
    );
}

#[test]
fn a_name_or_a_few_equal_numbers_do_not_make_a_new_row_the_old_one() {
    let base = "k,who,day,paid/1,Ann,mon,no/2,Bob,tue,no/3,Cy,tue,no/4,Dan,mon,no/";
    let later = base.replace("1,Ann,mon,no/", "") + "5,Ann,fri,no/";
    csv().stops([base, &later, &base.replace("Ann,mon,no", "Ann,mon,yes")], "Ann");
    csv().stops(
        ["k,n/apple,1/pear,2/", "k,n/bolt,1/nut,2/", "k,n/apple,5/pear,2/"],
        "apple",
    );
    let base = "k,day,note/1.1,mon,/1.2,tue,/1.9,wed,/";
    let later = base.replace("1.1,mon,/", "") + "1.10,fri,/";
    csv().stops([base, &later, &base.replace("mon,", "mon,insecure")], "insecure");
}

#[test]
fn an_edit_stays_with_a_row_that_was_copied_and_stops_where_names_and_ranks_disagree() {
    let base = "k,name,city,n/1,Ann,Oslo,1/2,Bob,Rome,2/3,Cy,Lima,3/";
    let copied = base.replace("Rome", "Paris") + "4,Bob,Rome,2/";
    csv().gives_both_ways(
        [base, &copied, &base.replace("Rome,2", "Rome,9")],
        &copied.replace("Paris,2", "Paris,9"),
    );
    let base = "k,name,points,prize,note/1,Ann,25,100,/2,Bob,18,50,/3,Cy,15,20,/";
    let ranked = "k,name,points,prize,note/1,Bob,25,100,/2,Cy,18,50,/";
    csv().stops([base, ranked, &base.replace("50,", "50,rookie")], "rookie");
}

#[test]
fn the_last_row_of_numbers_is_followed_when_the_one_above_it_goes() {
    let base = "k,x,y/1,431,505/2,182,461/3,643,886/4,517,686/";
    let renumbered = "k,x,y/1,431,505/2,182,461/3,517,686/";
    csv().gives_both_ways(
        [base, renumbered, &base.replace("4,517,686/", "")],
        "k,x,y/1,431,505/2,182,461/",
    );
}

#[test]
fn a_row_that_both_sides_added_under_other_numbers_does_not_get_in_twice() {
    csv().stops(
        [PEOPLE, &format!("{WITHOUT_BO}4,Ed,new/"), &format!("{PEOPLE}5,Ed,new/")],
        "added under two keys",
    );
}

#[test]
fn copies_of_a_row_merge_the_same_from_either_side() {
    let [base, ours, theirs] = ["k,n/1,Kim/1,Kim/", "k,n/2,Kim/", "k,n/1,Kim/"];
    let is_clean = |texts| !csv().of(texts).unwrap().contains("<<<");
    assert_eq!(is_clean([base, ours, theirs]), is_clean([base, theirs, ours]));
}
