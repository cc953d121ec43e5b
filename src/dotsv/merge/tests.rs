//! Tests of what happens after a merge: reading its conflicts back, finding hand edits, and choosing.
//!
//! A table is written on one line: `;` ends a line, a space is a tab, and `$A` to `$D` are ids. What the merge itself
//! gives is tested by the cases in `fixtures/merge`.

use std::sync::Arc;

use super::inputs::Inputs;
use super::merge;
use super::remerge::without_shared_hunks;
use crate::dotsv::hunks::read_conflicts;
use crate::merge::*;
use crate::model::{Id, Key, Value};
use crate::schema::Schema;
use crate::store;
use crate::support::bytes::Bytes;
use crate::syntax::PastMerge;

fn text(short: &str) -> String {
    let mut text = String::new();
    for line in short.split_terminator(';') {
        let is_verbatim = line.starts_with(['#', '<', '|', '=', '>']);
        text += &if is_verbatim {
            line.into()
        } else {
            line.replace(' ', "\t")
        };
        text.push('\n');
    }
    for (name, digit) in ["$A", "$B", "$C", "$D"].into_iter().zip(1..) {
        text = text.replace(name, &format!("NGk26cHcv00{digit}"));
    }
    text
}

fn bytes(text: impl Into<Vec<u8>>) -> Arc<Bytes> {
    Arc::new(text.into().into())
}

fn file(short: &str) -> Result<ConflictedFile, store::Error> {
    read_conflicts("t.dov", &bytes(text(short)))
}

#[track_caller]
fn assert_text(found: &[u8], expected: &str) {
    assert_eq!(String::from_utf8_lossy(found), text(expected));
}

struct Case {
    inputs: Inputs,
    options: Options,
}

impl Case {
    fn new(base: &str, ours: &str, theirs: &str, schema: &str) -> Self {
        let texts = Sides { base, ours, theirs }.map(|short| bytes(text(short)));
        Self {
            inputs: Inputs::parse(&Sides::default(), &texts, &Options::default()).unwrap(),
            options: Options {
                rules: Rules::of(Some(&Schema::parse("t", schema.as_bytes()).unwrap())),
                ..Options::default()
            },
        }
    }

    fn merged(&self) -> Merged {
        merge(&self.inputs, &self.options, &|| false).unwrap()
    }

    fn text(&self) -> String {
        String::from_utf8(self.merged().text.pieces().collect::<Vec<_>>().concat()).unwrap()
    }

    /// The first conflict, read back and reconciled after each `(old, new)` has replaced the first `old` in the file.
    fn edited(&self, edits: &[(&str, &str)]) -> Conflict {
        let mut text = self.text();
        for (old, new) in edits {
            assert!(text.contains(old), "{old} is not in {text}");
            text = text.replacen(old, new, 1);
        }
        let file = read_conflicts("t.dov", &bytes(text)).unwrap();
        let conflict = file.conflicts().next().unwrap().unwrap();
        self.inputs.reconcile(conflict, &self.options.rules)
    }

    fn choose(&self, conflict: &Conflict, version: Version) -> Vec<u8> {
        conflict.choose(version, &self.options.rules)
    }
}

fn disputed(conflict: &Conflict) -> Vec<String> {
    conflict.fields().iter().map(|field| field.key.name()).collect()
}

/// The versions whose choice would drop a hand edit.
fn refused(conflict: &Conflict) -> Vec<&'static str> {
    let versions = Version::ALL.into_iter();
    let losing = versions.filter(|&version| conflict.hand_edit_lost_to(version, |_| true).is_some());
    losing.map(Version::name).collect()
}

fn set(key: &'static str, value: &'static str) -> Assignment<'static> {
    Assignment {
        key: Key::from_text(key.as_bytes()),
        value: Some(Value::from_text(value.as_bytes())),
    }
}

const UNIQUE: &str = "fields.u.unique = true\nfields.v.unique = true";

