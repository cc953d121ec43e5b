//! `git tsdb split`, and what it shares with `unsplit`: giving a table another layout, and changing no record.

use std::path::{Path, PathBuf};

use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::git::Repo;
use crate::model::{Part, TableId, has_table_extension, is_litter};
use crate::ops::layout_change::LayoutChange;
use crate::ops::merging::unmerged::unmerged_table;
use crate::store;
use crate::store::split::Layout;
use crate::store::{Database, SIDECAR_MARK, Writer};
use crate::support::show::counted;
use crate::support::{FileContext, folder_of, show};
use crate::table::Attributes;
use crate::table::ids::id_for_table;

/// By default, a part is at most this large. Smaller ones make a small change quicker, and a sweeping one slower.
const PART_SIZE: usize = 512 << 10;
/// A table that is split is expected to grow.
const FEWEST_BY_DEFAULT: usize = 16;

/// Turn a table into a folder of small files, so that git works only on those that change
#[derive(clap::Args)]
#[command(
    after_long_help = "The folder has the table's name, and every command takes it like the file. If git tracks the \
table, the new files are staged. For a table that is split already, --parts changes the number. A table in \
layout 1 is upgraded to layout 2.

Example:
  git tsdb split users.dov && git commit -m 'Split users'"
)]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// How many files, up to 4096 [default: enough for at most 512 KiB each]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=Part::MOST as i64))]
    parts: Option<u16>,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let writer = self.queue.begin_on_existing(&self.db, &[])?;
        if !has_table_extension(&store::follow_links(&self.db)) {
            return Err(CommandError::new(
                format!("{} can't be split under this name", show::path(&self.db)),
                "the name of a split table ends in .dov or .dotsv; rename it with `git mv` first",
            ));
        }
        let count = match self.parts {
            Some(count) => count.into(),
            None => default_count(writer.existing()?)?,
        };
        let id = Some(id_for(writer.existing()?, &store::follow_links(&self.db))?);
        change_layout(writer, &self.db, Layout::Split { count, id })?;
        Ok(Exit::Success)
    }
}

fn id_for(table: &Database, path: &Path) -> Result<TableId, CommandError> {
    let present = table.split_marker().and_then(|marker| marker.id);
    if let Some(repo) = Repo::containing(folder_of(path))?.filter(|repo| !repo.is_bare()) {
        return Ok(id_for_table(&repo, path, present)?);
    }
    let name = std::path::absolute(path).context("find", path)?;
    Ok(present.unwrap_or(TableId::for_name(name.as_os_str().as_encoded_bytes(), &[])))
}

/// A split table keeps its number until it has outgrown it, so that splitting twice changes nothing.
fn default_count(table: &Database) -> Result<usize, store::Error> {
    let needed = table.snapshot()?.rope().len().div_ceil(PART_SIZE);
    Ok(match table {
        Database::Split(folder) if folder.marker.count >= needed.min(Part::MOST) => folder.marker.count,
        _ => needed.next_power_of_two().clamp(FEWEST_BY_DEFAULT, Part::MOST),
    })
}

/// Gives the table that the user called `table` the layout `new`, and stages that if git tracks it.
pub(super) fn change_layout(writer: Writer, table: &Path, new: Layout) -> Result<(), CommandError> {
    let name = show::path(table.components().as_path());
    let path = store::follow_links(table);
    let database = writer.existing()?;
    let old = Layout::of_marker(database.split_marker());
    let described = match new {
        Layout::OneFile => "one file".into(),
        Layout::Split { count, .. } => format!("a folder of {}", counted(count, "part")),
    };
    if old == new {
        message::note(format!("{name} is {described} already."));
        return Ok(());
    }
    refuse_other_files(&path)?;

    let repo = Repo::containing(folder_of(&path))?.filter(|repo| !repo.is_bare());
    let mut keeps_stamp = true;
    let mut to_stage = None;
    if let Some(repo) = &repo {
        let attributes = Attributes::of(repo, &path)?;
        keeps_stamp = attributes.keeps_stamp;
        if attributes.encoding.is_some() {
            return Err(CommandError::new(
                format!("{name} has a working-tree-encoding, and the files of a split table are UTF-8"),
                "remove that attribute, and convert the file first",
            ));
        }
        if unmerged_table(repo, &path)?.is_some() {
            return Err(CommandError::new(
                format!("{name} is not merged yet"),
                format!("run `git tsdb resolve {}` first", show::shell_path(table)),
            ));
        }
        let change = LayoutChange::new(repo, &path, old, new)?;
        let records = database.snapshot()?;
        change.require_same_rules(!records.header.is_empty() || !records.footer.is_empty())?;
        if change.is_tracked()? {
            to_stage = Some(change);
        }
    }
    writer.change_layout(new, keeps_stamp)?;
    match to_stage {
        Some(change) => {
            change.stage()?;
            message::note(format!("{name} is now {described}; staged."));
        }
        None => message::note(format!("{name} is now {described}.")),
    }
    if let (Layout::Split { id: None, .. }, Layout::Split { .. }) = (old, new) {
        message::note("It went from layout 1 to layout 2. Everyone who uses it needs git-tsdb 0.2.0 or later.");
    }
    Ok(())
}

/// The old folder is removed, so nothing of the user's may be in it.
fn refuse_other_files(table: &Path) -> Result<(), CommandError> {
    if !table.is_dir() {
        return Ok(());
    }
    for entry in table.read_dir().context("read", table)? {
        let name = entry.context("read", table)?.file_name();
        let is_worthless = name == ".DS_Store" || name.to_string_lossy().ends_with(&format!("{SIDECAR_MARK}cache"));
        if is_litter(&name) && !is_worthless {
            return Err(CommandError::new(
                format!(
                    "{} would be lost with the table's folder",
                    show::path(&table.join(name))
                ),
                "move it elsewhere, or remove it",
            ));
        }
    }
    Ok(())
}
