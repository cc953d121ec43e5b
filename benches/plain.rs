//! The `plain` group: merges of CSV and JSON Lines files whose rows are in no order, and writes to them. JSON documents are here too.

use crate::data::{self, Edits, KEYS, Person};
use crate::race::Target::TimesFaster;
use crate::race::{self, Row, Target};
use crate::track::{Runner, Track, run};

const VERSIONS: [(&str, Edits); 4] = [
    ("base", Edits::BASE),
    ("ours", Edits::OURS),
    ("theirs", Edits::THEIRS),
    ("merged", Edits::MERGED),
];

/// As many objects as git-json-merge takes in a few seconds.
const FEW_OBJECTS: usize = 5000;

/// Times the merges of `count` rows.
pub fn run_in(track: &Track, count: usize) {
    make(track, count);
    race::run_rows(track, &rows());
}

/// Writes the files, unless an earlier run has.
pub fn make(track: &Track, count: usize) {
    track.once("plain tables", || {
        let mut order: Vec<usize> = (0..count).collect();
        fastrand::Rng::with_seed(2).shuffle(&mut order);
        for (name, version) in VERSIONS {
            let people = || {
                let places = order.iter().enumerate();
                places.map(|(place, &number)| Person::new(number).edited(data::edits_at(place, version)))
            };
            let header = format!("id,{}\n", KEYS.join(","));
            let rows = people().map(|person| person.csv_row());
            track.write(&format!("plain-{name}.csv"), std::iter::once(header).chain(rows));
            track.write(
                &format!("plain-{name}.jsonl"),
                people().map(|person| json_line(&person)),
            );
        }
        track.shell("git-tsdb track plain.csv plain.jsonl --key id");
    });
    track.once("documents", || {
        for (ending, objects) in [("json", count / 2), ("small.json", FEW_OBJECTS)] {
            for (name, version) in VERSIONS {
                let object = |place| indented(&Person::new(place).edited(data::edits_at(place, version)), place == 0);
                track.write(
                    &format!("plain-{name}.{ending}"),
                    (0..objects).map(object).chain(["\n]\n".into()]),
                );
            }
        }
        track.shell("git-tsdb track plain.json plain.small.json --key id");
    });
}

/// An object of an array as `JSON.stringify` indents it, with what stands before it.
fn indented(person: &Person, is_first: bool) -> String {
    let line = person.json("id");
    let members = line[1..line.len() - 1]
        .replace(",\"", ",\n    \"")
        .replace("\":", "\": ");
    format!("{}\n  {{\n    {members}\n  }}", if is_first { "[" } else { "," })
}

fn json_line(person: &Person) -> String {
    person.json("id") + "\n"
}

/// The merges and the writes. Those that `scale` runs too have a check of their own.
pub fn rows() -> Vec<Row> {
    vec![
        easy_merge("CSV, each side edits 1%", "csv"),
        easy_merge("JSON Lines, each side edits 1%", "jsonl"),
        Row {
            target: TimesFaster(4.0),
            ..easy_merge("a JSON document of half as many objects, each side edits 1%", "json")
        },
        beside_json_driver(),
        sorted_merge(
            "CSV, and one side is sorted",
            "csv",
            "head -n 1 $1; tail -n +2 $1 | sort",
        ),
        sorted_merge("JSON Lines, and one side is sorted", "jsonl", "sort $1"),
        renumbered_merge("CSV, and one side renumbers every row", "csv", r"s/^NGk[^,]*/%d/"),
        renumbered_merge(
            "JSON Lines, and one side renumbers every row",
            "jsonl",
            r#"s/"NGk[^"]*"/%d/"#,
        ),
        set_one_cell(),
        update_many_cells(),
    ]
}

/// `ours` changes `plain.csv`, and Miller does the same to a copy with the expression `put`.
fn write(work: &'static str, ours: &str, put: &str, times: f64) -> Row {
    Row {
        work,
        setup: String::new(),
        ours: run(ours).after("cp plain-base.csv plain.csv").capped(),
        peer_name: "`mlr -I put`",
        peer: run(format!("mlr -I --csv put '{put}' miller.csv")).after("cp plain-base.csv miller.csv"),
        check: "cmp plain.csv miller.csv; if cmp -s plain.csv plain-base.csv; then exit 1; fi".into(),
        check_alone: None,
        target: TimesFaster(times),
    }
}