#[test]
fn every_kind_of_conflict_reads_back_as_the_merge_made_it() {
    for (kind, keys, base, ours, theirs) in [
        ("field", "a", "$A a=1 b=1", "$A a=2 b=2", "$A a=3 b=1"),
        ("field", "a", "$A a=1 b=1", "$A b=1", "$A a=3"),
        ("modify/delete", "a b", "$A a=1 b=1", "$A a=2 b=1", ""),
        ("modify/delete", "a", "$A a=1", "", "$A a=2"),
        ("add/add", "b", "", "$A a=1", "$A a=1 b=1"),
        ("emptied", "a b", "$A a=1 b=1", "$A a=1", "$A b=1"),
        ("header", "#", "# 1", "# 2", ""),
        ("unique", "u v", "", "$A n=1 u=x v=y", "$B u=x v=y"),
    ] {
        let case = Case::new(base, ours, theirs, UNIQUE);
        let conflict = case.edited(&[]);
        assert_eq!(conflict, case.merged().conflicts[0]);
        assert_eq!(
            (conflict.kind.name(), disputed(&conflict).join(" ")),
            (kind, keys.into())
        );
    }
}

#[test]
fn only_hunks_of_one_record_and_with_a_base_are_ours() {
    for (is_by_line, hunk) in [
        (false, "<<<;# c;$A a=1;|||;===;$A a=2;>>>"),
        (false, "<<<;# c;|||;===;>>>"),
        (true, "<<<;$A a=1;===;$A a=2;>>>"),
        (true, "<<<;$A a=1;|||;===;$B a=2;>>>"),
        (true, "<<<;$A a=1;$A a=1;|||;===;>>>"),
        (true, "<<<;$A a=1;|||;# b;===;# c;>>>"),
        (true, "<<<;~$A a=1;|||;===;>>>"),
        (true, "<<<;<<<<<;|||;===;>>>"),
    ] {
        let file = file(&format!("\u{FEFF}{hunk};{hunk};<<<;|||;===;# last;>>>")).unwrap();
        assert_eq!((file.hunk_count(), file.is_merged_by_line()), (3, is_by_line), "{hunk}");
        assert_eq!(file.conflicts().next().unwrap().is_err(), is_by_line, "{hunk}");
    }
}

#[test]
fn a_stray_marker_or_a_mistyped_line_is_reported_with_its_line() {
    for (line, short) in [
        (2, "$A a=1;===;<<<;===;>>>"),
        (1, "<<<;$A a=1;==="),
        (2, "<<<;>>>"),
        (3, "<<<;===;|||;>>>"),
        (3, "<<<;|||;|||;===;>>>"),
    ] {
        let error = file(short).err().unwrap().to_string();
        assert!(
            error.starts_with(&format!("t.dov:{line}: this conflict's markers")),
            "{error}"
        );
    }
    let file = file("<<<;$A a=1;|||;===;# c;$A a;>>>").unwrap();
    assert_eq!(file.conflicts().next().unwrap().unwrap_err().line, 6);
}

#[test]
fn a_conflict_is_written_again_with_its_own_markers() {
    let hunk = "<<< HEAD;$A u=1;||| a (b) (unique, set by ours: u);===;>>> topic";
    let file = file(&format!("$B a=1;{hunk}")).unwrap();
    let found = file.hunks().next().unwrap();
    let mut written = Vec::new();
    file.markers(&found)
        .write_conflict(&file.conflict(&found).unwrap(), &mut written);
    assert_text(&written, hunk);
    assert_text(found.whole_text(), hunk);
}

#[test]
fn records_are_replaced_with_their_comments_but_not_the_header_or_a_hunk() {
    let hunk = "<<<;$B a=1;|||;===;>>>";
    let file = file(&format!("# top;$A a=1;{hunk};# c;$C a=1;$D a=1;;~$A a=2")).unwrap();
    let replaced = file.replace_records(|record, _| {
        let is_kept = record.id().as_str().ends_with('4');
        Ok::<_, store::Error>(if is_kept {
            None
        } else {
            Some([b"#", record.text()].concat())
        })
    });
    let expected = format!("# top;#$A\ta=1;{hunk};## c;$C a=1;$D a=1;;~$A a=2");
    assert_text(&replaced.unwrap(), &expected);
}

