fn main() -> std::process::ExitCode {
    attacca::cli::main()
}
