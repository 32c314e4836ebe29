//! Finds a `rustc` that can build the page. The build script and `xtask` share this file.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const TARGET: &str = "wasm32-unknown-unknown";

/// For the engine in a worker: vector instructions, and the stack that it has natively. Relaxed SIMD must stay off, as
/// its multiply-add may or may not be fused.
pub const WORKER_FLAGS: &str = "-Ctarget-feature=+simd128 -Clink-arg=-zstack-size=8388608";

/// Where `xtask/wasm-target-from-debian` leaves its compiler.
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";

/// The compiler in use if it has the target, or else Debian's.
pub fn find() -> Option<PathBuf> {
    let current = env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    [PathBuf::from(current), PathBuf::from(DEBIAN_RUSTC)].into_iter().find(|rustc| has_target(rustc))
}

fn has_target(rustc: &Path) -> bool {
    // The folder is printed whether or not it exists.
    Command::new(rustc)
        .args(["--print", "target-libdir", "--target", TARGET])
        .output()
        .is_ok_and(|output| Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_dir())
}
