//! A sample of a split table, to judge what is true of a whole field without reading every part.
//!
//! The hash of its id puts a record in its part, so the first few parts are as good a sample as any.

use super::committed::{CommittedFile, Stored};
use super::stored_parts::{read_parts, stored_parts, table_stored};
use super::{Error, Kind};
use crate::git::Repo;
use crate::model::Part;
use crate::store::Snapshot;
use crate::store::split::{PartFile, interleave};
use crate::support::rope::Rope;
use crate::support::{FileContext, show};

/// A sample has the first parts, until they hold so many bytes.
pub const SAMPLE_SIZE: usize = 1 << 20;

/// The same parts of each of the `versions`, among them `wanted`. Versions in different layouts are read whole.
pub fn sample_of_each<const N: usize>(
    repo: &Repo,
    versions: [&CommittedFile; N],
    wanted: Part,
) -> Result<[Snapshot; N], Error> {
    let mut split = Vec::new();
    for version in versions {
        if let Stored::Split(tree) = version.stored {
            let path = &version.path;
            split.push(stored_parts(repo, show::path(path), path, repo.entries_of_tree(tree)?)?);
        }
    }
    let mut samples = versions.map(|_| Snapshot::default());
    if split.len() < N || split.iter().any(|version| version.marker.count != wanted.count) {
        for (sample, CommittedFile { path, stored }) in samples.iter_mut().zip(versions) {
            *sample = table_stored(repo, show::path(path), path, *stored, Kind::Dotsv)?
                .snapshot()?
                .clone();
        }
        return Ok(samples);
    }

    let mut files: [Vec<PartFile>; N] = versions.map(|_| Vec::new());
    let mut size = 0;
    for part in Part::all(wanted.count) {
        if size >= N * SAMPLE_SIZE && part != wanted {
            continue;
        }
        for (files, version) in files.iter_mut().zip(&split) {
            for file in read_parts(repo, version, &[part])? {
                size += file.content()?.records.len();
                files.push(file);
            }
        }
    }
    for (sample, files) in samples.iter_mut().zip(&files) {
        let by_part: Vec<&Rope> = PartFile::contents(files)?.iter().map(|part| &part.records).collect();
        *sample = Snapshot::of_some(interleave(&by_part).spilling()?, None);
    }
    Ok(samples)
}
