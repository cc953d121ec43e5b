//! Forges run no driver: `track --no-stamp` and `check`.

use crate::support::*;

const BY_LINE: &str = "git config --remove-section merge.tsdb; git merge --no-verify topic";

#[test]
fn with_no_stamp_and_no_driver_distant_edits_merge_into_a_valid_file() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb track --no-stamp '*.dov'; git tsdb compact; git commit -am 'No stamp'");
    sandbox.diverge(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $C role=guest",
    );
    sandbox.ok(&format!("{BY_LINE}; git tsdb check; git tsdb compact --check"));
    let merged = USERS
        .replace("age=30", "age=31")
        .replace("Carol", "Carol\trole=guest")
        .replace("# 20260103100000\n", "");
    sandbox.assert_text("users.dov", &merged);
}

#[test]
fn the_driver_leaves_out_the_stamp_where_the_attribute_says_so() {
    let sandbox = Sandbox::repo();
    sandbox.diverge(
        "git tsdb track --no-stamp '*.dov'; git tsdb rm users.dov $A",
        "git tsdb rm users.dov $B",
    );
    sandbox.prints(
        "git merge topic >&2; cat users.dov",
        "$C\tage=9\tcity=Tokyo\tname=Carol\n\n",
    );
}

#[test]
fn check_annotates_what_a_line_merge_broke() {
    let sandbox = Sandbox::repo();
    sandbox.write("data/a,b.dov", "$A\tn=1\n$A\tn=2\n\n");
    let annotation = "::error file=data/a%2Cb.dov,line=2::data/a,b.dov:2: the id $A has two different records%0Ahint: ";
    sandbox.says(1, "git add .; cd data; git tsdb check --format github", &[annotation]);
}
