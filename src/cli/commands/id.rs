use std::io::Write;

use crate::cli::out::Out;
use crate::cli::{CommandError, Outcome, args};
use crate::format::IdGenerator;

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
    pub fn run(self) -> Outcome {
        let mut out = Out::new();
        let Some(typed) = self.decode else {
            let mut ids = IdGenerator::new(self.class, self.count as usize);
            (0..self.count).try_for_each(|_| writeln!(out, "{}", ids.next_id()))?;
            return out.finish();
        };
        let id = args::id(&typed)?;
        let time = id
            .time()
            .ok_or_else(|| CommandError::new(format!("{id} holds no time"), "it is a valid id all the same"))?;
        writeln!(
            out,
            "class  {}\ntime   {} {} +08:00\norder  {}",
            id.class(),
            time.date(),
            time.time(),
            &id.as_str()[10..]
        )?;
        out.finish()
    }
}
