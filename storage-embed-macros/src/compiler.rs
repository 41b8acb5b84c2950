//! What the compiler that runs the macro was asked to do, as read from its command line.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// How much of an embed the compiler will use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Job {
    /// Code that can run: names and bytes.
    Build,
    /// `cargo check` and clippy: names, for errors.
    Check,
    /// rustdoc and rust-analyzer: only the type.
    TypeOnly,
    /// A compiler cache asks which files the crate reads, to look it up by their content.
    DepInfoOnly,
}

/// Where the compiler leaves LLVM's bitcode, to be assembled by a later link.
#[derive(Clone, Copy)]
pub enum Bitcode {
    None,
    /// In an rlib, which is the only output. Cargo asks for that under LTO.
    InRlibAlone,
    Elsewhere,
}

pub struct Compiler {
    program: String,
    arguments: Vec<String>,
}

impl Compiler {
    pub fn current() -> Self {
        let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into());
        Self::new(&env::current_exe().unwrap_or_default(), arguments)
    }

    fn new(program: &Path, given: impl Iterator<Item = String>) -> Self {
        let mut arguments = Vec::new();
        for argument in given {
            match argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok()) {
                Some(lines) => arguments.extend(lines.lines().map(str::to_owned)),
                None => arguments.push(argument),
            }
        }
        let program = program.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Self { program, arguments }
    }

    /// Each value of `flag`, whether it is written `--flag value`, `--flag=value` or `-Cvalue`.
    fn values(&self, flag: &'static str) -> impl Iterator<Item = &str> {
        self.arguments.iter().enumerate().filter_map(move |(index, argument)| {
            match argument.strip_prefix(flag)? {
                "" => self.arguments.get(index + 1).map(String::as_str),
                joined if flag.starts_with("--") => joined.strip_prefix('='),
                joined => Some(joined),
            }
        })
    }

    /// Each item of a flag that takes comma-separated lists. Of `link=path`, it gives `link`.
    fn list_items(&self, flag: &'static str) -> Vec<&str> {
        let items = self.values(flag).flat_map(|list| list.split(','));
        items.filter_map(|item| item.split('=').next()).collect()
    }

    /// Each value of `-C option`. It is empty where the option stands alone.
    fn codegen_values(&self, option: &'static str) -> impl Iterator<Item = &str> {
        self.values("-C").chain(self.values("--codegen")).filter_map(move |pair| {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            (name.replace('_', "-") == option).then_some(value)
        })
    }

    fn codegen_flag(&self, option: &'static str) -> Option<bool> {
        self.codegen_values(option)
            .last()
            .map(|value| !matches!(value, "n" | "no" | "off" | "false"))
    }

    /// A tool that is not known here may run the code, as Miri does, and so gets everything.
    pub fn job(&self) -> Job {
        if self.program == "rustdoc" || self.program.starts_with("rust-analyzer") {
            return Job::TypeOnly;
        }
        let is_known = matches!(&*self.program, "rustc" | "clippy-driver");
        match self.list_items("--emit")[..] {
            ["dep-info"] if is_known => Job::DepInfoOnly,
            ["metadata"] | ["dep-info", "metadata"] if is_known => Job::Check,
            _ => Job::Build,
        }
    }

    pub fn is_rustc_with_llvm(&self) -> bool {
        self.program == "rustc"
            && !self.values("-Z").any(|option| option.starts_with("codegen-backend"))
    }

    /// `None` is the host.
    pub fn target(&self) -> Option<&str> {
        self.values("--target").last()
    }

    /// The arguments that make another rustc build for the same target.
    pub fn target_arguments(&self) -> impl Iterator<Item = &str> {
        let given = |flag| Some([flag, self.values(flag).last()?]);
        ["--target", "--sysroot"].into_iter().filter_map(given).flatten()
    }

    /// Without a search path, rustc finds no native library, even by an absolute path.
    pub fn can_find_libraries(&self) -> bool {
        self.values("-L").any(|path| path.starts_with("native="))
    }

    /// The folder that storage-embed's build script has put on the search path.
    pub fn static_library_folder(&self) -> Option<&Path> {
        let mut folders = self.values("-L").filter_map(|path| path.strip_prefix("native="));
        folders.find(|folder| folder.ends_with("storage-embed-libraries")).map(Path::new)
    }

    pub fn bitcode(&self) -> Bitcode {
        let types = self.list_items("--crate-type");
        let is_rlib = |kind: &&str| matches!(*kind, "lib" | "rlib");
        // With no `--crate-type`, an attribute in the source may still make it an rlib.
        let may_be_rlib = types.iter().any(is_rlib)
            || types.is_empty() && !self.arguments.contains(&"--test".into());
        let is_for_linker = self.codegen_flag("linker-plugin-lto") == Some(true);
        let is_kept =
            is_for_linker || may_be_rlib && self.codegen_flag("embed-bitcode") != Some(false);
        if self.list_items("--emit").iter().any(|output| output.starts_with("llvm-")) {
            Bitcode::Elsewhere
        } else if !is_kept {
            Bitcode::None
        } else if !types.is_empty() && types.iter().all(is_rlib) {
            Bitcode::InRlibAlone
        } else {
            Bitcode::Elsewhere
        }
    }

    /// Whether the build itself runs this crate's code.
    pub fn is_build_script_or_proc_macro(&self) -> bool {
        let types = self.list_items("--crate-type");
        let is_script = self.crate_name().starts_with("build_script_")
            && env::var_os("CARGO_BIN_NAME").is_none();
        types == ["proc-macro"] || types == ["bin"] && is_script
    }

    pub fn is_run_by_cargo(&self) -> bool {
        env::var_os("CARGO").is_some() && self.values("--out-dir").next().is_some()
    }

    /// Where the compiler writes, as an absolute path.
    pub fn out_dir(&self) -> PathBuf {
        let beside_output = || Path::new(self.values("-o").next()?).parent();
        let folder = self.values("--out-dir").next().map(Path::new).or_else(beside_output);
        env::current_dir().unwrap_or_default().join(folder.unwrap_or(Path::new("")))
    }

    /// Where cargo keeps the crates that this one may use.
    pub fn dependency_folder(&self) -> Option<&Path> {
        self.values("-L").find_map(|path| path.strip_prefix("dependency=")).map(Path::new)
    }

    /// Cargo's target folder, with links resolved.
    pub fn target_folder(&self) -> Option<PathBuf> {
        let out_dir = self.out_dir().canonicalize().ok().filter(|_| self.is_run_by_cargo())?;
        let is_marked = |folder: &&Path| {
            folder.join(".rustc_info.json").exists()
                || fs::read_to_string(folder.join("CACHEDIR.TAG"))
                    .is_ok_and(|t| t.contains("cargo"))
        };
        // `target/debug/deps`, unless one of cargo's own files marks another ancestor.
        let marked = out_dir.ancestors().take(5).filter(is_marked).last();
        marked.or(out_dir.ancestors().nth(2)).map(Path::to_owned)
    }

    pub fn crate_name(&self) -> &str {
        self.values("--crate-name").next().unwrap_or("main")
    }

    /// What tells this crate from others of its name in one program.
    pub fn metadata(&self) -> String {
        self.codegen_values("metadata").collect()
    }

    /// Names this run's output. Cargo never runs two compilers with the same name at once.
    pub fn unit_name(&self) -> String {
        match self.codegen_values("extra-filename").last() {
            Some(extra) if !extra.is_empty() => format!("{}{extra}", self.crate_name()),
            _ => format!("{}-{}", self.crate_name(), self.metadata()),
        }
    }

    #[cfg(test)]
    pub fn from_line(line: &str) -> Self {
        let mut words = line.split(' ');
        Self::new(Path::new(words.next().unwrap()), words.map(str::to_owned))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_are_left_out_only_where_no_code_can_run() {
        for (line, job) in [
            ("/bin/rustc --emit=dep-info,link", Job::Build),
            ("rustc --emit=dep-info,metadata,link", Job::Build),
            ("rustc --emit=dep-info,metadata --emit obj", Job::Build),
            ("rustc main.rs", Job::Build),
            ("miri --emit=dep-info,metadata", Job::Build),
            ("rustc.exe --emit=dep-info,metadata", Job::Check),
            ("clippy-driver --emit=dep-info,metadata", Job::Check),
            ("rustc --emit dep-info -o deps.d", Job::DepInfoOnly),
            ("rustdoc --test", Job::TypeOnly),
            ("rust-analyzer-proc-macro-srv", Job::TypeOnly),
        ] {
            assert_eq!(Compiler::from_line(line).job(), job, "{line}");
        }
    }
}
