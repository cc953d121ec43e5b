//! Merges, their conflicts, and what `resolve` makes of those.

use super::rows::Rows;
use super::table::{Merged, Table, assert_every_kind};

/// All edits are to [`Rows::cities`].
#[derive(Default)]
struct Case<'a> {
    schema: &'a str,
    ours: &'a [&'a str],
    theirs: &'a [&'a str],
    conflicts: &'a [&'a str],
    /// The edits that are in the result whichever side is chosen.
    merged: &'a [&'a str],
    /// The further edits that each choice brings.
    after_ours: &'a [&'a str],
    after_theirs: &'a [&'a str],
}

#[track_caller]
fn check(case: Case) {
    let base = Rows::cities();
    let expected = Merged {
        conflicts: case.conflicts.iter().map(|line| line.to_string()).collect(),
        after_ours: base.with(case.merged).with(case.after_ours),
        after_theirs: base.with(case.merged).with(case.after_theirs),
    };
    assert_every_kind(expected, |kind| {
        Table::new(kind, case.schema, &base).merge(&base, &base.with(case.ours), &base.with(case.theirs))
    });
}

#[test]
fn edits_to_different_fields_merge() {
    check(Case {
        ours: &["LIM mayor=Eva", "OSL score=", "-ROM", "BER name=Bern"],
        theirs: &["LIM score=21", "OSL mayor=Di", "-ROM", "CAI name=Cairo"],
        merged: &[
            "LIM mayor=Eva score=21",
            "OSL mayor=Di score=",
            "-ROM",
            "BER name=Bern",
            "CAI name=Cairo",
        ],
        ..Case::default()
    });
}

#[test]
fn edits_to_the_same_field_conflict_unless_they_agree() {
    check(Case {
        ours: &["KYO mayor=", "LIM mayor=Eva seat=7", "OSL mayor=Di"],
        theirs: &["KYO mayor=Ren", "LIM mayor=Luis score=21", "OSL mayor=Di"],
        conflicts: &["field KYO mayor=Aki|-|Ren", "field LIM mayor=Ana|Eva|Luis"],
        merged: &["LIM seat=7 score=21", "OSL mayor=Di"],
        after_ours: &["KYO mayor=", "LIM mayor=Eva"],
        after_theirs: &["KYO mayor=Ren", "LIM mayor=Luis"],
        ..Case::default()
    });
}

#[test]
fn a_deletion_conflicts_with_an_edit() {
    check(Case {
        ours: &["-KYO", "OSL mayor=Di"],
        theirs: &["KYO mayor=Ren", "-OSL"],
        conflicts: &[
            "modify/delete KYO code=KYO|-|KYO hall=east|-|east mayor=Aki|-|Ren name=Kyoto|-|Kyoto score=10|-|10 seat=1|-|1",
            "modify/delete OSL code=OSL|OSL|- hall=west|west|- mayor=Bo|Di|- name=Oslo|Oslo|- score=30|30|- seat=1|1|-",
        ],
        after_ours: &["-KYO", "OSL mayor=Di"],
        after_theirs: &["KYO mayor=Ren", "-OSL"],
        ..Case::default()
    });
}

#[test]
fn rows_added_under_one_key_conflict_unless_they_agree() {
    check(Case {
        ours: &["BER name=Bern mayor=Urs seat=5", "CAI name=Cairo"],
        theirs: &["BER name=Bern mayor=Kai score=50", "CAI name=Cairo"],
        conflicts: &["add/add BER mayor=-|Urs|Kai score=-|-|50 seat=-|5|-"],
        merged: &["CAI name=Cairo"],
        after_ours: &["BER name=Bern mayor=Urs seat=5"],
        after_theirs: &["BER name=Bern mayor=Kai score=50"],
        ..Case::default()
    });
}

const UNIQUE_MAYOR: &str = "fields.mayor.unique = true";
const UNIQUE_PAIR: &str = "unique = ['hall', 'seat']";

#[test]
fn a_unique_value_that_both_sides_claim_conflicts() {
    check(Case {
        schema: UNIQUE_MAYOR,
        ours: &["LIM mayor=Eva score=21"],
        theirs: &["OSL mayor=Eva score=31"],
        conflicts: &["unique LIM mayor=Ana|Eva|Ana", "unique OSL mayor=Bo|Bo|Eva"],
        merged: &["LIM score=21", "OSL score=31"],
        after_ours: &["LIM mayor=Eva"],
        after_theirs: &["OSL mayor=Eva"],
    });
}

#[test]
fn a_unique_value_conflicts_across_the_parts_of_a_split_table() {
    check(Case {
        schema: UNIQUE_MAYOR,
        ours: &["KYO mayor=Eva score=11"],
        theirs: &["OSL mayor=Eva score=31"],
        conflicts: &["unique KYO mayor=Aki|Eva|Aki", "unique OSL mayor=Bo|Bo|Eva"],
        merged: &["KYO score=11", "OSL score=31"],
        after_ours: &["KYO mayor=Eva"],
        after_theirs: &["OSL mayor=Eva"],
    });
}

