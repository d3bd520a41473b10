//! Builds the library's source on loom's atomics, with the probe switched on.

fn main() {
    println!("cargo::rustc-cfg=loom");
    println!("cargo::rustc-cfg=atomic_objects_probe");
    println!("cargo::rerun-if-changed=build.rs");
}
