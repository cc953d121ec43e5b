//! Runs our command and its peer in turn, checks their answers, and prints the medians and the ratio.

use std::time::{Duration, Instant};

use crate::track::{Runner, Track};

/// How our time should compare with the peer's.
#[derive(Clone, Copy)]
pub enum Target {
    TimesFaster(f64),
    AtMostTimes(f64),
    /// The row is there to be known, whoever wins it.
    None,
}

/// One piece of work, done by us and by a peer. Their output goes to `ours.out` and `peer.out`.
pub struct Row {
    pub work: &'static str,
    /// A shell script that runs once, first.
    pub setup: String,
    pub ours: Runner,
    pub peer_name: &'static str,
    pub peer: Runner,
    /// A shell script that fails unless both gave the right answer.
    pub check: String,
    /// A shell script that fails unless our answer is right, and needs no peer. With one, the row is in `scale` too.
    pub check_alone: Option<String>,
    pub target: Target,
}

/// Times the picked rows, and prints them as a Markdown table. It gives our time over the peer's for each.
pub fn run_rows(track: &Track, rows: &[Row]) -> Vec<f64> {
    let mut ratios = Vec::new();
    println!("\n| Work | Ours | Peer | Its time | Ratio | Target |\n|---|---|---|---|---|---|");
    for row in rows.iter().filter(|row| track.is_picked(row.work)) {
        track.shell(&row.setup);
        let (ours, peer) = medians(|| track.time(&row.ours, "ours"), || track.time(&row.peer, "peer"));
        track.shell(&row.check);
        let verdict = row.target.verdict(ours, peer);
        println!(
            "| {} | {} | {} | {} | {verdict} |",
            row.work,
            shown(ours),
            row.peer_name,
            shown(peer)
        );
        ratios.push(ours.div_duration_f64(peer));
    }
    ratios
}

impl Target {
    /// The columns for the ratio and the target.
    fn verdict(self, ours: Duration, peer: Duration) -> String {
        let (columns, is_met) = match self {
            Self::TimesFaster(times) => {
                let ratio = peer.div_duration_f64(ours);
                (format!("{ratio:.1}× faster | ≥ {times}"), ratio >= times)
            }
            Self::None if ours < peer => (format!("{:.1}× faster |", peer.div_duration_f64(ours)), true),
            Self::None => (format!("{:.1}× its time |", ours.div_duration_f64(peer)), true),
            Self::AtMostTimes(times) => {
                let ratio = ours.div_duration_f64(peer);
                (format!("{ratio:.2}× its time | ≤ {times}"), ratio <= times)
            }
        };
        if is_met { columns } else { columns + ", **missed**" }
    }
}

/// The median times of two commands, which take turns so that both meet the same noise.
///
/// Quick commands run more often. Unless a round is very slow, the first only warms the caches.
pub fn medians(one: impl Fn() -> Duration, other: impl Fn() -> Duration) -> (Duration, Duration) {
    let started = Instant::now();
    let first_of_one = one();
    let first_of_other = other();
    let rounds = match (first_of_one + first_of_other).as_millis() {
        // Preparing each run takes much longer than the run.
        0..1500 if started.elapsed().as_secs() >= 2 => 5,
        0..50 => 101,
        50..1500 => 11,
        1500..30_000 => 3,
        _ => return (first_of_one, first_of_other),
    };
    let mut times_of_one = Vec::new();
    let mut times_of_other = Vec::new();
    for _ in 0..rounds {
        times_of_one.push(one());
        times_of_other.push(other());
    }
    (median(times_of_one), median(times_of_other))
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// A time with two or three digits, and its unit.
pub fn shown(time: Duration) -> String {
    match time.as_secs_f64() * 1000.0 {
        millis @ ..10.0 => format!("{millis:.1} ms"),
        millis @ ..1000.0 => format!("{millis:.0} ms"),
        millis => format!("{:.1} s", millis / 1000.0),
    }
}
