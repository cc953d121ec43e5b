//! Merging plain tables through git, and resolving their conflicts.

use crate::resolve::answer;
use crate::support::*;

/// A merge of these two texts of `t.csv` that has stopped.
fn stopped(ours: &str, theirs: &str) -> Sandbox {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.diverge_in("t.csv", ours, theirs);
    sandbox.says(1, "git merge topic", &["CONFLICT"]);
    sandbox
}

/// It has a conflict in two cells of LIM, one of modify/delete in ROM, and one of add/add in KYI.
fn conflicted() -> Sandbox {
    stopped(
        "code,name,mayor\r\nLIM,\"Lima O\",Oda\r\nOSL,Oslo,Bo\r\nROM,Roma,Cy\r\nKYI,Kyiv,Di\r\n",
        "code,name,mayor\r\nLIM,Lima T,  Teo\r\nOSL,Oslo,Bob\r\nKYI,Kiev,Di\r\n",
    )
}

#[track_caller]
fn assert_staged(sandbox: &Sandbox, rows: &str) {
    let expected = format!("code,name,mayor\n{rows}").replace('\n', "\r\n");
    sandbox.prints("git show :t.csv", &expected);
    sandbox.assert_text("t.csv", &expected);
}

#[test]
fn merge_rebase_and_cherry_pick_go_by_cell() {
    for command in ["git merge -q topic", "git rebase -q topic", "git cherry-pick topic"] {
        let sandbox = Sandbox::with_plain("t.csv", CITIES);
        sandbox.diverge_in("t.csv", &CITIES.replace("Oslo", "OSLO"), &CITIES.replace("Bo", "Di"));
        sandbox.ok(command);
        sandbox.assert_text("t.csv", &CITIES.replace("Oslo,Bo", "OSLO,Di"));
        sandbox.prints("git status --porcelain --ignored", "");
    }
}

