//! Finds which blob a file is in each commit, from ids alone, and puts the commits in order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::path::Path;
use std::rc::Rc;

use crate::diff::{Tally, changes};
use crate::repo::{Commit, Error, ObjectId, Repo};

#[derive(Clone)]
pub(super) struct Node {
    pub commit: ObjectId,
    pub path: Rc<Path>,
    pub blob: Option<ObjectId>,
    pub parents: Vec<usize>,
    committed: i64,
}

/// As in `git log <path>`, a merge that took the file whole from one parent is followed to that parent only.
pub(super) fn build(repo: &Repo, tip: ObjectId, path: &Path) -> Result<Vec<Node>, Error> {
    let shallow = repo.shallow_commits();
    let node_of = |commit: &Commit, path: Rc<Path>| {
        let blob = repo.blob_at(commit, &path)?;
        Ok::<_, Error>(Node {
            commit: commit.id,
            path,
            blob,
            parents: Vec::new(),
            committed: commit.committed,
        })
    };
    let tip = repo.commit(tip)?;
    let mut nodes = vec![node_of(&tip, path.into())?];
    let mut known = HashMap::from([((tip.id, nodes[0].blob), 0)]);
    let mut waiting = vec![(0, tip.parents)];
    while let Some((child, parent_ids)) = waiting.pop() {
        let mut parents = Vec::new();
        for id in parent_ids
            .into_iter()
            .filter(|_| !shallow.contains(&nodes[child].commit))
        {
            let commit = repo.commit(id)?;
            parents.push((node_of(&commit, Rc::clone(&nodes[child].path))?, commit.parents));
        }
        if let Some(same) = parents.iter().position(|(parent, _)| parent.blob == nodes[child].blob) {
            parents = vec![parents.swap_remove(same)];
        }
        for (mut parent, grandparents) in parents {
            if parent.blob.is_none() && nodes[child].blob.is_some() {
                follow_rename(repo, &nodes[child], &mut parent)?;
            }
            let index = *known.entry((parent.commit, parent.blob)).or_insert_with(|| {
                waiting.push((nodes.len(), grandparents));
                nodes.push(parent);
                nodes.len() - 1
            });
            nodes[child].parents.push(index);
        }
    }
    Ok(newest_first(&nodes))
}

/// Looks among the files that the child removed for the one that shares most of its ids. Comparing ids and not lines
/// finds it even if the same commit compacted it.
fn follow_rename(repo: &Repo, child: &Node, parent: &mut Node) -> Result<(), Error> {
    const MOST_READ: usize = 64;
    let mut removed = repo.deleted_files(parent.commit, child.commit)?;
    removed.sort_by_key(|file| {
        (
            file.old != child.blob,
            file.path.file_name() != child.path.file_name(),
            file.path.extension() != child.path.extension(),
        )
    });
    let found = match removed.first() {
        None => None,
        Some(first) if first.old == child.blob => Some(first),
        Some(_) => repo.snapshot_of("", &child.path, child.blob).ok().and_then(|new| {
            let new_count = new.count();
            let scored = removed.iter().take(MOST_READ).filter_map(|file| {
                let old = repo.snapshot_of("", &file.path, file.old).ok()?;
                let Tally { added, deleted, .. } = Tally::of(changes(&old, &new));
                let shared = new_count - added;
                (shared > 0 && shared >= added.min(deleted)).then_some((Reverse(shared), file))
            });
            scored.min_by_key(|(score, _)| *score).map(|(_, file)| file)
        }),
    };
    if let Some(file) = found {
        (parent.path, parent.blob) = (file.path.as_path().into(), file.old);
    }
    Ok(())
}

/// By date, but never a parent before its child, whatever the clocks said.
fn newest_first(nodes: &[Node]) -> Vec<Node> {
    let mut children = vec![0_usize; nodes.len()];
    nodes
        .iter()
        .flat_map(|node| &node.parents)
        .for_each(|&parent| children[parent] += 1);
    let (mut order, mut place) = (Vec::new(), vec![0; nodes.len()]);
    let mut ready = BinaryHeap::from([(nodes[0].committed, 0)]);
    while let Some((_, index)) = ready.pop() {
        place[index] = order.len();
        order.push(index);
        for &parent in &nodes[index].parents {
            children[parent] -= 1;
            ready.extend((children[parent] == 0).then_some((nodes[parent].committed, parent)));
        }
    }
    let renumbered = |index: usize| Node {
        parents: nodes[index].parents.iter().map(|&parent| place[parent]).collect(),
        ..nodes[index].clone()
    };
    order.into_iter().map(renumbered).collect()
}
