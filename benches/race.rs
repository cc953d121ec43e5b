//! Runs our command and its peer in turn, checks their answers, and prints the medians and the ratio.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// One command to time.
#[derive(Clone, Default)]
pub struct Runner {
    /// A shell script that runs before each run, untimed. `$RUN` differs each time.
    pub prepare: String,
    /// Words, some in 'single quotes'. No shell runs it. Its stdout goes to `ours.out` or `peer.out`.
    pub command: String,
    pub exit: i32,
}

pub fn run(command: impl Into<String>) -> Runner {
    Runner {
        command: command.into(),
        ..Runner::default()
    }
}

impl Runner {
    pub fn after(self, prepare: impl Into<String>) -> Self {
        Self {
            prepare: prepare.into(),
            ..self
        }
    }

    pub fn exiting(self, exit: i32) -> Self {
        Self { exit, ..self }
    }

    /// With 256 MiB of heap.
    pub fn capped(self) -> Self {
        Self {
            command: format!("sh -c 'ulimit -d 262144; exec \"$@\"' - {}", self.command),
            ..self
        }
    }
}

#[derive(Clone, Copy)]
pub enum Target {
    TimesFaster(f64),
    AtMostTimes(f64),
}

#[derive(Clone)]
pub struct Row {
    pub work: &'static str,
    /// A shell script that runs once, first.
    pub setup: String,
    pub ours: Runner,
    pub peer_name: &'static str,
    pub peer: Runner,
    /// A shell script that fails unless both gave the right answer.
    pub check: String,
    pub target: Target,
}

/// The work, its set-up and our command, without a peer.
pub type Solo = (&'static str, String, Runner);

/// A folder in `target/tmp`, which keeps the generated data between runs.
pub struct Track {
    folder: PathBuf,
    picks: Vec<String>,
}

impl Track {
    pub fn new(name: &str, picks: &[String]) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench").join(name);
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(
            folder.join(".gitconfig"),
            "[user]\nname = Bench\nemail = bench@example.com\n[gc]\nauto = 0\n",
        )
        .unwrap();
        Self {
            folder,
            picks: picks.into(),
        }
    }

    pub fn once(&self, name: &str, make: impl FnOnce()) {
        let mark = self.folder.join(format!("{name}.made"));
        if !mark.exists() {
            eprintln!("Making the {name}…");
            make();
            File::create(mark).unwrap();
        }
    }

    pub fn write(&self, name: &str, lines: impl IntoIterator<Item = String>) {
        let mut out = BufWriter::new(File::create(self.folder.join(name)).unwrap());
        lines
            .into_iter()
            .for_each(|line| out.write_all(line.as_bytes()).unwrap());
        out.flush().unwrap();
    }

    pub fn command(&self, program: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_git-tsdb")).parent().unwrap();
        let mut command = Command::new(if program == "git-tsdb" {
            env!("CARGO_BIN_EXE_git-tsdb")
        } else {
            program
        });
        command
            .current_dir(&self.folder)
            .env_clear()
            .env("HOME", &self.folder)
            .env("LC_ALL", "C");
        command.env(
            "PATH",
            format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()),
        );
        command
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env("GIT_CEILING_DIRECTORIES", self.folder.parent().unwrap());
        command
    }

    pub fn shell(&self, script: &str) {
        if !script.is_empty() {
            let mut shell = self.command("bash");
            let ran = shell
                .args(["-ec", &format!("{script}\nsync")])
                .env("RUN", fastrand::u32(10_000..100_000).to_string())
                .output()
                .unwrap();
            assert!(
                ran.status.success(),
                "{script}\n{}{}",
                String::from_utf8_lossy(&ran.stdout),
                String::from_utf8_lossy(&ran.stderr)
            );
        }
    }

    fn time(&self, runner: &Runner, name: &str) -> Duration {
        self.shell(&runner.prepare);
        let parts = runner.command.split('\'').enumerate();
        let words: Vec<&str> = parts
            .flat_map(|(at, part)| {
                if at % 2 == 1 {
                    vec![part]
                } else {
                    part.split_whitespace().collect()
                }
            })
            .collect();
        let [out, errors] = ["out", "err"].map(|end| self.folder.join(format!("{name}.{end}")));
        let mut command = self.command(words[0]);
        command
            .args(&words[1..])
            .stdout(File::create(out).unwrap())
            .stderr(File::create(&errors).unwrap());
        let started = Instant::now();
        let status = command
            .status()
            .unwrap_or_else(|error| panic!("cannot run {}: {error}", words[0]));
        let elapsed = started.elapsed();
        assert_eq!(
            status.code(),
            Some(runner.exit),
            "{}\n{}",
            runner.command,
            std::fs::read_to_string(errors).unwrap()
        );
        elapsed
    }

    pub fn is_picked(&self, work: &str) -> bool {
        self.picks.is_empty() || self.picks.iter().any(|word| work.contains(word))
    }

    pub fn race(&self, rows: &[Row]) {
        println!("\n| Work | Ours | Peer | Its time | Ratio | Target |\n|---|---|---|---|---|---|");
        for row in rows.iter().filter(|row| self.is_picked(row.work)) {
            self.shell(&row.setup);
            let [ours, peer] = medians(|| [self.time(&row.ours, "ours"), self.time(&row.peer, "peer")]);
            self.shell(&row.check);
            let (ratio, target, is_met) = match (row.target, peer.div_duration_f64(ours)) {
                (Target::TimesFaster(times), gain) => {
                    (format!("{gain:.1}× faster"), format!("≥ {times}"), gain >= times)
                }
                (Target::AtMostTimes(times), gain) => (
                    format!("{:.2}× its time", gain.recip()),
                    format!("≤ {times}"),
                    gain.recip() <= times,
                ),
            };
            let verdict = if is_met { "" } else { ", **missed**" };
            println!(
                "| {} | {} | {} | {} | {ratio} | {target}{verdict} |",
                row.work,
                shown(ours),
                row.peer_name,
                shown(peer)
            );
        }
    }
}

