//! The bytes of a Parquet file as the `parquet` crate wants them, without a copy.

use std::sync::Arc;

use bytes::Buf;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use crate::model::limits;
use crate::support::bytes::Bytes;

/// A whole file.
pub(super) struct Source(bytes::Bytes);

struct Owner(Arc<Bytes>);

impl AsRef<[u8]> for Owner {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Source {
    /// Shares `content`.
    pub fn new(content: &Arc<Bytes>) -> Self {
        Self(bytes::Bytes::from_owner(Owner(Arc::clone(content))))
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        self.0.len() as u64
    }
}

impl ChunkReader for Source {
    type T = bytes::buf::Reader<bytes::Bytes>;

    /// The crate calls this for the header of each page, and then allocates whatever size that states.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let rest = self.0.get_bytes(start, self.len().saturating_sub(start) as usize)?;
        if unpacked_page_size(&rest).is_some_and(|size| size > limits::PARQUET_PAGE) {
            let limit = limits::PARQUET_PAGE >> 20;
            return Err(ParquetError::General(format!(
                "a page unpacks past the limit of {limit} MiB"
            )));
        }
        Ok(rest.reader())
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes> {
        self.0.get_bytes(start, length)
    }
}

/// A page's header starts with two fields in Thrift's compact form: its type, and its size once it is unpacked.
fn unpacked_page_size(header: &[u8]) -> Option<u64> {
    const NEXT_FIELD_IS_I32: u8 = 0x15;
    let [NEXT_FIELD_IS_I32, _, NEXT_FIELD_IS_I32, size @ ..] = header else {
        return None;
    };
    // Seven bits in each byte, the lowest first. The very lowest is the sign.
    let mut bits = 0;
    for (index, &byte) in size.iter().take(5).enumerate() {
        bits |= u64::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            break;
        }
    }
    Some(bits >> 1)
}
