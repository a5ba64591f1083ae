// Forwards routine registration to Rust. It also keeps the linker from dropping the library.

void R_init_veribias_extendr(void *dll);

void R_init_veribias(void *dll) {
    R_init_veribias_extendr(dll);
}
