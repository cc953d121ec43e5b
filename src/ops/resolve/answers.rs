//! Collects the answers of someone who goes through the conflicts one by one, and saves them.
//!
//! Saving rewrites the whole file. For a person that happens after each answer, so stopping loses none. When answers
//! come faster than the file can be written they are saved in batches, so the time spent doesn't grow with the square
//! of the number of conflicts.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::decision::Answer;
use super::settle::Plan;
use super::{ConflictedTable, Error, Settled};
use crate::merge::Conflict;

/// The answers that have not been saved yet.
pub struct Answers {
    /// By the conflict as it stood in the file, so an answer is void if the file is edited there meanwhile.
    unsaved: HashMap<Conflict, Vec<Answer>>,
    last_saved: Instant,
    last_cost: Duration,
    total_cost: Duration,
}

impl Answers {
    /// Until saving has taken this long in all, every answer is saved at once.
    const ALLOWANCE: Duration = Duration::from_secs(1);
    /// After that, at least this many times the cost of a save passes before the next.
    const PAUSE_FACTOR: u32 = 5;

    /// Starts with no answer.
    pub fn new() -> Self {
        Self {
            unsaved: HashMap::new(),
            last_saved: Instant::now(),
            last_cost: Duration::ZERO,
            total_cost: Duration::ZERO,
        }
    }

    /// Notes an answer about `conflict`, which is as it was read from the file.
    pub fn add(&mut self, conflict: &Conflict, answer: Answer) {
        self.unsaved.entry(conflict.clone()).or_default().push(answer);
    }

    /// Whether every answer has been saved.
    pub fn is_empty(&self) -> bool {
        self.unsaved.is_empty()
    }

    /// Whether it is time to save.
    pub fn is_due(&self) -> bool {
        self.total_cost < Self::ALLOWANCE || self.last_saved.elapsed() > self.last_cost * Self::PAUSE_FACTOR
    }

    /// Writes the answers to the table, and gives the result of each write. An answer that is refused leaves its
    /// conflict as it was, and doesn't hold the others back.
    pub fn save(&mut self, table: &ConflictedTable) -> Vec<Result<Settled, Error>> {
        let started = Instant::now();
        let unsaved: Vec<_> = self.unsaved.drain().collect();
        let mut results = Vec::new();
        save_batch(table, &unsaved, &mut results);
        self.last_cost = started.elapsed();
        self.total_cost += self.last_cost;
        self.last_saved = Instant::now();
        results
    }
}

/// If the batch is refused, each half is tried on its own, which finds the answer to blame in few writes.
fn save_batch(table: &ConflictedTable, batch: &[(Conflict, Vec<Answer>)], results: &mut Vec<Result<Settled, Error>>) {
    let answers: HashMap<&Conflict, &[Answer]> = batch
        .iter()
        .map(|(conflict, answers)| (conflict, &answers[..]))
        .collect();
    let result = table.carry_out(&Plan::Answers(&answers));
    if result.is_err() && batch.len() > 1 {
        let (first, second) = batch.split_at(batch.len() / 2);
        save_batch(table, first, results);
        save_batch(table, second, results);
    } else {
        results.push(result);
    }
}