fn set_one_cell() -> Row {
    let id = Person::new(7).id;
    let ours = format!("git-tsdb set plain.csv {id} age=999");
    write(
        "CSV, `set` of one cell",
        &ours,
        &format!(r#"if ($id == "{id}") {{ $age = 999 }}"#),
        3.0,
    )
}

/// Five of the 500 cities.
fn update_many_cells() -> Row {
    let cities = Vec::from_iter((0..5).map(|number| Person::new(number).city));
    let listed = Vec::from_iter(cities.iter().map(|city| format!("'{city}'"))).join(", ");
    let tests = Vec::from_iter(cities.iter().map(|city| format!("$city == \"{city}\""))).join(" || ");
    let ours = format!("git-tsdb sql --write \"update plain set age = age + 1 where city in ({listed})\"");
    write(
        "CSV, an `update` of 1%",
        &ours,
        &format!("if ({tests}) {{ $age += 1 }}"),
        2.0,
    )
}

/// Merges theirs into the file `a.plain`.
fn merge_into_a(ending: &str) -> Runner {
    run(format!(
        "git-tsdb merge-driver plain-base.{ending} a.plain plain-theirs.{ending} 7 plain.{ending}"
    ))
}

fn easy_merge(work: &'static str, ending: &str) -> Row {
    let by_line = run(format!(
        "git merge-file b.plain plain-base.{ending} plain-theirs.{ending}"
    ));
    // A merge that fell back on git's would be right too, but would say so.
    let is_right = format!("cmp a.plain plain-merged.{ending}; test ! -s ours.err");
    Row {
        work,
        setup: String::new(),
        ours: merge_into_a(ending)
            .after(format!("rm -f a.plain; cp plain-ours.{ending} a.plain"))
            .capped(),
        peer_name: "`git merge-file`",
        peer: by_line.after(format!("rm -f b.plain; cp plain-ours.{ending} b.plain")),
        check: format!("{is_right}; cmp a.plain b.plain"),
        check_alone: Some(is_right),
        target: TimesFaster(8.0),
    }
}

/// The driver from npm reprints the file, so its result is compared without white space.
fn beside_json_driver() -> Row {
    let ours = easy_merge("a JSON document of 5,000 objects, each side edits 1%", "small.json");
    let peer = run("git-json-merge b.plain plain-base.small.json plain-theirs.small.json");
    Row {
        peer_name: "git-json-merge",
        peer: peer.after("rm -f b.plain; cp plain-ours.small.json b.plain"),
        // Only our answer is checked, because the peer's lacks both sides' edits to the objects of the array.
        check: "cmp a.plain plain-merged.small.json".into(),
        check_alone: None,
        target: Target::None,
        ..ours
    }
}

/// `sort` is a script that prints the file `$1` with its rows sorted.
fn sorted_merge(work: &'static str, ending: &str, sort: &str) -> Row {
    let define = format!("sorted() {{ {sort}; }}");
    Row {
        setup: format!("{define}; sorted plain-ours.{ending} > sorted.plain"),
        ours: merge_into_a(ending).after("rm -f a.plain; cp sorted.plain a.plain"),
        peer_name: "`git merge-file`, with no side sorted",
        check: format!("{define}; sorted plain-merged.{ending} | cmp - a.plain"),
        check_alone: None,
        target: TimesFaster(1.0),
        ..easy_merge(work, ending)
    }
}

/// The rows are numbered in the order of the file. Ours deletes one of the first and numbers the rest anew, so nearly every
/// key passes to another row. `put_number` is a `sed` command that puts `%d` in the place of a row's id.
fn renumbered_merge(work: &'static str, ending: &str, put_number: &str) -> Row {
    let number = format!(r#"sed '{put_number}' | awk '{{ printf $0 "\n", NR }}'"#);
    let mut setup = String::new();
    for (version, edit) in [("base", ""), ("theirs", ""), ("ours", "3d"), ("merged", "3d")] {
        setup += &format!("sed '{edit}' plain-{version}.{ending} | {number} > numbered-{version}.plain\n");
    }
    let merge = run(format!(
        "git-tsdb merge-driver numbered-base.plain a.plain numbered-theirs.plain 7 plain.{ending}"
    ));
    Row {
        setup,
        ours: merge.after("rm -f a.plain; cp numbered-ours.plain a.plain").capped(),
        peer_name: "`git merge-file`, with no side renumbered",
        check: "cmp numbered-merged.plain a.plain; test ! -s ours.err".into(),
        check_alone: None,
        target: TimesFaster(1.0),
        ..easy_merge(work, ending)
    }
}
