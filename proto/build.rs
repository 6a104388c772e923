//! Compiles the `.proto` files with `protox`, so that no `protoc` is needed.

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=sdmc");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true).open_files(["sdmc/v1/jobs.proto", "sdmc/v1/work.proto"])?;
    let descriptors = PathBuf::from(std::env::var("OUT_DIR")?).join("descriptors.bin");
    std::fs::write(descriptors, compiler.encode_file_descriptor_set())?;
    Ok(tonic_prost_build::configure().bytes(".").compile_fds(compiler.file_descriptor_set())?)
}
