//! Merges, diffs and history follow a renamed field, in every kind of table.

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Dotsv,
    /// With this many parts.
    Split(usize),
    Csv,
    JsonLines,
}

const KINDS: [Kind; 4] = [Kind::Dotsv, Kind::Split(2), Kind::Csv, Kind::JsonLines];
const DOTSV_KINDS: [Kind; 2] = [Kind::Dotsv, Kind::Split(2)];
const ROWS: [(&str, &str, u32); 4] = [
    ("A1", "bolt", 10),
    ("A2", "nut", 20),
    ("A3", "pin", 30),
    ("A4", "cog", 40),
];
const SCHEMA: &str = "[fields.weight]\ntype = \"number\"\n";

/// A table of [`ROWS`] with the fields `sku`, `name` and `weight`, committed and tagged `base`.
struct Items {
    kind: Kind,
    name: &'static str,
    sandbox: Sandbox,
}

impl Items {
    fn new(kind: Kind, schema: &str) -> Self {
        let sandbox = Sandbox::repo();
        let (name, mut text) = match kind {
            Kind::Dotsv | Kind::Split(_) => ("items.dov", String::new()),
            Kind::Csv => ("items.csv", "sku,name,weight\n".into()),
            Kind::JsonLines => ("items.jsonl", String::new()),
        };
        for (sku, item, weight) in ROWS {
            text += &match kind {
                Kind::Dotsv | Kind::Split(_) => format!("NGk26cHcv0{sku}\tname={item}\tsku={sku}\tweight={weight}\n"),
                Kind::Csv => format!("{sku},{item},{weight}\n"),
                Kind::JsonLines => format!("{{\"sku\":\"{sku}\",\"name\":\"{item}\",\"weight\":{weight}}}\n"),
            };
        }
        sandbox.write(name, &text);
        if !schema.is_empty() {
            sandbox.write("items.schema.toml", schema);
        }
        sandbox.ok(&match kind {
            Kind::Dotsv => "git tsdb compact items.dov".into(),
            Kind::Split(parts) => format!("git tsdb split items.dov --parts {parts}"),
            Kind::Csv | Kind::JsonLines => format!("git tsdb track {name} --key sku"),
        });
        sandbox.ok("git add .; git commit -qm Base; git tag base");
        Self { kind, name, sandbox }
    }

    /// A script that renames a field in the data alone.
    fn rename(&self, old: &str, new: &str) -> String {
        match self.kind {
            Kind::Dotsv | Kind::Split(_) => format!(
                "sed -i 's/\\t{old}=/\\t{new}=/' $(find items.dov -type f -name '*.dov'); git tsdb compact items.dov\n"
            ),
            Kind::Csv => format!("sed -i '1s/{old}/{new}/' items.csv\n"),
            Kind::JsonLines => format!("sed -i 's/\"{old}\":/\"{new}\":/' items.jsonl\n"),
        }
    }

    /// The same, with the schema. `names` are all that the field has had.
    fn declare(&self, names: &[&str]) -> String {
        let [.., old, new] = names else { unreachable!() };
        let was = &names[..names.len() - 1];
        let schema =
            format!("sed -i '/^was/d; s/^.fields.{old}.$/[fields.{new}]\\nwas = {was:?}/' items.schema.toml\n");
        schema + &self.rename(old, new)
    }

    /// A script that gives the table a field `weight` again, with a value in the first record.
    fn add_weight(&self) -> String {
        let column = match self.kind {
            Kind::Csv => "sed -i '1s/$/,weight/; 2,$s/$/,/' items.csv\n",
            _ => "",
        };
        format!(
            "{column}echo '[fields.weight]' >> items.schema.toml\n{}",
            self.set("A1", "weight=7")
        )
    }

    fn set(&self, sku: &str, fields: &str) -> String {
        format!("git tsdb set {} --where sku={sku} {fields} 2>/dev/null\n", self.name)
    }

    fn sql(&self, statement: &str) -> String {
        format!("git tsdb sql --write \"{statement}\" 2>/dev/null\n")
    }

    /// A script that edits a value of `weight`, removes one, and adds a record with one.
    fn use_weight(&self) -> String {
        let insert = match self.kind {
            Kind::Dotsv | Kind::Split(_) => {
                "printf '+NGk26cHcv0A5\\tname=cap\\tsku=A5\\tweight=50\\n' | git tsdb apply items.dov\n".into()
            }
            Kind::Csv | Kind::JsonLines => self.sql("insert into items (sku, name, weight) values ('A5', 'cap', 50)"),
        };
        self.set("A1", "weight=11") + &self.sql("update items set weight = null where sku = 'A2'") + &insert
    }