#[test]
fn conflicts_are_listed_by_their_keys() {
    let sandbox = conflicted();
    let listed = [
        "field conflict in LIM (Lima O)",
        "mayor: base Ana | ours Oda | theirs Teo",
        "modify/delete conflict in ROM",
        "add/add conflict in KYI",
    ];
    sandbox.says(0, "git tsdb conflicts", &listed);
    sandbox.says(0, "git tsdb conflicts --format jsonl", &[r#"{"path":"t.csv","id":"KYI","kind":"add/add","fields":{"name":{"base":null,"ours":"Kyiv","theirs":"Kiev"}},"key":"KYI"}"#]);
    sandbox.says(0, "git tsdb status", &["3 conflicts"]);
    sandbox.says(1, "git tsdb check", &["t.csv:2: ", "3 errors"]);
    sandbox.refuses("git tsdb query t.csv", &["t.csv:2: ", "conflict marker"]);
    sandbox.refuses(
        "git tsdb resolve t.csv LIN --ours",
        &["no record with the key 'LIN'", "did you mean 'LIM'?"],
    );
}

#[test]
fn a_choice_keeps_the_bytes_of_the_chosen_cells() {
    let sandbox = conflicted();
    sandbox.says(
        0,
        "git tsdb resolve t.csv LIM --key mayor --theirs",
        &["3 conflicts left"],
    );
    sandbox.ok("git tsdb resolve LIM --ours; git tsdb resolve t.csv --where name=Roma --base");
    sandbox.refuses("git tsdb resolve --both", &["--set code="]);
    sandbox.says(0, "git tsdb resolve KYI --both --set code=KIE", &["staged"]);
    assert_staged(
        &sandbox,
        "LIM,\"Lima O\",  Teo\nOSL,Oslo,Bob\nROM,Rome,Cy\nKYI,Kyiv,Di\nKIE,Kiev,Di\n",
    );
    sandbox.prints("git status --porcelain --ignored", "M  t.csv\n");
}

#[test]
fn a_typed_value_is_quoted_as_the_file_needs() {
    let sandbox = conflicted();
    sandbox.refuses(
        "git tsdb resolve t.csv LIM --set mayr=x",
        &["no column 'mayr'", "did you mean 'mayor'?"],
    );
    sandbox.ok("git tsdb resolve t.csv LIM --set name=L 'mayor=a, \"b\"'; git tsdb resolve --theirs");
    assert_staged(&sandbox, "LIM,\"L\",\"a, \"\"b\"\"\"\nOSL,Oslo,Bob\nKYI,Kiev,Di\n");
}

#[test]
fn the_walk_and_mergetool_ask_about_each_cell() {
    let sandbox = conflicted();
    let steps = [
        ("mayor: Teo  (Topic Author", "e"),
        ("New value for mayor", "Zed"),
        ("name: Lima T", "t"),
        ("theirs deleted it", "o"),
        ("[k]eep both", "t"),
    ];
    answer(&mut sandbox.terminal("NO_COLOR=1 git mergetool --tool=tsdb"), &steps);
    assert_staged(&sandbox, "LIM,Lima T,  Zed\nOSL,Oslo,Bob\nROM,Roma,Cy\nKYI,Kiev,Di\n");
}

#[test]
fn a_hand_edit_between_the_markers_is_never_dropped() {
    let sandbox = stopped(&CITIES.replace("Bo", "Oda"), &CITIES.replace("Bo", "Teo"));
    sandbox.ok("sed -i 's/Oslo,Oda/Christiania,Mine/' t.csv");
    sandbox.refuses(
        "git tsdb resolve --theirs",
        &["'mayor' of OSL was edited by hand on the ours line", "t.csv OSL --ours"],
    );
    sandbox.ok("sed -i s/Mine/Oda/ t.csv; git tsdb resolve --theirs");
    assert_staged(&sandbox, "LIM,\"Lima\",Ana\nOSL,Christiania,Teo\nROM,Rome,Cy\n");
}

#[test]
fn a_merge_is_redone_from_the_index_and_hand_work_is_saved() {
    let sandbox = conflicted();
    sandbox.ok("git checkout -q --ours t.csv; git tsdb resolve --theirs");
    assert_staged(&sandbox, "LIM,Lima T,  Teo\nOSL,Oslo,Bob\nKYI,Kiev,Di\n");
    sandbox.ok("git checkout --merge t.csv || true; git checkout -q --ours t.csv; echo X,y,z >> t.csv");
    sandbox.refuses("git tsdb resolve --theirs", &["no conflict markers left"]);
    sandbox.says(
        0,
        "git tsdb resolve --redo --theirs; cat t.csv*before-redo*",
        &["X,y,z"],
    );
}

#[test]
fn a_merge_by_line_in_a_clone_without_the_driver_is_noticed() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.diverge_in("t.csv", &CITIES.replace("Oslo", "OSLO"), &CITIES.replace("Bo", "Di"));
    sandbox.says(1, "git config --remove-section merge.tsdb; git merge topic", &[]);
    sandbox.refuses("git tsdb resolve --ours", &["merged by line"]);
    sandbox.warns("git add t.csv; git tsdb conflicts", &["t.csv was merged by line"]);
    sandbox.ok("git checkout --merge t.csv; git tsdb resolve --redo");
    assert_staged(&sandbox, "LIM,\"Lima\",Ana\nOSL,OSLO,Di\nROM,Rome,Cy\n");
}

#[test]
fn a_removed_column_goes_once_its_side_has_won() {
    let without = "code,name\r\nLIM,\"Lima\"\r\nOSL,Oslo\r\nROM,Rome\r\n";
    let sandbox = stopped(without, &CITIES.replace("Bo", "Di"));
    sandbox.says(
        0,
        "git tsdb conflicts",
        &["ours removed a column, and theirs put a value in it"],
    );
    sandbox.says(0, "git tsdb resolve --ours", &["removed the column 'mayor'"]);
    sandbox.prints("git show :t.csv", without);
    sandbox.ok("git checkout --merge t.csv; git tsdb resolve --theirs");
    assert_staged(&sandbox, "LIM,\"Lima\",Ana\nOSL,Oslo,Di\nROM,Rome,Cy\n");
}

#[test]
fn a_conflict_in_the_header_is_resolved_like_any_other() {
    let sandbox = stopped(
        &CITIES.replace("mayor", "head").replace("Bo", "O"),
        &CITIES.replace("mayor", "boss").replace("Bo", "T"),
    );
    sandbox.says(
        0,
        "git tsdb conflicts",
        &[
            "header conflict in the first lines\n    text: base code",
            "field conflict in OSL",
        ],
    );
    sandbox.ok("git tsdb resolve OSL --ours; sed -i s/head/chief/ t.csv");
    sandbox.refuses("git tsdb resolve --theirs", &["edited by hand"]);
    sandbox.ok("sed -i s/chief/head/ t.csv; git tsdb resolve --theirs");
    sandbox.prints("git show :t.csv", &CITIES.replace("mayor", "boss").replace("Bo", "O"));
}

#[test]
fn a_file_is_saved_as_it_was_after_resolving() {
    let utf16 = |text: &str| Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let latin1 = |text: &str| Vec::from_iter(text.chars().map(|letter| letter as u8));
    let old_mac = |text: &str| text.replace('\n', "\r").into_bytes();
    for save in [utf16, latin1, old_mac] {
        let sandbox = Sandbox::repo();
        for (name, value) in [("t.csv", "base"), ("../ours", "ours"), ("../theirs", "theirs")] {
            sandbox.write_bytes(name, save(&format!("code,name\nGenève,{value}")));
        }
        sandbox.ok("git tsdb track t.csv --key code; git add .; git commit -qm Base");
        sandbox.diverge("cp ../ours t.csv", "cp ../theirs t.csv");
        sandbox.ok("git merge topic || git tsdb resolve Genève --set name=Zoë");
        sandbox.assert_bytes("t.csv", &save("code,name\nGenève,Zoë"));
    }
}

#[test]
fn json_lines_keep_their_types_and_a_policy_settles_clashes() {
    let line = |status, at, number| {
        format!("{{\"code\": 1, \"status\": \"{status}\", \"at\": \"2026-01-0{at}\", \"n\": {number}}}\n")
    };
    let sandbox = Sandbox::with_plain("t.jsonl", &line("open", 1, "1"));
    sandbox.diverge_in("t.jsonl", &line("busy", 3, "2"), &line("done", 2, "\"2\""));
    sandbox.says(1, "git merge topic", &["n: base 1 | ours 2 | theirs \"2\""]);
    sandbox.says(
        0,
        "git tsdb conflicts --format jsonl",
        &[r#""n":{"base":"1","ours":"2","theirs":"\"2\""}"#],
    );
    sandbox.ok("git tsdb resolve 1 --set n=3.0 status=7; git tsdb resolve --theirs");
    sandbox.assert_text("t.jsonl", &line("7", 2, "3.0"));
    sandbox.write("../schema", "merge = 'latest:at'");
    sandbox.ok("git merge --abort; cp ../schema t.schema.toml; git add .; git commit -qm Schema; git merge topic");
    sandbox.assert_text("t.jsonl", &line("busy", 3, "2"));
}

#[test]
fn a_choice_that_repeats_a_unique_value_is_a_new_conflict_and_a_repeat_by_hand_is_not_staged() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.ok("printf '[fields.mayor]\\nunique = true' > t.schema.toml; git add .; git commit -qm Schema");
    sandbox.diverge_in("t.csv", &CITIES.replace("Ana", "Di"), &CITIES.replace("Cy", "Di"));
    sandbox.says(
        1,
        "git merge topic",
        &["unique conflict in LIM", "unique conflict in ROM"],
    );
    let marked = sandbox.ok("grep -v '^[<|=>]' t.csv");
    sandbox.says(
        1,
        "git tsdb resolve LIM --ours; git tsdb resolve ROM --theirs",
        &["new conflict in LIM, ROM"],
    );
    assert_eq!(sandbox.ok("grep -v '^[<|=>]' t.csv"), marked);
    sandbox.write("t.csv", &CITIES.replace("Ana", "Di").replace("Cy", "Di"));
    sandbox.says(
        1,
        "git tsdb resolve",
        &["breaks its schema", "must be unique, but LIM has it too"],
    );
    sandbox.ok("git tsdb resolve --redo --theirs");
    assert_staged(&sandbox, "LIM,\"Lima\",Ana\nOSL,Oslo,Bo\nROM,Rome,Di\n");
}

#[test]
fn where_must_not_reach_another_row_with_the_same_key() {
    let table = |first, second| format!("code,name,mayor,x\nA,one,{first},1\nA,two,{second},2\n");
    let sandbox = Sandbox::with_plain("t.csv", &table("a", "b"));
    sandbox.diverge_in("t.csv", &table("c", "d"), &table("e", "f"));
    sandbox.says(1, "git merge topic", &["CONFLICT"]);
    sandbox.refuses("git tsdb resolve t.csv --where name=one --ours", &["shares its key"]);
    sandbox.ok("git tsdb resolve t.csv A --theirs; git commit -qm Merge");
    sandbox.refuses(
        "git tsdb restore t.csv --where name=one --source HEAD~2",
        &["several rows have the key 'A'"],
    );
    sandbox.assert_text("t.csv", &table("e", "f"));
}

#[test]
fn a_version_that_is_no_table_gets_gits_own_merge_and_exit_status() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.diverge_in("t.csv", &CITIES.replace("Ana", "Oda"), &CITIES.replace("Cy", "\"Cy"));
    sandbox.says(
        0,
        "git merge topic",
        &[
            "merged by line, as git does",
            "t.csv (theirs):4: the quote",
            "hint: close the quote",
        ],
    );
    sandbox.assert_text("t.csv", &CITIES.replace("Ana", "Oda").replace("Cy", "\"Cy"));

    sandbox.ok("git reset -q --hard HEAD^; sed -i s/Cy/Di/ t.csv; git commit -qam Clash");
    let by_git = sandbox.ok("echo 't.csv merge' > .git/info/attributes
        git merge topic >&2 || cat t.csv; git merge --abort; rm .git/info/attributes");
    sandbox.says(1, "git merge topic", &["in an editor"]);
    // Git before 2.44 doesn't tell a driver the names of the branches.
    let merged = sandbox
        .read("t.csv")
        .replace("< ours", "< HEAD")
        .replace("> theirs", "> topic");
    assert_eq!(merged, by_git);
    assert_has(&by_git, &["Rome,Di", "Rome,\"Cy"]);
}

#[test]
fn utf16_that_is_no_table_still_keeps_both_sides() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb track t.csv --key code");
    for (name, text) in [
        ("base", "a\n1\n2\n3\n"),
        ("ours", "a\nO\n2\n3\n"),
        ("theirs", "a\n1\n2\nT\n"),
        ("both", "a\nO\n2\nT\n"),
    ] {
        sandbox.write_bytes(
            name,
            Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes)),
        );
    }
    sandbox.says(
        0,
        "git tsdb merge-driver base ours theirs 7 t.csv; cmp ours both",
        &["the key column 'code' is missing"],
    );
}

