//! `git tsdb`.

fn main() -> std::process::ExitCode {
    git_tsdb::cli::git_tsdb()
}
