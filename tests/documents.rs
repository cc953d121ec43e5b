//! JSON documents through real git: merges, conflicts, and every command that works on a table.

use crate::support::*;

const ICONS: &str = r#"{
    "version": "1.0",
    "data": {
        "icons": [
            {
                "title": "ash",
                "hex": "111",
                "meta": {"size": 1.50, "tags": ["a"]}
            },
            {
                "title": "Oak",
                "hex": "222",
                "site": "oak.example",
                "meta": {
                    "size": 2,
                    "id": 12345678901234567890
                }
            }
        ]
    }
}
"#;

const WORDS: &str = "{\n\t// Shown first\n\t\"checkout.title\": \"Kasse\", // Short\n\t\"gr\\u00fc\\u00df\": \"Hallo\",\n\t\"ja\": \"Ja\"\n}";

/// A repository in which `t.json` is tracked with these `flags`, and has been committed with this `text`.
fn with_document(text: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("t.json", text);
    sandbox.says(
        0,
        &format!("git tsdb track t.json {flags} && git add -A && git commit -qm Base"),
        &[],
    );
    sandbox
}

fn with_icons() -> Sandbox {
    with_document(ICONS, "--key title --member data.icons")
}

/// Commits `theirs` on the branch `topic`, and `ours` on `main`.
fn diverge(sandbox: &Sandbox, ours: &str, theirs: &str) {
    sandbox.ok("git switch -qc topic");
    sandbox.write("t.json", theirs);
    sandbox.ok("git commit -qam Theirs && git switch -q main");
    sandbox.write("t.json", ours);
    sandbox.ok("git commit -qam Ours");
}

/// What merging the sides gives, whichever is ours. `None` if it stops.
fn merged(base: &str, ours: &str, theirs: &str) -> Option<String> {
    let sandbox = with_document(base, "");
    diverge(&sandbox, ours, theirs);
    (sandbox.run("git merge -q topic -m Merge").code == 0).then(|| sandbox.read("t.json"))
}

#[test]
fn what_both_sides_add_goes_where_each_put_it_and_a_sorted_object_stays_sorted() {
    let object = |names: &str| {
        format!(
            "{{\n{}\n}}\n",
            Vec::from_iter(names.split(' ').map(|name| format!("  \"{name}\": 1"))).join(",\n")
        )
    };
    for [base, ours, theirs, result] in [
        ["a B e", "a B d e", "a B C e", "a B C d e"],
        ["z a", "z a y", "z a b", "z a y b"],
        ["a b", "a b x", "x a b", "a b x"],
        ["a b c", "a b", "a b c d", "a b d"],
        ["d c b a", "a b c d", "d c b a bb", "a b bb c d"],
        ["a a b", "a a b c", "a a b d", "a a b c d"],
    ] {
        assert_eq!(
            merged(&object(base), &object(ours), &object(theirs)),
            Some(object(result)),
            "{ours} and {theirs}"
        );
    }
}

#[test]
fn comments_go_with_their_members_and_a_clash_of_comments_is_a_conflict() {
    let ours = WORDS.replace(
        "\"Kasse\", // Short",
        "\"Kasse\", // Short\n\t\"danke\": \"Danke\", // New",
    );
    let theirs = WORDS
        .replace("// Shown first\n\t\"checkout.title\": \"Kasse\", // Short\n\t", "")
        .replace("\"Ja\"", "\"Ja\", /* Last */");
    let result =
        "{\n\t\"danke\": \"Danke\", // New\n\t\"gr\\u00fc\\u00df\": \"Hallo\",\n\t\"ja\": \"Ja\", /* Last */\n}";
    assert_eq!(merged(WORDS, &ours, &theirs).as_deref(), Some(result));
    assert_eq!(
        merged(WORDS, &WORDS.replace("Short", "Brief"), &WORDS.replace("Short", "Long")),
        None
    );
    assert_eq!(merged(WORDS, &WORDS.replace("Short", "Brief"), &theirs), None);
}

/// An object with a line for each of the `members`, which are like `a=1`. A `_` is a blank line.
fn object(members: &str) -> String {
    let line = |member: &str| {
        member
            .split_once('=')
            .map_or("".into(), |(name, value)| format!("    \"{name}\": {value},"))
    };
    let lines = Vec::from_iter(members.split(' ').map(line)).join("\n");
    format!("{{\n{}\n}}\n", lines.trim_end_matches(','))
}

