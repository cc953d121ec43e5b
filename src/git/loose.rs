//! Stores a blob as a loose object, compressed on all cores. Git would take several times as long, on one.
//!
//! Each chunk is deflated by itself and ends on a whole byte, so the chunks in a row are one valid stream.

use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::DeflateEncoder;

use super::ObjectId;
use crate::support::{os, parallel};

const CHUNK: usize = if cfg!(test) { 1000 } else { 1 << 20 };
const CHUNKS_AT_ONCE: usize = 16;
/// The two bytes that start a zlib stream which was compressed for speed.
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
/// The block that ends a deflate stream. It is empty.
const LAST_BLOCK: [u8; 2] = [0x03, 0x00];

/// Writes the blob `id`, whose content is `pieces` joined, into the folder `objects`.
pub(super) fn write_blob(objects: &Path, id: ObjectId, pieces: &[&[u8]], level: Compression) -> io::Result<()> {
    let header = format!("blob {}\0", pieces.iter().map(|piece| piece.len()).sum::<usize>());
    let all: Vec<&[u8]> = std::iter::once(header.as_bytes())
        .chain(pieces.iter().copied())
        .collect();
    let name = id.to_string();
    let folder = objects.join(&name[..2]);
    std::fs::create_dir_all(&folder)?;
    // `git prune` knows this prefix, and removes what a killed process leaves.
    let mut file = tempfile::Builder::new()
        .prefix("tmp_obj_")
        .make_in(&folder, |path| os::create_new(path, None))?;

    file.write_all(&ZLIB_HEADER)?;
    for wave in in_chunks(&all).chunks(CHUNKS_AT_ONCE) {
        for deflated in parallel::map(wave, |chunk| deflated(chunk, level)) {
            file.write_all(&deflated?)?;
        }
    }
    file.write_all(&LAST_BLOCK)?;
    let mut checksum = simd_adler32::Adler32::new();
    for piece in &all {
        checksum.write(piece);
    }
    file.write_all(&checksum.finish().to_be_bytes())?;

    let mut permissions = file.as_file().metadata()?.permissions();
    permissions.set_readonly(true);
    file.as_file().set_permissions(permissions)?;
    file.persist(folder.join(&name[2..]))?;
    Ok(())
}

/// `pieces`, regrouped into lists of [`CHUNK`] bytes.
fn in_chunks<'a>(pieces: &[&'a [u8]]) -> Vec<Vec<&'a [u8]>> {
    let mut chunks = Vec::new();
    let mut chunk = Vec::new();
    let mut room = CHUNK;
    for mut piece in pieces.iter().copied() {
        while piece.len() >= room {
            let (start, rest) = piece.split_at(room);
            chunk.push(start);
            chunks.push(std::mem::take(&mut chunk));
            piece = rest;
            room = CHUNK;
        }
        chunk.push(piece);
        room -= piece.len();
    }
    chunks.push(chunk);
    chunks
}

/// Blocks of a deflate stream, none of which is marked as the last.
fn deflated(chunk: &[&[u8]], level: Compression) -> io::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), level);
    for piece in chunk {
        encoder.write_all(piece)?;
    }
    encoder.flush_finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::git::Git;

    #[test]
    fn git_reads_what_was_written_in_any_pieces() {
        let folder = tempfile::tempdir().unwrap();
        let git = |args: &[&'static str]| Git::new(folder.path(), args.iter().copied()).without_repository_variables();
        git(&["init", "--quiet"]).run().unwrap();
        let text: Vec<u8> = (0..9000_u32)
            .flat_map(|number| (number * number).to_le_bytes())
            .collect();
        let sizes = [(0, 1), (991, 991), (992, 7), (text.len(), 2500), (text.len() - 1, 2500)];
        let levels = [Compression::none(), Compression::fast()].into_iter().cycle();
        for ((len, piece_len), level) in sizes.into_iter().zip(levels) {
            let id = git(&["hash-object", "--stdin"]).feed_for_id(&text[..len]).unwrap();
            write_blob(
                &folder.path().join(".git/objects"),
                id,
                &Vec::from_iter(text[..len].chunks(piece_len)),
                level,
            )
            .unwrap();
            assert!(*git(&["cat-file", "blob"]).args([id.to_string()]).run().unwrap() == text[..len]);
        }
        git(&["fsck", "--strict"]).run().unwrap();
    }
}