#[test]
fn a_choice_changes_only_what_is_in_dispute() {
    let case = Case::new("$A a=1 b=1 c=1", "$A a=2 b=2 c=2", "$A a=3 b=3 c=1", "");
    let conflict = case.edited(&[]);
    assert_text(&case.choose(&conflict, Version::Base), "$A a=1 b=1 c=2");
    let Ok(Progress::Remains(rest)) = conflict.assign(&[set("a", "9")]) else {
        panic!("b is still in dispute");
    };
    assert_text(&case.choose(&rest, Version::Theirs), "$A a=9 b=3 c=2");
}

#[test]
fn a_unique_choice_drops_a_record_only_if_it_cannot_do_without_the_field() {
    for (ours, schema, expected) in [
        ("$A n=1 u=x", UNIQUE, "$A n=1"),
        ("$A u=x", UNIQUE, ""),
        ("$A n=1 u=x", "fields.u = { unique = true, required = true }", ""),
    ] {
        let case = Case::new("", ours, "$B n=2 u=x", schema);
        let conflict = case.edited(&[]);
        let chosen = case.choose(&conflict, Version::Theirs);
        assert_text(&chosen, expected);
        assert_eq!(conflict.is_dropped_by(&chosen), expected.is_empty());
        assert_text(&case.choose(&conflict, Version::Ours), ours);
        assert_text(conflict.claimed_record().unwrap().text(), ours);
    }
}

#[test]
fn a_record_that_each_side_gave_a_contested_value_is_settled_field_by_field() {
    let case = Case::new("$A n=1", "$A n=1 u=x;$B v=y", "$A n=1 v=y;$C u=x", UNIQUE);
    let conflict = case.edited(&[]);
    assert!(conflict.claimed_record().is_none());
    let Ok(Progress::Remains(rest)) = conflict.assign(&[set("u", "z")]) else {
        panic!("v is still in dispute");
    };
    assert_text(rest.claimed_record().unwrap().text(), "$A n=1 u=z v=y");
}

#[test]
fn a_favored_side_that_takes_an_old_value_back_wins_that_too() {
    let mut case = Case::new("$B u=y", "$A u=x;$B u=y", "$B u=x;$C n=1 u=y", UNIQUE);
    case.options.favor = Some(Side::Ours);
    assert_text(case.text().as_bytes(), "$A u=x;$B u=y;$C n=1;;");
}

