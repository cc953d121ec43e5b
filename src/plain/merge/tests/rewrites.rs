//! Columns that a side respelled, converted or replaced, and rows whose columns are not known.

use super::*;

#[test]
fn numbers_that_were_respelled_throughout_give_way_to_an_edit_and_to_a_delete() {
    let base = "k,n,m/1,40,5/2,,5/3,60,5/";
    let floats = "k,n,m/1,40.0,5.0/2,,5.0/3,60.0,5.0/";
    csv().gives_both_ways([base, floats, "k,n,m/1,45,5/2,,5/"], "k,n,m/1,45,5.0/2,,5.0/");
    csv().gives_both_ways(
        [
            "k,n/1,1.50/2,2.25/3,3.10/",
            "k,n/1,1.5/2,2.25/3,3.1/",
            "k,n/1,7/2,2.25/3,3.10/",
        ],
        "k,n/1,7/2,2.25/3,3.1/",
    );
}

#[test]
fn one_number_with_other_zeros_is_an_edit() {
    csv().stops(["k,v/1,3.10/2,2.7/", "k,v/1,3.1/2,2.7/", "k,v/1,3.11/2,2.7/"], "3.11");
    csv().stops(["k,v/1,4/2,5/3,6/", "k,v/1,4.0/2,5.0/3,6/", "k,v/1,7/2,5/3,6/"], "4.0");
    csv().stops(["k,v/1,007/2,008/", "k,v/1,7/2,8/", "k,v/1,009/2,008/"], "009");
}

#[test]
fn a_value_in_the_old_convention_is_a_conflict_that_offers_it_converted() {
    let converted = |ours, base, theirs| because("ours writes a column in another way", &hunk(ours, base, theirs));
    let base = "k,name,price/1,pen,1.50/2,ink,2.25/3,nib,3/";
    let commas = "k;name;price/1;pen;1,5/2;ink;2,25/3;nib;3/";
    let expected = format!("{commas}{}5;box;7/", converted("4;cup;1,125", "", "4;cup;1.125"));
    csv().gives([base, commas, &format!("{base}4,cup,1.125/5,box,7/")], &expected);
    let expected = commas.replace("1;pen;1,5/", &converted("1;pen;1,75", "1;pen;1.50", "1;pen;1.75"));
    csv().gives([base, commas, &base.replace("1.50", "1.75")], &expected);
    csv().gives_both_ways(
        [base, commas, "k,name,price/1,Pen,1.50/3,nib,3/"],
        "k;name;price/1;Pen;1,5/3;nib;3/",
    );

    let base = "k,day/1,03-04-2026/2,25-12-2026/";
    let month_first = "k,day/1,04-03-2026/2,12-25-2026/";
    let expected = format!(
        "{month_first}{}4,05-05-2026/",
        converted("3,02-01-2026", "", "3,01-02-2026")
    );
    csv().gives(
        [base, month_first, &format!("{base}3,01-02-2026/4,05-05-2026/")],
        &expected,
    );
}

#[test]
fn both_sides_may_make_the_same_conversion_and_one_corrected_date_is_none() {
    let commas = "k;p/1;1,5/2;2,5/";
    csv().gives_both_ways(
        ["k,p/1,1.5/2,2.5/", commas, &format!("{commas}3;3,5/")],
        &format!("{commas}3;3,5/"),
    );
    let base = "k,day/1,03-04-2026/2,25-12-2026/3,01-06-2026/";
    let corrected = base.replace("03-04", "04-03");
    csv().gives_both_ways(
        [base, &corrected, &format!("{base}4,01-02-2026/")],
        &format!("{corrected}4,01-02-2026/"),
    );
}

#[test]
fn swapped_values_stop_a_new_row_and_a_swap_of_their_names() {
    let base = "k,lat,lon/1,10,50/2,11,51/";
    let swapped = "k,lat,lon/1,50,10/2,51,11/";
    let conflict = because("ours writes a column in another way", &hunk("3,52,12", "", "3,12,52"));
    csv().gives(
        [base, swapped, &format!("{base}3,12,52/")],
        &format!("{swapped}{conflict}"),
    );
    csv().gives_both_ways([base, swapped, "k,lat,lon/1,10,50/"], "k,lat,lon/1,50,10/");
    let renamed = "k,lon,lat/1,10,50/2,11,51/";
    csv().leaves_to_git([base, swapped, renamed], "the other moved its values");
    csv().leaves_to_git([base, renamed, swapped], "the other moved its values");
}

