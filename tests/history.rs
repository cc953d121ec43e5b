//! `log`, `blame`, `restore` and `--rev`.

use crate::support::*;

/// A merge of two edits to `$A`, commits that change no record, and a rename.
fn with_history() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Osaka; git tsdb rm users.dov $B",
    );
    sandbox.ok("git merge topic -m Merge; git tsdb set users.dov $A name=Al; git commit -nam Padded");
    sandbox.ok("git tsdb compact; git commit --allow-empty -am Compacted; git commit --allow-empty -m Empty");
    sandbox.ok("git mv users.dov people.dov; git commit -m Renamed");
    sandbox
}

fn json_lines(text: &str) -> impl Iterator<Item = serde_json::Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap())
}

fn logged(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    logged_with_warnings(sandbox, arguments, &[])
}

fn logged_with_warnings(sandbox: &Sandbox, arguments: &str, warnings: &[&str]) -> Vec<String> {
    let log = sandbox.warns(&format!("git tsdb log {arguments} --format jsonl"), warnings);
    json_lines(&log)
        .map(|entry| entry["subject"].as_str().unwrap().into())
        .collect()
}

/// The subject of the commit that each field is blamed on.
fn blamed(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    blamed_with_warnings(sandbox, arguments, &[])
}

fn blamed_with_warnings(sandbox: &Sandbox, arguments: &str, warnings: &[&str]) -> Vec<String> {
    let subject = |field: serde_json::Value| {
        sandbox
            .run(&format!("git show -s --format=%s {}", field["commit"]))
            .stdout
            .trim()
            .into()
    };
    json_lines(&sandbox.warns(&format!("git tsdb blame {arguments} --format jsonl"), warnings))
        .map(subject)
        .collect()
}

#[test]
fn log_follows_a_record_or_a_field_through_merges_and_renames() {
    let sandbox = with_history();
    let mut all = logged(&sandbox, "people.dov $A");
    all[1..3].sort();
    assert_eq!(all, ["Padded", "Ours", "Theirs", "Add users"]);
    assert_eq!(logged(&sandbox, "people.dov $A --key city"), ["Theirs", "Add users"]);
    assert_eq!(logged(&sandbox, "people.dov $B"), ["Theirs", "Add users"]);
    let entry = r#"{"path":"users.dov","id":"$A","change":"modified","fields":{"city":{"old":"Tokyo","new":"Osaka"}},"commit":""#;
    sandbox.says(
        0,
        "git tsdb log people.dov --key city --format jsonl",
        &[entry, r#""author":"Topic Author","date":"20"#],
    );
}

#[test]
fn blame_credits_each_field_to_the_commit_that_gave_its_value() {
    let sandbox = with_history();
    assert_eq!(
        blamed(&sandbox, "people.dov"),
        ["Ours", "Theirs", "Padded", "Add users", "Add users", "Add users"]
    );
    assert_eq!(
        blamed(&sandbox, "users.dov $A --rev topic"),
        ["Add users", "Theirs", "Add users"]
    );
    sandbox.says(
        0,
        "git tsdb set people.dov $A age=40; git tsdb blame people.dov $A",
        &["Not committed yet  age: 40"],
    );
}

#[test]
fn a_value_chosen_in_a_merge_is_credited_to_the_merge() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(crate::merge::CLASH[0], crate::merge::CLASH[1]);
    sandbox.ok("! git merge topic; git tsdb resolve users.dov --set city=Nara; git commit -m Merge");
    assert_eq!(blamed(&sandbox, "users.dov $A"), ["Ours", "Merge", "Add users"]);
    assert_eq!(logged(&sandbox, "users.dov $A --key age"), ["Ours", "Add users"]);
}

#[test]
fn a_broken_version_is_skipped_with_a_warning() {
    let sandbox = Sandbox::repo();
    sandbox.ok("echo oops >> users.dov$PART_A; git commit -nam Broken; git checkout HEAD~ users.dov; git tsdb set users.dov $A age=31; git commit -am Mended");
    let skipped = ["skipped the broken version"];
    assert_eq!(
        logged_with_warnings(&sandbox, "users.dov $A", &skipped),
        ["Mended", "Add users"]
    );
    assert_eq!(
        blamed_with_warnings(&sandbox, "users.dov $A", &skipped),
        ["Mended", "Add users", "Add users"]
    );
    let place = format!(
        "users.dov$PART_A:{}",
        sandbox.ok("git show HEAD~:users.dov$PART_A").lines().count()
    );
    sandbox.says(
        0,
        "git tsdb log users.dov",
        &["warning: skipped the broken version", &place],
    );
}