    #[track_caller]
    fn ok(&self, script: &str) -> String {
        self.sandbox.ok(&script.replace("TABLE", self.name))
    }

    /// The values of a field in the order of the key, with `x` for none.
    #[track_caller]
    fn values(&self, field: &str) -> String {
        let select = format!("select coalesce(nullif({field}, ''), 'x') from items order by sku");
        let values = self.ok(&format!(
            "git tsdb sql --format csv \"{select}\" | tail -n +2 | tr -d '\\r' | xargs"
        ));
        values.trim().into()
    }

    #[track_caller]
    fn assert_only_grams(&self, values: &str) {
        assert_eq!(self.values("grams"), values, "{:?}", self.kind);
        assert_eq!(self.ok("grep -r weight TABLE || true"), "", "{:?}", self.kind);
    }
}

/// Each way to bring `main` and `topic` together.
const WAYS: [&str; 6] = [
    "git switch -q --detach main; git merge -q topic",
    "git switch -q --detach topic; git merge -q main",
    "git switch -q --detach main; git rebase -q topic",
    "git switch -q --detach topic; git rebase -q main",
    "git switch -q --detach main; git cherry-pick base..topic",
    "git switch -q --detach topic; git cherry-pick base..main",
];

#[test]
fn edits_follow_a_rename_that_the_data_shows() {
    for kind in KINDS {
        let items = Items::new(kind, "");
        items
            .sandbox
            .diverge(&items.rename("weight", "grams"), &items.use_weight());
        for way in WAYS {
            items.ok(way);
            items.assert_only_grams("11 x 30 40 50");
        }
    }
}

#[test]
fn the_schema_carries_edits_through_two_renames_and_new_values() {
    for kind in KINDS {
        let items = Items::new(kind, SCHEMA);
        let ours = items.declare(&["weight", "mass"])
            + &items.sql("update items set mass = mass + 3 where sku > 'A2'")
            + "git commit -qam Mass\n"
            + &items.declare(&["weight", "mass", "grams"]);
        items.sandbox.diverge(&ours, &items.use_weight());
        for way in WAYS {
            items.ok(way);
            items.assert_only_grams("11 x 33 43 50");
        }
    }
}

#[test]
fn a_field_that_takes_the_old_name_is_another_field() {
    for kind in KINDS {
        let items = Items::new(kind, SCHEMA);
        let ours = items.declare(&["weight", "grams"]) + &items.add_weight();
        items.sandbox.diverge(&ours, &items.use_weight());
        for way in &WAYS[..2] {
            items.ok(way);
            assert_eq!(items.values("grams"), "11 x 30 40 50", "{kind:?}");
            assert_eq!(items.values("weight"), "7 x x x x", "{kind:?}");
        }

        items.ok("git switch -q main; git branch -qD topic");
        items
            .sandbox
            .diverge(&items.set("A2", "grams=21"), &items.set("A2", "weight=8"));
        items.ok("git merge -q topic");
        assert_eq!(items.values("grams"), "10 21 30 40", "{kind:?}");
        assert_eq!(items.values("weight"), "7 8 x x", "{kind:?}");
    }
}

#[test]
fn an_edit_is_picked_back_to_before_the_rename() {
    for kind in KINDS {
        let items = Items::new(kind, SCHEMA);
        items.ok(&(items.declare(&["weight", "grams"]) + "git commit -qam Rename"));
        items
            .ok(&(items.set("A1", "grams=11")
                + "git commit -qam Edit; git switch -q --detach base; git cherry-pick main"));
        assert_eq!(items.values("weight"), "11 20 30 40", "{kind:?}");
    }
}

