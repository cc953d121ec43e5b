//! What a diff shows a reviewer besides the changed records: rules, the form of a file, new columns, and counts.

use crate::support::*;

const FORMATS_FOR_PEOPLE: [&str; 3] = ["text", "markdown", "html"];

/// Every format for people has each of `parts`, and in this order.
#[track_caller]
fn assert_shown(sandbox: &Sandbox, arguments: &str, parts: &[&str]) {
    for format in FORMATS_FOR_PEOPLE {
        let shown = sandbox.ok(&format!("git tsdb diff --format {format} {arguments}"));
        let shown = shown
            .replace("<del>", "")
            .replace("</del>", "")
            .replace("<ins>", "")
            .replace("</ins>", "");
        let mut rest = shown.rsplit("</style>").next().unwrap();
        for part in parts {
            let Some((_, after)) = rest.split_once(part) else {
                panic!("{part:?} is missing or out of place in:\n{shown}");
            };
            rest = after;
        }
    }
}

fn with_schema() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write(
        "users.schema.toml",
        "[fields.name]\nunique = true\n[fields.age]\nmaximum = 100\n",
    );
    sandbox.ok("git add .; git commit -qm Rules");
    sandbox
}

/// Twelve rows, of which all change in `seen`, and one in `price` too.
fn with_sweep() -> Sandbox {
    let rows = |seen: &str| String::from_iter((1..=12).map(|code| format!("c{code},{code}00,{seen}\n")));
    let sandbox = Sandbox::with_plain("t.csv", &format!("code,price,seen\n{}", rows("mon")));
    sandbox.write(
        "t.csv",
        &format!("code,price,seen\n{}", rows("tue").replace(",700,", ",7,")),
    );
    sandbox
}

#[test]
fn a_schema_is_shown_by_rule_in_the_work_tree_the_index_and_a_commit() {
    let sandbox = with_schema();
    sandbox.write(
        "users.schema.toml",
        "closed = true\n[fields]\nage = { maximum = 120 }\nname = {}\ncity = {}\n",
    );
    let expected = "diff --tsdb a/users.schema.toml b/users.schema.toml
~ schema
  + closed: true
    fields.age.maximum: 100 → 120
  + fields.city: no rule
  + fields.name: no rule
  - fields.name.unique: true
";
    sandbox.prints("git tsdb diff", expected);
    sandbox.prints("git tsdb diff -- users.dov", expected);
    sandbox.prints("git add .; git tsdb diff --cached", expected);
    sandbox.prints("git commit -qm Looser; git tsdb show", expected);
    sandbox.prints("git tsdb show --stat", "users.schema.toml: 5 rules changed\n");
    assert_shown(
        &sandbox,
        "HEAD^!",
        &["users.schema.toml", "fields.age.maximum", "120", "fields.name.unique"],
    );
}

#[test]
fn a_schema_that_is_deleted_broken_or_only_commented_says_so() {
    let sandbox = with_schema();
    sandbox.says(
        0,
        "echo '# Why' >> users.schema.toml; git tsdb diff",
        &["no rule changed"],
    );
    sandbox.says(
        0,
        "echo 'uniqe = true' >> users.schema.toml; git tsdb diff",
        &["+ error: line 6: "],
    );
    sandbox.says(
        0,
        "rm users.schema.toml; git tsdb diff",
        &["- fields.name.unique: true"],
    );
}

#[test]
fn a_schema_that_was_saved_in_another_way_has_the_same_rules() {
    let sandbox = with_schema();
    for save in ["iconv -f UTF-8 -t UTF-16", r"sed '1s/^/\xEF\xBB\xBF/; s/$/\r/'"] {
        sandbox.ok(&format!("git show HEAD:users.schema.toml | {save} > users.schema.toml"));
        sandbox.prints("git tsdb diff --stat", "users.schema.toml: no rule changed\n");
    }
}

#[test]
fn a_shared_schema_is_shown_with_its_table_and_the_file_of_another_tool_is_not() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.write("all.schema.toml", "[fields.name]\nunique = true\n");
    sandbox.write("other.schema.toml", "title = 1\n");
    sandbox.ok("git tsdb track t.csv --key code --schema all.schema.toml; git add .; git commit -qnm Shared");
    sandbox.ok("sed -i /unique/d all.schema.toml; echo 'title = 2' > other.schema.toml");
    sandbox.prints("git tsdb diff --stat", "all.schema.toml: 2 rules changed\n");
    sandbox.prints("git tsdb diff --stat -- t.csv", "all.schema.toml: 2 rules changed\n");
}

