//! The files that one call of the macro leaves in the target folder.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, io};

use crate::compiler::Compiler;

/// One call of the macro.
pub struct MacroCall {
    /// Holds what the generated code includes.
    pub folder: PathBuf,
    /// Counts the calls in this crate.
    pub number: usize,
    /// Differs from that of every other call in the program, and names no path.
    pub identity: String,
}

impl MacroCall {
    /// Starts a call, with an empty folder of its own.
    pub fn begin(compiler: &Compiler) -> io::Result<Self> {
        static CALLS: AtomicUsize = AtomicUsize::new(0);
        let number = CALLS.fetch_add(1, Ordering::Relaxed);
        let (name, metadata) = (compiler.crate_name(), compiler.metadata());
        let folder = compiler.out_dir().join(format!("{}.embed/{number}", compiler.unit_name()));
        // This removes links without following them.
        match fs::remove_dir_all(&folder) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => fs::create_dir_all(&folder)?,
        }
        let version = env::var("CARGO_PKG_VERSION").unwrap_or_default();
        Ok(Self { folder, number, identity: format!("{name} {version} {metadata} {number}") })
    }

    /// Writes a file for the generated code to include, and returns its path.
    pub fn write(&self, name: &str, parts: &[&[u8]]) -> io::Result<String> {
        let path = self.folder.join(name);
        let mut file = io::BufWriter::with_capacity(1 << 16, fs::File::create(&path)?);
        parts.iter().try_for_each(|part| io::Write::write_all(&mut file, part))?;
        backdate(&file.into_inner()?)?;
        path_to_string(&path)
    }
}

/// Cargo rebuilds a crate whose inputs are newer than the start of its last build.
pub fn backdate(file: &fs::File) -> io::Result<()> {
    const YEAR_2001: std::time::Duration = std::time::Duration::from_secs(1_000_000_000);
    file.set_modified(std::time::UNIX_EPOCH + YEAR_2001)
}

/// A path as generated code can spell it.
pub fn path_to_string(path: &Path) -> io::Result<String> {
    let text = path.to_str().map(str::to_owned);
    text.ok_or_else(|| io::Error::other(format!("the path {path:?} is not UTF-8")))
}
