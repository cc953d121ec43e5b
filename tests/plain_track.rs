//! Making CSV, TSV and JSON Lines files tables, and what commits and writing commands then do with them.

use crate::support::*;

fn last_attribute_lines(sandbox: &Sandbox, count: usize) -> String {
    sandbox.ok(&format!("tail -n {count} .gitattributes"))
}

#[test]
fn track_saves_the_format_and_the_key_and_nothing_about_line_ends() {
    let sandbox = Sandbox::repo();
    sandbox.write("lists/a.csv", "größe,\"first, name\",v\r\n1,x,y\r\n");
    let track = "git tsdb track 'lists/*.csv' --key größe --key 'first, name'";
    sandbox.says(
        0,
        track,
        &[
            "lists/a.csv: the key is 'größe' and 'first, name'",
            "everyone on the team needs git-tsdb 0.2.0 or later",
        ],
    );
    sandbox.says(0, track, &["Already tracked"]);
    assert_eq!(
        last_attribute_lines(&sandbox, 1),
        "lists/*.csv merge=tsdb tsdb-format=csv tsdb-key=größe,first%2C%20name\n"
    );
    sandbox.prints(
        "git tsdb status | grep -A1 lists",
        "lists/a.csv\n  untracked  1 added, 0 changed, 0 deleted\n",
    );
    sandbox.prints("git status --porcelain", " M .gitattributes\n?? lists/\n");
    sandbox.prints("git tsdb query lists/a.csv", "1,x\n");
}

#[test]
fn without_a_key_track_prints_the_one_that_it_would_use() {
    let sandbox = Sandbox::repo();
    sandbox.write("data/prices.txt", "shop\titem\tprice\nA\ttea\t1\nA\tjam\t2\n");
    sandbox.write("data/log.json", "{\"at\":1,\"id\":\"x\"}\n");
    sandbox.says(
        0,
        "cd data; git tsdb track prices.txt --format tsv",
        &["the key today would be 'shop' and 'item'"],
    );
    sandbox.says(
        0,
        "cd data; git tsdb track log.json --key id",
        &["log.json merge=tsdb tsdb-format=jsonl tsdb-key=id"],
    );
    sandbox.says(
        0,
        "cd data; git tsdb track prices.txt --key item",
        &["merge=tsdb tsdb-format=tsv tsdb-key=item"],
    );
    sandbox.says(
        0,
        "cd data; git tsdb track prices.txt --key itme",
        &["would be merged by line", "did you mean 'item'?"],
    );
    sandbox.says(2, "git tsdb track other.txt --key id", &["add --format"]);
    sandbox.says(2, "git tsdb track '*.dov' --key id", &["names DOTSV tables"]);
    sandbox.says(
        0,
        "git tsdb track 'more/*' --key id",
        &["added more/* merge=tsdb tsdb-key=id\n"],
    );
}

#[test]
fn track_names_the_missing_flag_and_writes_nothing() {
    let sandbox = Sandbox::repo();
    for (name, text, kind) in [
        ("a.csv", CITIES, "CSV"),
        ("b.txt", "a;b\n1;2\n", "CSV"),
        ("c.txt", "a\tb\n1\t2\n", "TSV"),
        ("d.log", "{\"a\":1}\n", "JSON Lines"),
    ] {
        sandbox.write(&format!("deep/{name}"), text);
        sandbox.says(
            2,
            &format!("git tsdb track {name}"),
            &[&format!("looks like {kind}, so --key or --format is missing")],
        );
    }
    sandbox.prints("git status --porcelain", "?? deep/\n");
    sandbox.says(1, "git tsdb query deep/a.csv", &["git tsdb track FILE --key COLUMN"]);
    // DOTSV may have any name, and a fault.
    sandbox.write("e.tsv", USERS);
    sandbox.write("f.db", "$A\tname=x\nbroken\n");
    sandbox.ok("git tsdb track e.tsv f.db");
    sandbox.prints("git tsdb query e.tsv name=Bob", "$B\n");
}

#[test]
fn tracking_again_updates_the_line_and_keeps_the_users_words() {
    let sandbox = Sandbox::repo();
    sandbox.says(0, "git tsdb track '*.csv'", &["is tracked as DOTSV"]);
    sandbox.ok("sed -i '$s/$/ linguist-generated/' .gitattributes; git tsdb track '*.csv' --key a; git tsdb track '*.csv' --diff");
    assert_eq!(
        last_attribute_lines(&sandbox, 1),
        "*.csv linguist-generated merge=tsdb tsdb-format=csv tsdb-key=a diff=tsdb\n"
    );
    sandbox.ok("echo '*.csv merge=union' >> .gitattributes; git tsdb track '*.csv' --key b");
    assert_eq!(
        last_attribute_lines(&sandbox, 2),
        "*.csv merge=union\n*.csv merge=tsdb tsdb-format=csv tsdb-key=b\n"
    );
}

#[test]
fn git_diff_stays_gits_own_until_asked() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.says(0, "sed -i s/Bo/Di/ t.csv; git diff", &["-OSL,Oslo,Bo"]);
    sandbox.prints(
        "git tsdb track t.csv --diff; git diff t.csv",
        "diff --tsdb a/t.csv b/t.csv\n~ OSL  Oslo\n    mayor: Bo → Di\n",
    );
    sandbox.says(
        0,
        "echo '\"' >> t.csv; git diff t.csv",
        &["shown by line, because of t.csv:5"],
    );
}

