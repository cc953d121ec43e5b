//! Getting records out.

use crate::support::*;

const AWKWARD: &str = "$A\tf=\\x3D1+1\tn=-1.50\n$B\te=\tf=@x\tl=[\"a\"]\tn=007\ts=\\x5B]\n\n";

#[test]
fn it_takes_the_selection_of_filter_and_a_revision() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb rm users.dov $C");
    sandbox.prints(
        "git tsdb export users.dov 'eq city Tokyo' --fields name,age --sort age --rev HEAD",
        "_uuid,name,age\n$C,Carol,9\n$A,Alice,30\n",
    );
    sandbox.prints(
        "git tsdb export users.dov 'ngt age 40' --fields age -o t.json; cat t.json",
        "[\n{\"_uuid\":\"$B\",\"age\":41}\n]\n",
    );
    sandbox.prints("git tsdb export users.dov 'ngt age 99' --format json", "[]\n");
}

#[test]
fn exporting_and_importing_back_changes_no_byte() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", AWKWARD);
    for format in ["csv", "tsv", "json", "jsonl", "xlsx", "parquet", "csvs"] {
        sandbox.says(
            0,
            &format!("git tsdb export t.dov -o out.{format}; git tsdb import t.dov out.{format} --prune"),
            &["2 unchanged"],
        );
        sandbox.assert_text("t.dov", AWKWARD);
    }
}

#[test]
fn text_that_a_spreadsheet_would_run_is_guarded() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", AWKWARD);
    sandbox.prints(
        "git tsdb export t.dov --fields f,n",
        "_uuid,f,n\n$A,'=1+1,-1.50\n$B,'@x,007\n",
    );
    sandbox.prints("git tsdb export t.dov --fields f --raw", "_uuid,f\n$A,=1+1\n$B,@x\n");
    sandbox.prints(
        "git tsdb export t.dov --fields f | git tsdb import new.dov -; git tsdb records new.dov $A",
        "{\"_uuid\":\"$A\",\"f\":\"=1+1\"}\n",
    );
    sandbox.says(0, "git tsdb export t.dov", &["1 cell can't show that a value is empty"]);
}

#[test]
fn a_workbook_has_no_formula_a_frozen_header_and_widths() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", AWKWARD);
    sandbox.warns(
        "git tsdb export t.dov -o t.xlsx",
        &["a string, not an array", "empty, not absent"],
    );
    let mut archive = zip::ZipArchive::new(std::fs::File::open(sandbox.child("t.xlsx")).unwrap()).unwrap();
    let sheet = std::io::read_to_string(archive.by_name("xl/worksheets/sheet1.xml").unwrap()).unwrap();
    assert_has(
        &sheet,
        &[
            "<t>=1+1</t>",
            "<t>007</t>",
            "<t>-1.50</t>",
            "ySplit=\"1\"",
            "state=\"frozen\"",
            "<col min=\"1\" max=\"1\" width=\"16",
        ],
    );
    assert!(!sheet.contains("<f>"));
}

#[test]
fn what_a_format_cannot_hold_is_refused_and_nothing_is_written() {
    let sandbox = Sandbox::with_users();
    sandbox.write(
        "t.dov",
        &format!("$A\tlong={}\n$B\t_uuid=1\tbad-name=1\n", "x".repeat(32_768)),
    );
    sandbox.refuses(
        "git tsdb export t.dov --fields long -o out.xlsx",
        &["$A", "'long' is longer"],
    );
    sandbox.refuses("git tsdb export t.dov -o out.csv", &["named _uuid"]);
    sandbox.refuses(
        "git tsdb export t.dov --fields bad-name --format csvs -o out",
        &["'bad-name' can't name"],
    );
    sandbox.says(
        2,
        "git tsdb export users.dov --format csv -o users.dov",
        &["the name of a table"],
    );
    sandbox.prints("ls; cat users.dov", &format!("t.dov\nusers.dov\n{USERS}"));
}

#[test]
fn a_number_as_programs_write_it_is_no_formula() {
    let sandbox = Sandbox::new();
    sandbox.write("t.dov", "$A\ta=-1e-05\tb=-.5\tc=+1555\td='-1e-05\n");
    sandbox.prints("git tsdb export t.dov | tail -n 1", "$A,-1e-05,-.5,'+1555,''-1e-05\n");
    // The first release guarded such numbers.
    sandbox.write("old.csv", "_uuid,a,d\n$A,'-1e-05,''-1e-05\n");
    sandbox.says(0, "git tsdb import t.dov old.csv", &["1 unchanged"]);
}

#[test]
fn exporting_twice_gives_the_same_bytes() {
    let sandbox = Sandbox::with_users();
    let export = |folder| {
        format!("mkdir {folder}; for f in xlsx parquet csvs; do git tsdb export users.dov -o {folder}/t.$f; done")
    };
    // A workbook states when it was made, to the second.
    sandbox.ok(&format!(
        "{}; sleep 1; {}; diff -r one two",
        export("one"),
        export("two")
    ));
}
