fn main() -> std::process::ExitCode {
    rekey::run()
}
