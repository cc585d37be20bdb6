//! `dolqr` under another name, because Cargo builds for a test only the binaries of its own package.

fn main() -> std::process::ExitCode {
    dolqr::main()
}