#[test]
fn restore_brings_back_a_record_or_one_field() {
    let sandbox = with_history();
    sandbox.ok(
        "git tsdb restore people.dov $B --source topic~; git tsdb restore people.dov $A --source topic~ --key city",
    );
    sandbox.ok("git tsdb set people.dov $C age=10 new=1; git tsdb restore people.dov $C");
    sandbox.prints(
        "git tsdb diff --format atv",
        "~$A\tcity=Tokyo\n+$B\tage=41\tcity=Paris\tname=Bob\n",
    );
}

#[test]
fn rev_reads_a_commit_from_any_folder_without_a_checkout() {
    let sandbox = with_history();
    let commands = "git tsdb filter ../users.dov 'ngt age 40' --rev topic~; git tsdb records ../users.dov $B --rev topic; git tsdb check --rev topic";
    sandbox.prints(
        &format!("mkdir sub; cd sub; {commands}"),
        "$B\n{\"_uuid\":\"$B\",\"_missing\":true}\n",
    );
}

#[test]
fn an_unknown_revision_id_or_key_gets_a_suggestion() {
    let sandbox = with_history();
    for command in ["log", "blame", "restore"] {
        sandbox.refuses(
            &format!("git tsdb {command} people.dov NGk26chcv001"),
            &["did you mean $A?"],
        );
        sandbox.refuses(
            &format!("git tsdb {command} people.dov $A --rev topc"),
            &["did you mean 'topic'?"],
        );
    }
    for command in ["log", "restore"] {
        sandbox.refuses(
            &format!("git tsdb {command} people.dov $A --key ctiy"),
            &["did you mean 'city'?"],
        );
    }
}

