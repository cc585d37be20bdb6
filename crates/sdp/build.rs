//! Links the system's BLAS and LAPACK, which only the `clarabel` backend needs.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "clarabel")]
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "macos") {
        println!("cargo::rustc-link-lib=framework=Accelerate");
    } else if pkg_config::probe_library("openblas").is_err() {
        println!(
            "cargo::error=the `clarabel` feature needs OpenBLAS, and pkg-config did not find it. \
             Install `libopenblas-dev` and `pkg-config` (Debian, Ubuntu) or `openblas-devel` (Fedora), \
             or build without the feature."
        );
    }
}
