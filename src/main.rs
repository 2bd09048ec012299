//! The `beamslider` program.

fn main() -> std::process::ExitCode {
    #[cfg(target_os = "linux")]
    quieten_mesa();
    beamslider::run_program()
}

/// Without `XDG_RUNTIME_DIR`, as on cluster nodes, Mesa prints two `error:` lines that mean nothing.
/// Setting a variable of a running process is unsafe, so the process starts over with it. If that
/// fails, it goes on as it is.
#[cfg(target_os = "linux")]
fn quieten_mesa() {
    use std::os::unix::process::CommandExt;
    const VARIABLE: &str = "XDG_RUNTIME_DIR";
    if let (None, Ok(program)) = (std::env::var_os(VARIABLE), std::env::current_exe()) {
        drop(
            std::process::Command::new(program)
                .args(std::env::args_os().skip(1))
                .env(VARIABLE, "/nonexistent")
                .exec(),
        );
    }
}
