//! Writes the folders that the tests embed.

use std::path::{Path, PathBuf};
use std::{env, fs};

include!("files.rs");

fn main() {
    println!("cargo::rerun-if-changed=files.rs");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    fs::remove_dir_all(&out).unwrap();
    for (path, content) in VISIBLE.iter().chain(HIDDEN) {
        write(&out.join("site").join(path), content);
    }
    fs::create_dir_all(out.join("site/nothing/here")).unwrap();
    write(&out.join("outside.txt"), b"secret");
    write(&out.join("shared/a.txt"), b"shared");
    fs::create_dir(out.join("linked")).unwrap();
    #[cfg(unix)]
    fs::set_permissions(
        out.join("site/APP.JS"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    #[cfg(unix)]
    for (link, target) in [("folder", "../shared"), ("file.css", "../shared/a.txt")] {
        std::os::unix::fs::symlink(target, out.join("linked").join(link)).unwrap();
    }
}

fn write(path: &Path, content: &[u8]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}
