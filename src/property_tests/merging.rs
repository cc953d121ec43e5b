use super::*;
use crate::merge::{self, Choice, ConflictedFile, Options, Side};

fn merged([base, ours, theirs]: [&Table; 3], favor: Option<Side>) -> (Vec<u8>, usize) {
    let [base, ours, theirs] = [base, ours, theirs].map(|table| parsed(compact(table)));
    let merged = merge::merge(
        &base.into(),
        &ours,
        &theirs,
        &Options {
            favor,
            ..Options::default()
        },
    )
    .unwrap();
    (merged.text.pieces().collect::<Vec<_>>().concat(), merged.conflict_count)
}

fn resolved(text: Vec<u8>, choice: Choice) -> String {
    let marked = ConflictedFile::parse("model.dov", &Arc::new(text.into())).unwrap();
    let settled = marked
        .splice(|_, hunk| Some(marked.conflict(hunk).unwrap().unwrap().choose(choice)))
        .unwrap();
    String::from_utf8(settled.to_vec()).unwrap()
}

fn pick<T: PartialEq>(base: T, ours: T, theirs: T) -> Option<T> {
    if ours == theirs || base == theirs {
        Some(ours)
    } else {
        (base == ours).then_some(theirs)
    }
}

/// The merge of tables without arrays in which ours wins every clash, and the ids that clashed.
fn naive([base, ours, theirs]: [&Table; 3]) -> (Table, Vec<String>) {
    let (mut table, mut clashed) = (Table::new(), Vec::new());
    for id in base
        .keys()
        .chain(ours.keys())
        .chain(theirs.keys())
        .collect::<std::collections::BTreeSet<_>>()
    {
        let mut has_clash = false;
        let mut by_field = || {
            let (base, ours, theirs) = (base.get(id)?, ours.get(id)?, theirs.get(id)?);
            let cell = |key: &String| {
                let picked = pick(base.get(key), ours.get(key), theirs.get(key));
                has_clash |= picked.is_none();
                Some((key.clone(), picked.unwrap_or(ours.get(key))?.clone()))
            };
            Some(ours.keys().chain(theirs.keys()).filter_map(cell).collect::<Row>()).filter(|row| !row.is_empty())
        };
        let row = pick(base.get(id), ours.get(id), theirs.get(id))
            .map(|row| row.cloned())
            .or_else(|| by_field().map(Some));
        clashed.extend((has_clash || row.is_none()).then(|| id.clone()));
        table.extend(row.unwrap_or(ours.get(id).cloned()).map(|row| (id.clone(), row)));
    }
    (table, clashed)
}

fn three_versions() -> impl Strategy<Value = [Table; 3]> {
    let edits = || prop::collection::vec(action(), 0..16);
    (table(), edits(), edits()).prop_map(|(base, ours, theirs)| {
        let (ours, theirs) = (edited(&base, &ours).0, edited(&base, &theirs).0);
        [base, ours, theirs]
    })
}

proptest! {
    #![proptest_config(seeded(384))]

    #[test]
    fn no_change_is_lost_without_a_conflict(mut versions in three_versions()) {
        let cells = versions.iter_mut().flat_map(Table::values_mut).flat_map(Row::values_mut);
        cells.for_each(|cell| *cell = Cell::Text(cell.whole()));
        let (expected, clashed) = naive(versions.each_ref());
        let (text, count) = merged(versions.each_ref(), None);
        let conflicts = ConflictedFile::parse("model.dov", &Arc::new(text.clone().into())).unwrap().conflicts().unwrap().unwrap();
        let marked: Vec<_> = conflicts.iter().map(|conflict| conflict.id.unwrap().to_string()).collect();
        prop_assert_eq!((count, marked), (clashed.len(), clashed));
        prop_assert_eq!(resolved(text, Choice::Ours), compact(&expected));
    }

    #[test]
    fn swapping_the_sides_gives_the_same_bytes([base, ours, theirs] in three_versions()) {
        let (one, other) = (merged([&base, &ours, &theirs], None), merged([&base, &theirs, &ours], None));
        prop_assert_eq!(one.1, other.1);
        prop_assert_eq!(resolved(one.0, Choice::Ours), resolved(other.0, Choice::Theirs));
    }

    #[test]
    fn favouring_a_side_is_resolving_for_it_and_is_compact(versions in three_versions()) {
        let (favoured, count) = merged(versions.each_ref(), Some(Side::Theirs));
        prop_assert_eq!((parsed(favoured.clone()).to_vec(), count), (favoured.clone(), 0));
        prop_assert_eq!(resolved(merged(versions.each_ref(), None).0, Choice::Theirs).into_bytes(), favoured);
    }

    #[test]
    fn a_clean_array_merge_keeps_every_addition_and_removal(
        lists in [(); 3].map(|()| prop::sample::subsequence(vec!["a", "b", "c", "d", "e", "f"], 0..6))
    ) {
        let table = |list: &Vec<&str>| {
            let cell = Cell::List(list.iter().map(|item| item.to_string()).collect());
            Table::from([("NGk26cHcv001".into(), Row::from([("k".into(), cell)]))])
        };
        let ((text, count), [base, ours, theirs]) = (merged(lists.each_ref().map(table).each_ref(), None), &lists);
        if count == 0 {
            let mut found = parsed(text).records().next().unwrap().fields().next().unwrap().1.items();
            found.sort();
            let stays = |item: &&str| pick(base.contains(item), ours.contains(item), theirs.contains(item)) == Some(true);
            let expected: Vec<_> = ["a", "b", "c", "d", "e", "f"].into_iter().filter(stays).map(Vec::from).collect();
            prop_assert_eq!(found, expected);
        } else {
            prop_assert!(base.iter().any(|item| !ours.contains(item) && !theirs.contains(item)));
        }
    }
}
