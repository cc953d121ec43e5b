//! A scratch folder in which commands run through a real shell and real git, with none of the user's config.
//!
//! `$A` to `$D` are ids: shell variables in commands, and replaced in the texts of files and expectations. So are the
//! [`PLACES`], with which one scenario can name a file of a table whether that is split or not.

mod files;
mod guards;
mod snapshot;
mod template;
mod terminal;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use assert_fs::TempDir;
use assert_fs::prelude::*;

use snapshot::Snapshot;
pub use template::Template;

const IDS: [(&str, &str); 4] = [
    ("A", "NGk26cHcv001"),
    ("B", "NGk26cHcv002"),
    ("C", "NGk26cHcv003"),
    ("D", "NGk26cHcv004"),
];

/// What follows a table's name to give a place in it: for one file, and for the two parts of [`SPLIT_VARIABLE`].
const PLACES: [(&str, &str, &str); 6] = [
    // The file with $A and $D, and the one with $B and $C.
    ("PART_A", "", "/01-of-2.dov"),
    ("PART_B", "", "/00-of-2.dov"),
    // A pattern for all its files of records.
    ("PARTS", "", "/*.dov"),
    ("LINE_A", ":1", "/01-of-2.dov:2"),
    ("LINE_B", ":2", "/00-of-2.dov:2"),
    ("LINE_C", ":3", "/00-of-2.dov:3"),
];

/// Automatic maintenance would start one more process after every commit and merge.
const GIT_CONFIG: &str = "\
[init]
defaultBranch = main
[maintenance]
auto = false
[user]
name = Tester
email = tester@example.com
";

/// With this set, the table of [`Sandbox::repo`] is split. `split_scenarios.rs` sets it.
pub const SPLIT_VARIABLE: &str = "SANDBOX_IS_SPLIT";

pub const USERS: &str = "\
$A\tage=30\tcity=Tokyo\tname=Alice
$B\tage=41\tcity=Paris\tname=Bob
$C\tage=9\tcity=Tokyo\tname=Carol

# 20260103100000
";

/// A plain table as a spreadsheet on Windows saves it.
pub const CITIES: &str = "code,name,mayor\r\nLIM,\"Lima\",Ana\r\nOSL,Oslo,Bo\r\nROM,Rome,Cy\r\n";

/// Whether the table of [`Sandbox::repo`] is split in this run.
pub fn is_split_run() -> bool {
    std::env::var_os(SPLIT_VARIABLE).is_some()
}

fn variables() -> impl Iterator<Item = (&'static str, &'static str)> {
    let places = PLACES.map(|(name, one_file, split)| (name, if is_split_run() { split } else { one_file }));
    IDS.into_iter().chain(places)
}

pub fn expand(text: &str) -> String {
    variables().fold(text.into(), |text, (name, value)| {
        text.replace(&format!("${name}"), value)
    })
}

/// A command that puts `jj` and git 2.54 or later first on `PATH`. `.ci/run` installs them, and names their folder.
pub fn with_newer_tools() -> String {
    let folder = std::env::var("NEWER_TOOLS").expect("NEWER_TOOLS should name a folder with jj and a new git");
    format!("PATH='{folder}':$PATH")
}

/// The id of record number `number` of [`many_records`].
pub fn nth_id(number: usize) -> String {
    format!("NGk26{number:07}")
}

/// A compact database. From 2,000 records on it is large enough to be mapped and to get a cache.
pub fn many_records(count: usize) -> String {
    let record = |number| {
        format!(
            "{}\tage={}\tname=Person {number:07}\n",
            nth_id(number),
            20 + number % 50
        )
    };
    (0..count).map(record).collect::<String>() + "\n# 20260103100000\n"
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(&expand(part)), "{part:?} is not in:\n{text}");
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// With a full path, a process is started without first copying this one.
fn bash() -> &'static Path {
    static BASH: OnceLock<PathBuf> = OnceLock::new();
    BASH.get_or_init(|| {
        let folders = std::env::var_os("PATH").unwrap();
        std::env::split_paths(&folders)
            .map(|folder| folder.join("bash"))
            .find(|path| path.is_file())
            .unwrap()
    })
}

pub struct Sandbox(TempDir);

impl Sandbox {
    /// An empty folder that is in no repository.
    pub fn new() -> Self {
        // For a look at what a failing test has left.
        let is_kept = std::env::var_os("KEEP_SANDBOXES").is_some();
        let sandbox = Self(TempDir::new().unwrap().into_persistent_if(is_kept));
        sandbox.child("").create_dir_all().unwrap();
        sandbox.write("../.gitconfig", GIT_CONFIG);
        sandbox
    }

    /// A folder that holds [`USERS`] as `users.dov`.
    pub fn with_users() -> Self {
        let sandbox = Self::new();
        sandbox.write("users.dov", USERS);
        sandbox
    }

    /// A repository that is set up, with [`USERS`] committed.
    pub fn repo() -> Self {
        static REPO: Template = Template::new(|| {
            let sandbox = Sandbox::repo_with("--template=");
            if is_split_run() {
                sandbox.ok("git tsdb split users.dov --parts 2; git commit -q --amend --no-edit; rm users.dov.lock");
            }
            sandbox
        });
        REPO.copy()
    }

    pub fn repo_with(init_flags: &str) -> Self {
        let sandbox = Self::with_users();
        sandbox.ok(&format!(
            "git init -q {init_flags}; git tsdb install; git add .; git commit -qm 'Add users'"
        ));
        sandbox
    }

