//! Runs and times commands in a folder of generated data, with none of the user's environment or git config.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

const BINARY: &str = env!("CARGO_BIN_EXE_git-tsdb");

/// One command to time.
#[derive(Clone, Default)]
pub struct Runner {
    /// A shell script that runs before each run, untimed. `$RUN` differs each time.
    prepare: String,
    /// Words, some in single or double quotes. No shell runs it.
    command: String,
    exit: i32,
}

/// A command that needs no preparation, and exits with 0.
pub fn run(command: impl Into<String>) -> Runner {
    Runner {
        command: command.into(),
        ..Runner::default()
    }
}

impl Runner {
    /// The same, after an untimed shell script each time.
    pub fn after(self, prepare: impl Into<String>) -> Self {
        Self {
            prepare: prepare.into(),
            ..self
        }
    }

    /// The same, for a command that should exit with another code.
    pub fn exiting(self, exit: i32) -> Self {
        Self { exit, ..self }
    }

    /// The same, with 256 MiB of heap. Only our own binary is capped: git's memory is not ours to limit.
    pub fn capped(self) -> Self {
        if !self.command.starts_with("git-tsdb") {
            return self;
        }
        let command = format!("sh -c 'ulimit -d 262144; exec \"$@\"' - {}", self.command);
        Self { command, ..self }
    }

    fn words(&self) -> Vec<&str> {
        let mut words = Vec::new();
        let mut rest = self.command.as_str();
        while let Some(start) = rest.find(['\'', '"']) {
            words.extend(rest[..start].split_whitespace());
            let quote = &rest[start..=start];
            let (quoted, after) = rest[start + 1..].split_once(quote).expect("a quote should be closed");
            words.push(quoted);
            rest = after;
        }
        words.extend(rest.split_whitespace());
        words
    }
}

/// A folder in `target/tmp`, which keeps the generated data between runs.
pub struct Track {
    folder: PathBuf,
    picks: Vec<String>,
}

impl Track {
    /// With any `picks`, only the rows whose description holds one of those words are run.
    pub fn new(name: &str, picks: &[String]) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench").join(name);
        std::fs::create_dir_all(&folder).unwrap();
        let config = "[user]\nname = Bench\nemail = bench@example.com\n[gc]\nauto = 0\n";
        std::fs::write(folder.join(".gitconfig"), config).unwrap();
        Self {
            folder,
            picks: picks.into(),
        }
    }

    /// Whether the row with this description is to be run.
    pub fn is_picked(&self, work: &str) -> bool {
        self.picks.is_empty() || self.picks.iter().any(|word| work.contains(word))
    }

    /// Calls `make`, unless an earlier run has made the data with this name.
    pub fn once(&self, name: &str, make: impl FnOnce()) {
        let mark = self.folder.join(format!("{name}.made"));
        if !mark.exists() {
            eprintln!("Making the {name}…");
            make();
            File::create(mark).unwrap();
        }
    }

    /// Writes a file in the folder. Each of `lines` has its own line feed.
    pub fn write(&self, name: &str, lines: impl IntoIterator<Item = String>) {
        let mut out = BufWriter::new(File::create(self.folder.join(name)).unwrap());
        for line in lines {
            out.write_all(line.as_bytes()).unwrap();
        }
        out.flush().unwrap();
    }

    /// A command that runs in the folder, and finds the binaries under test first.
    pub fn command(&self, program: &str) -> Command {
        let binaries = Path::new(BINARY).parent().unwrap();
        let search_path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(if program == "git-tsdb" { BINARY } else { program });
        command
            .current_dir(&self.folder)
            .env_clear()
            .env("HOME", &self.folder)
            .env("LC_ALL", "C")
            .env("PATH", search_path)
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env("GIT_CEILING_DIRECTORIES", self.folder.parent().unwrap());
        command
    }

    /// Runs a bash script, which must succeed. It then syncs, so that no timed command pays for its writes.
    pub fn shell(&self, script: &str) {
        if script.is_empty() {
            return;
        }
        let mut shell = self.command("bash");
        shell.args(["-ec", &format!("{script}\nsync")]);
        shell.env("RUN", fastrand::u32(10_000..100_000).to_string());
        let ran = shell.output().unwrap();
        assert!(
            ran.status.success(),
            "{script}\n{}{}",
            String::from_utf8_lossy(&ran.stdout),
            String::from_utf8_lossy(&ran.stderr)
        );
    }

    /// The wall time of one run. Its output goes to `<name>.out` and `<name>.err`.
    pub fn time(&self, runner: &Runner, name: &str) -> Duration {
        self.shell(&runner.prepare);
        let words = runner.words();
        let out = self.folder.join(format!("{name}.out"));
        let errors = self.folder.join(format!("{name}.err"));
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
}