#[test]
fn members_of_one_name_and_blank_lines_between_groups_are_told_by_their_neighbours() {
    let record = r#"{"site":"oak.example","born":1987}"#;
    let older = record.replace("1987", "1986");
    for [base, ours, theirs, result] in [
        [
            "a=1 b=1 x=1 z=1",
            "x=1 a=1 b=1 x=1 z=1 y=1",
            "a=1 b=1 x=2 z=2",
            "x=1 a=1 b=1 x=2 z=2 y=1",
        ],
        ["x=1 b=1 x=2", "b=1 x=2", "x=1 b=2 x=3", "b=2 x=3"],
        [
            "a=1 _ m=1 n=1",
            "a=1 _ k=1 m=1 n=1",
            "a=1 _ l=1 m=1 n=1",
            "a=1 _ k=1 l=1 m=1 n=1",
        ],
        ["a=1 _ m=1 n=1 o=1", "a=1 _ n=1 o=1", "a=1 _ m=1 o=1", "a=1 _ o=1"],
        [
            &format!("a={{}} oak={record}"),
            &format!("a={{}} yew={record}"),
            &format!("a={{}} oak={older}"),
            &format!("a={{}} yew={older}"),
        ],
    ] {
        assert_eq!(
            merged(&object(base), &object(ours), &object(theirs)),
            Some(object(result)),
            "{ours} and {theirs}"
        );
    }
    // Mending one odd line is no new style for the lines of the other side.
    let odd = |members| object(members).replacen("    ", "  ", 1);
    let result = merged(&odd("a=1 b=1 c=1"), &object("a=1 b=1 c=1 d=1"), &odd("a=1 b=1 c=1 e=1"));
    assert_eq!(result, Some(object("a=1 b=1 c=1 d=1 e=1")));
}

#[test]
fn a_long_array_stays_sorted_in_spite_of_accents_and_a_slip() {
    let array = |added: &[&str]| {
        let names = ('a'..='z').flat_map(|letter| [format!("{letter}0"), format!("{letter}z")]);
        let mut names = Vec::from_iter(names.chain(["Öl"].iter().chain(added).map(|name| name.to_string())));
        names.sort_by_key(|name| name.replace('É', "e").replace('Ö', "o").to_lowercase());
        names.swap(0, 1);
        format!(
            "[\n{}\n]\n",
            Vec::from_iter(names.iter().map(|name| format!("{{\"name\": \"{name}\"}}"))).join(",\n")
        )
    };
    assert_eq!(
        merged(&array(&[]), &array(&["Em"]), &array(&["Éc"])),
        Some(array(&["Éc", "Em"]))
    );
}

