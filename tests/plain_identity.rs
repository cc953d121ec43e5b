//! Plain tables whose keys and columns change, through git: what the user is told, and what each choice gives.

use crate::support::*;

const PEOPLE: &str = "code,name,state\n1,Ada,open\n2,Bo,open\n3,Cy,open\n4,Di,open\n";
const WITHOUT_BO: &str = "code,name,state\n1,Ada,open\n2,Cy,open\n3,Di,open\n";

/// A merge of these three texts of `t.csv` that has stopped, and said `parts`. `conflicts` must say them too.
#[track_caller]
fn stopped([base, ours, theirs]: [&str; 3], parts: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with_plain("t.csv", base);
    sandbox.diverge_in("t.csv", ours, theirs);
    sandbox.says(1, "git merge topic", parts);
    sandbox.says(0, "git tsdb conflicts", parts);
    sandbox
}

#[test]
fn a_conflict_names_both_keys_of_a_row_and_either_one_resolves_it() {
    let ours = WITHOUT_BO.replace("Cy,open", "Cy,away");
    for key in ["3", "2"] {
        let sandbox = stopped(
            [PEOPLE, &ours, &PEOPLE.replace("Cy,open", "Cy,banned")],
            &["in 3 (Cy), now 2"],
        );
        sandbox.says(
            0,
            "git tsdb conflicts --format jsonl",
            &[r#""id":"3""#, r#""new_ids":["2"]"#],
        );
        sandbox.prints(
            &format!("git tsdb resolve t.csv {key} --theirs; git show :t.csv"),
            &ours.replace("away", "banned"),
        );
    }
}

#[test]
fn a_choice_between_two_things_with_one_key_never_mixes_them() {
    let base = "code,name,city,note\n1,Ada,Lima,\n2,Bo,Oslo,\n";
    let (ours, theirs) = (
        base.replace("Bo,Oslo", "Zed,Rome"),
        base.replace("Bo,Oslo,", "Bob,Oslo,dead"),
    );
    let sandbox = stopped([base, &ours, &theirs], &["ours kept its key and nothing distinctive"]);
    sandbox.says(0, "git tsdb conflicts --format jsonl", &[r#""reason":"replaced""#]);
    sandbox.prints("git tsdb resolve --ours; cat t.csv", &ours);
    sandbox.prints("git checkout -qm t.csv; git tsdb resolve --theirs; cat t.csv", &theirs);
    // A choice for one field says that it is the same row.
    sandbox.prints(
        "git checkout -qm t.csv; git tsdb resolve t.csv 2 --key name --theirs; tail -n 1 t.csv",
        "2,Bob,Rome,dead\n",
    );
}

#[test]
fn a_row_whose_key_was_taken_gets_a_free_one() {
    let ours = "code,name,state\n1,Al,open\n2,Ada,open\n3,Bo,open\n4,Cy,open\n5,Di,open\n";
    let said = [
        "unique conflict in 5 (Ed): ours has that key on another row",
        "t.csv 5 --set COLUMN=KEY",
    ];
    let sandbox = stopped([PEOPLE, ours, &format!("{PEOPLE}5,Ed,open\n")], &said);
    sandbox.prints(
        "git tsdb resolve t.csv 5 --set code=6; git show :t.csv",
        &format!("{ours}6,Ed,open\n"),
    );
}

#[test]
fn a_possible_rename_offers_both_readings_in_both_formats() {
    for (name, base, new_row) in [
        ("t.csv", "code,locked\n1,0\n2,0\n3,0\n", "2,"),
        (
            "t.jsonl",
            "{\"code\":1,\"locked\":0}\n{\"code\":2,\"locked\":0}\n{\"code\":3,\"locked\":0}\n",
            "2,\"admin\":",
        ),
    ] {
        let sandbox = Sandbox::with_plain(name, base);
        let ours = base.replace("locked", "admin");
        sandbox.diverge(
            &format!("sed -i s/locked/admin/ {name}"),
            &format!("sed -i '/2/s/0/1/' {name}"),
        );
        let said = sandbox.says(
            1,
            "git merge topic",
            &["If admin is locked under a new name", "--ours drops"],
        );
        sandbox.prints(&format!("git tsdb resolve --ours; cat {name}"), &ours);

        let as_a_rename = said.stderr.split('`').nth(1).unwrap();
        sandbox.prints(
            &format!("git checkout -qm {name}; {as_a_rename}; git tsdb resolve --ours; cat {name}"),
            &ours.replace(&format!("{new_row}0"), &format!("{new_row}1")),
        );
    }
}

#[test]
fn a_value_in_the_old_convention_can_be_taken_converted() {
    let (base, ours) = ("code,price\n1,1.5\n2,2.25\n", "code;price\n1;1,5\n2;2,25\n");
    let said = ["ours changed how a column is written", "ours 1,125 | theirs 1.125"];
    let sandbox = stopped([base, ours, &format!("{base}3,1.125\n")], &said);
    sandbox.prints("git tsdb resolve --ours; git show :t.csv", &format!("{ours}3;1,125\n"));
}

#[test]
fn a_new_value_in_a_rewritten_column_goes_in_with_a_warning() {
    let base = "code,name,weight\n1,awl,1\n2,bit,2\n3,cog,3\n";
    let in_grams = "code,name,weight\n1,awl,1000\n2,bit,2000\n3,cog,3000\n";
    for (theirs, is_warned) in [
        (format!("{base}4,die,4\n"), true),
        (format!("{base}4,die,\n").replace("awl", "axe"), false),
    ] {
        let sandbox = Sandbox::with_plain("t.csv", base);
        sandbox.diverge_in("t.csv", in_grams, &theirs);
        let said = sandbox.ok("git merge topic 2>&1");
        let warning = "warning: t.csv: ours rewrote nearly all of the column 'weight'";
        assert_eq!(said.contains(warning), is_warned, "{said}");
    }
}

#[test]
fn a_merge_that_must_stop_does_so_though_gits_own_would_be_clean() {
    let base = "code,lat,lon\n0,0,0\n1,10,50\n2,11,51\n";
    let (ours, theirs) = (
        "code,lat,lon\n0,0,0\n1,50,10\n2,51,11\n",
        base.replace("lat,lon", "lon,lat"),
    );
    let sandbox = Sandbox::with_plain("t.csv", base);
    sandbox.diverge_in("t.csv", ours, &theirs);
    sandbox.says(1, "git merge topic", &["the other moved its values", "CONFLICT"]);
    assert_has(&sandbox.read("t.csv"), &[ours, &theirs]);

    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.diverge(r"sed -i 's/Ada/Ad\xc3\xa9/' t.csv", r"sed -i 's/Di/D\xe9e/' t.csv");
    sandbox.says(
        1,
        "git merge topic",
        &["t.csv (theirs):5: ", "another encoding", "CONFLICT"],
    );
}

#[test]
fn a_choice_of_order_keeps_the_rows_of_both_sides() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.diverge(
        "echo 'ordered = true' > t.schema.toml; echo 6,Flo,open >> t.csv",
        "echo 5,Ed,open >> t.csv",
    );
    sandbox.says(1, "git merge topic", &["order conflict", "their order matters"]);
    sandbox.says(0, "git tsdb conflicts --format jsonl", &[r#""id":null,"kind":"order""#]);
    sandbox.prints(
        "git tsdb resolve --theirs; git show :t.csv",
        &format!("{PEOPLE}5,Ed,open\n6,Flo,open\n"),
    );
    sandbox.prints(
        "git checkout -qm t.csv; git tsdb resolve --ours; cat t.csv",
        &format!("{PEOPLE}6,Flo,open\n5,Ed,open\n"),
    );
}

#[test]
fn a_schema_says_what_is_wrong_with_its_groups() {
    let sandbox = Sandbox::repo();
    for (word, error) in [
        ("together = ['a', 'b']", "lists of two fields or more"),
        ("together = [['a']]", "lists of two fields or more"),
        ("together = [['a', 'b'], ['b', 'c']]", "each field in one list only"),
        ("ordered = 'yes'", "true or false"),
    ] {
        sandbox.write("users.schema.toml", word);
        sandbox.says(1, "git tsdb check", &["users.schema.toml:1: ", error]);
    }
}

#[test]
fn diff_log_and_blame_follow_a_row_through_a_renumbering() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.ok("sed -i s/Cy,open/Cy,banned/ t.csv; git commit -qam Ban");
    sandbox.write("t.csv", &WITHOUT_BO.replace("Cy,open", "Cy,banned"));
    sandbox.prints(
        "git tsdb diff | grep -v '^diff\\|name:\\|state:'; git commit -qam Renumber",
        "- 2  Bo\n    code: 2\n~ 2  Cy\n    code: 3 → 2\n~ 3  Di\n    code: 4 → 3\n",
    );
    let subjects = |key: &str| {
        format!("git tsdb log t.csv {key} --format jsonl | grep -o '\"subject\":\"[^\"]*' | cut -c12- | uniq")
    };
    sandbox.prints(&subjects("2"), "Renumber\nBan\nAdd t.csv\n");
    // No row has this key any more.
    sandbox.prints(&subjects("4"), "Renumber\nAdd t.csv\n");
    sandbox.ok("git tsdb blame t.csv 2 | grep state | grep $(git rev-parse --short=7 HEAD~)");
}

#[test]
fn a_diff_passes_over_numbers_that_were_respelled_throughout() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n,m\n1,40,a\n2,,b\n3,60,c\n4,70,d\n");
    sandbox.write("t.csv", "code,n,m\n1,40.0,a\n2,,b\n3,60.0,C\n4,75.0,d\n");
    sandbox.prints(
        "git tsdb diff | tail -n +2",
        "~ form\n    spelling of 1 row: 1,40,a → 1,40.0,a\n~ 3\n    m: c → C\n~ 4\n    n: 70 → 75.0\n",
    );
}

#[test]
fn check_reports_an_empty_key_and_warns_where_the_key_is_a_guess() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.write("t.csv", &format!("{PEOPLE}5,Ed,open\n,Flo,open\n4,Gus,open\n"));
    let faults = [
        "t.csv:7: the row has no value in the key 'code'",
        "t.csv:8: the key '4' is also on line 5",
    ];
    sandbox.says(1, "git tsdb check", &faults);
    let said = sandbox.says(0, "sed -i 's/ tsdb-key=code//' .gitattributes; git tsdb check", &faults);
    assert_has(&said.stderr, &["warning: ", "that key is a guess"]);
    sandbox.prints(
        "git tsdb track t.csv --no-key 2>/dev/null; git tsdb check t.csv 2>&1",
        "Checked 1 table: no error.\n",
    );
}

#[test]
fn no_key_takes_the_place_of_a_key_and_the_other_way_round() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.says(
        0,
        "git tsdb track t.csv --no-key",
        &["t.csv: rows are known by their cells alone"],
    );
    sandbox.prints(
        "grep csv .gitattributes; git commit -qam 'No key'",
        "t.csv merge=tsdb tsdb-format=csv -tsdb-key\n",
    );
    sandbox.diverge(
        "echo 5,Ed,open >> t.csv; sed -i s/Bo,open/Bo,a/ t.csv",
        "echo 5,Flo,open >> t.csv; sed -i s/Bo,open/Bo,b/ t.csv",
    );
    sandbox.says(1, "git merge topic", &["field conflict in 2,Bo,open"]);
    sandbox.prints(
        "git tsdb resolve t.csv 2,Bo,open --theirs; tail -n +3 t.csv",
        "2,Bo,b\n3,Cy,open\n4,Di,open\n5,Ed,open\n5,Flo,open\n",
    );
    sandbox.prints(
        "git tsdb track t.csv --key name; grep csv .gitattributes",
        "t.csv merge=tsdb tsdb-format=csv tsdb-key=name\n",
    );
    sandbox.says(2, "git tsdb track t.csv --key name --no-key", &["cannot be used with"]);
}

