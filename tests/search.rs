//! `query`, `filter` and `records`. Each operator is checked against the model, in `src/property_tests`.

use crate::support::*;

#[test]
fn criteria_intersect_or_unite_and_see_pending_actions() {
    let sandbox = Sandbox::with_users();
    sandbox.write("users.dov", &format!("{USERS}+$D\tcity=Tokyo\tvip=\n"));
    sandbox.write("q.qtv", "# mode\tunion\nBob\n@present\tvip\n");
    sandbox.prints("git tsdb query users.dov city=Tokyo", "$A\n$C\n$D\n");
    sandbox.prints("git tsdb query users.dov Tokyo '@absent age=30' '@absent vip'", "$C\n");
    sandbox.prints("git tsdb query users.dov Bob age=9 --union", "$B\n$C\n");
    sandbox.prints(
        "git tsdb query q.qtv users.dov; git tsdb query users.dov q.qtv --count",
        "$B\n$D\n2\n",
    );
}

#[test]
fn blocks_nest_to_the_limit() {
    let sandbox = Sandbox::with_users();
    let nested = |depth| {
        format!(
            "has\tname\n{}or\nnlt\tage\t10\npre\tname\tB\n{}",
            "and\n".repeat(depth - 1),
            "end\n".repeat(depth)
        )
    };
    sandbox.write("f.ftv", &nested(64));
    sandbox.prints("git tsdb filter users.dov f.ftv", "$B\n$C\n");
    sandbox.write("f.ftv", &nested(65));
    sandbox.refuses("git tsdb filter users.dov f.ftv", &["f.ftv:66: ", "limit of 64"]);
}

#[test]
fn results_come_in_each_format() {
    let sandbox = Sandbox::with_users();
    let youngest = |format, expected| {
        sandbox.prints(
            &format!("git tsdb filter users.dov --sort age --limit 2 --fields name,age --format {format}"),
            expected,
        );
    };
    youngest("ids", "$C\n$A\n");
    youngest("dov", "$C\tage=9\tname=Carol\n$A\tage=30\tname=Alice\n");
    youngest("csv", "_uuid,name,age\n$C,Carol,9\n$A,Alice,30\n");
    youngest("table", "_uuid         name   age\n$C  Carol  9\n$A  Alice  30\n");
    youngest(
        "jsonl",
        "{\"_uuid\":\"$C\",\"age\":9,\"name\":\"Carol\"}\n{\"_uuid\":\"$A\",\"age\":30,\"name\":\"Alice\"}\n",
    );
}

#[test]
fn a_table_fits_the_terminal_and_aligns_wide_characters() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "users.dov",
        &format!("$A\tcity=東京\tnote={}\n$B\tcity=Paris\tnote=x\n", "long ".repeat(30)),
    );
    let table = "_uuid         city   note\n$A  東京   long long long long long long long lon…\n$B  Paris  x\n";
    assert_eq!(
        sandbox.screen("NO_COLOR=1 git tsdb filter users.dov --format table"),
        expand(table)
    );
}

#[test]
fn numeric_tests_say_what_they_skipped() {
    let warning = "warning: 'nlt city 5' skipped 3 record(s) with non-numeric value";
    Sandbox::with_users().says(0, "git tsdb filter users.dov 'nlt city 5'", &[warning]);
}

#[test]
fn records_keep_the_order_asked_for_and_every_digit() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "users.dov",
        "$A\tn=123456789012345678901234567890.10\tok=true\tt=20262903143022\tz=007\n",
    );
    let found = r#"{"_uuid":"$A","n":123456789012345678901234567890.10,"ok":true,"t":"20262903143022","z":"007"}"#;
    sandbox.prints(
        r#"printf "$B\n$A\n" | git tsdb records users.dov"#,
        &format!("{{\"_uuid\":\"$B\",\"_missing\":true}}\n{found}\n"),
    );
}

#[test]
fn malformed_searches_give_their_line_and_no_output() {
    let sandbox = Sandbox::with_users();
    for (command, file, text, message) in [
        ("query", "q.qtv", "Tokyo\n@missing\tage\n", "q.qtv:2: unknown criterion"),
        ("query", "q.qtv", "# mode\tboth\n", "q.qtv:1: unknown mode"),
        (
            "filter",
            "f.ftv",
            "has\tage\nnlt\tage\tten\n",
            "f.ftv:2: 'ten' is not a number",
        ),
        ("filter", "f.ftv", "or\nhas\tage\n", "f.ftv:1: this block has no 'end'"),
        ("filter", "f.ftv", "end\n", "f.ftv:1: 'end' closes no block"),
        ("records", "i.utv", "$A\nnope\n", "i.utv:2: 'nope' is not an id"),
    ] {
        sandbox.write(file, text);
        sandbox.refuses(&format!("git tsdb {command} users.dov {file}"), &[message]);
    }
}

#[test]
fn a_mistyped_key_gets_a_suggestion() {
    let sandbox = Sandbox::with_users();
    sandbox.says(0, "git tsdb query users.dov ctiy=Tokyo", &["did you mean 'city'?"]);
    sandbox.refuses("git tsdb filter users.dov --sort aeg", &["did you mean 'age'?"]);
}

