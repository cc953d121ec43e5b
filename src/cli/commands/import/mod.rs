mod job;

use std::path::{Path, PathBuf};

use crate::cli::args::{self, DataFormat};
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, progress, tables};
use crate::exchange::csvs::Dataset;
use crate::support::text::{self, quoted};
use crate::support::{FileContext, parallel};
use job::{Input, Job};

/// Add and update records from CSV, TSV, JSON, JSON Lines, xlsx or a csvs dataset
#[derive(clap::Args)]
#[command(
    after_long_help = "A row with a _uuid keeps that id. Otherwise --key matches it to a record, or it gets a new id.
A column that the file lacks leaves that field alone, and an empty cell removes it.

Examples:
  git tsdb import users.dov users.csv --key email
  git tsdb import users.dov march.xlsx --key email --prune --dry-run
  git tsdb import data/ users.csv teams.json"
)]
pub struct Args {
    /// The database, which is created if missing; or a folder (a name with no extension), for a table from each file
    #[arg(value_name = "DB|FOLDER")]
    target: PathBuf,
    /// The files, a csvs folder, or - for stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Match rows to records by this column; repeat it for a key of several
    #[arg(long = "key", value_name = "COLUMN")]
    keys: Vec<String>,
    /// Delete the records that the file lacks
    #[arg(long)]
    prune: bool,
    /// Print the changes and write nothing
    #[arg(long)]
    dry_run: bool,
    /// What the file is [default: by its extension, or else its first bytes]
    #[arg(long)]
    format: Option<DataFormat>,
    /// The first letter of new ids
    #[arg(long, default_value = "N", value_parser = args::class)]
    class: char,
    /// Strip the spaces around cells
    #[arg(long)]
    trim: bool,
    /// Store an empty cell as an empty value
    #[arg(long)]
    keep_empty: bool,
    /// Keep the apostrophe before text that a spreadsheet would run
    #[arg(long)]
    raw: bool,
    /// What separates the columns: one character, or `tab`
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// Such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static encoding_rs::Encoding>,
    /// The row that names the columns, counted from 1
    #[arg(long, value_name = "N")]
    header_row: Option<std::num::NonZeroUsize>,
    /// The worksheet, by name or number
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The collection of a csvs dataset
    #[arg(long, value_name = "COLLECTION")]
    base: Option<String>,
    #[command(flatten)]
    queue: Queue,
}

fn delimiter(typed: &str) -> Result<u8, &'static str> {
    match typed.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        [byte] if !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("a delimiter is one ASCII character, or `tab`"),
    }
}

fn encoding(typed: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    let label = typed
        .to_lowercase()
        .replace("cp932", "shift_jis")
        .replace("latin-1", "latin1")
        .replace("macroman", "macintosh");
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as windows-1252, shift_jis or gbk")
}

impl Args {
    pub fn run(self) -> Outcome {
        let is_dataset = |file: &PathBuf| file.is_dir() || self.format == Some(DataFormat::Csvs);
        let datasets = self
            .files
            .iter()
            .map(|file| is_dataset(file).then(|| Dataset::open(file)).transpose());
        let datasets = datasets.collect::<Result<Vec<_>, _>>()?;
        let jobs = self.jobs(&datasets)?;
        // Nothing is written until every file has been read.
        let is_alone = jobs.len() == 1;
        let read = parallel::map(&jobs, |job| job.read(&self, is_alone))
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        if self.is_into_folder() && !self.dry_run {
            crate::repo::ensure_safe_to_write(&self.target)?;
            std::fs::create_dir_all(&self.target).context("create", &self.target)?;
        }
        let work = jobs.iter().zip(read);
        let results = match self.dry_run {
            true => work.map(|(job, rows)| job.preview(&self, rows)).collect(),
            false => parallel::map(work, |(job, rows)| job.write(&self, rows)),
        };
        progress::clear();
        Ok(results
            .into_iter()
            .map(|result| result.unwrap_or_else(CommandError::report))
            .max()
            .unwrap_or(Exit::Success))
    }

    fn is_into_folder(&self) -> bool {
        self.target.is_dir()
            || self.target.as_os_str().as_encoded_bytes().ends_with(b"/")
            || !self.target.exists() && self.target.extension().is_none()
    }

    fn jobs<'a>(&'a self, datasets: &'a [Option<Dataset>]) -> Result<Vec<Job<'a>>, CommandError> {
        let is_into_folder = self.is_into_folder();
        if !is_into_folder && self.files.len() > 1 {
            return Err(CommandError::usage(
                "several files can't go into one database at once",
                "import them one by one, or name a folder",
            ));
        } else if !is_into_folder && DataFormat::of(&self.target).is_some() {
            return Err(CommandError::usage(
                format!("{} is not the name of a database", text::path(&self.target)),
                "the database comes first: git tsdb import users.dov users.csv",
            ));
        }
        let table = |name: &str| {
            if is_into_folder {
                self.target.join(format!("{name}.dov"))
            } else {
                self.target.clone()
            }
        };
        let mut jobs: Vec<Job> = Vec::new();
        for (file, dataset) in self.files.iter().zip(datasets) {
            match dataset {
                None if is_into_folder && file == Path::new("-") => {
                    return Err(CommandError::usage(
                        "stdin has no name to give its table",
                        "name the database instead of the folder",
                    ));
                }
                None if self.format.is_none() && tables::has_extension(file) => {
                    let pipe = format!(
                        "git tsdb export {} --format jsonl | git tsdb import {} -",
                        text::shell_path(file),
                        text::shell_path(&table("table"))
                    );
                    return Err(CommandError::usage(
                        format!("{} is a database", text::path(file)),
                        format!("run `{pipe}`"),
                    ));
                }
                None => jobs.push(Job {
                    database: table(&tables::stem_of(file)),
                    file,
                    input: Input::File,
                }),
                Some(dataset) => {
                    let is_whole = is_into_folder && self.base.is_none();
                    let chosen = || dataset.choose(self.base.as_deref(), &tables::stem_of(&self.target));
                    for name in if is_whole { dataset.trunks() } else { vec![chosen()?] } {
                        jobs.push(Job {
                            database: table(&name),
                            file,
                            input: Input::Collection {
                                dataset,
                                name,
                                is_whole,
                            },
                        });
                    }
                }
            }
        }
        let mut databases = std::collections::HashSet::new();
        match jobs.iter().find(|job| !databases.insert(&job.database)) {
            Some(job) => Err(CommandError::usage(
                format!("two files would go into {}", quoted(text::path(&job.database))),
                "import them one by one",
            )),
            None => Ok(jobs),
        }
    }
}
