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

/// The tables `c` of customers and `o` of orders, which refer to them, with this file ending.
fn with_orders(ending: &str) -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("c.schema.toml", "key = [\"id\"]\n");
    sandbox.write(
        "o.schema.toml",
        &format!(
            "key = [\"id\"]\n[fields.cust]\nreferences = \"c.{}#id\"\n",
            ending.replace("split", "dov")
        ),
    );
    sandbox.ok(match ending {
        "csv" => "echo id,name > c.csv; echo id,cust,item,note > o.csv; git tsdb track '*.csv' --key id",
        "jsonl" => "touch c.jsonl o.jsonl; git tsdb track '*.jsonl' --key id",
        _ => "touch c.dov o.dov",
    });
    sandbox.ok("git tsdb add c id=1 name=Ann; git tsdb add o id=1 cust=1 item=pen note=first; git add .");
    if ending == "split" {
        sandbox.ok("git tsdb split o.dov --parts 2");
    }
    sandbox.ok("git commit -qm Orders");
    sandbox
}

/// Commits the merge, and checks whose each item then is.
#[track_caller]
fn assert_owners(sandbox: &Sandbox, expected: &str) {
    sandbox.prints(
        "git commit -q --no-edit; git tsdb sql --rev HEAD --format csv 'select item, name from o join c on cust = c.id order by item' | tail -n +2 | xargs",
        &format!("{expected}\n"),
    );
}

#[test]
fn each_order_keeps_its_customer_where_the_orders_collide_too() {
    let add = |name| format!("git tsdb add c id=2 name={name}; git tsdb add o id=2 cust=2 item={name}s");
    for ending in ["csv", "jsonl", "dov", "split"] {
        for (steps, expected) in [
            ("--both", "Olgas,Olga Theos,Theo pen,Ann"),
            ("o --both; git tsdb resolve c --both", "Olgas,Olga Theos,Theo pen,Ann"),
            (
                "c --both; git tsdb resolve o --redo --both",
                "Olgas,Olga Theos,Theo pen,Ann",
            ),
            ("c --both; git tsdb resolve o --ours", "Olgas,Olga pen,Ann"),
            ("c --both; git tsdb resolve o --theirs", "Theos,Theo pen,Ann"),
        ] {
            let sandbox = with_orders(ending);
            sandbox.diverge(&add("Olga"), &add("Theo"));
            sandbox.says(1, "git merge topic", &["add/add"]);
            sandbox.ok(&format!("git tsdb resolve {steps}"));
            assert_owners(&sandbox, expected);
        }
    }
}

#[test]
fn a_reference_that_merged_follows_whichever_side_wins_the_rest_of_its_row() {
    for (ending, flags) in [("csv", ""), ("csv", "--redo"), ("dov", ""), ("split", "--redo")] {
        let sandbox = with_orders(ending);
        sandbox.diverge(
            "git tsdb add c id=2 name=Olga; git tsdb set o 1 item=ink",
            "git tsdb add c id=2 name=Theo; git tsdb set o 1 item=cap cust=2",
        );
        sandbox.says(1, "git merge topic", &["add/add"]);
        sandbox.ok(&format!("git tsdb resolve c --both; git tsdb resolve o {flags} --ours"));
        assert_owners(&sandbox, "ink,Theo");
    }
}

#[test]
fn following_a_reference_stages_no_other_edit() {
    let sandbox = with_orders("csv");
    sandbox.diverge(
        "git tsdb add c name=Olga",
        "git tsdb add c name=Theo; git tsdb add o cust=2 item=cap",
    );
    sandbox.says(1, "git merge topic", &["add/add"]);
    sandbox.ok("git tsdb add o cust=1 item=later; git tsdb resolve --both");
    assert_owners(&sandbox, "cap,Theo pen,Ann");
    sandbox.assert_text("o.csv", "id,cust,item,note\n1,1,pen,first\n2,3,cap,\n3,1,later,\n");
}

#[test]
fn references_within_one_table_follow_when_both_rows_collide() {
    let sandbox = Sandbox::with_plain("t.csv", "code,boss,name\n1,,Ann\n");
    sandbox.write("t.schema.toml", "[fields.boss]\nreferences = \"t.csv#code\"\n");
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox.diverge(
        "printf '2,1,Olga\\n3,2,Oda\\n' >> t.csv",
        "printf '2,1,Theo\\n3,2,Tim\\n' >> t.csv",
    );
    sandbox.says(1, "git merge topic", &["add/add"]);
    sandbox.prints(
        "git tsdb resolve --both >/dev/null; sort t.csv | xargs",
        "1,,Ann 2,1,Olga 3,2,Oda 4,1,Theo 5,4,Tim code,boss,name\n",
    );
}

#[test]
fn a_new_key_in_a_rebase_warns_of_the_commits_to_come() {
    let sandbox = with_orders("csv");
    sandbox.diverge(
        "git tsdb add c name=Olga",
        "git tsdb add c name=Theo; git commit -qam Theo; git tsdb add o cust=2 item=cap",
    );
    sandbox.says(1, "git rebase main topic", &["add/add"]);
    sandbox.warns(
        "git tsdb resolve --both",
        &["still to be applied, a reference to '2' stays"],
    );
}

#[test]
fn json_is_matched_by_the_tables_key_and_a_file_without_it_prunes_nothing() {
    for ending in ["csv", "dov"] {
        let sandbox = with_orders(ending);
        sandbox.write("../o.jsonl", "{\"id\":1,\"item\":\"ink\"}\n");
        sandbox.prints(
            "git tsdb import o ../o.jsonl --prune; git tsdb export o --no-id --fields id,cust,item",
            "id,cust,item\n1,1,ink\n",
        );
        sandbox.write("../o.csv", "cust,item\n1,cap\n");
        sandbox.refuses("git tsdb import o ../o.csv --prune", &["id"]);
        sandbox.refuses("git tsdb rm o --where 'itme!=ink' --all", &["did you mean 'item'"]);
    }
}
