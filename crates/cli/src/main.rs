//! The `dolqr` command.

fn main() -> std::process::ExitCode {
    dolqr_command::main()
}
