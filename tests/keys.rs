//! The user's own key: it names and labels records, and shows when both sides added the same one.

use crate::support::*;

/// `stock.dov` with the key `sku`, and `orders.dov`, which refers to its ids.
fn with_stock() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write(
        "stock.dov",
        "$A\tean=400\tqty=53\tsku=P-1\n$B\tean=401\tqty=9\tsku=P-2\n\n",
    );
    sandbox.write(
        "stock.schema.toml",
        "key = [\"sku\"]\n[fields.ean]\ntype = \"string\"\n",
    );
    sandbox.write("orders.dov", "$C\titem=$A\n\n");
    sandbox.write("orders.schema.toml", "[fields.item]\nreferences = \"stock.dov\"\n");
    sandbox.ok("git add .; git commit -qm Stock");
    sandbox
}

#[test]
fn the_key_stands_for_the_id_and_is_shown_first() {
    let sandbox = with_stock();
    sandbox.ok("git tsdb set stock P-1 qty=52; git commit -qam Sold");
    for command in [
        "diff HEAD~",
        "diff HEAD~ --format markdown",
        "diff HEAD~ --format html",
        "log stock P-1",
        "blame stock P-1",
    ] {
        assert_has(
            &sandbox.ok(&format!("git tsdb {command} | tr -d '\\\\`'")),
            &["P-1", "$A"],
        );
    }
    assert_has(&sandbox.ok("git diff HEAD~"), &["~ P-1 ($A)"]);
    assert_has(
        &sandbox.ok("git tsdb diff HEAD~ --format jsonl"),
        &[r#""id":"$A""#, r#""key":"P-1""#],
    );
    assert_has(
        &sandbox.ok("git tsdb blame stock P-1 --format jsonl"),
        &[r#""record_key":"P-1""#],
    );
    sandbox.prints(
        "git tsdb restore stock P-1 --source HEAD~; git tsdb rm stock P-2; git tsdb records stock P-1; git tsdb query stock",
        "{\"_uuid\":\"$A\",\"ean\":\"400\",\"qty\":53,\"sku\":\"P-1\"}\n$A\n",
    );
    sandbox.refuses("git tsdb set stock P-7 qty=1", &["no record with the key 'P-7'"]);
    sandbox.refuses("git tsdb add stock qty=1", &["sku is missing"]);
    sandbox.refuses("git tsdb add stock sku=P-1", &["must be unique"]);
}

#[test]
fn an_id_wins_over_a_key_that_is_spelled_like_it() {
    let sandbox = with_stock();
    sandbox.ok("git tsdb set stock P-1 sku=$B; git tsdb set stock P-2 sku=$D");
    sandbox.prints(
        "git tsdb set stock $B n=1; git tsdb set stock $D m=1; git tsdb query stock n=1 m=1",
        "$B\n",
    );
}

#[test]
fn an_import_matches_by_the_key_of_the_schema() {
    with_stock().says(
        0,
        "printf 'sku,qty\\nP-2,8\\nP-3,1\\n' | git tsdb import stock -",
        &["1 added, 1 changed"],
    );
}

#[test]
fn two_records_with_one_new_key_are_one_conflict_and_references_follow() {
    let sandbox = with_stock();
    let add = |fields| format!("id=$(git tsdb add stock sku=P-3 {fields}); git tsdb add orders item=$id >/dev/null");
    sandbox.diverge(&add("qty=1 bin=a"), &add("qty=2 bin=b"));
    sandbox.says(1, "git merge topic", &["add/add conflict in P-3", "ours 1 | theirs 2"]);
    sandbox.prints("git tsdb conflicts --format jsonl | wc -l", "1\n");
    sandbox.ok("git tsdb resolve stock P-3 --key qty --theirs; git tsdb resolve --ours; git commit -q --no-edit");
    sandbox.prints(
        "git tsdb sql --format csv 'select qty, bin, count(*) n from orders join stock s on item = s._uuid where qty < 9'",
        "qty,bin,n\n2,a,2\n",
    );
    sandbox.assert_clean();
}

#[test]
fn both_gives_their_row_the_next_number_and_their_references_follow() {
    let sandbox = Sandbox::with_plain("teams.csv", "code,name\n1,Red\n");
    sandbox.write("people.csv", "who,team\nAda,1\n");
    sandbox.write("people.schema.toml", "[fields.team]\nreferences = \"teams.csv#code\"\n");
    sandbox.ok("git tsdb track people.csv --key who; git add .; git commit -qm People");
    let add = |team, who| format!("git tsdb add people who={who} team=$(git tsdb add teams name={team}) >/dev/null");
    sandbox.diverge(&add("Blue", "Bo"), &add("Green", "Cy"));
    sandbox.says(1, "git merge topic", &["add/add"]);
    sandbox.says(0, "git tsdb conflicts", &["people.csv"]);
    sandbox.says(0, "git tsdb resolve teams.csv --both", &["3"]);
    sandbox.prints(
        "git commit -q --no-edit; git show HEAD:teams.csv HEAD:people.csv",
        "code,name\n1,Red\n2,Blue\n3,Green\nwho,team\nAda,1\nBo,2\nCy,3\n",
    );
    sandbox.assert_clean();
}

#[test]
fn where_compares_numbers_as_numbers_and_a_write_to_many_needs_all() {
    let sandbox = with_stock();
    for (condition, found) in [
        ("qty>10", "$A\n"),
        ("qty<=9", "$B\n"),
        ("sku!=P-1", "$B\n"),
        ("sku=b>c", ""),
    ] {
        sandbox.prints(&format!("git tsdb query stock --where '{condition}'"), found);
    }
    sandbox.refuses(
        "git tsdb set stock --where 'qty>1' low=no",
        &["2 records", "P-1 or P-2", "--all"],
    );
    sandbox.refuses("git tsdb rm stock --where 'qyt>1' --all", &["did you mean 'qty'"]);
    sandbox.prints(
        "git tsdb set stock --where 'qty>1' --all low=no; git tsdb query stock low --count",
        "2\n",
    );
    sandbox.warns("git tsdb filter stock 'gt qty 9'", &["compares bytes"]);
    sandbox.warns("git tsdb query stock 'qty>9'", &["compares nothing"]);
}

/// Exports the stock as `../sheet.<ending>`, after which a colleague changes one quantity.
fn exported(ending: &str) -> Sandbox {
    let sandbox = with_stock();
    sandbox.ok(&format!(
        "git tsdb export stock -o ../sheet.{ending} --no-id; git tsdb set stock P-1 qty=52; git commit -qam Sold"
    ));
    sandbox
}

#[test]
fn a_workbook_or_a_parquet_file_knows_its_version_and_undoes_nothing() {
    for ending in ["xlsx", "parquet"] {
        let sandbox = exported(ending);
        sandbox.says(
            0,
            &format!("git tsdb import stock ../sheet.{ending}"),
            &["0 changed", "was exported from"],
        );
        sandbox.assert_clean();
    }
}

#[test]
fn against_applies_only_what_the_file_changed_and_lists_every_clash() {
    let sandbox = exported("csv");
    sandbox.ok("sed -i 's/,9,/,8,/' ../sheet.csv");
    sandbox.warns(
        "git tsdb import stock ../sheet.csv --dry-run",
        &["puts back the value of 'qty' in P-1"],
    );
    sandbox.prints(
        "git tsdb import stock ../sheet.csv --against HEAD~; git tsdb export stock --no-id --fields qty",
        "qty\n52\n8\n",
    );
    sandbox.ok("sed -i 's/,53,/,50,/; s/,8,/,7,/' ../sheet.csv");
    sandbox.refuses(
        "git tsdb import stock ../sheet.csv --against HEAD~",
        &["qty: was 53 | table 52 | file 50", "qty: was 9 | table 8 | file 7"],
    );
}

#[test]
fn a_folder_is_one_workbook_with_a_sheet_for_each_table() {
    let sandbox = with_stock();
    sandbox.ok("git tsdb export . -o ../all.xlsx");
    for (sheet, count) in [("stock", "2 added"), ("orders", "1 added")] {
        sandbox.says(
            0,
            &format!("git tsdb import ../{sheet}.dov ../all.xlsx --sheet {sheet}"),
            &[count],
        );
    }
}
