//! The `git` group: what a user types, on one file and on a split table, beside plain git on the one file.
//!
//! Each repository has the tag `base`, and for each size of edit two branches from it, such as `ten-ours` and
//! `ten-theirs`. Their objects are loose, as those of recent commits are.

use crate::data::{self, Amount, Person};
use crate::race::Target::{AtMostTimes, TimesFaster};
use crate::race::{self, Row, Target, medians, shown};
use crate::scripts::{SAME_OUTPUT, same};
use crate::track::{Runner, Track, run};

/// The folder of a repository.
#[derive(Clone, Copy, PartialEq)]
pub enum Repository {
    /// One file, and no plugin.
    Plain,
    OneFile,
    Split,
}

/// What has happened in the work tree just before a timed command.
#[derive(Clone, Copy)]
pub enum Moment {
    /// Nothing: git trusts the files' times, and our caches are filled.
    Warm,
    /// A checkout from a branch that differs in ten records. Git hashes the files again that it has just written.
    AfterCheckout,
    /// A checkout that has written every part.
    AfterFullCheckout,
}

use Moment::{AfterCheckout, AfterFullCheckout, Warm};
use Repository::{OneFile, Plain, Split};

impl Repository {
    fn folder(self) -> &'static str {
        match self {
            Plain => "plain-git",
            OneFile => "one-file",
            Split => "split",
        }
    }

    /// Makes the repository, unless an earlier run has. Its hooks and drivers are always those of this build.
    pub fn make(self, track: &Track, count: usize) {
        let folder = self.folder();
        track.once("edits", || data::write_edits(track, count));
        track.once(&format!("{folder} repository"), || {
            let set_up = match self {
                Plain => "true",
                OneFile => "git tsdb install",
                Split => "git tsdb install; git tsdb split t.dov",
            };
            track.shell(&format!(
                "rm -rf {folder}; git init -q -b main {folder}; cd {folder}; git config core.logAllRefUpdates false
                cp ../base.dov t.dov; {set_up}; git add .; git commit -qm Base; git tag base"
            ));
            for branch in ["ten-ours", "ten-theirs", "many-ours", "many-theirs"] {
                // With a new stamp on each side, plain git would have a conflict.
                let keep_stamp = "[ -d t.dov ] || { head -n -1 t.dov; tail -n 1 ../base.dov; } > ../t.new";
                track.shell(&format!(
                    "cd {folder}; git switch -qc {branch} base; git-tsdb apply t.dov ../{branch}.atv
                    git-tsdb compact t.dov; {keep_stamp}; [ -d t.dov ] || mv ../t.new t.dov; git commit -qam Edit"
                ));
            }
        });
        if self != Plain {
            track.shell(&format!("cd {folder}; git tsdb install"));
        }
    }

    fn git(self, arguments: &str) -> Runner {
        run(format!("git -C {} {arguments}", self.folder()))
    }

    /// A script that forgets what earlier runs have stored, and ends with `commit` checked out.
    fn start_at(self, commit: &str, moment: Moment) -> String {
        let (first, then) = match moment {
            Warm => (commit, "git-tsdb query t.dov x >/dev/null".into()),
            AfterCheckout => ("ten-theirs", format!("git checkout -q --detach {commit}")),
            AfterFullCheckout => ("many-theirs", format!("git checkout -q --detach {commit}")),
        };
        format!(
            "cd {}; git checkout -qf --detach {first}; rm -f .git/ORIG_HEAD t.dov.tsdb-*; git prune
            sleep 1.1; git update-index -q --really-refresh; {then}",
            self.folder()
        )
    }

    /// Fails unless the last commit has just the records that these edits give.
    pub fn has_committed(self, edits: &str) -> String {
        let records = format!("git -C {} grep -h ^NG HEAD -- t.dov | sort", self.folder());
        same(&records, &format!("grep ^NG {edits}.dov"))
    }

    /// `git commit -a`, after our side's edits have been applied.
    pub fn commit(self, amount: Amount, moment: Moment) -> Runner {
        let apply = format!("git-tsdb apply t.dov ../{}-ours.atv", amount.name());
        self.git("commit -qam Edit")
            .after(format!("{}; {apply}", self.start_at("base", moment)))
    }

    /// `git merge`, as it is by default, with its count of changed lines.
    pub fn merge(self, amount: Amount, moment: Moment) -> Runner {
        let name = amount.name();
        self.git(&format!("merge --no-edit {name}-theirs"))
            .after(self.start_at(&format!("{name}-ours"), moment))
    }

    /// `git tsdb diff` of our side's commit.
    pub fn diff(self, amount: Amount) -> Runner {
        self.git(&format!("tsdb diff base {}-ours", amount.name()))
    }
}

