//! Installs what a task needs and the machine lacks, saying what it installs.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::shell::{Result, cargo, command, read, root, run, target_folder, which};
use crate::wasm_compiler::{self, TARGET};

/// A `rustc` that can build the page: through rustup, or else from Debian's packages.
pub fn wasm_compiler() -> Result<PathBuf> {
    if let Some(rustc) = wasm_compiler::find() {
        return Ok(rustc);
    }
    eprintln!("Installing Rust's {TARGET} target with rustup.");
    if let Err(error) = run(command("rustup", "target add").arg(TARGET)) {
        if which("apt-get").is_none() {
            return Err(format!("{error}. Install Rust's {TARGET} target, then try again.").into());
        }
        eprintln!("{error}. Installing Debian's rustc-web, cargo-web, rust-web-src and lld to build the target.");
        build_target_from_debian()?;
    }
    wasm_compiler::find().ok_or_else(|| format!("no compiler has the {TARGET} target, even after installing it").into())
}

/// The same, with the `test` crate, which an earlier build of the target from Debian's sources may lack.
pub fn wasm_compiler_for_tests() -> Result<PathBuf> {
    let rustc = wasm_compiler()?;
    let mut libraries = fs::read_dir(read(command(&rustc, "--print target-libdir --target").arg(TARGET))?)?.flatten();
    if !libraries.any(|library| library.file_name().to_string_lossy().starts_with("libtest-")) {
        build_target_from_debian()?;
    }
    Ok(rustc)
}

fn build_target_from_debian() -> Result<()> {
    run(as_root("bash")?.arg(root().join("xtask/wasm-target-from-debian")))
}

/// Cargo's clippy with a driver that matches the page's compiler.
pub fn wasm_clippy(arguments: &str) -> Result<Command> {
    let rustc = wasm_compiler()?;
    if read(&mut command(&rustc, "--version"))? == read(&mut command("rustc", "--version"))? {
        return Ok(cargo(arguments));
    }
    let clippy = rustc.with_file_name("cargo-clippy");
    if !clippy.exists() {
        debian_packages("rust-web-clippy")?;
    }
    let mut command = command(clippy, arguments);
    // Rustup would point Debian's clippy at the libraries of its own toolchain.
    command.env("SYSROOT", read(&mut self::command(&rustc, "--print sysroot"))?).env_remove("LD_LIBRARY_PATH");
    command.env("RUSTC", rustc);
    Ok(command)
}

/// The path of a program, after installing the Debian packages that hold it if it is missing.
pub fn program(name: &str, packages: &str) -> Result<PathBuf> {
    if which(name).is_none() {
        debian_packages(packages)?;
    }
    which(name).ok_or_else(|| format!("{name} is still missing after installing {packages}").into())
}

pub fn chromium() -> Result<PathBuf> {
    env::var_os("CHROMIUM").map_or_else(|| program("chromium", "chromium fonts-dejavu-core"), |path| Ok(path.into()))
}

pub fn firefox() -> Result<PathBuf> {
    let found = env::var_os("FIREFOX").map(PathBuf::from).or_else(|| which("firefox"));
    found.map_or_else(|| program("firefox-esr", "firefox-esr"), Ok)
}

/// An npm command in tests/browser, with that folder's packages installed.
pub fn npm(arguments: &str) -> Result<Command> {
    let npm = program("npm", "nodejs npm")?;
    let folder = root().join("tests/browser");
    let modified = |file: &str| fs::metadata(folder.join(file)).and_then(|metadata| metadata.modified()).ok();
    if modified("node_modules/.package-lock.json") < modified("package-lock.json") {
        eprintln!("Installing the Node packages of tests/browser.");
        run(command(&npm, "ci --no-audit --no-fund").current_dir(&folder))?;
    }
    let mut command = command(npm, arguments);
    command.current_dir(folder);
    Ok(command)
}

/// A Python with the linters and the wheel's builder.
pub fn python_tools() -> Result<PathBuf> {
    python_with("python", "xtask/requirements.txt")
}

/// A Python with PyTorch, which takes gigabytes and so is kept apart.
pub fn python_for_tests() -> Result<PathBuf> {
    python_with("python-tests", "python/tests/requirements.txt")
}

fn python_with(name: &str, requirements: &str) -> Result<PathBuf> {
    let folder = target_folder().join(name);
    let (python, stamp) = (folder.join("bin/python"), folder.join("installed.txt"));
    let wanted = fs::read_to_string(root().join(requirements))?;
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing the Python packages of {requirements} into {}.", folder.display());
        let system = program("python3", "python3")?;
        if read(command(&system, "-c").arg("import ensurepip")).is_err() {
            debian_packages("python3-venv")?;
        }
        run(command(system, "-m venv").arg(&folder))?;
        run(command(&python, "-m pip install --quiet --disable-pip-version-check --no-cache-dir -r").arg(requirements))?;
        fs::write(stamp, wanted)?;
    }
    Ok(python)
}

fn debian_packages(packages: &str) -> Result<()> {
    if which("apt-get").is_none() {
        return Err(format!("please install {packages} (as Debian names them) and put them on the PATH").into());
    }
    eprintln!("Installing Debian's {packages}.");
    run(as_root("apt-get")?.args(["update", "-q"]))?;
    let install = "DEBIAN_FRONTEND=noninteractive apt-get install -yq --no-install-recommends";
    run(as_root("env")?.args(install.split(' ')).args(packages.split(' ')))
}

fn as_root(program: &str) -> Result<Command> {
    Ok(if read(&mut command("id", "-u"))? == "0" { command(program, "") } else { command("sudo", program) })
}