/// Thirty rows with a flag that is set in these, in the column `flag` before or after the name.
fn flagged(flag: &str, is_last: bool, set: &[usize]) -> String {
    let row = |key: &str, name: &str, flag: &str| match is_last {
        true => format!("{key},{name},{flag}/"),
        false => format!("{key},{flag},{name}/"),
    };
    let rows = (10..40).map(|key| {
        row(
            &key.to_string(),
            &format!("user{key}"),
            if set.contains(&key) { "1" } else { "0" },
        )
    });
    row("k", "name", flag) + &String::from_iter(rows)
}

#[test]
fn a_flag_is_renamed_only_if_the_rows_in_which_it_is_set_show_it() {
    for (before, after, is_last) in [(&[12][..], &[12][..], false), (&[12, 15], &[12, 15], true)] {
        let edited = flagged("locked", false, &[before, &[33]].concat());
        let texts = [
            &flagged("locked", false, before)[..],
            &flagged("admin", is_last, after),
            &edited,
        ];
        csv().gives_both_ways(texts, &flagged("admin", is_last, &[after, &[33]].concat()));
    }
    for (before, after, is_last) in [(&[12][..], &[20][..], false), (&[12], &[12], true), (&[], &[], false)] {
        let edited = flagged("locked", false, &[before, &[33]].concat());
        let texts = [
            &flagged("locked", false, before)[..],
            &flagged("admin", is_last, after),
            &edited,
        ];
        csv().stops(texts, "perhaps a rename: locked=admin");
    }
}

#[test]
fn emptying_a_cell_of_a_column_that_may_live_on_is_a_conflict() {
    let texts = ["k,a/1,x/2,x/", "k,b/1,x/2,x/", "k,a/1,x/2,/"];
    csv().stops(texts, "perhaps a rename: a=b");
    csv().gives_both_ways([texts[0], "k,b/1,y/2,y/", texts[2]], "k,b/1,y/2,y/");
}

#[test]
fn a_new_column_of_one_value_is_no_edit_of_a_deleted_row() {
    let (base, deleted) = ("k,a/1,x/2,y/3,z/", "k,a/1,x/2,y/");
    csv().gives_both_ways([base, "k,a,n/1,x,no/2,y,no/3,z,no/", deleted], "k,a,n/1,x,no/2,y,no/");
    csv().stops([base, "k,a,n/1,x,no/2,y,yes/3,z,no/", deleted], "3,z,no");
    csv().stops([base, "k,a,n/1,x,no/2,y,no/3,Z,no/", deleted], "3,Z,no");
}

#[test]
fn a_row_with_more_cells_than_the_header_merges_whole_or_not_at_all() {
    let table = |row: &str| format!("k,name,city,note/1,Ada,Lima,/{row}/");
    let base = table("2,Berg, Bo,Oslo,");
    let noted = table("2,Berg, Bo,Oslo,vip");
    csv().stops(
        [&base, &table("2,Berg, Bo,Rome,"), &noted],
        "more cells than the header",
    );
    csv().gives_both_ways([&base, &base.replace("Ada", "Al"), &noted], &noted.replace("Ada", "Al"));
    let moved = "k,note,name,city/1,,Ada,Lima/";
    csv().stops(
        ["k,name,city,note/1,Ada,Lima,/", moved, &noted],
        "more cells than the header",
    );
}

#[test]
fn the_result_has_one_encoding_or_there_is_none() {
    let ascii: &[u8] = b"k,a\n1,Ada\n";
    let [in_utf8, in_latin1] = [&b"2,Jos\xC3\xA9\n"[..], b"3,Ren\xE9e\n"].map(|row| [ascii, row].concat());
    let with_mark = [b"\xEF\xBB\xBF", ascii].concat();
    for [ours, theirs] in [[&in_utf8, &in_latin1], [&in_latin1, &in_utf8], [&with_mark, &in_latin1]] {
        let error = csv().of_bytes([ascii, ours, theirs]).unwrap_err();
        assert!(error.contains(":3: this line is in another encoding"), "{error}");
    }
    let merged = csv().of_bytes([ascii, b"k,a\n1,Al\n", &in_latin1]);
    assert_eq!(merged.unwrap(), b"k,a\n1,Al\n3,Ren\xE9e\n");
}