#[test]
fn a_clash_is_a_conflict_under_the_new_name() {
    for (kind, schema) in KINDS.into_iter().flat_map(|kind| [(kind, ""), (kind, SCHEMA)]) {
        let items = Items::new(kind, schema);
        let rename = match schema {
            "" => items.rename("weight", "grams"),
            _ => items.declare(&["weight", "grams"]),
        };
        let ours = rename + &items.sql("update items set grams = 12 where sku = 'A1'");
        items.sandbox.diverge(&ours, &items.use_weight());
        items
            .sandbox
            .says(1, "git merge topic", &["grams: base 10 | ours 12 | theirs 11"]);
        items.sandbox.says(
            1,
            "git tsdb resolve --redo items.*[vl]",
            &["grams: base 10 | ours 12 | theirs 11"],
        );
        items.ok("git tsdb resolve --theirs; git commit -qm Merge");
        items.assert_only_grams("11 x 30 40 50");
    }
}

#[test]
fn rules_hold_under_the_new_name() {
    for kind in KINDS {
        let items = Items::new(kind, "[fields.weight]\nmerge = \"max\"\nunique = true\n");
        let ours = items.declare(&["weight", "grams"]) + &items.set("A1", "grams=12") + &items.set("A3", "grams=50");
        items.sandbox.diverge(&ours, &items.use_weight());
        assert_eq!(items.sandbox.run("git merge topic").code, 1, "{kind:?}");
        let conflicts = items.sandbox.run("git tsdb conflicts").stdout;
        assert_has(&conflicts, &["unique conflict", "grams"]);
        items.ok("git tsdb resolve --ours; git commit -qm Merge");
        items.assert_only_grams("12 x 50 40 x");
    }
}

#[test]
fn two_new_names_are_a_conflict() {
    for kind in DOTSV_KINDS {
        let items = Items::new(kind, "");
        let theirs = items.rename("weight", "mass") + &items.set("A1", "name=screw");
        items.sandbox.diverge(&items.rename("weight", "grams"), &theirs);
        for (choice, field) in [("ours", "grams"), ("theirs", "mass"), ("base", "weight")] {
            items.ok("git switch -q --detach main");
            items
                .sandbox
                .says(1, "git merge topic", &["each side gave a field another name"]);
            items.ok(&format!("git tsdb resolve --{choice}; git commit -qm Merge"));
            assert_eq!(items.values(field), "10 20 30 40");
            assert_eq!(items.values("name"), "screw nut pin cog");
            assert_eq!(items.ok("grep -rhoE 'grams|mass|weight' TABLE | sort -u").trim(), field);
        }
    }
}

#[test]
fn an_unsure_rename_is_a_conflict_that_offers_both_readings() {
    for kind in DOTSV_KINDS {
        let items = Items::new(kind, "");
        items.ok(&(items.sql("update items set weight = 1") + "git commit -qam Flags"));
        items
            .sandbox
            .diverge(&items.rename("weight", "grams"), &items.use_weight());
        items
            .sandbox
            .says(1, "git merge topic", &["ours removed weight, or renamed it to grams"]);
        let conflicts = items.sandbox.run("git tsdb conflicts 2>&1").stdout;
        assert_has(
            &conflicts,
            &[
                "--set grams=11",
                "--set grams=50",
                "grams: base (absent) | ours 1 | theirs (absent)",
            ],
        );
        items.ok("git tsdb resolve TABLE NGk26cHcv0A5 --set grams=50 || true");
        items.ok("git tsdb resolve --ours; git commit -qm Merge");
        items.assert_only_grams("1 1 1 1 50");
    }
}

#[test]
fn a_field_that_some_records_keep_was_not_renamed() {
    for kind in [Kind::Dotsv, Kind::Split(2), Kind::Split(16)] {
        let items = Items::new(kind, "");
        let ours = items.sql("update items set grams = weight, weight = null where sku != 'A4'");
        let theirs = items.sql("update items set name = name || 's'") + "git tsdb add items.dov sku=A5 weight=50";
        items.sandbox.diverge(&ours, &theirs);
        assert!(!items.ok("git tsdb diff base main").contains("columns"));
        items.ok("git merge -q topic");
        assert_eq!(items.values("weight"), "x x x 40 50");
    }
}

#[test]
fn a_renamed_key_column_is_followed() {
    for kind in [Kind::Csv, Kind::JsonLines] {
        let items = Items::new(kind, "");
        let ours = items.rename("sku", "code") + "sed -i s/=sku/=code/ .gitattributes";
        items.sandbox.diverge(&ours, &items.use_weight());
        for way in WAYS {
            items.ok(way);
            let rows = items.ok("git tsdb sql --format csv 'select code, weight from items' | tr -d '\\r' | xargs");
            assert_eq!(rows, "code,weight A1,11 A2, A3,30 A4,40 A5,50\n", "{kind:?} {way}");
        }
        items.ok("git switch -q main");
        assert!(!items.ok("git tsdb show").contains("A1"));
        assert!(
            !items
                .ok("git tsdb blame TABLE")
                .contains(&items.ok("git rev-parse --short=7 main")[..7])
        );
    }
}

