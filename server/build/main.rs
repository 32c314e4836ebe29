//! Builds the page and the engine for the browser, and writes the tables of files that the server embeds.
//!
//! `PINNBOUND_PAGE` is `full` (the default), `live` (a quick build, read from disk on each request) or `none`.

mod lessons;
mod pack;
mod text;
mod wasm_compiler;

use std::error::Error;
use std::fmt::Write as _;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use brotli::enc::backward_references::{BrotliEncoderMode, BrotliEncoderParams};
use wasm_bindgen_cli_support::Bindgen;
use wasm_compiler::{TARGET, WORKER_FLAGS};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    match build() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error.to_string().lines().for_each(|line| println!("cargo::error={line}"));
            ExitCode::FAILURE
        }
    }
}

fn build() -> Result<()> {
    let package = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let root = package.parent().ok_or("the server lies outside its workspace")?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    // OUT_DIR is TARGET/PROFILE/build/PACKAGE/out. One folder for all profiles spares building the page for each.
    let wasm_folder = out.ancestors().nth(4).unwrap_or(&out).join("wasm");
    let assets = root.join("assets");

    watch(&assets.join("lessons"));
    fs::write(out.join("lessons.rs"), lessons::table(&assets.join("lessons"))?)?;

    println!("cargo::rerun-if-env-changed=PINNBOUND_PAGE");
    let mut files = String::new();
    let mut folders = String::new();
    let mut engine = String::new();
    match env::var("PINNBOUND_PAGE").as_deref().unwrap_or("full") {
        "full" | "" => {
            let pkg = out.join("pkg");
            build_page(root, &wasm_folder, "page", &pkg)?;
            pack::pack(&pkg, "pinnbound-frontend")?;
            watch(&assets);
            embed(&assets, "assets", &out, &mut files)?;
            embed(&pkg, "pkg", &out, &mut files)?;
            build_worker(root, &wasm_folder, &out.join("engine"), &mut engine)?;
        }
        "live" => {
            let pkg = wasm_folder.join("pkg");
            build_page(root, &wasm_folder, "page-live", &pkg)?;
            write!(folders, r#"("assets/", {assets:?}), ("pkg/", {pkg:?})"#)?;
        }
        "none" => {}
        other => return Err(format!("PINNBOUND_PAGE is `{other}`, but must be full, live or none.").into()),
    }
    fs::write(out.join("engine.rs"), format!("&[{engine}]"))?;
    let table = format!("pub static FILES: &[File] = &[{files}];\nstatic FOLDERS: &[(&str, &str)] = &[{folders}];\n");
    Ok(fs::write(out.join("page.rs"), table)?)
}

/// Compiles the frontend, and leaves its wasm and JavaScript in `pkg`.
fn build_page(root: &Path, target_folder: &Path, profile: &str, pkg: &Path) -> Result<()> {
    for source in [
        "frontend",
        "crates/checkpoint",
        "crates/language",
        "shared/src",
        "shared/Cargo.toml",
        "assets/presets",
        "Cargo.toml",
        "Cargo.lock",
    ] {
        watch(&root.join(source));
    }
    let wasm = compile(root, target_folder, "pinnbound-frontend", profile, "")?;
    bind(&wasm.join("pinnbound-frontend.wasm"), pkg)
}

/// Compiles the engine for the static site, and adds its files to a table of names and bytes.
fn build_worker(root: &Path, target_folder: &Path, folder: &Path, table: &mut String) -> Result<()> {
    for source in ["worker", "engine/src", "engine/Cargo.toml", "crates"] {
        watch(&root.join(source));
    }
    let wasm = compile(root, target_folder, "pinnbound-worker", "worker", WORKER_FLAGS)?;
    bind(&wasm.join("pinnbound_worker.wasm"), folder)?;
    pack::pack(folder, "pinnbound_worker")?;
    let packed = compress_gzip(&fs::read(folder.join("pinnbound_worker_bg.wasm"))?)?;
    fs::write(folder.join("pinnbound_worker_bg.wasm.gz"), packed)?;
    for name in ["pinnbound_worker.js", "pinnbound_worker_bg.wasm.gz"] {
        writeln!(table, "({name:?}, include_bytes!({:?})),", folder.join(name))?;
    }
    Ok(())
}

/// Returns the folder that holds the package's wasm.
fn compile(root: &Path, target_folder: &Path, package: &str, profile: &str, flags: &str) -> Result<PathBuf> {
    let rustc = wasm_compiler::find().ok_or_else(|| missing_target(root))?;
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.current_dir(root).env("RUSTC", rustc).env("RUSTFLAGS", flags);
    cargo.args(["build", "--package", package, "--target", TARGET, "--profile", profile]);
    cargo.arg("--target-dir").arg(target_folder);
    // These are meant for the server's own compilation: its processor's flags, and clippy.
    for name in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "CARGO_BUILD_BUILD_DIR"] {
        cargo.env_remove(name);
    }
    if !cargo.status()?.success() {
        return Err(format!("{package} did not compile for {TARGET}.").into());
    }
    Ok(target_folder.join(TARGET).join(profile))
}

