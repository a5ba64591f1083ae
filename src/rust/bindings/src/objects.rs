//! R's objects by its own interface. extendr enters each object that it meets in a table, which for a small fit
//! costs more than some of the models. Everything here must run on R's thread.

use std::ffi::CStr;

use extendr_ffi as r;
use extendr_ffi::{SEXP, SEXPTYPE};

/// An argument of the current call, or a part of one, which R therefore keeps alive and unchanged.
#[derive(Clone, Copy)]
pub struct Object(SEXP);

// SAFETY, throughout: the object is alive, and its type is checked before its contents are read.
impl Object {
    /// # Safety
    /// R must keep `object` alive for as long as the result is used.
    pub unsafe fn new(object: SEXP) -> Self {
        Self(object)
    }

    fn is(&self, kind: SEXPTYPE) -> bool {
        unsafe { r::TYPEOF(self.0) == kind }
    }

    fn length(&self) -> usize {
        unsafe { r::Rf_xlength(self.0) as usize }
    }

    fn slice<T>(
        &self,
        kind: SEXPTYPE,
        start: unsafe extern "C" fn(SEXP) -> *mut T,
    ) -> Option<&[T]> {
        self.is(kind).then(|| match self.length() {
            0 => &[][..],
            length => unsafe { std::slice::from_raw_parts(start(self.0), length) },
        })
    }

    pub fn doubles(&self) -> Option<&[f64]> {
        self.slice(SEXPTYPE::REALSXP, r::REAL)
    }

    pub fn integers(&self) -> Option<&[i32]> {
        self.slice(SEXPTYPE::INTSXP, r::INTEGER)
    }

    pub fn logicals(&self) -> Option<&[i32]> {
        self.slice(SEXPTYPE::LGLSXP, r::LOGICAL)
    }

    pub fn bytes(&self) -> Option<&[u8]> {
        self.slice(SEXPTYPE::RAWSXP, r::RAW)
    }

    /// The bytes of the string at a place, in whatever encoding it has.
    pub fn string(&self, place: usize) -> Option<&[u8]> {
        (self.is(SEXPTYPE::STRSXP) && place < self.length()).then(|| unsafe {
            CStr::from_ptr(r::R_CHAR(r::STRING_ELT(self.0, place as isize))).to_bytes()
        })
    }

    /// The numbers of rows and columns, if it is a matrix.
    pub fn shape(&self) -> Option<[usize; 2]> {
        match Self(unsafe { r::Rf_getAttrib(self.0, r::R_DimSymbol) }).integers()? {
            &[rows, columns] => Some([rows as usize, columns as usize]),
            _ => None,
        }
    }

    pub fn names(&self) -> Self {
        Self(unsafe { r::Rf_getAttrib(self.0, r::R_NamesSymbol) })
    }

    /// A list's members that are not `NULL`, with their places.
    pub fn members(self) -> Option<impl Iterator<Item = (usize, Self)>> {
        let member = move |place| (place, Self(unsafe { r::VECTOR_ELT(self.0, place as isize) }));
        self.is(SEXPTYPE::VECSXP)
            .then(|| (0..self.length()).map(member).filter(|own| !own.1.is(SEXPTYPE::NILSXP)))
    }
}

/// A new object, which nothing protects. It must go into a protected one before anything else is allocated.
pub struct Fresh(pub SEXP);

// SAFETY, throughout: each vector is written within the length that it was allocated with, and a list is
// protected while its members are made.
impl Fresh {
    pub fn null() -> Self {
        Self(unsafe { r::R_NilValue })
    }

    fn filled<T: Copy>(self, start: unsafe extern "C" fn(SEXP) -> *mut T, values: &[T]) -> Self {
        if !values.is_empty() {
            unsafe { start(self.0).copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        }
        self
    }

    fn vector(kind: SEXPTYPE, length: usize) -> Self {
        Self(unsafe { r::Rf_allocVector(kind, length as isize) })
    }

    pub fn doubles(values: &[f64]) -> Self {
        Self::vector(SEXPTYPE::REALSXP, values.len()).filled(r::REAL, values)
    }

    pub fn integers(values: &[i32]) -> Self {
        Self::vector(SEXPTYPE::INTSXP, values.len()).filled(r::INTEGER, values)
    }

    pub fn logicals(values: &[bool]) -> Self {
        let values: Vec<i32> = values.iter().map(|&value| value.into()).collect();
        Self::vector(SEXPTYPE::LGLSXP, values.len()).filled(r::LOGICAL, &values)
    }

    pub fn bytes(values: &[u8]) -> Self {
        Self::vector(SEXPTYPE::RAWSXP, values.len()).filled(r::RAW, values)
    }

    pub fn matrix(values: &[f64], rows: usize) -> Self {
        let columns = values.len() / rows.max(1);
        assert_eq!(rows * columns, values.len(), "a matrix has the wrong shape");
        Self(unsafe { r::Rf_allocMatrix(SEXPTYPE::REALSXP, rows as i32, columns as i32) })
            .filled(r::REAL, values)
    }

    fn while_protected(self, work: impl FnOnce(SEXP)) -> Self {
        work(unsafe { r::Rf_protect(self.0) });
        unsafe { r::Rf_unprotect(1) };
        self
    }

    pub fn strings(texts: &[&str]) -> Self {
        Self::vector(SEXPTYPE::STRSXP, texts.len()).while_protected(|vector| {
            // R refuses a string with a nul in it, by a jump.
            for (place, text) in
                texts.iter().map(|text| text.split('\0').next().unwrap_or("")).enumerate()
            {
                let (start, length) = (text.as_ptr().cast(), text.len() as i32);
                unsafe {
                    r::SET_STRING_ELT(
                        vector,
                        place as isize,
                        r::Rf_mkCharLenCE(start, length, r::cetype_t::CE_UTF8),
                    )
                };
            }
        })
    }

    pub fn list<T>(members: Vec<T>, names: Option<&[&str]>, make: fn(T) -> Self) -> Self {
        Self::vector(SEXPTYPE::VECSXP, members.len()).while_protected(|list| {
            for (place, member) in members.into_iter().enumerate() {
                unsafe { r::SET_VECTOR_ELT(list, place as isize, make(member).0) };
            }
            if let Some(names) = names {
                Self::strings(names).while_protected(|names| unsafe {
                    r::Rf_setAttrib(list, r::R_NamesSymbol, names);
                });
            }
        })
    }
}