#[test]
fn a_part_that_no_driver_saw_stops_the_commit_until_it_is_resolved() {
    for (way, finish) in [
        (WAYS[0], "git commit -qm Merge"),
        (WAYS[2], "git rebase --continue"),
        (WAYS[4], "git commit -qm Pick"),
    ] {
        let items = Items::new(Kind::Split(64), "");
        items
            .sandbox
            .diverge(&items.rename("weight", "grams"), &items.use_weight());
        let stopped = items.sandbox.run(way);
        assert_ne!(stopped.code, 0);
        assert_has(&stopped.stderr, &["git tsdb resolve items.dov"]);
        assert_has(&items.sandbox.run("git tsdb conflicts").stdout, &["table/fields"]);
        items.ok(&format!("git tsdb resolve TABLE; {finish}"));
        items.assert_only_grams("11 x 30 40 50");
        items.sandbox.assert_clean();
    }
}

#[test]
fn a_part_with_another_conflict_does_not_hide_an_old_name() {
    let items = Items::new(Kind::Split(64), "");
    items.ok("printf '+NGk26cHcv0A5\\tsku=A5\\n' | git tsdb apply TABLE; git commit -qam A5");
    let neighbour = items.ok(&(String::from(
        "for n in {100..400}; do printf '+NGk26cHcv%s\\tsku=B%s\\n' $n $n; done | git tsdb apply TABLE\n",
    ) + "git commit -qam More; grep -h sku=B $(grep -l A5 TABLE/*) | sed -n '1s/.*=//p'"));
    let ours = items.rename("weight", "grams") + &items.set(neighbour.trim(), "name=ours");
    let theirs = items.set("A5", "weight=50") + &items.set(neighbour.trim(), "name=theirs");
    items.sandbox.diverge(&ours, &theirs);
    items.ok("git merge topic || git tsdb resolve --ours; git commit -qm Merge");
    assert_has(&items.values("grams"), &["10 20 30 40 50"]);
}

#[test]
fn a_diff_shows_the_rename_once() {
    for kind in [Kind::Dotsv, Kind::Split(16), Kind::Csv, Kind::JsonLines] {
        let items = Items::new(kind, "");
        items.ok(&(items.rename("weight", "grams") + &items.set("A2", "name=washer")));
        assert_has(
            &items.ok("git tsdb status"),
            &["0 added, 1 changed, 0 deleted; the columns changed"],
        );
        let mut diffs = vec![items.ok("git tsdb diff")];
        if kind == Kind::Dotsv {
            diffs.push(items.ok("git diff"));
        }
        diffs.push(items.ok("git commit -qam Rename; git tsdb show"));
        diffs.push(items.ok("git tsdb diff base..main"));
        for diff in diffs {
            assert_has(&diff, &["~ header\n    columns: ", "name: nut → washer"]);
            assert_eq!(
                [diff.matches("weight").count(), diff.matches("grams").count()],
                [1, 1],
                "{diff}"
            );
        }
    }
}

#[test]
fn a_diff_reads_the_schemas_of_its_own_versions() {
    for kind in KINDS {
        let items = Items::new(kind, SCHEMA);
        items.ok(&(items.declare(&["weight", "grams"]) + &items.sql("update items set grams = grams + 1")));
        items.ok("git commit -qam Rename; git switch -q --detach base");
        assert_has(
            &items.ok("git tsdb diff base main -- TABLE"),
            &["columns: ", "grams: 10 → 11"],
        );
    }
}

#[test]
fn scripts_still_get_every_record() {
    for kind in DOTSV_KINDS {
        let items = Items::new(kind, "");
        items.ok(&items.rename("weight", "grams"));
        assert_eq!(items.ok("git tsdb diff --format jsonl | grep -c '\"modified\"'"), "4\n");
        items.ok("git tsdb diff --format atv > ../patch; git restore .; git tsdb apply TABLE ../patch; git tsdb compact TABLE");
        items.assert_only_grams("10 20 30 40");
    }
}

