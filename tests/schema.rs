//! Rules for a table: in writes, in `check`, and at commit.

use crate::support::*;

const SCHEMA: &str = r#"closed = true
[fields.age]
type = "integer"
[fields.city]
values = ["Tokyo", "Paris"]
[fields.name]
required = true
unique = true
pattern = '^[A-Z]'
[fields.tags]
type = "array"
[fields.team]
references = "teams.dov#code"
[fields.boss]
references = "users.dov"
"#;

fn repo() -> Sandbox {
    let sandbox = Sandbox::repo();
    sandbox.write("users.schema.toml", SCHEMA);
    sandbox.write("teams.dov", "$A\tcode=red\n$B\tcode=blue\n\n");
    sandbox.ok("git add .; git commit -qm Schema");
    sandbox
}

#[test]
fn every_write_enforces_it_and_names_record_field_value_and_rule() {
    let sandbox = repo();
    sandbox.write("t.csv", "name,age\nDan,1\nEve,old\n");
    sandbox.write("t.atv", "~$A\tage=1\n~$B\tname=Carol\n");
    sandbox.write(
        "many.atv",
        &(0..200)
            .map(|number| format!("+{}\tname=N{}\n", nth_id(number), number.min(198)))
            .collect::<String>(),
    );
    for (command, message) in [
        (
            "set users.dov $A age=1.5",
            "record Alice ($A): age '1.5' is not of type integer",
        ),
        (
            "set users.dov $A city=Tokyo city=Rome",
            "record Alice ($A): city 'Rome' is not one of the allowed values",
        ),
        (
            "set users.dov $A name=alice",
            "name 'alice' does not match the pattern '^[A-Z]'",
        ),
        (
            "set users.dov $A --unset name",
            "record $A: name is missing, but required",
        ),
        ("set users.dov $A ctiy=Paris", "did you mean 'city'"),
        (
            "add users.dov name=Bob",
            "name 'Bob' must be unique, but Bob ($B) has it too",
        ),
        (
            "apply users.dov t.atv",
            "t.atv:2: record Carol ($B): name 'Carol' must be unique",
        ),
        ("apply users.dov t.atv --dry-run", "t.atv:2: "),
        ("apply users.dov many.atv", "many.atv:200: "),
        ("users.dov t.atv", "t.atv:2: "),
        ("import users.dov t.csv --key name", "t.csv:3: "),
    ] {
        sandbox.refuses(&format!("git tsdb {command}"), &[message]);
    }
    sandbox.ok("git tsdb set users.dov $A name=Ann; git tsdb add users.dov name=Alice");
    sandbox.refuses("git tsdb restore users.dov $A", &["must be unique"]);
}

#[test]
fn a_batch_may_swap_unique_values_and_one_value_fills_an_array() {
    let sandbox = repo();
    sandbox.write("t.atv", "~$A\tname=Bob\n~$B\tname=Alice\n");
    sandbox.ok("git tsdb apply users.dov t.atv; git tsdb set users.dov $A tags=x");
    assert_has(&sandbox.users(), &["name=Bob\ttags=[\"x\"]\n"]);
}

#[test]
fn of_many_writers_only_one_gets_a_unique_value() {
    let sandbox = repo();
    sandbox.ok("for i in $(seq 16); do git-tsdb add users.dov name=Dan & done; wait");
    sandbox.prints("git tsdb query users.dov name=Dan --count", "1\n");
}

#[test]
fn each_type_takes_its_own_values_only() {
    let sandbox = Sandbox::new();
    for (kind, good, bad) in [
        ("string", "7", "a v=b"),
        ("number", "-1.50", "1e3"),
        ("integer", "-7", "007"),
        ("boolean", "true", "True"),
        ("timestamp", "20262903143022", "20260329143022"),
        ("date", "2028-02-29", "2026-02-29"),
        ("bytes", "AQ==", "AQ"),
    ] {
        sandbox.write("t.schema.toml", &format!("fields.v.type = '{kind}'"));
        sandbox.refuses(
            &format!("git tsdb add t.dov v={bad}"),
            &[&format!("is not of type {kind}")],
        );
        sandbox.ok(&format!("git tsdb add t.dov v={good}"));
    }
}