#[test]
fn the_hint_for_a_row_that_is_the_same_after_all_keeps_both_edits() {
    let base = "code,state,owner,due\nT-1,open,ann,\nT-2,open,bob,\nT-3,done,ann,\n";
    let ours = base.replace("open,ann", "done,bob");
    let hint = "git tsdb resolve t.csv T-1 --set due=friday";
    let sandbox = stopped(
        [base, &ours, &base.replace("open,ann,", "open,ann,friday")],
        &[hint, "Then --ours"],
    );
    sandbox.prints(
        &format!("{hint}; git tsdb resolve --ours; cat t.csv"),
        &ours.replace("done,bob,", "done,bob,friday"),
    );
}

#[test]
fn no_choice_leaves_an_unsure_row_under_both_keys_and_a_repeated_key_gets_a_warning() {
    let base = "code,name,n\n0,Ann,2\n1,Bob,1\n";
    let sandbox = stopped(
        [base, "code,name,n\n0,Bob,1\n1,Ann,2\n", &base.replace("Ann,2", "Ann,9")],
        &["now 1"],
    );
    sandbox.prints(
        "git tsdb resolve --theirs; cat t.csv",
        "code,name,n\n0,Bob,1\n1,Ann,9\n",
    );

    let sandbox = stopped(
        [PEOPLE, WITHOUT_BO, &PEOPLE.replace("Bo,open", "Bo,away")],
        &["modify/delete"],
    );
    sandbox.says(
        1,
        "git tsdb resolve --theirs",
        &[
            "one key on two rows, so t.csv was not staged",
            "t.csv:4: the key '2' is also on line 3",
        ],
    );
}