#[test]
fn a_new_row_that_loses_a_unique_value_stays_without_it() {
    check(Case {
        schema: UNIQUE_MAYOR,
        ours: &["BER name=Bern mayor=Eva"],
        theirs: &["CAI name=Cairo mayor=Eva"],
        conflicts: &["unique BER mayor=-|Eva|-", "unique CAI mayor=-|-|Eva"],
        merged: &["BER name=Bern", "CAI name=Cairo"],
        after_ours: &["BER mayor=Eva"],
        after_theirs: &["CAI mayor=Eva"],
    });
}

#[test]
fn a_unique_pair_that_both_sides_claim_conflicts() {
    check(Case {
        schema: UNIQUE_PAIR,
        ours: &["LIM hall=north seat=9"],
        theirs: &["OSL hall=north seat=9"],
        conflicts: &[
            "unique LIM hall=east|north|east seat=2|9|2",
            "unique OSL hall=west|west|north seat=1|1|9",
        ],
        after_ours: &["LIM hall=north seat=9"],
        after_theirs: &["OSL hall=north seat=9"],
        ..Case::default()
    });
}

#[test]
fn a_unique_pair_conflicts_where_each_side_changed_one_of_its_fields() {
    check(Case {
        schema: UNIQUE_PAIR,
        ours: &["LIM hall=north"],
        theirs: &["LIM seat=9", "OSL hall=north seat=9"],
        conflicts: &[
            "unique LIM hall=east|north|east seat=2|2|9",
            "unique OSL hall=west|west|north seat=1|1|9",
        ],
        after_ours: &["LIM hall=north"],
        after_theirs: &["LIM seat=9", "OSL hall=north seat=9"],
        ..Case::default()
    });
}

#[test]
fn a_unique_pair_conflicts_between_new_rows() {
    check(Case {
        schema: UNIQUE_PAIR,
        ours: &["BER name=Bern hall=east seat=9"],
        theirs: &["CAI name=Cairo hall=east seat=9"],
        conflicts: &[
            "unique BER hall=-|east|- seat=-|9|-",
            "unique CAI hall=-|-|east seat=-|-|9",
        ],
        merged: &["BER name=Bern", "CAI name=Cairo"],
        after_ours: &["BER hall=east seat=9"],
        after_theirs: &["CAI hall=east seat=9"],
    });
}

#[test]
fn a_unique_pair_conflicts_where_one_row_came_to_it_by_one_field() {
    check(Case {
        schema: UNIQUE_PAIR,
        ours: &["KYO seat=9"],
        theirs: &["OSL hall=east seat=9"],
        conflicts: &["unique KYO seat=1|9|1", "unique OSL hall=west|west|east seat=1|1|9"],
        after_ours: &["KYO seat=9"],
        after_theirs: &["OSL hall=east seat=9"],
        ..Case::default()
    });
}

#[test]
fn rows_may_share_half_of_a_unique_pair() {
    check(Case {
        schema: UNIQUE_PAIR,
        ours: &["LIM seat=9"],
        theirs: &["OSL seat=9"],
        merged: &["LIM seat=9", "OSL seat=9"],
        ..Case::default()
    });
}

#[test]
fn a_policy_settles_its_field_unless_a_side_removed_that() {
    check(Case {
        schema: "fields.score.merge = 'max'",
        ours: &["KYO score=100", "LIM score=21 mayor=Eva", "OSL score="],
        theirs: &["KYO score=99", "LIM score=22 mayor=Luis", "OSL score=31"],
        conflicts: &["field LIM mayor=Ana|Eva|Luis", "field OSL score=30|-|31"],
        merged: &["KYO score=100", "LIM score=22"],
        after_ours: &["LIM mayor=Eva", "OSL score="],
        after_theirs: &["LIM mayor=Luis", "OSL score=31"],
    });
}

#[test]
fn a_policy_of_the_table_lets_the_later_edit_win() {
    check(Case {
        schema: "merge = 'latest:score'",
        ours: &["KYO mayor=Ren score=12", "LIM mayor=Eva score=21"],
        theirs: &["KYO mayor=Sho score=11", "LIM mayor=Luis score=22"],
        merged: &["KYO mayor=Ren score=12", "LIM mayor=Luis score=22"],
        ..Case::default()
    });
}

#[test]
fn a_choice_that_repeats_a_unique_value_is_a_new_conflict() {
    let base = Rows::cities();
    let (ours, theirs) = (
        base.with(&["LIM mayor=Eva", "OSL mayor=Di"]),
        base.with(&["LIM mayor=Di", "OSL mayor=Kai"]),
    );
    let expected = ["unique LIM mayor=Ana|Eva|Di", "unique OSL mayor=Bo|Di|Kai"]
        .map(String::from)
        .to_vec();
    assert_every_kind(expected, |kind| {
        let table = Table::new(kind, UNIQUE_MAYOR, &base);
        table.diverge(&base, &ours, &theirs);
        table.conflicts_after(&[("LIM", "--theirs"), ("OSL", "--ours")])
    });
}