#[test]
fn a_commit_is_stopped_for_markers_and_the_schema_and_nothing_else() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    for untidy in [
        "code,name\r\nB, x \nB\n\n=======\nA,1,2",
        "code,name\n\"open",
        "name\nx\n",
        "\0",
    ] {
        sandbox.write("t.csv", untidy);
        sandbox.prints(
            "git commit -qam Untidy; git tsdb compact; git show HEAD:t.csv; git status --porcelain --ignored",
            untidy,
        );
    }
    sandbox.write("t.csv", "code,name\n<<<<<<< HEAD\nA,x\n=======\nA,y\n>>>>>>> topic\n");
    sandbox.says(1, "git commit -qam Markers", &["t.csv:2: ", "conflict marker"]);
    sandbox.write("t.csv", CITIES);
    sandbox.write("t.schema.toml", "[fields.mayor]\nvalues = ['Ana', 'Bo']\n");
    sandbox.says(
        1,
        "git add .; git commit -qm Schema",
        &["t.csv:4: record ROM: mayor 'Cy'"],
    );
}

#[test]
fn a_reference_to_a_plain_table_is_to_its_key() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.write("users.schema.toml", "[fields.home]\nreferences = 't.csv'\n");
    sandbox.ok("git tsdb set users.dov $A home=OSL; git add .; git commit -qm Home");
    sandbox.says(
        1,
        "sed -i /OSL/d t.csv; git commit -qam Gone",
        &["home 'OSL' references no record in t.csv"],
    );
}

#[test]
fn commands_that_need_ids_refuse_a_plain_table() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    for command in ["apply t.csv /dev/null", "relate t.csv"] {
        sandbox.refuses(&format!("git tsdb {command}"), &["t.csv is a plain table", "hint: "]);
    }
    sandbox.refuses("git tsdb dump t.csv", &["a dump can't hold"]);
    sandbox.refuses(
        "git tsdb export t.csv --format csvs -o ../out",
        &["a csvs dataset can't hold"],
    );
    sandbox.says(0, "git tsdb dump .", &["t.csv is a plain table", "left out", "Alice"]);
    sandbox.says(0, "git tsdb compact t.csv", &["never rewritten"]);
    sandbox.prints("git status --porcelain --ignored", "");
    let refused = git_tsdb::apply(sandbox.child("t.csv"), &b""[..]).unwrap_err();
    assert_has(&refused.to_string(), &["is a plain table"]);
}

#[test]
fn a_bare_repository_merges_plain_tables_after_install() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.diverge_in("t.csv", &CITIES.replace("Oslo", "OSLO"), &CITIES.replace("Bo", "Di"));
    let script = "git clone -q --bare . ../bare; cd ../bare; git tsdb install; git show $(git merge-tree --write-tree main topic):t.csv";
    sandbox.prints(script, &CITIES.replace("Oslo,Bo", "OSLO,Di"));
    sandbox.ok("cd ../bare; git tsdb uninstall");
    sandbox.assert_missing("../bare/info/attributes");
}

#[test]
fn a_file_that_is_no_table_does_not_keep_its_schema() {
    let sandbox = Sandbox::with_plain("t.csv", CITIES);
    sandbox.ok("echo 'closed = false' > t.schema.toml; git add .; git commit -qm Schema");
    sandbox.says(
        1,
        "echo 'X,\"open' >> t.csv; git commit -qam Open",
        &["t.csv:5: the quote"],
    );
}

#[test]
fn a_plain_table_is_listed_before_it_is_added() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.csv", CITIES);
    sandbox.write("other.csv", CITIES);
    sandbox.ok("git tsdb track t.csv --key code");
    sandbox.prints("git tsdb tables", "table  records\nt      3\nusers  3\n");
    sandbox.says(0, "git tsdb sql 'select * from \"t.csv\"'", &["Oslo"]);
}

#[test]
fn a_diff_that_is_relative_to_a_folder_is_by_row_too() {
    let sandbox = Sandbox::repo();
    sandbox.write("data/t.csv", CITIES);
    sandbox
        .ok("git tsdb track 'data/*.csv' --key code --diff; git add .; git commit -qm Add; sed -i s/Bo/Di/ data/t.csv");
    // With this flag, git 2.39 tells any diff driver that a file in the work tree has been deleted.
    let is_of_work_tree = sandbox.has_git(40);
    for diff in ["cd data; git diff --relative", "git diff --relative=data"] {
        let staged = format!("git add data; {diff} --cached");
        let diff = if is_of_work_tree { diff } else { &staged };
        sandbox.prints(diff, "diff --tsdb a/t.csv b/t.csv\n~ OSL  Oslo\n    mayor: Bo → Di\n");
    }
}

#[test]
fn a_branch_from_before_the_tracking_merges_by_row_once_it_has_the_attributes_or_is_redone() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.csv", CITIES);
    sandbox.ok("git add .; git commit -qm Cities");
    sandbox.diverge(
        "git tsdb track t.csv --key code; sed -i s/Ana/Di/ t.csv",
        "sed -i s/Lima/Lim/ t.csv",
    );
    let merged = CITIES.replace("Ana", "Di").replace("Lima", "Lim");

    sandbox.says(1, "git switch -q topic; git merge main", &["CONFLICT"]);
    sandbox.says(0, "git tsdb conflicts", &["on a branch whose .gitattributes"]);
    sandbox.ok("git tsdb resolve t.csv --redo");
    sandbox.assert_text("t.csv", &merged);

    sandbox.ok("git merge --abort; git checkout main -- .gitattributes; git commit -qm Track; git merge main");
    sandbox.assert_text("t.csv", &merged);
}
