//! The `shapes` group: merges of unkind data, to show that none of them falls off a cliff.
//!
//! A shape has four files, `<name>-0.dov` to `<name>-3.dov`: the base, ours, theirs and the right result.

use crate::data::{self, Edits, Person, id, random};
use crate::race::Target::TimesFaster;
use crate::race::{self, Row};
use crate::track::{Track, run};

/// Makes the shapes from `count` records if need be, and times their merges.
pub fn run_in(track: &Track, count: usize) {
    track.once("shapes", || make(track, count));
    let rows = [
        clean_merge("every record changed on both sides", "all"),
        conflicts(count),
        clean_merge("one side unsorted", "unsorted"),
        clean_merge("one side CRLF", "crlf"),
        clean_merge("200 fields a record, all records changed", "wide"),
        clean_merge("values full of escapes and CJK", "escapes"),
        clean_merge("a million pending actions", "pending"),
        clean_merge("an array of 100,000, changed on both sides", "array"),
    ];
    race::run_rows(track, &rows);
}

fn clean_merge(work: &'static str, name: &str) -> Row {
    let merge = run(format!("git-tsdb merge-driver {name}-0.dov a.dov {name}-2.dov"));
    Row {
        work,
        setup: String::new(),
        ours: merge.after(format!("rm -f a.dov; cp {name}-1.dov a.dov")).capped(),
        peer_name: "`git merge-file` of the 1% case",
        peer: run("git merge-file b.dov base.dov theirs.dov").after("rm -f b.dov; cp ours.dov b.dov"),
        check: format!("cmp a.dov {name}-3.dov"),
        check_alone: None,
        target: TimesFaster(1.0),
    }
}

fn conflicts(count: usize) -> Row {
    let row = clean_merge("100,000 conflicts", "clash");
    let has_all = format!(
        "[ $(git-tsdb conflicts a.dov --format jsonl | wc -l) = {} ]",
        count.div_ceil(10)
    );
    Row {
        ours: row.ours.exiting(1),
        check: format!("{has_all}; git-tsdb resolve a.dov --theirs; cmp a.dov clash-2.dov"),
        ..row
    }
}

fn make(track: &Track, count: usize) {
    write_shape(track, "all", count, |number, edits| {
        Person::new(number).edited(edits).line()
    });
    write_shape(track, "clash", count, clashing_line);
    write_shape(track, "wide", count / 40, wide_line);
    write_shape(track, "escapes", count, line_with_escapes);
    write_shape(track, "array", 1, |_, edits| line_with_long_array(edits));
    for name in ["unsorted", "crlf", "pending"] {
        write_shape(track, name, count, |number, edits| {
            Person::new(number).edited(rarely(number, edits)).line()
        });
    }
    // In those three, our side is then written in another way.
    let shuffle = "shuf --random-source base.dov";
    track.shell(&format!(
        "head -n -2 unsorted-1.dov | {shuffle} > x; mv x unsorted-1.dov"
    ));
    track.shell(r"sed -i 's/$/\r/' crlf-1.dov");
    let patches = format!("head -n -2 pending-1.dov | cut -f1,2 | sed 's/^/~/' | {shuffle}");
    track.shell(&format!("{patches} | cat pending-0.dov - > x; mv x pending-1.dov"));
}

fn write_shape(track: &Track, name: &str, count: usize, line: impl Fn(usize, Edits) -> String) {
    for (version, edits) in [Edits::BASE, Edits::OURS, Edits::THEIRS, Edits::MERGED]
        .into_iter()
        .enumerate()
    {
        data::write_table(track, &format!("{name}-{version}.dov"), count, |number| {
            line(number, edits)
        });
    }
}

/// Those of `edits` that reach this record, if each side edits one in a hundred.
fn rarely(number: usize, edits: Edits) -> Edits {
    Edits {
        ours: edits.ours && random(number, 5).is_multiple_of(100),
        theirs: edits.theirs && random(number, 6).is_multiple_of(100),
    }
}

/// In every tenth record, each side gives the status another last digit.
fn clashing_line(number: usize, edits: Edits) -> String {
    let mut digit = 0;
    if number.is_multiple_of(10) {
        digit = usize::from(edits.ours) + 2 * usize::from(edits.theirs);
    }
    let mut person = Person::new(number);
    person.status += &digit.to_string();
    person.line()
}

fn wide_line(number: usize, edits: Edits) -> String {
    let mut line = id(number);
    for key in 0..200 {
        let is_edited = (key == 10 && edits.ours) || (key == 190 && edits.theirs);
        let value = if is_edited {
            0
        } else {
            random(number, key) % 999_999 + 1
        };
        line += &format!("\tkey{key:03}=value{value:06}");
    }
    line + "\n"
}

fn line_with_escapes(number: usize, edits: Edits) -> String {
    let Edits { ours, theirs } = rarely(number, edits);
    let id = id(number);
    format!("{id}\ta=東京\\x09{number}\\x0A都\\\\{ours}\tb=\\x3D北京\\x3D\\x0D\\x0A{theirs}\n")
}

/// Each side adds one element in ten, and removes another.
fn line_with_long_array(edits: Edits) -> String {
    let mut elements = Vec::new();
    for at in 0..100_000 {
        let is_removed = (edits.ours && at % 10 == 5) || (edits.theirs && at % 10 == 7);
        let is_followed_by_new = (edits.ours && at % 10 == 1) || (edits.theirs && at % 10 == 2);
        if !is_removed {
            elements.push(format!("\"old{at}\""));
        }
        if is_followed_by_new {
            elements.push(format!("\"new{at}\""));
        }
    }
    format!("{}\tlist=[{}]\n", id(0), elements.join(","))
}
