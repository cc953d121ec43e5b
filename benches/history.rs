//! The `history` group: `blame` and `log` over 1,000 commits, each of which edits ten of 100,000 records.

use std::io::Write;
use std::process::Stdio;

use crate::data::{self, Person};
use crate::race::Target::TimesFaster;
use crate::race::{self, Row};
use crate::scripts::same;
use crate::track::{Track, run};

const RECORDS: usize = 100_000;
const COMMITS: usize = 1000;
/// Every hundredth commit edits this record too.
const FOLLOWED: usize = 4321;

/// Makes the history if need be, and times its rows.
pub fn run_in(track: &Track) {
    track.once("history", || make(track));
    race::run_rows(track, &[blame(), log()]);
}

fn make(track: &Track) {
    track.shell("rm -rf .git; git init -q -b main; git tsdb install");
    let mut git = track.command("git");
    git.args(["fast-import", "--quiet"]).stdin(Stdio::piped());
    let mut import = git.spawn().unwrap();
    write_commits(import.stdin.take().unwrap());
    assert!(import.wait().unwrap().success());
    track.shell("git reset -q --hard");
}

/// Writes the commits as `git fast-import` reads them.
fn write_commits(mut stream: impl Write) {
    let mut lines: Vec<String> = (0..RECORDS).map(|number| Person::new(number).line()).collect();
    for commit in 0..COMMITS {
        let mut edited: Vec<usize> = (0..10).map(|edit| data::random(commit, edit) % RECORDS).collect();
        if commit % 100 == 50 {
            edited.push(FOLLOWED);
        }
        for number in edited {
            let mut person = Person::new(number);
            person.age = (100 + commit).to_string();
            lines[number] = person.line();
        }
        let text = lines.concat() + data::END;
        let time = 1_700_000_000 + 3600 * commit;
        let head = format!("commit refs/heads/main\ncommitter Bench <bench@example.com> {time} +0000\ndata 4\nEdit\n");
        write!(stream, "{head}M 644 inline t.dov\ndata {}\n{text}\n", text.len()).unwrap();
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