#[test]
fn merged_arrays_that_repeat_a_unique_value_are_a_conflict() {
    let [base, ours, theirs] =
        [r#"["a"]"#, r#"["a","b"]"#, r#"["a","c"]"#].map(|list| format!(r#"$A u={list};$B u=["a","b","c"]"#));
    let case = Case::new(&base, &ours, &theirs, UNIQUE);
    assert_eq!(case.merged().conflict_count, 1);
    assert_text(&case.choose(&case.edited(&[]), Version::Ours), r#"$A u=["a","b"]"#);
}

#[test]
fn all_folds_are_counted_and_the_first_twenty_are_named() {
    let [ours, theirs] = ['a', 'b'].map(|side| {
        (10..35)
            .map(|n| format!("NGk26cHcv{side}{n} u={n};"))
            .collect::<String>()
    });
    let merged = Case::new("", &ours, &theirs, UNIQUE).merged();
    assert_eq!(
        (merged.fold_count, merged.folds.len(), merged.conflict_count),
        (25, 20, 0)
    );
    let fold = &merged.folds[19];
    assert_eq!(
        [fold.kept.as_str(), fold.dropped.as_str()],
        ["NGk26cHcva29", "NGk26cHcvb29"]
    );
}

#[test]
fn a_hand_edit_of_a_field_that_had_merged_stays_whichever_side_is_chosen() {
    let case = Case::new("$A a=1 b=1", "$A a=2 b=2", "$A a=3 b=1", "");
    for (edit, expected) in [
        (("a=2\tb=2", "a=2\tb=9"), "b=9"),
        (("a=3\tb=2", "a=3\tb=9"), "b=9"),
        (("a=2\tb=2", "a=2\tb=1"), "b=1"),
        (("a=3\tb=2", "a=3\tb=1"), "b=1"),
        (("a=3\tb=2", "a=3\tc=9"), "c=9"),
    ] {
        let conflict = case.edited(&[edit]);
        assert_eq!((disputed(&conflict), refused(&conflict)), (vec!["a".into()], vec![]));
        for (version, value) in Version::ALL.into_iter().zip(1..) {
            assert_text(&case.choose(&conflict, version), &format!("$A a={value} {expected}"));
        }
    }
}

#[test]
fn a_hand_edit_of_what_is_in_dispute_is_only_kept_by_choosing_its_line() {
    let fields = Case::new("$A a=1 b=1 c=1", "$A a=2 b=2 c=2", "$A a=3 b=3 c=1", "");
    assert_eq!(refused(&fields.edited(&[("a=2", "a=9")])), ["base", "theirs"]);
    assert_eq!(refused(&fields.edited(&[("a=2", "a=8"), ("a=3", "a=9")])), ["base"]);
    assert_eq!(refused(&fields.edited(&[("c=2", "c=8"), ("c=2", "c=9")])), ["base"]);
    assert!(refused(&fields.edited(&[("a=2", "a=9"), ("a=3", "a=9")])).is_empty());
    let back_to_base = fields.edited(&[("a=3", "a=1")]);
    assert_text(&fields.choose(&back_to_base, Version::Theirs), "$A a=1 b=3 c=2");
    assert!(
        back_to_base
            .hand_edit_lost_to(Version::Ours, |key| key.name() == "b")
            .is_none()
    );

    let deleted = Case::new("$A a=1 b=1", "", "$A a=2 b=1", "");
    assert_eq!(refused(&deleted.edited(&[("a=2\tb=1", "a=2")])), ["base", "ours"]);
    let header = Case::new("# 1", "# 2", "# 3", "");
    assert_eq!(refused(&header.edited(&[("# 3", "# 4")])), ["base", "ours"]);
    let footer = Case::new("$A a=1;# 1", "$A a=1;# 2", "$A a=1;# 3", "");
    assert!(refused(&footer.edited(&[])).is_empty());
    let unique = Case::new("", "$A n=1 u=x", "$B u=x", UNIQUE);
    assert_eq!(refused(&unique.edited(&[("u=x", "u=y")])), ["base", "theirs"]);
    assert!(refused(&unique.edited(&[("n=1", "n=2")])).is_empty());
}

#[test]
fn what_the_merge_wrote_is_never_taken_for_a_hand_edit() {
    let mut case = Case::new("$A a=1", "$A a=2", "$A a=3", "");
    let conflict = case.edited(&[]);
    case.options.rules = Rules::of(Some(&Schema::parse("t", b"merge = 'max'").unwrap()));
    assert_eq!(case.inputs.reconcile(conflict.clone(), &case.options.rules), conflict);

    // Earlier versions named only the first of a record's contested fields.
    let case = Case::new("$A n=1", "$A n=1 u=x v=y", "$A n=1;$B u=x v=y", UNIQUE);
    let conflict = case.edited(&[(" (unique, set by ours: v)", "")]);
    assert_text(&case.choose(&conflict, Version::Ours), "$A n=1 u=x v=y");
    assert!(refused(&conflict).is_empty());

    // The schema may have lost its unique field since the merge.
    let mut case = Case::new("$A n=1", "$A n=1 u=x", "$A n=1;$B u=x", UNIQUE);
    let conflict = case.edited(&[]);
    case.options.rules = Rules::default();
    assert_eq!(case.inputs.reconcile(conflict.clone(), &case.options.rules), conflict);
}

#[test]
fn a_hand_edit_beside_a_contested_value_stays() {
    let case = Case::new("$A n=1", "$A n=2 u=x", "$A n=1;$B u=x", UNIQUE);
    let conflict = case.edited(&[("n=2", "n=9")]);
    assert_text(&case.choose(&conflict, Version::Theirs), "$A n=9");
}

#[test]
fn without_the_index_a_change_to_one_line_merges_like_any_other() {
    let file = file("<<<;$A a=2 b=9;|||;$A a=1 b=1;===;$A a=3 b=1;>>>").unwrap();
    let conflict = file.conflicts().next().unwrap().unwrap();
    assert_text(&conflict.choose(Version::Theirs, &Rules::default()), "$A a=3 b=9");
}

#[test]
fn a_policy_that_was_unsure_says_why() {
    let [november, december] = ["at=20261102120000", "at=20261201120000"];
    for (schema, base, doubt) in [
        ("merge = 'latest:at'", "at=1", Some(Doubt::DayOrMonthFirst)),
        ("fields.s.merge = 'latest:at'", november, Some(Doubt::DayOrMonthFirst)),
        ("fields.at.merge = 'min'", "at=1", Some(Doubt::DayOrMonthFirst)),
        ("merge = 'text'", "at=1", None),
    ] {
        let [base, ours, theirs] = [(base, 1), (november, 2), (december, 3)].map(|(at, s)| format!("$A {at} s={s}"));
        let case = Case::new(&base, &ours, &theirs, schema);
        let expected = doubt.map(|doubt| (Key::from_text(b"at"), doubt));
        assert_eq!(case.edited(&[]).doubt(&case.options.rules), expected, "{schema}");
    }
}

#[test]
fn hunks_are_only_taken_out_if_the_base_has_the_same_ones() {
    let [one, other] = ["<<<;$A a=1;===;$A a=2;>>>", "<<<;$A a=1;===;$A a=3;>>>"];
    let shared = |texts: [&str; 3]| without_shared_hunks(&Sides::from(texts).map(|short| bytes(text(short))));
    assert_text(&shared([one, one, ""]).unwrap().ours, "$A a=1");
    assert!(shared([one, other, ""]).is_none());
    assert!(shared(["", "", ""]).is_none());
}

#[test]
fn id_rows_are_sorted_and_free_of_repeats() {
    let id = |number: u8| Id::parse(format!("NGk26cHcv{number:03}").as_bytes()).unwrap();
    let mut rows = IdRowsBuilder::default();
    for number in (0..100).rev().chain(0..100) {
        rows.push(id(number / 2 * 2), [number]).unwrap();
    }
    let rows = rows.finish().unwrap();
    assert_eq!(rows.len(), 100);
    for number in (0..100).step_by(2) {
        assert_eq!(rows.facts(id(number)).collect::<Vec<_>>(), [[number], [number + 1]]);
        assert!(!rows.contains(id(number + 1)));
    }
}

#[test]
fn a_choice_takes_all_fields_that_belong_together_from_one_side() {
    let case = Case::new(
        "$A amount=1 note=a unit=usd",
        "$A amount=2 note=a unit=usd",
        "$A amount=3 note=b unit=cad",
        "together = [['amount', 'unit']]",
    );
    let conflict = case.edited(&[]);
    assert_eq!(conflict.reason, Some(Reason::Together));
    let rules = &case.options.rules;
    assert_text(&conflict.choose(Version::Ours, rules), "$A amount=2 note=b unit=usd");
    assert_text(&conflict.choose(Version::Theirs, rules), "$A amount=3 note=b unit=cad");
}

#[test]
fn a_whole_record_merges_from_one_side_or_by_its_latest_time() {
    let merged = |ours: &str, schema: &str| Case::new("$A a=1 at=1 b=1", ours, "$A a=1 at=2 b=2", schema).merged();
    assert_eq!(merged("$A a=2 at=1 b=1", "together = true").conflict_count, 1);
    assert_eq!(merged("$A a=2 at=1 b=1", "together = false").conflict_count, 0);
    let latest = merged("$A a=2 at=3 b=1", "together = true\nmerge = 'latest:at'");
    assert_text(&latest.text.joined().unwrap(), "$A a=2 at=3 b=1;;");
}