#[test]
fn check_lists_every_violation_and_a_broken_table_can_be_fixed_bit_by_bit() {
    let sandbox = repo();
    sandbox.ok("git mv users.schema.toml aside");
    sandbox.write(
        "users.dov",
        "$A\tage=x\tname=Al\n$B\tname=Al\n$C\tboss=$D\tname=Cy\tteam=[\"red\",\"green\"]\n\n",
    );
    sandbox.ok("git mv aside users.schema.toml");
    let faults = [
        "users.dov$LINE_A: record Al ($A): age",
        "users.dov$LINE_B: record Al ($B): name",
        "users.dov$LINE_C: ",
        "team 'green' references no record in teams.dov#code",
        "boss '$D'",
        "4 errors",
    ];
    sandbox.says(1, "git tsdb check", &faults);
    sandbox.says(0, "git tsdb check --rev HEAD", &["no error"]);
    sandbox.ok("git tsdb set users.dov $A age=1; git tsdb set users.dov $B name=Bo; git tsdb set users.dov $C boss=$A team=red; git tsdb check");
}

#[test]
fn a_commit_is_held_to_the_staged_schema_and_tables() {
    let sandbox = repo();
    sandbox.ok("git tsdb set users.dov $A team=red; git commit -qam Team");
    for change in [
        "git tsdb rm teams.dov $A; git add teams.dov; git restore --source HEAD teams.dov",
        "git rm -q teams.dov",
    ] {
        sandbox.says(
            1,
            &format!("{change}; git commit -qm Broken"),
            &["users.dov$LINE_A: record Alice ($A): team 'red' references no record"],
        );
        sandbox.ok("git reset -q --hard");
    }
    sandbox.write("users.schema.toml", "fields.email.required = true");
    sandbox.ok("git tsdb rm users.dov $B; git commit -qm Unstaged users.dov");
    sandbox.says(1, "git commit -qam Stricter", &["email is missing"]);
}

#[test]
fn a_bad_schema_gives_its_line_and_stops_writes() {
    let sandbox = Sandbox::with_users();
    for (text, message) in [
        ("[fields.age]\nrequried = true", "did you mean 'required'"),
        ("\n[feilds.age]", "did you mean 'fields'"),
        ("[fields.age]\ntype = 'int'", "unknown type 'int'"),
        ("[fields.age]\nmerge = 'newest'", "unknown merge policy"),
        ("[fields.age]\npattern = '('", "the pattern is not valid"),
        ("[fields.age]\nunique = 'yes'", "true or false"),
        ("[fields.age]\nreferences = '/other.dov'", "a path from this folder"),
        ("[fields.age]\ntype = ", "not valid TOML"),
    ] {
        sandbox.write("users.schema.toml", text);
        sandbox.refuses("git tsdb set users.dov $A age=1", &["users.schema.toml:2: ", message]);
        sandbox.says(1, "git tsdb check users.dov", &["users.schema.toml:2: ", message]);
    }
    sandbox.write("users.schema.toml", &"#".repeat((1 << 20) + 1));
    sandbox.refuses("git tsdb set users.dov $A age=1", &["limit of 1 MiB"]);
    sandbox.ok("rm users.schema.toml");
    sandbox.link("users.schema.toml", "/dev/zero");
    sandbox.refuses("git tsdb set users.dov $A age=1", &["not a regular file"]);
}

#[test]
fn describe_infers_a_schema_that_the_records_meet() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git tsdb set users.dov $A 'first day=2026-01-31'");
    let inferred = sandbox.ok("git tsdb describe users.dov");
    assert_has(
        &inferred,
        &[
            "[fields.age]\ntype = \"integer\"\nrequired = true\n",
            "[fields.\"first day\"]\ntype = \"date\"\n\n",
            "# unique = true",
        ],
    );
    sandbox.prints(
        "git tsdb describe users.dov --write; git tsdb check users.dov; cat users.schema.toml",
        &inferred,
    );
    sandbox.refuses("git tsdb describe users.dov --write", &["exists already"]);
    sandbox.prints(
        "echo 'closed = false' > users.schema.toml; git tsdb describe users.dov",
        "closed = false\n",
    );
}

#[test]
fn a_commit_is_refused_for_the_first_of_several_dangling_references() {
    let sandbox = Sandbox::repo();
    sandbox.write("t.dov", "$A\tuser=x\n$B\tuser=y\n\n");
    sandbox.write("t.schema.toml", "fields.user.references = 'users.dov#name'\n");
    sandbox.says(
        1,
        "git add .; git commit -qm Refer",
        &["t.dov:1: ", "'x' references no record"],
    );
}
