//! Entry names in legacy encodings.

use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

use super::ArchiveBuilder;
use crate::error::{Error, ErrorKind, Result, invalid};

/// How to read names that are not UTF-8. Many tools write UTF-8 without saying so, and text in
/// another encoding is seldom valid UTF-8 by chance.
pub(super) enum NameEncoding {
    Dos(&'static TableType),
    Web(&'static encoding_rs::Encoding),
}

impl NameEncoding {
    pub fn of(options: &ArchiveBuilder, default: &str) -> Result<Self> {
        let label = options.name_encoding.as_deref().unwrap_or(default);
        Self::by_label(&label.trim().to_ascii_lowercase()).ok_or_else(|| {
            invalid("`name_encoding` must be an encoding such as `cp850`, `gbk` or `shift_jis`")
        })
    }

    fn by_label(label: &str) -> Option<Self> {
        let page = label.trim_start_matches("cp").trim_start_matches("ibm").parse::<u16>().ok();
        let label = match page {
            Some(932) => "shift_jis",
            Some(936) => "gbk",
            Some(949) => "euc-kr",
            Some(950) => "big5",
            _ => label,
        };
        let dos = page.and_then(|page| DECODING_TABLE_CP_MAP.get(&page)).map(Self::Dos);
        let web = encoding_rs::Encoding::for_label(label.as_bytes());
        dos.or(web.filter(|encoding| encoding.is_ascii_compatible()).map(Self::Web))
    }

    pub fn decode(&self, name: &[u8]) -> Result<String> {
        let decoded = match (str::from_utf8(name), self) {
            (Ok(name), _) => Some(name.to_owned()),
            (_, Self::Dos(table)) => table.decode_string_checked(name),
            (_, Self::Web(encoding)) => {
                encoding.decode_without_bom_handling_and_without_replacement(name).map(Into::into)
            }
        };
        decoded.ok_or_else(|| {
            let name = name.escape_ascii();
            let cause = format!("the name `{name}` is in neither UTF-8 nor the `name_encoding`");
            Error::new(ErrorKind::InvalidInput, cause)
        })
    }
}