#[test]
fn history_follows_renames_through_a_merge() {
    for (kind, is_declared) in KINDS
        .into_iter()
        .chain([Kind::Split(16)])
        .flat_map(|kind| [(kind, false), (kind, true)])
    {
        let items = Items::new(kind, if is_declared { SCHEMA } else { "" });
        let rename = |names: &[&str]| match names {
            [.., old, new] if !is_declared => items.rename(old, new),
            _ => items.declare(names),
        };
        items
            .sandbox
            .diverge(&rename(&["weight", "mass"]), &items.set("A1", "weight=11"));
        items.ok("git merge -q topic");
        items.ok(&rename(&["weight", "mass", "grams"]));
        for step in ["true", "git commit -qam Grams"] {
            items.ok(step);
            for (sku, commit) in [("A1", "topic"), ("A2", "base")] {
                let blame = items.ok(&format!(
                    "git tsdb blame TABLE --where sku={sku} --format jsonl | grep grams"
                ));
                assert_has(&blame, &[items.ok(&format!("git rev-parse {commit}")).trim()]);
            }
        }
        let log = items.ok("git tsdb log TABLE --where sku=A1 --key grams | grep -o 'grams.*'");
        assert_eq!(log, "grams: 10 → 11\ngrams: 10\n", "{kind:?}");
        if kind != Kind::Csv {
            assert_has(&items.ok("git tsdb log TABLE --key weight"), &["grams: 10 → 11"]);
        }
        let log = items.ok("git tsdb log TABLE");
        assert_eq!(
            [log.matches("columns: ").count(), log.matches("\n~ ").count()],
            [2, 3],
            "{kind:?}\n{log}"
        );
    }
}

#[test]
fn a_long_history_before_the_rename_is_followed() {
    for kind in KINDS {
        let items = Items::new(kind, "");
        for (sku, weight) in [("A1", 11), ("A2", 21), ("A1", 12), ("A4", 41), ("A1", 13)] {
            items.ok(&(items.set(sku, &format!("weight={weight}")) + "git commit -qam Edit"));
        }
        items.ok(&(items.sql("delete from items where sku = 'A3'") + "git commit -qam Delete"));
        let before = items.ok("git tsdb log TABLE --key weight").replace("weight", "grams");
        items.ok(&(items.rename("weight", "grams") + "git commit -qam Rename"));
        assert_eq!(items.ok("git tsdb log TABLE --key grams"), before, "{kind:?}");
    }
}

#[test]
fn a_rare_field_of_a_large_table_is_followed_by_its_schema() {
    let sandbox = Sandbox::repo();
    sandbox.write("big.dov", &many_records(60_000));
    sandbox.write("big.schema.toml", SCHEMA);
    let [one, other] = [31_234, 47_001].map(nth_id);
    sandbox.ok(&format!(
        "git tsdb set big.dov {one} weight=1; git add .; git commit -qm Big"
    ));
    sandbox.diverge(
        "sed -i s/weight=/grams=/ big.dov; printf '[fields.grams]\\nwas = [\"weight\"]\\n' > big.schema.toml",
        &format!("git tsdb set big.dov {other} weight=2"),
    );
    sandbox.prints(
        "git merge -q topic >&2; grep -oE '(grams|weight)=.' big.dov",
        "grams=1\ngrams=2\n",
    );
}

#[test]
fn edits_follow_alter_table() {
    let renames: [(&[[&str; 2]], &str); 3] = [
        (&[["weight", "mass"], ["mass", "grams"]], "grams"),
        (&[["weight", "grams"], ["grams", "weight"]], "weight"),
        (&[["sku", "code"], ["weight", "grams"], ["code", "sku"]], "grams"),
    ];
    for (kind, (steps, name)) in KINDS.into_iter().flat_map(|kind| renames.map(|one| (kind, one))) {
        let items = Items::new(kind, SCHEMA);
        let mut ours = String::new();
        for [old, new] in steps {
            ours += &items.sql(&format!("alter table items rename column {old} to {new}"));
            ours += "git commit -qam Rename\n";
        }
        ours += &items.sql(&format!("update items set {name} = {name} + 3 where sku > 'A2'"));
        items.sandbox.diverge(&ours, &items.use_weight());
        for way in [WAYS[1], WAYS[2]] {
            items.ok(way);
            assert_eq!(items.values(name), "11 x 33 43 50", "{kind:?} {way}");
        }
    }
}