#[test]
fn restore_gives_no_row_a_key_that_a_renumbering_has_passed_on() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.write("t.csv", &WITHOUT_BO.replace("Cy,open", "Cy,away"));
    sandbox.refuses(
        "git tsdb restore t.csv 2 --source HEAD",
        &["another row has its key now"],
    );
    sandbox.prints(
        "git tsdb restore t.csv 3 --source HEAD 2>/dev/null; cat t.csv",
        WITHOUT_BO,
    );
}

#[test]
fn history_follows_a_row_through_the_merge_of_a_renumbering_and_an_edit() {
    let table = |first: usize| {
        String::from_iter(
            (first..20)
                .zip(0..)
                .map(|(number, key)| format!("{key},n{number},{}\n", 7 * number)),
        )
    };
    let sandbox = Sandbox::with_plain("t.csv", &format!("code,name,q\n{}", table(0)));
    sandbox.diverge_in(
        "t.csv",
        &format!("code,name,q\n{}", table(1)),
        &sandbox.read("t.csv").replace("n5,35", "n5,99"),
    );
    sandbox.ok("git merge -q topic");
    sandbox.says(0, "git tsdb log t.csv 4", &["code: 5 → 4", "q: 35 → 99", "Add t.csv"]);
    sandbox.says(0, "git tsdb blame t.csv 4", &["Topic Author  q: 99"]);
}

#[test]
fn check_warns_of_a_mistyped_name_in_together() {
    let sandbox = Sandbox::with_plain("t.csv", PEOPLE);
    sandbox.write("t.schema.toml", "together = [['name', 'stat']]");
    let said = sandbox.says(
        0,
        "git tsdb check",
        &["`together` names 'stat'", "did you mean 'state'?"],
    );
    assert!(!said.stderr.contains("names 'name'"));
}