#[test]
fn a_conflict_between_merge_bases_comes_up_again() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.diverge_in("t.csv", &CITIES.replace("Bo", "Oda"), &CITIES.replace("Bo", "Teo"));
    sandbox.ok(
        "git merge topic || git tsdb resolve --ours; git commit -qm One; git switch -q topic
        git merge main^ || git tsdb resolve --ours; sed -i s/Cy/Di/ t.csv; git commit -qam Two; git switch -q main",
    );
    sandbox.says(1, "git merge topic", &["ours Oda | theirs Teo"]);
    sandbox.ok("git tsdb resolve --ours");
    assert_staged(&sandbox, "LIM,\"Lima\",Ana\nOSL,Oslo,Oda\nROM,Rome,Di\n");
}

#[test]
fn a_redone_merge_has_the_line_ends_that_git_checks_out() {
    let lf = CITIES.replace('\r', "");
    for (set_up, expected) in [
        ("git config core.autocrlf true", CITIES),
        ("echo '*.csv eol=crlf' >> .git/info/attributes", CITIES),
        (
            "git config core.autocrlf true; echo '*.csv -text' >> .git/info/attributes",
            &lf,
        ),
        ("true", &lf),
    ] {
        let sandbox = Sandbox::with_plain("t.csv", &lf.replace("Bo", "Old"));
        sandbox.diverge_in("t.csv", &lf, &lf.replace("Bo", "Di"));
        sandbox.ok(&format!(
            "{set_up}; git merge topic || sed -i 's/\\r*$/\\r/' t.csv; git tsdb resolve --redo --ours"
        ));
        sandbox.assert_text("t.csv", expected);
    }
}

