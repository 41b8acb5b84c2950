//! Walks the folder. Which files are taken is decided by the same code as in dev mode; what dev
//! mode has to leave out in silence is an error here.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use storage_rules::links::is_loop;
use storage_rules::path::{is_valid_name, join};
use storage_rules::selection::Selection;
use storage_rules::unicode::nfc;

use crate::folder::Folder;
use crate::options::Options;

pub struct SourceFile {
    /// A normal path, relative to the folder, with no prefix.
    pub path: String,
    pub on_disk: PathBuf,
    pub metadata: fs::Metadata,
}

#[derive(Default)]
pub struct Selected {
    /// Sorted by path.
    pub files: Vec<SourceFile>,
    /// The symbolic links in the folder through which any of them is reached.
    pub links: Vec<PathBuf>,
}

pub fn select(folder: &Folder, options: &Options) -> syn::Result<Selected> {
    if !folder.exists {
        return Ok(Selected::default());
    }
    let mut walk = Walk {
        selection: &folder.selection,
        ancestors: Vec::new(),
        files: Vec::new(),
        links: Vec::new(),
    };
    (walk.enter(&folder.root, ""))
        .map_err(|message| syn::Error::new(options.folder.span(), message))?;

    for include in &options.include {
        if !walk.files.iter().any(|file| folder.selection.includes_by(&include.glob, &file.path)) {
            let advice = folder.missing_files_advice.unwrap_or(
                "`*` stays inside one name and `**` crosses folders, as in `**/*.css` or `img/**`. \
                 Excluded files do not count, nor do dot files unless the glob spells the dot.",
            );
            let (glob, root) = (include.literal.value(), folder.root.display());
            let message = format!("`{glob}` matches no file in `{root}`\n{advice}");
            return Err(syn::Error::new(include.literal.span(), message));
        }
    }
    walk.files.sort_unstable_by(|a, b| a.path.cmp(&b.path));
    Ok(Selected { files: walk.files, links: walk.links })
}

struct Walk<'a> {
    selection: &'a Selection,
    /// The folders from the root down to the one being listed, with links resolved.
    ancestors: Vec<PathBuf>,
    files: Vec<SourceFile>,
    links: Vec<PathBuf>,
}

impl Walk<'_> {
    fn enter(&mut self, on_disk: &Path, folder: &str) -> Result<(), String> {
        let failed = |error| cannot_read(on_disk, &error);
        let real = on_disk.canonicalize().map_err(failed)?;
        if is_loop(&real, &self.ancestors) {
            return Err(format!(
                "the link `{}` loops: it leads to a folder above itself",
                on_disk.display()
            ));
        }
        self.ancestors.push(real);
        let mut names_by_nfc = HashMap::new();
        for entry in fs::read_dir(on_disk).map_err(failed)? {
            let (entry, before) = (entry.map_err(failed)?, self.files.len());
            self.visit(&entry, folder)?;
            if self.files.len() > before {
                if entry.file_type().map_err(failed)?.is_symlink() {
                    self.links.push(entry.path());
                }
                let name = entry.file_name().to_string_lossy().into_owned();
                if let Some(other) = names_by_nfc.insert(nfc(&name).into_owned(), name.clone()) {
                    return Err(nfc_collision(on_disk, [name, other]));
                }
            }
        }
        self.ancestors.pop();
        Ok(())
    }

    fn visit(&mut self, entry: &fs::DirEntry, folder: &str) -> Result<(), String> {
        let (name, on_disk, before) = (entry.file_name(), entry.path(), self.files.len());
        // A bad name matters only if it is selected, so the globs see a placeholder for it.
        let path = join(folder, &name.to_string_lossy().replace('\\', "\u{FFFD}"))?;
        match on_disk.metadata() {
            Ok(metadata) if metadata.is_file() && self.selection.takes(&path) => {
                self.files.push(SourceFile { path, on_disk, metadata });
            }
            Ok(metadata) if metadata.is_dir() && self.selection.takes_below(&path) => {
                self.enter(&on_disk, &path)?;
            }
            Err(error) if self.selection.takes(&path) || self.selection.takes_below(&path) => {
                return Err(match error.kind() {
                    _ if !on_disk.is_symlink() => cannot_read(&on_disk, &error),
                    io::ErrorKind::NotFound => dangling_link(&on_disk),
                    _ => format!("cannot follow the link `{}`: {error}", on_disk.display()),
                });
            }
            _ => {}
        }
        let problem = match name.to_str() {
            _ if self.files.len() == before => return Ok(()),
            Some(name) if is_valid_name(name) => return Ok(()),
            Some(_) => "holds a backslash, which separates folders in a path",
            None => "is not UTF-8",
        };
        Err(format!("the name of {:?} {problem}; rename or exclude it", entry.path()))
    }
}

pub fn cannot_read(path: &Path, error: &io::Error) -> String {
    format!("cannot read `{}`: {error}", path.display())
}

pub fn dangling_link(link: &Path) -> String {
    let target = link.read_link().unwrap_or_default();
    format!("the link `{}` leads to `{}`, which does not exist", link.display(), target.display())
}

fn nfc_collision(folder: &Path, mut names: [String; 2]) -> String {
    names.sort();
    let [a, b] = names.map(|name| name.escape_default().to_string());
    format!(
        "`{a}` and `{b}` in `{}` are the same name once accents are normalised; rename one",
        folder.display()
    )
}
