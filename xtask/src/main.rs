//! The project's chores. Each sets up what it needs first.

mod setup;
mod shell;
#[path = "../../server/build/wasm_compiler.rs"]
mod wasm_compiler;

use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

use shell::{Result, cargo, command, read, root, run, target_folder};

const USAGE: &str = "\
cargo xtask serve [FLAGS]   build, and start the server with these flags
cargo xtask test            run every test
cargo xtask test-wasm       run only the numerics' tests as wasm, in both browsers
cargo xtask lint            check formatting, lints and rustdoc
cargo xtask load [ROWS]     run the server's load benchmark on loopback
cargo xtask dist            build a release archive and a wheel in dist/
cargo xtask setup           install the wasm32 target, and print its compiler";

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let result = match arguments.split_first().map(|(task, flags)| (task.as_str(), flags)) {
        Some(("serve", flags)) => serve(flags),
        Some(("test", [])) => test(),
        Some(("test-wasm", [])) => test_wasm(),
        Some(("lint", [])) => lint(),
        Some(("load", rows)) => load(rows),
        Some(("dist", [])) => dist(),
        Some(("setup", [])) => setup::wasm_compiler().map(|rustc| println!("{}", rustc.display())),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn binary() -> PathBuf {
    target_folder().join(format!("release/pinnbound{}", env::consts::EXE_SUFFIX))
}

fn serve(flags: &[String]) -> Result<()> {
    setup::wasm_compiler()?;
    run(&mut cargo("build --release"))?;
    let mut server = command(binary(), "serve");
    server.args(flags);
    // Becoming the server lets signals reach it.
    #[cfg(unix)]
    return Err(std::os::unix::process::CommandExt::exec(&mut server).into());
    #[cfg(not(unix))]
    run(&mut server)
}

fn test() -> Result<()> {
    setup::wasm_compiler()?;
    setup::program("python3", "python3")?;
    let programs = [
        ("CHROMIUM", setup::chromium()?),
        ("FIREFOX", setup::firefox()?),
        ("NGINX", setup::program("nginx", "nginx")?),
        ("INITDB", setup::program("initdb", "postgresql")?),
        ("PINNBOUND_BIN", binary()),
    ];
    let mut browser_tests = setup::npm("test")?;
    let python = setup::python_for_tests()?;
    run(cargo("test --release --workspace --exclude pinnbound-frontend").envs(programs.clone()))?;
    run(command(python, "-m pytest --quiet").envs(programs.clone()))?;
    run(browser_tests.envs(programs))?;
    test_wasm()
}

/// The arithmetic, the prover and the soundness properties, compiled with the flags of the static site's engine.
fn test_wasm() -> Result<()> {
    let rustc = setup::wasm_compiler_for_tests()?;
    setup::npm("test")?;
    let packages = "-p pinnbound-enclose -p pinnbound-prover -p pinnbound-solvers -p pinnbound-engine";
    let target = format!("--target {} --profile worker-test", wasm_compiler::TARGET);
    let mut tests = cargo(&format!("test --lib --no-default-features {packages} {target}"));
    tests.arg("--target-dir").arg(target_folder().join("wasm"));
    let runner = root().join("tests/browser/run-wasm.js");
    tests.arg("--config").arg(format!("target.{}.runner = ['node', {runner:?}]", wasm_compiler::TARGET));
    tests.envs([("RUSTC", rustc), ("CHROMIUM", setup::chromium()?), ("FIREFOX", setup::firefox()?)]);
    run(tests.env("RUSTFLAGS", wasm_compiler::WORKER_FLAGS))
}

fn lint() -> Result<()> {
    setup::wasm_compiler()?;
    run(&mut cargo("fmt --all --check"))?;
    let native = "--release --workspace --exclude pinnbound-frontend";
    run(&mut cargo(&format!("clippy {native} --all-targets -- --deny warnings")))?;
    let page = format!("clippy --package pinnbound-frontend --target {}", wasm_compiler::TARGET);
    let mut clippy = setup::wasm_clippy(&format!("{page} --profile page --target-dir"))?;
    run(clippy.arg(target_folder().join("wasm")).args(["--", "--deny", "warnings"]))?;
    run(cargo(&format!("doc {native} --no-deps --document-private-items")).env("RUSTDOCFLAGS", "--deny warnings"))?;
    run(&mut setup::npm("run lint")?)?;

    let scripts = read(&mut command("git", "ls-files --cached --others --exclude-standard *.py"))?;
    let python = setup::python_tools()?;
    for linter in ["-m ruff check", "-m ruff format --check"] {
        run(command(&python, linter).args(scripts.lines()))?;
    }
    run(command(&python, "-m mypy").args(scripts.lines().filter(|script| !script.contains("/tests/"))))
}

fn load(rows: &[String]) -> Result<()> {
    setup::wasm_compiler()?;
    run(cargo("bench --package pinnbound --bench load --").args(rows))
}

fn dist() -> Result<()> {
    setup::wasm_compiler()?;
    run(cargo("build --release --locked").env("PINNBOUND_PAGE", "full"))?;
    let name = format!("pinnbound-{}-{}-{}", env!("CARGO_PKG_VERSION"), env::consts::OS, env::consts::ARCH);
    let staging = target_folder().join("dist");
    let folder = staging.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    fs::create_dir_all(root().join("dist"))?;
    run(command("cp", "-R README.md docs deploy").arg(binary()).arg(&folder))?;
    let archive = root().join(format!("dist/{name}.tar.gz"));
    run(command("tar", "-czf").arg(&archive).arg("-C").arg(staging).arg(name))?;
    println!("{}", archive.display());
    run(command(setup::python_tools()?, "-m maturin build --release --out dist").env("PINNBOUND_PAGE", "full"))
}
