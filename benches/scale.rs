//! The `scale` group: every command on working-tree files, at two sizes and in 256 MiB of heap.
//!
//! Ten times the records should take about ten times as long. The answer is checked at both sizes.

use crate::race::{medians, shown};
use crate::scripts::{COPY, awk, indexes_emails, prints, same};
use crate::track::{Runner, Track, run};
use crate::{core_rows, exchange_rows, plain, whole_commands};

/// A higher ratio than this is marked.
const WORST_RATIO: f64 = 13.0;

/// One piece of work without a peer.
struct Solo {
    work: &'static str,
    /// A shell script that runs once, first.
    setup: String,
    ours: Runner,
    /// A shell script that fails unless the answer was right.
    check: String,
}

/// The data and the work for one number of records.
pub struct Size {
    track: Track,
    count: usize,
    rows: Vec<Solo>,
}

impl Size {
    /// `track` has `count` records.
    pub fn new(track: Track, count: usize) -> Self {
        let mut rows = Vec::new();
        plain::make(&track, count);
        for row in [core_rows::all(count), plain::rows(), exchange_rows::all(count)]
            .into_iter()
            .flatten()
        {
            if let Some(check) = row.check_alone {
                rows.push(Solo {
                    work: row.work,
                    setup: row.setup,
                    ours: row.ours.capped(),
                    check,
                });
            }
        }
        rows.extend(searches(count));
        rows.extend(conversions(count));
        Self { track, count, rows }
    }

    fn heading(&self) -> String {
        if self.count.is_multiple_of(1_000_000) {
            format!("{} million", self.count / 1_000_000)
        } else {
            self.count.to_string()
        }
    }
}

/// Times the picked rows at both sizes, and prints them as a Markdown table.
pub fn compare(small: &Size, large: &Size) {
    println!(
        "\n| Work, in 256 MiB of heap | {} | {} | Ratio |",
        small.heading(),
        large.heading()
    );
    println!("|---|---|---|---|");
    for (small_row, large_row) in small.rows.iter().zip(&large.rows) {
        let work = small_row.work;
        if !small.track.is_picked(work) {
            continue;
        }
        small.track.shell(&small_row.setup);
        large.track.shell(&large_row.setup);
        let (small_time, large_time) = medians(
            || small.track.time(&small_row.ours, "ours"),
            || large.track.time(&large_row.ours, "ours"),
        );
        small.track.shell(&small_row.check);
        large.track.shell(&large_row.check);
        let ratio = large_time.div_duration_f64(small_time);
        let mark = if ratio > WORST_RATIO {
            format!(", **past {WORST_RATIO}**")
        } else {
            String::new()
        };
        println!(
            "| {work} | {} | {} | {ratio:.1}{mark} |",
            shown(small_time),
            shown(large_time)
        );
    }
    whole_commands::compare_sizes((&small.track, small.count), (&large.track, large.count));
}

/// Work on `t.dov`, a fresh copy of the records.
fn on_copy(work: &'static str, ours: Runner, check: String) -> Solo {
    Solo {
        work,
        setup: COPY.into(),
        ours: ours.capped(),
        check,
    }
}

/// The commands that read the table, and have no row beside a peer.
fn searches(count: usize) -> Vec<Solo> {
    let emails = "grep -o 'u[0-9]*@example.com'";
    vec![
        on_copy(
            "`plane`",
            run("git-tsdb plane t.dov").after("rm -f t.*.ptv"),
            format!("{}; [ $(grep -c ^P t.ord.ptv) = {count} ]", indexes_emails("t.kv.ptv")),
        ),
        on_copy(
            "`check`",
            run("git-tsdb check t.dov"),
            // A valid table gives no output, so only a planted error shows that the last record was read.
            format!(
                "test ! -s ours.out; sed -i '{count}s/age=/age/' t.dov; git-tsdb check t.dov | grep -q t.dov:{count}:"
            ),
        ),
        on_copy(
            "`filter --sort`",
            run("git-tsdb filter t.dov --sort email"),
            prints(&format!("{} | sort | cut -d' ' -f2", awk("{ print email, id }"))),
        ),
        on_copy(
            "`describe`",
            run("git-tsdb describe t.dov"),
            "[ $(grep -c '^required' ours.out) = 5 ]; [ $(grep -c '^# unique' ours.out) = 2 ]".into(),
        ),
        on_copy(
            "`sql`, a join on email",
            run("git-tsdb sql 'select count(*) from t a join t b using (email)'"),
            format!("grep -qw {count} ours.out"),
        ),
        on_copy(
            "`textconv`",
            run("git-tsdb textconv t.dov"),
            same(&format!("{emails} ours.out"), &format!("{emails} base.dov")),
        ),
    ]
}

/// The commands that write or read the whole table as JSON.
fn conversions(count: usize) -> Vec<Solo> {
    const EXPORT: &str = "git-tsdb export t.dov -o rows.jsonl";
    const DUMP: &str = "git-tsdb dump t.dov -o dump.json";
    let all_values = awk(r#"{ print id "," age "," city "," email "," name "," status }"#);
    // These leave the values of each row, with commas between them.
    let exported_values = r#"sed -E 's/"[a-z_]+"://g' rows.jsonl | tr -d '"{}'"#;
    let dumped_values =
        r#"grep '^{"values"' dump.json | sed -E 's/"type":"[a-z0-9]+",|"values?":|,$//g' | tr -d '"{}[]'"#;
    vec![
        on_copy(
            "export as JSON Lines",
            run(EXPORT).after("rm -f rows.jsonl"),
            same(exported_values, &all_values),
        ),
        on_copy(
            "import JSON Lines, unchanged",
            run("git-tsdb import t.dov rows.jsonl").after(format!("[ -f rows.jsonl ] || {EXPORT}")),
            format!("grep -q ' {count} unchanged' ours.out ours.err; cmp t.dov base.dov"),
        ),
        on_copy(
            "`dump`",
            run(DUMP).after("rm -f dump.json"),
            same(dumped_values, &all_values),
        ),
    ]
}