#[test]
fn a_file_changed_behind_our_back_is_verified_again_even_with_its_old_size_and_time() {
    let sandbox = Sandbox::new();
    let (text, first, last) = (many_records(2000), nth_id(0), nth_id(1999));
    sandbox.write("users.dov", &text);
    sandbox.ok("git tsdb add users.dov n=1; git tsdb relate users.dov; cp -p users.dov before");
    assert_eq!(
        sandbox.child("users.dov.tsdb-cache").exists(),
        !cfg!(feature = "portable")
    );
    let swapped = sandbox
        .read("users.dov")
        .replace(&first, "@")
        .replace(&last, &first)
        .replace('@', &last);
    sandbox.write("users.dov", &swapped);
    sandbox.ok("touch -r before users.dov");
    sandbox.says(0, &format!("git tsdb records users.dov {last}"), &["Person 0000000"]);
    sandbox.prints("git tsdb query users.dov 'name=Person 0000000'", &format!("{last}\n"));
}

#[test]
fn an_index_that_was_edited_never_answers() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git tsdb relate users.dov; grep -v Paris users.kv.rtv > edited; cat edited > users.kv.rtv");
    sandbox.prints("git tsdb query users.dov city=Paris", "$B\n");
}

#[test]
fn reading_leaves_the_repository_clean_and_works_in_a_read_only_folder() {
    let sandbox = Sandbox::repo();
    sandbox.write("users.dov", &many_records(2000));
    sandbox.ok(
        "git commit -qam More; git tsdb relate users.dov; git tsdb plane users.dov; git tsdb check; git tsdb status",
    );
    sandbox.assert_clean();
    sandbox.prints(
        "rm *.?tv *.tsdb-*; chmod a-w . users.dov; git tsdb query users.dov age=20 --count; chmod u+w .",
        "40\n",
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", &many_records(50_000));
    sandbox.prints(
        "{ git tsdb filter users.dov | head -1; } 2>&1",
        &format!("{}\n", nth_id(0)),
    );
}

#[test]
fn a_filter_argument_takes_a_key_in_double_quotes() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "users.dov",
        "$A\tfirst name=Ada Lee\tshoe size=38\n$B\t5\" nail=yes\tfirst name=Bo\n$C\t\"a\"=1\t\"a\"b=2\tsaid=\"hi\"\n",
    );
    for (argument, expected) in [
        (r#"eq "first name" Ada Lee"#, "$A\n"),
        (r#"nge "shoe size" 38"#, "$A\n"),
        (r#"has "first name""#, "$A\n$B\n"),
        (r#"nohas "first name""#, "$C\n"),
        (r#"eq "5"" nail" yes"#, "$B\n"),
        (r#"eq """a""" 1"#, "$C\n"),
        // Quotes are text in a value, in a key that they don't enclose, and between tabs.
        (r#"eq said "hi""#, "$C\n"),
        (r#"eq "a"b 2"#, "$C\n"),
        ("eq\t\"a\"\t1", "$C\n"),
    ] {
        sandbox.prints(&format!("git tsdb filter users.dov '{argument}'"), expected);
    }
}

#[test]
fn a_key_with_a_space_and_no_quotes_gets_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", "$A\tshoe size=38\n");
    let hint = r#"in double quotes, as in "shoe size""#;
    sandbox.refuses("git tsdb filter users.dov 'has shoe size'", &[hint]);
    sandbox.refuses("git tsdb filter users.dov 'nge shoe size 38'", &[hint]);
    sandbox.says(0, "git tsdb filter users.dov 'eq shoe size 38'", &[hint]);
    sandbox.refuses(
        r#"git tsdb filter users.dov 'eq "shoe size 38'"#,
        &["quote before the key is not closed"],
    );
}

#[test]
fn a_field_named_like_the_id_column_gets_the_next_free_number() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", "$A\t_uuid=x\tname=Ada\n");
    sandbox.prints(
        "git tsdb records users.dov $A; git tsdb filter users.dov --format csv",
        "{\"_uuid\":\"$A\",\"_uuid:2\":\"x\",\"name\":\"Ada\"}\n_uuid,_uuid:2,name\n$A,x,Ada\n",
    );
    sandbox.write("users.dov", "$A\t_uuid=x\t_uuid:2=y\n");
    for (format, expected) in [
        ("jsonl", "{\"_uuid\":\"$A\",\"_uuid:3\":\"x\",\"_uuid:2\":\"y\"}\n"),
        ("csv", "_uuid,_uuid:3,_uuid:2\n$A,x,y\n"),
        ("table", "_uuid         _uuid:3  _uuid:2\n$A  x        y\n"),
    ] {
        sandbox.prints(&format!("git tsdb filter users.dov --format {format}"), expected);
    }
    sandbox.refuses("git tsdb export users.dov", &["a field named _uuid"]);
    sandbox.refuses("git tsdb dump users.dov", &["a field named _uuid"]);
}
