//! The `loadpath` command.

fn main() -> std::process::ExitCode {
    loadpath::cli::main()
}
