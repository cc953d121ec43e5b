//! Line ends, delimiters, quotes, encodings and headers, as files are saved.

use super::*;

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
fn line_ends_that_changed_below_an_unchanged_header_are_no_new_style() {
    let ours = "k,a/1,x\r/2,x\r/3,x\r/4,x\r/";
    let texts = ["k,a/1,x/2,x/3,x/4,x/", ours, "k,a/0,x/1,x/2,x/3,x/4,x/"];
    csv().gives_both_ways(texts, &ours.replace("k,a/", "k,a/0,x/"));
}

#[test]
fn two_sides_may_each_change_the_line_ends() {
    csv().gives_both_ways(
        ["k,a/1,x/2,x/3,x/", "k,a\r/1,x\r/3,x\r/", "k,a\r/1,X\r/2,x\r/3,x\r/"],
        "k,a\r/1,X\r/3,x\r/",
    );
    csv().gives_both_ways(
        ["k,a/# note/1,x/", "k,a\r/1,x\r/", "k,a\r/# note\r/1,x\r/2,y\r/"],
        "k,a\r/1,x\r/2,y\r/",
    );
    csv().gives(["k,a\r/1,x\r/", "k,a/1,x/", "k,a\r\r/1,x\r\r/2,y\r\r/"], "k,a/1,x/2,y/");
}
