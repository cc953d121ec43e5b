//! SQL must give the rows that another engine gives, and the same rows by whatever way a value is reached.

mod grammar;
mod meaning;
mod oracle;
mod ways;

use fastrand::Rng;

use crate::sql::{self, Arena, Parameters, Session, SqlTable, Statement};

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// The texts in the rows of a statement. `open` gives the table that has a name.
fn rows_of(text: &str, open: impl Fn(&str) -> SqlTable) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    let mut run = || {
        let arena = Arena::new();
        let statement = Statement::parse(&arena, text)?;
        let session =
            Session::new::<sql::Error>(&statement, &Parameters::new(), |name, _| Ok(open(name)), |_, _| Ok(()))?;
        session.each_row::<sql::Error>(std::iter::empty(), |row| {
            let texts = row.iter().map(|cell| match cell {
                sql::Cell::Null => "NULL".into(),
                _ => String::from_utf8_lossy(cell.text()).into_owned(),
            });
            rows.push(texts.collect());
            Ok(())
        })
    };
    run().unwrap_or_else(|error| panic!("{text}: {error}"));
    rows
}
