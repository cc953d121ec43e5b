//! `alter table`: the data, the schema, the attributes and the references change together.

use crate::sql::answers;
use crate::sql_write::{each_kind_of_table, writing};
use crate::support::*;

#[track_caller]
fn alter(sandbox: &Sandbox, statement: &str) {
    sandbox.says(0, &writing(sandbox, statement), &[]);
}

fn refer_to(sandbox: &Sandbox, target: &str) {
    sandbox.write("sub/orders.dov", "$A\tpart=A1\n");
    sandbox.write(
        "sub/orders.schema.toml",
        &format!("[fields.part] # Which\nreferences = \"../{target}\"\n"),
    );
    sandbox.ok("git add -A && git commit -qm Orders");
}

#[test]
fn a_renamed_key_stays_the_key_and_the_target_of_its_references() {
    each_kind_of_table(|sandbox, file| {
        refer_to(sandbox, &format!("{file}#sku"));
        let rename = "alter table t rename column SKU to \"part no\"";
        sandbox.says(
            0,
            &writing(sandbox, rename),
            &["renamed the column 'sku' to 'part no'", "orders.schema.toml: changed"],
        );
        answers(
            sandbox,
            "select \"part no\", price from t order by 1",
            "A1,5.00\nA2,12.00\n",
        );
        sandbox.assert_text(
            "sub/orders.schema.toml",
            &format!("[fields.part] # Which\nreferences = \"../{file}#part no\"\n"),
        );
        sandbox.refuses(&writing(sandbox, "update t set \"part no\" = 'A1'"), &["A1"]);
        sandbox.says(0, &format!("git tsdb check && git tsdb set {file} A2 n=5"), &[]);
        sandbox.refuses(&writing(sandbox, rename), &["has no column 'SKU'"]);
    });
}

#[test]
fn a_column_is_added_and_dropped_without_a_trace() {
    each_kind_of_table(|sandbox, file| {
        alter(
            sandbox,
            "alter table t add column colour text not null default 'red, \"dark\"'",
        );
        alter(
            sandbox,
            "alter table t add size; alter table t add ok default true; update t set size = 2.50 where n = 2",
        );
        let rows = "\"red, \"\"dark\"\"\",,true\n\"red, \"\"dark\"\"\",2.50,true\n";
        answers(sandbox, "select colour, size, ok from t order by n", rows);
        sandbox.refuses(&writing(sandbox, "update t set colour = null"), &["colour", "required"]);
        alter(
            sandbox,
            "alter table t drop column colour; alter table t drop size; alter table t drop ok",
        );
        sandbox.refuses("git tsdb sql 'select size from t'", &["no such column"]);
        sandbox.prints(
            &format!("git diff --no-textconv --no-ext-diff -I '^# 2' -- {file} | grep -c '^[+-]' || true"),
            "0\n",
        );
    });
}

#[test]
fn a_renamed_table_takes_its_schema_its_attributes_and_its_references_along() {
    each_kind_of_table(|sandbox, file| {
        refer_to(sandbox, &format!("{file}#sku"));
        alter(
            sandbox,
            "alter table t add column note text; alter table t rename to parts; update parts set note = sku",
        );
        sandbox.says(0, "git commit -qam Rename && git tsdb check", &[]);
        sandbox.assert_clean();
        sandbox.assert_missing(file);
        sandbox.assert_missing("t.schema.toml");
        let new = file.replace("t.", "parts.");
        assert_has(&sandbox.read("sub/orders.schema.toml"), &[&format!("\"../{new}#sku\"")]);
        assert_has(&sandbox.read("parts.schema.toml"), &["fields.note"]);
        assert!(!sandbox.read(".gitattributes").contains(file));
        answers(sandbox, "select note from parts order by 1", "A1\nA2\n");
        sandbox.refuses(&writing(sandbox, "update parts set sku = 'A1'"), &["A1"]);
    });
}

