//! Finds which blob a file is in each commit, from ids alone, and puts the commits in order.
//!
//! Every parent of a merge is followed. `git log <path>` follows only a parent that has the merge's very blob, but then
//! a stamp would decide which commits are shown.

use std::collections::{BTreeMap, BinaryHeap, HashMap};
use std::path::Path;
use std::rc::Rc;

use bstr::ByteSlice;

use crate::git;
use crate::git::{ObjectId, Repo};
use crate::model::{Part, is_split_marker, split_table_of, table_of};
use crate::table::committed::{CommittedFile, Stored, stored_in_tree};
use crate::table::renames::{Likeness, same_table_among};
use crate::table::{Error, Kind};

/// The file in one commit.
#[derive(Clone)]
pub(super) struct Node {
    pub commit: ObjectId,
    /// The file's name in that commit, from the top of the repository.
    pub path: Rc<Path>,
    /// `None` if the commit lacks the table.
    pub stored: Option<Stored>,
    /// The part that `stored` is, if the history has been narrowed to one record of a split table.
    pub part: Option<Part>,
    /// What `stored` was before that.
    pub whole: Option<Stored>,
    /// Places in the list of nodes, with the first parent first.
    pub parents: Vec<usize>,
    committed: i64,
}

impl Node {
    /// The table with all its parts, once the history has been narrowed.
    pub fn whole_table(&self) -> Option<CommittedFile> {
        Some(CommittedFile {
            path: self.path.to_path_buf(),
            stored: self.whole?,
        })
    }
}

/// One line of `git rev-list`.
struct Listed {
    tree: ObjectId,
    committed: i64,
    parents: Vec<ObjectId>,
}

/// Every commit that `tip` descends from. Git lists them, so grafts, replacements and shallow clones are as it sees them.
fn list_commits(repo: &Repo, tip: ObjectId) -> Result<HashMap<ObjectId, Listed>, Error> {
    let out = repo
        .git([
            "rev-list",
            "--no-commit-header",
            "--encoding=UTF-8",
            "--format=%H %T %ct %P",
            &tip.to_string(),
            "--",
        ])
        .run()?;
    Ok(out.lines().filter_map(parse_listed).collect())
}

fn parse_listed(line: &[u8]) -> Option<(ObjectId, Listed)> {
    let mut words = line.split_str(" ");
    let id = ObjectId::from_hex(words.next()?).ok()?;
    let tree = ObjectId::from_hex(words.next()?).ok()?;
    let committed = words.next()?.to_str_lossy().parse().unwrap_or(0);
    let parents = words.filter_map(|word| ObjectId::from_hex(word).ok()).collect();
    Some((
        id,
        Listed {
            tree,
            committed,
            parents,
        },
    ))
}

fn node_of(repo: &Repo, commits: &HashMap<ObjectId, Listed>, commit: ObjectId, path: Rc<Path>) -> Result<Node, Error> {
    let listed = commits.get(&commit).ok_or(git::Error::Damaged(commit))?;
    Ok(Node {
        commit,
        stored: stored_in_tree(repo, listed.tree, &path)?,
        part: None,
        whole: None,
        path,
        parents: Vec::new(),
        committed: listed.committed,
    })
}

/// The history of the file that is at `path` in `tip`: newest first, and each node before its parents.
pub(super) fn build(repo: &Repo, tip: ObjectId, path: &Path, kind: &Kind) -> Result<Vec<Node>, Error> {
    let commits = list_commits(repo, tip)?;
    let mut nodes = vec![node_of(repo, &commits, tip, path.into())?];
    let mut places = HashMap::from([((tip, nodes[0].stored), 0)]);
    let mut child = 0;
    while child < nodes.len() {
        for &id in &commits[&nodes[child].commit].parents {
            let mut parent = node_of(repo, &commits, id, Rc::clone(&nodes[child].path))?;
            if parent.stored.is_none()
                && let Some(table) = renamed_from(repo, &nodes[child], id, kind)?
            {
                parent.path = table.path.into();
                parent.stored = Some(table.stored);
            }
            let place = *places.entry((id, parent.stored)).or_insert(nodes.len());
            if place == nodes.len() {
                nodes.push(parent);
            }
            nodes[child].parents.push(place);
        }
        child += 1;
    }
    Ok(newest_first(&nodes))
}