/// The ids that a diff by record names.
pub const IDS_IN_OUR_DIFF: &str = r"grep -o 'NGk26\w*' ours.out";
const IDS_IN_GITS_DIFF: &str = r"grep -o '^+NGk26\w*' peer.out | cut -c2-";

/// Makes the repositories if need be, and times their rows.
pub fn run_in(track: &Track, count: usize) {
    for repository in [Plain, OneFile, Split] {
        repository.make(track, count);
    }
    race::run_rows(
        track,
        &[
            diff(OneFile, "one file, ten edits: `git tsdb diff`", TimesFaster(4.0)),
            commit(OneFile, Warm, "one file, ten edits: `git commit -a`", Target::None),
            merge(
                OneFile,
                Amount::Ten,
                Warm,
                "one file, ten edits a side: `git merge`",
                Target::None,
            ),
            show(OneFile, "one file, ten edits: `git show`", Target::None),
            merge(
                OneFile,
                Amount::Many,
                Warm,
                "one file, 1% a side: `git merge`",
                TimesFaster(1.3),
            ),
            diff(Split, "split, ten edits: `git tsdb diff`", TimesFaster(40.0)),
            commit(Split, Warm, "split, ten edits: `git commit -a`", TimesFaster(20.0)),
            merge(
                Split,
                Amount::Ten,
                Warm,
                "split, ten edits a side: `git merge`",
                TimesFaster(50.0),
            ),
            show(Split, "split, ten edits: `git show`", TimesFaster(15.0)),
            merge(
                Split,
                Amount::Many,
                Warm,
                "split, 1% a side: `git merge`",
                TimesFaster(1.2),
            ),
            diff_of_work_tree(
                AfterCheckout,
                "split, after a checkout, ten edits: `git tsdb diff`",
                TimesFaster(40.0),
            ),
            commit(
                Split,
                AfterCheckout,
                "split, after a checkout, ten edits: `git commit -a`",
                TimesFaster(20.0),
            ),
            merge(
                Split,
                Amount::Ten,
                AfterCheckout,
                "split, after a checkout, ten edits a side: `git merge`",
                TimesFaster(50.0),
            ),
            merge(
                Split,
                Amount::Many,
                AfterFullCheckout,
                "split, after a checkout of every part, 1% a side: `git merge`",
                TimesFaster(1.2),
            ),
            commit(
                Split,
                AfterFullCheckout,
                "split, after a checkout of every part, ten edits: `git commit -a`",
                Target::None,
            ),
            set(&Person::new(count / 3)),
            query(),
        ],
    );
}

fn beside_git(work: &'static str, ours: Runner, peer: Runner, check: String, target: Target) -> Row {
    Row {
        work,
        setup: String::new(),
        ours,
        peer_name: "plain git",
        peer,
        check,
        check_alone: None,
        target,
    }
}

fn diff(repository: Repository, work: &'static str, target: Target) -> Row {
    let check = same(IDS_IN_OUR_DIFF, IDS_IN_GITS_DIFF);
    beside_git(
        work,
        repository.diff(Amount::Ten),
        Plain.git("diff base ten-ours"),
        check,
        target,
    )
}

