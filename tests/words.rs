//! A flag means the same in every command, and its former spelling still works.

use crate::support::*;

#[test]
fn a_field_is_named_by_field_and_still_by_key() {
    for flag in ["--field", "--key"] {
        let sandbox = Sandbox::repo();
        sandbox.ok("git tsdb set users.dov $A age=31 city=Oslo; git commit -qam Both");
        let only_age = "~ $A  Alice\n    age: 30 → 31\n";
        sandbox.prints(&format!("git tsdb diff HEAD~ {flag} age | tail -n +2"), only_age);
        sandbox.prints(&format!("git tsdb show {flag} age | tail -n +2"), only_age);
        sandbox.prints(
            &format!("git tsdb log users.dov -n 1 {flag} age | tail -n +2"),
            only_age,
        );
        sandbox.ok(&format!(
            "git tsdb restore users.dov $A --source HEAD~ {flag} age; git commit -qam Back"
        ));
        assert_has(&sandbox.users(), &["age=30\tcity=Oslo"]);

        sandbox.diverge(
            "git tsdb set users.dov $A age=1 city=A",
            "git tsdb set users.dov $A age=2 city=B",
        );
        sandbox.says(1, "git merge topic", &[]);
        sandbox.ok(&format!(
            "git tsdb resolve users.dov $A {flag} age --theirs; git tsdb resolve --ours"
        ));
        assert_has(&sandbox.users(), &["age=2\tcity=A"]);
    }
    let help = Sandbox::new().ok("for command in diff show log restore resolve blame; do git tsdb help $command; done");
    assert!(!help.contains("--key"), "{help}");
}

#[test]
fn blame_takes_a_field() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $B role=admin; git commit -qam Role");
    let without_commits = "| sed 's/^  .*  /  /'";
    sandbox.prints(
        &format!("git tsdb blame users.dov --field role {without_commits}"),
        "$B  Bob\n  role: admin\n",
    );
    sandbox.prints("git tsdb blame users.dov $A --field role", "");
    sandbox.prints(
        "git tsdb blame users.dov --field age --field role --format jsonl | wc -l",
        "4\n",
    );
    sandbox.refuses("git tsdb blame users.dov --field rol", &["did you mean 'role'"]);
}

#[test]
fn table_and_text_both_name_the_format_for_people() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git tsdb set users.dov $A age=31");
    for command in [
        "query users.dov",
        "filter users.dov",
        "sql 'select 1'",
        "tables",
        "status",
        "diff",
        "show",
        "log users.dov",
        "blame users.dov",
        "check",
        "conflicts",
    ] {
        let [table, text] =
            ["table", "text"].map(|format| sandbox.ok(&format!("git tsdb {command} --format {format}")));
        assert_eq!(table, text, "{command}");
    }
}

#[test]
fn a_minus_sorts_from_the_greatest_down_unless_it_is_part_of_the_name() {
    let sandbox = Sandbox::with_plain("t.csv", "code,n\na,9\nb,\nc,x\nd,10\ne,-1\nf,xy\ng,9.0\nh,-1.5\n");
    let order = |sort: &str| sandbox.ok(&format!("git tsdb query t.csv {sort} | xargs"));
    assert_eq!(order("--sort n"), "h e a g d c f b\n");
    assert_eq!(order("--sort -n"), "d a g e h f c b\n");
    assert_eq!(order("--sort=-n --limit 1"), "d\n");
    sandbox.prints(
        "git tsdb export t.csv --sort -code --limit 1 --format csv",
        "code,n\nh,-1.5\n",
    );
    sandbox.refuses("git tsdb query t.csv --sort -cod", &["did you mean 'code'"]);
    sandbox.write("t.csv", "code,n,-n\na,1,1\nb,2,2\n");
    assert_eq!(order("--sort=-n"), "a b\n");
}

#[test]
fn a_newcomers_slips_get_the_step_that_helps() {
    let sandbox = Sandbox::with_plain("data/t.csv", CITIES);
    sandbox.write("new.csv", "code,n\na,1\na,2\n");
    for command in ["set new.csv a n=3", "sql 'select * from new'"] {
        sandbox.refuses(
            &format!("git tsdb {command}"),
            &["new.csv is not tracked", "git tsdb track new.csv --key"],
        );
    }
    sandbox.warns(
        "git tsdb track new.csv --key code",
        &["new.csv:3: the key 'a' is also on line 2"],
    );
    sandbox.says(2, "git tsdb set users.dov --all age=1", &["--where"]);
    sandbox.says(2, "git tsdb set users.dov age=1", &["name the record"]);

    let set = "git tsdb set data/t.csv LIM \"it's size=9\"";
    let said = sandbox.says(1, set, &["there is no column"]).stderr;
    sandbox.ok(&format!("{}; {set}", said.split('`').nth(1).unwrap()));
    assert_has(&sandbox.read("data/t.csv"), &["mayor,it's size", "Ana,9"]);
}