#[test]
fn a_migration_that_cannot_be_made_changes_no_file_and_says_why() {
    each_kind_of_table(|sandbox, file| {
        refer_to(sandbox, &format!("{file}#sku"));
        sandbox.write(
            "sub/orders.schema.toml",
            &format!("fields.part.references = '../{file}#price'"),
        );
        sandbox.write("taken.schema.toml", "");
        sandbox.write("other.tsv", "a\tb\n1\t2\n");
        sandbox.says(0, "git tsdb track other.tsv --key a && ln -s users.dov link.dov", &[]);
        for (statement, reasons) in [
            (
                "alter table t drop column price",
                &["'part'", "orders.schema.toml", "refers to it"][..],
            ),
            ("alter table t drop column sku", &["can't be dropped", "key"]),
            (
                "alter table t rename column n to Price",
                &["has a column 'Price' already"],
            ),
            ("alter table t rename column prise to cost", &["did you mean 'price'"]),
            ("alter table t rename column n to _uuid", &["can't be the name"]),
            ("alter table t add column n", &["already"]),
            (
                "alter table t add column must not null",
                &["A1", "must is missing", "required"],
            ),
            ("alter table t add column one unique default 1", &["one", "unique"]),
            (
                "alter table t add column size integer default 'big'",
                &["'big'", "integer"],
            ),
            ("alter table t add column size inches", &["no type inches"]),
            ("alter table t add column size default (1 + 1)", &["a default must be"]),
            ("alter table t add column size check (size > 0)", &["schema file"]),
            ("alter table t rename to \"../out\"", &["stays in its folder"]),
            ("alter table t rename to taken", &["taken.schema.toml exists already"]),
            ("alter table t rename to other", &["other.tsv exists already"]),
            ("alter table link rename age to m", &["symbolic link"]),
            ("alter table t rename to t", &["exists already"]),
            ("alter table t rename to u; select * from t", &["has renamed it"]),
            ("alter table \"t@HEAD\" drop column n", &["in a commit"]),
        ] {
            sandbox.refuses(&writing(sandbox, statement), reasons);
        }
    });
}

#[test]
fn a_dry_run_of_a_migration_names_every_file_and_changes_none() {
    each_kind_of_table(|sandbox, file| {
        refer_to(sandbox, &format!("{file}#sku"));
        let dry_run =
            "git tsdb sql --dry-run \"alter table t add colour default 'red'; alter table t rename to parts\"";
        sandbox.says(
            0,
            dry_run,
            &[
                "colour",
                "renamed to parts.",
                "orders.schema.toml: changed; nothing was written",
            ],
        );
        sandbox.assert_clean();
    });
}

#[test]
fn a_csv_file_keeps_every_byte_that_a_migration_is_not_about() {
    let utf16 = |text: &str| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let with_mark = |text: &str| format!("\u{feff}{text}").into_bytes();
    let latin = |text: &str| Vec::from_iter(text.chars().map(|character| character as u8));
    let sandbox = Sandbox::with_plain("t.csv", "code,x\n1,2\n");
    for save in [&utf16 as &dyn Fn(&str) -> Vec<u8>, &with_mark, &latin] {
        sandbox.write_bytes(
            "t.csv",
            save("code;\"name\";n\r\n1;\"Café\r\nnoir\";2\r\n\r\n2;b\n3;c;4"),
        );
        for (statement, text) in [
            (
                "rename column name to größe",
                "code;\"größe\";n\r\n1;\"Café\r\nnoir\";2\r\n\r\n2;b\n3;c;4",
            ),
            (
                "add \"a;b\"",
                "code;\"größe\";n;\"a;b\"\r\n1;\"Café\r\nnoir\";2;\r\n\r\n2;b\n3;c;4;",
            ),
            (
                "drop n",
                "code;\"größe\";\"a;b\"\r\n1;\"Café\r\nnoir\";\r\n\r\n2;b\n3;c;",
            ),
        ] {
            alter(&sandbox, &format!("alter table t {statement}"));
            sandbox.write_bytes("../expected", save(text));
            sandbox.ok("cmp t.csv ../expected");
        }
    }
    sandbox.write("t.csv", "code,x\n1,2,3\n");
    sandbox.refuses(&writing(&sandbox, "alter table t add y"), &["t.csv:2", "3 cells"]);
}