#[test]
fn a_clash_is_shown_by_its_path_and_the_base_of_one_between_additions_has_no_member() {
    let sandbox = with_document(&object(r#"a={"k":{"x":1,"y":1}} z=1"#), "");
    diverge(
        &sandbox,
        &object(r#"a={"k":{"x":2,"y":1}} n=1 z=1"#),
        &object(r#"a={"k":{"x":3,"y":1}} n=2 z=1"#),
    );
    sandbox.says(
        1,
        "git merge topic",
        &["k.x: base 1 | ours 2 | theirs 3", "add/add conflict in n"],
    );
    sandbox.says(0, "git tsdb resolve t.json --base", &[]);
    sandbox.assert_text("t.json", &object(r#"a={"k":{"x":1,"y":1}} z=1"#));
}

#[test]
fn namesakes_in_an_array_merge_by_their_other_members() {
    let array = |rows: &[(&str, &str, &str)]| {
        let object = |(title, site, hex): &(&str, &str, &str)| {
            format!("  {{\"title\": \"{title}\", \"site\": \"{site}\", \"hex\": \"{hex}\"}}")
        };
        format!(
            "{{\"icons\": [\n{}\n]}}\n",
            Vec::from_iter(rows.iter().map(object)).join(",\n")
        )
    };
    let (one, two) = (("Hive", "hive.apache.org", "FF0"), ("Hive", "hivehome.com", "F70"));
    let (new_one, new_two) = ((one.0, one.1, "000"), (two.0, two.1, "111"));
    let (ink, jet) = (("Ink", "ink.example", "123"), ("jet", "jet.example", "456"));
    let sandbox = with_document(&array(&[one, two]), "--key title");
    diverge(&sandbox, &array(&[new_one, two, jet]), &array(&[one, new_two, ink]));
    sandbox.ok("git rebase -q topic");
    sandbox.assert_text("t.json", &array(&[new_one, new_two, ink, jet]));
}

#[test]
fn a_file_keeps_the_way_it_was_saved() {
    let utf16 = |text: &str| {
        Vec::from_iter(
            format!("\u{FEFF}{text}")
                .replace('\n', "\r\n")
                .encode_utf16()
                .flat_map(u16::to_le_bytes),
        )
    };
    let notepad = |text: &str| format!("\u{FEFF}{text}").replace('\n', "\r\n").into_bytes();
    let latin = |text: &str| Vec::from_iter(text.chars().map(|character| character as u8));
    for save in [&utf16 as &dyn Fn(&str) -> Vec<u8>, &notepad, &latin] {
        let sandbox = with_document("{}", "");
        let commit = |text: &str, then: &str| {
            sandbox.write_bytes("t.json", save(text));
            sandbox.ok(&format!("git commit -qam Edit && {then}"));
        };
        commit("{\n  \"a\": \"café\",\n  \"b\": 1\n}", "git switch -qc topic");
        commit(
            "{\n  \"a\": \"café\",\n  \"b\": 2,\n  \"d\": \"née\"\n}",
            "git switch -q main",
        );
        commit("{\n  \"a\": \"thé\",\n  \"b\": 3,\n  \"c\": 0\n}", "true");
        sandbox.says(1, "git merge topic", &["CONFLICT"]);
        sandbox.says(
            0,
            "git tsdb resolve t.json b --theirs && git tsdb set t.json c value=déjà",
            &[],
        );
        sandbox.write_bytes(
            "../expected",
            save("{\n  \"a\": \"thé\",\n  \"b\": 2,\n  \"c\": \"déjà\",\n  \"d\": \"née\"\n}"),
        );
        sandbox.ok("cmp t.json ../expected");
    }
}

#[test]
fn markers_stand_around_the_fewest_lines_and_each_conflict_is_resolved_by_its_name() {
    let sandbox = with_icons();
    let edited = |version: &str, hex: &str, size: &str| {
        ICONS
            .replace("1.0", version)
            .replace("222", hex)
            .replace("\"size\": 2", size)
    };
    diverge(
        &sandbox,
        &edited("1.1", "aaa", "\"size\": 3").replace("111", "000"),
        &edited("2.0", "bbb", "\"size\": 4"),
    );
    sandbox.says(1, "git merge topic", &["version", "Oak", "hex"]);
    let hunk = "\n                \"hex\": \"aaa\",\n|||||||";
    let label = if sandbox.has_git(44) { "HEAD" } else { "ours" };
    assert_has(
        &sandbox.read("t.json"),
        &[&format!("<<<<<<< {label}{hunk}"), "\"hex\": \"000\""],
    );
    sandbox.prints("sed -n '/^<<<<<<</,/^>>>>>>>/p' t.json | wc -l", "21\n");
    sandbox.says(1, "git tsdb check t.json", &["t.json:2", "conflict"]);
    sandbox.says(0, "git tsdb resolve t.json version --set value=2.1", &[]);
    sandbox.says(0, "git tsdb resolve t.json Oak --theirs && git commit -qm Merge", &[]);
    sandbox.assert_text("t.json", &edited("2.1", "bbb", "\"size\": 4").replace("111", "000"));
}

#[test]
fn a_conflict_deep_in_a_field_is_shown_by_its_path_and_a_value_for_that_path_is_refused() {
    let sandbox = with_icons();
    let sized = |size: u8| ICONS.replace("\"size\": 2", &format!("\"size\": {size}"));
    diverge(&sandbox, &sized(3), &sized(4));
    sandbox.says(1, "git merge topic", &["meta.size: base 2 | ours 3 | theirs 4"]);
    for value in ["meta.size=5", r#"'meta={"size":5}'"#] {
        let command = format!("git tsdb resolve t.json Oak --set {value}");
        sandbox.refuses(&command, &["t.json:15", "takes no path", "editor"]);
    }
    sandbox.says(0, "git tsdb resolve t.json Oak --key meta --theirs", &[]);
    sandbox.assert_text("t.json", &sized(4));
}

#[test]
fn a_document_on_one_line_merges_and_its_conflict_is_resolved() {
    let sandbox = with_document(r#"{"a":1,"b":2}"#, "");
    diverge(&sandbox, r#"{"a":3,"b":2,"c":0}"#, r#"{"a":4}"#);
    sandbox.says(1, "git merge topic", &["CONFLICT"]);
    sandbox.says(0, "git tsdb resolve t.json a --set value=5", &[]);
    sandbox.assert_text("t.json", r#"{"a":5,"c":0}"#);
    let sandbox = with_document(r#"{"a":1,"b":2}"#, "");
    diverge(&sandbox, r#"{"a":3,"b":3,"c":0}"#, r#"{"a":4,"b":4}"#);
    sandbox.says(1, "git merge topic", &["lines that several records share"]);
    sandbox.says(0, "git tsdb resolve t.json --theirs", &[]);
    sandbox.assert_text("t.json", r#"{"a":4,"b":4,"c":0}"#);
}

#[test]
fn what_is_no_document_gets_the_line_merge_of_git_and_a_message() {
    let deep = format!("{}1{}", "[".repeat(100_000), "]".repeat(100_000));
    for (line, said) in [
        ("\"b\": oops", "t.json"),
        (&format!("\"b\": {deep}"), "nested more than 64"),
        ("\"b\": \"\0\"", "binary"),
    ] {
        let text =
            |first: u8, middle: &str, last: u8| format!("{{\n\"a\": {first},\n\n{middle},\n\n\"c\": {last}\n}}\n");
        let sandbox = with_document(&text(1, "\"b\": 1", 1), "");
        diverge(&sandbox, &text(2, "\"b\": 1", 1), &text(1, line, 2));
        let ran = sandbox.run("git merge topic -m Merge");
        assert_has(&ran.stderr, &[said]);
        assert_has(&sandbox.read("t.json"), &["\"a\": 2", "\"c\": 2"]);
        assert_eq!(ran.code == 0, said != "binary");
    }
    let sandbox = with_document("{}", "");
    sandbox.write("t.json", "{\n  \"a\": 1\n  \"b\": 2\n}\n");
    sandbox.says(1, "git tsdb check", &["t.json:3", "expected a comma or }"]);
}

#[test]
fn members_are_records_that_are_read_written_and_blamed_by_name() {
    let sandbox = with_document(WORDS, "");
    sandbox.prints(
        "git tsdb export t.json --format csv",
        "index,value\ncheckout.title,Kasse\ngrüß,Hallo\nja,Ja\n",
    );
    sandbox.says(
        0,
        "git tsdb set t.json checkout.title value=7 && git commit -qam Seven",
        &[],
    );
    sandbox.says(
        0,
        "git tsdb add t.json index=danke value=Danke && git tsdb rm t.json ja",
        &[],
    );
    let text = "{\n\t// Shown first\n\t\"checkout.title\": \"7\", // Short\n\t\"danke\": \"Danke\",\n\t\"gr\\u00fc\\u00df\": \"Hallo\"\n}";
    sandbox.assert_text("t.json", text);
    sandbox.says(0, "git tsdb diff", &["+ danke", "- ja"]);
    sandbox.says(0, "git tsdb status", &["1 added, 0 changed, 1 deleted"]);
    sandbox.says(0, "git tsdb blame t.json checkout.title", &["value: \"7\""]);
    sandbox.says(0, "git tsdb log t.json checkout.title", &["Seven", "Kasse → \"7\""]);
    sandbox.refuses("git tsdb add t.json index=danke value=Again", &["'danke' already"]);
    sandbox.says(
        0,
        "git tsdb restore t.json ja checkout.title --source HEAD~ && git tsdb rm t.json danke",
        &[],
    );
    sandbox.assert_text("t.json", WORDS);
    sandbox.refuses(
        "git tsdb sql --write 'alter table t rename value to text'",
        &["no member"],
    );
}

#[test]
fn the_records_below_a_member_are_a_table_and_the_rest_is_shown_by_its_path() {
    let sandbox = with_icons();
    sandbox.prints(
        "git tsdb sql --format csv \"select title, meta ->> 'size' size from t order by hex desc\"",
        "title,size\nOak,2\nash,1.5\n",
    );
    sandbox.prints(
        "git tsdb records t.json Oak | grep -c '\"meta\":{\"size\":2,\"id\":12345678901234567890}'",
        "1\n",
    );
    sandbox.says(
        0,
        "git tsdb set t.json Oak hex=CE422B && git tsdb add t.json title=Elm hex=333",
        &[],
    );
    let elm = "{\n                \"title\": \"Elm\",\n                \"hex\": \"333\"\n            },\n            {\n                \"title\": \"Oak\"";
    let text = ICONS
        .replace("222", "CE422B")
        .replace("{\n                \"title\": \"Oak\"", elm);
    sandbox.assert_text("t.json", &text);
    sandbox.write(
        "t.json",
        &text.replace("1.0", "1.1").replace("\"size\": 2", "\"size\": 3"),
    );
    for format in ["text", "markdown", "html"] {
        sandbox.says(
            0,
            &format!("git tsdb diff --format {format}"),
            &["meta.size", "version"],
        );
    }
    sandbox.says(
        0,
        "git commit -qam Edit && git tsdb show",
        &["meta.size: 2 → 3", "~ version\n    value: 1.0 → 1.1"],
    );
    sandbox.write("t.schema.toml", "fields.hex.pattern = '^[0-9]+$'\n");
    sandbox.says(1, "git tsdb check", &["t.json:14", "Oak"]);
    sandbox.refuses("git tsdb set t.json ash hex=x", &["t.json:5"]);
}

#[test]
fn the_schema_of_an_object_of_objects_settles_and_makes_conflicts() {
    let text = |one: &str, other: &str| format!("{{\n  \"a\": {{{one}}},\n  \"b\": {{{other}}}\n}}\n");
    let sandbox = with_document(&text("\"index\": 1, \"n\": 1", "\"index\": 2"), "");
    sandbox.prints("git tsdb export t.json --format csv", "index,index:2,n\na,1,1\nb,2,\n");
    sandbox.write("t.schema.toml", "fields.n.merge = 'max'\nfields.mail.unique = true\n");
    sandbox.ok("git add -A && git commit -qm Schema");
    diverge(
        &sandbox,
        &text("\"index\": 1, \"n\": 5", "\"index\": 2, \"mail\": \"x\""),
        &text("\"index\": 1, \"n\": 7, \"mail\": \"x\"", "\"index\": 2"),
    );
    sandbox.says(1, "git merge topic", &["unique"]);
    sandbox.says(0, "git tsdb resolve --ours && git commit -qm Merge", &[]);
    sandbox.assert_text(
        "t.json",
        &text("\"index\": 1, \"n\": 7", "\"index\": 2, \"mail\": \"x\""),
    );
}

#[test]
fn track_tells_a_document_from_json_lines_and_takes_nothing_for_dotsv_that_is_none() {
    let sandbox = Sandbox::repo();
    sandbox.write("lines.json", "{\"id\": 1}\n{\"id\": 2}\n");
    sandbox.write("config.yml", "a: 1\n");
    sandbox.write("notes.txt", "Some words\n");
    sandbox.says(
        0,
        "git tsdb track 'locales/*.json' && git tsdb track lines.json --key id",
        &[],
    );
    sandbox.prints(
        "git check-attr tsdb-format locales/de.json lines.json | sed 's/.*: //'",
        "json\njsonl\n",
    );
    sandbox.says(2, "git tsdb track config.yml", &["YAML"]);
    sandbox.says(2, "git tsdb track notes.txt", &["no DOTSV"]);
    sandbox.says(2, "git tsdb track '*.csv' --member data", &["only those have members"]);
    sandbox.write("t.json", ICONS);
    sandbox.says(
        0,
        "git tsdb track t.json --member data.icon",
        &["no array or object at 'data.icon'"],
    );
}

#[test]
fn a_change_deep_in_a_line_of_json_lines_is_shown_by_its_path_too() {
    let line = |city: &str| format!("{{\"code\":1,\"home\":{{\"floors\":[1,{{\"city\":{city}}}],\"n\":2}}}}\n");
    let sandbox = Sandbox::with_plain("t.jsonl", &line("5"));
    sandbox.write("t.jsonl", &line("\"5\""));
    sandbox.says(0, "git tsdb diff", &["    home.floors[1].city: 5 → \"5\"\n"]);
}
