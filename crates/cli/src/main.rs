//! The `dolqr` command.

fn main() -> std::process::ExitCode {
    dolqr::main()
}