/// The table among those that `child` removed from `parent` that it has under a new name.
fn renamed_from(repo: &Repo, child: &Node, parent: ObjectId, kind: &Kind) -> Result<Option<CommittedFile>, Error> {
    let Some(stored) = child.stored else {
        return Ok(None);
    };
    let path = child.path.to_path_buf();
    let removed = removed_tables(repo, parent, child.commit)?;
    Ok(same_table_among(
        repo,
        &CommittedFile { path, stored },
        removed,
        kind,
        Likeness::MostOfOne,
    ))
}

/// The files that `commit` removed from `parent`, with a split table as one.
fn removed_tables(repo: &Repo, parent: ObjectId, commit: ObjectId) -> Result<Vec<CommittedFile>, Error> {
    let mut removed = Vec::new();
    for file in repo.deleted_files(parent, commit)? {
        let stored = match split_table_of(&file.path) {
            None => file.old.map(Stored::File),
            Some(table) if is_split_marker(&file.path) => stored_in_tree(repo, repo.commit(parent)?.tree, table)?,
            Some(_) => None,
        };
        let path = table_of(&file.path).into();
        removed.extend(stored.map(|stored| CommittedFile { path, stored }));
    }
    Ok(removed)
}

/// By date, but never a parent before its child, whatever the clocks said.
fn newest_first(nodes: &[Node]) -> Vec<Node> {
    let mut children_left = vec![0_usize; nodes.len()];
    for &parent in nodes.iter().flat_map(|node| &node.parents) {
        children_left[parent] += 1;
    }
    let mut ordered = Vec::new();
    let mut new_places = vec![0; nodes.len()];
    let mut ready = BinaryHeap::from([(nodes[0].committed, 0)]);
    while let Some((_, place)) = ready.pop() {
        new_places[place] = ordered.len();
        ordered.push(nodes[place].clone());
        for &parent in &nodes[place].parents {
            children_left[parent] -= 1;
            if children_left[parent] == 0 {
                ready.push((nodes[parent].committed, parent));
            }
        }
    }
    for parent in ordered.iter_mut().flat_map(|node| &mut node.parents) {
        *parent = new_places[*parent];
    }
    ordered
}

/// The newest common ancestor of two nodes. `None` if they have none, or several of which none descends from another.
pub(super) fn merge_base(nodes: &[Node], one: usize, other: usize) -> Option<usize> {
    /// Which of the two a node has been reached from, and whether through a common ancestor.
    #[derive(Clone, Copy, Default)]
    struct Reached {
        from_one: bool,
        from_other: bool,
        is_below_base: bool,
    }
    // A node comes after all its children, so its marks are complete when it is the first one left.
    let mut waiting: BTreeMap<usize, Reached> = BTreeMap::new();
    waiting.entry(one).or_default().from_one = true;
    waiting.entry(other).or_default().from_other = true;
    let mut base = None;
    while waiting.values().any(|reached| !reached.is_below_base) {
        let (node, mut reached) = waiting.pop_first()?;
        if reached.from_one && reached.from_other && !reached.is_below_base {
            if base.replace(node).is_some() {
                return None;
            }
            reached.is_below_base = true;
        }
        for &parent in &nodes[node].parents {
            let marks = waiting.entry(parent).or_default();
            marks.from_one |= reached.from_one;
            marks.from_other |= reached.from_other;
            marks.is_below_base |= reached.is_below_base;
        }
    }
    base
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(parents: &[&[usize]]) -> Vec<Node> {
        let commit = gix::hash::Kind::Sha1.null();
        let path: Rc<Path> = Path::new("").into();
        let nodes = parents.iter().map(|parents| Node {
            commit,
            path: path.clone(),
            stored: None,
            whole: None,
            part: None,
            parents: parents.to_vec(),
            committed: 0,
        });
        nodes.collect()
    }

    #[test]
    fn the_merge_base_is_the_one_newest_common_ancestor() {
        let fork = graph(&[&[2], &[3], &[3, 5], &[4], &[5], &[]]);
        assert_eq!(merge_base(&fork, 0, 1), Some(3));
        assert_eq!(merge_base(&fork, 0, 4), Some(4));
        let criss_cross = graph(&[&[2, 3], &[3, 2], &[4], &[4], &[]]);
        assert_eq!(merge_base(&criss_cross, 0, 1), None);
        assert_eq!(merge_base(&graph(&[&[], &[]]), 0, 1), None);
    }
}