#[test]
fn history_reads_the_same_loose_and_through_chains_of_deltas() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.dov", &many_records(8000));
    let edit = format!(
        "git tsdb set users.dov $(printf '{}%07d' $((i * 613))) note=$i; git tsdb add users.dov n=$i",
        &nth_id(0)[..5]
    );
    sandbox.ok(&format!("for i in $(seq 12); do git commit -qam $i; {edit}; done"));
    let read = "git tsdb log users.dov --format jsonl; git tsdb blame users.dov --rev HEAD";
    let loose = sandbox.ok(read);
    assert_has(&loose, &[r#""note":{"old":null,"new":"11"}"#]);
    for by_offset in [true, false] {
        sandbox.ok(&format!("git -c repack.useDeltaBaseOffset={by_offset} repack -qadf --window 2; git verify-pack -v .git/objects/pack/*.idx | grep 'chain length = 3'"));
        assert!(sandbox.ok(read) == loose);
    }
}

/// What the merge commit at `HEAD` is credited with: the change, the id's last digit and the fields, for each record.
fn credited_to_merge(sandbox: &Sandbox) -> Vec<String> {
    let log = sandbox.ok("git tsdb log users.dov --format jsonl");
    let of_merge = json_lines(&log).filter(|entry| entry["subject"] == "Merge");
    of_merge
        .map(|entry| {
            format!(
                "{} {} {}",
                entry["change"],
                &entry["id"].as_str().unwrap()[11..],
                entry["fields"]
            )
            .replace('"', "")
        })
        .collect()
}

#[test]
fn a_merge_commit_is_credited_with_what_it_added_deleted_or_undid_itself() {
    let sandbox = Sandbox::repo();
    sandbox.write("../add.atv", "+$D\tn=1\n");
    sandbox.diverge(
        "git tsdb set users.dov $A age=31 city=Rome; git tsdb rm users.dov $C",
        "git tsdb set users.dov $A name=Ada city=Oslo; git tsdb set users.dov $B age=42; git tsdb apply users.dov ../add.atv",
    );
    for (by_hand, expected) in [
        ("", &[][..]),
        ("git tsdb rm users.dov $D", &["deleted 4 {n:{new:null,old:1}}"]),
        (
            "git tsdb set users.dov $B age=41",
            &["modified 2 {age:{new:41,old:42}}"],
        ),
        (
            "git tsdb set users.dov $A name=Alice city=Nara",
            &["modified 1 {city:{new:Nara,old:Rome},name:{new:Alice,old:Ada}}"],
        ),
        (
            "git tsdb rm users.dov $A",
            &["deleted 1 {age:{new:null,old:31},city:{new:null,old:Rome},name:{new:null,old:Alice}}"],
        ),
        (
            "git tsdb restore users.dov $C --source topic",
            &["added 3 {age:{new:9,old:null},city:{new:Tokyo,old:null},name:{new:Carol,old:null}}"],
        ),
    ] {
        sandbox.ok(&format!("git switch -q --detach main; git -c tsdb.favor=theirs merge -q --no-commit topic\n{by_hand}\ngit commit -qam Merge"));
        assert_eq!(credited_to_merge(&sandbox), expected, "{by_hand}");
    }
    // The table is the first parent's very blob, and yet the other side's commit and its undoing show.
    sandbox.says(
        0,
        "git switch -q --detach main; git merge -q -s ours topic -m Merge; git tsdb log users.dov $B",
        &["41 → 42", "42 → 41"],
    );
}

#[test]
fn keeping_either_side_of_a_deletion_is_no_change_of_the_merge() {
    let sandbox = Sandbox::repo();
    sandbox.diverge("git tsdb rm users.dov $A", "git tsdb set users.dov $A age=31");
    for side in ["ours", "theirs"] {
        sandbox.ok(&format!(
            "git switch -q --detach main; git -c tsdb.favor={side} merge -q topic -m Merge"
        ));
        assert_eq!(credited_to_merge(&sandbox), [""; 0], "{side}");
    }
}

#[test]
fn a_stamp_does_not_change_the_log() {
    for stamp in ["20260101000001", "20260101000009"] {
        let sandbox = Sandbox::repo();
        sandbox.diverge(
            &format!("git tsdb set users.dov $A city=Rome; sed -i '$s/.*/# {stamp}/' users.dov"),
            "git tsdb set users.dov $A city=Oslo; sed -i '$s/.*/# 20260101000005/' users.dov",
        );
        sandbox.says(
            0,
            "git -c tsdb.favor=theirs merge -q topic; git tsdb log users.dov $A",
            &["Tokyo → Rome", "Tokyo → Oslo"],
        );
    }
}

#[test]
fn a_rename_is_followed_by_ids_even_with_an_edit_and_not_to_a_stranger() {
    let sandbox = Sandbox::repo();
    sandbox.write("few.dov", "$A\tn=1\n\n");
    sandbox.write("stranger.dov", "$D\tn=1\n\n");
    sandbox.write("fresh.new", "NGk26cHcv009\tn=1\n\n");
    sandbox.ok("echo text > notes; git add .; git commit -qm More; git rm -q few.dov stranger.dov notes
                git mv users.dov people.dov; git tsdb set people.dov $B city=Oslo; sed s/9/8/ fresh.new > fresh.dov; git add .; git commit -qm Rename");
    sandbox.prints(
        r#"git tsdb log people.dov $B --format jsonl | cut -d'"' -f4,12"#,
        "people.dov\"modified\nusers.dov\"added\n",
    );
    sandbox.prints(
        r#"git tsdb log fresh.dov --format jsonl | cut -d'"' -f4,12"#,
        "fresh.dov\"added\n",
    );
    sandbox.prints(
        "git tsdb restore people.dov $B --source HEAD~1; git tsdb query people.dov city=Paris",
        "$B\n",
    );
}

#[test]
fn restore_brings_a_records_comments_back_with_it_and_one_field_leaves_them_alone() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "sed -i \"/^$B/i # about Bob\" users.dov$PART_B; git commit -qam Comment; head -4 users.dov$PART_B > ../wanted",
    );
    for damage in ["git tsdb rm users.dov $B", "sed -i s/about/not/ users.dov$PART_B"] {
        sandbox.says(
            0,
            &format!("{damage}; git tsdb restore users.dov $A $B; head -4 users.dov$PART_B | cmp - ../wanted"),
            &["Restored 1 record "],
        );
    }
    sandbox.ok("sed -i s/about/not/ users.dov$PART_B; git tsdb set users.dov $B age=1 extra=1; git tsdb restore users.dov $B --key age --key extra");
    sandbox.prints(
        "git tsdb compact; sed -n 2,3p users.dov$PART_B",
        "# not Bob\n$B\tage=41\tcity=Paris\tname=Bob\n",
    );
    sandbox.refuses("git tsdb restore users.dov $B --key cty", &["did you mean 'city'"]);
    sandbox.ok("git tsdb rm users.dov $C; echo \"+$D\tn=1\" | git tsdb apply users.dov");
    sandbox.refuses("git tsdb restore users.dov $C --key age", &["has been deleted"]);
    sandbox.refuses("git tsdb restore users.dov $D", &["`git tsdb rm users.dov $D`"]);
}

#[test]
fn a_broken_version_is_reported_once_and_the_last_good_one_is_blamed() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        "echo broken >> users.dov$PART_A; git commit -qam Broken --no-verify; git commit -q --allow-empty -m Later",
    );
    let broken = sandbox.ok("git rev-parse --short=7 HEAD~");
    let ran = sandbox.says(
        0,
        "git tsdb blame users.dov $A --rev HEAD",
        &["name: Alice", broken.trim()],
    );
    assert_eq!(ran.stderr.matches("skipped the broken version").count(), 1);
}
