//! The `history` group: `blame` and `log` over 1,000 commits, each of which edits ten of 100,000 records.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::Stdio;

use xxhash_rust::xxh3::xxh3_64;

use crate::data::{self, Person};
use crate::race::Target::TimesFaster;
use crate::race::{self, Row, Target};
use crate::scripts::same;
use crate::track::{Track, run};

const RECORDS: usize = 100_000;
const COMMITS: usize = 1000;
/// What `split` chooses for this many records.
const PARTS: usize = 64;
/// Every hundredth commit edits this record too.
const FOLLOWED: usize = 4321;

/// Makes the history if need be, and times its rows.
pub fn run_in(track: &Track) {
    track.once("history", || make(track, ".", None));
    track.once("split history", || make(track, "split", Some(PARTS)));
    race::run_rows(track, &[blame(), log(), split_log(), split_blame()]);
    if track.is_picked("size") {
        print_sizes(track);
    }
}

/// Makes the repository in `folder`, with the table in one file or in this many `parts`.
fn make(track: &Track, folder: &str, parts: Option<usize>) {
    track.shell(&format!(
        "mkdir -p {folder}; cd {folder}; rm -rf .git; git init -q -b main; git tsdb install"
    ));
    let mut git = track.command("git");
    git.args(["-C", folder, "fast-import", "--quiet"]).stdin(Stdio::piped());
    let mut import = git.spawn().unwrap();
    write_commits(import.stdin.take().unwrap(), parts);
    assert!(import.wait().unwrap().success());
    // The deltas of fast-import are only against the blob before, which for a part is another part.
    track.shell(&format!("cd {folder}; git reset -q --hard; git repack -qadf"));
}

fn print_sizes(track: &Track) {
    for (layout, folder) in [("one file", "."), ("split", "split")] {
        let listed = track
            .command("git")
            .args(["-C", folder, "count-objects", "-vH"])
            .output()
            .unwrap();
        let listed = String::from_utf8(listed.stdout).unwrap();
        let size = listed
            .lines()
            .find_map(|line| line.strip_prefix("size-pack: "))
            .unwrap();
        println!("The packed repository, {layout}: {size}");
    }
}

/// The files of a split table that hold the `edited` records, as `git fast-import` reads them.
fn write_parts(stream: &mut impl Write, lines: &[String], edited: &[usize], count: usize) {
    let part_of = |line: &str| xxh3_64(&line.as_bytes()[..12]) as usize % count;
    let mut parts: BTreeMap<usize, String> = edited.iter().map(|&at| (part_of(&lines[at]), String::new())).collect();
    for line in lines {
        if let Some(text) = parts.get_mut(&part_of(line)) {
            text.push_str(line);
        }
    }
    for (number, text) in parts {
        write_file(stream, &format!("t.dov/{number:02}-of-{count}.dov"), &(text + "\n"));
    }
    write_file(
        stream,
        "t.dov/tsdb-split",
        &format!("git-tsdb split table\nlayout 1\nparts {count}\n"),
    );
}

fn write_file(stream: &mut impl Write, path: &str, text: &str) {
    write!(stream, "M 644 inline {path}\ndata {}\n{text}\n", text.len()).unwrap();
}

/// Writes the commits as `git fast-import` reads them.
fn write_commits(mut stream: impl Write, parts: Option<usize>) {
    let mut lines: Vec<String> = (0..RECORDS).map(|number| Person::new(number).line()).collect();
    for commit in 0..COMMITS {
        let mut edited: Vec<usize> = (0..10).map(|edit| data::random(commit, edit) % RECORDS).collect();
        if commit % 100 == 50 {
            edited.push(FOLLOWED);
        }
        for &number in &edited {
            let mut person = Person::new(number);
            person.age = (100 + commit).to_string();
            lines[number] = person.line();
        }
        let time = 1_700_000_000 + 3600 * commit;
        let head = format!("commit refs/heads/main\ncommitter Bench <bench@example.com> {time} +0000\ndata 4\nEdit\n");
        stream.write_all(head.as_bytes()).unwrap();
        match parts {
            None => write_file(&mut stream, "t.dov", &(lines.concat() + data::END)),
            Some(count) if commit == 0 => write_parts(&mut stream, &lines, &Vec::from_iter(0..RECORDS), count),
            Some(count) => write_parts(&mut stream, &lines, &edited, count),
        }
    }
}

fn blame() -> Row {
    Row {
        work: "`blame` of the whole file",
        setup: String::new(),
        ours: run("git-tsdb blame t.dov").capped(),
        peer_name: "`git blame --no-textconv`",
        peer: run("git blame --no-textconv -s --root t.dov"),
        // Only the age is ever edited, so its commit is the line's.
        check: same("grep ' age: ' ours.out | cut -c3-9", "grep NGk26 peer.out | cut -c1-7"),
        check_alone: None,
        target: TimesFaster(1.0),
    }
}

fn log() -> Row {
    let id = data::id(FOLLOWED);
    Row {
        work: "`log` of one record",
        setup: String::new(),
        ours: run(format!("git-tsdb log t.dov {id}")).capped(),
        peer_name: "`git log --no-textconv -G`",
        peer: run(format!("git log --no-textconv --format=%H -G{id} -- t.dov")),
        check: same("grep Edit ours.out | cut -c1-7", "cut -c1-7 peer.out"),
        check_alone: None,
        target: TimesFaster(5.0),
    }
}

fn beside_one_file(work: &'static str, arguments: &str, target: Target) -> Row {
    // The two repositories differ in the hashes of their commits, and in nothing else that is shown.
    let without_hashes = |file| format!(r"sed -E 's/\b[0-9a-f]{{7}} 20/20/' {file}");
    Row {
        work,
        setup: String::new(),
        ours: run(format!("git -C split tsdb {arguments}")),
        peer_name: "on one file",
        peer: run(format!("git tsdb {arguments}")),
        check: same(&without_hashes("ours.out"), &without_hashes("peer.out")),
        check_alone: None,
        target,
    }
}

fn split_log() -> Row {
    let arguments = format!("log t.dov {}", data::id(FOLLOWED));
    beside_one_file("split: `log` of one record", &arguments, TimesFaster(10.0))
}

fn split_blame() -> Row {
    beside_one_file("split: `blame` of the whole table", "blame t.dov", Target::None)
}