#[test]
fn each_change_of_form_is_named_for_every_kind() {
    let jsonl = "{\"code\":\"LIM\",\"n\":1}\n{\"code\":\"OSL\",\"n\":2}\n";
    let json = "[\n  {\"code\": \"LIM\"},\n  {\"code\": \"OSL\"}\n]\n";
    let csv = "code,name\nLIM,Limé\nOSL,Oslo\n";
    for (name, text, save, expected) in [
        ("t.csv", csv, "iconv -f UTF-8 -t UTF-16LE", "encoding: UTF-8 → UTF-16LE"),
        (
            "t.csv",
            csv,
            "iconv -f UTF-8 -t CP1252",
            "encoding: UTF-8 → windows-1252",
        ),
        (
            "t.csv",
            csv,
            r"sed '1s/^/\xEF\xBB\xBF/'",
            "encoding: UTF-8 → UTF-8 with a byte-order mark",
        ),
        ("t.csv", csv, r"tr , '\t'", "delimiter: comma → tab"),
        ("t.csv", csv, r"sed 's/$/\r/'", "line ends: LF → CRLF"),
        ("t.csv", csv, r"tr '\n' '\r'", "line ends: LF → CR"),
        ("t.csv", csv, "sed '2{h;d};3G'", "order: LIM before OSL → LIM after OSL"),
        (
            "t.csv",
            csv,
            r#"sed 's/Oslo/"Oslo"/'"#,
            "spelling of 1 row: OSL,Oslo → OSL,\"Oslo\"",
        ),
        ("t.csv", csv, "head -c -1", "line 3: OSL,Oslo → OSL,Oslo (no line end)"),
        (
            "t.csv",
            csv,
            r"sed '2s/$/\r/'",
            "line ends: the same in every row → mixed",
        ),
        ("t.jsonl", jsonl, "tac", "order: LIM before OSL → LIM after OSL"),
        ("t.jsonl", jsonl, r"sed 's/$/\r/'", "line ends: LF → CRLF"),
        ("t.json", json, r"sed 's/^  /\t/'", "indentation: 2 spaces → tabs"),
        (
            "t.json",
            json,
            "sed 's/LIM/X/; s/OSL/LIM/; s/X/OSL/'",
            "order: LIM before OSL → LIM after OSL",
        ),
        (
            "t.json",
            json,
            "iconv -f UTF-8 -t UTF-16BE",
            "encoding: UTF-8 → UTF-16BE",
        ),
    ] {
        let sandbox = Sandbox::with_plain(name, text);
        sandbox.ok(&format!("git show HEAD:{name} | {save} > {name}"));
        sandbox.prints("git tsdb diff | tail -n +2", &format!("~ form\n    {expected}\n"));
    }
}

