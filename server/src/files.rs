//! Reads files within a size limit, and writes them whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use pinnbound_shared::refusal::{Kind, Refusal};
use tempfile::NamedTempFile;

use crate::interrupt::uninterrupted;

/// `-` is standard input.
pub fn read(path: &Path, max_mb: u64) -> Result<Vec<u8>, Refusal> {
    let limit = max_mb << 20;
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        io::stdin().take(limit + 1).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
    };
    match read {
        Err(error) => Err(Refusal::new(Kind::File, format!("Cannot read {}: {}.", path.display(), cause(&error)))),
        Ok(length) if length as u64 > limit => {
            Err(Refusal::new(Kind::Limit, format!("{} is larger than the limit of {max_mb} MB.", path.display())))
        }
        Ok(_) => Ok(bytes),
    }
}

/// Refuses, before any work is done, an output that cannot be written or that would replace another file in use.
pub fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Refusal> {
    let mut in_use: Vec<PathBuf> = inputs.iter().map(|path| resolve(path)).collect();
    for &path in outputs.iter().filter(|path| !is_stream(path)) {
        let file = resolve(path);
        let fault = if in_use.contains(&file) {
            Some("this command already uses that file".into())
        } else if file.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            Some("it is a folder".into())
        } else {
            uninterrupted(|| draft(&file).err()).map(|error| cause(&error))
        };
        if let Some(fault) = fault {
            return Err(Refusal::new(Kind::File, format!("Cannot write {}: {fault}.", path.display())));
        }
        in_use.push(file);
    }
    Ok(())
}

/// A file that was there stays as it was until the new one is complete.
pub fn write(path: &Path, content: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), String> {
    let bytes = content.as_ref();
    let write = || {
        if path == Path::new("-") {
            return print(bytes);
        } else if is_stream(path) {
            return File::options().append(true).open(path)?.write_all(bytes);
        }
        uninterrupted(|| replace(&resolve(path), bytes))
    };
    write().map_err(|error| format!("Cannot write {}: {}.", path.display(), cause(&error)))
}

fn replace(file: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = draft(file)?;
    draft.write_all(bytes)?;
    if let Ok(replaced) = fs::metadata(file) {
        draft.as_file().set_permissions(replaced.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(file).map(drop).map_err(|failed| failed.error)
}

/// A reader that has had enough, like `head`, is no error.
pub fn print(text: &(impl AsRef<[u8]> + ?Sized)) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Pipes and devices are written to, never replaced.
fn is_stream(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/stderr"].map(Path::new).contains(&path)
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Follows symbolic links, so that the file they point to is the one replaced.
fn resolve(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_folder = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
    whole.canonicalize().ok().or_else(in_folder).unwrap_or(whole)
}

fn draft(file: &Path) -> io::Result<NamedTempFile> {
    // Opened as any new file is, to get the usual permissions and not a temporary file's.
    let folder = file.parent().unwrap_or(Path::new("."));
    tempfile::Builder::new().prefix(".pinnbound-").make_in(folder, |path| File::create_new(path))
}

/// The system's words, without its error number or the draft's name.
pub fn cause(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}