#[test]
fn a_new_convention_holds_for_the_whole_file() {
    let reason = "writes a column in another way";
    let base = "k;p;n/a;1.5;1/b;2.5;2/";
    let commas = base.replace('.', ",");
    for theirs in [
        base.replace(";1/", ";1.250/"),
        format!("{base}c;4,500;3/"),
        format!("{base}c;+4.5%;3/"),
        "k;p;n;w/a;1.5;1;0.5/b;2.5;2;1/".into(),
    ] {
        csv().stops([base, &commas, &theirs], reason);
    }
    csv().stops([base, "k;p;n/a;1,6;1/b;2,7;2/", &format!("{base}c;4.5;3/")], reason);
    csv().stops(
        [base, &commas.replace('p', "preis"), &format!("{base}c;4.5;3/")],
        reason,
    );
    csv().stops(
        [
            "k,v/13-02-2026,a/25-06-2026,b/14-07-2026,d/",
            "k,v/02-13-2026,a/06-25-2026,b/07-14-2026,d/",
            "k,v/13-02-2026,a/25-06-2026,b/14-07-2026,d/05-06-2026,c/",
        ],
        reason,
    );
    // A column that has kept its points has no decimals.
    let texts = [
        "k;p;v/a;1.5;3.1/b;2.5;3.2/",
        "k;p;v/a;1,5;3.1/b;2,5;3.2/",
        "k;p;v/a;1.5;3.9/b;2.5;3.2/",
    ];
    csv().gives_both_ways(texts, "k;p;v/a;1,5;3.9/b;2,5;3.2/");
}

#[test]
fn clearing_a_cell_whose_values_have_moved_is_not_lost() {
    let texts = [
        "k,phone,mobile/a,111,/b,222,/",
        "k,phone,mobile/a,,111/b,,222/",
        "k,phone,mobile/a,111,/b,,/",
    ];
    let conflict = because("ours writes a column in another way", &hunk("b,,", "b,222,", "b,,222"));
    csv().gives(texts, &format!("k,phone,mobile/a,,111/{conflict}"));
}

#[test]
fn columns_that_agree_by_chance_or_have_like_names_are_not_one() {
    let years = [
        "k,from,to,n/a,2020,2021,Ann/b,2022,2023,Bob/",
        "k,from,to,n/a,2021,2022,Ann/b,2023,2024,Bob/",
    ];
    csv().gives_both_ways(
        [years[0], years[1], &format!("{}d,2030,2031,Cy/", years[0])],
        &format!("{}d,2030,2031,Cy/", years[1]),
    );
    for (old, new) in [("t<5", "t>5"), ("cost $", "cost €"), ("A", "A-")] {
        let texts = [
            format!("k,{old}/1,5/2,7/"),
            format!("k,{new}/1,4/2,6/"),
            format!("k,{old}/1,5/2,7/3,8/"),
        ];
        csv().stops(texts.each_ref().map(String::as_str), "a column was removed");
    }
    csv().gives_both_ways(
        ["k,Is Admin/1,0/2,0/", "k,is_admin/1,0/2,0/", "k,Is Admin/1,0/2,1/"],
        "k,is_admin/1,0/2,1/",
    );
    let base = "k,list/1,5/2,7/3,9/4,11/5,12/";
    csv().stops(
        [base, "k,sale/1,5/2,7/3,9/4,8/5,6/", &format!("{base}6,20/")],
        "perhaps a rename",
    );
}

#[test]
fn two_sides_in_two_legacy_encodings_are_not_mixed() {
    let ascii = "k,a\n1,Ada\n";
    let saved =
        |row: &str, encoding: &'static encoding_rs::Encoding| encoding.encode(&format!("{ascii}{row}")).0.to_vec();
    let russian = saved("2,Москва большой город на реке\n", encoding_rs::WINDOWS_1251);
    let french = saved("3,Renée a été à la fenêtre\n", encoding_rs::WINDOWS_1252);
    let error = csv().of_bytes([ascii.as_bytes(), &russian, &french]).unwrap_err();
    assert!(error.contains("another encoding"), "{error}");
    let more_french = saved("2,Zoé a été à la fête\n", encoding_rs::WINDOWS_1252);
    assert!(csv().of_bytes([ascii.as_bytes(), &more_french, &french]).is_ok());
}