#[test]
fn a_choice_in_json_lines_can_remove_a_member_or_give_it_an_array() {
    let sandbox = Sandbox::with_plain("t.jsonl", "{\"code\":1,\"a\":1,\"tags\":[\"x\"],\"z\":1}\n");
    let ours = "{\"code\":1,\"a\":2,\"tags\":[\"o\"],\"z\":2}\n";
    sandbox.diverge_in("t.jsonl", ours, "{\"code\":1,\"tags\":[\"t\"],\"z\":3}\n");
    sandbox.says(1, "git merge topic", &[]);
    sandbox.ok("git add t.jsonl; git tsdb resolve t.jsonl --key a --theirs; git tsdb resolve 1 --set tags=p tags=q");
    sandbox.prints(
        "git tsdb resolve --ours; git show :t.jsonl",
        "{\"code\":1,\"tags\":[\"p\",\"q\"],\"z\":2}\n",
    );
}

#[test]
fn a_rename_that_meets_an_added_file_keeps_both_sides_edits() {
    let rows: String = (1..20).map(|number| format!("{number},x{number}\n")).collect();
    let sandbox = Sandbox::with_plain("old.csv", &format!("code,a\n{rows}"));
    sandbox.ok("git tsdb track new.csv --key code; git commit -qam Track");
    sandbox.diverge(
        "sed -i s/^1,x1/1,OURS/ old.csv; printf 'code,a\n99,z\n' > new.csv",
        "git mv old.csv new.csv; sed -i s/^1,x1/1,THEIRS/ new.csv",
    );
    sandbox.says(1, "git merge topic", &["CONFLICT"]);
    assert_has(&sandbox.read("new.csv"), &["1,OURS", "1,THEIRS", "99,z"]);
}

