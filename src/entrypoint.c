// Forwards routine registration to Rust, and holds R's jumps while Rust's threads wind down.

#include <setjmp.h>
#include <Rinternals.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Utils.h>

void R_init_veribias_extendr(void *dll);

// Where R was going when an interrupt or a time limit was last seen.
static SEXP held_jump;

static SEXP check_interrupt(void *unused) {
    R_CheckUserInterrupt();
    return R_NilValue;
}

static void hold(void *landing, Rboolean jumping) {
    if (jumping) longjmp(*(jmp_buf *) landing, 1);
}

// Whether R wants to leave. The jump is held, since it must not cross Rust's frames.
int veribias_poll(void) {
    jmp_buf landing;
    if (setjmp(landing)) return 1;
    R_UnwindProtect(check_interrupt, NULL, hold, &landing, held_jump);
    return 0;
}

static SEXP resume_jump(SEXP unused) {
    R_ContinueUnwind(held_jump);
    return R_NilValue;
}

void R_init_veribias(DllInfo *dll) {
    static const R_ExternalMethodDef externals[] = {{"resume_jump", (DL_FUNC) &resume_jump, 0}, {NULL, NULL, 0}};
    held_jump = R_MakeUnwindCont();
    R_PreserveObject(held_jump);
    R_init_veribias_extendr(dll);
    R_registerRoutines(dll, NULL, NULL, NULL, externals);
    R_useDynamicSymbols(dll, FALSE);
}
