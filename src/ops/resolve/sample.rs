//! Records that a message names.

/// A count of records, with the first few ids or keys for a message.
#[derive(Default)]
pub struct Sample {
    pub count: usize,
    pub first: Vec<String>,
}

impl Sample {
    const KEPT: usize = 20;

    /// Counts one more record.
    pub(super) fn add(&mut self, name: String) {
        self.count += 1;
        if self.first.len() < Self::KEPT {
            self.first.push(name);
        }
    }
}