#[test]
fn members_that_are_null_are_renamed_and_dropped_too() {
    let sandbox = Sandbox::with_plain(
        "t.jsonl",
        "{\"code\": 1, \"a\": 5, \"b\": 1}\n{ \"a\":null,\"code\":2 }\n{\"code\": 3, \"z\": null}\n",
    );
    sandbox.refuses(&writing(&sandbox, "alter table t rename a to z"), &["'z'", "already"]);
    alter(&sandbox, "alter table t rename a to c");
    sandbox.assert_text(
        "t.jsonl",
        "{\"code\": 1, \"c\": 5, \"b\": 1}\n{ \"c\":null,\"code\":2 }\n{\"code\": 3, \"z\": null}\n",
    );
    alter(&sandbox, "alter table t drop c");
    sandbox.assert_text(
        "t.jsonl",
        "{\"code\": 1, \"b\": 1}\n{ \"code\":2 }\n{\"code\": 3, \"z\": null}\n",
    );
}

#[test]
fn a_dotsv_table_keeps_its_comments_and_folds_in_its_pending_actions() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.dov",
        "# Top\n$A\ta=x\\x20\tm=1\n# About B\n$B\ta=2\tm=2\n\n+$C\ta=3\n",
    );
    alter(&sandbox, "alter table t rename a to z");
    sandbox.prints(
        "head -n 5 t.dov",
        "# Top\n$A\tm=1\tz=x\\x20\n# About B\n$B\tm=2\tz=2\n$C\tz=3\n",
    );
    sandbox.refuses(&writing(&sandbox, "alter table t drop z"), &["$C", "no field"]);
    sandbox.assert_missing("t.schema.toml");
    sandbox.says(
        0,
        &writing(&sandbox, "alter table t add later"),
        &["t.schema.toml: created"],
    );
    answers(&sandbox, "select count(later) from t", "0\n");
}

#[test]
fn a_pattern_for_several_files_stays_and_the_table_gets_a_line_of_its_own() {
    let sandbox = Sandbox::repo();
    for name in ["data/a_1.csv", "data/a_2.csv"] {
        sandbox.write(name, "sku,n\nA1,1\n");
    }
    sandbox.says(
        0,
        "git tsdb track 'data/a_*.csv' --key sku && git add -A && git commit -qm Two",
        &[],
    );
    alter(&sandbox, "alter table a_1 rename column sku to code");
    sandbox.says(
        0,
        "cd data && git tsdb sql --write 'alter table a_2 rename to \"b [2]\"'",
        &[],
    );
    let keys = "git check-attr tsdb-key merge -- data/a_1.csv 'data/b [2].csv' data/a_3.csv | sed 's/.*: //' | xargs";
    sandbox.write(".git/info/attributes", "a_1.csv tsdb-key=code\n");
    sandbox.refuses(
        &writing(&sandbox, "alter table a_1 rename code to no"),
        &["info/attributes"],
    );
    sandbox.prints(keys, "code tsdb sku tsdb sku tsdb\n");
}

#[test]
fn a_schema_that_another_table_shares_is_not_changed_for_one() {
    let sandbox = Sandbox::with_plain("users.csv", "code,age\n1,2\n");
    sandbox.write("users.schema.toml", "fields.age.type = 'integer'\n");
    let rename = "alter table \"users.csv\" rename age to years";
    sandbox.refuses(&writing(&sandbox, rename), &["the schema of users.dov too"]);
    alter(
        &sandbox,
        "alter table \"users.csv\" rename to people; alter table people rename age to years",
    );
    sandbox.assert_text("users.schema.toml", "fields.age.type = 'integer'\n");
    assert_has(
        &sandbox.read("people.schema.toml"),
        &["fields.years.type", "was = [\"age\"]"],
    );
}
