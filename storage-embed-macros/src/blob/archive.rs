//! Makes a static library of the blob, which rustc then copies into the rlib.

use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::{env, fs};

use storage_rules::hash::Digest;

use crate::call::{Call, as_text};
use crate::compiler::Compiler;

/// The path of the library. `None` if a second rustc cannot build for the target, as when its
/// `core` comes from `-Zbuild-std`.
pub fn assemble(
    assembly: &str,
    unique: Digest,
    call: &Call,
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

    // One member and no index: rustc writes the index of the rlib.
    let (object, library) = (call.folder.join("blob.o"), call.folder.join("blob.a"));
    let (name, len) = (format!("{unique:.12}.o/"), object.metadata()?.len());
    let header = format!("!<arch>\n{name:16}{0:<12}{0:<6}{0:<6}{1:<8}{len:<10}`\n", 0, 644);
    let mut archive = fs::File::create(&library)?;
    archive.write_all(header.as_bytes())?;
    io::copy(&mut fs::File::open(&object)?, &mut archive)?;
    archive.write_all(&b"\n"[..len as usize % 2])?;
    fs::remove_file(object)?;
    fs::remove_file(call.folder.join("blob"))?;
    as_text(&library).map(Some)
}
