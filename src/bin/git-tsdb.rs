//! `git tsdb`.

fn main() -> std::process::ExitCode {
    git_tsdb::git_tsdb_main()
}
