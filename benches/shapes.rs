//! Merges of unkind data, to show that none of them falls off a cliff.

use crate::data::{self, END, id, random};
use crate::race::Target::TimesFaster;
use crate::race::{Row, Track, run};

/// Writes `<name>-0.dov` to `<name>-3.dov`: the base, ours, theirs and the right result. `record` hears which sides'
/// edits are in.
fn write_sides(track: &Track, name: &str, count: usize, record: impl Fn(usize, bool, bool) -> String) {
    for side in 0..4 {
        track.write(
            &format!("{name}-{side}.dov"),
            (0..count)
                .map(|number| record(number, side & 1 > 0, side & 2 > 0))
                .chain([END.into()]),
        );
    }
}

fn make(track: &Track, count: usize) {
    let edited = |number, age: bool, status: bool| {
        let mut values = data::values(number);
        values[0] += if age { "0" } else { "" };
        values[4] += if status { "0" } else { "" };
        data::line(number, &values)
    };
    let is_rare = |number, seed| random(number, seed).is_multiple_of(100);
    write_sides(track, "all", count, edited);
    write_sides(track, "clash", count, |number, ours, theirs| {
        let mark = if number % 10 == 0 {
            usize::from(ours) + 2 * usize::from(theirs)
        } else {
            0
        };
        data::line(number, &data::values(number)).replace('\n', &format!("{mark}\n"))
    });
    write_sides(track, "wide", count / 40, |number, ours, theirs| {
        let is_edited = |key| key == 10 && ours || key == 190 && theirs;
        let field = |key| {
            format!(
                "\tkey{key:03}=value{:06}",
                if is_edited(key) {
                    0
                } else {
                    random(number, key) % 999_999 + 1
                }
            )
        };
        id(number) + &(0..200).map(field).collect::<String>() + "\n"
    });
    write_sides(track, "escapes", count, |number, ours, theirs| {
        let (ours, theirs) = (ours && is_rare(number, 5), theirs && is_rare(number, 6));
        format!(
            "{}\ta=東京\\x09{number}\\x0A都\\\\{ours}\tb=\\x3D北京\\x3D\\x0D\\x0A{theirs}\n",
            id(number)
        )
    });
    write_sides(track, "array", 1, |_, ours, theirs| {
        let elements = (0..100_000).flat_map(|at| {
            let added = (ours && at % 10 == 1 || theirs && at % 10 == 2).then(|| format!("\"new{at}\""));
            (!(ours && at % 10 == 5 || theirs && at % 10 == 7))
                .then(|| format!("\"old{at}\""))
                .into_iter()
                .chain(added)
        });
        format!("{}\tlist=[{}]\n", id(0), elements.collect::<Vec<_>>().join(","))
    });
    for name in ["unsorted", "crlf", "pending"] {
        write_sides(track, name, count, |number, ours, theirs| {
            edited(number, ours && is_rare(number, 5), theirs && is_rare(number, 6))
        });
    }
    let shuffle = "head -n -2 unsorted-1.dov | shuf --random-source base.dov";
    let patches =
        "head -n -2 pending-1.dov | cut -f1,2 | sed 's/^/~/' | shuf --random-source base.dov | cat pending-0.dov -";
    track.shell(&format!(
        "{shuffle} > x; mv x unsorted-1.dov; sed -i 's/$/\\r/' crlf-1.dov; {patches} > x; mv x pending-1.dov"
    ));
}

pub fn run_in(track: &Track, count: usize) {
    track.once("shapes", || make(track, count));
    let shapes = [
        ("every record changed on both sides", "all"),
        ("100,000 conflicts", "clash"),
        ("one side unsorted", "unsorted"),
        ("one side CRLF", "crlf"),
        ("200 fields a record, all records changed", "wide"),
        ("values full of escapes and CJK", "escapes"),
        ("a million pending actions", "pending"),
        ("an array of 100,000, changed on both sides", "array"),
    ];
    let row = |(work, name): (&'static str, &str)| {
        Row {
        work,
        setup: String::new(),
        ours: run(format!("git-tsdb merge-driver {name}-0.dov a.dov {name}-2.dov")).after(format!("rm -f a.dov; cp {name}-1.dov a.dov")).exiting((name == "clash").into()).capped(),
        peer_name: "`git merge-file` of the 1% case",
        peer: run("git merge-file b.dov base.dov theirs.dov").after("rm -f b.dov; cp ours.dov b.dov"),
        check: match name {
            "clash" => "[ $(git-tsdb conflicts a.dov --format jsonl | wc -l) = 100000 ]; git-tsdb resolve a.dov --theirs; cmp a.dov clash-2.dov".into(),
            _ => format!("cmp a.dov {name}-3.dov"),
        },
        target: TimesFaster(1.0),
    }
    };
    track.race(&shapes.map(row));
}
