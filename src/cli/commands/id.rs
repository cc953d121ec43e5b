//! `git tsdb id`: makes ids, and reads the time out of one.

use std::io::Write;

use crate::cli::out::Out;
use crate::cli::{CommandError, Outcome, args};
use crate::model::{Id, IdGenerator};

/// Make new ids, or show an id's class and time
#[derive(clap::Args)]
#[command(after_long_help = "Examples:\n  git tsdb id -n 3 --class E\n  git tsdb id --decode NGk26c9d0K01")]
pub struct Args {
    /// The first letter of the ids
    #[arg(long, default_value = "N", value_parser = args::class)]
    class: char,
    /// How many to make
    #[arg(short = 'n', long, default_value_t = 1)]
    count: u32,
    /// Show this id's class, time and order
    #[arg(long, value_name = "ID", conflicts_with_all = ["class", "count"])]
    decode: Option<String>,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        if let Some(typed) = &self.decode {
            return decode(Id::parse(typed.as_bytes())?);
        }
        let mut ids = IdGenerator::new(self.class, self.count as usize);
        let mut out = Out::new();
        for _ in 0..self.count {
            writeln!(out, "{}", ids.next_id())?;
        }
        out.finish()
    }
}

fn decode(id: Id) -> Outcome {
    let Some(time) = id.time() else {
        return Err(CommandError::new(
            format!("{id} holds no time"),
            "it is a valid id all the same",
        ));
    };
    let mut out = Out::new();
    writeln!(out, "class  {}", id.class())?;
    writeln!(out, "time   {} {} +08:00", time.date(), time.time())?;
    writeln!(out, "order  {}", &id.as_str()[10..])?;
    out.finish()
}
