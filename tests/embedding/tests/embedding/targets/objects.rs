//! Finds the blobs in Mach-O and COFF objects.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{BinaryFormat, Object, ObjectSection, ObjectSymbol, SectionKind, SymbolScope};

/// Each blob that the objects and rlibs in `folder` name, from its symbol to its section's end.
pub fn blobs(folder: &Path) -> Vec<Vec<u8>> {
    let mut blobs = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let file = fs::read(entry.unwrap().path()).unwrap();
        let Ok(archive) = ArchiveFile::parse(&*file) else {
            collect_blobs(&file, &mut blobs);
            continue;
        };
        for member in archive.members().map(Result::unwrap) {
            if member.name().ends_with(b".o") {
                collect_blobs(member.data(&*file).unwrap(), &mut blobs);
            }
        }
    }
    let defined =
        |(name, blob): (_, Option<_>)| blob.unwrap_or_else(|| panic!("{name} is undefined"));
    blobs.into_iter().map(defined).collect()
}

fn collect_blobs(object: &[u8], blobs: &mut BTreeMap<String, Option<Vec<u8>>>) {
    let object = object::File::parse(object).unwrap();
    let is_mach_o = object.format() == BinaryFormat::MachO;
    let prefix = if is_mach_o { "_storage_embed_" } else { "storage_embed_" };
    for symbol in object.symbols() {
        let name = symbol.name().unwrap();
        if name.strip_prefix(prefix).is_none_or(|hash| hash.len() != 32) {
            continue;
        }
        let blob = blobs.entry(name.to_owned()).or_default();
        let Some(index) = symbol.section_index() else { continue };
        let section = object.section_by_index(index).unwrap();
        let place = (section.segment_name().unwrap(), section.name().unwrap());
        if is_mach_o {
            assert_eq!(place, (Some("__TEXT"), "__storage_embed"));
        } else {
            assert_eq!(place.1, format!(".rdata${name}"));
            assert_eq!(section.kind(), SectionKind::ReadOnlyData);
        }
        assert_eq!(symbol.scope(), SymbolScope::Linkage, "{name} is local, or exported");
        let offset = (symbol.address() - section.address()) as usize;
        assert_eq!((section.align() % 16, offset % 16), (0, 0), "{name} is not aligned");
        let earlier = blob.replace(section.data().unwrap()[offset..].to_vec());
        assert!(earlier.is_none(), "{name} is defined twice");
    }
}
