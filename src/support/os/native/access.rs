//! Who may read and write a file: its mode, owner, group and access control list (ACL).
//!
//! A file that is made from a table is never open to more people than the table is.

use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::XattrFlags;

/// Linux keeps a file's ACL in this extended attribute.
const ACL: &str = "system.posix_acl_access";
const OWNER_READ_WRITE: u32 = 0o600;
const ALL_READ_WRITE: u32 = 0o666;
const GROUP_BITS: u32 = 0o070;
const OTHER_BITS: u32 = 0o007;

/// The access rights of one file, to be given to another.
#[derive(Clone)]
pub struct Access {
    mode: u32,
    owner: u32,
    group: u32,
    acl: Option<Vec<u8>>,
}

impl Access {
    /// The rights of the regular file at `path`, if there is one.
    pub fn of_path(path: &Path) -> Option<Self> {
        let meta = path.metadata().ok().filter(|meta| meta.is_file())?;
        let acl = read_acl(|buffer| rustix::fs::getxattr(path, ACL, buffer));
        Some(Self {
            mode: meta.mode() & 0o7777,
            owner: meta.uid(),
            group: meta.gid(),
            acl,
        })
    }

    /// The rights for a file that we keep beside the table at `path`. It has the table's readers and writers, and its
    /// owner may always write it. The rights of a split table are those of its marker.
    pub fn beside(path: &Path) -> Option<Self> {
        let table = Self::of_path(path).or_else(|| Self::of_path(&path.join(crate::support::SPLIT_MARKER)))?;
        Some(Self {
            mode: (table.mode & ALL_READ_WRITE) | OWNER_READ_WRITE,
            ..table
        })
    }

    /// Whether `file` has this mode, group and ACL. The owner doesn't count, since only root can set it.
    pub fn is_on(&self, file: &File) -> bool {
        let Ok(meta) = file.metadata() else { return false };
        let mode = meta.mode() & 0o7777;
        if mode != self.mode_in_group(meta.gid()) {
            return false;
        }
        let acl = read_acl(|buffer| rustix::fs::fgetxattr(file, ACL, buffer));
        // Another group will do if its rights were cut back, or if the group has none anyway.
        let has_fit_group = meta.gid() == self.group || mode != self.mode || self.mode & GROUP_BITS == 0;
        has_fit_group && acl == self.acl
    }

    /// Gives `file` these rights. The owner and the group are kept as far as this user is allowed to set them.
    pub fn apply_to(&self, file: &File) -> io::Result<()> {
        if fchown(file, Some(self.owner), Some(self.group)).is_err() {
            let _ = fchown(file, None, Some(self.group));
        }
        match &self.acl {
            Some(acl) => rustix::fs::fsetxattr(file, ACL, acl, XattrFlags::empty())?,
            // A new file inherits its folder's default ACL, which may let more people in.
            None => {
                let _ = rustix::fs::fremovexattr(file, ACL);
            }
        }
        let mode = self.mode_in_group(file.metadata()?.gid());
        file.set_permissions(Permissions::from_mode(mode))
    }

    /// The mode for a file of `group`. Rights that were meant for one group must not pass to another.
    fn mode_in_group(&self, group: u32) -> u32 {
        if group == self.group || self.acl.is_some() {
            return self.mode;
        }
        let like_others = (self.mode & OTHER_BITS) << 3;
        (self.mode & !GROUP_BITS) | (self.mode & like_others)
    }
}

/// The ACL that `read` fetches into a buffer, or `None` if the file has none.
fn read_acl(read: impl Fn(&mut [u8]) -> rustix::io::Result<usize>) -> Option<Vec<u8>> {
    // Linux allows no longer attribute.
    const LONGEST: usize = 64 << 10;
    let mut buffer = vec![0; LONGEST];
    let len = read(&mut buffer).ok()?;
    Some(buffer[..len].to_vec())
}

/// Creates a file that must not exist. With `access`, nobody else can open it before it has those rights.
pub fn create_new(path: &Path, access: Option<&Access>) -> io::Result<File> {
    let mode = if access.is_some() {
        OWNER_READ_WRITE
    } else {
        ALL_READ_WRITE
    };
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(path)?;
    if let Some(access) = access
        && let Err(error) = access.apply_to(&file)
    {
        let _ = std::fs::remove_file(path);
        return Err(error);
    }
    Ok(file)
}