#[test]
fn a_change_of_form_is_shown_beside_an_edit_and_an_edit_alone_shows_none() {
    for (old, new, form) in [
        (
            r"code,n\na,1\nb,2\n",
            r"code,n\na,1\r\nb,2\r\nc,3\r\n",
            "    line ends: the same in every row → mixed\n",
        ),
        (
            r"code,n\na,1\n",
            r#""code","n"\n"a","2"\n"#,
            "    quoting: usual → every name in quotes\n",
        ),
        (r"code,n\r\na,1\r\n", r#"code,n\r\na,"1\n2"\r\n"#, ""),
        (
            r"code,n\na,x\nb,y\na,x\nc,z\n",
            r"code,n\na,x\na,x\nb,y\na,x\nc,z\n",
            "",
        ),
        (r"code,n\na,caf\xE9\n", r"code,n\na,cafe\n", ""),
    ] {
        let sandbox = Sandbox::with_plain("t.csv", CITIES);
        sandbox.ok(&format!(
            "printf '{old}' > t.csv; git commit -qam Old; printf '{new}' > t.csv"
        ));
        sandbox.prints("git tsdb diff | sed -n '/^~ form/{n;p}'", form);
    }
}

#[test]
fn a_schema_that_is_renamed_without_its_table_has_lost_its_rules() {
    let sandbox = with_schema();
    for name in ["users.schema.toml.bak", "other.schema.toml"] {
        let moved = format!("git reset -q --hard; git mv users.schema.toml {name}; git tsdb diff --cached");
        sandbox.says(0, &moved, &["- fields.name.unique: true"]);
    }
    sandbox.says(
        0,
        "git mv users.dov other.dov; git tsdb diff --cached --stat",
        &["other.schema.toml: no rule changed"],
    );
}

#[test]
fn a_schema_that_stays_invalid_still_shows_its_changes() {
    let sandbox = with_schema();
    sandbox.ok("echo 'typ = 1' >> users.schema.toml; git commit -qnam Slip; sed -i s/true/false/ users.schema.toml");
    sandbox.says(0, "git tsdb diff", &["fields.name.unique: true → false"]);
}

#[test]
fn a_branch_that_changes_the_attributes_shows_that_and_hides_no_row() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.prints(
        "sed -i s/=code/=name/ .gitattributes; echo '*.png binary' >> .gitattributes; git tsdb diff | tail -n +2",
        "~ attributes\n    t.csv: merge=tsdb tsdb-format=csv tsdb-key=code → merge=tsdb tsdb-format=csv tsdb-key=name\n",
    );
    sandbox.ok("sed -i /t.csv/d .gitattributes; sed -i s/Ana/Zed/ t.csv");
    assert_shown(&sandbox, "", &["attributes", "t.csv", "LIM", "Zed"]);
    sandbox.ok("git commit -qam Untrack");
    assert_shown(&sandbox, "HEAD~...HEAD", &["attributes", "t.csv", "LIM", "Zed"]);
    // As for a request that is the first to track a file, seen from its target.
    assert_shown(&sandbox, "HEAD HEAD~", &["attributes", "t.csv", "LIM", "Zed"]);
}

#[test]
fn a_change_from_one_code_page_to_another_is_shown() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\na,Привет мир как дела\nb,Москва столица\n");
    sandbox.ok("git show HEAD:t.csv | iconv -f UTF-8 -t CP1251 > t.csv; git commit -qam Old");
    sandbox.ok("git show HEAD~:t.csv | iconv -f UTF-8 -t KOI8-R > t.csv");
    sandbox.says(0, "git tsdb diff", &["encoding: windows-1251 → KOI8-"]);
}

#[test]
fn the_form_is_in_every_diff_for_people() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox
        .ok(r"git tsdb track t.csv --key code --diff; git add .; cp t.csv ../old.csv; tr , '\t' < ../old.csv > t.csv");
    assert_shown(&sandbox, "", &["t.csv", "delimiter", "comma", "tab"]);
    sandbox.says(0, "git diff t.csv", &["delimiter: comma → tab"]);
    sandbox.says(
        0,
        "git tsdb diff --no-index ../old.csv t.csv",
        &["delimiter: comma → tab"],
    );
}

#[test]
fn a_dotsv_table_shows_another_encoding_and_no_compaction() {
    let sandbox = Sandbox::repo();
    sandbox.prints(
        "tac users.dov | grep ^N > ../mixed; cp ../mixed users.dov; git tsdb diff",
        "",
    );
    sandbox.says(
        0,
        "git show HEAD:users.dov | iconv -f UTF-8 -t UTF-16 > users.dov; git tsdb diff",
        &["encoding: UTF-8 → UTF-16LE with a byte-order mark"],
    );
}

#[test]
fn line_ends_that_git_converts_are_no_change() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\na,1\n");
    sandbox.ok("git tsdb track t.csv --key code --diff; git commit -qam Diff; git config core.autocrlf true");
    sandbox.ok("git config core.safecrlf false; rm t.csv; git checkout t.csv; git tsdb set t.csv a n=2");
    sandbox.assert_text("t.csv", "code,n\r\na,2\r\n");
    sandbox.prints(
        "git tsdb diff | tail -n +2; git diff | tail -n +2",
        &"~ a\n    n: 1 → 2\n".repeat(2),
    );
}