/// Quick commands run more often. Unless a round is very slow, the first only warms the caches.
fn medians(mut round: impl FnMut() -> [Duration; 2]) -> [Duration; 2] {
    let first = round();
    let count = match (first[0] + first[1]).as_millis() {
        0..50 => 101,
        50..1500 => 11,
        1500..30_000 => 3,
        _ => return first,
    };
    let rounds: Vec<_> = (0..count).map(|_| round()).collect();
    [0, 1].map(|side| {
        let mut times: Vec<_> = rounds.iter().map(|round| round[side]).collect();
        times.sort();
        times[count / 2]
    })
}

fn shown(time: Duration) -> String {
    match time.as_secs_f64() * 1000.0 {
        millis @ ..10.0 => format!("{millis:.1} ms"),
        millis @ ..1000.0 => format!("{millis:.0} ms"),
        millis => format!("{:.1} s", millis / 1000.0),
    }
}

/// Our side of the same rows at two sizes.
pub fn scale([(small, small_rows), (large, large_rows)]: [(Track, Vec<Solo>); 2]) {
    println!("\n| Work, in 256 MiB of heap | 1 million | 10 million | Ratio |\n|---|---|---|---|");
    for ((work, setup, one), (_, large_setup, other)) in small_rows
        .iter()
        .zip(&large_rows)
        .filter(|(row, _)| small.is_picked(row.0))
    {
        small.shell(setup);
        large.shell(large_setup);
        let [one, other] = medians(|| [small.time(one, "ours"), large.time(other, "ours")]);
        let ratio = other.div_duration_f64(one);
        println!(
            "| {work} | {} | {} | {ratio:.1}{} |",
            shown(one),
            shown(other),
            if ratio > 13.0 { ", **past 13**" } else { "" }
        );
    }
}