    /// A repository in which the file `name` is a plain table with the key `code`, and is committed with this text.
    pub fn with_plain(name: &str, text: &str) -> Self {
        let sandbox = Self::repo();
        sandbox.write(name, text);
        sandbox.ok(&format!(
            "git tsdb track {name} --key code 2>/dev/null; git add .; git commit -qm 'Add {name}'"
        ));
        sandbox
    }

    /// Like [`Self::diverge`], where each branch gives the file `name` a new text.
    pub fn diverge_in(&self, name: &str, ours: &str, theirs: &str) {
        self.write("../ours", ours);
        self.write("../theirs", theirs);
        self.diverge(&format!("cp ../ours {name}"), &format!("cp ../theirs {name}"));
    }

    /// Commits `theirs` on a new branch `topic`, and `ours` on `main`.
    pub fn diverge(&self, ours: &str, theirs: &str) {
        self.ok(&format!(
            "git switch -qc topic\n{theirs}\ngit add .; git commit -qm Theirs --author='Topic Author <t@example.com>'"
        ));
        self.ok(&format!("git switch -q main\n{ours}\ngit add .; git commit -qm Ours"));
    }

    fn command(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_git-tsdb")).parent().unwrap();
        let mut command = Command::new(bash());
        command
            .args(["-euo", "pipefail", "-c", script])
            .current_dir(self.child(""))
            .env_clear()
            .envs(variables());
        command.env(
            "PATH",
            format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()),
        );
        command
            .env("HOME", self.0.path())
            .env("GIT_CEILING_DIRECTORIES", self.0.path());
        command.env("PROJECT", env!("CARGO_MANIFEST_DIR"));
        command.envs([
            ("GIT_CONFIG_NOSYSTEM", "1"),
            ("GIT_ATTR_NOSYSTEM", "1"),
            ("GIT_EDITOR", "true"),
            ("LC_ALL", "C"),
        ]);
        command
    }

    pub fn spawn(&self, script: &str) -> Background {
        let child = self
            .command(script)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        Background(Some(child.unwrap()))
    }

    pub fn run(&self, script: &str) -> Ran {
        self.spawn(script).finish()
    }

    /// The script must succeed without a warning. Returns its stdout.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        self.warns(script, &[])
    }

    /// The script must succeed, with a warning that has each of `warnings`, and with no other. Returns its stdout.
    #[track_caller]
    pub fn warns(&self, script: &str, warnings: &[&str]) -> String {
        let Ran { code, stdout, stderr } = self.run(script);
        assert_eq!(code, 0, "{script}\n{stdout}{stderr}");
        let given: Vec<&str> = stderr.lines().filter(|line| line.contains("warning: ")).collect();
        assert_has(&given.join("\n"), warnings);
        for line in given {
            let is_expected = warnings.iter().any(|warning| line.contains(&expand(warning)));
            assert!(is_expected, "an unexpected {line}\n{script}");
        }
        stdout
    }

    #[track_caller]
    pub fn prints(&self, script: &str, expected: &str) {
        assert_eq!(self.ok(script), expand(expected), "{script}");
    }

    /// The script must exit with `code`, and say each of `parts` on stdout or stderr.
    #[track_caller]
    pub fn says(&self, code: i32, script: &str, parts: &[&str]) -> Ran {
        let ran = self.run(script);
        assert_eq!(ran.code, code, "{script}\n{}{}", ran.stdout, ran.stderr);
        assert_has(&format!("{}{}", ran.stdout, ran.stderr), parts);
        ran
    }

    /// The script must fail with these words and a hint, print no data, and leave the work tree as it was.
    #[track_caller]
    pub fn refuses(&self, script: &str, parts: &[&str]) {
        let before = Snapshot::of_work_tree(&self.child(""));
        let ran = self.says(1, script, parts);
        assert_has(&ran.stderr, &["error: ", "hint: "]);
        assert_eq!(ran.stdout, "", "{script}");
        let changes = Snapshot::of_work_tree(&self.child("")).changes_since(&before);
        assert!(changes.is_empty(), "{script}\n{changes:?}");
    }

    /// The records that `users.dov` reads as.
    #[track_caller]
    pub fn users(&self) -> String {
        self.ok("git-tsdb filter users.dov --format dov")
    }

    /// What `git status --porcelain` prints, with a part standing for its table. An unmerged part hides the merged ones.
    #[track_caller]
    pub fn status(&self) -> String {
        let lines = self.ok("git status --porcelain | sed 's,[.]dov/[^ ]*,.dov,g' | sort -u");
        let is_hidden = |line: &&str| line.starts_with("M ") && lines.contains(&format!("UU{}", &line[2..]));
        lines.split_inclusive('\n').filter(|line| !is_hidden(line)).collect()
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        self.prints("git status --porcelain", "");
    }

    /// Whether git is at least this version of 2.
    pub fn has_git(&self, minor: u32) -> bool {
        self.ok("git --version")
            .split('.')
            .nth(1)
            .unwrap()
            .parse::<u32>()
            .unwrap()
            >= minor
    }
}

/// A running script, which is killed if the test ends first.
pub struct Background(Option<Child>);

impl Background {
    pub fn pid(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    pub fn kill(&mut self) {
        self.0.iter_mut().for_each(|child| drop(child.kill()));
    }

    pub fn is_running(&mut self) -> bool {
        self.0.as_mut().unwrap().try_wait().unwrap().is_none()
    }

    pub fn finish(mut self) -> Ran {
        let output = self.0.take().unwrap().wait_with_output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.kill();
    }
}