#[test]
fn scripts_get_neither_rules_nor_forms_and_the_same_exit_code() {
    let sandbox = with_schema();
    sandbox.write("t.csv", CITIES);
    sandbox.ok("git tsdb track t.csv --key code; git add .; git commit -qm Cities");
    sandbox.ok("sed -i 's/,/;/g' t.csv; sed -i /unique/d users.schema.toml");
    sandbox.prints("git tsdb diff --format jsonl; git tsdb diff --format atv", "");
    sandbox.says(0, "git tsdb diff --exit-code", &["~ schema", "~ form"]);
}

#[test]
fn the_values_of_a_new_column_follow_the_other_changes() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\na,1\nb,2\nc,3\n");
    sandbox.write("t.csv", "code,n,link\na,1,first\nb,22,\nc,3,third\nd,4,fourth\n");
    sandbox.prints(
        "git tsdb diff | tail -n +4",
        "~ b\n    n: 2 → 22\n+ d\n    code: d\n    link: fourth\n    n: 4\n+ column link\n    a: first\n    c: third\n",
    );
    assert_shown(&sandbox, "", &["22", "fourth", "column", "first", "third"]);
    assert!(!sandbox.ok("git tsdb diff --ignore-field link").contains("first"));
}

#[test]
fn a_sweeping_change_leads_with_a_count_for_each_field() {
    let sandbox = with_sweep();
    sandbox.prints(
        "git tsdb diff | sed -n 2,5p",
        "# 0 added, 12 changed, 0 deleted\n#   12  seen\n#    1  price\n~ c1\n",
    );
    assert_shown(&sandbox, "", &["12 changed", "seen", "price", "1", "c1", "mon"]);
}

#[test]
fn an_ignored_field_is_left_out_of_every_format() {
    let sandbox = with_sweep();
    sandbox.prints(
        "git tsdb diff --ignore-field seen | tail -n +2",
        "~ c7\n    price: 700 → 7\n",
    );
    for format in ["markdown", "html", "jsonl"] {
        let shown = sandbox.ok(&format!("git tsdb diff --ignore-field seen --format {format}"));
        assert!(shown.contains("700") && !shown.contains("tue"), "{shown}");
    }
    sandbox.prints(
        "git tsdb diff --ignore-field seen --ignore-field price --ignore-field elsewhere --exit-code",
        "",
    );
    sandbox.warns(
        "git tsdb diff --ignore-field sen",
        &["there is no field 'sen' to ignore"],
    );

    sandbox.ok("git checkout t.csv; git tsdb set users.dov $A age=31 city=Oslo");
    sandbox.prints("git tsdb diff --ignore-field age --format atv", "~$A\tcity=Oslo\n");
}

#[test]
fn a_record_that_came_is_shown_even_if_all_its_fields_are_ignored() {
    let sandbox = Sandbox::repo();
    sandbox.ok(r"printf '+%s\tage=5\n' $D | git tsdb apply users.dov");
    assert_shown(&sandbox, "--ignore-field age", &[&expand("$D")]);
}

#[test]
fn a_table_with_an_old_error_is_shown_by_line_and_hides_no_other() {
    let sandbox = Sandbox::repo();
    sandbox.write("old.dov", "$A\tn=1\nbad\n");
    sandbox.ok("git add .; git commit -qnm Broken; sed -i s/n=1/n=2/ old.dov; git tsdb set users.dov $A age=31");
    let shown = sandbox.warns("git tsdb diff --format markdown", &["old.dov is shown by line"]);
    assert_has(&shown, &["1 line changed", "n=2", "31"]);
    sandbox.refuses("git tsdb diff --format jsonl", &["'bad' is not an id"]);
}

#[test]
fn rules_forms_and_columns_stay_text() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\n<i>,1\n<u>,2\n");
    sandbox.write("t.csv", "code,n,<s>\x1B\n<u>,2,<q>\n<i>,1,\n");
    sandbox.write("t.schema.toml", "[fields.\"<s>\"]\npattern = \"<q>\"\n");
    for format in ["markdown", "html"] {
        let shown = sandbox.ok(&format!("git add .; git tsdb diff --cached --format {format}"));
        assert_has(&shown, &["pattern", "order", "new column"]);
        assert!(
            !["<i>", "<u>", "<s>", "<q>", "\x1B"]
                .iter()
                .any(|raw| shown.contains(raw)),
            "{shown}"
        );
    }
}
