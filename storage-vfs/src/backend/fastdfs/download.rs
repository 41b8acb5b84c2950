//! Reading a file. The content of an ID never changes, so any range may come from any server.

use std::ops::Range;

use super::FastDfs;
use super::wire::{Command, FileId};
use crate::backend::net::{Chunks, RangeSource};
use crate::error::Result;

pub(super) struct Download {
    pub cluster: FastDfs,
    pub id: FileId,
}

impl RangeSource for Download {
    fn fetch(&self, range: Range<u64>) -> Result<Chunks> {
        let (mut server, _) = self.cluster.connect(Command::QueryFetch, self.id.bytes())?;
        let len = range.end - range.start;
        let request = [&range.start.to_be_bytes(), &len.to_be_bytes(), self.id.bytes()].concat();
        server.start(Command::Download, &request, 0)?;
        if server.reply_len()? != len {
            return Err(server.invalid_reply());
        }
        Ok(Box::new(std::iter::repeat_with(move || server.receive())))
    }
}
