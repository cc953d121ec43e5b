//! Diffs, and bringing back what an earlier commit had.

use super::rows::Rows;
use super::table::{Kind, Table, assert_every_kind};

const EDITS: [&str; 4] = ["BER name=Bern seat=5", "KYO score=", "LIM mayor=Eva score=21", "-OSL"];

fn edited(kind: Kind) -> Table {
    let base = Rows::cities();
    let table = Table::new(kind, "", &base);
    table.commit(&base, &base.with(&EDITS), "Edit");
    table
}

#[test]
fn a_diff_has_the_same_rows_fields_and_values() {
    let expected = [
        "added BER code=-|BER name=-|Bern seat=-|5",
        "deleted OSL code=OSL|- hall=west|- mayor=Bo|- name=Oslo|- score=30|- seat=1|-",
        "modified KYO score=10|-",
        "modified LIM mayor=Ana|Eva score=20|21",
    ];
    assert_every_kind(expected.map(String::from).to_vec(), |kind| {
        edited(kind).diff("HEAD^ HEAD")
    });
}

#[track_caller]
fn check_restore(codes: &[&str], flags: &str, edits_left: &[&str]) {
    assert_every_kind(Rows::cities().with(edits_left), |kind| {
        let table = edited(kind);
        table.restore(codes, &format!("--source HEAD^ {flags}"));
        table.rows()
    });
}

#[test]
fn restore_brings_back_changed_and_deleted_rows() {
    check_restore(&["LIM", "OSL"], "", &["BER name=Bern seat=5", "KYO score="]);
}

#[test]
fn restore_brings_back_one_field() {
    check_restore(
        &["KYO", "LIM"],
        "--key score",
        &["BER name=Bern seat=5", "LIM mayor=Eva", "-OSL"],
    );
}
