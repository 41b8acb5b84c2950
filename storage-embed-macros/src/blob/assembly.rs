//! The directives that make a file a symbol, in each format of object.

use crate::pack::ALIGNMENT;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Elf,
    MachO,
    Coff,
}

impl Format {
    /// That of `target`, or else of the host. `None` where the assembler is not tested.
    pub fn of(target: Option<&str>) -> Option<Self> {
        let Some(target) = target else { return Self::of_host() };
        // The vendor makes no difference, and Alpine names its own.
        match target.split('-').collect::<Vec<_>>()[..] {
            ["x86_64" | "aarch64", _, "linux", "gnu" | "musl"]
            | ["arm" | "armv7", _, "linux", "gnueabihf" | "musleabihf"] => Some(Self::Elf),
            ["x86_64" | "aarch64", "apple", "darwin"] => Some(Self::MachO),
            ["x86_64" | "aarch64", "pc", "windows", "gnu" | "msvc"] => Some(Self::Coff),
            _ => None,
        }
    }

    fn of_host() -> Option<Self> {
        use std::env::consts::{ARCH, OS};
        match (ARCH, OS) {
            ("x86_64" | "aarch64" | "arm", "linux") => Some(Self::Elf),
            ("x86_64" | "aarch64", "macos") => Some(Self::MachO),
            ("x86_64" | "aarch64", "windows") => Some(Self::Coff),
            _ => None,
        }
    }

    /// Defines `name` as the `len` bytes of the file at `path`: read-only, aligned, not exported
    /// from a shared library, and dropped by the linker if nothing uses it.
    pub fn define(self, name: &str, path: &str, len: usize) -> String {
        let (symbol, section, attributes) = match self {
            Self::Elf => (
                name.to_owned(),
                // On 32-bit ARM, the usual `@` starts a comment.
                format!(".rodata.{name},\"a\",%progbits"),
                format!(".hidden {name}\n.type {name},%object\n.size {name},{len}"),
            ),
            Self::MachO => (
                format!("_{name}"),
                // Not `__const`: on ARM, a jump table there is found by its distance from the symbol
                // before it, which can be at most 8 MiB.
                "__TEXT,__storage_embed".into(),
                format!(".private_extern _{name}"),
            ),
            Self::Coff => {
                (name.to_owned(), format!(".rdata${name},\"dr\",one_only,{name}"), String::new())
            }
        };
        let path: String = path.bytes().map(|byte| format!("\\{byte:03o}")).collect();
        format!(
            ".pushsection {section}\n\
             .globl {symbol}\n\
             {attributes}\n\
             .balign {ALIGNMENT}\n\
             {symbol}:\n\
             .incbin \"{path}\"\n\
             .popsection"
        )
    }
}