#[test]
fn the_placeholder_of_disputed_merge_bases_is_never_staged_or_committed() {
    let sandbox = stopped(&CITIES.replace("Bo", "Oda"), &CITIES.replace("Bo", "Teo"));
    sandbox.ok(
        "git tsdb resolve --ours; git commit -qm 'Ours wins'; git switch -q topic
         ! git merge main~; git tsdb resolve --ours; git commit -qm 'Theirs wins'; ! git merge main",
    );
    sandbox.refuses("git tsdb resolve --base", &["the merge bases disagree about 'OSL'"]);
    sandbox.ok("git show :1:t.csv > t.csv");
    sandbox.refuses("git tsdb resolve t.csv", &["t.csv:3: ", "placeholder"]);
    sandbox.says(1, "git tsdb check", &["t.csv:3: ", "placeholder"]);
    sandbox.says(1, "git commit -qam Merged", &["t.csv:3: ", "placeholder"]);
    sandbox.ok("sed -i 's/Oslo,(/Oslo,see (/' t.csv; git commit -qam Merged");
}

#[test]
fn long_markers_alone_make_no_merge_of_merge_bases() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.says(
        1,
        "sed s/Bo/Oda/ t.csv > ours; sed s/Bo/Teo/ t.csv > theirs
         git tsdb merge-driver t.csv ours theirs 32 t.csv base HEAD topic",
        &["ours Oda | theirs Teo"],
    );
    assert_has(&sandbox.read("ours"), &["Oda", "Teo"]);
}

#[test]
fn check_warns_of_what_other_programs_read_otherwise_than_the_schema_does() {
    let sandbox = Sandbox::with_plain("t.jsonl", "{\"code\":\"A\",\"n\":11}\n{\"code\":7,\"n\":\"12\"}\n");
    sandbox.write(
        "t.schema.toml",
        "fields.n.type = 'integer'\nfields.code.type = 'string'\n",
    );
    sandbox.warns(
        "git tsdb check t.jsonl",
        &["t.jsonl:2", "'n' is \"12\" in JSON", "'code' is 7 in JSON"],
    );

    let sandbox = Sandbox::with_plain("t.csv", "code,name\nPE,Peru \nNO ,Norway\nIT,Italy\n");
    sandbox.write("t.schema.toml", "fields.code.pattern = '^[A-Z]{2}$'\n");
    sandbox.warns("git tsdb check t.csv", &["t.csv:3", "'NO ' has spaces"]);
    sandbox.write("t.csv", "code ,name\nPE   ,Peru\nNO   ,Norway\n");
    sandbox.ok("git tsdb check t.csv");
}
