//! Puts the examples where maturin can add them to the wheel, so they stay at the project's root.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let source = Path::new("../../examples");
    let copies = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    println!("cargo::rerun-if-changed={}", source.display());
    for stale in fs::read_dir(&copies)? {
        fs::remove_file(stale?.path())?;
    }
    for example in fs::read_dir(source)? {
        let example = example?;
        if example.path().is_file() {
            fs::write(copies.join(example.file_name()), fs::read(example.path())?)?;
        }
    }
    Ok(())
}