/// Leaves the wasm in `folder`, with the JavaScript that loads it.
fn bind(wasm: &Path, folder: &Path) -> Result<()> {
    Bindgen::new()
        .input_path(wasm)
        .web(true)?
        .typescript(false)
        .omit_default_module_path(false)
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate(folder)?;
    Ok(())
}

fn missing_target(root: &Path) -> String {
    format!(
        "The page needs Rust's {TARGET} target. Run this, then build again:\n    \
         rustup target add {TARGET}\n\
         On Debian 12, where rustup cannot download it, run this instead:\n    \
         sudo bash {}\n\
         For the command line alone, with no page, build with PINNBOUND_PAGE=none.",
        root.join("xtask/wasm-target-from-debian").display()
    )
}

fn watch(path: &Path) {
    if path.exists() {
        println!("cargo::rerun-if-changed={}", path.display());
    }
}

/// Adds each file under `path` to the table, plain and in both compressed forms.
fn embed(path: &Path, url: &str, out: &Path, table: &mut String) -> Result<()> {
    if path.is_dir() {
        let mut names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name())).collect::<Result<Vec<_>>>()?;
        names.sort();
        for name in names.iter().filter_map(|name| name.to_str()).filter(|name| !name.starts_with('.')) {
            embed(&path.join(name), &format!("{url}/{name}"), out, table)?;
        }
    } else if path.is_file() {
        let is_code = url.starts_with("assets/") && (url.ends_with(".css") || url.ends_with(".js"));
        let plain = if is_code { text::compacted(path)?.into() } else { fs::read(path)? };
        let stem = url.replace('/', "-");
        let path = out.join(&stem);
        fs::write(&path, &plain)?;
        let (gzip, brotli) = (out.join(format!("{stem}.gz")), out.join(format!("{stem}.br")));
        fs::write(&gzip, compress_gzip(&plain)?)?;
        fs::write(&brotli, compress_brotli(&plain, url.ends_with(".wasm"))?)?;
        let mut hasher = DefaultHasher::new();
        plain.hash(&mut hasher);
        let tag = format!("W/\"{:x}\"", hasher.finish());
        writeln!(
            table,
            "File {{ path: {url:?}, tag: {tag:?}, plain: include_bytes!({path:?}), gzip: include_bytes!({gzip:?}), \
             brotli: include_bytes!({brotli:?}) }},"
        )?;
    }
    Ok(())
}

/// Browsers take only this over plain HTTP from another machine. Zopfli's is a twentieth smaller than zlib's best.
fn compress_gzip(plain: &[u8]) -> Result<Vec<u8>> {
    let options = zopfli::Options { iteration_count: 4.try_into()?, ..Default::default() };
    let mut packed = Vec::new();
    zopfli::compress(options, zopfli::Format::Gzip, plain, &mut packed)?;
    Ok(packed)
}

/// At the highest quality, which is the library's default.
fn compress_brotli(mut plain: &[u8], is_wasm: bool) -> Result<Vec<u8>> {
    let mut settings = BrotliEncoderParams::default();
    if is_wasm {
        // The last byte's high bits predict an instruction better than the rules for text do.
        settings.mode = BrotliEncoderMode::BROTLI_FORCE_MSB_PRIOR;
    }
    let mut packed = Vec::new();
    brotli::BrotliCompress(&mut plain, &mut packed, &settings)?;
    Ok(packed)
}
