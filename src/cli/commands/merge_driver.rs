use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::render::conflict;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::merge::{self, Base, Markers, Merged, Options, lines};
use crate::repo::{Config, Repo};
use crate::schema::Schema;
use crate::store::{self, Loaded, Replacement, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::rope::{Rope, write_pieces};
use crate::support::text::{self, counted};
use crate::support::{FileContext, FileError};

/// Merge three versions of a database into <OURS> (git calls this)
#[derive(clap::Args)]
#[command(
    after_long_help = "Exits 0 if clean, 1 with conflicts.\n\nExample:\n  git tsdb merge-driver base.dov ours.dov theirs.dov"
)]
pub struct Args {
    /// The common ancestor; empty or missing if there is none
    base: PathBuf,
    /// Our version, which the result replaces
    ours: PathBuf,
    /// Their version
    theirs: PathBuf,
    /// The length of conflict markers
    #[arg(default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    marker_size: u16,
    /// The file's real path, for messages and attributes
    #[arg(allow_hyphen_values = true)]
    path: Option<PathBuf>,
    /// The markers' labels for the base, ours and theirs
    #[arg(num_args = 0..=3, allow_hyphen_values = true, value_name = "LABEL")]
    labels: Vec<std::ffi::OsString>,
}

impl Args {
    pub fn run(self) -> Outcome {
        // Whatever is in the ours file when we exit is what the user gets, so no failure may leave it as it is.
        self.merge().or_else(|failure| {
            failure.report();
            Ok(Exit::DriverFailed)
        })
    }

    fn merge(&self) -> Outcome {
        let path = self.path.as_deref().unwrap_or(&self.ours);
        let base = if self.base.exists() {
            store::read_whole(&self.base)?
        } else {
            Arc::new(Vec::new().into())
        };
        let inputs = [base, store::read_whole(&self.ours)?, store::read_whole(&self.theirs)?];
        let by_record = Repo::containing(Path::new("."))
            .map_err(CommandError::from)
            .and_then(|repo| merge_file(repo.as_ref(), path, &inputs, self.markers()));
        let merged = match by_record {
            Ok(merged) => merged,
            Err(failure) => {
                let decoded = inputs
                    .each_ref()
                    .map(|input| store::decode(input).unwrap_or_else(|_| Arc::clone(input)));
                let (text, _) = lines::merge(decoded.each_ref().map(|input| &input[..]), &self.markers());
                self.replace_ours(text.len(), |out| out.write_all(&text))?;
                failure.report();
                message::note(format!(
                    "{} was merged by line instead, so that it holds both sides.",
                    text::path(path)
                ));
                message::hint(format!(
                    "mend it, run `git tsdb check {0}`, then `git add {0}`",
                    text::shell_path(path)
                ));
                return Ok(Exit::Failure);
            }
        };
        self.replace_ours(merged.text.len(), |out| write_pieces(out, merged.text.pieces()))?;
        // The conflicts of a merge of two bases are not the user's to settle.
        if merged.conflict_count > 0 && !self.markers().labels[1].starts_with("Temporary merge branch") {
            report_conflicts(path, &merged);
        }
        Ok(Exit::failure_if(merged.conflict_count > 0))
    }

    fn markers(&self) -> Markers {
        let mut markers = Markers {
            size: self.marker_size.into(),
            ..Markers::default()
        };
        // Git before 2.44 passes its placeholders as they are.
        for (label, given) in markers
            .labels
            .iter_mut()
            .zip(&self.labels)
            .filter(|(_, given)| !["%S", "%X", "%Y"].iter().any(|unset| given == unset))
        {
            *label = text::printable(given.as_encoded_bytes()).into_owned();
        }
        markers
    }

    fn replace_ours(
        &self,
        len: usize,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<(), FileError> {
        Replacement::write(&self.ours, |file| {
            // With its blocks allotted, ext4 fills the file sooner, and doesn't flush it on renaming. Git only reads it.
            let _ = fs2::FileExt::allocate(file, len as u64);
            write(file)
        })
    }
}

/// Merges the base, ours and theirs of the file at `path`, with the settings that hold for it.
pub fn merge_file(
    repo: Option<&Repo>,
    path: &Path,
    [base, ours, theirs]: &[Arc<Bytes>; 3],
    markers: Markers,
) -> Result<Merged, CommandError> {
    let name = |side| format!("{} ({side})", text::path(path));
    let favor = repo.map_or_else(|| Config::global().favor(), |repo| repo.config.favor())?;
    let read = |side, text: &Arc<Bytes>, similar: Option<&Snapshot>| {
        Loaded::parse_like(&name(side), text, similar).map(|loaded| loaded.snapshot)
    };
    let attributes = repo.map(|repo| repo.attributes_of(path)).transpose()?;
    // Git lengthens the markers when it merges merge bases.
    let is_of_bases = attributes
        .as_ref()
        .is_some_and(|found| markers.size > found.marker_size.unwrap_or(Markers::default().size));
    let (ours, still_disputed) = is_of_bases
        .then(|| merge::set_hunks_aside(ours, markers.size))
        .flatten()
        .unwrap_or((Arc::clone(ours), Vec::new()));
    let (base, ours) = match read("ours", &ours, None) {
        Ok(ours) => (Base::parse(&name("base"), base, Some(&ours))?, ours),
        Err(fault) => {
            let [base, ours] = merge::without_shared_hunks([base, &ours]).ok_or(fault)?;
            (read("base", &base, None)?.into(), read("ours", &ours, None)?)
        }
    };
    let theirs = read("theirs", theirs, Some(&ours))?;
    let omit_stamp = attributes.is_some_and(|attributes| !attributes.keeps_stamp);
    let options = Options {
        markers,
        favor,
        omit_stamp,
        schema: schema_for(repo, path),
    };
    let mut merged = merge::merge(&base, &ours, &theirs, &options).spilling()?;
    if let len @ 1.. = still_disputed.len() {
        merged.text.append(Rope::of(&Arc::new(still_disputed.into()), 0..len));
        merged.conflict_count += 1;
    }
    for (dropped, kept) in merged.folded.iter().take(20) {
        message::note(format!(
            "{}: both sides added the same record; {dropped} was folded into {kept}",
            text::path(path)
        ));
    }
    Ok(merged)
}

/// Git runs the driver before it touches the work tree, so this is our side's schema. Without it the merge only has
/// more conflicts, and the commit hooks will insist on a valid one.
fn schema_for(repo: Option<&Repo>, path: &Path) -> Option<Schema> {
    let read = match repo.filter(|repo| repo.is_bare()) {
        Some(repo) if repo.try_resolve("HEAD").is_none() => Ok(None),
        Some(repo) => repo.schema_at("HEAD", path).map_err(CommandError::from),
        None => store::rules::schema_of(path).map_err(CommandError::from),
    };
    read.inspect_err(|failure| message::warning(format!("merging without the schema, because of {}", failure.message)))
        .ok()?
}

pub fn report_conflicts(path: &Path, merged: &Merged) {
    merged
        .conflicts
        .iter()
        .for_each(|one| message::note(conflict::describe(path, one)));
    if let more @ 1.. = merged.conflict_count - merged.conflicts.len() {
        message::note(format!(
            "… and {} ({} in all); `git tsdb conflicts` lists them",
            counted(more, "more conflict"),
            merged.conflict_count
        ));
    }
    message::hint(conflict::next_step(path));
}
