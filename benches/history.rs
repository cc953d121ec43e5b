//! A history of 1,000 commits, each of which edits ten of 100,000 records.

use std::io::Write;
use std::process::Stdio;

use crate::data;
use crate::race::Target::TimesFaster;
use crate::race::{Row, Track, run};

const RECORDS: usize = 100_000;
const COMMITS: usize = 1000;
/// Every hundredth commit edits this record too.
const FOLLOWED: usize = 4321;

fn make(track: &Track) {
    track.shell("rm -rf .git; git init -q -b main; git tsdb install");
    let mut import = track
        .command("git")
        .args(["fast-import", "--quiet"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stream = import.stdin.take().unwrap();
    let mut lines: Vec<String> = (0..RECORDS)
        .map(|number| data::line(number, &data::values(number)))
        .collect();
    for commit in 0..COMMITS {
        let edited = (0..10)
            .map(|edit| data::random(commit, edit) % RECORDS)
            .chain((commit % 100 == 50).then_some(FOLLOWED));
        for number in edited {
            let mut values = data::values(number);
            values[0] = (100 + commit).to_string();
            lines[number] = data::line(number, &values);
        }
        let (text, time) = (lines.concat() + data::END, 1_700_000_000 + 3600 * commit);
        let head = format!("commit refs/heads/main\ncommitter Bench <bench@example.com> {time} +0000\ndata 4\nEdit\n");
        write!(stream, "{head}M 644 inline t.dov\ndata {}\n{text}\n", text.len()).unwrap();
    }
    drop(stream);
    assert!(import.wait().unwrap().success());
    track.shell("git reset -q --hard");
}

pub fn run_in(track: &Track) {
    track.once("history", || make(track));
    let id = data::id(FOLLOWED);
    track.race(&[
        Row {
            work: "`blame` of the whole file",
            setup: String::new(),
            ours: run("git-tsdb blame t.dov").capped(),
            peer_name: "`git blame --no-textconv`",
            peer: run("git blame --no-textconv -s --root t.dov"),
            // Only the age is ever edited, so its commit is the line's.
            check: "cmp <(grep ' age: ' ours.out | cut -c3-9) <(grep NGk26 peer.out | cut -c1-7)".into(),
            target: TimesFaster(1.0),
        },
        Row {
            work: "`log` of one record",
            setup: String::new(),
            ours: run(format!("git-tsdb log t.dov {id}")).capped(),
            peer_name: "`git log --no-textconv -G`",
            peer: run(format!("git log --no-textconv --format=%H -G{id} -- t.dov")),
            check: "test -s ours.out; cmp <(grep Edit ours.out | cut -c1-7) <(cut -c1-7 peer.out)".into(),
            target: TimesFaster(5.0),
        },
    ]);
}
