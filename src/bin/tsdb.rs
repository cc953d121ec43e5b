//! `tsdb`, a drop-in for tsdb 0.6.

fn main() -> std::process::ExitCode {
    git_tsdb::tsdb_main()
}
