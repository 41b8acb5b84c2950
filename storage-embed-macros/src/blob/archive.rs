//! Makes a static library of the blob, which rustc then copies into the rlib or links.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::compiler::Compiler;
use crate::macro_call::{MacroCall, path_to_string};

/// The path of the library. `None` if a second rustc cannot build for the target, as when its
/// `core` comes from `-Zbuild-std`.
pub fn assemble(
    assembly: &str,
    symbol: &str,
    call: &MacroCall,
    compiler: &Compiler,
) -> io::Result<Option<String>> {
    let code = format!("#![no_std]\ncore::arch::global_asm!({assembly:?});");
    call.write("blob.rs", &[code.as_bytes()])?;
    let mut rustc = Command::new(env::current_exe()?);
    rustc.args(["--edition=2024", "--crate-type=lib", "--emit=obj", "-Cembed-bitcode=no"]);
    // The object records its source's name, which must not hold a path of this machine.
    let mut remap = std::ffi::OsString::from("--remap-path-prefix=");
    remap.extend([call.folder.as_os_str(), "=".as_ref()]);
    rustc.arg(remap).args(compiler.target_arguments());
    rustc.arg("--out-dir").arg(&call.folder).arg(call.folder.join("blob.rs"));
    let status = rustc.stdout(Stdio::null()).stderr(Stdio::null()).status();
    if !status.is_ok_and(|status| status.success()) {
        return Ok(None);
    }

    let (object, library) = (call.folder.join("blob.o"), call.folder.join("blob.a"));
    create(&library, symbol, object.metadata()?.len(), |member| {
        io::copy(&mut fs::File::open(&object)?, member).map(drop)
    })?;
    fs::remove_file(object)?;
    fs::remove_file(call.folder.join("blob"))?;
    path_to_string(&library).map(Some)
}

/// Writes an `ar` archive whose one member is the `len` bytes of the object that defines `symbol`.
///
/// It has no index: rustc writes that of an rlib, and the linker for wasm needs none.
pub fn create(
    path: &Path,
    symbol: &str,
    len: u64,
    write_object: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>,
) -> io::Result<()> {
    // A member's name has room for 15 characters, and the symbol ends in a hash.
    let name = format!("{}.o/", &symbol[symbol.len() - 12..]);
    let mut archive = BufWriter::with_capacity(1 << 16, fs::File::create(path)?);
    writeln!(archive, "!<arch>\n{name:16}{0:<12}{0:<6}{0:<6}{1:<8}{len:<10}`", 0, 644)?;
    write_object(&mut archive)?;
    archive.write_all(&b"\n"[..len as usize % 2])?;
    archive.flush()
}
