//! The first few records of an order, found in one pass without sorting the others.

use std::collections::BinaryHeap;

use super::filter::Filter;
use super::rank::Order;
use crate::model::Record;
use crate::sql::SqlTable;

/// The best records so far, each behind its rank. The id ends the rank, so that ties stay in id order.
type Best<'a> = BinaryHeap<(Vec<u8>, &'a [u8])>;

/// The first `count` records in `order`, of those that may pass `filter`.
pub(super) fn first_records<'a>(table: &'a SqlTable, filter: &Filter, order: &Order, count: usize) -> Vec<Record<'a>> {
    let parts = table.records.map_runs(|run, best: &mut Best<'a>| {
        let mut rank = Vec::new();
        filter.each_in(run, |_, record| {
            rank.clear();
            order.push_rank(record, &mut rank);
            rank.extend_from_slice(record.id().as_bytes());
            offer(best, count, &rank, record.text());
        });
    });
    let mut best = Best::new();
    for (rank, text) in parts.flatten() {
        offer(&mut best, count, &rank, text);
    }
    best.into_sorted_vec()
        .into_iter()
        .map(|(_, text)| Record::first_of(text))
        .collect()
}

/// Adds a record to `best` if it is among the first `count`.
#[inline]
fn offer<'a>(best: &mut Best<'a>, count: usize, rank: &[u8], text: &'a [u8]) {
    if best.len() < count {
        best.push((rank.into(), text));
    } else if let Some(mut worst) = best.peek_mut()
        && *rank < *worst.0
    {
        *worst = (rank.into(), text);
    }
}