/// Ten edits that are not staged. In one file they are compacted, so that git sees the same ten lines change.
fn diff_of_work_tree(moment: Moment, work: &'static str, target: Target) -> Row {
    let edit = "git-tsdb apply t.dov ../ten-ours.atv";
    let ours = format!("{}; {edit}", Split.start_at("base", moment));
    let peer = format!("{}; {edit}; git-tsdb compact t.dov", Plain.start_at("base", moment));
    let check = same(IDS_IN_OUR_DIFF, IDS_IN_GITS_DIFF);
    beside_git(
        work,
        Split.git("tsdb diff").after(ours),
        Plain.git("diff").after(peer),
        check,
        target,
    )
}

fn commit(repository: Repository, moment: Moment, work: &'static str, target: Target) -> Row {
    let has_pending_actions = "[ $(git -C plain-git grep -c '^~' HEAD -- t.dov) = HEAD:t.dov:10 ]";
    let check = format!("{}; {has_pending_actions}", repository.has_committed("ten-ours"));
    beside_git(
        work,
        repository.commit(Amount::Ten, moment),
        Plain.commit(Amount::Ten, moment),
        check,
        target,
    )
}

fn merge(repository: Repository, amount: Amount, moment: Moment, work: &'static str, target: Target) -> Row {
    let merged = amount.merged_file();
    let check = format!("{}; {}", repository.has_committed(merged), Plain.has_committed(merged));
    beside_git(
        work,
        repository.merge(amount, moment),
        Plain.merge(amount, moment),
        check,
        target,
    )
}

fn show(repository: Repository, work: &'static str, target: Target) -> Row {
    let check = same("grep '^[-+]NG' ours.out | sort", "grep '^[-+]NG' peer.out | sort");
    beside_git(
        work,
        repository.git("show ten-ours"),
        Plain.git("show ten-ours"),
        check,
        target,
    )
}

fn beside_one_file(work: &'static str, runner: impl Fn(&str) -> Runner, check: String) -> Row {
    Row {
        work,
        setup: format!(
            "({}); ({})",
            Split.start_at("base", Warm),
            OneFile.start_at("base", Warm)
        ),
        ours: runner("split/t.dov"),
        peer_name: "on one file",
        peer: runner("one-file/t.dov"),
        check,
        check_alone: None,
        target: AtMostTimes(2.0),
    }
}

fn set(Person { id, .. }: &Person) -> Row {
    beside_one_file(
        "split: `set` of one field",
        |table| run(format!("git-tsdb set {table} {id} age=99")).after(format!("git-tsdb set {table} {id} age=98")),
        format!("[ $(grep -rh '^{id}.age=99' split/t.dov one-file/t.dov | wc -l) = 2 ]"),
    )
}

fn query() -> Row {
    beside_one_file(
        "split: `query city=…`, no index",
        |table| run(format!("git-tsdb query {table} city=City123")),
        format!("{SAME_OUTPUT}; grep -F city=City123 base.dov | cut -f1 | cmp - ours.out"),
    )
}

/// Times a commit and a merge of ten edits at two sizes of a split table, and prints them as rows of `scale`.
pub fn compare_sizes(small: (&Track, usize), large: (&Track, usize)) {
    const WORST_RATIO: f64 = 3.0;
    for (work, runner, edits) in [
        (
            "split, ten edits: `git commit -a`",
            Split.commit(Amount::Ten, Warm),
            "ten-ours",
        ),
        (
            "split, ten edits a side: `git merge`",
            Split.merge(Amount::Ten, Warm),
            Amount::Ten.merged_file(),
        ),
    ] {
        if !small.0.is_picked(work) {
            continue;
        }
        for (track, count) in [small, large] {
            Split.make(track, count);
        }
        let (small_time, large_time) = medians(|| small.0.time(&runner, "ours"), || large.0.time(&runner, "ours"));
        for (track, _) in [small, large] {
            track.shell(&Split.has_committed(edits));
        }
        let ratio = large_time.div_duration_f64(small_time);
        let verdict = if ratio > WORST_RATIO { ", **past 3**" } else { "" };
        println!(
            "| {work} | {} | {} | {ratio:.1}{verdict} |",
            shown(small_time),
            shown(large_time)
        );
    }
}
